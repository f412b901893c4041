//! Short runs that find out what kind of simulator this is.

mod differences;
mod equilibrium;
mod linearity;
mod noise;
mod rough;
mod survey;

pub(super) use noise::Noise;
pub use survey::Survey;
