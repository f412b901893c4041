//! The header of a table, wherever it stands among titles, units and comments.

use std::ops::Range;

use slqmc_io::table::{DELIMITERS, Lines, StampReader, is_number, split};
use slqmc_io::text::{decode, tidy};

use crate::recording::columns::{Columns, Wanted};
use crate::{Argument, Error, Result};

/// The header must come within this many lines.
pub(super) const MAX_PREAMBLE: u64 = 1000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Text,
    /// Cells are known by their places, so a row may have any number of them.
    Sheet,
}

impl Dialect {
    fn delimiters(self) -> &'static [u8] {
        if self == Self::Sheet { b"\t" } else { &DELIMITERS }
    }
}

pub(super) struct Header {
    pub line: u64,
    pub names: Vec<String>,
    pub columns: Columns,
    /// Whether the names are the file's own, and not the columns' numbers.
    pub is_named: bool,
    pub dialect: Dialect,
    /// What parts the header's cells.
    pub own_delimiter: u8,
    /// What parts the rows' cells. `numpy.savetxt` lets the two differ.
    pub delimiter: u8,
    /// The first line after the header that holds text but no numbers, such as units.
    pub skipped: Option<u64>,
}

impl Header {
    /// Reads up to the first row of numbers, which it leaves as the current line.
    pub fn find(lines: &mut Lines, wanted: Wanted, dialect: Dialect) -> Result<Self> {
        let mut found: Option<Self> = None;
        // Of the lines that failed as a header, the likeliest to have been meant as one.
        let mut nearest: Option<((usize, usize), Error)> = None;
        let mut numbers_seen = false;
        while lines.number < MAX_PREAMBLE && lines.advance()? {
            let number = lines.number;
            while found.is_none() && wraps(lines) && lines.extend()? {}
            let line = lines.line();
            let mut named = None;
            for &delimiter in dialect.delimiters() {
                let names = names(line, delimiter);
                let words = names.iter().filter(|name| !is_number(name.as_bytes())).count();
                numbers_seen |=
                    names.len() - words > wanted.states + wanted.inputs - wanted.velocities.len();
                match wanted.locate(&names, false) {
                    Ok(columns) => named = named.or(Some((names, columns, delimiter))),
                    Err(error) if words > 1 && 2 * words > names.len() && !numbers_seen => {
                        let known = names.iter().filter(|name| wanted.may_want(name)).count();
                        let likeness = (known, if delimiter == b' ' { 0 } else { words });
                        if nearest.as_ref().is_none_or(|(best, _)| likeness >= *best) {
                            nearest = Some((likeness, error.at_line(number)));
                        }
                    }
                    Err(_) => {}
                }
            }
            // A title may list the columns too, so the last such line counts.
            if let Some((names, columns, delimiter)) = named {
                let own_delimiter = delimiter;
                found = Some(Self {
                    line: number,
                    names,
                    columns,
                    is_named: true,
                    dialect,
                    own_delimiter,
                    delimiter,
                    skipped: None,
                });
            } else if let Some(mut header) = found.take() {
                if !is_comment(line) && header.starts_rows(line) {
                    return Ok(header);
                }
                header.skipped = header.skipped.or((!is_blank(line)).then_some(number));
                found = Some(header);
            }
        }
        Err(match (found, nearest) {
            (Some(header), _) => {
                Error::bad_input("no rows of numbers follow the header").at_line(header.line)
            }
            (_, Some((_, error))) => error,
            _ if lines.number == 0 => Error::bad_input("it is empty"),
            _ => Error::bad_input("it has no header").with_remedy(
                "start it with a line that names the columns t, x1, … and u1, …, or count them from \
                 1 with {}, {} and either {} or {}",
                ["state_columns", "input_columns", "time_column", "sample_time"].map(Argument::named),
            ),
        })
    }

    /// Whether `line` is this header again, as where files were joined.
    pub fn is_repeated_by(&self, line: &[u8]) -> bool {
        names(line, self.own_delimiter) == self.names
    }

    /// Whether `line` is a header with the columns in other places.
    pub fn is_reordered_by(&self, line: &[u8], wanted: Wanted) -> bool {
        let located = wanted.locate(&names(line, self.own_delimiter), false);
        !wanted.is_all_numbered() && located.is_ok_and(|columns| columns != self.columns)
    }

    /// Whether any of the wanted `cells` of `line` holds a number or a time.
    pub fn has_numbers(&self, line: &[u8], cells: &[Range<usize>]) -> bool {
        let cell = |column: usize| cells.get(column).map(|cell| &line[cell.clone()]);
        self.columns.all().filter_map(cell).any(is_number)
            || self
                .columns
                .time
                .and_then(cell)
                .is_some_and(|time| StampReader::default().survey(time))
    }

    /// Whether `line` is the first row. If so, it settles the delimiter.
    fn starts_rows(&mut self, line: &[u8]) -> bool {
        let mut cells = Vec::new();
        let mut fits = |&delimiter: &u8| {
            split(line, delimiter, &mut cells);
            let numbers = self
                .columns
                .signals()
                .all(|column| cells.get(column).is_some_and(|cell| is_number(&line[cell.clone()])));
            numbers && (delimiter == self.delimiter || cells.len() == self.names.len())
        };
        let delimiter = [self.delimiter]
            .into_iter()
            .chain(self.dialect.delimiters().iter().copied())
            .find(&mut fits);
        self.delimiter = delimiter.unwrap_or(self.delimiter);
        split(line, self.delimiter, &mut cells);
        self.has_numbers(line, &cells)
    }
}

/// Whether a quoted cell goes on in the next line, as a spreadsheet's wrapped heading does.
fn wraps(lines: &Lines) -> bool {
    let (next, mut cells) = (lines.peek(), Vec::new());
    let first_quote = next.iter().position(|&byte| byte == b'"');
    let closes = first_quote.is_some_and(|at| at > 0 && !DELIMITERS.contains(&next[at - 1]));
    closes && DELIMITERS.iter().any(|&delimiter| !split(lines.line(), delimiter, &mut cells))
}

/// The cells of a line as names, less the comment sign that NumPy and others put before them.
pub(super) fn names(line: &[u8], delimiter: u8) -> Vec<String> {
    let text = tidy(&decode(line)).replace(['\r', '\n'], " ");
    let text = text.trim_start_matches(' ').trim_start_matches(['#', '%']);
    let mut cells = Vec::new();
    split(text.as_bytes(), delimiter, &mut cells);
    let mut names: Vec<String> = Vec::new();
    for name in cells.into_iter().map(|cell| text[cell].trim()) {
        match names.last_mut() {
            // Between spaces, a unit belongs to the name before it.
            Some(last) if delimiter == b' ' && name.starts_with(['[', '(']) => {
                *last = format!("{last} {name}");
            }
            _ => names.push(name.to_owned()),
        }
    }
    names
}

/// Whether a line starts with a comment sign. So do a spreadsheet's `#N/A` and a label `#1`.
pub(super) fn is_marked(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', ..])
}

/// Whether a line is a comment, even if it holds numbers.
pub(super) fn is_comment(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [b'#' | b'%', b' ', ..])
}

/// Whether a line holds only delimiters, spaces and empty quotes.
pub(super) fn is_blank(line: &[u8]) -> bool {
    tidy(&decode(line)).bytes().all(|byte| byte == b'"' || DELIMITERS.contains(&byte))
}
