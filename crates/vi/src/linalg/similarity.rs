//! Changes of axes in extended precision, for matrices that are far from normal.

use ndarray_linalg::{Eig, Eigh, UPLO};

use super::lapack::Lu;
use super::{DoubleDouble, Matrix, is_finite, mul, norm, power_of_two, scaled};

/// The most by which one change evens out a form. Round-off hides its smaller eigenvalues.
const MOST_STRETCH: f64 = 1e12;

/// The change x = `axes`·y.
pub struct Change {
    axes: Matrix,
    /// Right only to round-off.
    inverse: Matrix,
}

impl Change {
    /// The change that turns the form `p` into I, as far as one can.
    pub fn evening_out(p: &Matrix) -> Option<Self> {
        let unit = p.diag().mapv(|entry| power_of_two(entry.abs().sqrt()).recip());
        let (values, vectors) = scaled(p, |i| unit[i], |j| unit[j]).eigh(UPLO::Lower).ok()?;
        let floor = values.fold(0.0, |most: f64, value| most.max(value.abs())) / MOST_STRETCH;
        let lengths = values.mapv(|value| value.abs().max(floor).sqrt());
        let axes = scaled(&vectors, |i| unit[i], |j| lengths[j].recip());
        let inverse = scaled(&vectors.t(), |i| lengths[i], |j| unit[j].recip());
        is_finite(&axes).then_some(Self { axes, inverse })
    }

    /// The change to the real and imaginary parts of the computed eigenvectors of `a`.
    fn to_modes(a: &Matrix) -> Option<Self> {
        let (values, vectors) = a.eig().ok()?;
        let part = |(i, j): (usize, usize)| match values[j].im < 0.0 {
            true => vectors[[i, j]].im,
            false => vectors[[i, j]].re,
        };
        let axes = Matrix::from_shape_fn(a.dim(), part);
        Some(Self { inverse: Lu::new(&axes)?.solve(&Matrix::eye(a.nrows())), axes })
    }

    pub fn transposed(&self) -> Self {
        Self { axes: self.axes.t().to_owned(), inverse: self.inverse.t().to_owned() }
    }

    /// `rows`·axes.
    pub fn of_rows(&self, rows: &DoubleDouble) -> DoubleDouble {
        rows.transposed().premultiplied(&self.axes.t()).transposed()
    }

    /// axes⁻¹·`columns`, by refinement; `None` if the axes are too nearly dependent for that.
    pub fn of_columns(&self, columns: &DoubleDouble) -> Option<DoubleDouble> {
        let minus_axes = -&self.axes;
        let (mut y, mut last) = (DoubleDouble::new(&mul(&self.inverse, &columns.high)), f64::MAX);
        loop {
            let correction = mul(&self.inverse, &y.premultiplied(&minus_axes).plus(columns).high);
            y = y.plus_matrix(&correction);
            let (size, whole) = (norm(&correction), norm(&y.high));
            let is_gaining = size < 0.1 * last && size > 1e-24 * whole;
            if !is_gaining {
                return (size <= 1e-14 * whole).then_some(y);
            }
            last = size;
        }
    }

    /// axes⁻¹·`a`·axes.
    pub fn of_map(&self, a: &DoubleDouble) -> Option<DoubleDouble> {
        self.of_columns(&self.of_rows(a))
    }
}

/// `a` in other axes, if it is so much larger than its eigenvalues that rounding would move them.
///
/// Its computed eigenvectors may be poor, but in their axes it is about as small as its eigenvalues.
/// Better eigenvectors can be found there, so the change is repeated while it shrinks the matrix.
pub fn nearer_normal(a: &DoubleDouble) -> Option<(Vec<Change>, Matrix)> {
    const MOST_CHANGES: usize = 3;
    let shrunk = |a: &DoubleDouble, share: f64| {
        let change = is_finite(&a.high).then(|| Change::to_modes(&a.high))??;
        let similar = change.of_map(a)?;
        (norm(&similar.high) < share * norm(&a.high)).then_some((change, similar))
    };
    let (first, mut similar) = shrunk(a, 0.1)?;
    let mut changes = vec![first];
    while changes.len() < MOST_CHANGES
        && let Some((change, smaller)) = shrunk(&similar, 0.999)
    {
        changes.push(change);
        similar = smaller;
    }
    Some((changes, similar.high))
}
