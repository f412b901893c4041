//! The operator in the Schur basis of the drift, where each application costs O(n³).
//!
//! Split L = L₀ + Π into drift and noise. Bartels–Stewart inverts σ − L₀, and Krylov methods deal
//! with T_σ = (σ − L₀)⁻¹Π.

use super::dense::{Dense, packed_operator, tabulated};
use super::operator::Operator;
use super::schur_drift::{self, ShiftedInverse};
use crate::linalg::krylov::{gmres, perron_root};
use crate::linalg::lapack::Schur;
use crate::linalg::{Matrix, congruence, mul, row_sum_norm};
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
    /// As what this whole operator, in the original basis, adds to L₀.
    RestOf(Box<dyn Fn(&Matrix) -> Matrix + 'a>),
}

impl<'a> Structured<'a> {
    pub fn new(drift: &Matrix, noises: &[Matrix], step: f64, norm: f64) -> Self {
        let (schur, mut noises) = (Schur::new(drift), noises.to_vec());
        if let Some(Schur { u, .. }) = &schur {
            noises.iter_mut().for_each(|c| *c = mul(&u.t(), &mul(c, u)));
        }
        Self { schur, step, noise: Noise::Matrices(noises), norm, fallback: None }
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
                noises.iter().fold(Matrix::zeros(x.dim()), |sum, c| sum - congruence(x, c))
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
                Accuracy::Below(bound) => 1e-2 * (base + gap).abs().min((bound - base - gap).abs()),
            };
            wanted.max(4.0 * f64::EPSILON * self.norm).max(1e-12 * gap)
        };
        let mut vector = identity.clone();
        let log_radius = |gap: f64| {
            let inverse = ShiftedInverse::new(&schur.t, self.step, base + gap);
            let operator = |x: &Matrix| inverse.solve(self.minus_noise(schur, x));
            // A trace of I keeps every mode in the start, whichever one led at the last gap.
            let sign = vector.diag().sum().signum();
            vector.scaled_add(1e-4 * sign, &identity);
            let tolerance = (0.1 * allowed(gap) / gap).min(1e-3);
            perron_root(operator, &mut vector, tolerance).clamp(1e-30, 1e30).ln()
        };
        base + falling_root(log_radius, row_sum_norm(&self.minus_noise(schur, &identity)), allowed)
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

/// The root of a decreasing function of a positive number, or 0 if it is negative throughout.
///
/// This is the secant method in the logarithm, kept within the bracket found so far.
fn falling_root(
    mut function: impl FnMut(f64) -> f64,
    guess: f64,
    allowed: impl Fn(f64) -> f64,
) -> f64 {
    let (mut low, mut high) = (0.0, f64::INFINITY);
    let (mut at, mut last) = (guess, None::<(f64, f64)>);
    for _ in 0..60 {
        if at <= allowed(at) && high <= 2.0 * allowed(at) || at == 0.0 {
            return 0.0;
        }
        let value = function(at);
        if value.is_nan() {
            return f64::NAN;
        }
        *(if value > 0.0 { &mut low } else { &mut high }) = at;
        let slope = last.map_or(-1.0, |(there, other)| (value - other) / (at / there).ln());
        let mut next = at * (-value / slope.min(-1e-9)).clamp(-5.0, 5.0).exp();
        if (next - at).abs() <= allowed(next) && last.is_some() || value == 0.0 {
            return next.clamp(low, high);
        }
        if next <= low || next >= high {
            next = if high.is_finite() { (low * high).sqrt().max(0.01 * high) } else { 2.0 * low };
        }
        (last, at) = (Some((at, value)), next);
    }
    at
}
