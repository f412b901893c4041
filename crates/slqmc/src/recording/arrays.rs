//! Feeds whole arrays to a recording, a block at a time.

use std::io;

use ndarray::{Array3, ArrayRef, Dimension, s};

use super::shapes::{Placement, Variable};
use super::{Recording, checkpoint, path_key};
use crate::{Error, ErrorKind, Invalid, Options, Result};

/// The most numbers copied at once.
const BLOCK_VALUES: usize = 1 << 19;

/// The arrays of one recording. `x` and `u` are each one array, or one for each signal.
pub(super) struct Variables<'a> {
    pub t: Variable<'a>,
    pub x: Vec<Variable<'a>>,
    pub u: Vec<Variable<'a>>,
    pub path: Option<Variable<'a>>,
}

impl<'a> Variables<'a> {
    pub fn in_memory(
        t: &'a ArrayRef<f64, impl Dimension>,
        x: &'a ArrayRef<f64, impl Dimension>,
        u: &'a ArrayRef<f64, impl Dimension>,
    ) -> Self {
        let (x, u) = (vec![Variable::in_memory("x", x)], vec![Variable::in_memory("u", u)]);
        Self { t: Variable::in_memory("t", t), x, u, path: None }
    }

    pub fn feed(mut self, recording: &mut Recording, options: &Options) -> Result<()> {
        let (n, m) = (recording.states(), recording.inputs());
        let placements = self.place(recording)?;
        let [paths, samples, _] = placements[1].sizes;
        let labelled = self.path.is_some();
        let mut variables: Vec<_> =
            [self.t].into_iter().chain(self.x).chain(self.u).chain(self.path).collect();

        // Each row of a block is t, x, u and the label.
        let width = 2 + n + m;
        let most_samples = samples.min(BLOCK_VALUES / width);
        let most_paths = (BLOCK_VALUES / width / samples).clamp(1, paths);
        let mut block = Array3::zeros((most_paths, most_samples, width));
        let runs = |count: usize, most: usize| {
            (0..count).step_by(most).map(move |first| first..count.min(first + most))
        };
        recording.end_trajectories();
        for some_paths in runs(paths, most_paths) {
            for some_samples in runs(samples, most_samples) {
                let done = some_paths.start * samples + some_samples.start;
                checkpoint(options, "samples", done as u64, (paths * samples) as u64)?;
                let mut block = block.slice_mut(s![..some_paths.len(), ..some_samples.len(), ..]);
                let mut column = 0;
                for (variable, &placement) in variables.iter_mut().zip(&placements) {
                    let out = block.slice_mut(s![.., .., column..column + placement.sizes[2]]);
                    let (paths, samples) = (some_paths.clone(), some_samples.clone());
                    variable.copy(placement, paths, samples, out).map_err(lost)?;
                    column += placement.sizes[2];
                }
                for (path, rows) in some_paths.clone().zip(block.outer_iter()) {
                    let rows = rows.to_slice().expect("whole rows are adjacent");
                    for (sample, row) in some_samples.clone().zip(rows.chunks_exact(width)) {
                        push_row(recording, row, (!labelled).then_some(path)).map_err(
                            |reason| {
                                let of = format!(" of trajectory {}", path + 1);
                                let of = if paths > 1 { &of } else { "" };
                                let place = format!("sample {}{of} (counting from 1)", sample + 1);
                                Error::bad_input(format!("{place}: {reason}"))
                            },
                        )?;
                    }
                }
            }
        }
        recording.end_trajectories();
        Ok(())
    }

    /// The placements of t, each x, each u and the labels.
    fn place(&mut self, recording: &Recording) -> Result<Vec<Placement>> {
        let width = |variables: &[Variable], all| if variables.len() == 1 { all } else { 1 };
        let (n, m) = (width(&self.x, recording.states()), width(&self.u, recording.inputs()));
        let time = self.place_time(n)?;
        let [mut paths, samples, _] = time.sizes;
        if paths == 1 && self.path.is_none() && (n == 1 || self.x[0].axes().len() > 2) {
            paths = (self.x[0].len() / (samples * n)).max(1);
        }
        let (mut placements, mut paths_first) = (vec![time], time.paths_first);
        let held = !recording.accumulator.settings().linear_inputs && self.path.is_none();
        let states = self.x.iter().map(|x| (x, n, "a column for each state of Q", false));
        let inputs = self.u.iter().map(|u| (u, m, "a column for each input of R", held));
        let labels = self.path.iter().map(|path| (path, 1, "", false));
        for (variable, width, columns, may_end_early) in states.chain(inputs).chain(labels) {
            let place = |samples| variable.place([paths, samples, width], paths_first);
            let placement = place(samples).or_else(|| place(samples - 1).filter(|_| may_end_early));
            let placement = placement.ok_or_else(|| {
                let wanted = &[paths, samples, width][usize::from(paths == 1)..];
                let and = if columns.is_empty() { "" } else { ", and " };
                let why = format!("a row for each time in {}{and}{columns}", self.t.name);
                misshapen(variable, &format!("give {}: {why}", dimensions(wanted)))
            })?;
            paths_first = paths_first.or(placement.paths_first);
            placements.push(placement);
        }
        Ok(placements)
    }

    /// `width` is the number of signals in the first array of states.
    fn place_time(&mut self, width: usize) -> Result<Placement> {
        let placement = match self.t.axes()[..] {
            _ if self.t.len() < 2 => return Err(misshapen(&self.t, "give two samples or more")),
            [(samples, _)] => self.t.place([1, samples, 1], None),
            [(rows, down), (columns, across)] if self.path.is_none() => {
                let mut rises = |count: usize, stride: usize| {
                    let times = (0..count.min(64)).map(|i| self.t.at(i * stride));
                    let times = times.collect::<io::Result<Vec<_>>>().map_err(lost)?;
                    Ok::<_, Error>(times.is_sorted() && times[0] < times[times.len() - 1])
                };
                let like_matlab = self.x[0].shape == [rows, width, columns] && width != columns;
                match rises(rows, down)? && (like_matlab || !rises(columns, across)?) {
                    true => self.t.place([columns, rows, 1], Some(false)),
                    false => self.t.place([rows, columns, 1], Some(true)),
                }
            }
            _ => None,
        };
        placement.ok_or_else(|| misshapen(&self.t, "give a vector, with a time for each sample"))
    }
}

/// Pushes [t, x, u, label] to the trajectory `path`, or else to that of its label.
fn push_row(
    recording: &mut Recording,
    row: &[f64],
    path: Option<usize>,
) -> std::result::Result<(), String> {
    let (x, rest) = row[1..].split_at(recording.states());
    let (u, label) = (&rest[..recording.inputs()], rest[recording.inputs()]);
    if label.is_nan() {
        return Err("path is NaN; label every sample".to_owned());
    }
    let key = path.map_or(path_key(label), |path| path as u64);
    recording.accumulator.push(key, row[0], x, u).map_err(|fault| recording.explain(fault))
}

fn dimensions(shape: &[usize]) -> String {
    shape.iter().map(ToString::to_string).collect::<Vec<_>>().join("×")
}

fn misshapen(variable: &Variable, remedy: &str) -> Error {
    let shape = match variable.shape[..] {
        [] => "one number".to_owned(),
        [length] => format!("a vector of length {length}"),
        _ => dimensions(&variable.shape),
    };
    Invalid::new(&variable.name, format!("is {shape}; {remedy}")).into()
}

fn lost(error: io::Error) -> Error {
    Error::new(ErrorKind::Machine, format!("a temporary file failed ({error}); set TMPDIR"))
}
