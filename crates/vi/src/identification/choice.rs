//! Which instruments to trust: the safest of those that lose little, unless safer ones contradict them.

use ndarray::{ArrayRef2, Axis, s};

use super::findings::SensorNoise;
use super::groups::{Coefficients, Groups};
use super::instruments::Candidate;
use super::tallies::DriftSums;
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, is_finite};

/// The factor in variance that safer instruments may cost, and where the noise is coloured.
const SLACK: f64 = 1.25;
const COLOURED_SLACK: f64 = 2.5;
/// Instruments with more than this many times the variance are too weak to be rivals.
const WEAK: f64 = 10.0;
/// Two fits contradict each other if their squared distance is this many times its variance.
/// Where there is reason to expect it, less is needed.
const CONTRADICTION: f64 = 20.0;
const EXPECTED_CONTRADICTION: f64 = 5.0;
/// Fits that agree to this share of themselves are the same.
pub const NEGLIGIBLE: f64 = 1e-4;

/// The chosen fit.
pub struct Choice {
    pub candidate: Candidate,
    pub fit: Coefficients,
    /// How the fits by other sound instruments differ from it.
    pub rivals: Vec<Matrix>,
    /// Whether one of those contradicts it.
    pub contradicted: bool,
}

struct Entry<'a> {
    candidate: &'a Candidate,
    fit: Coefficients,
    variance: f64,
}

/// The inverse of the instruments' sums with z, whatever their units.
pub fn invert(sums: &ArrayRef2<f64>) -> Option<Matrix> {
    let sizes = sums.map_axis(Axis(1), |row| row.fold(0.0, |most: f64, sum| most.max(sum.abs())));
    let scaling = Matrix::from_diag(&sizes.recip());
    let inverse = Lu::new(&(sums.to_owned() / sizes.insert_axis(Axis(1))))?.solve(&scaling);
    is_finite(&inverse).then_some(inverse)
}

/// Squared distances between fits, with each signal in units of its standard deviation.
pub struct Metric(Matrix);

impl Metric {
    /// `gram` is Σzz'. The constant's coefficients do not count, as the gain does not depend on them.
    pub fn new(gram: &ArrayRef2<f64>, states: usize) -> Self {
        let variance = |i: usize| (gram[[i, i]] - gram[[0, i]].powi(2) / gram[[0, 0]]).max(0.0);
        let weight = |(a, i): (usize, usize)| variance(a) / variance(1 + i);
        let finite = |weight: f64| if weight.is_finite() { weight } else { 0.0 };
        Self(Matrix::from_shape_fn((gram.nrows(), states), weight).mapv(finite))
    }

    pub fn square(&self, difference: &Matrix) -> f64 {
        ndarray::Zip::from(difference).and(&self.0).fold(0.0, |sum, d, weight| sum + weight * d * d)
    }

    /// The squared distance between two fits over its variance; zero if it is negligible.
    fn tension(&self, a: &Coefficients, b: &Coefficients) -> f64 {
        let distance = self.square(&(&a.value - &b.value));
        let pairs = a.deviations.iter().zip(&b.deviations);
        let variance: f64 = pairs.map(|(a, b)| self.square(&(a - b))).sum();
        if distance > NEGLIGIBLE.powi(2) * self.square(&a.value) {
            distance / variance
        } else {
            0.0
        }
    }
}

/// `None` if no instruments determine the step.
pub fn choose(drift: &DriftSums, candidates: &[Candidate]) -> Option<Choice> {
    let (sums, whiteness) = (&drift.groups, &drift.whiteness);
    let total = sums.0.first().map(|_| sums.total())?;
    let width = candidates[0].rows.len();
    let metric = Metric::new(&total.slice(s![..width, ..width]), total.ncols() - width);
    let entries = candidates.iter().filter_map(|candidate| {
        let fit = sums.of_instruments(&candidate.rows).fit(invert)?;
        let variance: f64 = fit.deviations.iter().map(|deviation| metric.square(deviation)).sum();
        variance.is_finite().then_some(Entry { candidate, fit, variance })
    });
    let entries: Vec<Entry> = entries.collect();
    let lagged = || entries.iter().filter(|entry| !entry.candidate.uses_own_input);
    let reference = lagged().min_by(|a, b| a.variance.total_cmp(&b.variance));
    let noise = whiteness.sensor_noise();
    let is_sound = |entry: &&Entry| match reference {
        Some(_) if entry.candidate.lag == 0 && noise != SensorNoise::None => false,
        Some(reference) if entry.candidate.uses_own_input => {
            let is_strong = reference.variance < WEAK * entry.variance;
            let limit = if is_strong { EXPECTED_CONTRADICTION } else { CONTRADICTION };
            metric.tension(&entry.fit, &reference.fit) < limit
        }
        _ => true,
    };
    let sound: Vec<&Entry> = entries.iter().filter(is_sound).collect();
    let least = sound.iter().map(|entry| entry.variance).reduce(f64::min)?;

    // No lag cures a model that does not fit, so there the least variance decides.
    let (slack, is_coloured) = match whiteness.most_persistent() {
        _ if whiteness.is_mostly_misfit() => (1.0, false),
        None if noise != SensorNoise::Coloured => (SLACK, false),
        _ => (COLOURED_SLACK, true),
    };
    let by_exposure =
        |a: &&Entry, b: &&Entry| a.candidate.exposure.total_cmp(&b.candidate.exposure);
    let affordable = sound.iter().copied().filter(|entry| entry.variance <= slack * least);
    // Only the step's own z gives weights that follow a noise which grows with it.
    let is_weighted = drift.variance.is_some() && !is_coloured;
    let plain = sound.iter().copied().find(|entry| is_weighted && entry.candidate.lag == 0);
    let mut chosen = plain.or_else(|| affordable.min_by(by_exposure))?;
    for _ in entries.iter().filter(|_| is_coloured) {
        let is_better = |other: &&Entry| {
            other.candidate.exposure < chosen.candidate.exposure
                && metric.tension(&chosen.fit, &other.fit) > 2.0 * EXPECTED_CONTRADICTION
                && metric.square(&(&chosen.fit.value - &other.fit.value)) > other.variance
        };
        match lagged().filter(is_better).min_by(|a, b| a.variance.total_cmp(&b.variance)) {
            Some(better) => chosen = better,
            None => break,
        }
    }

    let is_rival = |other: &&Entry| {
        let is_as_safe = !is_coloured || other.candidate.exposure < chosen.candidate.exposure;
        is_as_safe && other.variance < WEAK * chosen.variance && !std::ptr::eq(*other, chosen)
    };
    let rivals: Vec<&Entry> = lagged().filter(is_rival).collect();
    Some(Choice {
        candidate: chosen.candidate.clone(),
        fit: chosen.fit.clone(),
        contradicted: rivals
            .iter()
            .any(|other| metric.tension(&chosen.fit, &other.fit) > CONTRADICTION),
        rivals: rivals.iter().map(|other| &other.fit.value - &chosen.fit.value).collect(),
    })
}

/// How the fit changes when small motions weigh more, and whether chance cannot explain that.
pub fn bend(
    sums: &Groups,
    plain_and_clipped: &[Vec<usize>; 2],
    metric: &Metric,
) -> Option<(Matrix, bool)> {
    let [plain, clipped] =
        plain_and_clipped.each_ref().map(|rows| sums.of_instruments(rows).fit(invert));
    let (plain, clipped) = (plain?, clipped?);
    Some((&clipped.value - &plain.value, metric.tension(&plain, &clipped) > CONTRADICTION))
}
