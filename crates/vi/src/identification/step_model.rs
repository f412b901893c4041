//! What a fitted step predicts, also for steps of other lengths, ramps and averaged samples.

use ndarray::{ArrayRef2, s};

use super::least_squares::{times, weighted};
use super::logarithm::{logarithm, spectral_radius};
use super::segment::{Sampling, Segment};
use crate::linalg::{Matrix, norm};

/// A step is out of reach if the fastest mode moves this far in its excess over the usual step.
const REACH: f64 = 2.0;
const MOST_TERMS: u32 = 30;

/// x⁺ − x = Dz over the usual step.
#[derive(Debug, Clone)]
pub struct StepModel {
    pub increment: Matrix,
}

/// The predicted change in each step.
pub struct Prediction {
    pub change: Matrix,
    /// Steps that differ from the usual one by more than this are not predicted.
    pub reach: f64,
}

/// The matrix on z whose rows for the states are `rows`, and whose others are zero.
pub fn squared_up(rows: &ArrayRef2<f64>) -> Matrix {
    let mut square = Matrix::zeros((rows.ncols(), rows.ncols()));
    square.slice_mut(s![1..=rows.nrows(), ..]).assign(rows);
    square
}

impl StepModel {
    /// The G in dz/dt = Gz while the input is held, if the step has a logarithm.
    pub fn generator(&self) -> Option<Matrix> {
        logarithm(&squared_up(&self.increment))
    }

    pub fn predict(&self, segment: &Segment, sampling: &Sampling) -> Prediction {
        let even = segment.lengths.iter().all(|&length| length == 1.0);
        let mut change = times(&self.increment, &segment.z);
        let generator = if even && segment.ramp.is_none() { None } else { self.generator() };
        let Some(generator) = generator else {
            let change = if even { change } else { weighted(&change, &segment.lengths) };
            return Prediction { change, reach: f64::INFINITY };
        };
        let reach = REACH / spectral_radius(&generator);
        if !even {
            self.add_excess(&generator, segment, reach, &mut change);
        }
        if let Some(ramp) = &segment.ramp {
            let squares: Vec<f64> = segment.lengths.iter().map(|length| length * length).collect();
            change += &times(&ramp_effect(&generator, sampling.states), &weighted(ramp, &squares));
            if sampling.is_averaged() {
                change += &self.trapezoid_error(&generator, segment, ramp, &change, sampling);
            }
        }
        Prediction { change, reach }
    }

    /// Adds e^G (e^{δG} − I) z, where δ is each step's excess over the usual one.
    fn add_excess(&self, generator: &Matrix, segment: &Segment, reach: f64, change: &mut Matrix) {
        let within = |excess: f64| if excess.abs() <= reach { excess } else { 0.0 };
        let excess: Vec<f64> = segment.lengths.iter().map(|length| within(length - 1.0)).collect();
        let largest = excess.iter().fold(0.0, |largest, excess| excess.abs().max(largest));
        let mut factor =
            &self.increment + &Matrix::eye(generator.nrows()).slice(s![1..=change.nrows(), ..]);
        let mut z = segment.z.clone();
        for j in 1..=MOST_TERMS {
            factor = times(&factor, generator) / f64::from(j);
            if norm(&factor) * largest.powi(j as i32) <= 1e-11 * norm(&self.increment) {
                break;
            }
            z *= &ndarray::aview1(&excess);
            *change += &times(&factor, &z);
        }
    }

    /// The mean of a state that is no velocity comes from the trapezoid rule, which adds a twelfth
    /// of its second derivative. This is what that does to the change.
    fn trapezoid_error(
        &self,
        generator: &Matrix,
        segment: &Segment,
        ramp: &Matrix,
        change: &Matrix,
        sampling: &Sampling,
    ) -> Matrix {
        let n = sampling.states;
        let mut error = times(&generator.slice(s![1..=n, ..]), generator) / 12.0;
        sampling.velocities.iter().for_each(|&(velocity, _)| error.row_mut(velocity).fill(0.0));
        let carried = times(&self.increment.slice(s![.., 1..=n]), &error);
        times(&error.slice(s![.., 1..=n]), change) + times(&error.slice(s![.., 1 + n..]), ramp)
            - times(&carried, &segment.z_at_start())
    }
}

/// The effect of an input that ramps by 1 about its mean: Σⱼ (1/(j + 2)! − ½/(j + 1)!) AʲB.
fn ramp_effect(generator: &Matrix, n: usize) -> Matrix {
    let a = generator.slice(s![1..=n, 1..=n]);
    let mut term = generator.slice(s![1..=n, 1 + n..]).to_owned();
    let mut sum = Matrix::zeros(term.dim());
    for j in (1..=2 * MOST_TERMS).map(f64::from) {
        term = times(&a, &term) / (j + 1.0);
        sum.scaled_add((j + 2.0).recip() - 0.5, &term);
    }
    sum
}
