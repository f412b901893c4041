//! A discrete plant, which is Euler's scheme on A − I with a step of 1.
//!
//! Under that scheme's left rectangle rule, the paper's equations then hold with no bias.

use slqmc_model::Invalid;

use super::checks::key;
use crate::experiment::Experiment;
use crate::scheme::Scheme;

/// `asked` with the keys that the plant fixes. A window is one step unless it says otherwise.
pub(super) fn settle(asked: &Experiment, is_common: bool) -> Result<Experiment, Invalid> {
    let refuse = |name: &str, reason: &str| Err(Invalid::new(key(name), reason));
    let window = asked.window_length.unwrap_or(1.0);
    if asked.dt.is_some_and(|dt| dt != 1.0) {
        refuse("dt", "means nothing in discrete time, where times count steps; leave it out")
    } else if asked.scheme.is_some_and(|scheme| scheme != Scheme::Euler) {
        refuse("scheme", "means nothing in discrete time, where each step is exact; leave it out")
    } else if window.fract() != 0.0 {
        refuse("window_length", "counts steps in discrete time; give a whole number")
    } else if is_common && window != 1.0 {
        refuse("window_length", "is one step under common noise in discrete time; leave it out")
    } else {
        Ok(asked.clone().scheme(Scheme::Euler).dt(1.0).window_length(window))
    }
}
