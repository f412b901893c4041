//! Tables as loggers and spreadsheets write them: their lines, cells, numbers and times.

mod lines;
mod numbers;
mod stamps;
mod workbook;

pub use lines::{DELIMITERS, Lines, split};
pub use numbers::{BadNumber, NumberReader, is_number};
pub use stamps::{BadStamp, StampReader};
pub use workbook::Workbook;
