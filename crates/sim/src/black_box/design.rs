//! The choices that decide a simulator's paths.

use ndarray::{Array1, Array2};
use slqmc_features::{BatchPlan, CommonNoise};
use slqmc_model::packing::packed_len;
use slqmc_model::{Invalid, Time};

use super::fault::Result;
use super::pilots::{Noise, Survey};
use crate::design::{default_groups, power_of_two};
use crate::experiment::{Experiment, Sampler};
use crate::scheme::Scheme;

/// The steps of an episode's one window, and the rule for its integrals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Window {
    /// One step of discrete time, which has no integral.
    Discrete,
    /// One step under the trapezoid rule, for a step that can be made as short as need be.
    OneStep,
    /// Two steps under Simpson's rule, for a step that is given.
    TwoSteps,
    /// The same under the trapezoid rule of their ends, which shows the error of Simpson's.
    TwoStepsByEnds,
}

impl Window {
    /// The weight of each node in the integrals, in steps.
    pub(super) fn weights(self) -> &'static [f64] {
        match self {
            Self::Discrete => &[1.0, 0.0],
            Self::OneStep => &[0.5, 0.5],
            Self::TwoSteps => &[1.0 / 3.0, 4.0 / 3.0, 1.0 / 3.0],
            Self::TwoStepsByEnds => &[1.0, 0.0, 1.0],
        }
    }

    pub(super) fn steps(self) -> usize {
        self.weights().len() - 1
    }
}

/// An experiment on a user's simulator, but for its number of paths.
#[derive(Debug, Clone, PartialEq)]
pub struct BlackBoxDesign {
    /// The step that the simulator is asked to take.
    pub dt: f64,
    /// What each episode spans.
    pub window: Window,
    /// How far from the operating point each state and input starts.
    pub starts: Array1<f64>,
    /// Under common noise, the units in which changes are summed.
    pub units: Array1<f64>,
    /// Under common noise, the number of sketches.
    pub sketches: usize,
    /// The independent groups in each episode.
    pub groups: usize,
    /// Whether round-off matters. Even a noise-free plant then gets many paths, whose starts differ
    /// a little, so that round-off averages out and shows in the standard errors.
    pub is_dithered: bool,
}

impl BlackBoxDesign {
    /// The time that one step counts for.
    pub(super) fn step_length(&self) -> f64 {
        if self.window == Window::Discrete { 1.0 } else { self.dt }
    }
}

impl Survey<'_> {
    /// Whether the noise's share of the error stays the same as the step shrinks.
    pub fn is_paired(&self) -> bool {
        matches!(self.noise(), Noise::None | Noise::Increments | Noise::Scalable)
    }

    /// Whether two experiments with one seed have the same noise.
    pub fn repeats_noise(&self) -> bool {
        self.common_noise || self.is_paired()
    }

    /// Whether all paths are alike.
    pub fn is_noise_free(&self) -> bool {
        self.noise() == Noise::None
    }

    /// Whether smaller starts cost no paths. In the paper's design, additive noise drowns them.
    pub fn has_free_starts(&self) -> bool {
        self.common_noise || (self.is_paired() && !self.is_additive())
    }

    /// The worst round-off in one move of `design`, as a share of that state's usual move.
    pub fn round_off(&self, design: &BlackBoxDesign) -> f64 {
        self.round_off_time(&design.starts, &design.units) / design.step_length()
    }

    /// A design that is likely to leave little of `tolerance` to bias.
    pub fn first_design(&self, tolerance: f64) -> Result<BlackBoxDesign> {
        let (black_box, units) = (self.black_box, self.units(None)?);
        let starts = if self.common_noise { self.sizes.clone() } else { units.clone() };
        // The step is taken to be of order 1. A short one costs paths, or else only round-off.
        let rounding = self.round_off_time(&starts, &units);
        let reach = match self.is_paired() {
            true => (tolerance / 64.0).min(1.0 / 256.0),
            false => (tolerance / 4.0).max(1.0 / 256.0),
        };
        let reach = reach.max((rounding * self.rate()).sqrt() / 2.0).min(1.0 / 32.0);
        let (dt, window) = match (black_box.time, black_box.fixed_dt) {
            (Time::Discrete, dt) => (dt.unwrap_or(1.0), Window::Discrete),
            (_, Some(dt)) => (dt, Window::TwoSteps),
            (_, None) => (power_of_two(reach / self.rate()), Window::OneStep),
        };
        let (n, k) = (black_box.states, starts.len());
        let noises = match self.noise() {
            Noise::None => 0,
            Noise::Increments => black_box.noises.unwrap_or(0),
            _ => k,
        };
        let reach = if window == Window::TwoSteps { 2.0 * dt * self.rate() } else { 0.0 };
        let sketches = CommonNoise::sketches_for(n, k - n, noises, reach);
        let groups =
            if self.common_noise { 32 } else { default_groups(paper_episodes(k) as u64) as usize };
        let mut design =
            BlackBoxDesign { dt, window, starts, units, sketches, groups, is_dithered: false };
        // Refining the design may multiply its round-off many times.
        design.is_dithered = self.common_noise && self.round_off(&design) > tolerance / 1024.0;
        Ok(design)
    }

    /// `design` in balanced units, or in those in which each state adds as much to x'Wx.
    pub fn in_units(
        &self,
        design: &BlackBoxDesign,
        weight: Option<&Array2<f64>>,
    ) -> Result<BlackBoxDesign> {
        let units = self.units(weight)?;
        // The paper's design has all variables move at once, so its starts must be in proportion.
        let starts = if self.common_noise { design.starts.clone() } else { units.clone() };
        Ok(BlackBoxDesign { units, starts, ..design.clone() })
    }

    /// The sizes of `design`, with one path.
    pub fn plan(&self, design: &BlackBoxDesign) -> std::result::Result<BatchPlan, Invalid> {
        /// Running sums, of 24 bytes each.
        const MOST_SUMS: f64 = (1u64 << 27) as f64;
        let (n, k, additive) = (self.black_box.states, design.starts.len(), self.is_additive());
        let fits = ((1 << 20) / (n * k)).next_power_of_two().max(64);
        let (episodes, batch_paths) = match (self.common_noise, self.noise()) {
            (false, _) => (paper_episodes(k), 1024),
            (true, Noise::None) => (k, 1),
            (true, Noise::Increments) => (k + usize::from(additive), fits.min(256)),
            // A generator takes a call for each start, so its batches must be longer.
            (true, _) => (k + usize::from(additive), fits.min(4096)),
        };
        let plan = BatchPlan {
            states: n,
            inputs: k - n,
            episodes,
            windows: 1,
            window_steps: if design.window == Window::TwoSteps { 2 } else { 1 },
            window_length: design.window.steps() as f64 * design.step_length(),
            groups: design.groups,
            paths: 1,
            batch_paths,
            paired: self.is_paired() && !self.is_noise_free(),
            random: design.is_dithered || !self.is_noise_free(),
            additive,
            discrete: design.window == Window::Discrete,
            disturbances: 0,
            common: self
                .common_noise
                .then(|| CommonNoise { sketches: design.sketches, scales: design.units.to_vec() }),
        };
        if plan.running_sums() > MOST_SUMS {
            let reason = format!(
                "has {n} states and {} inputs, which make {:.1e} running sums, and the limit is \
                 {MOST_SUMS:.1e}. Noise that the seed or the increments repeat needs the fewest",
                plan.inputs,
                plan.running_sums()
            );
            return Err(Invalid::new("step", reason));
        }
        Ok(plan)
    }

    /// About the memory that one batch of `plan` takes while it runs.
    pub fn batch_bytes(&self, plan: &BatchPlan) -> f64 {
        let states = plan.batch_paths * plan.episodes_in_cell() * (plan.states + plan.inputs);
        64.0 * states as f64 + 8.0 * plan.pooled_len() as f64
    }

    /// Sobol points where the step takes its increments, unless the user chose.
    pub fn sampler(&self) -> Sampler {
        match self.noise() {
            Noise::Increments => self.black_box.asked.sampler.unwrap_or(Sampler::Sobol),
            _ => Sampler::Random,
        }
    }

    /// `design` and its `plan` as the keys of an experiment. The scheme names only the rule for
    /// the window's integrals, which with the starts lets the paper's design give the mean drift.
    pub fn experiment(&self, design: &BlackBoxDesign, plan: &BatchPlan) -> Experiment {
        let (states, inputs) = design.starts.view().split_at(ndarray::Axis(0), plan.states);
        Experiment::default()
            .common_noise(self.common_noise)
            .scheme(if plan.discrete { Scheme::Euler } else { Scheme::Weak2 })
            .feedback(vec![vec![0.0; plan.states]; plan.inputs])
            .probe_terms(0)
            .episodes(plan.episodes as u64)
            .windows(1)
            .window_length(plan.window_length)
            .dt(design.dt)
            .groups(plan.groups as u64)
            .antithetic(plan.paired)
            .sampler(self.sampler())
            .seed(self.black_box.seed)
            .state_scale(states.to_vec())
            .input_scale(inputs.to_vec())
    }
}

/// Several rows for each unknown of the paper's equations, for `k` states and inputs.
fn paper_episodes(k: usize) -> usize {
    packed_len(k) * if k <= 40 { 4 } else { 2 }
}
