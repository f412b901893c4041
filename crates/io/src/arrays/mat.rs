//! MATLAB's level 5 MAT-file, which `save -v6`, `save -v7` and SciPy write.
//!
//! The `matfile` crate holds a whole file in memory, and drops sparse and cell variables without a
//! word, which would make them look absent. So the format is read here.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;

use super::array::{Array, Element, Kind};
use super::content::{Content, UNWANTED, word};
use super::faults::{damaged, invalid};
use super::request::Request;

const HEADER_BYTES: u64 = 128;
const UINT8: u32 = 2;
pub(super) const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const LOGICAL_FLAG: u64 = 0x200;
const COMPLEX_FLAG: u64 = 0x800;
/// The longest name or list of dimensions.
const MAX_LABEL_BYTES: u64 = 4096;
/// Longer cell arrays are not read.
const MAX_CELLS: usize = 2048;

const OTHER_VERSIONS: [(&[u8], &str); 4] = [
    (b"MATLAB 7.3", "a MAT 7.3 (HDF5) file"),
    (b"\x89HDF", "an HDF5 file"),
    (b"# Created by Octave", "in Octave's own format"),
    (b"Octave-1-", "in Octave's own format"),
];

pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 5.0 MAT-file")
        || matches!(head.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
        || other_version(head).is_some()
}

fn other_version(head: &[u8]) -> Option<&'static str> {
    let marked = OTHER_VERSIONS.iter().find(|(mark, _)| head.starts_with(mark));
    marked.map(|(_, what)| *what).or(is_version_4(head).then_some("a MAT 4 file"))
}

/// Version 4 has no mark. It starts with five words: type, rows, columns, complex, name's length.
fn is_version_4(head: &[u8]) -> bool {
    [u32::from_le_bytes, u32::from_be_bytes].into_iter().any(|word| {
        let words: Vec<u32> = head.as_chunks().0.iter().map(|&bytes| word(bytes)).collect();
        matches!(words[..], [0..=52 | 1000..=1052, _, _, 0 | 1, 2..=64, ..])
    })
}

/// SciPy gives Python's `os.name` as the platform.
pub fn written_by_scipy(head: &[u8]) -> bool {
    let text = String::from_utf8_lossy(head);
    text.contains("Platform: posix") || text.contains("Platform: nt")
}

pub(super) fn read(
    head: &[u8],
    mut file: impl BufRead + Seek,
    request: &mut Request<'_>,
) -> io::Result<Vec<(String, Content)>> {
    if let Some(what) = other_version(head) {
        return Err(invalid(format!(
            "it is {what}; load it and save it again with save(file, '-v7')"
        )));
    }
    let big_endian = match head.get(126..128) {
        Some(b"IM") => false,
        Some(b"MI") => true,
        _ => return Err(damaged("its header")),
    };
    let end = file.seek(SeekFrom::End(0))?;
    let mut parser = Parser { big_endian, request };
    let mut variables = Vec::new();
    let mut position = HEADER_BYTES;
    while position < end {
        file.seek(SeekFrom::Start(position))?;
        let tag = parser.tag(&mut file)?;
        position += 8 + tag.bytes;
        if position > end {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut body = (&mut file).take(tag.bytes);
        let (name, content) = match tag.code {
            MATRIX => parser.variable(&mut body, false)?,
            COMPRESSED => parser.compressed(&mut ZlibDecoder::new(body))?,
            _ => return Err(damaged("an element is not a variable")),
        };
        // MATLAB keeps the insides of objects in a variable with no name.
        if !name.is_empty() {
            variables.push((name, content));
        }
    }
    Ok(variables)
}

/// The type and length of a data element.
struct Tag {
    code: u32,
    bytes: u64,
    padding: u64,
}

struct Parser<'a, 'r> {
    big_endian: bool,
    request: &'a mut Request<'r>,
}

impl Parser<'_, '_> {
    fn word(&self, source: &mut dyn Read) -> io::Result<u32> {
        let mut bytes = [0; 4];
        source.read_exact(&mut bytes)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn tag(&self, source: &mut dyn Read) -> io::Result<Tag> {
        let first = self.word(source)?;
        match u64::from(first >> 16) {
            0 => {
                let bytes = u64::from(self.word(source)?);
                Ok(Tag { code: first, bytes, padding: bytes.next_multiple_of(8) - bytes })
            }
            // Up to four bytes share the tag's eight.
            bytes @ 1..=4 => Ok(Tag { code: first & 0xffff, bytes, padding: 4 - bytes }),
            _ => Err(damaged("a tag")),
        }
    }

    fn element(&self, tag: &Tag) -> io::Result<Element> {
        let (kind, bytes) = match tag.code {
            1 => (Kind::Signed, 1),
            2 | 16 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged("an unknown type of number")),
        };
        Ok(Element { kind, bytes, big_endian: self.big_endian })
    }

    /// The numbers of one data element, which may be up to `most_bytes` long.
    fn numbers(&self, source: &mut dyn Read, most_bytes: u64) -> io::Result<Vec<f64>> {
        let tag = self.tag(source)?;
        self.numbers_after(&tag, source, most_bytes)
    }

    fn numbers_after(
        &self,
        tag: &Tag,
        source: &mut dyn Read,
        most_bytes: u64,
    ) -> io::Result<Vec<f64>> {
        let element = self.element(tag)?;
        let mut bytes = Vec::new();
        if source.take(tag.bytes.min(most_bytes)).read_to_end(&mut bytes)? as u64 != tag.bytes {
            return Err(damaged("an element's length"));
        }
        skip(source, tag.padding)?;
        Ok(bytes.chunks_exact(element.bytes).map(|n| element.value(n, &mut None)).collect())
    }

    fn compressed(&mut self, source: &mut dyn Read) -> io::Result<(String, Content)> {
        let tag = self.tag(source)?;
        if tag.code != MATRIX {
            return Err(damaged("an element is not a variable"));
        }
        let variable = self.variable(&mut source.take(tag.bytes), false)?;
        if !matches!(variable.1, Content::Other(_)) {
            // Reaching the end checks the checksum.
            skip(source, tag.bytes)?;
        }
        Ok(variable)
    }

    fn variable(&mut self, source: &mut dyn Read, in_cell: bool) -> io::Result<(String, Content)> {
        let flags = self.numbers(source, 8)?.first().map_or(0, |&flags| flags as u64);
        let class = flags & 0xff;
        // An opaque object has no dimensions.
        let shape = if class == 17 { Vec::new() } else { self.numbers(source, MAX_LABEL_BYTES)? };
        let shape: Vec<usize> = shape.into_iter().map(|size| size as usize).collect();
        let name = self.numbers(source, MAX_LABEL_BYTES)?;
        let name: String = name.into_iter().map(|code| char::from(code as u8)).collect();
        let content = match class {
            _ if !in_cell && !(self.request.wanted)(&name) => UNWANTED,
            _ if flags & COMPLEX_FLAG != 0 => Content::Other("complex"),
            1 if !in_cell => self.cells(source, &shape)?,
            2 => Content::Other("a struct"),
            4 => self.tag(source).and_then(|tag| word(source.take(tag.bytes)))?,
            5 => self.sparse(source, shape, flags & LOGICAL_FLAG != 0)?,
            6..=15 => self.dense(source, shape)?,
            _ => Content::Other("an object, such as a table, a datetime or a model"),
        };
        Ok((name, content))
    }

    fn dense(&mut self, source: &mut dyn Read, shape: Vec<usize>) -> io::Result<Content> {
        let tag = self.tag(source)?;
        let element = self.element(&tag)?;
        let mut data = source.take(tag.bytes);
        let array = Array::copy(&mut data, element, shape, true, self.request)?;
        if data.limit() > 0 {
            return Err(damaged("an array is longer than its shape"));
        }
        Ok(Content::Numbers(array))
    }

    fn sparse(
        &mut self,
        source: &mut dyn Read,
        shape: Vec<usize>,
        is_logical: bool,
    ) -> io::Result<Content> {
        let (Some(most_values), &[rows, columns]) = (self.request.most_values, &shape[..]) else {
            return Ok(Content::Other("sparse"));
        };
        let count = Array::reserve(&shape, &mut Request { ..*self.request })?;
        let mut part = || self.numbers(source, most_values);
        let (row_of, starts) = (part()?, part()?);
        let mut tag = self.tag(source)?;
        // MATLAB stores truth values as single bytes, under a tag for doubles.
        if is_logical && tag.bytes <= row_of.len() as u64 {
            tag.code = UINT8;
        }
        let entries = self.numbers_after(&tag, source, most_values)?;
        let broken = || damaged("a sparse matrix");
        if starts.len() != columns + 1 || !starts.is_sorted() {
            return Err(broken());
        }
        let mut dense = vec![[0; 8]; count];
        for (column, range) in starts.windows(2).enumerate() {
            for k in range[0] as usize..range[1] as usize {
                let row = row_of.get(k).map(|&row| row as usize).filter(|&row| row < rows);
                let (row, entry) = row.zip(entries.get(k)).ok_or_else(broken)?;
                dense[column * rows + row] = entry.to_le_bytes();
            }
        }
        let element = Element { kind: Kind::Float, bytes: 8, big_endian: false };
        Array::copy(&mut dense.as_flattened(), element, shape, true, self.request)
            .map(Content::Numbers)
    }

    fn cells(&mut self, source: &mut dyn Read, shape: &[usize]) -> io::Result<Content> {
        let count = Array::reserve(shape, self.request)?;
        if count > MAX_CELLS || self.request.most_values.is_none() {
            return Ok(Content::Other("a cell array"));
        }
        let mut cells = Vec::new();
        for _ in 0..count {
            let tag = self.tag(source)?;
            let mut body = source.take(tag.bytes);
            if tag.bytes == 0 {
                let element = Element { kind: Kind::Float, bytes: 8, big_endian: false };
                cells.push(Array::copy(&mut body, element, vec![0, 0], true, self.request)?);
                continue;
            }
            match self.variable(&mut body, true)?.1 {
                Content::Numbers(array) => cells.push(array),
                _ => return Ok(Content::Other("a cell array of other things than real matrices")),
            }
            skip(&mut body, tag.bytes)?;
        }
        Ok(Content::Cells(cells))
    }
}

fn skip(source: &mut dyn Read, bytes: u64) -> io::Result<()> {
    io::copy(&mut source.take(bytes), &mut io::sink()).map(drop)
}
