//! What the runs add up to: the summary, the tables, the plots and the page.

mod figures;
mod files;
mod intervals;
mod page;
mod rates;
mod setting;
mod summary;
mod tables;

pub(super) use files::write;
pub use intervals::Estimate;
pub(super) use intervals::Z_95;
pub use rates::Rate;
pub use setting::{Errors, Setting};
pub use summary::Summary;
