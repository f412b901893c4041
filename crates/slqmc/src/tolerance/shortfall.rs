//! What to tell the user when the tolerance was not reached.

use super::source::Sample;
use crate::{Accuracy, Argument, ArgumentValue, Cause, Error};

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
    .caused_by(Cause::ToleranceNotReached)
}

pub(super) fn shortfall(accuracy: &Accuracy, paths: u64, bound: &str) -> Error {
    let Accuracy { tolerance, error, bias, sampling_error, .. } = *accuracy;
    let failure = Error::no_answer(format!(
        "the tolerance {tolerance:e} was not reached: with {paths} paths in each episode the best \
         estimate's error is about {error:.1e}, of which {bias:.1e} is bias."
    ))
    .caused_by(Cause::ToleranceNotReached);
    match accuracy.paths_needed {
        Some(needed) => failure.with_remedy(
            format!(
                "It stopped at {bound}. About {needed} paths would do, {:.1} times the work so \
                 far: raise {{}} or {{}}, or ask for less",
                needed as f64 / paths as f64
            ),
            ["max_paths", "max_time"].map(Argument::named),
        ),
        None if bias + 2.0 * sampling_error <= tolerance => failure.with_remedy(
            "The solver's stopping rule is too loose: tighten it, or use {}",
            [Argument::named("method").set_to(ArgumentValue::Name("auto".into()))],
        ),
        None => failure.with_remedy(
            "More paths cannot help, and no affordable step lowers the bias enough: ask for less, \
             or leave out any [experiment] keys that you set",
            [],
        ),
    }
}
