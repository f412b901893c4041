//! The mean drift, from episodes whose start and constant probe v are known.
//!
//! Θ alone does not fix it: a noise cI looks just like a drift c²I/2. But δ_xu is v times the
//! integral of E x, which is linear in the start.

use ndarray::{Array1, Axis, s};
use slqmc_features::{Equations, KnownStarts, RowLayout};
use slqmc_model::packing::{bar_factor, packed_index};

use crate::drift::Drift;
use crate::linalg::{Cholesky, Matrix, mul, norm, parallel, scaled};

const MOST_PASSES: usize = 100;

pub struct MeanDrift {
    known: KnownStarts,
    layout: RowLayout,
    /// The root mean square of each entry of the starts. All below is in these units.
    sizes: Array1<f64>,
    /// The pseudo-inverse of the starts.
    fit: Matrix,
    /// [A + BF, B], times the window's length.
    motion: Matrix,
}

impl MeanDrift {
    /// `None` if the window is too long, or has one node only.
    pub fn new(equations: &Equations, known: KnownStarts) -> Option<Self> {
        let (layout, episodes) = (equations.layout, known.starts.nrows());
        let sizes = known.starts.pow2().mean_axis(Axis(0))?.sqrt();
        let starts = &known.starts / &sizes;
        let fit = Cholesky::new(&mul(&starts.t(), &starts))?.solve(&starts.t());
        if equations.rows.nrows() != episodes * known.windows || known.time_moments[1] == 0.0 {
            return None;
        }
        let mut drift = Self { known, layout, sizes, fit, motion: Matrix::zeros((0, 0)) };
        let rows = equations.rows.slice(s![..; drift.known.windows, ..]);
        let mut means = Matrix::zeros((episodes, layout.states));
        let shares: Vec<_> = (0..layout.inputs).map(|input| drift.shares(input)).collect();
        parallel::map_rows(&mut means, |episode, mut mean| {
            let row = rows.row(episode);
            for (state, input) in drift.products() {
                let terms = drift.terms(state, input).map(|(place, weight)| weight * row[place]);
                mean[state] += terms.sum::<f64>() * shares[input][episode];
            }
        });
        drift.motion = drift.inverted(&drift.fitted(&means))?;
        Some(drift)
    }

    /// In the user's units.
    pub fn drift(&self) -> Drift {
        self.in_user_units(&self.motion)
    }

    /// Each pair of a state and an input.
    pub fn products(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let RowLayout { states, inputs } = self.layout;
        (0..states).flat_map(move |state| (0..inputs).map(move |input| (state, input)))
    }

    /// The weights that take a row to ∫ E xᵢvₐ dt, for v = u − Fx.
    pub fn weights(&self, state: usize, input: usize) -> Array1<f64> {
        let mut weights = Array1::zeros(self.layout.width());
        self.terms(state, input).for_each(|(place, weight)| weights[place] = weight);
        weights
    }

    /// Those that are not zero, each with its place in the row.
    fn terms(&self, state: usize, input: usize) -> impl Iterator<Item = (usize, f64)> {
        let (layout, squares) = (self.layout, self.layout.delta_xx().start);
        let gains = self.known.feedback.row(input).into_iter().enumerate();
        let of_feedback = gains.filter(|(_, gain)| **gain != 0.0).map(move |(j, gain)| {
            (squares + packed_index(layout.states, state, j), -gain / bar_factor(state, j))
        });
        of_feedback.chain([(layout.delta_xu().start + state * layout.inputs + input, 1.0)])
    }

    /// The change of the drift for errors in those integrals, given for each pair and each row.
    pub fn change<'e>(&self, errors: impl Iterator<Item = ndarray::ArrayView1<'e, f64>>) -> Drift {
        let mut means = Matrix::zeros((self.fit.ncols(), self.layout.states));
        let shares: Vec<_> = (0..self.layout.inputs).map(|input| self.shares(input)).collect();
        for ((state, input), error) in self.products().zip(errors) {
            let error = &error.slice(s![..; self.known.windows]) * &shares[input];
            means.column_mut(state).scaled_add(1.0, &error);
        }
        self.in_user_units(&(self.fitted(&means) / self.known.time_moments[1]))
    }

    /// For each episode, the part of the mean of x that ∫ E x vₐ dt makes.
    fn shares(&self, input: usize) -> Array1<f64> {
        let n = self.layout.states;
        let probes = &self.known.starts.slice(s![.., n..]) / &self.sizes.slice(s![n..]);
        let squares = probes.pow2().sum_axis(Axis(1));
        &probes.column(input) / &(squares * self.sizes[n + input] * self.known.window_length)
    }

    /// The matrix that takes a start to the mean of x over paths and the window.
    fn fitted(&self, means: &Matrix) -> Matrix {
        scaled(&mul(&self.fit, means).t(), |i| self.sizes[i].recip(), |_| 1.0)
    }

    /// The F for which the mean of e^{tF} over the nodes is `mean`, by a fixed point.
    fn inverted(&self, mean: &Matrix) -> Option<Matrix> {
        let ((n, k), moments) = (mean.dim(), &self.known.time_moments);
        let change = mean - &Matrix::eye(k).slice(s![..n, ..]);
        let mut motion = Matrix::zeros((n, k));
        for _ in 0..MOST_PASSES {
            let (mut misfit, mut power) = (change.clone(), motion.clone());
            for (next, moment) in (2..).zip(&moments[1..]) {
                misfit.scaled_add(-moment, &power);
                power = mul(&motion.slice(s![.., ..n]), &power) / f64::from(next);
            }
            motion.scaled_add(moments[1].recip(), &misfit);
            if norm(&misfit) <= 1e-13 * norm(&change) {
                return Some(motion);
            }
        }
        None
    }

    fn in_user_units(&self, motion: &Matrix) -> Drift {
        let (n, length) = (self.layout.states, self.known.window_length);
        let motion = scaled(motion, |i| self.sizes[i] / length, |j| self.sizes[j].recip());
        let b = motion.slice(s![.., n..]).to_owned();
        Drift { a: &motion.slice(s![.., ..n]) - &mul(&b, &self.known.feedback), b, step: 0.0 }
    }
}
