//! Kernels that multiply by every entry, for matrices with few zeros.

mod pass;
mod terms;
mod tile;

pub(super) use pass::Pass;
pub(super) use terms::DenseTerms;
