//! The linear map P ↦ (M, N, H), through which alone the iterations see a plant.
//!
//! M = A'P + PA + ΣC'PC, N = B'P + ΣD'PC and H = ΣD'PD. Algorithm 1 takes the map from the plant,
//! and Algorithm 2 from Θ.

mod estimated;
mod known;

pub use estimated::{EstimatedMap, closing_matrix, unknown_pairs};
pub use known::KnownMap;

use crate::closed_loop::ClosedLoop;
use crate::linalg::{Matrix, mul, symmetric_part};

/// The quadratic form x'Mx + 2u'Nx + u'Hu.
#[derive(Clone)]
pub struct Blocks {
    pub m: Matrix,
    pub n: Matrix,
    pub h: Matrix,
}

impl Blocks {
    /// The form in x alone that u = Kx leaves: M + K'N + N'K + K'HK.
    pub fn closed_by(&self, k: &Matrix) -> Matrix {
        let mut inner = mul(&self.h, k);
        inner.scaled_add(2.0, &self.n);
        symmetric_part(mul(&k.t(), &inner) + &self.m)
    }

    pub fn plus(self, other: &Self) -> Self {
        Self { m: self.m + &other.m, n: self.n + &other.n, h: self.h + &other.h }
    }
}

pub trait Map {
    fn apply(&self, p: &Matrix) -> Blocks;

    /// The operator L_K: X ↦ apply(X) closed by K.
    fn closed_loop(&self, k: &Matrix) -> ClosedLoop;

    /// A bound on the eigenvalues of P ↦ M.
    fn open_loop_norm(&self) -> f64;

    /// The plant's matrices, where they are known.
    fn known(&self) -> Option<&KnownMap> {
        None
    }
}
