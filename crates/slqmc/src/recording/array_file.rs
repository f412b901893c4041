//! Recordings in `.npz` and `.mat` files.

use std::path::Path;

use slqmc_io::arrays::{self, Array, Content, Format, Request};
use slqmc_io::text::{Input, listed};

use super::arrays::{Times, Variables};
use super::columns::{Wanted, counted};
use super::shapes::Variable;
use super::sink::{Origin, Sink, temporary_file_failed};
use crate::{Error, Invalid, Options, Result};

/// A matrix with more columns than this is no table of signals.
const MOST_COLUMNS: usize = 4096;

pub(super) fn read(
    sink: &mut dyn Sink,
    (input, kind): (Input, Format),
    file: &Path,
    wanted: Wanted,
    options: &Options,
) -> Result<Origin> {
    let numbers: Vec<&String> =
        wanted.format.given_names().filter(|name| counted(name).is_some()).collect();
    let is_wanted = |name: &str| !numbers.is_empty() || wanted.may_want(name);
    let request = Request { wanted: &is_wanted, most_values: None };
    let mut found = arrays::read(input, kind, request).map_err(|e| Error::io("read", file, &e))?;
    if numbers.iter().any(|number| found.iter().all(|(name, _)| name != *number)) {
        split_matrix(&mut found, &numbers)?;
    }
    let (names, mut contents): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let columns = wanted.locate(&names, true).map_err(|error| {
        let may_be_packed = names.len() < 2 || names[0] == "arr_0";
        if may_be_packed { error.with_hint(kind.struct_hint()) } else { error }
    })?;
    let is_dated =
        columns.time.is_some_and(|i| matches!(&contents[i], Content::Numbers(t) if t.is_dated));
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
    let mut each = |slots: &[Option<usize>]| -> Result<Vec<_>> {
        slots.iter().map(|slot| slot.map(&mut take).transpose()).collect()
    };
    let (x, u) = (each(&columns.states)?, each(&columns.inputs)?);
    let t = columns
        .time
        .map(&mut take)
        .transpose()?
        .map_or(Times::Even(wanted.sample_time()), Times::Given);
    let variables = Variables { t, x, u, path: columns.path.map(take).transpose()? };
    sink.begin(&columns, &names)?;
    variables.feed(sink, wanted, options)?;
    Ok(if is_dated { Origin::Unknown } else { Origin::Zero })
}

/// Replaces the file's one matrix by those of its columns that `numbers` count. Its longer side
/// counts the samples.
fn split_matrix(found: &mut Vec<(String, Content)>, numbers: &[&String]) -> Result<()> {
    let is_table = |array: &Array| matches!(array.shape[..], [a, b] if (2..=MOST_COLUMNS).contains(&a.min(b)) && a != b);
    let tables = (0..found.len())
        .filter(|&i| matches!(&found[i].1, Content::Numbers(array) if is_table(array)));
    let tables: Vec<usize> = tables.collect();
    let [table] = tables[..] else {
        let names: Vec<_> = tables.iter().map(|&i| &found[i].0).collect();
        return Err(Error::bad_input(format!(
            "a number counts the columns of a file's one matrix, but its matrices are {}; give the variables' names",
            listed(&names)
        )));
    };
    let (name, Content::Numbers(mut matrix)) = found.remove(table) else { return Ok(()) };
    let [rows, columns] = [matrix.shape[0], matrix.shape[1]];
    let strides = if matrix.column_major { [1, rows] } else { [columns, 1] };
    let (samples, signals, [along, across]) = if rows > columns {
        (rows, columns, strides)
    } else {
        (columns, rows, [strides[1], strides[0]])
    };
    for &number in numbers {
        let Some(column) = counted(number).filter(|&column| column < signals) else {
            let reason = format!(
                "is {rows}×{columns}, so it has no signal {number}; count them from 1 to {signals}"
            );
            return Err(Invalid::new(name, reason).into());
        };
        if found.iter().all(|(other, _)| other != number) {
            let line =
                matrix.line(column * across, along, samples).map_err(temporary_file_failed)?;
            found.push((number.clone(), Content::Numbers(line)));
        }
    }
    Ok(())
}
