//! The motion of the mean, in one form for both kinds of time.

use ndarray::s;
use ndarray_linalg::{EigVals, c64};

use crate::linalg::exponential::Terms;
use crate::linalg::similarity::{Change, nearer_normal};
use crate::linalg::{
    DoubleDouble, Matrix, exponential, is_finite, mul, norm, row_sum_norm, scaled,
};
use crate::units::Units;

/// x changes at the rate ax + bu: continuously, or as x⁺ = x + step·(ax + bu).
#[derive(Clone)]
pub struct Drift {
    pub a: Matrix,
    pub b: Matrix,
    /// 0 in continuous time.
    pub step: f64,
}

impl Drift {
    /// The same drift, from the user's units into these.
    pub fn in_units(&self, units: &Units) -> Self {
        let (d, e) = (&units.states, &units.inputs);
        let a = scaled(&self.a, |i| d[i].recip(), |j| d[j]);
        Self { a, b: scaled(&self.b, |i| d[i].recip(), |j| e[j]), step: self.step }
    }

    /// a + bK.
    pub fn closed_by(&self, k: &Matrix) -> Matrix {
        mul(&self.b, k) + &self.a
    }

    /// a + bK in other axes, where K is so large that its own would not do.
    pub fn under_high_gain(&self, k: &Matrix) -> Option<(Vec<Change>, Matrix)> {
        const HIGH_GAIN: f64 = 30.0;
        let is_high = norm(&mul(&self.b, k)) > HIGH_GAIN * norm(&self.a);
        let closed = || DoubleDouble::new(k).premultiplied(&self.b).plus_matrix(&self.a);
        is_high.then(|| nearer_normal(&closed()))?
    }

    /// The poles under u = Kx as [real, imaginary], the slowest first. With a step they are those
    /// of one step, and stable inside the unit circle.
    pub fn poles(&self, k: &Matrix) -> Option<Vec<[f64; 2]>> {
        let closed =
            self.under_high_gain(k).map_or_else(|| self.closed_by(k), |(_, closed)| closed);
        let mut values = is_finite(&closed).then(|| closed.eigvals().ok())??.to_vec();
        let growth = |value: &c64| growth_rate(*value, self.step);
        values.sort_by(|x, y| growth(y).total_cmp(&growth(x)).then(y.im.total_cmp(&x.im)));
        let pole = |value: c64| if self.step > 0.0 { 1.0 + self.step * value } else { value };
        Some(values.into_iter().map(pole).map(|pole| [pole.re + 0.0, pole.im + 0.0]).collect())
    }

    /// This drift, under an input that is held for `hold` if that is given.
    pub fn under(self, hold: Option<f64>) -> Option<Self> {
        let Some(hold) = hold else { return Some(self) };
        let doublings = exponential::halvings(row_sum_norm(&self.a) * hold)?;
        Some(self.held(hold * 0.5_f64.powi(doublings as i32), doublings, 0.0).1)
    }

    /// Φ − I for the transition Φ of (x, u) over 1, 2, 4, … `short` intervals, and the drift over
    /// 2^`doublings` of them. The discount `rate` of |x|² shrinks both.
    pub fn held(&self, short: f64, doublings: usize, rate: f64) -> (Vec<Matrix>, Self) {
        let (n, m) = self.b.dim();
        let mut motion = Matrix::from_diag_elem(n + m, -0.5 * rate);
        motion.slice_mut(s![..n, ..n]).scaled_add(1.0, &self.a);
        motion.slice_mut(s![..n, n..]).assign(&self.b);
        let mut change =
            exponential::integrated(|x| mul(&motion, x), &motion, short, 1, Terms::AtRoundOff);
        let mut changes = Vec::new();
        for _ in 0..doublings {
            let next = exponential::doubled(&change);
            changes.push(std::mem::replace(&mut change, next));
        }
        let step = short * 2.0_f64.powi(doublings as i32);
        let (a, b) = (&change.slice(s![..n, ..n]) / step, &change.slice(s![..n, n..]) / step);
        (changes, Self { a, b, step })
    }
}

/// The growth rate of |x|² in a mode whose rate of change is `eigenvalue`·x.
pub fn growth_rate(eigenvalue: c64, step: f64) -> f64 {
    2.0 * eigenvalue.re + if step > 0.0 { step * eigenvalue.norm_sqr() } else { 0.0 }
}
