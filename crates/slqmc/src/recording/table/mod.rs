//! Recordings as text tables, read a row at a time.

mod header;
mod rows;

use std::io::Seek;
use std::ops::Range;
use std::path::Path;

use slqmc_io::table::{Lines, split};
use slqmc_io::text::{Input, quoted};

use super::format::split_unit;
use super::{Recording, RecordingFormat, checkpoint};
use crate::{Error, Options, Result};
use header::{Header, is_blank, is_comment, is_marked};
use rows::Rows;

const CHUNK_LINES: usize = 1 << 14;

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

    let (rows, text) =
        (Rows::new(&header, &lines, format), TextRows { first: header.skipped, fault: None });
    let mut body = Body { lines, header: &header, format, rows, text, cells: Vec::new() };
    let (mut parsed, mut next, mut has_more) = (Chunk::default(), Chunk::default(), Ok(true));
    options.on_threads(|| {
        // One chunk is parsed while the one before it is summed.
        while matches!(has_more, Ok(true)) {
            match handle.stream_position() {
                Ok(position) => checkpoint(options, "bytes", position, size)?,
                Err(_) => checkpoint(options, "lines", body.lines.number, 0)?,
            }
            let summed;
            (has_more, summed) =
                rayon::join(|| body.parse(&mut next), || parsed.drain_into(recording));
            summed?;
            std::mem::swap(&mut parsed, &mut next);
        }
        parsed.drain_into(recording)
    })?;
    has_more?;
    let skipped = |line| format!("comments or lines of text were skipped, from line {line}");
    recording.note(file, body.text.first.map(skipped));
    Ok(())
}

/// Samples that are parsed, and not yet summed.
#[derive(Default)]
struct Chunk {
    /// The line, path and time of each.
    places: Vec<(u64, u64, f64)>,
    signals: Vec<f64>,
}

impl Chunk {
    fn drain_into(&mut self, recording: &mut Recording) -> Result<()> {
        let (n, m) = (recording.states(), recording.inputs());
        for ((line, path, t), signals) in self.places.drain(..).zip(self.signals.chunks(n + m)) {
            let (x, u) = signals.split_at(n);
            recording.push_to(path, t, x, u).map_err(|error| error.at_line(line))?;
        }
        self.signals.clear();
        Ok(())
    }
}

/// The lines below the header.
struct Body<'a> {
    lines: Lines,
    header: &'a Header,
    format: &'a RecordingFormat,
    rows: Rows<'a>,
    text: TextRows,
    cells: Vec<Range<usize>>,
}

impl Body<'_> {
    /// Adds the next samples to `chunk`, up to any fault, and returns whether lines are left.
    fn parse(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let Self { lines, header, format, rows, text, cells } = self;
        for _ in 0..CHUNK_LINES {
            let number = lines.number;
            split_row(lines, header, cells)?;
            let at_line = |reason: String| Error::bad_input(reason).at_line(number);
            let line = lines.line();
            match if is_comment(line) { Err(String::new()) } else { rows.read(line, cells) } {
                Ok(()) => {
                    text.fault.take().map_or(Ok(()), Err)?;
                    chunk.places.push((number, rows.path, rows.t));
                    chunk.signals.extend_from_slice(&rows.signals);
                }
                Err(_) if header.is_reordered_by(line, format) => {
                    let reason = "this header puts the columns in another order; give each table \
                                  in a file of its own";
                    return Err(at_line(reason.to_owned()));
                }
                Err(reason) => text.pass(header, line, cells, at_line(reason))?,
            }
            if !lines.advance()? {
                return Ok(false);
            }
        }
        Ok(true)
    }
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
