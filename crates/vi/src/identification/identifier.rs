//! Takes a recording a segment at a time.

use ndarray::s;
use slqmc_features::RowLayout;
use slqmc_features::recording::{MAX_QUADRATIC_SIGNALS, Shortfall, Steps};

use super::choice::{choose, invert};
use super::identified::IdentifiedPlant;
use super::least_squares::{regress, times, weighted};
use super::noise::{NoiseSums, Residuals};
use super::pass::{Pass, Screening};
use super::preview::Excerpt;
use super::segment::{Frame, Sampling, Segment};
use super::state_weights::StateSums;
use super::step_model::StepModel;
use super::tallies::{DriftSums, Tallies};
use super::variance::MOST_FOR_PRODUCTS;
use super::{delay, glitches};
use crate::linalg::Matrix;
use crate::linalg::lapack::use_one_thread;

const SEGMENT_STEPS: std::ops::RangeInclusive<usize> = 8192..=32_768;
const SEGMENT_VALUES: usize = 1 << 20;
const MOST_PASSES: usize = 12;
const LEAST_STEPS: usize = 32;

/// Running sums over recorded steps, in memory that does not grow with their number.
#[derive(Debug, Clone)]
pub struct Identifier {
    sampling: Sampling,
    waiting: Steps,
    tallies: Option<Tallies>,
    segments: u64,
    /// The inputs' activity in all segments, and in those up to the last that was studied.
    activity: [f64; 2],
}

/// The last pass over a segment, and where it put the steps among the groups.
struct Outcome {
    pass: Pass,
    /// The model that made the pass.
    model: StepModel,
    drift: DriftSums,
    leverage: Vec<f64>,
    merges: usize,
    positions: Vec<f64>,
}

impl Identifier {
    /// Empty sums.
    pub fn new(sampling: Sampling) -> Self {
        let waiting = Steps::new(RowLayout { states: sampling.states, inputs: sampling.inputs });
        Self { sampling, waiting, tallies: None, segments: 0, activity: [0.0; 2] }
    }

    /// Adds the next block of steps.
    pub fn add(&mut self, steps: &Steps) {
        self.waiting.append(steps);
        let most = SEGMENT_VALUES / self.sampling.width();
        if self.waiting.len() >= most.clamp(*SEGMENT_STEPS.start(), *SEGMENT_STEPS.end()) {
            self.absorb();
        }
    }

    /// The plant, unless the steps cannot determine it. It moves in steps if `discrete`.
    pub fn finish(mut self, discrete: bool) -> Result<IdentifiedPlant, Shortfall> {
        self.sampling.discrete |= discrete;
        self.absorb();
        let needed = LEAST_STEPS.max(4 * self.sampling.width()) as u64;
        let tallies = self.tallies.filter(|tallies| tallies.steps >= needed);
        IdentifiedPlant::new(
            tallies.ok_or(Shortfall::TooFewSteps(needed))?,
            &self.sampling,
            discrete,
        )
    }

    fn absorb(&mut self) {
        let (sampling, mut segment) = (&self.sampling, Segment::new(&self.waiting, &self.sampling));
        self.waiting.clear();
        if segment.len() == 0 {
            return;
        }
        use_one_thread();
        let tallies =
            self.tallies.get_or_insert_with(|| Tallies::new(Frame::of(&segment), sampling));
        segment.express_in(&tallies.frame, sampling.discrete);

        // The costly choices are made again whenever the log, or its inputs' activity, has doubled.
        let activity = segment.activity();
        (self.segments, self.activity[0]) = (self.segments + 1, self.activity[0] + activity);
        let is_doubled =
            self.segments.is_power_of_two() || self.activity[0] > 2.0 * self.activity[1];
        let is_studied =
            self.segments == 1 || is_doubled && segment.len() >= *SEGMENT_STEPS.start();
        let (harmless, mut model) =
            (glitches::harmless_sizes(&segment), tallies.drift.model.clone());
        if is_studied && sampling.settings.input_delay.is_none() {
            tallies.delay =
                delay::find(&segment, &glitches::suspects(&segment), &harmless, tallies.delay);
            tallies.delay_at_limit =
                tallies.delay > 0 && tallies.delay == delay::longest_sought(&segment);
        }
        segment.delay_inputs(tallies.delay);
        if is_studied {
            self.activity[1] = self.activity[0];
            model = first_model(&segment, tallies.delay);
        }
        let screening =
            Screening { segment: &segment, sampling, delay: tallies.delay, harmless: &harmless };
        let outcome = settle(&screening, tallies, model, is_studied);
        if is_studied && tallies.excerpt.as_ref().is_none_or(|(_, most)| activity > 2.0 * most) {
            tallies.excerpt =
                Some((Excerpt::of(&segment, &outcome.leverage, tallies.delay), activity));
        }
        add_by_state(tallies, &outcome, &segment, is_studied);
        keep(tallies, outcome, &segment, sampling);
    }
}

/// Least squares on the segment alone.
fn first_model(segment: &Segment, delay: usize) -> StepModel {
    let suspects = glitches::suspects(segment);
    let weight = |t: usize| {
        f64::from(!suspects[t] && segment.ages[t] >= delay) / segment.lengths[t].max(1.0)
    };
    let weights: Vec<f64> = (0..segment.len()).map(weight).collect();
    StepModel {
        increment: regress(&segment.change, &weighted(&segment.z, &segment.lengths), &weights),
    }
}

/// Passes over a segment until the model that screens it is the one that all sums give.
fn settle(
    screening: &Screening,
    tallies: &Tallies,
    mut model: StepModel,
    is_studied: bool,
) -> Outcome {
    let (segment, earlier, gram) = (screening.segment, &tallies.drift, tallies.gram());
    let (mut variance, mut passes) = (earlier.variance.clone(), 0);
    loop {
        let pass = screening.pass(&model, variance.as_ref());
        let mut drift = DriftSums { variance: variance.clone(), ..earlier.clone() };
        drift.whiteness.add(&pass.standardised());

        // Groups are even in a blend of time and leverage, so that none holds all of a transient.
        let leverage = pass.leverage(segment, &gram);
        let scale = (tallies.steps as f64 + segment.len() as f64) / gram.nrows() as f64;
        let widths: Vec<f64> = leverage.iter().map(|leverage| 1.0 + scale * leverage).collect();
        let sums = (&mut drift.groups, &mut drift.ruler);
        let (merges, positions) = pass.add_to(sums, (segment, &widths), &tallies.bank, &model);

        if is_studied && let Some(choice) = choose(&drift, &tallies.bank.candidates) {
            drift.candidate = choice.candidate;
        }
        drift.model = refitted(&drift).unwrap_or_else(|| model.clone());
        passes += 1;
        let is_settled = pass.is_settled(segment, &model, &drift.model);
        if is_studied {
            let fitted = (!drift.whiteness.is_mostly_misfit())
                .then(|| pass.variance(segment, earlier.variance.as_ref()));
            variance = fitted.flatten().or_else(|| earlier.variance.clone());
        }
        let least = if !is_studied {
            1
        } else if variance.is_some() || drift.variance.is_some() {
            4
        } else {
            2
        };
        let is_agreed = variance.is_some() == drift.variance.is_some();
        if is_settled && is_agreed && passes >= least || passes == MOST_PASSES {
            return Outcome { pass, model, drift, leverage, merges, positions };
        }
        model = drift.model;
    }
}

/// The model that the chosen instruments give.
fn refitted(drift: &DriftSums) -> Option<StepModel> {
    let total: Matrix = drift.groups.total().select(ndarray::Axis(0), &drift.candidate.rows);
    let inverse = invert(&total.slice(s![.., ..total.nrows()]))?;
    Some(StepModel { increment: times(&total.slice(s![.., total.nrows()..]).t(), &inverse.t()) })
}

fn add_by_state(tallies: &mut Tallies, outcome: &Outcome, segment: &Segment, is_studied: bool) {
    let Outcome { pass, model, drift, merges, positions, .. } = outcome;
    if tallies.steps == 0 && segment.states() > 1 && segment.z.nrows() <= MOST_FOR_PRODUCTS {
        tallies.by_state = drift.variance.as_ref().map(|shared| StateSums::new(&shared.sizes));
    }
    if let Some(sums) = &mut tallies.by_state {
        if is_studied {
            sums.refit_weights(pass, segment);
        }
        sums.add((pass, model), segment, (*merges, positions));
    }
}

/// Takes over the sums for the drift, and adds those for the noise.
fn keep(tallies: &mut Tallies, outcome: Outcome, segment: &Segment, sampling: &Sampling) {
    let Outcome { pass, drift, merges, positions, .. } = outcome;
    if drift.variance.is_some() && sampling.width() <= 1 + MAX_QUADRATIC_SIGNALS {
        let fresh = || NoiseSums::multiplicative(&tallies.frame, sampling.settings.additive_noise);
        tallies.multiplicative.get_or_insert_with(fresh);
    }
    let (weights, memory) = (&pass.weights[..], drift.whiteness.memory());
    let (sums, residuals) = match &mut tallies.multiplicative {
        Some(sums) => (sums, &pass.unpredictable(segment)),
        None => (&mut tallies.additive, &pass.residuals),
    };
    (0..merges).for_each(|_| sums.groups.merge_pairs());
    sums.add(segment, &Residuals { values: residuals, weights, memory }, &positions);
    tallies.steps += weights.iter().filter(|&&weight| weight > 0.0).count() as u64;
    tallies.note_left_out(segment, &pass.left_out);
    tallies.drift = drift;
}
