//! The residuals' autocorrelation, which tells noise on the sensors from a model that does not fit.
//!
//! A sensor's error enters one step and leaves in a later one, which makes the correlation
//! negative. Whatever the model lacks keeps pushing the same way, which makes it positive.

use super::findings::SensorNoise;
use super::least_squares::values;
use crate::linalg::Matrix;

/// The first and the last lag of each band.
const BANDS: [(usize, usize); 6] = [(1, 1), (2, 2), (3, 4), (5, 8), (9, 16), (17, 32)];
/// The standard errors by which a band must clear zero.
const SIGNIFICANT: f64 = 5.5;
/// The least sum of correlations in a band that matters, however long the log.
const SLIGHT: f64 = 0.03;
/// From this sum of correlations on, most of the residual's effect is misfit and not noise.
const MOSTLY_MISFIT: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
struct Band {
    sum: f64,
    sum_of_squares: f64,
}

/// Sums over the residuals of each state.
#[derive(Debug, Clone)]
pub struct Whiteness {
    squares: Vec<f64>,
    bands: Vec<[Band; BANDS.len()]>,
    /// Whether samples are means over a step, which spreads every error over one more.
    averaged: bool,
}

impl Whiteness {
    pub fn new(states: usize, averaged: bool) -> Self {
        Self { squares: vec![0.0; states], bands: vec![Default::default(); states], averaged }
    }

    /// Adds residuals of about unit size, which are zero where there is none to judge.
    pub fn add(&mut self, residuals: &Matrix) {
        const PAD: usize = BANDS[BANDS.len() - 1].1;
        let mut totals = vec![0.0; PAD + 1 + residuals.ncols()];
        for (state, bands) in self.bands.iter_mut().enumerate() {
            let residuals = values(residuals, state);
            let mut total = 0.0;
            for (slot, residual) in totals[PAD + 1..].iter_mut().zip(residuals) {
                total += residual;
                *slot = total;
            }
            let view = ndarray::aview1(residuals);
            self.squares[state] += view.dot(&view);
            for (band, (first, last)) in bands.iter_mut().zip(BANDS) {
                let past = totals[PAD + 1 - first..].iter().zip(&totals[PAD - last..]);
                for (residual, (to, from)) in residuals.iter().zip(past) {
                    let product = residual * (to - from);
                    band.sum += product;
                    band.sum_of_squares += product * product;
                }
            }
        }
    }

    /// The sum of a state's correlations in a band, or zero unless that is clear.
    fn correlation(&self, state: usize, band: usize) -> f64 {
        let Band { sum, sum_of_squares } = self.bands[state][band];
        let least = (SIGNIFICANT * sum_of_squares.sqrt()).max(SLIGHT * self.squares[state]);
        if sum.abs() > least { sum / self.squares[state] } else { 0.0 }
    }

    fn any(&self, bands: std::ops::Range<usize>, test: impl Fn(f64) -> bool) -> bool {
        let states = 0..self.squares.len();
        states
            .into_iter()
            .any(|state| bands.clone().any(|band| test(self.correlation(state, band))))
    }

    pub fn sensor_noise(&self) -> SensorNoise {
        let white_bands = 1 + usize::from(self.averaged);
        if self.any(white_bands..BANDS.len(), |sum| sum < 0.0) {
            SensorNoise::Coloured
        } else if self.any(0..white_bands, |sum| sum < 0.0) {
            SensorNoise::White
        } else {
            SensorNoise::None
        }
    }

    /// The lags over which noise makes the residuals correlate.
    pub fn memory(&self) -> usize {
        match self.sensor_noise() {
            SensorNoise::Coloured => 16,
            _ if self.averaged => 2,
            SensorNoise::White => 1,
            SensorNoise::None => 0,
        }
    }

    /// The state whose residuals persist most, if any do, and the sum of its positive correlations.
    pub fn most_persistent(&self) -> Option<(usize, f64)> {
        let bands = 2 * usize::from(self.averaged)..BANDS.len();
        let positive =
            |state| bands.clone().map(|band| self.correlation(state, band).max(0.0)).sum();
        let sums = (0..self.squares.len()).map(|state| (state, positive(state)));
        sums.filter(|&(_, sum): &(usize, f64)| sum > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn is_mostly_misfit(&self) -> bool {
        self.most_persistent().is_some_and(|(_, sum)| sum > MOSTLY_MISFIT)
    }
}
