//! Chooses the horizon, the steps and the paths.
//!
//! Pilot paths and exact moments make these choices. No sampled figure comes from them.

use slqmc_sim::closed_loop::{
    ClosedLoop, Exponent, Grid, LoopSimulator, NoiseRates, Pace, RESOLUTION, Sample, Start,
};

use super::theory::{Value, growth_of_mean, noise_rates, poles_to_follow};
use crate::{Argument, Cost, Error, Options, Result};

/// The multiply-adds of a run whose paths were left open: about two seconds of one core.
const DEFAULT_WORK: f64 = 1e11;
const DEFAULT_PATHS: [f64; 2] = [256.0, 262_144.0];
const MOST_STEPS: f64 = 1e9;
const MOST_PATH_STEPS: f64 = 1e17;

pub(super) struct Planner<'a> {
    pub closed: &'a ClosedLoop,
    cost: &'a Cost,
    dt: Option<f64>,
    paths: Option<u64>,
    options: &'a Options,
    noise: NoiseRates,
    poles: Vec<[f64; 2]>,
    pub pace: Pace,
    /// Those of pilots and of exponents.
    pub side_steps: f64,
}

/// How far the mean of infinitely many paths lies from the exact cost.
#[derive(Clone, Copy)]
pub(super) struct Bias {
    pub of_steps: f64,
    pub of_horizon: f64,
}

impl<'a> Planner<'a> {
    pub(super) fn new(
        closed: &'a ClosedLoop,
        cost: &'a Cost,
        (dt, paths): (Option<f64>, Option<u64>),
        options: &'a Options,
    ) -> Result<Self> {
        let poles = poles_to_follow(closed, cost)?;
        let noise = noise_rates(closed, &poles)?;
        let pace = Pace::new(closed, &poles, noise, dt);
        Ok(Self { closed, cost, dt, paths, options, noise, poles, pace, side_steps: 0.0 })
    }

    /// The exponent near the origin, where limits do not act and additive noise is left out.
    /// It takes about this much `work`, in paths of at least so many `steps`.
    pub(super) fn exponent(&mut self, work: f64, steps: f64) -> Result<Exponent> {
        if !self.closed.has_multiplicative_noise() {
            let rate = growth_of_mean(self.closed, self.cost)?;
            return Ok(Exponent { rate, stderr: 0.0, diffusion: 0.0 });
        }
        let (plant, states) = (self.closed.plant.clone(), self.closed.plant.states());
        let linear = ClosedLoop {
            plant: plant.with_additive_noise(ndarray::Array2::zeros((states, 0)))?,
            limits: None,
            discount_rate: 0.0,
            start: Start::Drawn(vec![1.0; states]),
            scheme: crate::Scheme::Weak2,
            ..self.closed.clone()
        };
        let poles = match self.closed.limits {
            Some(_) => &poles_to_follow(&linear, self.cost)?,
            None => &self.poles,
        };
        let grid = Pace::new(&linear, poles, self.noise, None).steady_grid(steps);
        check_size(&grid, 1)?;
        let simulator = LoopSimulator::new(&linear, grid)?;
        let paths = ((work / simulator.path_work()) as u64).clamp(1, 1 << 15).next_multiple_of(32);
        self.side_steps += paths as f64 * simulator.grid().steps();
        Ok(simulator.exponent(paths, &|| self.options.stop_requested())?)
    }

    /// A horizon by which the cost has stopped growing, or by which the loop's growth is plain.
    /// Also whether it stops at all.
    pub(super) fn first_horizon(&mut self, margin: f64) -> Result<(f64, bool)> {
        /// The factors e by which the cost's rate is to fall: in the mean, and on most paths.
        const FALL: [f64; 2] = [16.0, 12.0];
        /// The standard deviations of ln|x| that "most paths" reach.
        const REACH: f64 = 2.5;
        let (closed, period) = (self.closed, self.closed.control.period());
        let Exponent { rate, diffusion, .. } = self.exponent(0.0, 1024.0)?;
        let (decay, spread) = (closed.discount_rate - 2.0 * rate, 2.0 * REACH * diffusion.sqrt());
        let mean_decay = period.map_or(margin, |step| -(-(margin * step).min(1.0)).ln_1p() / step);
        let by_mean = if margin > 0.0 { FALL[0] / mean_decay } else { f64::INFINITY };
        // The t at which decay·t − spread·√t = FALL.
        let by_paths = match decay {
            f64::INFINITY => by_mean,
            _ if diffusion == 0.0 && margin > 0.0 => 2.0 * by_mean,
            _ if decay > 0.0 => {
                (spread + (spread * spread + 4.0 * decay * FALL[1]).sqrt()).powi(2)
                    / (4.0 * decay * decay)
            }
            _ => f64::INFINITY,
        };
        let mut horizon = if closed.is_random() { by_mean.min(by_paths) } else { by_paths };
        let settles = horizon.is_finite();
        if !settles {
            let speeds = self.poles.iter().map(|pole| pole[0].hypot(pole[1]) / 8.0);
            let slowest = speeds.filter(|&speed| speed > 0.0).fold(f64::INFINITY, f64::min);
            let fallback = if slowest.is_finite() { slowest } else { 0.125 };
            let growth = (-decay).max(diffusion);
            horizon = FALL[1] / if growth > fallback / 64.0 { growth } else { fallback };
        } else if closed.averaged {
            horizon *= 2.0;
        } else if closed.discount_rate > 0.0 && !closed.plant.g().is_empty() {
            horizon = horizon.max(FALL[0] / closed.discount_rate);
        }
        let decisions = (closed.plant.states() + 1).max(16) as f64;
        let least = period.map_or(0.0, |period| period * if settles { decisions } else { 4.0 });
        Ok((horizon.min(self.pace.longest_horizon()).max(least), settles))
    }

    pub(super) fn simulator(&self, horizon: f64, resolution: f64) -> Result<LoopSimulator<'a>> {
        let grid = self.pace.grid(horizon, resolution);
        check_size(&grid, self.paths.unwrap_or(1))?;
        Ok(LoopSimulator::new(self.closed, grid)?)
    }

    pub(super) fn paths(&self, simulator: &LoopSimulator) -> u64 {
        let [least, most] = DEFAULT_PATHS;
        let affordable = (DEFAULT_WORK / simulator.path_work()).clamp(least, most) as u64;
        if self.closed.is_random() { self.paths.unwrap_or(1 << affordable.ilog2()) } else { 1 }
    }

    /// Lengthens the horizon, if it `may_grow`, until pilot paths have settled. Returns it, with
    /// the standard deviation of their costs.
    pub(super) fn pilot(&mut self, mut horizon: f64, may_grow: bool) -> Result<(f64, f64)> {
        const MOST_PILOTS: usize = 10;
        for pilot in 1.. {
            let (sample, paths) = self.pilot_paths(horizon)?;
            let is_short = (sample.unsettled - sample.escaped) * 50 > paths;
            let has_room = pilot < MOST_PILOTS && 1.5 * horizon <= self.pace.longest_horizon();
            if !(may_grow && is_short && has_room) {
                let deviation = sample.cost.stderr() * (paths as f64).sqrt();
                return Ok((horizon, if paths > 1 { deviation } else { 0.0 }));
            }
            horizon *= 1.5;
        }
        unreachable!("the pilots are counted")
    }

    /// Limits can slow a loop without bound. Doubles the horizon until the average cost has stopped
    /// growing, and returns it with whether that happened.
    pub(super) fn horizon_of_average(&mut self, mut horizon: f64) -> Result<(f64, bool)> {
        const MOST_DOUBLINGS: usize = 10;
        /// Rare escapes swell the error as much as the mean, so this growth counts whatever its error.
        const SURE_GROWTH: f64 = 1.5;
        const ESCAPE: f64 = 100.0;
        let mut before = self.pilot_paths(horizon)?.0.cost;
        for doublings in 0..MOST_DOUBLINGS {
            if 2.0 * horizon > self.pace.longest_horizon() {
                break;
            }
            horizon *= 2.0;
            let now = self.pilot_paths(horizon)?.0.cost;
            let (growth, size) = (now.mean() - before.mean(), before.mean().abs());
            if !growth.is_finite() || growth > ESCAPE * size {
                break;
            }
            if growth <= (2.0 * now.stderr().hypot(before.stderr())).min((SURE_GROWTH - 1.0) * size)
            {
                // A slow approach may be just below what so few paths can see.
                return Ok((if doublings == 0 { horizon } else { 2.0 * horizon }, true));
            }
            before = now;
        }
        Ok((horizon, false))
    }

    /// A few paths that are no part of the sample, and their number.
    fn pilot_paths(&mut self, horizon: f64) -> Result<(Sample, u64)> {
        let simulator = self.simulator(horizon, RESOLUTION)?;
        let all = self.paths(&simulator);
        let least = if self.closed.averaged && self.closed.limits.is_some() { 256 } else { 32 };
        let paths = if self.closed.is_random() { (all / 16).clamp(least, 512) } else { 1 };
        self.side_steps += paths as f64 * simulator.grid().steps();
        Ok((simulator.pilot(paths, &|| self.options.stop_requested())?, paths))
    }

    /// Halves the steps until their bias is well below the error of the mean. Returns the
    /// resolution, with the bias if it is known.
    pub(super) fn refine(
        &self,
        horizon: f64,
        value: &Value,
        (deviation, paths): (f64, u64),
    ) -> Result<(f64, Option<Bias>)> {
        const FINEST: f64 = 32.0 * RESOLUTION;
        let unlimited = ClosedLoop { limits: None, ..self.closed.clone() };
        let exact = value.cost(&unlimited);
        let wanted = (deviation / (paths as f64).sqrt() / 4.0).max(1e-9 * exact.abs());
        let (mut resolution, mut best) = (RESOLUTION, None::<(f64, Bias)>);
        loop {
            let simulator = LoopSimulator::new(&unlimited, self.pace.grid(horizon, resolution))?;
            let work = simulator.path_work() * paths as f64;
            if simulator.expectation_work() > work.max(DEFAULT_WORK) {
                break;
            }
            let expectation = simulator.expectation(&|| self.options.stop_requested())?;
            let beyond =
                value.beyond(&unlimited, simulator.grid().horizon(), &expectation.last_moments);
            let of_steps = expectation.cost + beyond - exact;
            if !of_steps.is_finite() && self.dt.is_none() && resolution < FINEST {
                resolution *= 2.0;
                continue;
            }
            // Where halving gains little, the steps are not the cause.
            let is_stuck = |last: Bias| (of_steps - last.of_steps).abs() < 0.1 * of_steps.abs();
            if !of_steps.is_finite() || best.is_some_and(|(_, last)| is_stuck(last)) {
                break;
            }
            best = Some((resolution, Bias { of_steps, of_horizon: -beyond }));
            if of_steps.abs() <= wanted || self.dt.is_some() || resolution >= FINEST {
                break;
            }
            resolution *= 2.0;
        }
        Ok(best.map_or((RESOLUTION, None), |(resolution, bias)| (resolution, Some(bias))))
    }
}

fn check_size(grid: &Grid, paths: u64) -> Result<()> {
    let (steps, horizon) = (grid.steps(), grid.horizon());
    if steps <= MOST_STEPS && steps * paths as f64 <= MOST_PATH_STEPS && horizon.is_normal() {
        return Ok(());
    }
    let fault = format!(
        "a horizon of {horizon:.1e} takes {steps:.1e} steps along each of {paths} paths, and the \
         limits are {MOST_STEPS:.0e} steps and {MOST_PATH_STEPS:.0e} path-steps"
    );
    let remedy = ["horizon", "dt", "paths"].map(Argument::named);
    Err(Error::bad_input(fault).with_remedy("give a shorter {}, a longer {} or fewer {}", remedy))
}
