//! How a solution responds, to first order, to an error (δM, δN, δH) in the map at its P.
//!
//! −L_K δP = δM + K'δN + δN'K + K'δH K, because K is stationary, and
//! −(R + H) δK = δN + δH K + N(δP) + H(δP) K.

use ndarray::{Array1, s};

use super::outputs::Outputs;
use crate::linalg::{Matrix, mul};
use crate::posed::Posed;
use crate::quadratic::{Blocks, InputWeight};
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::ClosedLoop;

/// The equation, linearised at its solution. It takes one error at a time, and works for any map.
pub struct Response<'a> {
    riccati: &'a Riccati<'a>,
    closed: Box<dyn ClosedLoop + 'a>,
    /// The solution in balanced units.
    pub p: Matrix,
    k: Matrix,
    margin: f64,
    /// What a discount leaves of an error in Θ.
    factor: f64,
    input_weight: Matrix,
    inverse_weight: InputWeight,
}

impl<'a> Response<'a> {
    pub fn at(posed: &Posed, riccati: &'a Riccati<'a>, solution: &Solution) -> Option<Self> {
        let (p, k) = (riccati.units.form(&solution.p), riccati.units.gain(&solution.joint_gain()));
        let input_weight = riccati.input_weight(&p);
        let inverse_weight = riccati.inertia.admit(&input_weight)?;
        let closed = riccati.map.closed_loop(&k);
        let (factor, _) = posed.discounting();
        Some(Self {
            factor,
            riccati,
            closed,
            p,
            k,
            margin: solution.margin,
            input_weight,
            inverse_weight,
        })
    }

    pub fn outputs(&self) -> Outputs {
        Outputs { states: self.k.ncols(), inputs: self.k.nrows() }
    }

    /// The change of each output for an `error` of Θ, in balanced units. That of the average cost
    /// is left at zero, as it depends on the additive noise.
    pub fn to(&mut self, error: &Blocks) -> Option<Array1<f64>> {
        self.after(&error.clone().times(self.factor))
    }

    /// The same for an error of the posed map and its weights.
    pub fn after(&mut self, error: &Blocks) -> Option<Array1<f64>> {
        let (units, outputs) = (self.riccati.units, self.outputs());
        let of_p = self.closed.resolve(0.0, &error.closed_by(&self.k))?;
        let total = self.riccati.map.apply(&of_p).plus(error);
        let of_k = -self.inverse_weight.solve(&(mul(&total.h, &self.k) + &total.n));

        let mut row = outputs.row_of(&units.user_form(&of_p), &units.user_gain(&of_k));
        // The slowest mode is taken to dominate P, whose relative change is then the margin's.
        let size = (&self.p * &self.p).sum();
        if size > 0.0 {
            row[outputs.margin()] = self.margin * (&self.p * &of_p).sum() / size;
        }
        let shares = &total.h.diag() / &self.input_weight.diag();
        row.slice_mut(s![outputs.input_weights()]).assign(&shares);
        Some(row)
    }
}
