//! NumPy's `.npz`: a zip archive of `.npy` arrays.

use std::io::{self, Read, Seek};

use npyz::{DType, Endianness, NpyHeader, Order, TimeUnits, TypeChar};
use zip::ZipArchive;
use zip::result::ZipError;

use super::array::{Array, Element, Kind};
use super::content::{Content, UNWANTED, word};
use super::faults::{damaged, invalid};
use super::request::Request;

/// NumPy's own limit.
const MAX_HEADER_BYTES: u64 = 10_000;

pub(super) fn read(
    head: &[u8],
    file: impl Read + Seek,
    request: &mut Request<'_>,
) -> io::Result<Vec<(String, Content)>> {
    if head.starts_with(b"\x93NUMPY") {
        return Err(invalid("it holds one unnamed array; save named arrays with numpy.savez"));
    }
    let unzip = |error| match error {
        ZipError::Io(error) => error,
        other => damaged(other),
    };
    let mut archive = ZipArchive::new(file).map_err(unzip)?;
    let mut variables = Vec::new();
    for index in 0..archive.len() {
        let mut member = archive.by_index(index).map_err(unzip)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        let Some(name) = name.strip_suffix(".npy") else { continue };
        let wanted = (request.wanted)(name);
        let content = if wanted { array(&mut member, request)? } else { UNWANTED };
        // Reaching the end checks the checksum.
        if matches!(content, Content::Numbers(_)) && member.read(&mut [0])? > 0 {
            return Err(damaged("an array is longer than its shape"));
        }
        variables.push((name.to_owned(), content));
    }
    if variables.is_empty() {
        return Err(invalid(
            "it is a zip archive with no NumPy arrays; unpack it, or save a workbook as CSV",
        ));
    }
    Ok(variables)
}

fn array(member: &mut dyn Read, request: &mut Request<'_>) -> io::Result<Content> {
    let header = header_bytes(member)?;
    // A plain array's header has at most one pair of each. Parsing nested ones takes exponential time.
    if header[10..].iter().filter(|byte| b"([{".contains(byte)).count() > 3 {
        return Ok(Content::Other("a structured array"));
    }
    let header = NpyHeader::from_reader(&header[..]).map_err(|_| damaged("an array's header"))?;
    let DType::Plain(stored) = header.dtype() else {
        return Ok(Content::Other("a structured array"));
    };
    let kind = match (stored.type_char(), stored.size_field()) {
        (TypeChar::Float, 4 | 8) => Kind::Float,
        (TypeChar::Int, 1 | 2 | 4 | 8) => Kind::Signed,
        (TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) => Kind::Unsigned,
        (TypeChar::DateTime | TypeChar::TimeDelta, 8) => match stored.time_units() {
            Some(TimeUnits::Day) => Kind::Ticks(86_400.0),
            Some(TimeUnits::Hour) => Kind::Ticks(3600.0),
            Some(TimeUnits::Minute) => Kind::Ticks(60.0),
            Some(TimeUnits::Second) => Kind::Ticks(1.0),
            Some(TimeUnits::Millisecond) => Kind::Ticks(1e-3),
            Some(TimeUnits::Microsecond) => Kind::Ticks(1e-6),
            Some(TimeUnits::Nanosecond) => Kind::Ticks(1e-9),
            _ => return Ok(Content::Other("in a unit of time outside days to nanoseconds")),
        },
        (TypeChar::Float, _) => return Ok(Content::Other("neither float32 nor float64")),
        (TypeChar::Complex, _) => return Ok(Content::Other("complex")),
        (TypeChar::Object, _) => return Ok(Content::Other("a pickled Python object")),
        _ => return word(member),
    };
    let big_endian = stored.endianness() == Endianness::Big;
    let element = Element { kind, bytes: stored.size_field() as usize, big_endian };
    let shape = header.shape().iter().map(|&size| usize::try_from(size).map_err(damaged));
    let (shape, column_major) =
        (shape.collect::<io::Result<_>>()?, header.order() == Order::Fortran);
    Array::copy(member, element, shape, column_major, request).map(Content::Numbers)
}

/// The magic string, version, length and text of a header, with the sizes in it checked.
fn header_bytes(member: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut header = vec![0; 8];
    member.read_exact(&mut header)?;
    let mut length = [0; 8];
    let width = if header[6] == 1 { 2 } else { 4 };
    member.read_exact(&mut length[..width])?;
    header.extend(&length[..width]);
    let length = u64::from_le_bytes(length);
    if length > MAX_HEADER_BYTES {
        return Err(damaged("an array's header is too long"));
    }
    let start = header.len();
    member.take(length).read_to_end(&mut header)?;
    // The parser multiplies the sizes unchecked.
    let text = String::from_utf8_lossy(&header[start..]);
    let shape = text.split_once('(').map_or("", |(_, shape)| shape);
    let sizes = shape.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse::<f64>().ok());
    if sizes.map(|size| size.max(1.0)).product::<f64>() > 1e17 {
        return Err(damaged("an array has an impossible shape"));
    }
    Ok(header)
}
