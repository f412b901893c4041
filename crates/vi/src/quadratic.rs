//! Quadratic forms in the state and the inputs.

use std::ops::Range;

use ndarray::{ArrayRef2, Axis, concatenate, s};

use crate::linalg::{Cholesky, Matrix, mul, symmetric_part};

/// The quadratic form x'Mx + 2u'Nx + u'Hu.
#[derive(Clone)]
pub struct Blocks {
    pub m: Matrix,
    pub n: Matrix,
    pub h: Matrix,
}

impl Blocks {
    /// The form in x alone that u = Kx leaves: M + K'N + N'K + K'HK.
    pub fn closed_by(&self, k: &Matrix) -> Matrix {
        let mut inner = mul(&self.h, k);
        inner.scaled_add(2.0, &self.n);
        symmetric_part(mul(&k.t(), &inner) + &self.m)
    }

    pub fn plus(self, other: &Self) -> Self {
        Self { m: self.m + &other.m, n: self.n + &other.n, h: self.h + &other.h }
    }

    pub fn minus(self, other: &Self) -> Self {
        Self { m: self.m - &other.m, n: self.n - &other.n, h: self.h - &other.h }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { m: self.m * factor, n: self.n * factor, h: self.h * factor }
    }

    /// The form in the first `inputs` inputs, with zeros for any that it lacks.
    pub fn with_inputs(&self, inputs: usize) -> Self {
        let h = with_rows(&with_rows(&self.h, inputs).t(), inputs);
        Self { m: self.m.clone(), n: with_rows(&self.n, inputs), h }
    }

    /// The blocks of [M, N'; N, H], where M has a row for each of the `states`.
    pub fn of_joined(z: &Matrix, states: usize) -> Self {
        let (x, u) = (0..states, states..z.nrows());
        let block = |rows: &Range<usize>, columns: &Range<usize>| {
            z.slice(s![rows.clone(), columns.clone()]).as_standard_layout().into_owned()
        };
        Self { m: block(&x, &x), n: block(&u, &x), h: block(&u, &u) }
    }

    /// [M, N'; N, H].
    pub fn joined(&self) -> Matrix {
        let Self { m, n, h } = self;
        concatenate![Axis(0), concatenate![Axis(1), *m, n.t()], concatenate![Axis(1), *n, *h]]
    }
}

/// The first `rows` rows of `x`, with zeros for any that it lacks.
pub fn with_rows(x: &ArrayRef2<f64>, rows: usize) -> Matrix {
    let (mut resized, shared) = (Matrix::zeros((rows, x.ncols())), rows.min(x.nrows()));
    resized.slice_mut(s![..shared, ..]).assign(&x.slice(s![..shared, ..]));
    resized
}

/// The factors of an R + H whose stationary point is a minimum over the controls of a maximum over
/// the disturbances.
pub struct InputWeight {
    /// The controls' weight once the disturbances have answered them.
    controls: Cholesky,
    /// Minus the disturbances' own weight, and their answer to each control.
    disturbances: Option<(Cholesky, Matrix)>,
}

impl InputWeight {
    pub fn new(weight: &Matrix, disturbances: usize) -> Option<Self> {
        if disturbances == 0 {
            return Some(Self { controls: Cholesky::new(weight)?, disturbances: None });
        }
        let m = weight.nrows() - disturbances;
        let own = Cholesky::new(&-&weight.slice(s![m.., m..]))?;
        let cross = weight.slice(s![m.., ..m]);
        let answer = own.solve(&cross);
        let controls = Cholesky::new(&(mul(&cross.t(), &answer) + weight.slice(s![..m, ..m])))?;
        Some(Self { controls, disturbances: Some((own, answer)) })
    }

    /// (R + H)⁻¹`rhs`.
    pub fn solve(&self, rhs: &ArrayRef2<f64>) -> Matrix {
        let Some((own, answer)) = &self.disturbances else { return self.controls.solve(rhs) };
        let (upper, lower) = rhs.view().split_at(Axis(0), answer.ncols());
        let controls = self.controls.solve(&(mul(&answer.t(), &lower) + upper));
        let disturbances = mul(answer, &controls) - own.solve(&lower);
        concatenate![Axis(0), controls, disturbances]
    }
}
