//! The most bytes that each kind of work takes. The factors are measured, and err a little high.

use slqmc_features::BatchPlan;
use slqmc_model::Plant;

const NUMBER: f64 = 8.0;
/// One exact running sum.
const SUM: f64 = 24.0;
/// Tables, buffers and the like, whatever the sizes.
const BASE: f64 = 8e6;

/// To solve the Riccati equation of a known plant.
pub(crate) fn solving(plant: &Plant) -> f64 {
    let (n, noises) = (plant.states() as f64, plant.noises().len() as f64);
    let size = n + (plant.inputs() + plant.disturbances()) as f64;
    iterating(n, size) + NUMBER * 4.0 * noises * n * size
}

/// The iterates, their factorisations and a Krylov basis, for n states in z = (x, u) of this size.
fn iterating(n: f64, size: f64) -> f64 {
    BASE + NUMBER * (32.0 * size * size + (60.0 * n * n).min(16e6).max(20.0 * n * n))
}

/// To simulate on this many threads, and hold the statistics.
pub(crate) fn simulating(plant: &Plant, plan: &BatchPlan, threads: usize) -> f64 {
    let (n, size) = (plan.states as f64, (plan.states + plan.inputs) as f64);
    let steps = NUMBER * 12.0 * (1 + plant.noises().len()) as f64 * n * size;
    let (cell, pooled) = (plan.cell_len() as f64, plan.pooled_len() as f64);
    let paths = (plan.batch_paths * plan.episodes_in_cell()) as f64 * size;
    let worker = NUMBER * (cell + pooled + paths);
    // A batch that may have to be abandoned is summed apart.
    BASE + steps + statistics(plan) + SUM * pooled + threads as f64 * (worker + SUM * cell)
}

/// A last round of batches that is not whole is kept apart, in plain numbers.
pub(crate) fn statistics(plan: &BatchPlan) -> f64 {
    let settled = f64::from(plan.settled_batches() > 0);
    let apart = f64::from(plan.batches() > plan.settled_batches());
    let in_cells = plan.cells() as f64 * plan.cell_len() as f64;
    (SUM * settled + NUMBER * apart) * in_cells + SUM * (settled + apart) * plan.pooled_len() as f64
}

/// To learn from statistics that are in memory already.
pub(crate) fn learning(plan: &BatchPlan) -> f64 {
    let (n, size) = (plan.states as f64, (plan.states + plan.inputs) as f64);
    let numbers = match &plan.common {
        Some(common) => {
            plan.running_sums() + (3 * plan.groups + 4 * common.sketches) as f64 * size * size
        }
        None => 5.0 * (plan.episodes * plan.windows) as f64 * plan.layout().width() as f64,
    };
    iterating(n, size) + NUMBER * numbers
}

/// To simulate, and then to learn.
pub(crate) fn simulating_and_learning(plant: &Plant, plan: &BatchPlan, threads: usize) -> f64 {
    simulating(plant, plan, threads).max(statistics(plan) + learning(plan)).max(solving(plant))
}
