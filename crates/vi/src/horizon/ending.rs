//! What the flow and the recursion share.

use crate::error::Error;
use crate::linalg::Matrix;
use crate::riccati::Riccati;

/// Sees the time left at a decision, the P that decides it, and its gain.
pub type Visit<'a> = &'a mut dyn FnMut(f64, &Matrix, &Matrix);

pub fn overflow() -> Error {
    let remedy = "It grows without bound on a plant that is not stabilisable: shorten the horizon";
    Error::Overflow { what: "the Riccati flow", remedy }
}

/// Why there is no value for horizons beyond `time`.
pub fn escape(riccati: &Riccati, time: f64) -> Error {
    match &riccati.game {
        Some(game) => Error::GameEscapes { gamma: game.gamma, time },
        None => Error::FiniteEscape { time },
    }
}

/// The largest |errorᵢⱼ|/√(PᵢᵢPⱼⱼ), where no Pᵢᵢ counts for less than `floor` of the largest entry.
pub fn scaled_error(error: &Matrix, p: &Matrix, floor: f64) -> f64 {
    let largest = p.fold(0.0, |most, entry| entry.abs().max(most));
    let size = p.diag().mapv(|entry| entry.abs().max(floor * largest).sqrt());
    let entries = error.indexed_iter().filter(|(_, error)| **error != 0.0);
    entries.map(|((i, j), error)| error.abs() / size[i] / size[j]).fold(0.0, f64::max)
}
