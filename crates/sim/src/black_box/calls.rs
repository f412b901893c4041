//! Guarded calls of a user's step.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use slqmc_features::Batch;
use slqmc_model::limits::{MAX_NOISES, check_count, check_positive};
use slqmc_model::{Invalid, Time};

use super::draws::{Draw, Draws};
use super::dynamics::{Dynamics, Step};
use super::fault::{Fault, Result};
use crate::experiment::{Experiment, Sampler};

/// Told the path-steps so far before each call. An error ends the work.
type Watch<'a> = &'a (dyn Fn(u64) -> Result<()> + Sync);

/// A user's simulator, and what the user said about it.
pub struct BlackBox<'a> {
    dynamics: &'a dyn Dynamics,
    watch: Watch<'a>,
    path_steps: AtomicU64,
    pub(super) states: usize,
    /// x_op and then u_op.
    pub(super) point: Array1<f64>,
    /// The typical size of each state and input.
    pub(super) scales: Array1<f64>,
    pub(super) noises: Option<usize>,
    pub(super) time: Time,
    /// The only step that may be taken, if there is one.
    pub(super) fixed_dt: Option<f64>,
    pub(super) seed: u64,
    pub(super) asked: Experiment,
}

/// How far the states moved in one step from each of several starts, under one draw.
pub(super) struct Moves {
    calls: Vec<Array2<f64>>,
    starts_in_call: usize,
    paths: usize,
}

impl Moves {
    /// A row for each path.
    pub(super) fn from(&self, start: usize) -> ArrayView2<'_, f64> {
        let first = start % self.starts_in_call * self.paths;
        self.calls[start / self.starts_in_call].slice(s![first..first + self.paths, ..])
    }
}

impl<'a> BlackBox<'a> {
    /// Checks what the user said. The step is not called yet.
    pub fn new(
        dynamics: &'a dyn Dynamics,
        (states, inputs): (usize, usize),
        asked: &Experiment,
        watch: Watch<'a>,
    ) -> std::result::Result<Self, Invalid> {
        check_keys(asked)?;
        let (noises, time) = (dynamics.noises(), dynamics.time());
        if let Some(count) = noises.filter(|&count| count > 0) {
            check_count("noises", "Brownian motions", count as u64, MAX_NOISES as u64)?;
        }
        let x_op = operating_point("x_op", dynamics.x_op(), states)?;
        let u_op = operating_point("u_op", dynamics.u_op(), inputs)?;
        let mut scales = typical_sizes("experiment.state_scale", &asked.state_scale, &x_op)?;
        scales.extend(typical_sizes("experiment.input_scale", &asked.input_scale, &u_op)?);
        Ok(Self {
            dynamics,
            watch,
            path_steps: AtomicU64::new(0),
            states,
            point: x_op.into_iter().chain(u_op).collect(),
            scales: scales.into(),
            noises,
            time,
            fixed_dt: asked.dt.or((time == Time::Discrete).then_some(1.0)),
            seed: asked.seed.unwrap_or(crate::design::DEFAULT_SEED),
            asked: asked.clone(),
        })
    }

    /// The rows that the step has been given so far, pilots included.
    pub fn path_steps(&self) -> u64 {
        self.path_steps.load(Relaxed)
    }

    /// A state or input as messages name it.
    pub(super) fn name(&self, variable: usize) -> String {
        match variable.checked_sub(self.states) {
            None => format!("x{}", variable + 1),
            Some(input) => format!("u{}", input + 1),
        }
    }

    /// A draw for a pilot run. Each `number` gives another, and none recurs in an experiment.
    pub(super) fn pilot_draw(&self, number: usize, paths: usize) -> Draw {
        let channels = self.noises.unwrap_or(0);
        let draws = Draws::new(Sampler::Random, self.seed, paths.next_power_of_two(), channels, 1);
        let cell = u32::MAX as usize - number;
        draws.of(Batch { cell, round: 0, paths, provisional: false }).remove(0)
    }

    /// Steps every path of `draw` from the operating point plus each row of `offsets`.
    ///
    /// A generator repeats its noise only in a call of its own, so starts can share a call only if
    /// they are `given_noise`: by increments, or because there is none.
    pub(super) fn moves(
        &self,
        offsets: ArrayView2<f64>,
        draw: &Draw,
        dt: f64,
        given_noise: bool,
    ) -> Result<Moves> {
        // Calls of this size outweigh an interpreter's overhead, and stay in the cache.
        const NUMBERS: usize = 1 << 16;
        const ROWS: usize = 1024;
        let (n, paths) = (self.states, draw.paths());
        let starts_in_call = if given_noise { (NUMBERS / n).max(ROWS).div_ceil(paths) } else { 1 };
        let (starts, increments) = (&offsets + &self.point, &draw.normals * dt.sqrt());
        let increments = increments.as_slice().expect("standard layout");
        let call = |starts: ArrayView2<f64>| {
            let rows = starts.nrows() * paths;
            let dw = table(rows, increments.repeat(starts.nrows()));
            let (x, u) = starts.split_at(ndarray::Axis(1), n);
            let (x, u) = (repeat_rows(x, paths), repeat_rows(u, paths));
            let mut moves = self.call(Step { x, u, dt, dw, seed: draw.seed })?;
            let by_start = moves.as_slice_mut().expect("standard layout").chunks_mut(paths * n);
            for (next, start) in by_start.zip(starts.rows()) {
                self.subtract_start(next, start, dt)?;
            }
            Ok(moves)
        };
        let calls = starts.axis_chunks_iter(ndarray::Axis(0), starts_in_call).map(call);
        Ok(Moves { calls: calls.collect::<Result<_>>()?, starts_in_call, paths })
    }

    /// Steps the paths of `draw`, each from the operating point plus its own row of `offsets`.
    pub(super) fn moves_of_rows(
        &self,
        offsets: &Array2<f64>,
        draw: &Draw,
        dt: f64,
    ) -> Result<Array2<f64>> {
        let (n, starts) = (self.states, offsets + &self.point);
        let (x, u) = (starts.slice(s![.., ..n]).to_owned(), starts.slice(s![.., n..]).to_owned());
        let mut moves =
            self.call(Step { x, u, dt, dw: &draw.normals * dt.sqrt(), seed: draw.seed })?;
        let by_path = moves.as_slice_mut().expect("standard layout").chunks_mut(n);
        by_path
            .zip(starts.rows())
            .try_for_each(|(next, start)| self.subtract_start(next, start, dt))?;
        Ok(moves)
    }

    fn call(&self, step: Step) -> Result<Array2<f64>> {
        let wanted = step.x.dim();
        (self.watch)(self.path_steps.fetch_add(wanted.0 as u64, Relaxed))?;
        let next = self.dynamics.step(step).map_err(Fault::Failed)?;
        if next.dim() != wanted {
            let ((rows, columns), (paths, states)) = (next.dim(), wanted);
            let reason = format!(
                "returned the shape {rows}×{columns} for {paths}×{states} states; return the next \
                 states in the shape of x, with a row for each path"
            );
            return Err(Invalid::new("step", reason).into());
        }
        Ok(if next.is_standard_layout() { next } else { next.as_standard_layout().into_owned() })
    }

    /// Turns the next states of paths that share a start into their moves.
    fn subtract_start(&self, next: &mut [f64], start: ArrayView1<f64>, dt: f64) -> Result<()> {
        let (x, u) = start.as_slice().expect("standard layout").split_at(self.states);
        if !next.iter().fold(true, |finite, value| finite & value.is_finite()) {
            let place = next.iter().position(|value| !value.is_finite()).unwrap_or(0);
            let (value, state) = (next[place], place % self.states + 1);
            return Err(Fault::NotFinite { value, state, x: listed(x), u: listed(u), dt });
        }
        for path in next.chunks_exact_mut(self.states) {
            path.iter_mut().zip(x).for_each(|(next, start)| *next -= start);
        }
        Ok(())
    }
}

fn table(rows: usize, values: Vec<f64>) -> Array2<f64> {
    Array2::from_shape_vec((rows, values.len() / rows), values).expect("whole rows")
}

fn repeat_rows(rows: ArrayView2<f64>, times: usize) -> Array2<f64> {
    let mut values = Vec::with_capacity(rows.len() * times);
    for row in rows.rows() {
        let (first, end) = (values.len(), values.len() + row.len() * times);
        values.extend(row);
        while values.len() < end {
            values.extend_from_within(first..values.len().min(first + end - values.len()));
        }
    }
    table(rows.nrows() * times, values)
}

fn listed(values: &[f64]) -> String {
    const MOST: usize = 8;
    let shown: Vec<String> = values.iter().take(MOST).map(|value| format!("{value:?}")).collect();
    format!("[{}{}]", shown.join(", "), if values.len() > MOST { ", …" } else { "" })
}

fn check_keys(asked: &Experiment) -> std::result::Result<(), Invalid> {
    const TAKEN: [&str; 7] =
        ["seed", "dt", "state_scale", "input_scale", "paths", "sampler", "common_noise"];
    if let Some(dt) = asked.dt {
        check_positive("experiment.dt", dt)?;
    }
    if let Some(paths) = asked.paths {
        check_count("experiment.paths", "paths", paths, 1 << 32)?;
    }
    let keys = serde_json::json!(asked);
    let mut given = keys.as_object().into_iter().flat_map(|keys| keys.keys());
    match given.find(|key| !TAKEN.contains(&key.as_str())) {
        None => Ok(()),
        Some(key) => Err(Invalid::new(
            format!("experiment.{key}"),
            format!("has no effect on a simulator, whose keys are {}", TAKEN.join(", ")),
        )),
    }
}

fn operating_point(
    key: &str,
    given: Option<Vec<f64>>,
    count: usize,
) -> std::result::Result<Vec<f64>, Invalid> {
    let point = given.unwrap_or(vec![0.0; count]);
    check_length(key, &point, count)?;
    match point.iter().find(|value| !value.is_finite()) {
        None => Ok(point),
        Some(value) => Err(Invalid::new(key, format!("holds {value}; give finite numbers"))),
    }
}

/// As given, where one size may stand for all. Else that of the operating point, or 1.
fn typical_sizes(
    key: &str,
    given: &Option<Vec<f64>>,
    point: &[f64],
) -> std::result::Result<Vec<f64>, Invalid> {
    // Less than this may be what round-off or a root finder left of zero.
    const LEAST: f64 = 1e-4;
    let sizes = match given.as_deref() {
        None => {
            point.iter().map(|value| if value.abs() < LEAST { 1.0 } else { value.abs() }).collect()
        }
        Some(&[size]) => vec![size; point.len()],
        Some(sizes) => sizes.to_vec(),
    };
    check_length(key, &sizes, point.len())?;
    sizes.iter().try_for_each(|&size| check_positive(key, size))?;
    if let Some(size) = sizes.iter().find(|size| !(1e-100..1e100).contains(*size)) {
        return Err(Invalid::new(key, format!("would be {size:e}; choose units nearer 1")));
    }
    Ok(sizes.into_iter().map(crate::design::power_of_two).collect())
}

fn check_length(key: &str, values: &[f64], wanted: usize) -> std::result::Result<(), Invalid> {
    if values.len() == wanted {
        return Ok(());
    }
    let reason = format!("has {} entries; give {wanted}, to match the cost", values.len());
    Err(Invalid::new(key, reason))
}
