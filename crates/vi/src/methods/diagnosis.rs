//! Why Newton's method, started from a stabilising gain, found no answer.

use super::newton::Failure;
use crate::analysis::is_exactly_observable;
use crate::error::Error;
use crate::linalg::{
    is_definite, is_finite, is_semidefinite, least_eigenvalue, with_unit_diagonal,
};
use crate::observer::Progress;
use crate::problem::Problem;
use slqmc_model::matrix::is_zero;

pub fn explain(problem: &Problem, failure: &Failure, progress: &Progress) -> Error {
    let cost = problem.joint_cost();
    let bounded_below = is_semidefinite(&cost);
    let sees_every_mode = is_definite(&cost)
        || bounded_below
            && is_zero(&problem.cost.n)
            && is_definite(&problem.cost.h)
            && is_exactly_observable(problem) == Some(true);
    let ill_conditioned = || Error::NotConverged {
        iterations: progress.iterations,
        remedy: "the problem is too ill-conditioned for double precision. The plant is barely \
                 stabilisable, or the cost barely sees a mode on the stability boundary: add an \
                 input, or weight that mode more"
            .into(),
    };
    let error = match failure {
        _ if sees_every_mode => ill_conditioned(),
        Failure::Weight(p) => {
            let weight = problem.input_weight(p);
            if !is_finite(&weight) {
                Error::out_of_range()
            } else if !bounded_below && least_eigenvalue(&with_unit_diagonal(&weight)) < -1e-12 {
                Error::UnboundedCost
            } else if is_definite(&problem.cost.h) && bounded_below {
                ill_conditioned()
            } else {
                Error::SingularWeight
            }
        }
        _ if bounded_below && !is_definite(&problem.cost.h) => Error::SingularWeight,
        _ if bounded_below => Error::BoundaryMode,
        Failure::Unstable { last_correction } if *last_correction > 1e-6 => Error::UnboundedCost,
        Failure::Unstable { .. } | Failure::Unsettled => Error::BoundaryMode,
    };
    if problem.map.known().is_some() {
        return error;
    }
    Error::NoSolutionFromData {
        cause: match error {
            Error::UnboundedCost => "its cost is unbounded below",
            Error::BoundaryMode => "the cost seems to ignore a mode on the stability boundary",
            _ if matches!(failure, Failure::Weight(_)) => "R + H(P) is not positive definite",
            _ => "improving a stabilising gain does not settle on one",
        },
    }
}
