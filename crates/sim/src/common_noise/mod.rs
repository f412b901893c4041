//! Episodes that share their Brownian paths: one from each state and each held input, and with
//! additive noise one more from rest. `slqmc_features::transitions` says what is kept of them.

mod covariance;
mod exact;
mod paths;

pub(crate) use exact::exact_transitions;
pub(crate) use paths::CommonPaths;
