//! Tables in text files and in workbooks.

use std::io::Seek;
use std::path::Path;

use slqmc_io::table::{Lines, Workbook};
use slqmc_io::text::{Input, listed, quoted};

use super::header::{Dialect, Header};
use super::{body, numbered};
use crate::recording::columns::Wanted;
use crate::recording::sink::{Origin, Sink, checkpoint};
use crate::{Argument, Error, Options, Result};

pub fn read_text(
    sink: &mut dyn Sink,
    input: Input,
    file: &Path,
    wanted: Wanted,
    options: &Options,
) -> Result<Origin> {
    let failed = |error| Error::io("read", file, &error);
    // A second handle shares the first's position, which tells the progress even through gzip.
    let mut handle = input.file.try_clone().map_err(failed)?;
    let size = handle.metadata().map_or(0, |found| found.len());
    let mut lines = Lines::new(input.into_stream().map_err(failed)?, file);
    let header = find_header(&mut lines, wanted, Dialect::Text)?;
    let report = |lines| match handle.stream_position() {
        Ok(position) => checkpoint(options, "bytes", position, size),
        Err(_) => checkpoint(options, "lines", lines, 0),
    };
    body::read(sink, (lines, &header), wanted, report, options)
}

/// Reads the sheet that was named, or else the first that is shown and has the columns.
pub fn read_workbook(
    sink: &mut dyn Sink,
    input: Input,
    file: &Path,
    wanted: Wanted,
    options: &Options,
) -> Result<Origin> {
    let failed = |error| Error::io("read", file, &error);
    let mut workbook = Workbook::open(input.file).map_err(failed)?;
    let (all, asked) = (workbook.sheets(), wanted.format.sheet.as_ref());
    let is_meant = |(name, shown): &&(String, bool)| {
        asked.map_or(*shown, |asked| asked.to_lowercase() == name.to_lowercase())
    };
    let meant: Vec<&String> = all.iter().filter(is_meant).map(|(name, _)| name).collect();
    let mut first_fault = None;
    for (index, &sheet) in meant.iter().enumerate() {
        let in_sheet = |error: Error| {
            if all.len() > 1 { error.at_place(&format!("sheet {}", quoted(sheet))) } else { error }
        };
        checkpoint(options, "lines", 0, 0)?;
        let mut lines = Lines::new(Box::new(workbook.text(sheet).map_err(failed)?), file);
        match find_header(&mut lines, wanted, Dialect::Sheet) {
            Ok(header) => {
                if meant.len() > 1 {
                    let others = [&meant[..index], &meant[index + 1..]].concat();
                    sink.note(format!(
                        "the sheet {} was read, and not {}",
                        quoted(sheet),
                        listed(&others)
                    ));
                }
                let report = |lines| checkpoint(options, "lines", lines, 0);
                return body::read(sink, (lines, &header), wanted, report, options)
                    .map_err(in_sheet);
            }
            // A fault with a line comes from a sheet that has something like a header.
            Err(fault)
                if first_fault.as_ref().is_none_or(|first: &Error| {
                    first.line().is_none() && fault.line().is_some()
                }) =>
            {
                first_fault = Some(in_sheet(fault));
            }
            Err(_) => {}
        }
    }
    Err(first_fault.unwrap_or_else(|| {
        let names: Vec<_> = all.iter().map(|(name, _)| name).collect();
        let which = asked.map_or("that is shown".to_owned(), |asked| quoted(asked));
        let error = Error::bad_input(format!("there is no sheet {which} among {}", listed(&names)));
        error.with_remedy("name one with {}", [Argument::named("sheet")])
    }))
}

/// Reads up to the first row of numbers, which it leaves as the current line.
fn find_header(lines: &mut Lines, wanted: Wanted, dialect: Dialect) -> Result<Header> {
    if wanted.is_all_numbered() {
        numbered::find(lines, wanted, dialect)
    } else {
        Header::find(lines, wanted, dialect)
    }
}
