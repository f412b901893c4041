//! Learning from evidence alone: Θ, the solution that it gives, and its standard errors.
//!
//! Each kind of evidence has a `Fit`, which yields a map and its sensitivities.

mod factored;
mod fit;
mod identified;
mod learned;
mod mean_drift;
mod outputs;
mod perturbed;
mod rank;
mod regression;
mod response;
mod sensitivity;
mod spread;
mod theta;

pub use learned::Learned;
use ndarray::Array2;
use slqmc_features::Evidence;
use slqmc_model::Cost;
pub use theta::Theta;

use self::factored::FactoredFit;
use self::fit::Fit;
use self::regression::RegressionFit;
use self::response::Response;
use crate::answer::answer;
use crate::error::Error;
use crate::linalg::lapack::use_one_thread;
use crate::observer::{Observer, unobserved};
use crate::posed::{Posed, over_all_inputs};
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
            Evidence::Equations(regression) => Box::new(RegressionFit::new(regression, None)?),
            Evidence::Episodes(regression, starts) => {
                Box::new(RegressionFit::new(regression, Some(*starts))?)
            }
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
        self.with_equation(cost, |posed, riccati| {
            let solution = self.run(posed, riccati, solver, observer)?;
            let spread = if rests_on_one_value(cost) {
                self.fit.spread(posed, riccati, &solution)
            } else {
                perturbed::spread(&*self.fit, posed, riccati, &solution, observer)
            }?;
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
        self.with_equation(cost, |posed, riccati| self.run(posed, riccati, solver, observer))
    }

    /// How P and K, which `solution` holds for this estimate, would change if Θ changed as it does
    /// between two other estimates of the same plant. It is to first order, and costs one solve.
    /// In a game, the change of Kw stands below that of K.
    pub fn shift(
        &self,
        cost: &Cost,
        solution: &Solution,
        [from, to]: [&Estimate; 2],
    ) -> Result<(Array2<f64>, Array2<f64>), Error> {
        if !rests_on_one_value(cost) {
            let [from, to] =
                [from, to].map(|other| other.solve(cost, &solution.solver, &mut unobserved));
            let (from, to) = (from?, to?);
            return Ok((&to.p - &from.p, to.joint_gain() - from.joint_gain()));
        }
        self.with_equation(cost, |posed, riccati| {
            let mut response =
                Response::at(posed, riccati, solution).ok_or_else(Error::out_of_range)?;
            let [from, to] =
                [from, to].map(|other| other.fit.map(riccati.units).apply(&response.p));

            let row = response.to(&to.minus(&from)).ok_or_else(Error::out_of_range)?;
            Ok((response.outputs().p_of(&row), response.outputs().k_of(&row)))
        })
    }

    fn with_equation<T>(
        &self,
        cost: &Cost,
        work: impl FnOnce(&Posed, &Riccati) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (states, inputs) = self.fit.sizes();
        use_one_thread();
        let units = self.fit.units(&*over_all_inputs(cost, states, inputs)?);
        let map = self.fit.map(&units);
        let posed = Posed::new(&*map, self.fit.drift(&units), &units, cost)?;
        work(&posed, &posed.riccati()?)
    }

    fn run(
        &self,
        posed: &Posed,
        riccati: &Riccati,
        solver: &Solver,
        observer: Observer<'_>,
    ) -> Result<Solution, Error> {
        check_solver(solver, riccati.states(), riccati.controls())?;
        let mut solution = answer(posed, riccati, solver, observer)?;
        if posed.cost.horizon().is_none() {
            solution.average_cost = self.fit.average_cost(&posed.noise_weight(&solution.p)?);
        }
        Ok(solution)
    }
}

/// Whether the answer rests on Θ at its own P alone.
fn rests_on_one_value(cost: &Cost) -> bool {
    cost.hold().is_none() && cost.horizon().is_none()
}
