//! The paper's four matrices from the differential equations of the first two moments, by the
//! classical Runge–Kutta method. It shares no code with the simulator.

use ndarray::{Array1, Array2, Axis, concatenate, s};
use slqmc_model::Plant;
use slqmc_sim::Experiment;

const STEPS: usize = 200;

/// ndarray's own product calls BLAS once `vi` is in the build, and this crate does not link it.
pub trait Product {
    fn times(&self, right: &Self) -> Self;
}

impl Product for Array2<f64> {
    fn times(&self, right: &Self) -> Self {
        let entry = |(i, j)| self.row(i).iter().zip(right.column(j)).map(|(a, b)| a * b).sum();
        Self::from_shape_fn((self.nrows(), right.ncols()), entry)
    }
}

/// A row [I_xx, δ_xx, δ_xu, δ_uu] for each window of an experiment with x0, feedback and probe.
pub fn rows(plant: &Plant, asked: &Experiment) -> Array2<f64> {
    let n = plant.states();
    let start: Array1<f64> = asked.x0.iter().flatten().copied().chain([1.0]).collect();
    // Y = E (x, 1)(x, 1)' holds the mean too.
    let mut y = Array2::from_shape_fn((n + 1, n + 1), |(i, j)| start[i] * start[j]);
    let h = asked.window_length.unwrap() / STEPS as f64;
    let mut rows = Vec::new();
    for window in 0..asked.windows.unwrap() as usize {
        let opening = y.clone();
        let mut zz = Array2::zeros((n + plant.inputs(), n + plant.inputs()));
        for step in window * STEPS..(window + 1) * STEPS {
            let (mut slope, mut change) = (Array2::zeros(y.dim()), Array2::zeros(y.dim()));
            for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let moments;
                (slope, moments) = derivative(
                    plant,
                    asked,
                    (step as f64 + ahead) * h,
                    &(&y + &slope * (ahead * h)),
                );
                change.scaled_add(weight * h / 6.0, &slope);
                zz.scaled_add(weight * h / 6.0, &moments);
            }
            y += &change;
        }
        let change = &y - &opening;
        let row = bar(change.slice(s![..n, ..n]).to_owned())
            .chain(bar(zz.slice(s![..n, ..n]).to_owned()))
            .chain(zz.slice(s![..n, n..]).iter().copied().collect::<Vec<_>>())
            .chain(bar(zz.slice(s![n.., n..]).to_owned()));
        rows.push(row.collect::<Vec<_>>());
    }
    Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j])
}

/// dY/dt, and E zz' for z = (x, u).
fn derivative(
    plant: &Plant,
    asked: &Experiment,
    t: f64,
    y: &Array2<f64>,
) -> (Array2<f64>, Array2<f64>) {
    let (n, m) = (plant.states(), plant.inputs());
    let (feedback, probe) = (asked.feedback.as_ref().unwrap(), asked.probe.as_ref().unwrap());
    let to_z = Array2::from_shape_fn((n + m, n + 1), |(i, j)| match (i < n, j < n) {
        (true, _) => f64::from(i == j),
        (false, true) => feedback[i - n][j],
        (false, false) => probe[i - n].iter().map(|[a, w, phase]| a * (w * t + phase).sin()).sum(),
    });
    let lifted = |state: &Array2<f64>, input: &Array2<f64>| {
        concatenate![
            Axis(0),
            concatenate![Axis(1), *state, *input].times(&to_z),
            Array2::zeros((1, n + 1))
        ]
    };
    let drift = lifted(plant.a(), plant.b()).times(y);
    let mut slope = &drift + &drift.t();
    for noise in plant.noises() {
        let gain = lifted(noise.c(), noise.d());
        slope += &gain.times(y).times(&gain.t().to_owned());
    }
    slope.slice_mut(s![..n, ..n]).scaled_add(1.0, &plant.g().times(&plant.g().t().to_owned()));
    (slope, to_z.times(y).times(&to_z.t().to_owned()))
}

fn bar(moments: Array2<f64>) -> impl Iterator<Item = f64> {
    let upper = moments.indexed_iter().filter(|((i, j), _)| i <= j);
    upper
        .map(|((i, j), value)| if i == j { *value } else { 2.0 * value })
        .collect::<Vec<_>>()
        .into_iter()
}
