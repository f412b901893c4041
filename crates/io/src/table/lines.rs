//! The lines of a stream, with any line ends, and the cells of a line.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use memchr::{memchr, memchr2};

use crate::error::{Cause, Error, Result};

/// The buffer, which is also the longest line.
const BUFFER_BYTES: usize = 1 << 20;

/// A stream, read a line at a time.
pub struct Lines {
    source: Box<dyn Read + Send>,
    file: PathBuf,
    buffer: Vec<u8>,
    line: Range<usize>,
    /// Where the next line starts.
    next: usize,
    exhausted: bool,
    /// The number of the current line, from 1.
    pub number: u64,
}

impl Lines {
    /// Stands before the first line. Errors name `file`.
    pub fn new(source: Box<dyn Read + Send>, file: &Path) -> Self {
        let (file, buffer) = (file.to_owned(), Vec::with_capacity(BUFFER_BYTES));
        Self { source, file, buffer, line: 0..0, next: 0, exhausted: false, number: 0 }
    }

    /// The current line, without its end.
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// The current line, and the whole lines after it that happen to be in the buffer.
    pub fn ahead(&self) -> impl Iterator<Item = &[u8]> {
        let ends = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let whole = self.buffer.iter().rposition(ends).filter(|_| !self.exhausted);
        let end = whole.unwrap_or(self.buffer.len()).max(self.line.end);
        self.buffer[self.line.start..end].split(ends)
    }

    /// As much of the next line as happens to be in the buffer.
    pub fn peek(&self) -> &[u8] {
        let rest = &self.buffer[self.next..];
        &rest[..memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())]
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        self.line = self.next..self.next;
        self.extend()
    }

    /// Joins the next line to the current one, if there is one.
    pub fn extend(&mut self) -> Result<bool> {
        loop {
            let rest = &self.buffer[self.next..];
            let (length, line_end) = match memchr2(b'\n', b'\r', rest) {
                // Windows programs that write CRLF in text mode make it CRCRLF.
                Some(at) if self.exhausted || at + 3 <= rest.len() => match rest[at..] {
                    [b'\r', b'\r', b'\n', ..] => (at, 3),
                    [b'\r', b'\n', ..] => (at, 2),
                    _ => (at, 1),
                },
                None if self.exhausted && rest.is_empty() => return Ok(false),
                None if self.exhausted => (rest.len(), 0),
                _ => {
                    self.refill()?;
                    continue;
                }
            };
            self.line.end = self.next + length;
            self.next = self.line.end + line_end;
            self.number += 1;
            return Ok(true);
        }
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.drain(..self.line.start);
        self.next -= self.line.start;
        self.line = 0..self.line.len();
        let room = BUFFER_BYTES - self.buffer.len();
        if room == 0 {
            let line = Some(self.number + 1);
            return Err(Error { line, ..Error::new(&self.file, Cause::LineTooLong) });
        }
        let read = (&mut self.source).take(room as u64).read_to_end(&mut self.buffer);
        self.exhausted = read.map_err(|error| Error::access("read", &self.file, error))? < room;
        Ok(())
    }
}

/// The delimiters tried. A space stands for any run of spaces and tabs.
pub const DELIMITERS: [u8; 5] = *b",;\t| ";

/// Finds the cells of `line`, less their quotes and stray spaces. False if a quote stays open.
///
/// This is the hot path of a long log, and the `csv` crate neither splits on runs of spaces nor
/// counts lines that end in CR.
pub fn split(line: &[u8], delimiter: u8, cells: &mut Vec<Range<usize>>) -> bool {
    let aligned = delimiter == b' ';
    let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && delimiter != b'\t');
    let next_delimiter = |from: usize| {
        let rest = &line[from..];
        let found = if aligned { memchr2(b' ', b'\t', rest) } else { memchr(delimiter, rest) };
        from + found.unwrap_or(rest.len())
    };
    cells.clear();
    let mut start = 0;
    while start <= line.len() {
        start += line[start..].iter().take_while(|&&byte| is_padding(byte)).count();
        if aligned && start == line.len() {
            break;
        }
        let mut after_quotes = start;
        // A doubled quote closes the cell and opens it again.
        while line.get(after_quotes) == Some(&b'"') {
            let Some(length) = memchr(b'"', &line[after_quotes + 1..]) else { return false };
            after_quotes += length + 2;
        }
        let end = next_delimiter(after_quotes);
        let last = start + line[start..end].trim_ascii_end().len();
        let quoted = after_quotes > start && after_quotes == last;
        cells.push(if quoted { start + 1..last - 1 } else { start..last });
        start = end + 1;
    }
    true
}
