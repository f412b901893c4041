//! A game's map with the disturbance at zero.

use ndarray::s;

use crate::drift::Drift;
use crate::linalg::{DoubleDouble, Matrix};
use crate::quadratic::{Blocks, with_rows};
use crate::traits::{ClosedLoop, Map, Origin};

pub struct UndisturbedMap<'a> {
    inner: &'a dyn Map,
    controls: usize,
    /// The controls and the disturbances.
    inputs: usize,
    noises: Option<Vec<(Matrix, Matrix)>>,
}

impl<'a> UndisturbedMap<'a> {
    pub fn new(inner: &'a dyn Map, controls: usize, inputs: usize) -> Self {
        let cut = |(c, d): &(Matrix, Matrix)| (c.clone(), d.slice(s![.., ..controls]).to_owned());
        let noises = inner.noises().map(|noises| noises.iter().map(cut).collect());
        Self { inner, controls, inputs, noises }
    }
}

impl Map for UndisturbedMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        self.inner.apply(p).with_inputs(self.controls)
    }

    fn apply_precisely(&self, p: &DoubleDouble, cost: &Blocks) -> Option<[DoubleDouble; 3]> {
        let [m, n, h] = self.inner.apply_precisely(p, &cost.with_inputs(self.inputs))?;
        let (u, first) = (..self.controls, |x: &Matrix| with_rows(x, self.controls));
        Some([m, n.each(first), h.each(|x| x.slice(s![u, u]).to_owned())])
    }

    fn is_precise(&self) -> bool {
        self.inner.is_precise()
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        self.inner.closed_loop(&with_rows(k, self.inputs))
    }

    fn open_loop_norm(&self) -> f64 {
        self.inner.open_loop_norm()
    }

    fn work(&self) -> f64 {
        self.inner.work()
    }

    fn origin(&self) -> Origin {
        self.inner.origin()
    }

    fn step(&self) -> f64 {
        self.inner.step()
    }

    fn drift(&self) -> Option<Drift> {
        let drift = self.inner.drift()?;
        Some(Drift { b: drift.b.slice(s![.., ..self.controls]).to_owned(), ..drift })
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        self.noises.as_deref()
    }
}
