//! The drift's part of the operator, L₀(X) = t'X + Xt + step·t'Xt, for t in real Schur form.

use ndarray_linalg::c64;

use crate::drift::growth_rate;
use crate::linalg::lapack::Schur;
use crate::linalg::{Matrix, congruence, lyapunov, mul, stein, symmetric_part};

/// L₀(X).
pub fn apply(t: &Matrix, step: f64, x: &Matrix) -> Matrix {
    let image = symmetric_part(mul(x, t) * 2.0);
    if step > 0.0 { image + congruence(x, t) * step } else { image }
}

/// The abscissa of L₀.
pub fn abscissa(Schur { t, real_parts, .. }: &Schur, step: f64) -> f64 {
    // A 2×2 block has equal diagonal entries, so the others give the imaginary part.
    let imaginary = |i: usize| match i + 1 < t.nrows() {
        true => t[[i + 1, i]].abs().sqrt() * t[[i, i + 1]].abs().sqrt(),
        false => 0.0,
    };
    let rates = real_parts.iter().enumerate();
    rates.map(|(i, &real)| growth_rate(c64::new(real, imaginary(i)), step)).fold(f64::MIN, f64::max)
}

/// The inverse of L₀ − σ.
pub struct ShiftedInverse {
    /// t − σ/2, or with a step the matrix I + step·t of one step.
    matrix: Matrix,
    step: f64,
    shift: f64,
}

impl ShiftedInverse {
    pub fn new(t: &Matrix, step: f64, shift: f64) -> Self {
        let (mut matrix, added) =
            if step > 0.0 { (t * step, 1.0) } else { (t.clone(), -0.5 * shift) };
        matrix.diag_mut().mapv_inplace(|entry| entry + added);
        Self { matrix, step, shift }
    }

    /// The X with (L₀ − σ)X = `rhs`.
    pub fn solve(&self, rhs: Matrix) -> Matrix {
        if self.step > 0.0 {
            stein::solve(&self.matrix, 1.0 + self.step * self.shift, rhs * self.step)
        } else {
            lyapunov::solve(&self.matrix, rhs)
        }
    }
}
