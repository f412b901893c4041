//! A known plant as a source of paths.

use std::time::Instant;

use ndarray::Array2;
use slqmc_features::Shard;
use slqmc_sim::{Design, Experiment, Sampler, keys_of_independent_noise};
use slqmc_vi::plain_solver;

use crate::error::Result;
use crate::learn::{check_learnable, conclude};
use crate::memory::{self, needs};
use crate::options::Options;
use crate::problem::Problem;
use crate::reference::Truth;
use crate::simulate::{Pause, Simulation};
use crate::solution::Solution;
use crate::statistics::Statistics;
use crate::tolerance::goal::{Goal, Tolerance};
use crate::tolerance::search::{Found, search};
use crate::tolerance::shortfall::unless_met;
use crate::tolerance::source::{BiasCause, Comparison, Effort, PathSource, Refinement, Variation};

/// Refines the time step and adds paths until the bias plus two standard errors is within the
/// tolerance. The experiment's `dt` and `paths` are where it starts; its other keys are kept.
///
/// The exact solution serves only to refuse a problem that has none, and as the reference. At a
/// bound it fails with [`ErrorKind::NoAnswer`](crate::ErrorKind::NoAnswer), and
/// [`Error::best_estimate`](crate::Error::best_estimate) holds what was reached.
pub fn learn_to_tolerance(
    problem: &Problem,
    tolerance: Tolerance,
    options: &Options,
) -> Result<Solution> {
    const OF_BIAS: &str = "no affordable step lowers the bias enough: ask for less, or leave out \
                           any [experiment] keys that you set";
    tolerance.check()?;
    let deadline = tolerance.deadline();
    options.on_threads(|| {
        check_learnable(problem)?;
        let quiet = options.without_iterates();
        let plant = KnownPlant { problem, options: &quiet };
        let first = plant.first_design()?;
        let truth = Truth::of(problem, options)?.unless_unsolvable()?;
        let cost = problem.required_cost()?;
        let goal = Goal {
            cost,
            solver: plain_solver(&problem.solver, cost),
            tolerance,
            deadline,
            is_solvable: true,
            options: quiet.clone(),
        };
        let Found { design, mut solution, bound, .. } =
            search(&plant, &goal, first, problem, options)?;
        solution.provenance.source = "paths";
        solution.provenance.simd = Some(options.chosen_simd());
        solution.warnings.extend(design.step_warning());
        unless_met(conclude(problem, &truth, solution), bound, OF_BIAS)
    })
}

struct KnownPlant<'a> {
    problem: &'a Problem,
    options: &'a Options,
}

#[derive(Clone)]
struct PlantDesign {
    /// The user's keys, and those that pilots chose.
    asked: Experiment,
    /// Every key but `paths`, as resolved and then refined.
    experiment: Experiment,
    /// `None` in discrete time, whose step is exact.
    step: Option<Refinement>,
    is_refined: bool,
    shares_noise_with_half_step: bool,
    /// That of the design before it was refined.
    effort: Effort,
}

impl PlantDesign {
    /// Says so if a step that the user set was refined.
    fn step_warning(&self) -> Option<String> {
        let (asked, used) = (self.asked.dt.filter(|_| self.is_refined)?, self.experiment.dt?);
        Some(format!("dt = {asked} is too coarse for this tolerance, so it was refined to {used}"))
    }

    fn window_shrinks(&self) -> bool {
        self.step.is_some_and(|step| step.is_free)
    }

    fn is_common(&self) -> bool {
        self.experiment.common_noise == Some(true)
    }
}

/// A discrete step is exact but for round-off, which smaller starts draw anew. Where there is
/// noise, its error is the larger one.
fn round_off_of(design: &PlantDesign) -> Option<Comparison<PlantDesign>> {
    let mut to = design.clone();
    let Experiment { x0, state_scale, input_scale, .. } = &mut to.experiment;
    [x0, state_scale, input_scale].into_iter().flatten().flatten().for_each(|size| *size *= 0.7);
    let cause = BiasCause::Step;
    (!design.effort.random).then_some(Comparison {
        cause,
        from: None,
        to,
        multiple: 2.0,
        same_noise: true,
    })
}

impl KnownPlant<'_> {
    /// The paper's design where its pilot takes next to no time, and else common noise.
    fn first_design(&self) -> Result<PlantDesign> {
        const SMALL: usize = 8;
        let mut asked = self.problem.experiment.clone();
        asked.sampler.get_or_insert(Sampler::Sobol);
        if !self.may_choose_design() {
            return self.resolve(asked);
        }
        let plant = self.problem.required_plant()?;
        if plant.states() + plant.inputs() <= SMALL
            && let Ok(paper) = self.resolve(asked.clone())
            && paper.effort.pilot_flops() <= 2.0 * Effort::OVERHEAD_FLOPS
        {
            return Ok(paper);
        }
        self.resolve(asked.common_noise(true))
    }

    fn may_choose_design(&self) -> bool {
        let asked = &self.problem.experiment;
        asked.common_noise.is_none()
            && asked.sketches.is_none()
            && keys_of_independent_noise(asked).is_empty()
    }

    fn design(&self, experiment: &Experiment) -> Result<Design> {
        Design::new(self.problem.required_plant()?, experiment)
            .map_err(|invalid| self.problem.blame(invalid))
    }

    fn resolve(&self, asked: Experiment) -> Result<PlantDesign> {
        let design = self.design(&asked)?;
        let plan = &design.plan;
        // The best pilot so far is kept while the next one runs.
        let (plant, threads) = (self.problem.required_plant()?, rayon::current_num_threads());
        let bytes = needs::simulating_and_learning(plant, plan, threads) + needs::statistics(plan);
        memory::check("learning", bytes)?;
        let step = (!plan.discrete).then(|| {
            // Where it costs no variance, a window that the user left open shrinks with its steps.
            let is_free =
                asked.window_length.is_none() && plan.windows == 1 && (plan.paired || !plan.random);
            Refinement::new(f64::from(design.scheme.order()), is_free)
        });
        let (effort, mut experiment) = (effort_of(&design, &asked), design.experiment);
        experiment.paths = None;
        Ok(PlantDesign {
            asked,
            experiment,
            step,
            is_refined: false,
            shares_noise_with_half_step: false,
            effort,
        })
    }
}

fn effort_of(design: &Design, asked: &Experiment) -> Effort {
    const AVERAGE_COST_FLOPS: f64 = 1e9;
    let mut effort = Effort::of(&design.plan, design.path_step_flops());
    effort.sobol = design.experiment.sampler == Some(Sampler::Sobol);
    effort.asked_paths = asked.paths;
    if design.plan.common.is_some() && design.plan.random {
        effort.first_paths /= 2;
        // P and K see nothing of additive noise here, so the average cost gets what a moment buys.
        if design.plan.additive {
            let doublings =
                (AVERAGE_COST_FLOPS / (effort.path_flops * effort.first_paths as f64)).log2();
            effort.first_paths <<= doublings.min(6.0) as u32;
        }
    }
    effort
}

impl PathSource for KnownPlant<'_> {
    type Design = PlantDesign;

    fn start(&self, design: &PlantDesign) -> Result<(Statistics, Effort)> {
        let single = self.design(&design.experiment.clone().paths(1))?;
        let statistics = Statistics::new(single.empty_statistics(Shard::WHOLE));
        Ok((statistics, effort_of(&single, &design.asked)))
    }

    fn extend(
        &self,
        design: &PlantDesign,
        statistics: &mut Statistics,
        paths: u64,
        deadline: Option<Instant>,
    ) -> Result<Pause> {
        let experiment = design.experiment.clone().paths(paths);
        let mut simulation = Simulation::new(self.problem, &experiment, self.options)?;
        if design.shares_noise_with_half_step {
            simulation.simulator.share_noise_with_half_step();
        }
        statistics.inner.extend_to(paths);
        simulation.advance(statistics, deadline)?.or_stopped()
    }

    /// Half the step under the same noise. A window that shrinks with it keeps its normals, and any
    /// other keeps its Brownian path.
    fn comparisons(&self, design: &PlantDesign) -> Vec<Comparison<PlantDesign>> {
        if design.step.is_none() {
            return round_off_of(design).into_iter().collect();
        }
        // These runs need no standard errors, and fewer groups fill their batches.
        let mut brief = design.clone();
        if design.effort.random {
            brief.experiment.groups = Some(2);
        }
        let to = self.refined(&brief, BiasCause::Step, 2.0);
        brief.shares_noise_with_half_step = !design.window_shrinks();
        let from = design.effort.random.then_some(brief);
        // Twice the change is the bias at order 1, and bounds it at any higher order.
        vec![Comparison { cause: BiasCause::Step, from, to, multiple: 2.0, same_noise: true }]
    }

    fn refinement(&self, design: &PlantDesign, cause: BiasCause) -> Option<Refinement> {
        match cause {
            BiasCause::Step => design.step,
            // What the sketches miss is of higher order in the window's length.
            BiasCause::Sketches if design.window_shrinks() => Some(Refinement::new(1.0, true)),
            BiasCause::Sketches if design.asked.sketches.is_none() => {
                Some(Refinement::new(1.0, true).at_most(2.0))
            }
            _ => None,
        }
    }

    fn refined(&self, design: &PlantDesign, cause: BiasCause, factor: f64) -> PlantDesign {
        if cause == BiasCause::Sketches && !design.window_shrinks() {
            let mut richer = design.clone();
            richer.experiment.sketches = design.experiment.sketches.map(|count| 2 * count + 1);
            return richer;
        }
        let mut finer = PlantDesign { is_refined: true, ..design.clone() };
        let Experiment { dt, window_length, .. } = &mut finer.experiment;
        *dt = dt.map(|dt| dt / factor);
        if design.window_shrinks() {
            *window_length = window_length.map(|length| length / factor);
        }
        finer
    }

    fn varied(
        &self,
        design: &PlantDesign,
        variation: Variation,
        weight: &Array2<f64>,
    ) -> Result<Option<PlantDesign>> {
        let (user, mut asked) = (&self.problem.experiment, design.asked.clone());
        match variation {
            Variation::OtherDesign if self.may_choose_design() => {
                asked.common_noise = Some(!design.is_common());
            }
            Variation::WeightedUnits if user.x0.is_none() && user.state_scale.is_none() => {
                asked.state_scale = self.design(&asked)?.state_scale_for(weight);
            }
            // Common noise hardly depends on the sizes of its starts, nor pairs on their window.
            Variation::Inputs(factor)
                if !design.is_common() && user.probe.is_none() && user.input_scale.is_none() =>
            {
                let sizes = design.experiment.input_scale.iter().flatten();
                asked.input_scale = Some(sizes.map(|size| size * factor).collect());
            }
            Variation::Window(factor)
                if design.step.is_some()
                    && !(design.is_common() && design.window_shrinks())
                    && user.window_length.is_none()
                    && user.dt.is_none() =>
            {
                asked.window_length = design.experiment.window_length.map(|length| length * factor);
            }
            _ => return Ok(None),
        }
        self.resolve(asked).map(Some)
    }
}
