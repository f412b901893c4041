//! Files that each hold some of a trajectory's signals, merged by time.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use slqmc_features::recording::Signal;
use tempfile::SpooledTempFile;

use super::columns::Columns;
use super::intake::Intake;
use super::sink::{Moment, Origin, Sink, checkpoint, temporary_file_failed};
use crate::{Error, Options, Result};

/// Longer parts move to a temporary file.
const MEMORY_BYTES: usize = 1 << 20;
const ROWS_BETWEEN_CHECKS: u64 = 1 << 14;

/// The rows of one file: each is the time, and then the file's own signals.
pub(super) struct Part {
    file: PathBuf,
    signals: Vec<usize>,
    rows: BufWriter<SpooledTempFile>,
    count: u64,
    latest: f64,
    pub origin: Origin,
}

/// Passes a file that holds every signal straight on, and sets any other aside.
pub(super) struct Sorter<'a> {
    pub intake: &'a mut Intake,
    pub part: Option<Part>,
}

impl Sink for Sorter<'_> {
    fn begin(&mut self, columns: &Columns, names: &[String]) -> Result<()> {
        self.intake.begin(columns, names)?;
        let sampling = &self.intake.sampling;
        let each = |slots: &[Option<usize>], count: usize| match slots {
            [all] => vec![all.is_some(); count],
            _ => slots.iter().map(Option::is_some).collect(),
        };
        let held = [each(&columns.states, sampling.states), each(&columns.inputs, sampling.inputs)]
            .concat();
        let signals: Vec<usize> =
            needed(self.intake).filter(|&i| held.get(i) != Some(&false)).collect();
        if signals.len() == needed(self.intake).count() {
            return Ok(());
        }
        if columns.time.is_none() || columns.path.is_some() {
            return Err(Error::bad_input(
                "it holds only some of the signals, so it needs a time column to be joined by, and \
                 may hold only one trajectory",
            ));
        }
        let (file, rows) =
            (self.intake.file.clone(), BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)));
        self.part = Some(Part {
            file,
            signals,
            rows,
            count: 0,
            latest: f64::NEG_INFINITY,
            origin: Origin::Zero,
        });
        Ok(())
    }

    fn push(&mut self, path: u64, moment: Moment, signals: &[f64]) -> Result<()> {
        let (Some(part), Moment::At(t)) = (&mut self.part, moment) else {
            return self.intake.push(path, moment, signals);
        };
        if !t.is_finite() || t < std::mem::replace(&mut part.latest, t) {
            return Err(Error::bad_input(
                "time runs backwards, or is not finite; sort the samples by time",
            ));
        }
        part.count += 1;
        let mut values = [t].into_iter().chain(part.signals.iter().map(|&i| signals[i]));
        values
            .try_for_each(|value| part.rows.write_all(&value.to_ne_bytes()))
            .map_err(temporary_file_failed)
    }

    fn note(&mut self, warning: String) {
        self.intake.note(warning);
    }
}

/// The signals that must be read.
fn needed(intake: &Intake) -> impl Iterator<Item = usize> {
    let sampling = &intake.sampling;
    let is_velocity = |i: usize| sampling.velocities.iter().any(|&(velocity, _)| velocity == i);
    (0..sampling.states + sampling.inputs).filter(move |&i| !is_velocity(i))
}

fn signal_at(intake: &Intake, index: usize) -> Signal {
    index.checked_sub(intake.sampling.states).map_or(Signal::State(index), Signal::Input)
}

/// The parts of a trajectory that are read so far.
#[derive(Default)]
pub(super) struct Parts(Vec<Part>);

impl Parts {
    /// Adds a part. Once all signals are there, the trajectory goes to `intake`.
    pub fn add(&mut self, part: Part, intake: &mut Intake, options: &Options) -> Result<()> {
        for earlier in &self.0 {
            let refuse = |reason: String| Err(Error::bad_input(reason).in_file(&part.file));
            let other = earlier.file.display();
            if let Some(&shared) = part.signals.iter().find(|i| earlier.signals.contains(i)) {
                let name = intake.described(signal_at(intake, shared));
                return refuse(format!(
                    "{name} is in {other} too; give each signal of a run once, and one run's files after another's"
                ));
            }
            if !matches!(
                (earlier.origin, part.origin),
                (Origin::Zero, Origin::Zero) | (Origin::Stamp(..), Origin::Stamp(..))
            ) {
                return refuse(format!(
                    "its times cannot be matched with those of {other}; give numbers in both, or stamps in two tables"
                ));
            }
        }
        self.0.push(part);
        if self.missing(intake).is_none() {
            merge(std::mem::take(&mut self.0), intake, options)
        } else {
            Ok(())
        }
    }

    fn missing(&self, intake: &Intake) -> Option<usize> {
        needed(intake).find(|i| self.0.iter().all(|part| !part.signals.contains(i)))
    }

    /// Refuses parts that are left over.
    pub fn finish(self, intake: &Intake) -> Result<()> {
        let (Some(last), Some(missing)) = (self.0.last(), self.missing(intake)) else {
            return Ok(());
        };
        let name = intake.described(signal_at(intake, missing));
        let reason = format!(
            "{name} is in none of the files that go with it; add its file, or name its column"
        );
        Err(Error::bad_input(reason).in_file(&last.file))
    }
}

/// A part that is being merged, and its next row.
struct Cursor<'a> {
    file: &'a Path,
    signals: &'a [usize],
    rows: BufReader<&'a mut SpooledTempFile>,
    left: u64,
    shift: f64,
    row: Vec<[u8; 8]>,
}

impl Cursor<'_> {
    /// Reads the next row, and returns its time; infinite after the last.
    fn advance(&mut self) -> io::Result<f64> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(f64::INFINITY) };
        self.left = left;
        self.rows.read_exact(self.row.as_flattened_mut())?;
        let time = f64::from_ne_bytes(self.row[0]) + self.shift;
        // Stamps have no more digits, and equal ones must stay equal.
        Ok(if self.shift.is_nan() {
            f64::from_ne_bytes(self.row[0])
        } else {
            (time * 1e9).round() / 1e9
        })
    }
}

fn merge(mut parts: Vec<Part>, intake: &mut Intake, options: &Options) -> Result<()> {
    let (origin, total) = (parts[0].origin, parts.iter().map(|part| part.count).sum());
    let mut cursors = Vec::new();
    for part in &mut parts {
        part.rows.rewind().map_err(temporary_file_failed)?;
        let shift = match (part.origin, origin) {
            (Origin::Stamp(whole, fraction), Origin::Stamp(from, its)) => {
                (whole - from) as f64 + (fraction - its)
            }
            _ => f64::NAN,
        };
        let (rows, row) =
            (BufReader::new(part.rows.get_mut()), vec![[0; 8]; 1 + part.signals.len()]);
        cursors.push(Cursor {
            file: &part.file,
            signals: &part.signals,
            rows,
            left: part.count,
            shift,
            row,
        });
    }
    let times = cursors.iter_mut().map(Cursor::advance).collect::<io::Result<Vec<_>>>();
    let mut times = times.map_err(temporary_file_failed)?;
    let (before, mut signals) =
        (intake.samples(), vec![f64::NAN; intake.sampling.states + intake.sampling.inputs]);
    for done in 0..total {
        if done % ROWS_BETWEEN_CHECKS == 0 {
            checkpoint(options, "samples", done, total)?;
        }
        let next = (0..times.len()).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
        let cursor = &mut cursors[next];
        signals.fill(f64::NAN);
        cursor
            .signals
            .iter()
            .zip(&cursor.row[1..])
            .for_each(|(&i, &value)| signals[i] = f64::from_ne_bytes(value));
        let placed = |error: Error| {
            error.at_place(&format!("at t = {:?}", times[next])).in_file(cursor.file)
        };
        intake.push(0, Moment::At(times[next]), &signals).map_err(placed)?;
        times[next] = cursor.advance().map_err(temporary_file_failed)?;
    }
    intake.end_trajectories();
    if intake.samples() < before + 2 {
        let reason = "its times do not overlap those of the files before it; give all on one clock";
        return Err(Error::bad_input(reason).in_file(cursors[cursors.len() - 1].file));
    }
    Ok(())
}
