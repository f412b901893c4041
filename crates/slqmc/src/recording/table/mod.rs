//! Recordings as text tables, read a row at a time.

mod header;
mod lines;
mod numbers;
mod rows;
mod stamps;

use std::io::Seek;
use std::ops::Range;
use std::path::Path;

use super::format::split_unit;
use super::{Recording, RecordingFormat, checkpoint};
use crate::files::text::{Input, quoted};
use crate::{Error, Options, Result};
use header::{Header, is_blank, is_comment, is_marked};
use lines::{Lines, split};
use rows::Rows;

const LINES_BETWEEN_CHECKPOINTS: u64 = 1 << 15;

pub(super) fn read(
    recording: &mut Recording,
    input: Input,
    file: &Path,
    format: &RecordingFormat,
    options: &Options,
) -> Result<()> {
    let failed = |error| Error::io("read", file, &error);
    // A second handle shares the first's position, which tells the progress even through gzip.
    let mut handle = input.file.try_clone().map_err(failed)?;
    let size = handle.metadata().map_or(0, |found| found.len());
    let mut lines = Lines::new(input.into_stream().map_err(failed)?, file);
    let header = Header::find(&mut lines, format, recording.states(), recording.inputs())?;
    recording.adopt_names(&header.columns, &header.names, file);
    recording.note(file, time_unit(&header));

    let mut rows = Rows::new(&header, &lines, format);
    let mut text = TextRows { first: header.skipped, fault: None };
    let (mut cells, mut next_checkpoint) = (Vec::new(), 0);
    loop {
        let number = lines.number;
        if number >= next_checkpoint {
            match handle.stream_position() {
                Ok(position) => checkpoint(options, "bytes", position, size)?,
                Err(_) => checkpoint(options, "lines", number, 0)?,
            }
            next_checkpoint = number + LINES_BETWEEN_CHECKPOINTS;
        }
        split_row(&mut lines, &header, &mut cells)?;
        let at_line = |reason: String| Error::bad_input(reason).at_line(number);
        let line = lines.line();
        match if is_comment(line) { Err(String::new()) } else { rows.read(line, &cells) } {
            Ok(()) => {
                text.fault.take().map_or(Ok(()), Err)?;
                let (x, u) = rows.signals.split_at(recording.states());
                recording.push_to(rows.path, rows.t, x, u).map_err(|e| e.at_line(number))?;
            }
            Err(_) if header.is_reordered_by(line, format) => {
                let reason = "this header puts the columns in another order; give each table in \
                              a file of its own";
                return Err(at_line(reason.to_owned()));
            }
            Err(reason) => text.pass(&header, line, &cells, at_line(reason))?,
        }
        if !lines.advance()? {
            break;
        }
    }
    let skipped = |line| format!("comments or lines of text were skipped, from line {line}");
    recording.note(file, text.first.map(skipped));
    Ok(())
}

/// The rows that hold no sample: comments anywhere, and any text after the last sample.
struct TextRows {
    first: Option<u64>,
    /// Why a row of text is no sample. That is an error if samples follow it.
    fault: Option<Error>,
}

impl TextRows {
    fn pass(
        &mut self,
        header: &Header,
        line: &[u8],
        cells: &[Range<usize>],
        fault: Error,
    ) -> Result<()> {
        if is_blank(line) || header.is_repeated_by(line) {
            return Ok(());
        }
        if header.has_numbers(line, cells) && !is_comment(line) {
            return Err(self.fault.take().unwrap_or(fault));
        }
        self.first = self.first.or(fault.line());
        if !is_marked(line) {
            self.fault.get_or_insert(fault);
        }
        Ok(())
    }
}

/// Splits the current line, and those after it that a quoted cell runs on to.
fn split_row(lines: &mut Lines, header: &Header, cells: &mut Vec<Range<usize>>) -> Result<()> {
    const MOST_LINES: u64 = 100;
    let first = lines.number;
    while !split(lines.line(), header.delimiter, cells) && !lines.line().starts_with(b"#") {
        let before = lines.line().len();
        let more = lines.extend()?;
        // A stray quote must not swallow the rows below it.
        let added = lines.line()[before..].trim_ascii_start();
        split(added, header.delimiter, cells);
        let is_row =
            cells.len() > header.columns.signals().count() && header.has_numbers(added, cells);
        if !more || is_row || lines.number > first + MOST_LINES {
            return Err(
                Error::bad_input("a quote is not closed; close or remove it").at_line(first)
            );
        }
    }
    Ok(())
}

/// A warning if the header gives the time a unit other than seconds.
fn time_unit(header: &Header) -> Option<String> {
    const UNITS: [&str; 11] =
        ["ms", "msec", "us", "µs", "μs", "ns", "min", "h", "hours", "d", "days"];
    let unit = split_unit(&header.names[header.columns.time]).1;
    UNITS.contains(&unit).then(|| {
        format!(
            "P and the margin take {} as their unit of time; K is the same in any",
            quoted(unit)
        )
    })
}
