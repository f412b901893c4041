//! Checks of a fit against the log itself: its excitation, its halves and its origin.

use ndarray::{Array1, ArrayRef2, Axis, s};
use slqmc_features::RowLayout;
use slqmc_features::recording::{Shortfall, Signal};

use super::choice::{Metric, NEGLIGIBLE, invert};
use super::groups::{Groups, misfit};
use super::least_squares::{factor, inverse, times};
use super::segment::Frame;
use crate::linalg::Matrix;

/// The share of the whole log that steadies the fit of a half in which some signal rests.
const STEADYING: f64 = 0.02;
/// The standard errors by which the drift at the origin must clear zero.
const CLEAR_OFFSET: f64 = 5.0;
/// An equilibrium nearer to the origin than this many standard deviations is at it.
const SMALL_OFFSET: f64 = 0.02;

/// The least excited signal, and the share of its variance that the signals before it leave.
/// `gram` is Σzz'.
pub fn weakest(
    gram: &ArrayRef2<f64>,
    frame: &Frame,
    layout: RowLayout,
) -> Result<(Signal, f64), Shortfall> {
    let (factor, signal) = (factor(gram), |i: usize| Signal::at(layout, i - 1));
    let variance = |i: usize| gram[[i, i]] - gram[[0, i]].powi(2) / gram[[0, 0]];
    match factor.first_dependent() {
        Some(0) => Err(Shortfall::Overflow),
        Some(i) if gram[[i, i]] == 0.0 && frame.centres[i] == 0.0 => {
            Err(Shortfall::Zero(signal(i)))
        }
        Some(i) if variance(i) <= 1e-10 * gram[[i, i]] => Err(Shortfall::Constant(signal(i))),
        Some(i) => Err(Shortfall::Follows(signal(i))),
        None => {
            let shares = (1..gram.nrows())
                .map(|i| (signal(i), factor.shares[i] * gram[[i, i]] / variance(i)));
            shares.min_by(|a, b| a.1.total_cmp(&b.1)).ok_or(Shortfall::Overflow)
        }
    }
}

/// The fits of the two halves of a log.
pub struct Halves {
    /// How each differs from the fit of the whole.
    pub shifts: [Matrix; 2],
    /// Whether they differ by more than the scatter within them explains.
    pub disagree: bool,
}

impl Halves {
    /// `sums` are those of the instruments that gave `whole`.
    pub fn of(sums: &Groups, whole: &Matrix, metric: &Metric) -> Option<Self> {
        let (width, total) = (whole.nrows(), sums.total());
        let (first, second) = sums.0.split_at(sums.0.len() / 2);
        let half = |groups: &[Matrix]| {
            let own = groups.iter().fold(Matrix::zeros(total.dim()), |sum, group| sum + group);
            let steadied = &own * (1.0 - 2.0 * STEADYING) + &total * STEADYING;
            let inverse = invert(&steadied.slice(s![.., ..width]))?;
            let shift = times(&inverse, &misfit(&own, whole));
            let fit = whole + &shift;
            let squares = groups.iter().map(|group| times(&inverse, &misfit(group, &fit)).pow2());
            let variance = squares.fold(Matrix::zeros(whole.dim()), |sum, square| sum + square);
            // The groups' taper leaves 2/3 of the variance, and the half's own fit takes some more.
            Some((shift, variance * 1.5 * (1.0 + 2.0 / groups.len() as f64)))
        };
        let ((early, early_variance), (late, late_variance)) = (half(first)?, half(second)?);
        let difference = &early - &late;
        // The largest of so many scores of Student's rarely passes this by chance.
        let normal = (2.0 * (2e3 * whole.len() as f64).ln()).sqrt();
        let limit = normal * (1.0 + 0.4 * normal * normal / sums.0.len() as f64);
        let scores = difference.pow2() / (early_variance + late_variance);
        let disagree = scores.iter().any(|&score| score > limit * limit)
            && metric.square(&difference) > NEGLIGIBLE.powi(2) * metric.square(whole);
        Some(Self { shifts: [early, late], disagree })
    }
}

/// The z of the equilibrium nearest to the log's mean, if the origin clearly is no equilibrium.
///
/// `errors` are independent errors of `fit`, and `gram` is Σzz'.
pub fn equilibrium<'a>(
    fit: &Matrix,
    errors: impl Iterator<Item = &'a Matrix>,
    gram: &ArrayRef2<f64>,
    frame: &Frame,
) -> Option<Array1<f64>> {
    let (origin, mean) = (Array1::from(frame.origin()), &gram.row(0) / gram[[0, 0]]);
    let spreads =
        (&gram.diag() / gram[[0, 0]] - mean.pow2()).mapv(|variance| variance.max(0.0).sqrt());
    let drift = origin.dot(fit);
    let variance =
        errors.fold(Array1::zeros(drift.len()), |sum, error| sum + origin.dot(error).pow2());
    let is_clear =
        drift.iter().zip(&variance).any(|(c, &v): (_, &f64)| c * c > CLEAR_OFFSET.powi(2) * v);
    // The least move, in standard deviations, that brings the plant to rest.
    let scaled = fit * &spreads.view().insert_axis(Axis(1));
    let to_rest = times(&scaled, &inverse(&times(&scaled.t(), &scaled)));
    let distance = to_rest.dot(&drift).pow2().sum().sqrt();
    (is_clear && distance > SMALL_OFFSET).then(|| &mean - to_rest.dot(&mean.dot(fit)) * spreads)
}
