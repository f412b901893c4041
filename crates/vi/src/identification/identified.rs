//! The plant that the sums give, its errors, and what the checks say of it.

use ndarray::{Array1, s};
use slqmc_features::RowLayout;
use slqmc_features::recording::{Shortfall, Signal};
use slqmc_model::{Plant, Time};

use super::checks::{self, Halves};
use super::choice::{Choice, Metric, bend, choose, invert};
use super::findings::{Findings, Misfit, OperatingPoint};
use super::groups::{Coefficients, Groups};
use super::least_squares::factor;
use super::model::{Deviation, Model};
use super::noise::{NoiseSums, Unsmearing};
use super::preview::Preview;
use super::segment::Sampling;
use super::step_model::{StepModel, squared_up};
use super::tallies::Tallies;
use crate::linalg::{Matrix, is_finite, norm};

/// Where the checks fail, groups are merged to at most this many, so that each outlasts the misfit.
const FEW_GROUPS: usize = 17;
/// Errors are passed through the logarithm at this share of the step's own size.
const NUDGE: f64 = 1e-6;
/// The share of its variance that is a signal's own, below which it is blamed for a failure.
const HARDLY_EXCITED: f64 = 1e-3;

/// A plant as a recording shows it.
#[derive(Debug, Clone)]
pub struct IdentifiedPlant {
    pub(crate) model: Model,
    /// Independent errors, one for each group.
    pub(crate) deviations: Vec<Deviation>,
    /// The condition number of z, with its entries scaled.
    pub(crate) condition: f64,
    /// The drift of each half of the log, where it has one.
    half_drifts: [Option<Matrix>; 2],
    /// What the fit found, and what it left out.
    pub findings: Findings,
    /// A stretch of the log beside the fit.
    pub preview: Option<Preview>,
}

impl IdentifiedPlant {
    pub(super) fn new(
        mut tallies: Tallies,
        sampling: &Sampling,
        discrete: bool,
    ) -> Result<Self, Shortfall> {
        let (n, gram) = (sampling.states, tallies.gram());
        if !is_finite(&tallies.drift.groups.total()) {
            return Err(Shortfall::Overflow);
        }
        let layout = RowLayout { states: n, inputs: sampling.inputs };
        let weakest = checks::weakest(&gram, &tallies.frame, layout)?;
        let whiteness = &tallies.drift.whiteness;
        let choice = choose(&tallies.drift, &tallies.bank.candidates);
        let Choice { candidate, mut fit, rivals, contradicted } =
            choice.ok_or(Shortfall::NoPast)?;
        let mut groups = tallies.drift.groups.of_instruments(&candidate.rows);
        let metric = Metric::new(&gram, n);
        let halves = Halves::of(&groups, &fit.value, &metric);
        let bend = bend(&tallies.drift.groups, &tallies.bank.plain_and_clipped, &metric);
        let misfit = Misfit {
            persistent: whiteness.most_persistent().map(|(state, _)| Signal::State(state)),
            halves_disagree: halves.as_ref().is_some_and(|halves| halves.disagree),
            lags_disagree: contradicted,
            sizes_disagree: bend.as_ref().is_some_and(|&(_, is_clear)| is_clear),
        };
        let mut noise_sums = tallies.multiplicative.take().unwrap_or(tallies.additive);
        if misfit.any() {
            coarsen(&mut groups, &mut noise_sums);
            fit = groups.fit(invert).unwrap_or(fit);
            let mut discrepancies: Vec<Matrix> = Vec::new();
            discrepancies
                .extend(halves.iter().map(|Halves { shifts, .. }| (&shifts[0] - &shifts[1]) / 2.0));
            discrepancies.extend(rivals.iter().map(|rival| rival / (rivals.len() as f64).sqrt()));
            // Under a cubic term, the plant for the smallest motions is about three such bends away.
            discrepancies
                .extend(bend.filter(|&(_, is_clear)| is_clear).map(|(bend, _)| bend * 2.0));
            widen(&mut fit.deviations, &discrepancies);
        } else if let Some(sums) = tallies.by_state.filter(|_| candidate.lag == 0) {
            let variance = |fit: &Coefficients| -> f64 {
                fit.deviations.iter().map(|deviation| metric.square(deviation)).sum()
            };
            fit = sums
                .fit(invert)
                .filter(|sharper| variance(sharper) < variance(&fit))
                .unwrap_or(fit);
        }
        let frame = tallies.frame;
        let equilibrium = checks::equilibrium(&fit.value, fit.deviations.iter(), &gram, &frame);

        let drift_of = |fit: &Matrix| {
            let step = StepModel { increment: fit.t().to_owned() };
            Some(if discrete {
                step.increment
            } else {
                step.generator()?.slice(s![1..=n, ..]).to_owned()
            })
        };
        // A signal that is hardly excited gives a wild step, which may have no logarithm either.
        let fault = if weakest.1 < HARDLY_EXCITED {
            Shortfall::Follows(weakest.0)
        } else {
            Shortfall::TooSlow
        };
        let drift = drift_of(&fit.value).ok_or(fault)?;
        let deviation = |error: &Matrix, noise: Option<Matrix>| {
            let nudge = (NUDGE * norm(&fit.value) / norm(error)).min(1.0);
            let nudged = drift_of(&(error * nudge + &fit.value)).ok_or(fault)?;
            Ok(Deviation { drift: (nudged - &drift) / nudge, noise }).and_then(|deviation| {
                is_finite(&deviation.drift).then_some(deviation).ok_or(Shortfall::Overflow)
            })
        };
        let step = StepModel { increment: fit.value.t().to_owned() };
        let unsmearing = (!discrete).then(|| Unsmearing::new(&squared_up(&drift), n)).flatten();
        let (noise, noise_errors) =
            noise_sums.fit().filter(|_| discrete || unsmearing.is_some()).unzip();
        let mut noise_errors = noise_errors.into_iter().flatten();
        let deviations = fit.deviations.iter().map(|error| deviation(error, noise_errors.next()));
        let deviations = deviations.collect::<Result<_, _>>()?;
        let half_drifts =
            [0, 1].map(|half| drift_of(&(&halves.as_ref()?.shifts[half] + &fit.value)));

        let logged = |z: &Array1<f64>, signals: std::ops::Range<usize>| {
            signals.map(|i| frame.logged(i, z[i])).collect()
        };
        let offset = equilibrium
            .as_ref()
            .map(|z| OperatingPoint { x: logged(z, 1..1 + n), u: logged(z, 1 + n..z.len()) });
        let preview = tallies.excerpt.map(|(excerpt, _)| excerpt.preview(&step, sampling, &frame));
        let rest = sampling
            .settings
            .additive_noise
            .then(|| equilibrium.unwrap_or_else(|| frame.origin().into()));
        let time = if discrete { Time::Discrete } else { Time::Continuous };
        let model = Model { frame, drift, noise, unsmearing, time, rest };
        model.mean_plant().ok_or(Shortfall::Overflow)?;

        let multiplicative_noise = tallies.drift.variance.is_some();
        let findings = Findings {
            sample_time: model.frame.step,
            input_delay: tallies.delay,
            delay_at_limit: tallies.delay_at_limit,
            offset,
            glitch_steps: tallies.glitch_steps,
            odd_steps: tallies.odd_steps,
            left_out: tallies.left_out,
            sensor_noise: whiteness.sensor_noise(),
            instrument_lag: candidate.lag,
            multiplicative_noise,
            noise_left_out: multiplicative_noise && !model.has_multiplicative_noise(),
            noise_ambiguous: model.has_multiplicative_noise() && noise_sums.is_ambiguous(),
            weakest,
            misfit,
        };
        let condition = factor(&gram).shares.into_iter().fold(1.0, f64::min).sqrt().recip();
        Ok(Self { model, deviations, condition, half_drifts, findings, preview })
    }

    /// The fitted plant without its noise.
    pub fn mean_plant(&self) -> Option<Plant> {
        self.model.mean_plant()
    }

    /// The plant whose drift is fitted to the first half of the log alone, or to the second.
    pub fn half(&self, second: bool) -> Option<Self> {
        let drift = self.half_drifts[usize::from(second)].clone()?;
        let model = Model { drift, ..self.model.clone() };
        model.mean_plant()?;
        Some(Self {
            model,
            deviations: Vec::new(),
            condition: self.condition,
            half_drifts: [None, None],
            findings: self.findings.clone(),
            preview: None,
        })
    }
}

fn coarsen(drift: &mut Groups, noise: &mut NoiseSums) {
    while drift.0.len() > FEW_GROUPS + 1 {
        drift.merge_pairs();
        noise.groups.merge_pairs();
    }
}

/// Adds the variance of each of the `discrepancies` to the groups'. Each is dealt out among the groups in
/// a pattern of unit length, at right angles to the others and to the groups' own slow trends.
fn widen(deviations: &mut [Matrix], discrepancies: &[Matrix]) {
    let count = deviations.len() as f64;
    for (discrepancy, waves) in discrepancies.iter().zip((1..deviations.len()).rev()) {
        for (group, deviation) in deviations.iter_mut().enumerate() {
            let phase = std::f64::consts::PI * waves as f64 * (group as f64 + 0.5) / count;
            deviation.scaled_add((2.0 / count).sqrt() * phase.cos(), discrepancy);
        }
    }
}
