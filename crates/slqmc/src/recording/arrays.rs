//! Feeds whole arrays to a recording, a block at a time.

use std::io;

use ndarray::{Array3, s};

use super::columns::Wanted;
use super::shapes::{Placement, Variable};
use super::sink::{Moment, Sink, checkpoint, path_key, temporary_file_failed};
use crate::{Error, Invalid, Options, Result};

/// The most numbers copied at once.
const BLOCK_VALUES: usize = 1 << 19;

pub(super) enum Times<'a> {
    Given(Variable<'a>),
    /// The samples are this far apart.
    Even(f64),
}

/// The arrays of one recording. `x` and `u` are each one array, or one for each signal. `None`
/// stands for signals that are not there.
pub(super) struct Variables<'a> {
    pub t: Times<'a>,
    pub x: Vec<Option<Variable<'a>>>,
    pub u: Vec<Option<Variable<'a>>>,
    pub path: Option<Variable<'a>>,
}

/// An array, and the places in a row (t, x, u, label) that its signals take.
struct Source<'a> {
    variable: Variable<'a>,
    slots: Vec<usize>,
    /// What its columns are, for a message.
    columns: &'static str,
    may_end_early: bool,
}

impl<'a> Variables<'a> {
    pub fn feed(self, sink: &mut dyn Sink, wanted: Wanted, options: &Options) -> Result<()> {
        let step = if let Times::Even(step) = self.t { Some(step) } else { None };
        let (labelled, width) = (self.path.is_some(), 2 + wanted.states + wanted.inputs);
        let mut sources = self.sources(wanted);
        let placements = place(&mut sources, wanted, step.is_none(), labelled)?;
        let [paths, samples, _] = placements[usize::from(step.is_none())].sizes;

        let most_samples = samples.min(BLOCK_VALUES / width);
        let most_paths = (BLOCK_VALUES / width / samples).clamp(1, paths);
        let slots: Vec<usize> = sources.iter().flat_map(|source| source.slots.clone()).collect();
        let mut block = Array3::zeros((most_paths, most_samples, slots.len()));
        let mut row = vec![f64::NAN; width];
        let runs = |count: usize, most: usize| {
            (0..count).step_by(most).map(move |first| first..count.min(first + most))
        };
        for some_paths in runs(paths, most_paths) {
            for some_samples in runs(samples, most_samples) {
                let done = some_paths.start * samples + some_samples.start;
                checkpoint(options, "samples", done as u64, (paths * samples) as u64)?;
                let mut block = block.slice_mut(s![..some_paths.len(), ..some_samples.len(), ..]);
                let mut column = 0;
                for (source, &placement) in sources.iter_mut().zip(&placements) {
                    let out = block.slice_mut(s![.., .., column..column + placement.sizes[2]]);
                    let (paths, samples) = (some_paths.clone(), some_samples.clone());
                    source
                        .variable
                        .copy(placement, paths, samples, out)
                        .map_err(temporary_file_failed)?;
                    column += placement.sizes[2];
                }
                for (path, rows) in some_paths.clone().zip(block.outer_iter()) {
                    let rows = rows.to_slice().expect("whole rows are adjacent");
                    for (sample, values) in some_samples.clone().zip(rows.chunks_exact(slots.len()))
                    {
                        slots.iter().zip(values).for_each(|(&slot, &value)| row[slot] = value);
                        push_row(sink, &row, step, (!labelled).then_some(path)).map_err(
                            |error| {
                                let of = format!(" of trajectory {}", path + 1);
                                let of = if paths > 1 { &of } else { "" };
                                error.at_place(&format!(
                                    "sample {}{of} (counting from 1)",
                                    sample + 1
                                ))
                            },
                        )?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The time, if it is given, and then each x, each u and the labels.
    fn sources(self, wanted: Wanted) -> Vec<Source<'a>> {
        let (n, m) = (wanted.states, wanted.inputs);
        let source = |variable, slots, columns, may_end_early| Source {
            variable,
            slots,
            columns,
            may_end_early,
        };
        let mut sources = Vec::new();
        if let Times::Given(t) = self.t {
            sources.push(source(t, vec![0], "", false));
        }
        let is_whole = self.x.len() == 1;
        for (i, x) in self.x.into_iter().enumerate().filter_map(|(i, x)| Some((i, x?))) {
            // One array of states may leave the velocities out.
            let has_all = x.shape.contains(&n) || wanted.velocities.is_empty();
            let states = (0..n).filter(|&state| {
                if is_whole { has_all || !wanted.is_velocity(state) } else { state == i }
            });
            sources.push(source(
                x,
                states.map(|state| 1 + state).collect(),
                "a column for each state of Q",
                false,
            ));
        }
        // A game's controls and its disturbances may be an array each.
        let widths = match self.u.len() {
            1 => vec![m],
            count if count == m => vec![1; m],
            _ if self.u.len() == 2 => vec![m - wanted.disturbances, wanted.disturbances],
            count if count == 1 + wanted.disturbances => {
                [vec![m - wanted.disturbances], vec![1; count - 1]].concat()
            }
            count => [vec![1; count - 1], vec![wanted.disturbances]].concat(),
        };
        let (mut first, held) = (1 + n, !wanted.linear_inputs && self.path.is_none());
        for (u, width) in self.u.into_iter().zip(widths) {
            sources.extend(u.map(|u| {
                source(u, (first..first + width).collect(), "a column for each input of R", held)
            }));
            first += width;
        }
        sources.extend(self.path.map(|path| source(path, vec![1 + n + m], "", false)));
        sources
    }
}

/// How each source holds its trajectories, samples and signals.
fn place(
    sources: &mut [Source],
    wanted: Wanted,
    is_timed: bool,
    labelled: bool,
) -> Result<Vec<Placement>> {
    let (time, rest) = sources.split_at_mut(usize::from(is_timed));
    let (first, width) = (&rest[0].variable, rest[0].slots.len());
    let mut placements = Vec::new();
    let ([paths, samples], mut paths_first, rows) = match time {
        [time] => {
            let placement = place_time(&mut time.variable, first, width, labelled)?;
            let [mut paths, samples, _] = placement.sizes;
            if paths == 1 && !labelled && !wanted.partial && (width == 1 || first.axes().len() > 2)
            {
                paths = (first.len() / (samples * width)).max(1);
            }
            placements.push(placement);
            ([paths, samples], placement.paths_first, format!("time in {}", time.variable.name))
        }
        _ => (untimed_sizes(first, width)?, None, format!("sample of {}", first.name)),
    };
    for Source { variable, slots, columns, may_end_early } in rest {
        let place = |samples| variable.place([paths, samples, slots.len()], paths_first);
        let placement = place(samples).or_else(|| place(samples - 1).filter(|_| *may_end_early));
        let placement = placement.ok_or_else(|| {
            let sizes = &[paths, samples, slots.len()][usize::from(paths == 1)..];
            let and = if columns.is_empty() { "" } else { ", and " };
            misshapen(
                variable,
                &format!("give {}: a row for each {rows}{and}{columns}", dimensions(sizes)),
            )
        })?;
        paths_first = paths_first.or(placement.paths_first);
        placements.push(placement);
    }
    Ok(placements)
}

/// `first` is the first array of signals, and `width` their number.
fn place_time(
    t: &mut Variable,
    first: &Variable,
    width: usize,
    labelled: bool,
) -> Result<Placement> {
    let placement = match t.axes()[..] {
        _ if t.len() < 2 => return Err(misshapen(t, "give two samples or more")),
        [(samples, _)] => t.place([1, samples, 1], None),
        [(rows, down), (columns, across)] if !labelled => {
            let mut rises = |count: usize, stride: usize| {
                let times = (0..count.min(64)).map(|i| t.at(i * stride));
                let times = times.collect::<io::Result<Vec<_>>>().map_err(temporary_file_failed)?;
                Ok::<_, Error>(times.is_sorted() && times[0] < times[times.len() - 1])
            };
            let like_matlab = first.shape == [rows, width, columns] && width != columns;
            match rises(rows, down)? && (like_matlab || !rises(columns, across)?) {
                true => t.place([columns, rows, 1], Some(false)),
                false => t.place([rows, columns, 1], Some(true)),
            }
        }
        _ => None,
    };
    placement.ok_or_else(|| misshapen(t, "give a vector, with a time for each sample"))
}

/// The trajectories and the samples in an array of `width` signals, where no time counts them.
fn untimed_sizes(array: &Variable, width: usize) -> Result<[usize; 2]> {
    let lengths: Vec<usize> = array.axes().into_iter().map(|(length, _)| length).collect();
    match (width, &lengths[..]) {
        _ if array.len() < 2 * width => Err(misshapen(array, "give two samples or more")),
        (1, &[samples]) => Ok([1, samples]),
        (2.., &[samples, signals] | &[signals, samples]) if signals == width => Ok([1, samples]),
        (2.., &[paths, samples, signals] | &[samples, signals, paths]) if signals == width => {
            Ok([paths, samples])
        }
        (1, &[_, _]) if matches!(array.shape[..], [_, _, 1] | [_, 1, _]) => {
            Ok(if array.shape[2] == 1 {
                [lengths[0], lengths[1]]
            } else {
                [lengths[1], lengths[0]]
            })
        }
        (1, &[_, _]) => Err(misshapen(
            array,
            "without times, give one signal as a vector, or its trajectories as P×N×1",
        )),
        _ => Err(misshapen(
            array,
            &format!("give N×{width} for N samples, or P×N×{width} for P trajectories"),
        )),
    }
}

/// Pushes (t, x, u, label) to the trajectory `path`, or else to that of its label.
#[inline]
fn push_row(
    sink: &mut dyn Sink,
    row: &[f64],
    step: Option<f64>,
    path: Option<usize>,
) -> Result<()> {
    let (label, signals) = row[1..].split_last().expect("a row has a label");
    let key = match path {
        Some(path) => path as u64,
        None if label.is_nan() => return Err(Error::bad_input("path is NaN; label every sample")),
        None => path_key(*label),
    };
    sink.push(key, step.map_or(Moment::At(row[0]), Moment::After), signals)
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
