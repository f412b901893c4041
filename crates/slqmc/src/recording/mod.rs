//! Recorded trajectories: the accumulator, its readers, and the answer from it.

mod accumulator;
mod array_file;
mod arrays;
mod columns;
mod diagnosis;
mod fit;
mod format;
mod intake;
mod learn;
mod names;
mod parts;
mod read;
mod remarks;
mod shapes;
mod sink;
mod table;

pub use accumulator::Recording;
pub use fit::RecordingFit;
pub use format::RecordingFormat;
pub use learn::learn_from_data;
pub use slqmc_features::recording::{Estimator, Join, Settings as RecordingSettings};
pub use slqmc_vi::identification::{
    LeftOut as LeftOutStep, OperatingPoint, Preview as FitPreview, Reason as LeftOutReason,
    SensorNoise,
};
