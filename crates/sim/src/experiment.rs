//! The `[experiment]` table: what the user asks of the simulator.

use serde::{Deserialize, Serialize};

use crate::scheme::Scheme;

/// Where the Brownian increments come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sampler {
    /// Pseudo-random normals.
    Random,
    /// Scrambled Sobol points with a Brownian bridge.
    Sobol,
}

/// The law of a Brownian increment over one step, in units of √dt.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Increments {
    /// Standard normal.
    Normal,
    /// 0 and ±√3, with probabilities 2/3, 1/6 and 1/6. They are quicker to draw, and leave the
    /// first and second moments of the paths as they are.
    ThreePoint,
}

/// Declares each optional key once: as a field, and as a builder method of the same name.
macro_rules! experiment_keys {
    ($($(#[$doc:meta])* $key:ident: $type:ty,)*) => {
        /// What to simulate. The simulator chooses whatever is left out, and keeps the rest.
        ///
        /// Each field is a key of a problem file's `[experiment]` table.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Experiment {
            $(
                $(#[$doc])*
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $key: Option<$type>,
            )*
        }

        impl Experiment {
            $(
                $(#[$doc])*
                #[must_use]
                pub fn $key(mut self, $key: $type) -> Self {
                    self.$key = Some($key);
                    self
                }
            )*
        }
    };
}

experiment_keys! {
    /// The start of every episode. Left out, each episode draws its own.
    x0: Vec<f64>,
    /// The number of episodes. An episode is one start and one probe signal.
    episodes: u64,
    /// The windows in each episode. Each gives one row of the statistics.
    windows: u64,
    /// The duration of a window.
    window_length: f64,
    /// The time step. It is shortened where it does not divide the window.
    dt: f64,
    /// The paths in each episode. An antithetic pair counts as two.
    paths: u64,
    /// How a path advances by one step.
    scheme: Scheme,
    /// Whether paths come in pairs with opposite increments.
    antithetic: bool,
    /// Where the Brownian increments come from.
    sampler: Sampler,
    /// The law of the Brownian increments.
    increments: Increments,
    /// The seed of all random streams.
    seed: u64,
    /// The m rows of F in u = Fx + probe(t). It need not stabilise.
    feedback: Vec<Vec<f64>>,
    /// For each input, the terms [a, ω, φ] of Σ a·sin(ωt + φ). Left out, each episode draws its own.
    probe: Vec<Vec<[f64; 3]>>,
    /// The standard deviation of each state in a drawn start.
    state_scale: Vec<f64>,
    /// The root mean square of each input in a drawn probe.
    input_scale: Vec<f64>,
    /// The sines in each drawn probe; 0 draws a constant.
    probe_terms: u64,
    /// The highest angular frequency in a drawn probe.
    probe_bandwidth: f64,
    /// The independent groups of paths in each episode, from which standard errors come.
    groups: u64,
    /// Whether all episodes share their Brownian paths, so that Θ can be kept in factored form.
    common_noise: bool,
    /// Under common noise, the sketches from which Θ's factors come. They bound their number.
    sketches: u64,
}

/// The keys that are set, of those that shape the paper's design and mean nothing under common noise.
pub fn keys_of_independent_noise(experiment: &Experiment) -> Vec<&'static str> {
    let keys = [
        ("x0", experiment.x0.is_some()),
        ("episodes", experiment.episodes.is_some()),
        ("windows", experiment.windows.is_some()),
        ("feedback", experiment.feedback.is_some()),
        ("probe", experiment.probe.is_some()),
        ("probe_terms", experiment.probe_terms.is_some()),
        ("probe_bandwidth", experiment.probe_bandwidth.is_some()),
    ];
    keys.into_iter().filter_map(|(key, is_set)| is_set.then_some(key)).collect()
}
