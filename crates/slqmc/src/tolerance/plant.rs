//! A known plant as a source of paths. Its bias is measured on the scheme's exact moments.

use std::time::Instant;

use slqmc_features::{Evidence, MAX_PATHS};

use super::shortfall::TOO_DELICATE;
use super::source::{NoBias, PathSource, Sample, Sizes, Stepping, Variation};
use super::verdict::distance;
use crate::learn::{describe_statistics, estimate, exact_moments};
use crate::reference::Truth;
use crate::simulate::{Pause, Simulation};
use crate::{
    Error, ErrorKind, Experiment, Options, Problem, Result, Sampler, Shard, Solution, Solver,
    Statistics,
};

#[derive(Clone, Copy)]
pub(super) struct KnownPlant<'a> {
    pub problem: &'a Problem,
    pub truth: &'a Truth,
    pub options: &'a Options,
}

pub(super) struct PlantSample<'a> {
    plant: KnownPlant<'a>,
    experiment: Experiment,
    sizes: Sizes,
    pub statistics: Statistics,
}

impl<'a> PathSource for KnownPlant<'a> {
    type Design = Experiment;
    type Sample = PlantSample<'a>;

    fn resolve(&self, asked: &Experiment) -> Result<(Experiment, Stepping)> {
        let simulation = self.simulation(asked)?;
        let (design, plan) = (simulation.design(), &simulation.design().plan);
        let mut experiment = design.experiment.clone();
        experiment.paths = asked.paths;
        // A step of the exact moments costs about as much as a step of this many paths.
        let paths = (8 * plan.states + 256) * plan.episodes;
        let stepping = Stepping {
            order: f64::from(design.scheme.order()),
            // Where it costs no variance, a window that the user left open shrinks with its steps.
            window_shrinks: asked.window_length.is_none()
                && plan.windows == 1
                && (plan.paired || !plan.random),
            bias_flops: design.path_step_flops() * paths as f64 * plan.path_steps() as f64,
        };
        Ok((experiment, stepping))
    }

    fn finer(&self, design: &Experiment, stepping: Stepping, factor: f64) -> Experiment {
        let mut finer = design.clone();
        finer.dt = finer.dt.map(|dt| dt / factor);
        if stepping.window_shrinks {
            finer.window_length = finer.window_length.map(|length| length / factor);
        }
        finer
    }

    /// The distance to the exact answer or, failing that, twice the change when dt is halved.
    fn bias(&self, design: &Experiment, stepping: Stepping) -> std::result::Result<f64, NoBias> {
        let limit = self.limit_of_many_paths(design)?;
        if let Truth::Known(exact) = self.truth {
            return Ok(distance(&limit, &exact.p, &exact.k));
        }
        let finer = self.limit_of_many_paths(&self.finer(design, stepping, 2.0))?;
        Ok(2.0 * distance(&limit, &finer.p, &finer.k))
    }

    fn sample(&self, design: &Experiment) -> Result<PlantSample<'a>> {
        let single = self.simulation(&design.clone().paths(1))?;
        let plan = &single.design().plan;
        let steps = plan.episodes as f64 * plan.path_steps() as f64;
        let (rows, columns) = ((plan.episodes * plan.windows) as f64, plan.layout().width() as f64);
        let sizes = Sizes {
            random: plan.random,
            sobol: design.sampler == Some(Sampler::Sobol),
            round_paths: (plan.groups * plan.batch_paths) as u64,
            asked_paths: design.paths,
            possible_paths: MAX_PATHS.min((plan.groups as u64) << 32).min((1e16 / steps) as u64),
            path_flops: single.design().path_step_flops() * steps,
            estimate_flops: 4.0 * rows * columns * columns,
        };
        let statistics = single.empty(Shard::WHOLE);
        Ok(PlantSample { plant: *self, experiment: design.clone(), sizes, statistics })
    }

    /// The sizes of starts and inputs and the window's length, where the user left them open.
    fn variations(&self, asked: &Experiment) -> Vec<Variation<'_, Experiment>> {
        let mut variations = Vec::new();
        // Balancing the plant cannot see units that only the cost fixes, as those of integrators.
        if let (Truth::Known(exact), None, None) = (self.truth, &asked.x0, &asked.state_scale) {
            variations.push(self.variation(false, |simulation, _, asked| {
                asked.state_scale = simulation.design().state_scale_for(&exact.p);
            }));
        }
        if asked.probe.is_none() && asked.input_scale.is_none() {
            variations.push(self.variation(true, |simulation, factor, asked| {
                let sizes = simulation.design().experiment.input_scale.iter().flatten();
                asked.input_scale = Some(sizes.map(|size| size * factor).collect());
            }));
        }
        if asked.window_length.is_none() && asked.dt.is_none() {
            variations.push(self.variation(true, |simulation, factor, asked| {
                let length = simulation.design().experiment.window_length;
                asked.window_length = length.map(|length| length * factor);
            }));
        }
        variations
    }
}

impl<'a> KnownPlant<'a> {
    /// Says so if a step that the user set was refined.
    pub(super) fn step_warning(&self, first: &Experiment, last: &Experiment) -> Option<String> {
        let (asked, used) = (self.problem.experiment.dt?, last.dt?);
        (last.dt != first.dt).then(|| {
            format!("dt = {asked} is too coarse for this tolerance, so it was refined to {used}")
        })
    }

    fn simulation(&self, experiment: &Experiment) -> Result<Simulation<'a>> {
        Simulation::new(self.problem, experiment, self.options)
    }

    fn variation<'s>(
        &'s self,
        scales: bool,
        change: impl Fn(&Simulation, f64, &mut Experiment) + 's,
    ) -> Variation<'s, Experiment> {
        let apply = move |asked: &Experiment, factor| {
            let mut changed = asked.clone();
            change(&self.simulation(asked)?, factor, &mut changed);
            Ok(changed)
        };
        Variation { scales, apply: Box::new(apply) }
    }

    fn limit_of_many_paths(&self, design: &Experiment) -> std::result::Result<Solution, NoBias> {
        let simulation = self.simulation(design).map_err(NoBias::Final)?;
        let moments =
            exact_moments(&simulation, self.options).map_err(|error| match error.kind() {
                ErrorKind::NoAnswer => NoBias::TooCoarse(error),
                _ => NoBias::Final(error),
            })?;
        let cost = self.problem.required_cost().map_err(NoBias::Final)?;
        estimate(moments.evidence(), "exact moments", cost, &Solver::default(), self.options).map_err(
            |error| match error {
                slqmc_vi::Error::NoSolutionFromData { .. } => NoBias::TooCoarse(Error::no_answer(format!(
                    "even the experiment's exact moments give no stabilising solution. {TOO_DELICATE}"
                ))),
                _ => NoBias::Final(error.into()),
            },
        )
    }
}

impl Sample for PlantSample<'_> {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn paths(&self) -> u64 {
        self.statistics.paths()
    }

    fn extend_to(&mut self, paths: u64, deadline: Option<Instant>) -> Result<Pause> {
        let mut simulation = self.plant.simulation(&self.experiment.clone().paths(paths))?;
        self.statistics.inner.extend_to(paths);
        simulation.advance(&mut self.statistics, deadline)?.or_stopped()
    }

    fn evidence(&self) -> Evidence<'_> {
        self.statistics.inner.evidence()
    }

    fn describe(&self, solution: Solution) -> Solution {
        describe_statistics(solution, &self.statistics)
    }
}
