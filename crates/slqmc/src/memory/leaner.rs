//! Turns to common noise where the paper's design does not fit in memory.

use std::borrow::Cow;

use slqmc_features::BatchPlan;
use slqmc_model::Plant;
use slqmc_sim::{Design, Experiment};

use super::check::check;
use crate::error::Result;
use crate::problem::Problem;

/// The problem, if its experiment's `need` of memory can be met. Failing that, and if the user left
/// the design open, it is the problem with common noise, and with a warning that says so.
pub(crate) fn fitted(
    problem: &Problem,
    need: impl Fn(&Plant, &BatchPlan) -> f64,
) -> Result<Cow<'_, Problem>> {
    let plant = problem.required_plant()?;
    let fits = |experiment: &Experiment| -> Result<_> {
        let design = Design::new(plant, experiment).map_err(|invalid| problem.blame(invalid))?;
        Ok((check("the experiment", need(plant, &design.plan)), design.plan))
    };
    let asked = &problem.experiment;
    let (Err(refusal), plan) = fits(asked)? else { return Ok(Cow::Borrowed(problem)) };
    let lean = asked.clone().common_noise(true);
    if plan.common.is_some() || !matches!(fits(&lean), Ok((Ok(()), _))) {
        return Err(refusal);
    }
    if asked.common_noise.is_some() || asked.episodes.or(asked.windows).is_some() {
        return Err(refusal.with_remedy("common_noise = true would fit", []));
    }
    let mut leaner = problem.clone().with_experiment(lean);
    leaner.note(format!(
        "the episodes share their noise (common_noise = true), since in the paper's design {refusal}"
    ));
    Ok(Cow::Owned(leaner))
}
