//! An array of numbers that may be larger than memory.

use std::io::{self, Read, Seek, SeekFrom, Write};

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use tempfile::SpooledTempFile;

use super::{Request, damaged, invalid};

/// Larger arrays of a recording move to a temporary file.
const MEMORY_BYTES: usize = 1 << 20;
const CHUNK_VALUES: usize = 8192;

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
        let spare = 64 - 8 * self.bytes;
        let signed = (bits << spare).cast_signed() >> spare;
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
pub(crate) struct Array {
    pub shape: Vec<usize>,
    pub column_major: bool,
    values: SpooledTempFile,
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
        Ok(Self { shape, column_major, values })
    }

    /// Fills `out` with the numbers from position `start` on.
    pub fn read_at(&mut self, start: usize, out: &mut [f64]) -> io::Result<()> {
        self.values.seek(SeekFrom::Start(8 * start as u64))?;
        let mut bytes = vec![[0; 8]; out.len().min(CHUNK_VALUES)];
        for chunk in out.chunks_mut(CHUNK_VALUES) {
            self.values.read_exact(bytes[..chunk.len()].as_flattened_mut())?;
            chunk.iter_mut().zip(&bytes).for_each(|(out, bytes)| *out = f64::from_ne_bytes(*bytes));
        }
        Ok(())
    }

    /// The whole array, in memory.
    pub fn load(mut self) -> io::Result<ArrayD<f64>> {
        let mut values = vec![0.0; self.shape.iter().product()];
        self.read_at(0, &mut values)?;
        ArrayD::from_shape_vec(IxDyn(&self.shape).set_f(self.column_major), values).map_err(damaged)
    }
}
