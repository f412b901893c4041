//! An array of numbers that may be larger than memory.

use std::io::{self, Read, Seek, SeekFrom, Write};

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use tempfile::SpooledTempFile;

use super::faults::{damaged, invalid};
use super::request::Request;

/// Where memory is not budgeted, larger arrays move to a temporary file.
const MEMORY_BYTES: usize = 1 << 20;
const CHUNK_VALUES: usize = 8192;
const PAGE_VALUES: usize = 1024;

/// How a file stores one number.
#[derive(Debug, Clone, Copy)]
pub(super) struct Element {
    pub kind: Kind,
    pub bytes: usize,
    pub big_endian: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Signed,
    Unsigned,
    Float,
    /// Ticks of this many seconds, to be counted from the array's first.
    Ticks(f64),
}

impl Element {
    pub fn bits(self, bytes: &[u8]) -> u64 {
        if let (Ok(word), false) = (bytes.try_into(), self.big_endian) {
            return u64::from_le_bytes(word);
        }
        let append = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    pub fn value(self, bytes: &[u8], first_tick: &mut Option<i64>) -> f64 {
        let bits = self.bits(bytes);
        let unused_bits = 64 - 8 * self.bytes;
        let signed = (bits << unused_bits).cast_signed() >> unused_bits;
        match self.kind {
            Kind::Float if self.bytes == 4 => f32::from_bits(bits as u32).into(),
            Kind::Float => f64::from_bits(bits),
            Kind::Unsigned => bits as f64,
            Kind::Signed => signed as f64,
            Kind::Ticks(_) if signed == i64::MIN => f64::NAN,
            Kind::Ticks(tick) => {
                signed.saturating_sub(*first_tick.get_or_insert(signed)) as f64 * tick
            }
        }
    }
}

/// Numbers as `f64`, in the order of their file.
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// Whether the first axis varies fastest.
    pub column_major: bool,
    /// Whether the numbers are dates, as seconds since the first of them.
    pub is_dated: bool,
    values: SpooledTempFile,
    page: Vec<[u8; 8]>,
    page_start: usize,
}

impl Array {
    /// Counts the entries of `shape` against the request's limit.
    pub(super) fn reserve(shape: &[usize], request: &mut Request<'_>) -> io::Result<usize> {
        let count = shape.iter().try_fold(1usize, |count, &size| count.checked_mul(size.max(1)));
        let count = count.filter(|&count| count < usize::MAX >> 4);
        let count = count.ok_or_else(|| damaged("an array has an impossible shape"))?;
        if let Some(left) = &mut request.most_values {
            let too_large = || invalid(format!("an array of shape {shape:?} is too large"));
            *left = left.checked_sub(count as u64).ok_or_else(too_large)?;
        }
        Ok(if shape.contains(&0) { 0 } else { count })
    }

    /// Copies an array out of `source`. Storage grows only as numbers arrive.
    pub(super) fn copy(
        source: &mut dyn Read,
        element: Element,
        shape: Vec<usize>,
        column_major: bool,
        request: &mut Request<'_>,
    ) -> io::Result<Self> {
        let mut left = Self::reserve(&shape, request)?;
        let in_memory = if request.most_values.is_some() { usize::MAX } else { MEMORY_BYTES };
        let mut values = SpooledTempFile::new(in_memory);
        let (mut stored, mut converted, mut first_tick) = (Vec::new(), Vec::new(), None);
        while left > 0 {
            let count = left.min(CHUNK_VALUES);
            stored.resize(count * element.bytes, 0);
            source.read_exact(&mut stored)?;
            converted.clear();
            let numbers = stored.chunks_exact(element.bytes);
            converted.extend(numbers.map(|n| element.value(n, &mut first_tick).to_ne_bytes()));
            values.write_all(converted.as_flattened()).map_err(|error| {
                io::Error::other(format!("a temporary file failed ({error}); set TMPDIR"))
            })?;
            left -= count;
        }
        let is_dated = first_tick.is_some();
        Ok(Self { shape, column_major, is_dated, values, page: Vec::new(), page_start: 0 })
    }

    /// The number at `position`. Those just after it then come quickly.
    #[inline]
    pub fn at(&mut self, position: usize) -> io::Result<f64> {
        if position.wrapping_sub(self.page_start) >= self.page.len() {
            self.turn_page(position)?;
        }
        Ok(f64::from_ne_bytes(self.page[position - self.page_start]))
    }

    fn turn_page(&mut self, start: usize) -> io::Result<()> {
        let left = self.shape.iter().product::<usize>().saturating_sub(start);
        self.page.resize(left.clamp(1, PAGE_VALUES), [0; 8]);
        self.page_start = start;
        self.values.seek(SeekFrom::Start(8 * start as u64))?;
        self.values.read_exact(self.page.as_flattened_mut())
    }

    /// A vector of `count` of its numbers, `stride` apart from the one at `first`.
    pub fn line(&mut self, first: usize, stride: usize, count: usize) -> io::Result<Self> {
        let mut values = io::BufWriter::new(SpooledTempFile::new(MEMORY_BYTES));
        for i in 0..count {
            values.write_all(&self.at(first + i * stride)?.to_ne_bytes())?;
        }
        Ok(Self { shape: vec![count], values: values.into_inner()?, page: Vec::new(), ..*self })
    }

    /// The whole array, in memory.
    pub fn load(mut self) -> io::Result<ArrayD<f64>> {
        let positions = 0..self.shape.iter().product();
        let values = positions.map(|position| self.at(position)).collect::<io::Result<_>>()?;
        ArrayD::from_shape_vec(IxDyn(&self.shape).set_f(self.column_major), values).map_err(damaged)
    }
}
