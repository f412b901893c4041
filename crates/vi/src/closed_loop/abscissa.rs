//! How far noise raises the abscissa: the gap g above the drift's at which the spectral radius of
//! T_g = (drift's abscissa + g − L₀)⁻¹Π falls to 1.

use crate::linalg::Matrix;
use crate::linalg::krylov::perron_root;

/// The share of the gap to which a rough search finds it.
const ROUGH: f64 = 3e-3;

/// The gap, to within `allowed` of it. `operator` gives T_g for a gap, on matrices of this `order`.
pub fn noise_gap<T: Fn(&Matrix) -> Matrix>(
    operator: impl Fn(f64) -> T,
    order: usize,
    guess: f64,
    allowed: impl Fn(f64) -> f64,
) -> f64 {
    let identity = Matrix::eye(order);
    let (mut vector, mut last_gap) = (identity.clone(), 0.0);
    let mut log_radius = |gap: f64, tolerance: &dyn Fn(f64) -> f64| {
        // A trace of I keeps every mode in the start, whichever one led at the last gap.
        let moved = (gap - std::mem::replace(&mut last_gap, gap)).abs() / gap;
        let trace = (moved / order as f64).min(1e-4) * vector.diag().sum().signum();
        vector.scaled_add(trace, &identity);
        perron_root(operator(gap), &mut vector, tolerance).clamp(1e-30, 1e30).ln()
    };
    let tolerance = |gap: f64| (0.1 * allowed(gap) / gap).min(1e-3);

    // Far from the root, the radius is needed only to a share of its distance from 1.
    let roughly = |gap: f64| {
        let least = tolerance(gap).max(0.03 * ROUGH);
        log_radius(gap, &|radius: f64| (0.03 * radius.abs().ln().abs()).min(0.01).max(least))
    };
    let (gap, slope) = falling_root(roughly, guess, None, |gap| allowed(gap).max(ROUGH * gap));
    if gap.is_nan() || guess == 0.0 {
        return gap;
    }
    // A rough radius may have had the wrong sign, so this search trusts no earlier bracket.
    let start = if gap > 0.0 { gap } else { allowed(0.0) };
    falling_root(|gap| log_radius(gap, &|_| tolerance(gap)), start, Some(slope), &allowed).0
}

/// The root of a decreasing function of a positive number, or 0 if it is negative throughout, and
/// its last slope against the logarithm.
///
/// This is the secant method in the logarithm, kept within the bracket found so far.
fn falling_root(
    mut function: impl FnMut(f64) -> f64,
    guess: f64,
    first_slope: Option<f64>,
    allowed: impl Fn(f64) -> f64,
) -> (f64, f64) {
    let (mut low, mut high) = (0.0, f64::INFINITY);
    let (mut at, mut last) = (guess, None::<(f64, f64)>);
    let mut slope = first_slope.unwrap_or(-1.0);
    for _ in 0..60 {
        if at <= allowed(at) && high <= 2.0 * allowed(at) || at == 0.0 {
            return (0.0, slope);
        }
        let value = function(at);
        if value.is_nan() {
            return (f64::NAN, slope);
        }
        *(if value > 0.0 { &mut low } else { &mut high }) = at;
        let span = last.map_or(f64::INFINITY, |(there, _)| (at / there).ln());
        slope = last.map_or(slope, |(_, other)| (value - other) / span).min(-1e-9);
        let mut next = at * (-value / slope).clamp(-5.0, 5.0).exp();
        // A slope taken over a short span is itself right to about that span.
        let error = (next - at).abs() * (10.0 * span.abs()).clamp(1e-3, 1.0);
        if error <= allowed(next) && (last.is_some() || first_slope.is_some()) || value == 0.0 {
            return (next.clamp(low, high), slope);
        }
        if next <= low || next >= high {
            next = if high.is_finite() { (low * high).sqrt().max(0.01 * high) } else { 2.0 * low };
        }
        (last, at) = (Some((at, value)), next);
    }
    (at, slope)
}
