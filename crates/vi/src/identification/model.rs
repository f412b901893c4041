//! A fitted drift and noise, as the map Θ.

use std::borrow::Cow;

use ndarray::{Array1, ArrayRef2, s};
use slqmc_model::{Cost, Plant, Time};

use super::noise::{NoiseLaw, Unsmearing};
use super::segment::Frame;
use crate::closed_loop;
use crate::drift::Drift;
use crate::linalg::{Matrix, row_sum_norm, scaled};
use crate::map::KnownMap;
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};
use crate::units::Units;

/// An error of a model's drift, and of its noise's coefficients.
#[derive(Debug, Clone)]
pub(crate) struct Deviation {
    pub drift: Matrix,
    pub noise: Option<Matrix>,
}

/// All is in the units of `frame`.
#[derive(Debug, Clone)]
pub struct Model {
    pub frame: Frame,
    /// The rate of x on z; in discrete time its change in a step.
    pub drift: Matrix,
    pub noise: Option<NoiseLaw>,
    /// `None` in discrete time, where a step's noise is all there is to know.
    pub unsmearing: Option<Unsmearing>,
    pub time: Time,
    /// The z at which only additive noise is left, if there may be any.
    pub rest: Option<Array1<f64>>,
}

impl Model {
    /// The time in the log's units that the frame calls 1.
    fn time_unit(&self) -> f64 {
        if self.time == Time::Discrete { 1.0 } else { self.frame.step }
    }

    /// The rate of x on (x, u), in the log's units.
    pub fn rates(&self) -> [Matrix; 2] {
        let (n, scales) = (self.drift.nrows(), &self.frame.scales[1..]);
        let both = scaled(
            &self.drift.slice(s![.., 1..]),
            |i| scales[i] / self.time_unit(),
            |j| scales[j].recip(),
        );
        [both.slice(s![.., ..n]).to_owned(), both.slice(s![.., n..]).to_owned()]
    }

    /// The plant without its noise; `None` unless it is finite.
    pub fn mean_plant(&self) -> Option<Plant> {
        let [a, b] = self.rates();
        let a = Matrix::eye(a.nrows()) * self.time.step() + a;
        Some(Plant::new(a, b).ok()?.with_time(self.time))
    }

    pub fn has_multiplicative_noise(&self) -> bool {
        self.noise.as_ref().is_some_and(NoiseLaw::is_multiplicative)
    }

    /// The Z for which noise adds z'Zz to the rate of E[x'Px]. P is in the log's units.
    fn noise_form(&self, p: &ArrayRef2<f64>) -> Option<Matrix> {
        let (law, scales) = (self.noise.as_ref()?, &self.frame.scales);
        let p = scaled(p, |i| scales[1 + i] / self.time_unit(), |j| scales[1 + j]);
        Some(match &self.unsmearing {
            Some(unsmearing) => unsmearing.rate(law, &p),
            None => law.over_step(&p, scales.len()),
        })
    }

    /// tr(G'PG).
    pub fn average_cost(&self, p: &Matrix) -> Option<f64> {
        let rest = self.rest.as_ref()?;
        Some(self.noise_form(p)?.dot(rest).dot(rest))
    }

    /// This model, plus a `share` of a deviation.
    pub(crate) fn moved(&self, deviation: &Deviation, share: f64) -> Self {
        let mut moved = self.clone();
        moved.drift.scaled_add(share, &deviation.drift);
        if let (Some(law), Some(error)) = (&mut moved.noise, &deviation.noise) {
            law.coefficients.scaled_add(share, error);
        }
        moved
    }

    /// The units that balance it under this cost.
    pub fn units(&self, cost: &Cost) -> Units {
        let [a, b] = self.rates();
        Units::balanced(
            &a,
            &b,
            &Matrix::zeros(a.dim()),
            cost,
            Some(&self.frame.scales[1..=a.nrows()]),
        )
    }

    /// Θ in these units. The mean plant must be finite.
    pub fn map(&self, units: &Units) -> ModelMap<'_> {
        ModelMap::new(Cow::Borrowed(self), units)
    }

    pub fn into_map(self, units: &Units) -> ModelMap<'static> {
        ModelMap::new(Cow::Owned(self), units)
    }
}

pub struct ModelMap<'a> {
    pub model: Cow<'a, Model>,
    mean: KnownMap,
    /// The unit of each state, and then of each input.
    units: Vec<f64>,
}

impl<'a> ModelMap<'a> {
    fn new(model: Cow<'a, Model>, units: &Units) -> Self {
        let mean = KnownMap::new(&model.mean_plant().expect("it was checked"), units);
        Self { model, mean, units: [&units.states[..], &units.inputs[..]].concat() }
    }

    fn of_noise(&self, p: &Matrix) -> Option<Blocks> {
        let units = &self.units;
        let model = Some(&self.model).filter(|model| model.has_multiplicative_noise())?;
        let form = model.noise_form(&scaled(p, |i| units[i].recip(), |j| units[j].recip()))?;
        let factor = |i: usize| units[i] / model.frame.scales[1 + i];
        Some(Blocks::of_joined(&scaled(&form.slice(s![1.., 1..]), factor, factor), p.nrows()))
    }
}

impl Map for ModelMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        match self.of_noise(p) {
            Some(noise) => self.mean.apply(p).plus(&noise),
            None => self.mean.apply(p),
        }
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        if !self.model.has_multiplicative_noise() {
            return self.mean.closed_loop(k);
        }
        let (drift, k) = (self.mean.closed_matrices(k).0, k.clone());
        closed_loop::of_function(move |x| self.apply(x).closed_by(&k), &drift, self.step())
    }

    fn open_loop_norm(&self) -> f64 {
        let noise = self.of_noise(&Matrix::eye(self.model.drift.nrows()));
        self.mean.open_loop_norm() + noise.map_or(0.0, |noise| row_sum_norm(&noise.m))
    }

    fn work(&self) -> f64 {
        let table = self.model.noise.as_ref().filter(|law| law.is_multiplicative());
        self.mean.work()
            + table.map_or(0.0, |law| 9.0 * (law.coefficients.len() as f64 + self.mean.work()))
    }

    fn origin(&self) -> Origin {
        Origin::Data
    }

    fn step(&self) -> f64 {
        self.mean.step()
    }

    fn drift(&self) -> Option<Drift> {
        self.mean.drift()
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        self.mean.noises().filter(|_| !self.model.has_multiplicative_noise())
    }
}
