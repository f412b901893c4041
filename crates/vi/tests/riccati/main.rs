//! The solvers against closed forms, published figures and planted solutions.

mod closed_forms;
mod flow;
mod ill_conditioned;
mod kinds;
mod large_plants;
mod learning;
mod moments;
mod paper;
mod policy_iteration;
mod properties;
mod rank_condition;
mod refusals;
mod slight_noise;
mod support;
mod value_iteration;
