//! A noise's matrix, held so that the cost of using it follows its nonzero entries.
//!
//! Where a plant has many noises, each usually touches a few states.

use ndarray::{ArrayRef2, Axis};

use crate::linalg::product::{sparse_mul, sparse_work};
use crate::linalg::{DoubleDouble, Matrix, congruence, mul, row_sum_norm, scaled, symmetric_part};

/// The most rows for which leaving out zeros costs more than it saves.
const SMALL: usize = 12;

/// A matrix c without its rows and columns of zeros.
#[derive(Clone)]
pub struct NoiseMatrix {
    shape: (usize, usize),
    /// Where the block's rows and columns stand in c, in ascending order.
    rows: Vec<usize>,
    columns: Vec<usize>,
    block: Matrix,
    /// Whether the block is itself mostly zeros, as when it is banded.
    is_sparse: bool,
}

impl NoiseMatrix {
    pub fn new(c: &ArrayRef2<f64>) -> Self {
        let (height, width) = c.dim();
        let (mut rows, mut used) = (Vec::new(), vec![height <= SMALL; width]);
        for (i, row) in c.rows().into_iter().enumerate() {
            if height <= SMALL || row.fold(false, |any, &entry| any | (entry != 0.0)) {
                rows.push(i);
                used.iter_mut().zip(row).for_each(|(used, &entry)| *used |= entry != 0.0);
            }
        }
        let columns: Vec<usize> = (0..width).filter(|&j| used[j]).collect();
        let block = gathered(c, &rows, &columns);
        Self::of_block(c.dim(), rows, columns, block)
    }

    /// [c, d].
    pub fn joined(c: &Matrix, d: &Matrix) -> Self {
        let mut joined = Matrix::zeros((c.nrows(), c.ncols() + d.ncols()));
        let (mut left, mut right) = joined.view_mut().split_at(Axis(1), c.ncols());
        left.assign(c);
        right.assign(d);
        Self::new(&joined)
    }

    fn of_block(
        shape: (usize, usize),
        rows: Vec<usize>,
        columns: Vec<usize>,
        block: Matrix,
    ) -> Self {
        let is_sparse = sparse_work(&block) < block.len();
        Self { shape, rows, columns, block, is_sparse }
    }

    pub fn dense(&self) -> Matrix {
        let mut c = Matrix::zeros(self.shape);
        add_scattered(&mut c, &self.block, &self.rows, &self.columns);
        c
    }

    /// About the multiplications of c'xc, each at the speed of a dense product.
    pub fn work(&self) -> usize {
        let (rows, columns) = self.block.dim();
        sparse_work(&self.block).min(rows * columns) * (rows + columns) + 40 * columns * columns
    }

    /// The matrix with entries c_ij · row(i) · column(j).
    pub fn scaled(self, row: impl Fn(usize) -> f64, column: impl Fn(usize) -> f64) -> Self {
        Self {
            block: scaled(&self.block, |i| row(self.rows[i]), |j| column(self.columns[j])),
            ..self
        }
    }

    /// C + DK, where this is [C, D].
    pub fn closed_by(&self, k: &Matrix) -> Self {
        let n = k.ncols();
        let (states, inputs) = self.columns.split_at(self.columns.partition_point(|&j| j < n));
        if inputs.is_empty() {
            return Self { shape: (n, n), ..self.clone() };
        }
        let (c, d) = self.block.view().split_at(Axis(1), states.len());
        let inputs: Vec<usize> = inputs.iter().map(|j| j - n).collect();
        let (all_rows, all_columns): (Vec<_>, Vec<_>) =
            ((0..c.nrows()).collect(), (0..n).collect());
        let mut block = mul(&d, &gathered(k, &inputs, &all_columns));
        add_scattered(&mut block, &c, &all_rows, states);
        Self::of_block((n, n), self.rows.clone(), all_columns, block)
    }

    /// The part of a square c that acts among these `states`, unless that is zero.
    pub fn among(&self, states: &[usize]) -> Option<Self> {
        let places = |kept: &[usize]| -> (Vec<usize>, Vec<usize>) {
            let place = |(new, state)| Some((new, kept.binary_search(state).ok()?));
            states.iter().enumerate().filter_map(place).unzip()
        };
        let ((rows, old_rows), (columns, old_columns)) =
            (places(&self.rows), places(&self.columns));
        let block = gathered(&self.block, &old_rows, &old_columns);
        let acts = block.iter().any(|&entry| entry != 0.0);
        acts.then(|| Self::of_block((states.len(), states.len()), rows, columns, block))
    }

    /// Adds the square of each entry to `sum`.
    pub fn add_squares(&self, sum: &mut Matrix) {
        add_scattered(sum, &(&self.block * &self.block), &self.rows, &self.columns);
    }

    /// A bound on the eigenvalues of x ↦ c'xc.
    pub fn norm_bound(&self) -> f64 {
        row_sum_norm(&sparse_mul(&self.block.t(), &self.block))
    }

    /// Adds c'xc to `sum`, for a symmetric x.
    pub fn add_congruence(&self, sum: &mut Matrix, x: &Matrix) {
        let part = (self.rows.len() < x.nrows()).then(|| gathered(x, &self.rows, &self.rows));
        let (x, left) = (part.as_ref().unwrap_or(x), self.block.t());
        let term = match self.is_sparse {
            true => symmetric_part(sparse_mul(&left, &sparse_mul(&left, x).t())),
            false => congruence(x, &self.block),
        };
        add_scattered(sum, &term, &self.columns, &self.columns);
    }

    /// The same in extended precision.
    pub fn add_precise_congruence(&self, sum: &mut DoubleDouble, x: &DoubleDouble) {
        let (x, left) = (x.each(|x| gathered(x, &self.rows, &self.rows)), self.block.t());
        sum.add_among(&self.columns, &x.premultiplied(&left).transposed().premultiplied(&left));
    }
}

fn gathered(x: &ArrayRef2<f64>, rows: &[usize], columns: &[usize]) -> Matrix {
    Matrix::from_shape_fn((rows.len(), columns.len()), |(i, j)| x[[rows[i], columns[j]]])
}

fn add_scattered(sum: &mut Matrix, block: &ArrayRef2<f64>, rows: &[usize], columns: &[usize]) {
    if block.dim() == sum.dim() {
        return **sum += block;
    }
    for (&i, entries) in rows.iter().zip(block.rows()) {
        let mut row = sum.row_mut(i);
        columns.iter().zip(entries).for_each(|(&j, entry)| row[j] += entry);
    }
}
