//! The margin under a gain so large that the closed loop is far from normal.

use super::of_matrices;
use crate::linalg::{DoubleDouble, Matrix};
use crate::traits::{Accuracy, Map};

/// The decay rate of E|x|², found in the axes of the closed loop's modes. `None` unless the plant's
/// matrices are known, and rounding the loop in its own axes would move its poles.
pub fn margin_under_high_gain(map: &dyn Map, k: &Matrix) -> Option<f64> {
    let (noises, drift) = (map.noises()?, map.drift()?);
    let (changes, closed) = drift.under_high_gain(k)?;
    let noises = noises.iter().map(|(c, d)| {
        let closed = DoubleDouble::new(k).premultiplied(d).plus_matrix(c);
        Some(changes.iter().try_fold(closed, |noise, change| change.of_map(&noise))?.high)
    });
    let mut closed = of_matrices(&closed, &noises.collect::<Option<Vec<_>>>()?, drift.step);
    Some(-closed.abscissa(Accuracy::Full)).filter(|margin| margin.is_finite())
}
