//! Learning from evidence alone: Θ, the solution that it gives, and its standard errors.
//!
//! Each kind of evidence has a `Fit`, which yields a map and its sensitivities.

mod factored;
mod fit;
mod learned;
mod outputs;
mod rank;
mod regression;
mod response;
mod sensitivity;
mod spread;
mod theta;

pub use learned::Learned;
use ndarray::Array2;
use slqmc_features::Evidence;
use slqmc_model::{Cost, check_cost_fits};
pub use theta::Theta;

use self::factored::FactoredFit;
use self::fit::Fit;
use self::regression::RegressionFit;
use self::response::Response;
use crate::error::Error;
use crate::linalg::lapack::use_one_thread;
use crate::methods;
use crate::observer::Observer;
use crate::quadratic::Blocks;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::solver::{Solver, check_solver};

/// Θ as some evidence gives it. One estimate serves any number of costs and solvers.
pub struct Estimate<'a> {
    fit: Box<dyn Fit + 'a>,
}

impl<'a> Estimate<'a> {
    /// Fits Θ, if the evidence determines it.
    pub fn new(evidence: Evidence<'a>) -> Result<Self, Error> {
        use_one_thread();
        let fit: Box<dyn Fit> = match evidence {
            Evidence::Equations(regression) => Box::new(RegressionFit::new(regression)?),
            Evidence::Transitions(transitions) => Box::new(FactoredFit::new(*transitions)?),
        };
        Ok(Self { fit })
    }

    /// The stabilising solution from Θ and the cost alone, with its standard errors. Where there
    /// is none, the error is [`Error::NoSolutionFromData`].
    pub fn learn(
        &self,
        cost: &Cost,
        solver: &Solver,
        observer: Observer<'_>,
    ) -> Result<Learned, Error> {
        self.with_equation(cost, |riccati| {
            let solution = self.run(riccati, solver, observer)?;
            let spread = self.fit.spread(riccati, &solution)?;
            Ok(Learned::new(solution, spread, self.fit.condition()))
        })
    }

    /// The same without standard errors.
    pub fn solve(
        &self,
        cost: &Cost,
        solver: &Solver,
        observer: Observer<'_>,
    ) -> Result<Solution, Error> {
        self.with_equation(cost, |riccati| self.run(riccati, solver, observer))
    }

    /// How P and K, which `solution` holds for this estimate, would change if Θ changed as it does
    /// between two other estimates of the same plant. It is to first order, and costs one solve.
    pub fn shift(
        &self,
        cost: &Cost,
        solution: &Solution,
        [from, to]: [&Estimate; 2],
    ) -> Result<(Array2<f64>, Array2<f64>), Error> {
        self.with_equation(cost, |riccati| {
            let mut response = Response::at(riccati, solution).ok_or_else(Error::out_of_range)?;
            let [from, to] =
                [from, to].map(|other| other.fit.map(riccati.units).apply(&response.p));
            let change = Blocks { m: to.m - from.m, n: to.n - from.n, h: to.h - from.h };
            let row = response.to(&change).ok_or_else(Error::out_of_range)?;
            Ok((response.outputs().p_of(&row), response.outputs().k_of(&row)))
        })
    }

    fn with_equation<T>(
        &self,
        cost: &Cost,
        work: impl FnOnce(&Riccati) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (states, inputs) = self.fit.sizes();
        check_cost_fits(cost, states, inputs)?;
        use_one_thread();
        let units = self.fit.units(cost);
        work(&Riccati::new(&*self.fit.map(&units), &units, cost)?)
    }

    fn run(
        &self,
        riccati: &Riccati,
        solver: &Solver,
        observer: Observer<'_>,
    ) -> Result<Solution, Error> {
        let (states, inputs) = self.fit.sizes();
        check_solver(solver, states, inputs)?;
        let mut solution = methods::run(riccati, solver, observer)?;
        solution.average_cost = self.fit.average_cost(&solution.p);
        Ok(solution)
    }
}
