//! The factored Θ as the iterations see it.

use ndarray::{ArrayRef2, Axis, s};

use super::theta::FactoredTheta;
use crate::closed_loop::{self, norm_bound};
use crate::drift::Drift;
use crate::linalg::{Matrix, mul, norm, scaled};
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};
use crate::units::Units;

/// Up to this contraction, the plant that Θ resembles has the same closed loop to three digits.
const RESEMBLES: f64 = 1e-3;
/// Up to this many states, the closed loop of Θ itself costs next to nothing.
const CHEAP_STATES: usize = 8;
/// Factors that make less than this share of the noise are left out of that plant.
const SLIGHT_NOISE: f64 = 1e-4;

/// Takes matrices from the units of the starts into others, and back.
pub struct Rescaling {
    states: usize,
    /// Each state's and input's unit, over its start.
    ratios: Vec<f64>,
}

impl Rescaling {
    pub fn new(starts: &[f64], units: &Units) -> Self {
        let sizes = units.states.iter().chain(&units.inputs);
        let ratios = sizes.zip(starts).map(|(unit, start)| unit / start).collect();
        Self { states: units.states.len(), ratios }
    }

    /// A form in the state, such as P, in the units of the starts.
    pub fn at_starts(&self, p: &Matrix) -> Matrix {
        scaled(p, |i| self.ratios[i].recip(), |j| self.ratios[j].recip())
    }

    /// A form in (x, u), from the units of the starts.
    pub fn form(&self, z: &Matrix) -> Matrix {
        scaled(z, |i| self.ratios[i], |j| self.ratios[j])
    }

    pub fn blocks(&self, z: &Matrix) -> Blocks {
        let (z, n) = (self.form(z), self.states);
        let block = |rows, columns| z.slice(s![rows, columns]).to_owned();
        let (states, inputs) = (ndarray::Slice::from(..n), ndarray::Slice::from(n..));
        Blocks { m: block(states, states), n: block(inputs, states), h: block(inputs, inputs) }
    }

    /// The parts on x and on u of a map from (x, u) to x, from the units of the starts.
    pub fn split(&self, map: &ArrayRef2<f64>) -> (Matrix, Matrix) {
        let map = scaled(map, |i| self.ratios[i].recip(), |j| self.ratios[j]);
        let part = |columns: std::ops::Range<usize>| map.slice(s![.., columns]).to_owned();
        (part(0..self.states), part(self.states..map.ncols()))
    }
}

pub struct FactoredMap<'a> {
    theta: &'a FactoredTheta,
    rescaling: Rescaling,
    drift: Drift,
    /// With the drift, they make a plant that Θ resembles. It starts and preconditions the
    /// iterations, whose residuals always come from Θ itself.
    noises: Vec<(Matrix, Matrix)>,
}

impl<'a> FactoredMap<'a> {
    pub fn new(theta: &'a FactoredTheta, rescaling: Rescaling) -> Self {
        let (a, b) = rescaling.split(&theta.drift);
        let factors = theta.noise_at_midpoint();
        let mut noises: Vec<_> = factors.each().map(|factor| rescaling.split(&factor)).collect();
        let weight = |(c, d): &(Matrix, Matrix)| [norm(c).powi(2), norm(d).powi(2)];
        let totals = noises.iter().map(weight).fold([0.0; 2], |[c, d], [x, y]| [c + x, d + y]);
        // A slow state's noise may be slight beside the others', and yet decide its stability.
        let by_state = |c: &Matrix| c.pow2().sum_axis(Axis(0));
        let rates = noises.iter().fold(a.abs().sum_axis(Axis(0)), |sum, (c, _)| sum + by_state(c));
        noises.retain(|noise| {
            let of_whole = weight(noise).into_iter().zip(totals);
            let of_states = by_state(&noise.0).into_iter().zip(rates.iter().copied());
            of_whole.chain(of_states).any(|(part, all)| part > SLIGHT_NOISE * all)
        });
        Self { theta, rescaling, drift: Drift { a, b, step: theta.step }, noises }
    }
}

impl Map for FactoredMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        self.rescaling.blocks(&self.theta.apply(&self.rescaling.at_starts(p)))
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        let drift = self.drift.closed_by(k);
        if drift.nrows() > CHEAP_STATES && self.theta.contraction <= RESEMBLES {
            let noises: Vec<_> = self.noises.iter().map(|(c, d)| mul(d, k) + c).collect();
            return closed_loop::of_matrices(&drift, &noises, self.step());
        }
        let k = k.clone();
        closed_loop::of_function(move |x| self.apply(x).closed_by(&k), &drift, self.step())
    }

    fn open_loop_norm(&self) -> f64 {
        let stepping = closed_loop::step_as_noise(&self.drift.a, self.step());
        norm_bound(&self.drift.a, self.noises.iter().map(|(c, _)| c).chain(&stepping))
    }

    fn work(&self) -> f64 {
        let side = self.rescaling.ratios.len() as f64;
        (side + 200.0) * side * side * self.theta.products() as f64
    }

    fn origin(&self) -> Origin {
        Origin::Data
    }

    fn step(&self) -> f64 {
        self.drift.step
    }

    fn drift(&self) -> Option<Drift> {
        Some(self.drift.clone())
    }
}
