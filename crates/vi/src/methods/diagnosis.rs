//! Why a problem has no stabilising solution.

use super::newton::Failure;
use crate::closed_loop::DENSE_STATES;
use crate::error::Error;
use crate::linalg::{
    is_definite, is_finite, is_semidefinite, least_eigenvalue, with_unit_diagonal,
};
use crate::modes::{has_ignored_boundary_mode, is_exactly_observable};
use crate::observer::Progress;
use crate::reach::unreachable;
use crate::riccati::Riccati;
use crate::traits::Origin;
use slqmc_model::matrix::is_zero;

/// Refuses a large noisy plant at once where one mode of A proves that it has no solution.
/// Iterating would find the same, but each of its many steps is dear.
pub fn screen(riccati: &Riccati) -> Result<(), Error> {
    let is_noisy = riccati.map.noises().is_some_and(|noises| !noises.is_empty());
    if !is_noisy || riccati.states() <= DENSE_STATES {
        return Ok(());
    }
    if let Some(refusal) = unreachable(riccati) {
        return Err(refusal);
    }
    match has_ignored_boundary_mode(riccati.map, &riccati.cost.m) {
        true => Err(Error::BoundaryMode),
        false => Ok(()),
    }
}

/// Why Newton's method, started from a stabilising gain, found no answer.
pub fn explain(riccati: &Riccati, failure: &Failure, progress: &Progress) -> Error {
    let cost = riccati.cost.joined();
    let bounded_below = is_semidefinite(&cost);
    let sees_every_mode = is_definite(&cost)
        || bounded_below
            && is_zero(&riccati.cost.n)
            && is_definite(&riccati.cost.h)
            && is_exactly_observable(riccati) == Some(true);
    let ill_conditioned = || Error::ill_conditioned(progress.iterations);
    let error = match failure {
        _ if sees_every_mode => ill_conditioned(),
        Failure::Weight(p) => {
            let weight = riccati.input_weight(p);
            if !is_finite(&weight) {
                Error::out_of_range()
            } else if !bounded_below && least_eigenvalue(&with_unit_diagonal(&weight)) < -1e-12 {
                Error::UnboundedCost
            } else if is_definite(&riccati.cost.h) && bounded_below {
                ill_conditioned()
            } else {
                Error::SingularWeight
            }
        }
        _ if bounded_below && !is_definite(&riccati.cost.h) => Error::SingularWeight,
        _ if bounded_below => Error::BoundaryMode,
        Failure::Unstable { last_correction } if *last_correction > 1e-6 => Error::UnboundedCost,
        Failure::Unstable { .. } | Failure::Unsettled => Error::BoundaryMode,
    };
    if riccati.map.origin() == Origin::Plant {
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
