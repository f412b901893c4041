//! A user's simulator as a source of paths.

use std::time::Instant;

use ndarray::Array2;
use slqmc_features::{CommonNoise, Shard};
use slqmc_sim::Sampler;
use slqmc_sim::black_box::{BlackBoxDesign, BlackBoxPaths, Survey, Window};

use crate::error::Result;
use crate::memory::{self, needs};
use crate::simulate::Pause;
use crate::statistics::Statistics;
use crate::tolerance::source::{BiasCause, Comparison, Effort, PathSource, Refinement, Variation};

pub(super) struct UserSimulator<'a> {
    pub survey: &'a Survey<'a>,
    pub asked_paths: Option<u64>,
    pub tolerance: f64,
}

impl PathSource for UserSimulator<'_> {
    type Design = BlackBoxDesign;

    fn start(&self, design: &BlackBoxDesign) -> Result<(Statistics, Effort)> {
        let plan = self.survey.plan(design)?;
        let workers = rayon::current_num_threads() as f64 * self.survey.batch_bytes(&plan);
        memory::check(
            "learning",
            4.0 * needs::statistics(&plan) + needs::learning(&plan) + workers,
        )?;
        // A guess at two steps of an interpreter's arrays, one from each side.
        let mut effort = Effort::of(&plan, 2e3 + 100.0 * (plan.states + plan.inputs) as f64);
        effort.sobol = self.survey.sampler() == Sampler::Sobol;
        effort.asked_paths = self.asked_paths;
        if plan.random {
            // Pairs need few paths, but a generator's calls hold only one group's.
            let in_group = match (self.survey.common_noise, self.survey.is_paired()) {
                (true, true) if effort.sobol => 16,
                (true, true) => 64,
                _ => 128,
            };
            effort.first_paths = effort.round_paths.min(in_group * effort.groups);
        }
        let settings = serde_json::json!(self.survey.experiment(design, &plan));
        let settings = settings.as_object().cloned().unwrap_or_default();
        Ok((
            Statistics::new(slqmc_features::Statistics::empty(plan, settings, Shard::WHOLE)),
            effort,
        ))
    }

    fn extend(
        &self,
        design: &BlackBoxDesign,
        statistics: &mut Statistics,
        paths: u64,
        deadline: Option<Instant>,
    ) -> Result<Pause> {
        let inner = &mut statistics.inner;
        inner.extend_to(paths);
        let run = BlackBoxPaths::new(self.survey, design, inner.plan.clone());
        let (mut done, total) = (inner.coverage.done(), inner.plan.batches());
        while done < total {
            let end = total.min(done + 16 * rayon::current_num_threads() as u64);
            run.run(done..end, &mut inner.sums)?;
            done = end;
            inner.coverage.set(Shard::WHOLE, done);
            if done < total && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(Pause::Deadline);
            }
        }
        Ok(Pause::Finished)
    }

    /// Where noise can be kept, the step and the starts are halved, and twice the change bounds the
    /// bias at any order. Elsewhere they grow, until the change stands out from the noise.
    fn comparisons(&self, design: &BlackBoxDesign) -> Vec<Comparison<BlackBoxDesign>> {
        // These runs need no standard errors, and fewer groups make fewer calls.
        let is_brief =
            self.survey.common_noise && !design.is_dithered && !self.survey.is_noise_free();
        let brief = is_brief.then(|| BlackBoxDesign { groups: 2, ..design.clone() });
        let scaled = |cause, factor: f64, multiple, same_noise: bool| Comparison {
            cause,
            from: brief.clone().filter(|_| same_noise),
            to: self.refined(brief.as_ref().unwrap_or(design), cause, 1.0 / factor),
            multiple,
            same_noise,
        };
        let step = match design.window {
            Window::Discrete => None,
            Window::OneStep if self.survey.is_paired() => {
                Some(scaled(BiasCause::Step, 0.5, 2.0, true))
            }
            Window::OneStep => Some(scaled(BiasCause::Step, 8.0, 1.0 / 7.0, false)),
            // For moments that grow at a rate λ, up to twice the plant's, Simpson's error is
            // (λ·dt)²/60 of the trapezoid's. Twice that allows for a rate that is known roughly.
            Window::TwoSteps | Window::TwoStepsByEnds => Some(Comparison {
                cause: BiasCause::Step,
                from: None,
                to: BlackBoxDesign { window: Window::TwoStepsByEnds, ..design.clone() },
                multiple: ((2.0 * self.survey.rate() * design.dt).powi(2) / 30.0).min(1.0),
                same_noise: self.survey.repeats_noise(),
            }),
        };
        // Starts that were halved exactly would often be rounded alike, and so hide their round-off.
        let starts = match self.survey.has_free_starts() {
            true => scaled(BiasCause::Starts, 0.437, 2.0, true),
            false => scaled(BiasCause::Starts, 3.0, 1.0 / 4.0, false),
        };
        step.into_iter().chain([starts]).collect()
    }

    fn refinement(&self, design: &BlackBoxDesign, cause: BiasCause) -> Option<Refinement> {
        // Round-off that is any larger may swallow a small move whole, where no run could show it.
        let most = (8.0 * self.tolerance).min(0.05) / self.survey.round_off(design);
        match cause {
            BiasCause::Step => (design.window == Window::OneStep)
                .then(|| Refinement::new(1.0, self.survey.is_paired()).at_most(most)),
            BiasCause::Starts => {
                Some(Refinement::new(2.0, self.survey.has_free_starts()).at_most(most))
            }
            BiasCause::Sketches => (design.sketches < CommonNoise::MAX_SKETCHES / 2)
                .then(|| Refinement::new(1.0, true).at_most(2.0)),
        }
    }

    fn refined(&self, design: &BlackBoxDesign, cause: BiasCause, factor: f64) -> BlackBoxDesign {
        let mut refined = design.clone();
        match cause {
            BiasCause::Step => refined.dt /= factor,
            BiasCause::Starts => refined.starts /= factor,
            BiasCause::Sketches => refined.sketches = 2 * design.sketches + 1,
        }
        refined
    }

    fn varied(
        &self,
        design: &BlackBoxDesign,
        variation: Variation,
        weight: &Array2<f64>,
    ) -> Result<Option<BlackBoxDesign>> {
        let states = weight.nrows();
        Ok(match variation {
            Variation::WeightedUnits => Some(self.survey.in_units(design, Some(weight))?),
            Variation::Inputs(factor) if !self.survey.common_noise => {
                let mut varied = design.clone();
                varied.starts.iter_mut().skip(states).for_each(|size| *size *= factor);
                Some(varied)
            }
            Variation::Window(factor) if design.window == Window::OneStep && factor > 1.0 => {
                Some(BlackBoxDesign { dt: design.dt * factor, ..design.clone() })
            }
            _ => None,
        })
    }
}
