//! From the sketches of a random matrix V to a few factors Eᵣ with V ≈ EV + Σ cᵣEᵣ, where the cᵣ
//! are uncorrelated and of unit variance. This is Nyström's formula for the covariance of V.

use ndarray::{Array1, Array3, ArrayRef2, ArrayView2, Axis, s};
use ndarray_linalg::{Eigh, UPLO};
use slqmc_features::transitions::ChangeMoments;

use crate::linalg::product::symmetric_sum;
use crate::linalg::{Matrix, mul};

/// Directions whose variance is below this share of the sketches' mean square are round-off.
const RESOLUTION: f64 = 1e-13;

/// Matrices Eᵣ of one shape, stacked so that each sum over r is one product.
#[derive(Clone)]
pub struct Factors {
    /// By row, then r, then column.
    stacked: Array3<f64>,
}

impl Factors {
    pub fn count(&self) -> usize {
        self.stacked.dim().1
    }

    pub fn each(&self) -> impl Iterator<Item = ArrayView2<'_, f64>> {
        self.stacked.axis_iter(Axis(1))
    }

    /// Each Eᵣ·`right`, for a square `right`.
    pub fn times(&self, right: &Matrix) -> Self {
        self.shaped_like(mul(&self.tall(), right))
    }

    /// Each `left`·Eᵣ, for a square `left`.
    pub fn premultiplied(&self, left: &ArrayRef2<f64>) -> Self {
        let (rows, count, columns) = self.stacked.dim();
        let wide = self.stacked.view().into_shape_with_order((rows, count * columns));
        self.shaped_like(mul(left, &wide.expect("contiguous")))
    }

    /// Σ Eᵣ'XEᵣ.
    pub fn form(&self, x: &ArrayRef2<f64>) -> Matrix {
        self.inner(&self.premultiplied(x))
    }

    /// Σ wᵣₛ Eᵣ'XEₛ, from the `images` XEₛ.
    pub fn weighted_form(&self, images: &Self, weights: &Matrix) -> Matrix {
        let mut mixed = Array3::zeros(self.stacked.dim());
        for (mut mixed, images) in mixed.outer_iter_mut().zip(images.stacked.outer_iter()) {
            mixed.assign(&mul(weights, &images));
        }
        self.inner(&Self { stacked: mixed })
    }

    /// Σ wᵣEᵣ.
    pub fn combination(&self, weights: &Array1<f64>) -> Matrix {
        let (rows, _, columns) = self.stacked.dim();
        let mut sum = Matrix::zeros((rows, columns));
        self.each().zip(weights).for_each(|(factor, &weight)| sum.scaled_add(weight, &factor));
        sum
    }

    fn inner(&self, others: &Self) -> Matrix {
        symmetric_sum(self.stacked.dim().2, [(self.tall().reversed_axes(), others.tall())])
    }

    fn tall(&self) -> ArrayView2<'_, f64> {
        let (rows, count, columns) = self.stacked.dim();
        self.stacked.view().into_shape_with_order((rows * count, columns)).expect("contiguous")
    }

    fn shaped_like(&self, entries: Matrix) -> Self {
        Self { stacked: entries.into_shape_with_order(self.stacked.dim()).expect("row-major") }
    }
}

/// What the sketches tell of the covariance of V.
pub struct Covariance {
    pub factors: Factors,
    /// The variance of each entry of V that the factors lack.
    pub missed: Matrix,
    /// Takes (1, y) to the cᵣ.
    whitening: Matrix,
}

impl Covariance {
    /// `None` if the moments are not finite.
    pub fn of(moments: &ChangeMoments) -> Option<Self> {
        let ChangeMoments { mean, sketched, squares, core, .. } = moments;
        let (sketch_mean, second) = (core.slice(s![1.., ..1]), core.slice(s![1.., 1..]));
        let floor = RESOLUTION * second.diag().sum();
        let centred = &second - &mul(&sketch_mean, &sketch_mean.t());
        let (variances, axes) = floor.is_finite().then(|| centred.eigh(UPLO::Lower).ok())??;
        let kept: Vec<usize> =
            (0..variances.len()).rev().filter(|&r| variances[r] > floor).collect();

        let mut whitening = Matrix::zeros((kept.len(), core.ncols()));
        for (mut row, &r) in whitening.rows_mut().into_iter().zip(&kept) {
            let axis = &axes.column(r) / variances[r].sqrt();
            row[0] = -axis.dot(&sketch_mean.column(0));
            row.slice_mut(s![1..]).assign(&axis);
        }
        let flat = mul(&whitening.slice(s![.., 1..]), sketched);
        let (n, k) = mean.dim();
        let entry = |(i, r, j)| flat[[r, i * k + j]] + whitening[[r, 0]] * mean[[i, j]];
        let factors = Factors { stacked: Array3::from_shape_fn((n, kept.len(), k), entry) };

        let mut missed = squares * (1.0 - RESOLUTION) - mean * mean;
        factors.each().for_each(|factor| missed.zip_mut_with(&factor, |left, e| *left -= e * e));
        missed.mapv_inplace(|variance| variance.max(0.0));
        Some(Self { factors, missed, whitening })
    }

    /// How a group with this `core` differs from all paths: in E cᵣ, and in E cᵣcₛ.
    pub fn deviation(&self, core: &Matrix) -> (Array1<f64>, Matrix) {
        let with_weights = mul(&self.whitening, core);
        let second = mul(&with_weights, &self.whitening.t()) - Matrix::eye(self.factors.count());
        (with_weights.column(0).to_owned(), second)
    }
}
