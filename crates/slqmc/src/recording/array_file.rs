//! Recordings in `.npz` and `.mat` files.

use std::path::Path;

use slqmc_io::arrays::{self, Content, Format, Request};
use slqmc_io::text::Input;

use super::arrays::Variables;
use super::shapes::Variable;
use super::{Recording, RecordingFormat};
use crate::{Error, Invalid, Options, Result};

pub(super) fn read(
    recording: &mut Recording,
    (input, kind): (Input, Format),
    file: &Path,
    format: &RecordingFormat,
    options: &Options,
) -> Result<()> {
    let request = Request { wanted: &|name| format.may_want(name), most_values: None };
    let found = arrays::read(input, kind, request).map_err(|e| Error::io("read", file, &e))?;
    let (names, mut contents): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let columns =
        format.locate(&names, recording.states(), recording.inputs(), true).map_err(|error| {
            match names.len() < 3 || names[0] == "arr_0" {
                true => Error::bad_input(format!("{error}{}", kind.struct_hint())),
                false => error,
            }
        })?;
    let mut take = |i: usize| {
        let what = match std::mem::replace(&mut contents[i], Content::Cells(Vec::new())) {
            Content::Numbers(array) => return Ok(Variable::stored(names[i].clone(), array)),
            Content::Cells(_) => "a cell array",
            Content::Word(_) => "text",
            Content::Other(what) => what,
        };
        let remedy = "give a full array of real numbers. Trajectories of unequal length go end to \
                      end, labelled by a vector `path`";
        Err(Error::from(Invalid::new(&names[i], format!("is {what}; {remedy}"))))
    };
    let variables = Variables {
        t: take(columns.time)?,
        x: columns.states.iter().map(|&i| take(i)).collect::<Result<_>>()?,
        u: columns.inputs.iter().map(|&i| take(i)).collect::<Result<_>>()?,
        path: columns.path.map(take).transpose()?,
    };
    recording.adopt_names(&columns, &names, file);
    variables.feed(recording, options)
}
