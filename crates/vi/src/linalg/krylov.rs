//! Krylov methods for linear operators on matrices.

use ndarray_linalg::Eig;

use super::entries::{add_multiple, inner_product, row_major};
use super::{Matrix, is_finite, norm};

/// The most numbers that a basis may hold, unless that leaves it fewer than 20 vectors.
const BASIS_ENTRIES: usize = 16_000_000;

/// An orthonormal basis of a Krylov space, and the operator's Hessenberg matrix in it.
struct Arnoldi {
    basis: Vec<Matrix>,
    hessenberg: Matrix,
}

impl Arnoldi {
    fn new(start: &Matrix, most: usize) -> Self {
        let most = (BASIS_ENTRIES / start.len()).clamp(20, most);
        let first = start.as_standard_layout().into_owned() / norm(start);
        Self { basis: vec![first], hessenberg: Matrix::zeros((most + 1, most)) }
    }

    fn capacity(&self) -> usize {
        self.hessenberg.ncols()
    }

    /// Adds a vector, and returns the length of its new part.
    fn extend(&mut self, operator: &impl Fn(&Matrix) -> Matrix) -> f64 {
        let j = self.basis.len() - 1;
        let mut next = row_major(operator(&self.basis[j]));
        let mut length = norm(&next);
        for _ in 0..2 {
            for (i, vector) in self.basis.iter().enumerate() {
                let overlap = inner_product(vector, &next);
                add_multiple(&mut next, -overlap, vector);
                self.hessenberg[[i, j]] += overlap;
            }
            // A second pass is needed only after heavy cancellation.
            if std::mem::replace(&mut length, norm(&next)) < 100.0 * length {
                break;
            }
        }
        self.hessenberg[[j + 1, j]] = length;
        self.basis.push(if length > 0.0 { next / length } else { next });
        length
    }

    fn combination(&self, weights: impl IntoIterator<Item = f64>) -> Matrix {
        let mut sum = Matrix::zeros(self.basis[0].dim());
        weights
            .into_iter()
            .zip(&self.basis)
            .for_each(|(w, vector)| add_multiple(&mut sum, w, vector));
        sum
    }
}

/// The x with operator(x) = b, by restarted GMRES; `None` if it stalls far from `tolerance`.
pub fn gmres(operator: impl Fn(&Matrix) -> Matrix, b: &Matrix, tolerance: f64) -> Option<Matrix> {
    let size = norm(b);
    let (mut x, mut residual, mut left) = (Matrix::zeros(b.dim()), b.clone(), size);
    for _ in 0..6 {
        if left <= 10.0 * tolerance * size {
            break;
        }
        x += &gmres_cycle(&operator, &residual, tolerance * size);
        residual = b - &operator(&x);
        let before = std::mem::replace(&mut left, norm(&residual));
        if left > 0.3 * before || left.is_nan() {
            break;
        }
    }
    (left <= 1e-4 * size && is_finite(&x)).then_some(x)
}

fn gmres_cycle(operator: &impl Fn(&Matrix) -> Matrix, b: &Matrix, target: f64) -> Matrix {
    let mut arnoldi = Arnoldi::new(b, 150);
    let mut rotations: Vec<(f64, f64)> = Vec::new();
    let mut y = vec![norm(b)];
    for j in 0..arnoldi.capacity() {
        let length = arnoldi.extend(operator);
        let mut column = arnoldi.hessenberg.column_mut(j);
        for (i, &(cos, sin)) in rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let radius = column[j].hypot(length);
        let (cos, sin) = (column[j] / radius, length / radius);
        column[j] = radius;
        rotations.push((cos, sin));
        y.push(-sin * y[j]);
        y[j] *= cos;
        if y[j + 1].abs() <= target || y[j + 1].is_nan() {
            break;
        }
    }
    y.pop();
    let triangle = &arnoldi.hessenberg;
    for i in (0..y.len()).rev() {
        let known: f64 = (i + 1..y.len()).map(|j| triangle[[i, j]] * y[j]).sum();
        y[i] = (y[i] - known) / triangle[[i, i]];
    }
    arnoldi.combination(y)
}

/// The spectral radius of an operator that keeps matrices semidefinite, by restarted Arnoldi.
///
/// It is also the eigenvalue of largest real part. `vector` is the start, and becomes the
/// eigenvector. `tolerance` gives the relative residual allowed at an estimate of the radius. The
/// result is NaN if the operator overflows.
pub fn perron_root(
    operator: impl Fn(&Matrix) -> Matrix,
    vector: &mut Matrix,
    tolerance: impl Fn(f64) -> f64,
) -> f64 {
    // Long vectors make a step dearer than a test of convergence.
    let steps_between_tests = if vector.len() > 8000 { 1 } else { 4 };
    let mut root = f64::NAN;
    for _ in 0..5 {
        let mut arnoldi = Arnoldi::new(vector, 60);
        for size in 1..=arnoldi.capacity() {
            let length = arnoldi.extend(&operator);
            // A copy of a 1×1 slice would keep strides that `eig` refuses.
            let square = Matrix::from_shape_fn((size, size), |place| arnoldi.hessenberg[place]);
            let exhausted = length <= 1e-14 * norm(&square);
            let last = size == arnoldi.capacity();
            if !(size >= 3 && size % steps_between_tests == 0 || exhausted || last) {
                continue;
            }
            let Some((values, vectors)) = is_finite(&square).then(|| square.eig().ok()).flatten()
            else {
                return f64::NAN;
            };
            let best = (0..size).max_by(|&i, &j| values[i].re.total_cmp(&values[j].re));
            let best = best.expect("size is positive");
            root = values[best].re;
            let converged =
                exhausted || length * vectors[[size - 1, best]].norm() <= tolerance(root) * root;
            if converged || last {
                *vector = arnoldi.combination(vectors.column(best).iter().map(|weight| weight.re));
            }
            if converged {
                return root;
            }
        }
    }
    root
}
