//! From the cells of a row to a sample.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use slqmc_io::table::{BadNumber, BadStamp, Lines, NumberReader, StampReader, is_number, split};
use slqmc_io::text::{decode, quoted, tidy};

use super::header::{Dialect, Header, is_marked};
use crate::recording::columns::Wanted;
use crate::recording::sink::{Moment, Origin, path_key};
use crate::{Argument, ArgumentValue, Error, Result};

/// The rows that are looked at in advance, for their decimal mark and their order of dates.
const SURVEYED_ROWS: usize = 500;

/// Reads rows. Its errors lack only their line.
pub(super) struct Rows<'a> {
    header: &'a Header,
    /// For each column, as programs that write a table together may differ in their marks.
    numbers: Vec<NumberReader>,
    /// Set if the time is written as stamps.
    clock: Option<StampReader>,
    /// Cells beyond this many are remarks, which a row may leave out.
    least_cells: usize,
    /// Whether the first row starts with a comment sign, which is then part of its text.
    marked: bool,
    /// Whether an empty cell, or NaN, is a signal that has no reading.
    joined: bool,
    /// The place among the signals, and the column, of each that is read.
    read: Vec<(usize, usize)>,
    label: Vec<u8>,
    pub path: u64,
    pub moment: Moment,
    /// The states, and then the inputs.
    pub signals: Vec<f64>,
}

impl<'a> Rows<'a> {
    /// The current line of `lines` is the first row.
    pub fn new(header: &'a Header, lines: &Lines, wanted: Wanted) -> Self {
        let (columns, format) = (&header.columns, wanted.format);
        let mut whole = NumberReader::new(format.decimal_comma, header.delimiter);
        let mut numbers = vec![whole.clone(); header.names.len()];
        let (mut clock, mut cells) = (StampReader::new(format.day_first), Vec::new());
        let (mut stamped, mut least_cells) = (false, 1 + columns.all().max().unwrap_or(0));
        let mut last_number = None;
        for (row, line) in
            lines.ahead().filter(|line| !line.is_empty()).take(SURVEYED_ROWS).enumerate()
        {
            split(line, header.delimiter, &mut cells);
            let cell = |column: usize| cells.get(column).map_or(&[][..], |at| &line[at.clone()]);
            for column in columns.signals().chain(columns.time) {
                whole.survey(cell(column));
                numbers[column].survey(cell(column));
            }
            let time = columns.time.map_or(&[][..], cell);
            let is_stamp = clock.survey(time);
            if row == 0 {
                stamped = is_stamp && !is_number(time);
                let last = (0..header.names.len()).rfind(|&column| is_number(cell(column)));
                last_number = last;
            }
            // A number in the first row alone, such as the sample time, is a remark.
            if row == 1 && last_number.is_some_and(|last| last < cells.len()) {
                least_cells = least_cells.max(last_number.map_or(0, |last| last + 1));
            }
        }
        let numbers = numbers.into_iter().map(|own| own.or(&whole)).collect();
        if header.delimiter == b' ' {
            // Between spaces, nothing tells which cell is missing.
            least_cells = header.names.len();
        }
        let (label, marked) = (Vec::new(), is_marked(lines.line()));
        let read = columns.slots().enumerate().filter_map(|(slot, column)| Some((slot, column?)));
        Self {
            header,
            numbers,
            clock: stamped.then_some(clock),
            least_cells,
            marked,
            joined: wanted.joined,
            read: read.collect(),
            label,
            path: 0,
            moment: Moment::After(wanted.sample_time()),
            signals: vec![f64::NAN; columns.slots().count()],
        }
    }

    pub fn origin(&self) -> Origin {
        let first = self.clock.as_ref().and_then(StampReader::origin);
        first.map_or(Origin::Zero, |(whole, fraction)| Origin::Stamp(whole, fraction))
    }

    pub fn read(&mut self, line: &[u8], cells: &[Range<usize>]) -> Result<()> {
        let Header { names, columns, dialect, .. } = self.header;
        let spills = cells.iter().skip(names.len()).any(|cell| !cell.is_empty());
        if (cells.len() < self.least_cells || spills) && *dialect == Dialect::Text {
            return Err(self.miscounted(cells.len()));
        }
        let cell = |column: usize| cells.get(column).map_or(&[][..], |at| &line[at.clone()]);
        if let Some(time) = columns.time {
            self.moment = Moment::At(match &mut self.clock {
                Some(clock) => clock
                    .seconds(cell(time))
                    .map_err(|fault| self.bad_stamp(time, cell(time), fault))?,
                None => self.number(time, cell(time), false)?,
            });
        }
        for i in 0..self.read.len() {
            let (slot, column) = self.read[i];
            self.signals[slot] = self.number(column, cell(column), self.joined)?;
        }
        if is_marked(line) && !self.marked {
            return Err(Error::bad_input(
                "the row starts with a comment sign; put a space after it to leave the row out, or \
                 remove the sign",
            ));
        }
        // A row that is wholly empty is no sample, and no fault.
        if self.joined && columns.time.is_none() && self.signals.iter().all(|value| value.is_nan())
        {
            return Err(Error::bad_input("the row has no reading"));
        }
        columns.path.map_or(Ok(()), |column| self.read_label(column, cell(column)))
    }

    #[inline]
    fn number(&mut self, column: usize, cell: &[u8], may_lack: bool) -> Result<f64> {
        match self.numbers[column].parse(cell) {
            Ok(value) if value.is_finite() => Ok(value),
            _ if may_lack && is_no_reading(cell) => Ok(f64::NAN),
            _ if is_no_reading(cell) && Some(column) != self.header.columns.time => {
                let remedy = "fill it in, remove the row or, if signals are logged at different \
                              rates, say how to join them with {}";
                Err(Error::bad_input(self.shown(column, cell))
                    .with_remedy(remedy, [Argument::named("join")]))
            }
            Ok(_) => Err(self.refuse(column, cell, "; give a finite number, or remove the row")),
            Err(BadNumber::NotANumber) => Err(self.refuse(
                column,
                cell,
                ", which is not a number; mend it, or remove the row",
            )),
            Err(BadNumber::Ambiguous) => {
                let error = self.refuse(
                    column,
                    cell,
                    ", whose mark could be decimal or could part thousands",
                );
                Err(error.with_remedy(
                    "say which is decimal with {} or {}",
                    either("decimal", ["point", "comma"]),
                ))
            }
        }
    }

    #[cold]
    fn bad_stamp(&self, column: usize, cell: &[u8], fault: BadStamp) -> Error {
        match fault {
            BadStamp::NotAStamp => self.refuse(
                column,
                cell,
                ", which is not a time like those above it; write it as 2024-01-31 23:59:59.5",
            ),
            BadStamp::Ambiguous => self
                .refuse(column, cell, ", whose day could come before or after its month")
                .with_remedy("say which with {} or {}", either("date_order", ["dmy", "mdy"])),
        }
    }

    fn read_label(&mut self, column: usize, cell: &[u8]) -> Result<()> {
        if cell == self.label && !cell.is_empty() {
            return Ok(());
        }
        // `1` and `1.0` are one label. A long run of digits would be rounded.
        let is_exact = |number: &f64| number.abs() < 1e15 || number.is_nan();
        self.path = match self.numbers[column].parse(cell).ok().filter(is_exact) {
            Some(number) if !number.is_nan() => path_key(number),
            None if !cell.is_empty() => {
                let mut hasher = DefaultHasher::new();
                tidy(&decode(cell)).split_whitespace().for_each(|word| word.hash(&mut hasher));
                hasher.finish()
            }
            _ => return Err(self.refuse(column, cell, "; label every row")),
        };
        cell.clone_into(&mut self.label);
        Ok(())
    }

    fn shown(&self, column: usize, cell: &[u8]) -> String {
        let content = if cell.is_empty() { "empty".to_owned() } else { quoted(&decode(cell)) };
        format!("the cell in column {} is {content}", quoted(&self.header.names[column]))
    }

    #[cold]
    fn refuse(&self, column: usize, cell: &[u8], why: &str) -> Error {
        let why = if cell.is_empty() { "; fill it in, or remove the row" } else { why };
        Error::bad_input(self.shown(column, cell) + why)
    }

    #[cold]
    fn miscounted(&self, count: usize) -> Error {
        let Header { names, line, delimiter, is_named, .. } = self.header;
        let remedy = match delimiter {
            b',' if count > names.len() => {
                "if the numbers have decimal commas, part the cells with semicolons"
            }
            b' ' => "fill every cell, and put names and cells that hold a space in double quotes",
            _ => "mend the row, or remove it",
        };
        let cells = if count == 1 { "cell" } else { "cells" };
        let (wanted, first) = (names.len(), if *is_named { "header" } else { "first row" });
        Error::bad_input(format!(
            "the row has {count} {cells} but the {first} on line {line} has {wanted}; {remedy}"
        ))
    }
}

/// Whether a cell is empty, or says what NumPy, R or a spreadsheet say of a missing value.
fn is_no_reading(cell: &[u8]) -> bool {
    ["", "nan", "na", "#n/a"].iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

fn either(name: &'static str, values: [&str; 2]) -> [Argument; 2] {
    values.map(|value| Argument::named(name).set_to(ArgumentValue::Name(value.to_owned())))
}
