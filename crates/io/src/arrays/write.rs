//! Writes named values as `.npz` or as a level 5 MAT-file.

use std::io::{self, Cursor, Write};

use ndarray::Array2;
use npyz::{DType, WriteOptions, WriterBuilder};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::format::Format;
use super::mat::MATRIX;

/// What a saved variable holds.
pub enum Saved {
    /// A scalar.
    Number(f64),
    /// A matrix.
    Matrix(Array2<f64>),
    /// A string.
    Text(String),
}

/// Writes the `variables` under their names.
pub fn write(
    format: Format,
    variables: &[(String, Saved)],
    mut file: impl Write,
) -> io::Result<()> {
    match format {
        Format::Npz => file.write_all(&npz(variables)?),
        Format::Mat => mat(variables, file),
    }
}

/// In memory, since a zip writer that fails on a full disk prints a message of its own.
fn npz(variables: &[(String, Saved)]) -> io::Result<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, value) in variables {
        archive.start_file(format!("{name}.npy"), stored)?;
        match value {
            Saved::Number(number) => npy("<f8", &[], [number], &mut archive),
            Saved::Matrix(matrix) => {
                npy("<f8", &[matrix.nrows() as u64, matrix.ncols() as u64], matrix, &mut archive)
            }
            Saved::Text(text) => {
                npy(&format!("<U{}", text.chars().count().max(1)), &[], [&**text], &mut archive)
            }
        }?;
    }
    Ok(archive.finish()?.into_inner())
}

fn npy<'a, T: npyz::Serialize + ?Sized + 'a>(
    kind: &str,
    shape: &[u64],
    values: impl IntoIterator<Item = &'a T>,
    out: &mut impl Write,
) -> io::Result<()> {
    let kind = DType::Plain(kind.parse().map_err(io::Error::other)?);
    let mut array = WriteOptions::<T>::new().dtype(kind).shape(shape).writer(out).begin_nd()?;
    values.into_iter().try_for_each(|value| array.push(value))?;
    array.finish()
}

/// Types of data elements.
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const UTF16: u32 = 17;
/// Classes of arrays.
const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;

fn mat(variables: &[(String, Saved)], mut file: impl Write) -> io::Result<()> {
    write!(file, "{:116}\0\0\0\0\0\0\0\0\0\x01IM", "MATLAB 5.0 MAT-file, written by slqmc")?;
    for (name, value) in variables {
        let (class, (rows, columns), data) = match value {
            Saved::Number(number) => (DOUBLE_CLASS, (1, 1), element(DOUBLE, &number.to_le_bytes())),
            Saved::Matrix(matrix) => {
                let bytes: Vec<u8> = matrix.t().iter().flat_map(|x| x.to_le_bytes()).collect();
                (DOUBLE_CLASS, matrix.dim(), element(DOUBLE, &bytes))
            }
            Saved::Text(text) => {
                // Readers disagree on the length of a character that takes two units.
                let units = text.chars().map(|c| u16::try_from(c).unwrap_or(0xfffd));
                let bytes: Vec<u8> = units.flat_map(u16::to_le_bytes).collect();
                (
                    CHAR_CLASS,
                    (usize::from(!text.is_empty()), bytes.len() / 2),
                    element(UTF16, &bytes),
                )
            }
        };
        let pair = |code, pair: [u32; 2]| element(code, pair.map(u32::to_le_bytes).as_flattened());
        let (flags, shape) = (pair(UINT32, [class, 0]), pair(INT32, [rows as u32, columns as u32]));
        let body = [flags, shape, element(INT8, name.as_bytes()), data].concat();
        file.write_all(&element(MATRIX, &body))?;
    }
    Ok(())
}

/// A tag and its data, padded to eight bytes. The data must be under 4 GiB.
fn element(code: u32, data: &[u8]) -> Vec<u8> {
    let mut bytes = [&code.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}
