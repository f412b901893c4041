//! Another map under a discount: βΘ(P) − ρ·(P ⊕ 0).
//!
//! In continuous time β = 1 and ρ is the rate. In discrete time β is the factor and ρ = 1 − β.

use slqmc_model::Discount;

use crate::drift::Drift;
use crate::linalg::{DoubleDouble, Matrix};
use crate::quadratic::Blocks;
use crate::traits::{Accuracy, ClosedLoop, Map, Origin};

pub struct DiscountedMap<'a> {
    inner: &'a dyn Map,
    pub factor: f64,
    pub rate: f64,
    noises: Option<Vec<(Matrix, Matrix)>>,
}

impl<'a> DiscountedMap<'a> {
    pub fn new(inner: &'a dyn Map, discount: Discount) -> Self {
        let (factor, rate) = match inner.step() > 0.0 {
            // A smaller factor changes no digit, and may underflow.
            true => (discount.factor().max(1e-100), 1.0 - discount.factor()),
            false => (1.0, discount.rate()),
        };
        let shrunk = |(c, d): &(Matrix, Matrix)| (c * factor.sqrt(), d * factor.sqrt());
        let noises = inner.noises().map(|noises| noises.iter().map(shrunk).collect());
        Self { inner, factor, rate, noises }
    }
}

impl Map for DiscountedMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        let mut blocks = self.inner.apply(&(p * self.factor));
        blocks.m.scaled_add(-self.rate, p);
        blocks
    }

    fn apply_precisely(&self, p: &DoubleDouble, cost: &Blocks) -> Option<[DoubleDouble; 3]> {
        let times = |factor| p.premultiplied(&Matrix::from_diag_elem(p.high.nrows(), factor));
        let [m, n, h] = self.inner.apply_precisely(&times(self.factor), cost)?;
        Some([m.plus(&times(-self.rate)), n, h])
    }

    fn is_precise(&self) -> bool {
        self.inner.is_precise()
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        let (factor, rate) = (self.factor, self.rate);
        Box::new(DiscountedLoop { inner: self.inner.closed_loop(k), factor, rate })
    }

    fn open_loop_norm(&self) -> f64 {
        self.factor * self.inner.open_loop_norm() + self.rate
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
        let (Drift { a, b, step }, root) = (self.inner.drift()?, self.factor.sqrt());
        let mut a = a * root;
        a.diag_mut().mapv_inplace(|entry| entry - self.rate / (1.0 + root));
        Some(Drift { a, b: b * root, step })
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        self.noises.as_deref()
    }
}

/// βL − ρ.
struct DiscountedLoop<'a> {
    inner: Box<dyn ClosedLoop + 'a>,
    factor: f64,
    rate: f64,
}

impl DiscountedLoop<'_> {
    fn undiscounted(&self, growth: f64) -> f64 {
        (growth + self.rate) / self.factor
    }
}

impl ClosedLoop for DiscountedLoop<'_> {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        self.inner.resolve(self.undiscounted(shift), &(rhs / self.factor))
    }

    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        let accuracy = match accuracy {
            Accuracy::Below(bound) => Accuracy::Below(self.undiscounted(bound)),
            other => other,
        };
        self.factor * self.inner.abscissa(accuracy) - self.rate
    }

    fn is_stable(&mut self, floor: f64) -> bool {
        self.inner.is_stable(-self.undiscounted(-floor))
    }

    fn norm(&self) -> f64 {
        self.factor * self.inner.norm() + self.rate
    }
}
