//! What a plot of a loop needs.

use ndarray::Array2;
use serde::Serialize;
use slqmc_sim::closed_loop::{ClosedLoop, RESOLUTION, Tally};

use super::planner::Planner;
use crate::{Cost, Options, Result};

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];
const TIMES: u32 = 120;
const MOST_PATHS: u64 = 1024;
const MOST_STATES: usize = 24;
const MOST_INPUTS: usize = 12;

/// The loop over time, and the distribution of its cost. A value that overflowed is infinite.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Charts {
    /// Under the gain.
    pub closed_loop: Bands,
    /// With no input.
    pub open_loop: Bands,
    /// 199 even levels, each with the cost's quantile.
    pub cost_distribution: Vec<[f64; 2]>,
}

/// The 5, 25, 50, 75 and 95% quantiles of each signal over time, from up to 1,024 paths.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bands {
    /// The times.
    pub time: Vec<f64>,
    /// By state, then by time. At most the first 24 states.
    pub states: Vec<Vec<[f64; 5]>>,
    /// By input, then by time. At most the first 12 inputs.
    pub inputs: Vec<Vec<[f64; 5]>>,
}

impl Charts {
    pub(super) fn new(
        planner: &Planner,
        (cost, costs): (&Cost, &Tally),
        (duration, paths): (f64, u64),
        options: &Options,
    ) -> Result<Self> {
        let (inputs, gain) = (cost.r().nrows(), Array2::zeros(planner.closed.gain.dim()));
        let open = ClosedLoop { gain, limits: None, ..planner.closed.clone() };
        let open = Planner::new(&open, cost, (None, None), options)?;
        let levels = (1..200).map(|k| f64::from(k) / 200.0);
        Ok(Self {
            closed_loop: Bands::new(planner, inputs, (duration, paths), options)?,
            open_loop: Bands::new(&open, inputs, (duration, paths), options)?,
            cost_distribution: levels.map(|level| [level, costs.quantile(level)]).collect(),
        })
    }
}

impl Bands {
    fn new(
        planner: &Planner,
        inputs: usize,
        (duration, paths): (f64, u64),
        options: &Options,
    ) -> Result<Self> {
        let n = planner.closed.plant.states();
        let states = n.min(MOST_STATES);
        let signals: Vec<usize> = (0..states).chain(n..n + inputs.min(MOST_INPUTS)).collect();
        let simulator = planner.simulator(duration, RESOLUTION)?;
        let stop = || options.stop_requested();
        let mut trace = simulator.trace(paths.min(MOST_PATHS), &signals, TIMES, &stop)?;
        let mut band = |signal: usize| -> Vec<[f64; 5]> {
            trace.values.iter_mut().map(|at_one_time| quantiles(&mut at_one_time[signal])).collect()
        };
        let mut bands: Vec<_> = (0..signals.len()).map(&mut band).collect();
        Ok(Self { time: trace.times, inputs: bands.split_off(states), states: bands })
    }
}

fn quantiles(values: &mut [f64]) -> [f64; 5] {
    values.sort_unstable_by(f64::total_cmp);
    LEVELS.map(|level| values[(level * values.len() as f64) as usize])
}
