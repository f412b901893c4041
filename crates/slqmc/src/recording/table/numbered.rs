//! Where the rows start in a table whose columns are given by number, and which may have no header.

use slqmc_io::table::{Lines, StampReader, is_number, split};

use super::header::{Dialect, Header, MAX_PREAMBLE, is_blank, is_comment, names};
use crate::recording::columns::{Wanted, counted};
use crate::{Error, Result};

/// A decimal comma may stand between any of the others, so they are tried first.
const DELIMITERS: [u8; 5] = *b";\t|, ";
/// The lines of text that are remembered, as one of them may name the columns.
const MOST_TITLES: usize = 4;

/// Reads up to the first row of numbers, which it leaves as the current line.
pub(super) fn find(lines: &mut Lines, wanted: Wanted, dialect: Dialect) -> Result<Header> {
    let delimiters = if dialect == Dialect::Sheet { &b"\t"[..] } else { &DELIMITERS };
    let (mut titles, mut skipped, mut fault) = (Vec::<(u64, Vec<u8>)>::new(), None, None);
    while lines.number < MAX_PREAMBLE && lines.advance()? {
        let line = lines.line();
        if is_blank(line) {
            continue;
        }
        for &delimiter in delimiters.iter().filter(|_| !is_comment(line)) {
            let cells = cells(line, delimiter);
            if cells.len() < 2
                || !cells.iter().any(|cell| is_number(cell))
                || is_numbered_header(&cells, wanted) && titles.is_empty()
            {
                continue;
            }
            let own = titles.iter().find_map(|(number, title)| {
                let names = names(title, delimiter);
                let is_shorter =
                    dialect == Dialect::Sheet && names.len() > cells.len() && wanted.joined;
                let bytes: Vec<&[u8]> = names.iter().map(|name| name.as_bytes()).collect();
                // A row with a bad cell is no header, though its numbers may look like those given.
                let is_header =
                    !bytes.iter().any(|name| is_number(name)) || is_numbered_header(&bytes, wanted);
                (is_header && (names.len() == cells.len() || is_shorter))
                    .then_some((*number, names))
            });
            let width = if dialect == Dialect::Sheet && wanted.joined {
                cells.len().max(highest(wanted))
            } else {
                cells.len()
            };
            let is_void = |column: usize| {
                !wanted.joined && cells.get(column).is_some_and(|cell| cell.is_empty())
            };
            let count = |column: usize| {
                if is_void(column) { String::new() } else { (column + 1).to_string() }
            };
            let counts = || (lines.number, (0..width).map(count).collect());
            let is_named = own.is_some();
            let (number, names) = own.unwrap_or_else(counts);
            match wanted.locate(&names, false) {
                Ok(columns) => {
                    let header = Header {
                        line: number,
                        names,
                        columns,
                        is_named,
                        dialect,
                        own_delimiter: delimiter,
                        delimiter,
                        skipped,
                    };
                    let next =
                        lines.ahead().skip(1).find(|next| !is_blank(next) && !is_comment(next));
                    if is_row(&header, &cells, wanted)
                        && next.is_none_or(|next| is_like(&header, next))
                    {
                        return Ok(header);
                    }
                }
                Err(error) if cells.iter().filter(|cell| is_number(cell)).count() > 1 => {
                    fault = Some(error.at_line(lines.number));
                }
                Err(_) => {}
            }
        }
        let has_numbers = delimiters.iter().any(|&delimiter| {
            cells(line, delimiter).iter().filter(|cell| is_number(cell)).count() > 1
        });
        skipped = skipped.or(has_numbers.then_some(lines.number));
        if titles.len() == MOST_TITLES {
            titles.remove(0);
        }
        titles.push((lines.number, line.to_vec()));
    }
    Err(fault.unwrap_or_else(|| {
        Error::bad_input(match lines.number {
            0 => "it is empty",
            _ => "no row has numbers in all the columns that were given; count them from 1",
        })
    }))
}

fn cells(line: &[u8], delimiter: u8) -> Vec<&[u8]> {
    let mut cells = Vec::new();
    split(line, delimiter, &mut cells);
    cells.into_iter().map(|cell| &line[cell]).collect()
}

fn highest(wanted: Wanted) -> usize {
    wanted
        .format
        .given_names()
        .filter_map(|name| counted(name))
        .max()
        .map_or(0, |last| last + 1)
        .min(1 << 14)
}

/// Whether the cells are rising whole numbers that include all given names, as pandas heads a matrix.
fn is_numbered_header(cells: &[&[u8]], wanted: Wanted) -> bool {
    let whole = |cell: &[u8]| str::from_utf8(cell).ok()?.parse::<usize>().ok();
    let numbers: Option<Vec<usize>> =
        cells.iter().filter(|cell| !cell.is_empty()).map(|cell| whole(cell)).collect();
    numbers.is_some_and(|numbers| {
        let mut given =
            wanted.format.given_names().filter_map(|name| whole(name.trim().as_bytes()));
        numbers.is_sorted_by(|a, b| a < b) && given.all(|name| numbers.contains(&name))
    })
}

fn is_row(header: &Header, cells: &[&[u8]], wanted: Wanted) -> bool {
    let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
    let is_time = |time: usize| is_number(cell(time)) || StampReader::default().survey(cell(time));
    let is_reading =
        |column: usize| is_number(cell(column)) || wanted.joined && cell(column).is_empty();
    header.columns.time.is_none_or(is_time) && header.columns.signals().all(is_reading)
}

/// Whether the next line goes on with the table. Numbers above one, such as its size, do not.
fn is_like(header: &Header, next: &[u8]) -> bool {
    let mut cells = Vec::new();
    split(next, header.delimiter, &mut cells);
    let is_wider = header.dialect == Dialect::Text
        && cells.iter().skip(header.names.len()).any(|cell| is_number(&next[cell.clone()]));
    header.has_numbers(next, &cells) && !is_wider
}
