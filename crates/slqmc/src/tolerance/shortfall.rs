//! What to tell the user when the tolerance was not reached.

use super::source::Sample;
use crate::{Accuracy, Error};

pub(super) const TOO_DELICATE: &str = "The problem is too stiff or too ill-conditioned to be learned that well \
                            in double precision; `solve` gives its solution from the plant";

pub(super) fn no_estimate(sample: &impl Sample, bound: &str, cause: &str) -> Error {
    Error::no_answer(match sample.sizes().random {
        true => format!(
            "the tolerance was not reached: at {bound}, with {} paths in each episode, {cause}",
            sample.paths()
        ),
        false => format!("the noise-free paths give no stabilising solution. {TOO_DELICATE}"),
    })
}

pub(super) fn shortfall(accuracy: &Accuracy, paths: u64, bound: &str) -> String {
    let Accuracy { tolerance, error, bias, sampling_error, .. } = *accuracy;
    let remedy = match accuracy.paths_needed {
        Some(needed) => format!(
            "It stopped at {bound}. About {needed} paths would do, {:.1} times the work so far: raise \
             --max-paths or --max-time, or ask for less",
            needed as f64 / paths as f64
        ),
        None if bias + 2.0 * sampling_error <= tolerance => {
            "The solver's stopping rule is too loose: tighten it, or use --method auto".to_owned()
        }
        None => "More paths cannot help, and no affordable step lowers the bias enough: ask for \
                 less, or leave out any [experiment] keys that you set"
            .to_owned(),
    };
    format!(
        "the tolerance {tolerance:e} was not reached: with {paths} paths in each episode the best \
         estimate's error is about {error:.1e}, of which {bias:.1e} is bias. {remedy}"
    )
}
