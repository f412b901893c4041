//! The limits of a plant's actuators.

use crate::invalid::Invalid;

/// A pair (low, high) for each input, from one for all or one for each. None stay none.
pub fn limits_of_each_input(
    given: &[(f64, f64)],
    inputs: usize,
) -> Result<Vec<(f64, f64)>, Invalid> {
    let refuse = |reason: String| Err(Invalid::new("input_limits", reason));
    let is_ordered = |(low, high): &&(f64, f64)| low < high;
    if let Some((low, high)) = given.iter().find(|pair| !is_ordered(pair)) {
        return refuse(format!(
            "has the pair {low} and {high}; give the lower limit first, and below the upper"
        ));
    }
    match given.len() {
        1 => Ok(given.repeat(inputs)),
        count if count == 0 || count == inputs => Ok(given.to_vec()),
        count => refuse(format!(
            "has {count} pairs for {inputs} inputs; give one for all, or one for each"
        )),
    }
}
