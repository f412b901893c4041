//! The known plant's verdict on a learned solution. The learner itself never sees it.

use ndarray::Array2;
use slqmc_model::matrix::{norm, relative_error, relative_to};
use slqmc_vi::Error as SolverError;

use crate::memory::{self, needs};
use crate::{Options, Problem, Reference, Result, Solution};

/// The standard errors by which an answer must miss the truth before chance is ruled out.
const MISS: f64 = 6.0;
const BIASED: &str = "the true error is far beyond the error bars, which cover sampling alone";

/// What is known of the exact answer.
pub(crate) enum Truth {
    /// No plant is given, or the solver could not tell.
    Unknown,
    Known(Box<slqmc_vi::Solution>),
    /// The plant provably has no stabilising solution.
    NoSolution(SolverError),
}

impl Truth {
    pub(crate) fn of(problem: &Problem, options: &Options) -> Result<Self> {
        let Some(plant) = &problem.plant else { return Ok(Self::Unknown) };
        memory::check("solving", needs::solving(plant))?;
        let options = options.without_iterates();
        let cost = problem.required_cost()?;
        let solver = slqmc_vi::plain_solver(&problem.solver, cost);
        match slqmc_vi::solve(plant, cost, &solver, &mut options.observer()) {
            Ok(exact) => Ok(Self::Known(Box::new(exact))),
            Err(error @ (SolverError::Invalid(_) | SolverError::Cancelled)) => {
                Err(problem.blame(error))
            }
            Err(SolverError::NotConverged { .. } | SolverError::Overflow { .. }) => {
                Ok(Self::Unknown)
            }
            Err(error) => Ok(Self::NoSolution(error)),
        }
    }

    /// Refuses to simulate a problem that no number of paths can answer.
    pub(crate) fn unless_unsolvable(self) -> Result<Self> {
        match self {
            Self::NoSolution(error) => Err(error.into()),
            _ => Ok(self),
        }
    }

    /// Adds the reference to a learned solution, and warns where the plant contradicts it.
    pub(crate) fn judge(&self, problem: &Problem, solution: &mut Solution) {
        let (Some(plant), Some(cost)) = (&problem.plant, &problem.cost) else { return };
        let exact = match self {
            Self::Unknown => return,
            Self::NoSolution(error) => {
                solution
                    .warnings
                    .push(format!("the problem's own plant contradicts this answer: {error}"));
                return;
            }
            Self::Known(exact) => exact,
        };
        if solution.poles.is_none() {
            solution.poles = slqmc_vi::poles(plant, cost, &solution.k).ok();
        }
        let mut gains = solution.k.clone();
        if let Some(kw) = &solution.kw {
            gains = ndarray::concatenate![ndarray::Axis(0), gains, *kw];
        }
        let residuals = slqmc_vi::residuals(plant, cost, &solution.p, &gains);
        let (Ok(residuals), Ok(margin)) =
            (residuals, slqmc_vi::margin_under(plant, cost, &solution.k))
        else {
            return;
        };
        if margin <= 0.0 && cost.horizon().is_none() {
            solution.warnings.push(
                "the learned gain does not stabilise the true plant; use more samples".into(),
            );
        }
        if let Some(learning) = &mut solution.learning {
            let misses = |learned, exact, bars: &Option<Array2<f64>>| {
                let bar = bars.as_ref().map_or(0.0, |bars| norm(bars));
                bar > 0.0 && relative_error(learned, exact) > MISS * relative_to(bar, exact)
            };
            let is_biased = misses(&solution.p, &exact.p, &learning.p_stderr)
                || misses(&solution.k, &exact.k, &learning.k_stderr);
            if is_biased && learning.accuracy.is_none() && learning.path_steps > 0 {
                let remedy = match solution.provenance.recording {
                    None => "take a shorter time step",
                    Some(_) => "the log is too coarse, has sensor noise, or is not of this plant",
                };
                solution.warnings.push(format!("{BIASED}: {remedy}"));
            }
            learning.reference = Some(Reference {
                p_error: relative_error(&solution.p, &exact.p),
                k_error: relative_error(&solution.k, &exact.k),
                p: exact.p.clone(),
                k: exact.k.clone(),
                kw: exact.kw.clone(),
                r1: residuals.r1,
                r2: residuals.r2,
                margin,
            });
        }
    }
}
