//! Θ and the Riccati iterations, on BLAS-backed matrices.
//!
//! This crate is internal to `slqmc`, which re-exports what users need. Gains are for u = Kx.
//!
//! | Job | Call |
//! |---|---|
//! | The stabilising solution for a known plant | [`solve`] |
//! | The Riccati flow's P(T) | [`riccati_flow`] |
//! | Θ from any evidence | [`Estimate::new`] |
//! | The solution from Θ, with standard errors | [`Estimate::learn`] |
//! | The least γ of a game | [`least_gamma`] |
//! | Judge a P or a gain on a known plant | [`residuals`], [`margin`], [`policy_cost`], [`mean_square_curve`] |
//!
//! [`Solver`] holds the settings. An [`Observer`] sees each [`Iterate`] and may cancel; pass
//! `&mut unobserved` for none. Every call may be made from several threads at once.
//!
//! ```
//! use ndarray::array;
//! use slqmc_model::{Cost, Plant};
//! use slqmc_vi::{Solver, solve, unobserved};
//!
//! let plant = Plant::new(array![[1.0]], array![[1.0]])?;
//! let cost = Cost::new(array![[3.0]], array![[1.0]])?;
//! let solution = solve(&plant, &cost, &Solver::default(), &mut unobserved)?;
//! assert_eq!((solution.p, solution.k), (array![[3.0]], array![[-3.0]]));
//! # Ok::<(), slqmc_vi::Error>(())
//! ```

mod analysis;
mod answer;
mod closed_loop;
mod definiteness;
mod drift;
mod error;
mod estimate;
mod horizon;
pub mod identification;
mod linalg;
mod map;
mod methods;
mod modes;
mod moments;
mod noise;
mod observer;
mod posed;
mod quadratic;
mod reach;
mod registry;
mod riccati;
mod solution;
mod solver;
mod traits;
mod units;
mod words;

pub use analysis::{
    Residuals, looks_discrete, margin, margin_under, noise_cost, poles, policy_cost, residuals,
};
pub use answer::{least_gamma, riccati_flow, solve};
pub use error::Error;
pub use estimate::{Estimate, Learned, Theta};
pub use linalg::lapack::{BLAS_BUFFER_BYTES, map_blas_buffers};
pub use moments::mean_square_curve;
pub use observer::{Iterate, Observer, unobserved};
pub use posed::check_cost;
pub use solution::{Decision, Kind, Solution, Warning};
pub use solver::{InitialValue, METHOD_NAMES, Method, Solver, check_solver, plain_solver};
