//! Numbers as loggers and spreadsheets write them. Other cells settle what `1,234` means.

use crate::text::{decode, tidy};

/// Why a cell gave no number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum BadNumber {
    /// It is no number under either decimal mark.
    NotANumber,
    /// Its mark could be decimal, or could part thousands.
    Ambiguous,
}

/// Reads the numbers of one column, and remembers its decimal mark.
#[derive(Debug, Clone)]
pub struct NumberReader {
    mark: Option<char>,
    /// Whether the file is known to part thousands with the other mark.
    grouped: bool,
    /// Whether cells are parted by semicolons, which go with decimal commas.
    semicolons: bool,
    scratch: Vec<u8>,
}

impl NumberReader {
    /// `decimal_comma` is what the user said, if anything. `delimiter` parts the cells.
    pub fn new(decimal_comma: Option<bool>, delimiter: u8) -> Self {
        let mark = decimal_comma.map(|comma| if comma { ',' } else { '.' });
        Self { mark, grouped: mark.is_some(), semicolons: delimiter == b';', scratch: Vec::new() }
    }

    /// Learns the decimal mark from a cell, if it shows that beyond doubt.
    pub fn survey(&mut self, cell: &[u8]) {
        if self.mark.is_none() || cell.contains(&b',') {
            let text = plain(cell);
            if let [Some(_), None] | [None, Some(_)] = ['.', ','].map(|mark| read(&text, mark)) {
                let mark = if read(&text, '.').is_some() { '.' } else { ',' };
                self.grouped |=
                    *self.mark.get_or_insert(mark) == mark && text.contains(other(mark));
            }
        }
    }

    /// This reader, unless it has seen nothing that `whole` has not.
    pub fn or(self, whole: &Self) -> Self {
        if self.mark.is_none() || self.mark == whole.mark { whole.clone() } else { self }
    }

    /// The number in `cell`.
    #[inline]
    pub fn parse(&mut self, cell: &[u8]) -> Result<f64, BadNumber> {
        let quick = match self.mark {
            Some('.') => fast_float2::parse(cell).ok(),
            Some(_) if !cell.contains(&b'.') => {
                self.scratch.clear();
                self.scratch.extend(cell.iter().map(|&c| if c == b',' { b'.' } else { c }));
                fast_float2::parse(&self.scratch).ok()
            }
            _ => fast_float2::parse(cell).ok().filter(|_| !cell.contains(&b'.')),
        };
        quick.map_or_else(|| self.parse_with_care(cell), Ok)
    }

    fn parse_with_care(&mut self, cell: &[u8]) -> Result<f64, BadNumber> {
        self.survey(cell);
        let text = plain(cell);
        let mark = match self.mark {
            Some(mark) => mark,
            None if read(&text, '.').or(read(&text, ',')).is_none() => {
                return Err(BadNumber::NotANumber);
            }
            None if text.contains('.') => *self.mark.insert('.'),
            None if !text.contains(',') => '.',
            None if self.semicolons => *self.mark.insert(','),
            None => return Err(BadNumber::Ambiguous),
        };
        match (read(&text, mark), read(&text, other(mark))) {
            (Some(own), Some(_)) if self.grouped || !text.contains(other(mark)) => Ok(own),
            (Some(_), Some(_)) => Err(BadNumber::Ambiguous),
            (Some(only), None) | (None, Some(only)) => Ok(only),
            (None, None) => Err(BadNumber::NotANumber),
        }
    }
}

/// Whether `cell` is a number under either decimal mark.
pub fn is_number(cell: &[u8]) -> bool {
    let text = plain(cell);
    read(&text, '.').or(read(&text, ',')).is_some()
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Without the `'` or `="…"` by which spreadsheets keep a number as text, or Fortran's exponent.
fn plain(cell: &[u8]) -> String {
    let text = tidy(&decode(cell));
    let text = text.trim().trim_start_matches('=').trim_matches(['\'', '"']);
    text.replace(['D', 'd'], "e").replace('–', "-")
}

/// The value of `text` if its decimal mark is `mark`. Thousands must come in threes.
fn read(text: &str, mark: char) -> Option<f64> {
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let digits = whole.trim_start_matches(['-', '+']);
    let separators = [other(mark), ' ', '\'', '’'];
    if let Some((first, rest)) = digits.split_once(separators) {
        let is_group = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let leads = (1..=3).contains(&first.len()) && is_group(first) && !first.starts_with('0');
        if !leads || !rest.split(separators).all(|group| group.len() == 3 && is_group(group)) {
            return None;
        }
    }
    let point = if whole.len() < text.len() { "." } else { "" };
    fast_float2::parse(format!("{}{point}{fraction}", whole.replace(separators, ""))).ok()
}
