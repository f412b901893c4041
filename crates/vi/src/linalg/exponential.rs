//! The exponential of a linear operator, by its series over a short interval and then doubling.

use super::{Matrix, mul};

/// The halvings that bring an exponent of this `norm` to at most 1, and the terms of the series
/// that are then needed. `None` if it is out of all range.
pub fn plan(norm: f64) -> Option<(usize, u32)> {
    let halvings = Some(norm.log2().ceil().max(0.0)).filter(|&count| count <= 200.0)?;
    let (short, mut term, mut terms) = (norm / halvings.exp2(), 1.0, 0);
    while term > 1e-17 {
        terms += 1;
        term *= short / f64::from(terms);
    }
    // The inputs' blocks, which the norm leaves out, start two terms late.
    Some((halvings as usize, terms + 2))
}

/// e^{tL}x at t = `time`, integrated `order` times from 0, by Horner's rule.
pub fn integrated(
    operator: impl Fn(&Matrix) -> Matrix,
    x: &Matrix,
    time: f64,
    order: u32,
    terms: u32,
) -> Matrix {
    let mut sum = x.clone();
    for j in (order + 1..order + terms).rev() {
        sum = operator(&sum) * (time / f64::from(j)) + x;
    }
    (1..=order).fold(sum, |sum, j| sum * (time / f64::from(j)))
}

/// e^{2tL} − I from e^{tL} − I. Leaving I out keeps the digits of slow modes.
pub fn doubled(change: &Matrix) -> Matrix {
    mul(change, change) + change * 2.0
}
