//! Reads a recording's files, each by the reader for its format.

use std::path::Path;

use slqmc_io::arrays::Format;
use slqmc_io::table::Workbook;
use slqmc_io::text::Input;
use slqmc_model::limits::check_positive;

use super::columns::Wanted;
use super::intake::Intake;
use super::parts::{Parts, Sorter};
use super::sink::{Origin, Sink};
use super::{array_file, table};
use crate::{Argument, Error, Options, Result};

pub(super) fn files(
    intake: &mut Intake,
    files: &[&Path],
    wanted: Wanted,
    options: &Options,
) -> Result<()> {
    if let Some(step) = wanted.format.sample_time {
        check_positive("sample_time", step)?;
        if wanted.format.time.is_some() {
            let error = Error::bad_input("the time is given twice");
            return Err(error.with_remedy(
                "give {} or {}",
                ["time_column", "sample_time"].map(Argument::named),
            ));
        }
    }
    let wanted = Wanted { partial: wanted.joined && files.len() > 1, ..wanted };
    let mut parts = Parts::default();
    for &file in files {
        intake.end_trajectories();
        intake.file = file.to_owned();
        let mut sorter = Sorter { intake, part: None };
        let (outcome, part) = (one_file(&mut sorter, file, wanted, options), sorter.part);
        intake.end_trajectories();
        let origin = outcome.map_err(|error| error.in_file(file))?;
        if let Some(mut part) = part {
            part.origin = origin;
            parts.add(part, intake, options)?;
        }
    }
    parts.finish(intake)
}

fn one_file(sink: &mut dyn Sink, file: &Path, wanted: Wanted, options: &Options) -> Result<Origin> {
    let input = Input::open(file)?;
    let format = Format::of(&input.head);
    if format == Some(Format::Npz) && Workbook::is_in(&input.file) {
        return table::read_workbook(sink, input, file, wanted, options);
    }
    match format {
        Some(kind) => array_file::read(sink, (input, kind), file, wanted, options),
        None => table::read_text(sink, input, file, wanted, options),
    }
}
