//! Recordings as tables, read a row at a time.

mod body;
mod header;
mod numbered;
mod rows;
mod sources;

pub(super) use sources::{read_text, read_workbook};
