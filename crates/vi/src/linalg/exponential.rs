//! The exponential of a linear operator, by its series over a short interval and then doubling.

use super::{Matrix, mul, norm};

/// The largest norm of the exponent in a series. Cancellation then costs less than a digit.
const SHORT: f64 = 2.0;
const MOST_TERMS: u32 = 32;

/// Where a series ends.
#[derive(Clone, Copy)]
pub enum Terms {
    AtRoundOff,
    /// At about 0.1%, after the same terms whatever the operator, so that differences are smooth.
    Few,
}

/// The halvings that make an exponent of this `norm` short; `None` if it is out of all range.
pub fn halvings(norm: f64) -> Option<usize> {
    let count = (norm / SHORT).log2().ceil();
    (count <= 200.0).then_some(count.max(0.0) as usize)
}

/// e^{tL}x at a short t = `time`, integrated `order` times from 0.
pub fn integrated(
    operator: impl Fn(&Matrix) -> Matrix,
    x: &Matrix,
    time: f64,
    order: u32,
    terms: Terms,
) -> Matrix {
    let mut term = (1..=order).fold(x.clone(), |term, j| term * (time / f64::from(j)));
    let mut sum = term.clone();
    for j in 1..MOST_TERMS {
        term = operator(&term) * (time / f64::from(j + order));
        sum += &term;
        let is_last = match terms {
            Terms::AtRoundOff => j > 2 && norm(&term) <= 1e-17 * norm(&sum),
            Terms::Few => j + order == 8,
        };
        if is_last {
            break;
        }
    }
    sum
}

/// e^{2tL} − I from e^{tL} − I. Leaving I out keeps the digits of slow modes.
pub fn doubled(change: &Matrix) -> Matrix {
    mul(change, change) + change * 2.0
}
