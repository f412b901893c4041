//! How fast a loop moves, and the steps that follow it.
//!
//! A step must resolve the noise, and each mode that has not yet died away. So steps lengthen with
//! time, and a stiff loop takes only a few more of them than a mild one.

use super::definition::{ClosedLoop, Control};
use super::grid::{Grid, SECTIONS, Span};

/// The steps in the time constant of the fastest motion, before any refinement.
pub const RESOLUTION: f64 = 32.0;
/// The noise counts this many times its rate: while peaks come, which converge slowly, and later.
const NOISE_WEIGHTS: [f64; 2] = [8.0, 2.0];
/// A mode has died once it has fallen this many factors e behind the slowest.
const LIFETIME: f64 = 12.0;
/// The least and the most time constants that a horizon is taken to hold.
const SPANNED: [f64; 2] = [16.0, 8192.0];
/// The steps between observations, which cost more than a step.
const STRIDE: u64 = 4;

/// Absurd counts stop here, clear of overflow. No such grid is run.
const MOST_BLOCKS: u64 = 1 << 48;

/// The rates at which noise makes E|x|² grow.
#[derive(Debug, Clone, Copy)]
pub struct NoiseRates {
    /// In the direction where that is fastest.
    pub whole: f64,
    /// As far as it must be followed once the fast modes have died.
    pub lasting: f64,
}

/// The rates of a loop.
pub struct Pace {
    control: Control,
    /// Each mode's speed |λ|, and the time at which it has died.
    modes: Vec<(f64, f64)>,
    /// How many times as fine the scheme's steps must be as the modes' observations.
    fineness: f64,
    /// The rate that every step must resolve.
    steady_rate: f64,
    noise: NoiseRates,
    modes_die: bool,
    /// The time in which the slowest mode or the noise changes the state.
    slow_time: f64,
    /// Limits act at observations, so every step then needs one.
    is_limited: bool,
    dt: Option<f64>,
}

impl Pace {
    /// `poles` are those of every linear, continuous regime that the loop passes through.
    /// A given `dt` is the step throughout, or is shortened to fit.
    pub fn new(
        closed: &ClosedLoop,
        poles: &[[f64; 2]],
        noise: NoiseRates,
        dt: Option<f64>,
    ) -> Self {
        let slowest = poles.iter().map(|pole| pole[0]).fold(f64::NEG_INFINITY, f64::max);
        // Decisions, limits and additive noise stir the fast modes anew, and Euler's steps would.
        let modes_die = closed.control == Control::Continuous
            && closed.limits.is_none()
            && closed.plant.g().iter().all(|&entry| entry == 0.0)
            && closed.scheme.definition().takes_stiff_steps;
        let is_limited = closed.limits.is_some() && closed.control == Control::Continuous;
        let fineness = if closed.scheme.order() == 1 { 16.0 } else { 1.0 };
        let mode = |&[real, imaginary]: &[f64; 2]| {
            let lifetime = if modes_die { LIFETIME / (slowest - real) } else { f64::INFINITY };
            (libm::hypot(real, imaginary), lifetime)
        };
        Self {
            control: closed.control,
            modes: poles.iter().map(mode).collect(),
            fineness,
            steady_rate: (NOISE_WEIGHTS[1] * noise.lasting).max(closed.discount_rate),
            noise,
            modes_die,
            slow_time: 1.0 / slowest.abs().max(noise.lasting),
            is_limited,
            dt,
        }
    }

    /// The longest horizon that is worth choosing: about a million steps.
    pub fn longest_horizon(&self) -> f64 {
        const STEPS: f64 = (1 << 20) as f64;
        let by_decisions = self.control.period().map_or(f64::INFINITY, |period| STEPS * period);
        let by_steps = STEPS * self.dt.unwrap_or(1.0 / (RESOLUTION * self.steady_rate));
        if self.control == Control::Discrete { STEPS } else { by_decisions.min(by_steps) }
    }

    /// A grid up to `horizon`, or up to the first decision from then on.
    pub fn grid(&self, horizon: f64, resolution: f64) -> Grid {
        let [least, most] = SPANNED.map(|spanned| spanned / horizon);
        // A mode need only be followed for as long as it lives.
        let speed = |&(speed, lifetime): &(f64, f64), fineness: f64| {
            (fineness * speed).min(most * (horizon / lifetime).max(1.0))
        };
        // Peaks come early if modes die, and otherwise at any time.
        let peaks_end = if self.modes_die { horizon / 8.0 } else { f64::INFINITY };
        let rate_at = |time: f64, fineness: f64| {
            let living = self.modes.iter().filter(|(_, lifetime)| *lifetime > time);
            let fastest = living.map(|mode| speed(mode, fineness)).fold(0.0, f64::max);
            // In a stable loop, noise is at most twice as fast as the modes that it acts on.
            let noise = self.noise.whole.min(2.0 * fastest).max(self.noise.lasting);
            let for_peaks = if time < peaks_end { NOISE_WEIGHTS[0] * noise } else { 0.0 };
            fastest.max(for_peaks).max(self.steady_rate)
        };
        let needed_at = |time: f64| {
            power_of_two_below(1.0 / (resolution * rate_at(time, self.fineness).max(least)))
        };
        let step_at = |time: f64| self.dt.unwrap_or_else(|| needed_at(time));
        let is_outrun = |mode| speed(mode, self.fineness) < self.fineness * mode.0;
        let is_coarse = self.dt.is_none() && self.modes.iter().any(is_outrun);
        if let Some(period) = self.control.period() {
            let span = self.sampled_span(step_at(0.0), whole_count(horizon / period));
            return Grid { spans: vec![span], is_coarse };
        }
        let (mut spans, mut time) = (Vec::new(), 0.0);
        // Steps that are finer than needed call for few more observations.
        let surplus = match self.dt {
            Some(dt) => 1.0 / (resolution * rate_at(0.0, 1.0).max(least / 4.0) * dt),
            None => rate_at(0.0, self.fineness).max(least) / rate_at(0.0, 1.0).max(least),
        };
        let stride = if self.is_limited { 1 } else { STRIDE * surplus.clamp(1.0, 8.0) as u64 };
        let span = |dt, blocks| Span { dt, stride, strides: 2, blocks };
        loop {
            let dt = step_at(time);
            let block = span(dt, 1).block_length();
            let deaths = self.modes.iter().map(|&(_, lifetime)| lifetime).chain([peaks_end]);
            let end = deaths
                .filter(|&death| death < horizon && step_at(death) > dt)
                .fold(horizon, f64::min);
            if end + 4.0 * block >= horizon || end / block > MOST_BLOCKS as f64 {
                let blocks = whole_count((horizon - time) / block);
                spans.push(span(dt * ((horizon - time) / (block * blocks as f64)), blocks));
                return Grid { spans, is_coarse };
            }
            let blocks = ((end - time) / block) as u64 + 1;
            spans.push(span(dt, blocks));
            time += block * blocks as f64;
        }
    }

    /// About `steps` equal steps that suit the loop once its fast modes have died, and which span
    /// many of its slowest time constants.
    pub fn steady_grid(&self, steps: f64) -> Grid {
        const MOST_STEPS: f64 = (1 << 18) as f64;
        let living = self.modes.iter().filter(|(_, lifetime)| *lifetime >= 4.0 * self.slow_time);
        let fastest = living.map(|&(speed, _)| self.fineness * speed).fold(0.0, f64::max);
        let rate = fastest.min(SPANNED[1] / (64.0 * self.slow_time)).max(self.steady_rate);
        let dt = power_of_two_below(1.0 / (RESOLUTION * if rate > 0.0 { rate } else { 1.0 }));
        let span = match self.control {
            Control::Continuous => Span { dt, stride: 32, strides: 2, blocks: 1 },
            _ => self.sampled_span(dt, 1),
        };
        let settling = match self.control {
            Control::Discrete => 0.0,
            _ => (64.0 * self.slow_time / span.dt).min(MOST_STEPS),
        };
        let blocks = whole_count(steps.max(settling) / span.block_steps() as f64);
        let blocks = blocks.next_multiple_of(SECTIONS);
        Grid { spans: vec![Span { blocks, ..span }], is_coarse: false }
    }

    /// Blocks from one decision to the next, in steps of at most `dt`.
    fn sampled_span(&self, dt: f64, blocks: u64) -> Span {
        let Control::Held(period) = self.control else {
            return Span { dt: 1.0, stride: 1, strides: 1, blocks };
        };
        let stride = if period / dt > STRIDE as f64 { STRIDE } else { 1 };
        let strides = 2 * whole_count(period / (dt * 2.0 * stride as f64));
        Span { dt: period / (stride * strides) as f64, stride, strides, blocks }
    }
}

/// `ratio` rounded up, unless it is whole but for round-off.
fn whole_count(ratio: f64) -> u64 {
    ((ratio * (1.0 - 1e-12)).ceil() as u64).clamp(1, MOST_BLOCKS)
}

fn power_of_two_below(x: f64) -> f64 {
    // The margin keeps a rate that is a power of two from depending on its last bits.
    libm::exp2(libm::floor(libm::log2(x) + 1e-6))
}
