//! From what the user asked for to a whole experiment: every key checked, every gap filled.

mod checks;
mod common_noise;
mod discrete;
mod scales;
mod timing;

use ndarray::Array2;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use slqmc_features::{BatchPlan, PathSettings, Shard, Statistics};
use slqmc_model::matrix::{is_zero, to_rows};
use slqmc_model::{Invalid, Plant, Time, with_disturbances_as_inputs};

pub(crate) use self::scales::{Scales, power_of_two};
use self::timing::Timing;
pub(crate) use self::timing::default_groups;
use crate::episode::{Probes, Starts};
use crate::experiment::{Experiment, Increments, Sampler};
use crate::plant_with_feedback::PlantWithFeedback;
use crate::random::{Randomness, STREAM_VERSION};
use crate::scheme::Scheme;

pub(crate) const DEFAULT_SEED: u64 = 1;

/// A checked experiment on one plant, with every choice made.
pub struct Design {
    /// The sizes.
    pub plan: BatchPlan,
    /// Every key as resolved. Asking for it again gives this same design.
    pub experiment: Experiment,
    /// How a path advances by one step.
    pub scheme: Scheme,
    /// What the user should know about the choices.
    pub warnings: Vec<String>,
    fingerprint: String,
    pub(crate) plant: PlantWithFeedback,
    /// `None` where it is zero.
    pub(crate) feedback: Option<Array2<f64>>,
    pub(crate) starts: Starts,
    pub(crate) probes: Probes,
    pub(crate) randomness: Randomness,
}

impl Design {
    /// Keeps whatever `asked` sets, and chooses the rest from the plant. A disturbance is probed as
    /// further inputs.
    pub fn new(plant: &Plant, asked: &Experiment) -> Result<Self, Invalid> {
        let (fingerprint, disturbances) = (fingerprint(plant), plant.disturbances());
        let (plant, discrete) =
            (&*with_disturbances_as_inputs(plant), plant.time() == Time::Discrete);
        checks::check_request(plant, asked)?;
        let common = common_noise::choose(plant, asked);
        let is_common = common.is_some();
        let (asked, mut warnings) = common.unwrap_or_else(|| (asked.clone(), Vec::new()));
        let asked = if discrete { discrete::settle(&asked, is_common)? } else { asked };
        let (asked, feedback) = (&asked, checks::feedback(plant, &asked)?);
        let with_feedback = PlantWithFeedback::new(plant, &feedback);
        let scheme = asked.scheme.unwrap_or(Scheme::Weak2);
        let sampler = asked.sampler.unwrap_or(Sampler::Random);
        let increments = asked.increments.unwrap_or(Increments::Normal);
        let antithetic = asked.antithetic.unwrap_or(true);
        let seed = asked.seed.unwrap_or(DEFAULT_SEED);

        let scales = Scales::new(&with_feedback, asked.state_scale.as_deref())?;
        let time = if is_common { common_noise::timing } else { Timing::new };
        // One discrete step is exact, however far it goes.
        let rate = if discrete && is_common { 0.0 } else { scales.rate };
        let timing = time(asked, &with_feedback, rate, scheme, antithetic)?;
        warnings.extend(timing.warning);
        let input_scale = asked.input_scale.clone().unwrap_or(scales.inputs);
        let common = is_common.then(|| {
            let starts = [&scales.states[..], &input_scale].concat();
            common_noise::plan(asked, &with_feedback, starts, timing.window_length * rate)
        });
        let (groups, batch_paths) = match is_common {
            true => (common_noise::groups(&with_feedback), common_noise::BATCH_PATHS),
            false => (default_groups(timing.episodes), batch_paths(plant.states())),
        };
        let starts = asked.x0.clone().map_or(Starts::Drawn(scales.states), Starts::Given);
        let probes = asked.probe.clone().map(Probes::Given).unwrap_or(Probes::Drawn {
            scale: input_scale,
            terms: timing.probe_terms as usize,
            bandwidth: timing.probe_bandwidth,
        });

        let mut plan = BatchPlan {
            states: plant.states(),
            inputs: plant.inputs(),
            episodes: timing.episodes as usize,
            windows: timing.windows as usize,
            window_steps: timing.window_steps,
            window_length: timing.window_length,
            groups: asked.groups.unwrap_or(groups) as usize,
            paths: 1,
            batch_paths,
            paired: antithetic,
            random: with_feedback.channels() > 0,
            additive: with_feedback.g.ncols() > 0,
            common,
            discrete,
            disturbances,
        };
        plan.paths = asked.paths.unwrap_or_else(|| {
            default_paths(&plan, path_step_flops(&plan, &with_feedback, scheme))
        });
        checks::check_sizes(&plan, sampler, &with_feedback)?;

        let mut experiment = Experiment::default()
            .episodes(timing.episodes)
            .windows(timing.windows)
            .window_length(timing.window_length)
            .dt(timing.dt)
            .paths(plan.paths)
            .groups(plan.groups as u64)
            .scheme(scheme)
            .antithetic(antithetic)
            .sampler(sampler)
            .seed(seed)
            .feedback(to_rows(&feedback));
        // Stored statistics and journals name no default here, and must go on matching.
        experiment.increments = Some(increments).filter(|&law| law != Increments::Normal);
        describe_signals(&mut experiment, &starts, &probes);
        if let Some(common) = &plan.common {
            experiment =
                common_noise::without_unused_keys(&experiment).sketches(common.sketches as u64);
        }
        Ok(Self {
            plan,
            experiment,
            warnings,
            fingerprint,
            plant: with_feedback,
            feedback: Some(feedback).filter(|feedback| !is_zero(feedback)),
            starts,
            probes,
            scheme,
            randomness: Randomness { sampler, increments, antithetic, seed },
        })
    }

    /// A `state_scale` under which every state adds about as much to x'Wx.
    pub fn state_scale_for(&self, weight: &Array2<f64>) -> Option<Vec<f64>> {
        Scales::weighted(&self.plant, weight).ok().map(|scales| scales.states)
    }

    /// Every setting that decides the paths, but for their number. Of the plant it holds only a
    /// hash, so that statistics reveal no model.
    pub fn source(&self) -> PathSettings {
        let mut source = PathSettings::new();
        source.insert("stream_version".into(), json!(STREAM_VERSION));
        source.insert("plant".into(), json!(self.fingerprint));
        if let Value::Object(keys) = json!(self.experiment) {
            source.extend(keys.into_iter().filter(|(key, _)| key != "paths"));
        }
        source
    }

    /// The statistics of `shard`, with no batch done yet.
    pub fn empty_statistics(&self, shard: Shard) -> Statistics {
        Statistics::empty(self.plan.clone(), self.source(), shard)
    }

    /// A rough count of the floating-point operations in one path-step, normals included.
    pub fn path_step_flops(&self) -> f64 {
        path_step_flops(&self.plan, &self.plant, self.scheme)
    }
}

/// The experiment that gave these statistics, as resolved.
pub fn experiment_of(statistics: &Statistics) -> Experiment {
    let mut keys = statistics.source.clone();
    keys.retain(|key, _| key != "stream_version" && key != "plant");
    serde_json::from_value::<Experiment>(keys.into())
        .unwrap_or_default()
        .paths(statistics.plan.paths)
}

fn describe_signals(experiment: &mut Experiment, starts: &Starts, probes: &Probes) {
    match starts.clone() {
        Starts::Given(x0) => experiment.x0 = Some(x0),
        Starts::Drawn(scale) => experiment.state_scale = Some(scale),
    }
    match probes.clone() {
        Probes::Given(probe) => experiment.probe = Some(probe),
        Probes::Drawn { scale, terms, bandwidth } => {
            experiment.input_scale = Some(scale);
            experiment.probe_terms = Some(terms as u64);
            experiment.probe_bandwidth = (terms > 0).then_some(bandwidth);
        }
    }
}

/// The paths in a whole batch: many, to spread the cost of each step's and each batch's set-up,
/// yet few enough to stay in the nearest caches. Part of the stream version.
fn batch_paths(states: usize) -> usize {
    match states {
        0..=15 => 512,
        16..=31 => 256,
        _ => 128,
    }
}

/// A power of two, as Sobol points prefer, that takes a fraction of a second.
fn default_paths(plan: &BatchPlan, path_step_flops: f64) -> u64 {
    const FLOPS: f64 = 2e10;
    const MOST: u64 = 1 << 18;
    if !plan.random {
        return 1;
    }
    let affordable = FLOPS / (path_step_flops * plan.episodes as f64 * plan.path_steps() as f64);
    1 << (affordable as u64).min(MOST).max(32 * plan.groups as u64).ilog2()
}

fn path_step_flops(plan: &BatchPlan, plant: &PlantWithFeedback, scheme: Scheme) -> f64 {
    const NORMAL: usize = 40;
    let (n, noises) = (plant.a.nrows(), plant.noises.len());
    let (dense_noises, sums) = match &plan.common {
        // It sets the default paths, and so the bits, and must therefore ignore sparsity here.
        None => (noises, n * n),
        Some(common) => (noises.min(2 + plant.noisy_rows() / n), 6 * (common.sketches + 1) * n),
    };
    let products = (scheme.definition().products)(dense_noises);
    (2 * products * n * n + sums + (3 + 2 * plant.g.ncols()) * n + NORMAL * plant.channels()) as f64
}

/// Whether these statistics were simulated on this plant.
pub fn were_simulated_on(statistics: &Statistics, plant: &Plant) -> bool {
    statistics.source.get("plant") == Some(&json!(fingerprint(plant)))
}

fn fingerprint(plant: &Plant) -> String {
    let mut hasher = Sha256::new();
    // A continuous plant with no disturbance keeps the hash that stored statistics have.
    if plant.time() != Time::Continuous || plant.disturbances() > 0 {
        hasher.update(format!("{} {}", plant.time(), plant.disturbances()));
    }
    let plant = with_disturbances_as_inputs(plant);
    let noises = plant.noises().iter().flat_map(|noise| [noise.c(), noise.d()]);
    for matrix in [plant.a(), plant.b(), plant.g()].into_iter().chain(noises) {
        hasher.update((matrix.ncols() as u64).to_le_bytes());
        // Adding zero makes −0 and +0 alike.
        matrix.iter().for_each(|entry| hasher.update((entry + 0.0).to_le_bytes()));
    }
    format!("{:x}", hasher.finalize())
}
