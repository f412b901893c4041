//! Sums over consecutive stretches of the log, whose scatter gives the standard errors.
//!
//! Each step is shared between two neighbouring groups, by weights that rise and fall linearly. A
//! sensor's errors cancel from step to step, and a sharp edge would cut that and overstate them.

use std::ops::Range;

use ndarray::{ArrayRef2, Axis, s};

use super::least_squares::{times, values};
use crate::linalg::{Matrix, parallel};

/// The squares of a step's two weights sum to 2/3 on average.
const TAPER: f64 = 1.224_744_871_391_589;
const CHUNK_STEPS: usize = 512;
/// Chunks go to the threads together until their sums have about this many values.
const VALUES_AT_ONCE: usize = 1 << 20;
/// A short log gets fewer groups, to give each about this many steps.
const LEAST_STEPS: usize = 100;
const LEAST_INTERVALS: usize = 12;

/// Places steps along the groups. The intervals between groups double as the log grows.
#[derive(Debug, Clone)]
pub struct Ruler {
    most_intervals: usize,
    interval: f64,
    length: f64,
}

impl Ruler {
    pub fn new(most_intervals: usize) -> Self {
        Self { most_intervals, interval: 0.0, length: 0.0 }
    }

    /// Lays out steps of these widths. Returns how often the groups must be merged in pairs first,
    /// and each step's position among them.
    pub fn extend(&mut self, widths: &[f64]) -> (usize, Vec<f64>) {
        let (mut position, mut merges) = (self.length, 0);
        self.length += widths.iter().sum::<f64>();
        if self.interval == 0.0 {
            let count = (widths.len() / LEAST_STEPS).clamp(LEAST_INTERVALS, self.most_intervals);
            self.interval = self.length / count as f64;
        }
        while self.length > self.interval * (self.most_intervals as f64 + 1e-6) {
            (self.interval, merges) = (2.0 * self.interval, merges + 1);
        }
        let middles = widths.iter().map(|width| {
            position += width;
            ((position - 0.5 * width) / self.interval).max(0.0)
        });
        (merges, middles.collect())
    }
}

/// For each group, Σ instrument · (regressors, responses)'.
#[derive(Debug, Clone, Default)]
pub struct Groups(pub Vec<Matrix>);

impl Groups {
    /// Adds the steps at `positions`. `series` gives the two factors for a range of them.
    pub fn add(&mut self, positions: &[f64], series: impl Fn(Range<usize>) -> [Matrix; 2] + Sync) {
        let (mut chunks, mut first) = (Vec::new(), 0);
        while first < positions.len() {
            let group = positions[first] as usize;
            let ahead = &positions[first..positions.len().min(first + CHUNK_STEPS)];
            let count = ahead.partition_point(|&at| at < (group + 1) as f64).max(1);
            chunks.push((group, first..first + count));
            first += count;
        }
        // The sums for a chunk's own group and for the next, side by side.
        let product = |(group, steps): &(usize, Range<usize>)| {
            let [left, right] = series(steps.clone());
            let right = if right.is_standard_layout() {
                right
            } else {
                right.as_standard_layout().into_owned()
            };
            let (rows, positions) = (right.nrows(), &positions[steps.clone()]);
            let mut shared = Vec::with_capacity(2 * right.len());
            for peak in [*group as f64, (group + 1) as f64] {
                for row in 0..rows {
                    let weighed = values(&right, row).iter().zip(positions);
                    shared.extend(weighed.map(|(value, at)| value * (1.0 - (at - peak).abs())));
                }
            }
            let shared =
                Matrix::from_shape_vec((2 * rows, steps.len()), shared).expect("whole rows");
            times(&left, &shared.t())
        };
        let mut rest = &chunks[..];
        while !rest.is_empty() {
            let at_once = self.0.first().map_or(1, |sums| (VALUES_AT_ONCE / sums.len()).max(1));
            let (now, later) = rest.split_at(at_once.min(rest.len()));
            for (&(group, _), both) in now.iter().zip(parallel::map(now, product)) {
                let (own, next) = both.view().split_at(Axis(1), both.ncols() / 2);
                if self.0.len() < group + 2 {
                    self.0.resize(group + 2, Matrix::zeros(own.dim()));
                }
                self.0[group] += &own;
                self.0[group + 1] += &next;
            }
            rest = later;
        }
    }

    /// Doubles the interval between groups.
    pub fn merge_pairs(&mut self) {
        let Some(dim) = self.0.first().map(Matrix::dim) else { return };
        let mut merged = vec![Matrix::zeros(dim); self.0.len() / 2 + 1];
        for (index, sums) in self.0.iter().enumerate() {
            merged[index / 2].scaled_add(0.5, sums);
            merged[index.div_ceil(2)].scaled_add(0.5, sums);
        }
        self.0 = merged;
    }

    /// The sums of these instruments alone.
    pub fn of_instruments(&self, instruments: &[usize]) -> Self {
        Self(self.0.iter().map(|sums| sums.select(Axis(0), instruments)).collect())
    }

    /// The sum of all groups, of which there must be some.
    pub fn total(&self) -> Matrix {
        self.0[1..].iter().fold(self.0[0].clone(), |total, sums| total + sums)
    }

    /// The coefficients that fit all groups. `invert` inverts the instruments' sums with the regressors.
    pub fn fit(
        &self,
        invert: impl FnOnce(&ArrayRef2<f64>) -> Option<Matrix>,
    ) -> Option<Coefficients> {
        let total = self.0.first().map(|_| self.total())?;
        let (gram, cross) = total.view().split_at(Axis(1), total.nrows());
        let inverse = invert(&gram)?;
        let value = times(&inverse, &cross);
        let deviation = |sums: &Matrix| {
            let first = times(&inverse, &misfit(sums, &value));
            // The fit leans towards each group, and so hides some of its error.
            let hidden = times(&inverse, &times(&sums.slice(s![.., ..sums.nrows()]), &first));
            (first + hidden * 0.5) * TAPER
        };
        let deviations = self.0.iter().map(deviation).collect();
        Some(Coefficients { value, deviations })
    }
}

/// The instruments' sums with the residuals of `coefficients`.
pub fn misfit(sums: &Matrix, coefficients: &Matrix) -> Matrix {
    let (gram, cross) = sums.view().split_at(Axis(1), sums.nrows());
    &cross - &times(&gram, coefficients)
}

/// A row for each regressor, and a column for each response.
#[derive(Debug, Clone)]
pub struct Coefficients {
    pub value: Matrix,
    /// One for each group. Their outer products sum to the covariance of the value's error.
    pub deviations: Vec<Matrix>,
}
