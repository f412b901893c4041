//! Cholesky factors of Gram matrices, which also show which columns depend on earlier ones.

/// A column is dependent if the earlier ones leave less than this share of its square.
const DEPENDENT: f64 = 1e-13;

/// L in LL' = G, with a zero column for each dependent column of G.
#[derive(Debug, Clone)]
pub struct Cholesky {
    rows: Vec<Vec<f64>>,
    /// For each column, the share of its square that the earlier ones leave unexplained.
    pub shares: Vec<f64>,
}

impl Cholesky {
    /// `gram(i, j)` is asked only for j ≤ i.
    pub fn new(size: usize, gram: impl Fn(usize, usize) -> f64) -> Self {
        Self::with_tolerance(size, DEPENDENT, gram)
    }

    /// The same, where a column that keeps no more than `least_share` is dependent.
    pub fn with_tolerance(
        size: usize,
        least_share: f64,
        gram: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut factor = Self { rows: Vec::new(), shares: Vec::new() };
        for i in 0..size {
            let mut row: Vec<f64> = (0..i).map(|j| gram(i, j)).collect();
            factor.forward(&mut row);
            let left = gram(i, i) - dot(&row, &row);
            let share = if left > 0.0 { left / gram(i, i) } else { 0.0 };
            row.push(if share > least_share { left.sqrt() } else { 0.0 });
            factor.rows.push(row);
            factor.shares.push(share);
        }
        factor
    }

    /// The first column that the earlier ones explain.
    pub fn first_dependent(&self) -> Option<usize> {
        self.rows.iter().position(|row| row.last() == Some(&0.0))
    }

    /// Applies L⁻¹.
    pub fn forward(&self, values: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            values[i] = divided(values[i] - dot(&row[..i], values), row[i]);
        }
    }

    /// Applies G⁻¹, with zero for each dependent column.
    pub fn solve(&self, values: &mut [f64]) {
        self.forward(values);
        for (i, row) in self.rows.iter().enumerate().rev() {
            let solved = divided(values[i], row[i]);
            values[i] = solved;
            values.iter_mut().zip(&row[..i]).for_each(|(value, entry)| *value -= entry * solved);
        }
    }
}

fn divided(value: f64, pivot: f64) -> f64 {
    if pivot > 0.0 { value / pivot } else { 0.0 }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
