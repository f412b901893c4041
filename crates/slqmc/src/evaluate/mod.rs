//! What a gain does: exact figures from the moment equations, and the rest from closed-loop paths.

mod charts;
mod evaluation;
mod gain;
mod planner;
mod run;
mod settings;
mod theory;
mod warnings;

pub use charts::{Bands, Charts};
pub use evaluation::{Evaluation, Peak, Quantiles};
pub use gain::Gain;
pub use run::evaluate;
pub use settings::EvaluationSettings;
