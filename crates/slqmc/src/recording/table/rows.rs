//! From the cells of a row to a sample.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use slqmc_io::table::{BadNumber, BadStamp, Lines, NumberReader, StampReader, is_number, split};
use slqmc_io::text::{decode, quoted, tidy};

use super::header::{Header, is_marked};
use crate::recording::{RecordingFormat, path_key};

/// The rows that are looked at in advance, for their decimal mark and their order of dates.
const SURVEYED_ROWS: usize = 500;

/// Reads rows. Its errors are reasons, which lack only the place.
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
    label: Vec<u8>,
    pub path: u64,
    pub t: f64,
    /// The states, and then the inputs.
    pub signals: Vec<f64>,
}

impl<'a> Rows<'a> {
    /// The current line of `lines` is the first row.
    pub fn new(header: &'a Header, lines: &Lines, format: &RecordingFormat) -> Self {
        let columns = &header.columns;
        let mut whole = NumberReader::new(format.decimal_comma, header.delimiter);
        let mut numbers = vec![whole.clone(); header.names.len()];
        let (mut clock, mut cells) = (StampReader::new(format.day_first), Vec::new());
        let (mut stamped, mut least_cells) = (false, 1 + columns.all().max().unwrap_or(0));
        for (row, line) in lines.ahead().take(SURVEYED_ROWS).enumerate() {
            split(line, header.delimiter, &mut cells);
            let cell = |column: usize| cells.get(column).map_or(&[][..], |at| &line[at.clone()]);
            for column in columns.signals().chain([columns.time]) {
                whole.survey(cell(column));
                numbers[column].survey(cell(column));
            }
            let is_stamp = clock.survey(cell(columns.time));
            if row == 0 {
                stamped = is_stamp && !is_number(cell(columns.time));
                let last = (0..header.names.len()).rfind(|&column| is_number(cell(column)));
                least_cells = least_cells.max(last.map_or(0, |last| last + 1));
            }
        }
        let numbers = numbers.into_iter().map(|own| own.or(&whole)).collect();
        if header.delimiter == b' ' {
            // Between spaces, nothing tells which cell is missing.
            least_cells = header.names.len();
        }
        let (label, marked) = (Vec::new(), is_marked(lines.line()));
        let (clock, signals) = (stamped.then_some(clock), vec![0.0; columns.signals().count()]);
        Self { header, numbers, clock, least_cells, marked, label, path: 0, t: 0.0, signals }
    }

    pub fn read(&mut self, line: &[u8], cells: &[Range<usize>]) -> Result<(), String> {
        let Header { names, columns, .. } = self.header;
        let spills = cells.iter().skip(names.len()).any(|cell| !cell.is_empty());
        if cells.len() < self.least_cells || spills {
            return Err(self.miscounted(cells.len()));
        }
        let cell = |column: usize| &line[cells[column].clone()];
        self.t = match &mut self.clock {
            Some(clock) => clock
                .seconds(cell(columns.time))
                .map_err(|fault| self.refuse(columns.time, cell(columns.time), bad_stamp(fault)))?,
            None => self.number(columns.time, cell(columns.time))?,
        };
        for (i, column) in columns.signals().enumerate() {
            self.signals[i] = self.number(column, cell(column))?;
        }
        if is_marked(line) && !self.marked {
            let reason = "the row starts with a comment sign; put a space after it to leave the \
                          row out, or remove the sign";
            return Err(reason.to_owned());
        }
        columns.path.map_or(Ok(()), |column| self.read_label(column, cell(column)))
    }

    #[inline]
    fn number(&mut self, column: usize, cell: &[u8]) -> Result<f64, String> {
        match self.numbers[column].parse(cell) {
            Ok(value) if value.is_finite() => Ok(value),
            Ok(_) => Err(self.refuse(column, cell, "; give a finite number, or remove the row")),
            Err(fault) => Err(self.refuse(column, cell, bad_number(fault))),
        }
    }

    fn read_label(&mut self, column: usize, cell: &[u8]) -> Result<(), String> {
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

    #[cold]
    fn refuse(&self, column: usize, cell: &[u8], why: &str) -> String {
        let name = quoted(&self.header.names[column]);
        match cell {
            [] => format!("the cell in column {name} is empty; fill it in, or remove the row"),
            _ => format!("the cell in column {name} is {}{why}", quoted(&decode(cell))),
        }
    }

    #[cold]
    fn miscounted(&self, count: usize) -> String {
        let Header { names, line, delimiter, .. } = self.header;
        let remedy = match delimiter {
            b',' if count > names.len() => {
                "if the numbers have decimal commas, part the cells with semicolons"
            }
            b' ' => "fill every cell, and put names and cells that hold a space in double quotes",
            _ => "mend the row, or remove it",
        };
        let cells = if count == 1 { "cell" } else { "cells" };
        let wanted = names.len();
        format!("the row has {count} {cells} but the header on line {line} has {wanted}; {remedy}")
    }
}

fn bad_number(fault: BadNumber) -> &'static str {
    match fault {
        BadNumber::NotANumber => ", which is not a number; mend it, or remove the row",
        BadNumber::Ambiguous => {
            ", whose mark could be decimal or could part thousands; say which is decimal with \
             --decimal point or --decimal comma"
        }
    }
}

fn bad_stamp(fault: BadStamp) -> &'static str {
    match fault {
        BadStamp::NotAStamp => {
            ", which is not a time like those above it; write it as 2024-01-31 23:59:59.5"
        }
        BadStamp::Ambiguous => {
            ", whose day could come before or after its month; say which with --date-order dmy or \
             --date-order mdy"
        }
    }
}
