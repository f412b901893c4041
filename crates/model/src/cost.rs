use ndarray::Array2;

use crate::Invalid;
use crate::limits::{MAX_DIMENSION, check_count};
use crate::matrix::{check_shape, symmetrised};
use crate::plant::row_major;

/// The cost E∫ x'Qx + 2x'Su + u'Ru dt. Q and R are symmetric, and need not be definite.
#[derive(Debug, Clone, PartialEq)]
pub struct Cost {
    q: Array2<f64>,
    r: Array2<f64>,
    s: Array2<f64>,
}

impl Cost {
    /// A cost with no cross weight. Asymmetry at the level of round-off is averaged away.
    pub fn new(q: Array2<f64>, r: Array2<f64>) -> Result<Self, Invalid> {
        check_count("cost.Q", "states", q.nrows() as u64, MAX_DIMENSION as u64)?;
        check_count("cost.R", "inputs", r.nrows() as u64, MAX_DIMENSION as u64)?;
        let s = Array2::zeros((q.nrows(), r.nrows()));
        Ok(Self { q: symmetrised("cost.Q", &q)?, r: symmetrised("cost.R", &r)?, s })
    }

    /// Sets the cross weight S, which is n×m.
    pub fn with_cross_weight(mut self, s: Array2<f64>) -> Result<Self, Invalid> {
        let why = "S has a row for each state, a column for each input";
        check_shape("cost.S", &s, self.s.dim(), why)?;
        self.s = row_major(s);
        Ok(self)
    }

    /// The weight on the state.
    pub fn q(&self) -> &Array2<f64> {
        &self.q
    }

    /// The weight on the input.
    pub fn r(&self) -> &Array2<f64> {
        &self.r
    }

    /// The cross weight, zero unless set.
    pub fn s(&self) -> &Array2<f64> {
        &self.s
    }
}

/// Refuses a cost written for another number of states or inputs.
pub fn check_cost_fits(cost: &Cost, states: usize, inputs: usize) -> Result<(), Invalid> {
    check_shape("cost.Q", &cost.q, (states, states), "Q has a row and a column for each state")?;
    check_shape("cost.R", &cost.r, (inputs, inputs), "R has a row and a column for each input")
}
