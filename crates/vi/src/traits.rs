//! All that an iteration knows of its problem.
//!
//! Every kind of problem is one equation. With Z(P) = Θ(P) + [Q, S; S', R], the gain makes z'Zz
//! stationary over the inputs in z = (x, u), and the residual ℛ(P) is what remains. Kinds differ
//! in three things only:
//!
//! | What | Where |
//! |---|---|
//! | The linear map Θ: P ↦ (M, N, H) | [`Map`] |
//! | The test of stability | [`ClosedLoop`] |
//! | Which R + H is admissible | [`Inertia`] |

use crate::drift::Drift;
use crate::linalg::{DoubleDouble, Matrix};
use crate::quadratic::{Blocks, InputWeight};

/// The map Θ, which gives the rate of change of E[x'Px] as a quadratic form in (x, u).
///
/// In continuous time M = A'P + PA + ΣC'PC, N = B'P + ΣD'PC and H = ΣD'PD. Algorithm 1 takes the
/// map from the plant, and Algorithm 2 from data. A method that may return `None` offers a
/// shortcut or a sharper diagnosis, and no answer depends on it.
pub trait Map: Sync {
    /// Θ(P).
    fn apply(&self, p: &Matrix) -> Blocks;

    /// M, N and H with `cost` added, in extended precision; `None` where Θ is itself rounded.
    fn apply_precisely(&self, _p: &DoubleDouble, _cost: &Blocks) -> Option<[DoubleDouble; 3]> {
        None
    }

    /// Whether `apply_precisely` gives anything, which sets how far a solution is refined.
    fn is_precise(&self) -> bool {
        false
    }

    /// The operator L_K: X ↦ Θ(X) closed by u = Kx. `crate::closed_loop` builds one from a
    /// plant's matrices, from a matrix on vecs(X), or from a function that applies it.
    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_>;

    /// A bound on the eigenvalues of P ↦ M.
    fn open_loop_norm(&self) -> f64;

    /// About the multiplications in one `apply`.
    fn work(&self) -> f64;

    /// Where the numbers come from.
    fn origin(&self) -> Origin;

    /// The relative error of P that round-off within the map causes, where that shows.
    fn round_off(&self) -> f64 {
        0.0
    }

    /// The time between decisions, or 0 in continuous time. Θ(P) is the change over it, divided
    /// by it.
    fn step(&self) -> f64 {
        0.0
    }

    /// The motion of the mean. It need only be exact where `noises` are given too.
    fn drift(&self) -> Option<Drift> {
        None
    }

    /// (C, D) for each noise, where they and the drift make up the whole map. Only these can
    /// prove that a mode is out of the inputs' reach, or hidden from the cost.
    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        None
    }
}

/// Where a map's numbers come from, which sets whom a failure blames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// A known plant.
    Plant,
    /// An estimate. That it has no solution proves nothing about the plant.
    Data,
}

/// The closed loop's Lyapunov operator L_K, whose spectral abscissa is the growth rate of E|x|².
///
/// It is resolvent positive: for σ above the abscissa, and for no other, (σ − L_K)⁻¹I is positive
/// definite. Methods take `&mut self` to keep factorisations between calls.
pub trait ClosedLoop {
    /// The X with (σ − L_K)X = `rhs`; `None` if that is singular or the solver fails.
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix>;

    /// The growth rate of E|x|²; NaN if the operator is not finite.
    fn abscissa(&mut self, accuracy: Accuracy) -> f64;

    /// Whether E|x|² decays faster than at the rate `floor`.
    fn is_stable(&mut self, floor: f64) -> bool;

    /// A bound on the magnitude of the eigenvalues.
    fn norm(&self) -> f64;
}

/// How well an abscissa is wanted.
#[derive(Clone, Copy)]
pub enum Accuracy {
    Full,
    /// To about five digits, which is more than data can tell.
    Estimate,
    /// To about 1% of itself, and of its distance from this number, which probably exceeds it.
    Below(f64),
}

/// The signs that R + H must have: positive in the controls, and negative in the disturbances,
/// which are the last inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Inertia {
    pub disturbances: usize,
}

impl Inertia {
    /// The factors of `weight`, if it is admissible.
    pub fn admit(self, weight: &Matrix) -> Option<InputWeight> {
        InputWeight::new(weight, self.disturbances)
    }
}
