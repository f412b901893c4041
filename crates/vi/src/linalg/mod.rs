//! The matrix operations that the solvers share.

mod cholesky;
mod double_double;
mod entries;
pub mod exponential;
pub mod krylov;
pub mod lapack;
pub mod lyapunov;
mod measures;
pub mod parallel;
pub mod product;
pub mod similarity;
pub mod stein;
mod sylvester;
#[cfg(test)]
mod tests;

pub use cholesky::{Cholesky, is_definite, is_semidefinite};
pub use double_double::DoubleDouble;
pub use measures::{
    copy_into, is_finite, least_eigenvalue, norm, power_of_two, row_sum_norm, scale, scaled,
    symmetric_part, with_unit_diagonal,
};
pub use product::{add_product, congruence, mul};

pub type Matrix = ndarray::Array2<f64>;
