//! The affine stages of which a step is made.
//!
//! A step is one or two [`Sweep`]s. A sweep takes one increment for each noise channel, and applies
//! its [`Stage`]s in turn. Each stage is affine in z = (x, s), where s holds the probe at the
//! scheme's sample times within the step. A stage keeps only the rows and columns that it touches.

use ndarray::{Array2, Axis};

use crate::plant_with_feedback::PlantWithFeedback;

/// One update of the state. ξₖ is the sweep's increment for channel k.
pub(crate) enum Stage {
    /// x ← (…(T₀ξ + T₁)ξ + …)z + Σⱼ ξ_{channel+1+j} Uⱼz, with ξ = ξ_channel.
    Update {
        channel: usize,
        /// T₀, T₁, …: up to three, from the highest power of ξ down to the constant. The states
        /// that are not among its rows stay as they are.
        powers: Patch,
        /// U₀, U₁, …
        others: Vec<Patch>,
    },
    /// x ← x + gain · (ξ_channel, ξ_{channel+1}, …).
    Additive { channel: usize, gain: Patch },
}

pub(crate) type Sweep = Vec<Stage>;

/// Some rows and columns of matrices of one shape. Both are listed in rising order.
pub(crate) struct Patch {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub terms: Vec<Array2<f64>>,
}

impl Stage {
    /// An update from whole matrices, with a row for each state and a column for each entry of z.
    pub(super) fn update(
        channel: usize,
        powers: &[Array2<f64>],
        others: impl Iterator<Item = Array2<f64>>,
    ) -> Self {
        let others: Vec<Patch> = others.map(Patch::of_nonzeros).collect();
        let is_changed = |row: usize| {
            !is_left_alone(powers, row) || others.iter().any(|other| other.rows.contains(&row))
        };
        Self::Update { channel, powers: Patch::of_rows(powers, is_changed), others }
    }

    /// An update from square matrices on the `entries` of z alone.
    pub(super) fn update_among(entries: &[usize], channel: usize, powers: &[Array2<f64>]) -> Self {
        let mut powers = Patch::of_rows(powers, |row| !is_left_alone(powers, row));
        for index in powers.rows.iter_mut().chain(&mut powers.columns) {
            *index = entries[*index];
        }
        Self::Update { channel, powers, others: Vec::new() }
    }

    /// The additive noise of a time `duration`, if the plant has any.
    pub(super) fn additive(plant: &PlantWithFeedback, duration: f64) -> Option<Self> {
        let gain = Patch::of_nonzeros(&plant.g * duration.sqrt());
        (plant.g.ncols() > 0).then_some(Self::Additive { channel: plant.noises.len(), gain })
    }
}

/// Whether the polynomial's row is that of the identity.
fn is_left_alone(powers: &[Array2<f64>], row: usize) -> bool {
    powers.iter().rev().enumerate().all(|(power, term)| {
        let unit = |column| f64::from(power == 0 && column == row);
        term.row(row).iter().enumerate().all(|(column, &entry)| entry == unit(column))
    })
}

impl Patch {
    fn of_nonzeros(matrix: Array2<f64>) -> Self {
        let is_used = |row| matrix.row(row).iter().any(|&entry| entry != 0.0);
        Self::of_rows(std::slice::from_ref(&matrix), is_used)
    }

    /// The rows that are `wanted`, and the columns that they use.
    fn of_rows(terms: &[Array2<f64>], wanted: impl Fn(usize) -> bool) -> Self {
        let rows: Vec<usize> = (0..terms[0].nrows()).filter(|&row| wanted(row)).collect();
        let is_used = |&column: &usize| {
            terms.iter().any(|term| rows.iter().any(|&row| term[[row, column]] != 0.0))
        };
        let columns: Vec<usize> = (0..terms[0].ncols()).filter(is_used).collect();
        let part = |term: &Array2<f64>| {
            Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| term[[rows[i], columns[j]]])
        };
        Self { terms: terms.iter().map(part).collect(), rows, columns }
    }

    /// How many of its columns lie below `bound`.
    pub(crate) fn columns_below(&self, bound: usize) -> usize {
        self.columns.partition_point(|&column| column < bound)
    }

    /// The whole matrices. The last has `missing` on the diagonal of each row that was left out.
    pub(crate) fn widened(&self, shape: (usize, usize), missing: f64) -> Self {
        let mut terms = vec![Array2::zeros(shape); self.terms.len()];
        for (whole, part) in terms.iter_mut().zip(&self.terms) {
            for (&row, entries) in self.rows.iter().zip(part.axis_iter(Axis(0))) {
                for (&column, &entry) in self.columns.iter().zip(entries) {
                    whole[[row, column]] = entry;
                }
            }
        }
        if let Some(constant) = terms.last_mut().filter(|_| missing != 0.0) {
            for row in (0..shape.0).filter(|row| self.rows.binary_search(row).is_err()) {
                constant[[row, row]] = missing;
            }
        }
        Self { rows: (0..shape.0).collect(), columns: (0..shape.1).collect(), terms }
    }
}
