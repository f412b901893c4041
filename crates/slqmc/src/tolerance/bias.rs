//! A time step whose bias leaves most of the tolerance to the sampling error.
//!
//! The bias is measured on the scheme's exact moments. They choose the step and nothing else.

use slqmc_sim::Design;

use super::{Search, TOO_DELICATE, distance};
use crate::learn::{estimate, exact_moments};
use crate::reference::Truth;
use crate::simulate::Simulation;
use crate::{Error, ErrorKind, Experiment, Result, Scheme, Solution, Solver};

/// The share of the tolerance that the bias may take.
const BIAS_SHARE: f64 = 0.2;
const MOST_ROUNDS: usize = 10;

pub(super) struct Refined {
    /// Every key as resolved, but `paths` as asked.
    pub experiment: Experiment,
    pub bias: f64,
    pub warning: Option<String>,
}

impl Search<'_> {
    /// Steps are not refined beyond the point where the exact moments take `most_flops`.
    pub(super) fn refine_step(&self, asked: Experiment, most_flops: f64) -> Result<Refined> {
        let first = Simulation::new(self.problem, &asked, &self.options)?;
        let design = first.design();
        let (mut experiment, mut flops) = (design.experiment.clone(), exact_flops(design));
        experiment.paths = asked.paths;
        let order = if experiment.scheme == Some(Scheme::Euler) { 1.0 } else { 2.0 };
        // Where it costs no variance, a window that the user left open shrinks with its steps.
        let shrinks = asked.window_length.is_none()
            && design.plan.windows == 1
            && (design.plan.paired || !design.plan.random);
        let dt = experiment.dt;

        let wanted = BIAS_SHARE * self.tolerance.error;
        let mut best: Option<(Experiment, f64)> = None;
        for round in 1.. {
            let bias = self.bias(&experiment, shrinks);
            let factor = match &bias {
                Ok(bias) => (bias / wanted).powf(1.0 / order).log2().ceil().clamp(1.0, 10.0).exp2(),
                Err(_) => 8.0,
            };
            let factor = if shrinks {
                factor
            } else {
                factor.min((most_flops / flops).log2().floor().exp2())
            };
            let spent = round == MOST_ROUNDS || factor < 2.0 || self.is_out_of_time();
            match bias {
                // Round-off has taken over.
                Ok(bias)
                    if best
                        .as_ref()
                        .is_some_and(|(_, least)| bias > 0.9 * least && *least < 0.1) =>
                {
                    break;
                }
                Ok(bias) => {
                    best = Some((experiment.clone(), bias));
                    if bias <= wanted || spent {
                        break;
                    }
                }
                Err(Failure::Final(error)) | Err(Failure::TooCoarse(error))
                    if best.is_some() && error.kind() != ErrorKind::Stopped =>
                {
                    break;
                }
                Err(Failure::TooCoarse(_)) if !spent => {}
                Err(Failure::Final(error) | Failure::TooCoarse(error)) => return Err(error),
            }
            experiment = finer(&experiment, factor, shrinks);
            flops *= factor;
        }
        let (experiment, bias) = best.expect("the loop ends only with a measured bias");
        let warning =
            asked.dt.zip(experiment.dt).filter(|_| experiment.dt != dt).map(|(asked, used)| {
                format!(
                    "dt = {asked} is too coarse for this tolerance, so it was refined to {used}"
                )
            });
        Ok(Refined { experiment, bias, warning })
    }

    /// The distance to the exact answer or, failing that, twice the change when dt is halved.
    fn bias(&self, experiment: &Experiment, shrinks: bool) -> std::result::Result<f64, Failure> {
        let limit = self.limit_of_many_paths(experiment)?;
        if let Truth::Known(exact) = &self.truth {
            return Ok(distance(&limit, &exact.p, &exact.k));
        }
        let finer = self.limit_of_many_paths(&finer(experiment, 2.0, shrinks))?;
        Ok(2.0 * distance(&limit, &finer.p, &finer.k))
    }

    fn limit_of_many_paths(
        &self,
        experiment: &Experiment,
    ) -> std::result::Result<Solution, Failure> {
        let simulation =
            Simulation::new(self.problem, experiment, &self.options).map_err(Failure::Final)?;
        let moments =
            exact_moments(&simulation, &self.options).map_err(|error| match error.kind() {
                ErrorKind::NoAnswer => Failure::TooCoarse(error),
                _ => Failure::Final(error),
            })?;
        let cost = self.problem.required_cost().map_err(Failure::Final)?;
        estimate(&moments, "exact moments", cost, &Solver::default(), &self.options).map_err(
            |error| match error {
                slqmc_vi::Error::NoSolutionFromData { .. } => Failure::TooCoarse(Error::no_answer(format!(
                    "even the experiment's exact moments give no stabilising solution. {TOO_DELICATE}"
                ))),
                _ => Failure::Final(error.into()),
            },
        )
    }
}

enum Failure {
    /// A finer step may mend it.
    TooCoarse(Error),
    Final(Error),
}

fn finer(experiment: &Experiment, factor: f64, shrinks: bool) -> Experiment {
    let mut finer = experiment.clone();
    finer.dt = finer.dt.map(|dt| dt / factor);
    if shrinks {
        finer.window_length = finer.window_length.map(|length| length / factor);
    }
    finer
}

/// A step of the exact moments costs about as much as a step of this many paths.
fn exact_flops(design: &Design) -> f64 {
    let paths = 8 * design.plan.states + 256;
    design.path_step_flops()
        * (paths * design.plan.episodes) as f64
        * design.plan.path_steps() as f64
}
