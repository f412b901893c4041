//! The map as a matrix: the paper's [vecs(M); vec(N); vecs(H)] = Θ vecs(P).

use ndarray::{ArrayRef2, s};
use slqmc_model::Cost;
use slqmc_model::packing::{from_vecs, packed_index, packed_len, pairs, vecs};

use crate::closed_loop::{self, DENSE_STATES};
use crate::drift::Drift;
use crate::linalg::{Matrix, parallel, row_sum_norm, scaled};
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};
use crate::units::Units;

pub struct EstimatedMap {
    pub theta: Matrix,
    states: usize,
    inputs: usize,
    step: f64,
}

/// For each row of Θ, the two entries of z = (x, u) whose product it multiplies.
pub fn unknown_pairs(n: usize, m: usize) -> impl Iterator<Item = (usize, usize)> {
    let cross = (0..n).flat_map(move |i| (0..m).map(move |a| (i, n + a)));
    pairs(n).chain(cross).chain(pairs(m).map(move |(a, b)| (n + a, n + b)))
}

/// The matrix that takes [vec(N); vecs(H)] to vecs(K'N + N'K + K'HK).
pub fn closing_matrix(k: &Matrix) -> Matrix {
    let (m, n) = k.dim();
    let mut closing = Matrix::zeros((packed_len(n), n * m + packed_len(m)));
    for (mut row, (i, j)) in closing.rows_mut().into_iter().zip(pairs(n)) {
        for a in 0..m {
            row[j * m + a] += k[[a, i]];
            row[i * m + a] += k[[a, j]];
            for b in 0..m {
                row[n * m + packed_index(m, a, b)] += k[[a, i]] * k[[b, j]];
            }
        }
    }
    closing
}

/// But for terms of the noise, P = eᵢeᵢ' puts row i of A into M, with Aᵢᵢ twice, and row i of B into N.
fn rough_drift(theta: &ArrayRef2<f64>, n: usize, m: usize) -> (Matrix, Matrix) {
    let column = |i| theta.column(packed_index(n, i, i));
    let a = Matrix::from_shape_fn((n, n), |(i, j)| column(i)[packed_index(n, i, j)]);
    (a, Matrix::from_shape_fn((n, m), |(i, a)| column(i)[packed_len(n) + i * m + a]))
}

impl EstimatedMap {
    /// The units that balance Θ. `state_sizes` are the states' sizes in the data.
    pub fn balanced_units(theta: &ArrayRef2<f64>, state_sizes: &[f64], cost: &Cost) -> Units {
        let (n, m) = cost.s().dim();
        let (a, b) = rough_drift(theta, n, m);
        let entry = |(i, j)| theta[[packed_index(n, j, j), packed_index(n, i, i)]];
        Units::balanced(&a, &b, &Matrix::from_shape_fn((n, n), entry), cost, Some(state_sizes))
    }

    /// Θ in these units, for a plant that moves in this `step`.
    pub fn new(theta: &ArrayRef2<f64>, units: &Units, step: f64) -> Self {
        let factors = Self::row_units(units);
        let theta = scaled(theta, |row| factors[row], |column| factors[column].recip());
        Self { theta, states: units.states.len(), inputs: units.inputs.len(), step }
    }

    /// The factors that take [vecs(M); vec(N); vecs(H)] into `units`.
    pub fn row_units(units: &Units) -> Vec<f64> {
        let z = [&units.states[..], &units.inputs[..]].concat();
        unknown_pairs(units.states.len(), units.inputs.len()).map(|(i, j)| z[i] * z[j]).collect()
    }

    /// L_K, as a matrix on vecs(X).
    pub fn loop_matrix(&self, k: &Matrix) -> Matrix {
        let split = packed_len(self.states);
        let (n, m) = (self.states, self.inputs);
        // K'N + N'K + K'HK = K'G + G'K for G = N + HK/2, which here has a row for each entry.
        let mut halves = self.theta.slice(s![split..split + n * m, ..]).to_owned();
        parallel::map_rows(&mut halves, |entry, mut row| {
            let (i, a) = (entry / m, entry % m);
            let of_h = |b| self.theta.row(split + n * m + packed_index(m, a, b));
            (0..m).for_each(|b| row.scaled_add(0.5 * k[[b, i]], &of_h(b)));
        });
        let (entries, mut matrix): (Vec<_>, _) =
            (pairs(n).collect(), Matrix::zeros((split, split)));
        parallel::map_rows(&mut matrix, |entry, mut row| {
            let (i, j) = entries[entry];
            row.assign(&self.theta.row(entry));
            for a in 0..m {
                row.scaled_add(k[[a, i]], &halves.row(j * m + a));
                row.scaled_add(k[[a, j]], &halves.row(i * m + a));
            }
        });
        matrix
    }
}

impl Map for EstimatedMap {
    fn apply(&self, p: &Matrix) -> Blocks {
        let (n, m) = (self.states, self.inputs);
        let values = self.theta.dot(&vecs(p));
        let (n_start, h_start) = (packed_len(n), packed_len(n) + n * m);
        Blocks {
            m: from_vecs(n, &values),
            n: Matrix::from_shape_fn((m, n), |(a, i)| values[n_start + i * m + a]),
            h: Matrix::from_shape_fn((m, m), |(a, b)| values[h_start + packed_index(m, a, b)]),
        }
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        closed_loop::of_packed(self.states, self.loop_matrix(k))
    }

    fn work(&self) -> f64 {
        ((self.states + self.inputs) as f64).powi(4)
    }

    fn step(&self) -> f64 {
        self.step
    }

    fn origin(&self) -> Origin {
        Origin::Data
    }

    /// It gives a start that saves half of the steps, each of which is dear for a large Θ.
    fn drift(&self) -> Option<Drift> {
        (self.step == 0.0 && self.states > DENSE_STATES).then(|| {
            let (mut a, b) = rough_drift(&self.theta, self.states, self.inputs);
            a.diag_mut().mapv_inplace(|twice| 0.5 * twice);
            Drift { a, b, step: 0.0 }
        })
    }

    fn open_loop_norm(&self) -> f64 {
        row_sum_norm(&self.theta.slice(s![..packed_len(self.states), ..]))
    }
}
