//! Runs the batches of a design on a user's simulator.

mod common_noise;
mod independent;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use slqmc_features::transitions::Accumulator;
use slqmc_features::{BatchPlan, Sums};
use slqmc_model::Invalid;

use super::design::BlackBoxDesign;
use super::draws::{Draw, Draws};
use super::fault::Result;
use super::pilots::{Noise, Survey};
use crate::halt::{Halt, check_range};

/// A design on a user's simulator, made ready to run.
pub struct BlackBoxPaths<'a> {
    survey: &'a Survey<'a>,
    design: &'a BlackBoxDesign,
    plan: BatchPlan,
    draws: Draws,
}

impl<'a> BlackBoxPaths<'a> {
    /// `plan` is the design's, with the paths wanted.
    pub fn new(survey: &'a Survey<'a>, design: &'a BlackBoxDesign, plan: BatchPlan) -> Self {
        let (seed, channels) = (survey.black_box.seed, survey.black_box.noises.unwrap_or(0));
        let steps = design.window.steps();
        let draws = Draws::new(survey.sampler(), seed, plan.batch_paths, channels, steps);
        Self { survey, design, plan, draws }
    }

    /// Adds these batches to `sums`, on the current rayon pool.
    ///
    /// After an error `sums` holds an unknown part of them, and is of no further use.
    pub fn run(&self, batches: Range<u64>, sums: &mut Sums) -> Result<()> {
        let Self { survey, design, ref plan, ref draws } = *self;
        let sums = Mutex::new(sums);
        let lock = || sums.lock().unwrap_or_else(PoisonError::into_inner);
        let run = |accumulator: &mut Option<Accumulator>, number| {
            let batch = plan.batch(number);
            if batch.paths == 0 {
                return Ok(());
            }
            let draws = draws.of(batch);
            let Some(accumulator) = accumulator else {
                let row = independent::row(survey, design, plan, batch, &draws)?;
                check_range(&row).map_err(too_large)?;
                lock().cells[batch.cell].add(batch, &row);
                return Ok(());
            };
            accumulator.clear();
            let design = dithered(design, plan, &draws[0]);
            common_noise::accumulate(survey, &design, plan, &draws, accumulator)?;
            let (group, pooled) = accumulator.sums();
            check_range(group).and(check_range(pooled)).map_err(too_large)?;
            let mut sums = lock();
            sums.cells[batch.cell].add(batch, group);
            sums.pooled.add(batch, pooled);
            Ok(())
        };
        // Noise that no seed repeats comes from a state that the simulator keeps. Calls in a fixed
        // order leave the result the same on any number of threads.
        if survey.noise() == Noise::Unrepeatable {
            return batches.into_iter().try_for_each(|number| run(&mut None, number));
        }
        batches.into_par_iter().try_for_each_init(|| Accumulator::new(plan), run)
    }
}

/// Each batch has starts of its own size, so that its round-off is independent of the others'.
fn dithered(design: &BlackBoxDesign, plan: &BatchPlan, draw: &Draw) -> BlackBoxDesign {
    let uniform = f64::from(draw.seed as u32) / f64::from(u32::MAX);
    let factor = if plan.random { 1.0 - uniform / 4.0 } else { 1.0 };
    BlackBoxDesign { starts: &design.starts * factor, ..design.clone() }
}

fn too_large(_: Halt) -> Invalid {
    Invalid::new(
        "step",
        "returned states so large that their squares overflow; check it, or its units",
    )
}
