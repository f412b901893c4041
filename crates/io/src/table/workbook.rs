//! The sheets of an `.xlsx` workbook, as tab-separated text with a line for each row.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use tempfile::SpooledTempFile;
use zip::ZipArchive;

/// Longer text moves to a temporary file.
const MEMORY_BYTES: usize = 8 << 20;
/// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// A date is a count of days, whose digits reach to about this share of a second.
const TICKS_IN_SECOND: i64 = 10_000;

/// An open workbook.
pub struct Workbook(Xlsx<BufReader<File>>);

impl Workbook {
    /// Whether `file` is a zip archive that holds a workbook.
    pub fn is_in(file: &File) -> bool {
        ZipArchive::new(file)
            .is_ok_and(|archive| archive.index_for_name("xl/workbook.xml").is_some())
    }

    /// Reads the list of sheets, and the strings that they share.
    pub fn open(mut file: File) -> io::Result<Self> {
        file.rewind()?;
        Xlsx::new(BufReader::new(file)).map(Self).map_err(damaged)
    }

    /// The names of the sheets that hold cells, and whether each is shown.
    pub fn sheets(&self) -> Vec<(String, bool)> {
        let sheets =
            self.0.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.map(|sheet| (sheet.name.clone(), sheet.visible == SheetVisible::Visible)).collect()
    }

    /// A sheet's text. A row ends at its last cell that is not empty.
    pub fn text(&mut self, sheet: &str) -> io::Result<SpooledTempFile> {
        let mut cells = self.0.worksheet_cells_reader(sheet).map_err(damaged)?;
        let mut text = BufWriter::new(SpooledTempFile::new(MEMORY_BYTES));
        let (mut row, mut column, mut latest) = (0, 0, None);
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let place = cell.get_position();
            if latest.replace(place) >= Some(place)
                || place.0 >= MOST_ROWS
                || place.1 >= MOST_COLUMNS
            {
                return Err(damaged_by("a cell is out of place"));
            }
            if *cell.get_value() == DataRef::Empty {
                continue;
            }
            if place.0 > row {
                (row..place.0).try_for_each(|_| text.write_all(b"\n"))?;
                (row, column) = (place.0, 0);
            }
            (column..place.1).try_for_each(|_| text.write_all(b"\t"))?;
            column = place.1;
            write_cell(cell.get_value(), &mut text)?;
        }
        let mut text = text.into_inner()?;
        text.rewind()?;
        Ok(text)
    }
}

fn write_cell(value: &DataRef, out: &mut impl Write) -> io::Result<()> {
    let plain = |text: &str| text.replace(|c: char| c.is_control(), " ").replace('"', "'");
    match value {
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            write!(out, "{number}")
        }
        // With an exponent, no point can pass for a mark between thousands.
        DataRef::Float(number) => write!(out, "{number:e}"),
        DataRef::Bool(truth) => write!(out, "{}", u8::from(*truth)),
        DataRef::SharedString(text) => write!(out, "{}", plain(text)),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            write!(out, "{}", plain(text))
        }
        DataRef::DateTime(time) => write_time(time, out),
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::Empty => Ok(()),
    }
}

/// As a stamp: a date and a time, a duration, or a bare time of day, which may pass midnight.
fn write_time(time: &ExcelDateTime, out: &mut impl Write) -> io::Result<()> {
    const DAY: i64 = 86_400 * TICKS_IN_SECOND;
    if !(0.0..3e6).contains(&time.as_f64()) {
        return write!(out, "#DATE!");
    }
    let ticks = (time.as_f64() * DAY as f64).round() as i64;
    let (days, seconds) = (ticks / DAY, ticks % DAY / TICKS_IN_SECOND);
    if time.is_duration() || (1..366).contains(&days) {
        write!(out, "{days} days ")?;
    } else if days > 0 {
        let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
        let date =
            jiff::civil::Date::new(year.cast_signed(), month.cast_signed(), day.cast_signed());
        // The two roundings may fall on either side of midnight.
        let date = date.and_then(|date| match (hour, seconds / 3600) {
            (0, 23) => date.yesterday(),
            (23, 0) => date.tomorrow(),
            _ => Ok(date),
        });
        write!(out, "{} ", date.map_err(damaged_by)?)?;
    }
    let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
    write!(out, "{hours:02}:{minutes:02}:{:02}.{:04}", seconds % 60, ticks % TICKS_IN_SECOND)
}

fn damaged(error: XlsxError) -> io::Error {
    match error {
        XlsxError::Io(error) if error.raw_os_error().is_some() => error,
        other => damaged_by(other),
    }
}

fn damaged_by(detail: impl std::fmt::Display) -> io::Error {
    let reason = format!("the workbook is damaged ({detail}); save or copy it again");
    io::Error::new(io::ErrorKind::InvalidData, reason)
}
