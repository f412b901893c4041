//! The operator in the Schur basis of the drift, where each application costs O(n³).
//!
//! Split L = L₀ + Π into drift and noise. Bartels–Stewart inverts σ − L₀, and Krylov methods deal
//! with T_σ = (σ − L₀)⁻¹Π.

use super::abscissa::noise_gap;
use super::dense::{Dense, packed_operator, tabulated};
use super::operator::Operator;
use super::schur_drift::{self, ShiftedInverse};
use crate::linalg::krylov::gmres;
use crate::linalg::lapack::Schur;
use crate::linalg::{Matrix, congruence, mul, row_sum_norm};
use crate::noise::NoiseMatrix;
use crate::traits::Accuracy;

/// The most states for which a solve that GMRES fails is done densely.
const FALLBACK_STATES: usize = 48;

pub struct Structured<'a> {
    /// `None` if the drift is not finite.
    schur: Option<Schur>,
    step: f64,
    noise: Noise<'a>,
    norm: f64,
    fallback: Option<Dense>,
}

/// How Π is given.
enum Noise<'a> {
    /// As Σc'Xc, in the Schur basis.
    Matrices(Vec<Matrix>),
    /// As Σc'Xc, in the original basis, where the noises have few nonzero entries.
    Sparse(Vec<NoiseMatrix>),
    /// As what this whole operator, in the original basis, adds to L₀.
    RestOf(Box<dyn Fn(&Matrix) -> Matrix + 'a>),
}

impl<'a> Structured<'a> {
    pub fn new(drift: &Matrix, noises: &[NoiseMatrix], step: f64, norm: f64) -> Self {
        let (schur, n) = (Schur::new(drift), drift.nrows());
        // Counted in dense congruences, of which the way out of the Schur basis and back takes two.
        let work = noises.iter().map(NoiseMatrix::work).sum::<usize>() as f64 / (n as f64).powi(3);
        let noise = match &schur {
            Some(Schur { u, .. }) if work / 1.5 + 2.0 >= noises.len() as f64 => {
                Noise::Matrices(noises.iter().map(|c| mul(&u.t(), &mul(&c.dense(), u))).collect())
            }
            _ => Noise::Sparse(noises.to_vec()),
        };
        Self { schur, step, noise, norm, fallback: None }
    }

    pub fn of_function(
        apply: impl Fn(&Matrix) -> Matrix + 'a,
        drift: &Matrix,
        step: f64,
        norm: f64,
    ) -> Self {
        let noise = Noise::RestOf(Box::new(apply));
        Self { schur: Schur::new(drift), step, noise, norm, fallback: None }
    }

    fn is_noise_free(&self) -> bool {
        matches!(&self.noise, Noise::Matrices(noises) if noises.is_empty())
    }

    /// −Π(X).
    fn minus_noise(&self, Schur { t, u, .. }: &Schur, x: &Matrix) -> Matrix {
        match &self.noise {
            Noise::Matrices(noises) => {
                let terms = noises.iter().map(|c| congruence(x, c));
                -terms.reduce(|sum, term| sum + term).unwrap_or_else(|| Matrix::zeros(x.dim()))
            }
            Noise::Sparse(noises) => {
                let (x, mut sum) = (congruence(x, &u.t()), Matrix::zeros(x.dim()));
                noises.iter().for_each(|c| c.add_congruence(&mut sum, &x));
                -congruence(&sum, u)
            }
            Noise::RestOf(whole) => {
                schur_drift::apply(t, self.step, x) - congruence(&whole(&congruence(x, &u.t())), u)
            }
        }
    }

    /// L in the Schur basis, as a matrix on vecs(X).
    fn formed(&self, schur: &Schur) -> Matrix {
        match &self.noise {
            Noise::Matrices(noises) if self.step == 0.0 => packed_operator(&schur.t, noises),
            _ => tabulated(schur.t.nrows(), |x| {
                schur_drift::apply(&schur.t, self.step, x) - self.minus_noise(schur, x)
            }),
        }
    }
}

impl Operator for Structured<'_> {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        let schur = self.schur.as_ref()?;
        let inverse = ShiftedInverse::new(&schur.t, self.step, shift);
        let (n, rhs) = (rhs.nrows(), congruence(rhs, &schur.u));
        let mut x = None;
        if self.fallback.is_none() {
            let first = inverse.solve(-&rhs);
            let operator = |x: &Matrix| x - &inverse.solve(self.minus_noise(schur, x));
            x = if self.is_noise_free() { Some(first) } else { gmres(operator, &first, 1e-11) };
            if x.is_none() && n <= FALLBACK_STATES {
                self.fallback = Some(Dense::new(n, self.formed(schur)));
            }
        }
        if let Some(dense) = &mut self.fallback {
            x = dense.resolve(shift, &rhs);
        }
        Some(congruence(&x?, &schur.u.t()))
    }

    /// The abscissa is that of L₀, plus the gap at which T_σ has spectral radius 1.
    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        let Some(schur) = &self.schur else { return f64::NAN };
        let base = schur_drift::abscissa(schur, self.step);
        if self.is_noise_free() {
            return base;
        }
        let identity = Matrix::eye(schur.t.nrows());
        let allowed = |gap: f64| {
            let wanted = match accuracy {
                Accuracy::Full => 1e-9 * (base + gap).abs(),
                Accuracy::Estimate => 1e-5 * (base + gap).abs(),
                Accuracy::Below(bound) => 1e-2 * (base + gap).abs().min((bound - base - gap).abs()),
            };
            wanted.max(4.0 * f64::EPSILON * self.norm).max(1e-12 * gap)
        };
        let operator = |gap: f64| {
            let inverse = ShiftedInverse::new(&schur.t, self.step, base + gap);
            let this = &*self;
            move |x: &Matrix| inverse.solve(this.minus_noise(schur, x))
        };
        let guess = row_sum_norm(&self.minus_noise(schur, &identity));
        base + noise_gap(operator, identity.nrows(), guess, allowed)
    }

    /// Noise never lowers the abscissa.
    fn quick_verdict(&mut self, floor: f64) -> Option<bool> {
        let stable = self
            .schur
            .as_ref()
            .is_some_and(|schur| schur_drift::abscissa(schur, self.step) < -floor);
        (!stable || self.is_noise_free()).then_some(stable)
    }
}
