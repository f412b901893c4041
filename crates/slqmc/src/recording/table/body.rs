//! The rows below a table's header.

use std::ops::Range;

use slqmc_io::table::{Lines, split};
use slqmc_io::text::quoted;

use super::header::{Header, is_blank, is_comment, is_marked};
use super::rows::Rows;
use crate::recording::columns::Wanted;
use crate::recording::names::split_unit;
use crate::recording::sink::{Moment, Origin, Sink};
use crate::{Error, Options, Result};

/// A chunk has about this many values, in as many lines as the estimator sums at once at most.
const CHUNK_VALUES: usize = 1 << 19;
const CHUNK_LINES: usize = 1 << 15;

/// Passes every sample to `sink`. `report` is told how many lines are read, and may stop it.
pub(super) fn read(
    sink: &mut dyn Sink,
    (lines, header): (Lines, &Header),
    wanted: Wanted,
    mut report: impl FnMut(u64) -> Result<()> + Send,
    options: &Options,
) -> Result<Origin> {
    sink.begin(&header.columns, &header.names)?;
    if let Some(warning) = time_unit(header) {
        sink.note(warning);
    }
    let (rows, text) =
        (Rows::new(header, &lines, wanted), TextRows { first: header.skipped, fault: None });
    let mut body = Body { lines, header, wanted, rows, text, cells: Vec::new() };
    let (mut parsed, mut next, mut has_more) = (Chunk::default(), Chunk::default(), Ok(true));
    options.on_threads(|| {
        // One chunk is parsed while the one before it is summed.
        while matches!(has_more, Ok(true)) {
            report(body.lines.number)?;
            let summed;
            (has_more, summed) = rayon::join(|| body.parse(&mut next), || parsed.drain_into(sink));
            summed?;
            std::mem::swap(&mut parsed, &mut next);
        }
        parsed.drain_into(sink)
    })?;
    has_more?;
    if let Some(line) = body.text.first {
        sink.note(format!("comments or lines of text were skipped, from line {line}"));
    }
    Ok(body.rows.origin())
}

/// Samples that are parsed, and not yet summed.
#[derive(Default)]
struct Chunk {
    /// The line, path and time of each.
    places: Vec<(u64, u64, Moment)>,
    signals: Vec<f64>,
}

impl Chunk {
    fn drain_into(&mut self, sink: &mut dyn Sink) -> Result<()> {
        let Some(width) = self.signals.len().checked_div(self.places.len()) else { return Ok(()) };
        for ((line, path, moment), signals) in self.places.drain(..).zip(self.signals.chunks(width))
        {
            sink.push(path, moment, signals).map_err(|error| error.at_line(line))?;
        }
        self.signals.clear();
        Ok(())
    }
}

/// The lines below the header.
struct Body<'a> {
    lines: Lines,
    header: &'a Header,
    wanted: Wanted<'a>,
    rows: Rows<'a>,
    text: TextRows,
    cells: Vec<Range<usize>>,
}

impl Body<'_> {
    /// Adds the next samples to `chunk`, up to any fault, and returns whether lines are left.
    fn parse(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let Self { lines, header, wanted, rows, text, cells } = self;
        for _ in 0..CHUNK_LINES.min(CHUNK_VALUES / rows.signals.len()) {
            let number = lines.number;
            split_row(lines, header, cells)?;
            let line = lines.line();
            match if is_comment(line) { Err(Error::bad_input("")) } else { rows.read(line, cells) }
            {
                Ok(()) => {
                    text.fault.take().map_or(Ok(()), Err)?;
                    chunk.places.push((number, rows.path, rows.moment));
                    chunk.signals.extend_from_slice(&rows.signals);
                }
                Err(_) if header.is_reordered_by(line, *wanted) => {
                    let reason = "this header puts the columns in another order; give each table \
                                  in a file of its own";
                    return Err(Error::bad_input(reason).at_line(number));
                }
                Err(fault) => text.pass(header, line, cells, fault.at_line(number))?,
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
    let unit = split_unit(&header.names[header.columns.time?]).1;
    UNITS.contains(&unit).then(|| {
        format!(
            "P and the margin take {} as their unit of time; K is the same in any",
            quoted(unit)
        )
    })
}
