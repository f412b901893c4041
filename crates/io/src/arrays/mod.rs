//! Files of named arrays: NumPy's `.npz` and MATLAB's `.mat`.

mod array;
mod content;
mod faults;
mod format;
mod mat;
mod npz;
mod request;
mod write;

pub use array::Array;
pub use content::Content;
pub use format::{Format, read};
pub use mat::written_by_scipy;
pub use request::Request;
pub use write::{Saved, write};
