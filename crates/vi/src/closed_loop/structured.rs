//! The operator in the Schur basis of the drift, where each application costs O(n³).
//!
//! Split L = L₀ + Π into drift and noise. Bartels–Stewart inverts σ − L₀, and Krylov methods deal
//! with T_σ = (σ − L₀)⁻¹Π.

use super::dense::{Dense, packed_operator};
use super::{Accuracy, Operator};
use crate::linalg::krylov::{gmres, perron_root};
use crate::linalg::lapack::Schur;
use crate::linalg::{Matrix, congruence, lyapunov, mul, row_sum_norm};

/// The most states for which a solve that GMRES fails is done densely.
const FALLBACK_STATES: usize = 48;

pub struct Structured {
    /// `None` if the drift is not finite.
    schur: Option<Schur>,
    /// In the Schur basis.
    noises: Vec<Matrix>,
    norm: f64,
    fallback: Option<Dense>,
}

impl Structured {
    pub fn new(drift: &Matrix, noises: &[Matrix], norm: f64) -> Self {
        let (schur, mut noises) = (Schur::new(drift), noises.to_vec());
        if let Some(Schur { u, .. }) = &schur {
            noises.iter_mut().for_each(|c| *c = mul(&u.t(), &mul(c, u)));
        }
        Self { schur, noises, norm, fallback: None }
    }

    /// −Π(X).
    fn minus_noise(&self, x: &Matrix) -> Matrix {
        self.noises.iter().fold(Matrix::zeros(x.dim()), |sum, c| sum - congruence(x, c))
    }
}

/// The abscissa of L₀.
fn drift_abscissa(schur: &Schur) -> f64 {
    2.0 * schur.real_parts.iter().copied().fold(f64::MIN, f64::max)
}

/// The drift whose Lyapunov operator is L₀ − σ.
fn shifted(t: &Matrix, shift: f64) -> Matrix {
    let mut t = t.clone();
    t.diag_mut().mapv_inplace(|entry| entry - 0.5 * shift);
    t
}

impl Operator for Structured {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        let schur = self.schur.as_ref()?;
        let (t, rhs) = (shifted(&schur.t, shift), congruence(rhs, &schur.u));
        let mut x = None;
        if self.fallback.is_none() {
            let first = lyapunov::solve(&t, -&rhs);
            let operator = |x: &Matrix| x - &lyapunov::solve(&t, self.minus_noise(x));
            x = if self.noises.is_empty() { Some(first) } else { gmres(operator, &first, 1e-11) };
        }
        if x.is_none() && t.nrows() <= FALLBACK_STATES {
            let dense = || Dense::new(t.nrows(), packed_operator(&schur.t, &self.noises));
            x = self.fallback.get_or_insert_with(dense).resolve(shift, &rhs);
        }
        Some(congruence(&x?, &schur.u.t()))
    }

    /// The abscissa is that of L₀, plus the gap at which T_σ has spectral radius 1.
    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        let Some(schur) = &self.schur else { return f64::NAN };
        let base = drift_abscissa(schur);
        if self.noises.is_empty() {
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
            let t = shifted(&schur.t, base + gap);
            let operator = |x: &Matrix| lyapunov::solve(&t, self.minus_noise(x));
            // A trace of I keeps every mode in the start, whichever one led at the last gap.
            let sign = vector.diag().sum().signum();
            vector.scaled_add(1e-4 * sign, &identity);
            let tolerance = (0.1 * allowed(gap) / gap).min(1e-3);
            perron_root(operator, &mut vector, tolerance).clamp(1e-30, 1e30).ln()
        };
        base + falling_root(log_radius, row_sum_norm(&self.minus_noise(&identity)), allowed)
    }

    /// Noise never lowers the abscissa.
    fn quick_verdict(&mut self, floor: f64) -> Option<bool> {
        let stable = self.schur.as_ref().is_some_and(|schur| drift_abscissa(schur) < -floor);
        (!stable || self.noises.is_empty()).then_some(stable)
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
