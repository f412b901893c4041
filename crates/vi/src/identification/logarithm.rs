//! The logarithm and the exponential of a matrix. Both leave I out, to keep the digits of slow modes.

use super::least_squares::times;
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, is_finite, norm, row_sum_norm};

/// Series are summed for matrices of at most this norm.
const SMALL: f64 = 0.25;
const MOST_ROOTS: i32 = 60;
const MOST_ITERATIONS: usize = 60;

/// The principal log(I + `change`), by square roots and then the series of 2·artanh. `None` if an
/// eigenvalue of I + `change` is zero or negative.
pub fn logarithm(change: &Matrix) -> Option<Matrix> {
    let (identity, mut change, mut roots) = (Matrix::eye(change.nrows()), change.clone(), 0);
    while row_sum_norm(&change) > SMALL {
        // √(I + X) − I = (√(I + X) + I)⁻¹X, without cancellation.
        change = Lu::new(&(square_root(&change + &identity)? + &identity))?.solve(&change);
        roots += 1;
        if roots > MOST_ROOTS {
            return None;
        }
    }
    let mut power = Lu::new(&(&change + &identity * 2.0))?.solve(&change);
    let (square, mut sum) = (times(&power, &power), power.clone());
    for odd in (3..=19).step_by(2) {
        power = times(&power, &square);
        sum.scaled_add(f64::from(odd).recip(), &power);
    }
    Some(sum * 2_f64.powi(roots + 1)).filter(|sum| is_finite(sum))
}

/// The product form of Denman and Beavers's iteration.
fn square_root(matrix: Matrix) -> Option<Matrix> {
    let identity = Matrix::eye(matrix.nrows());
    let (mut root, mut rest) = (matrix.clone(), matrix);
    for _ in 0..MOST_ITERATIONS {
        let inverse = Lu::new(&rest)?.solve(&identity);
        root = times(&root, &(&inverse + &identity)) * 0.5;
        if norm(&(&rest - &identity)) < 1e-8 {
            return Some(root);
        }
        rest = (rest + inverse + &identity * 2.0) * 0.25;
    }
    None
}

/// e^X − I.
pub fn exponential(exponent: &Matrix) -> Matrix {
    let halvings = (row_sum_norm(exponent) / SMALL).log2().ceil().clamp(0.0, 200.0) as i32;
    let small = exponent * 0.5_f64.powi(halvings);
    let mut change = small.clone();
    for j in (2..=14).rev() {
        change = times(&small, &change) / f64::from(j) + &small;
    }
    (0..halvings).fold(change, |change, _| times(&change, &change) + change * 2.0)
}

/// About the largest magnitude of an eigenvalue, from the norm of a high power.
pub fn spectral_radius(matrix: &Matrix) -> f64 {
    let (mut power, mut radius) = (matrix.clone(), 1.0);
    for squarings in 0..7 {
        let size = norm(&power);
        if size == 0.0 {
            return 0.0;
        }
        radius *= size.powf(0.5_f64.powi(squarings));
        power /= size;
        power = times(&power, &power);
    }
    radius
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_logarithm_of_a_rotation_is_its_angle_and_a_reflection_has_none() {
        let (sin, cos) = 3_f64.sin_cos();
        let change = array![[cos - 1.0, sin], [-sin, cos - 1.0]];
        let angle = array![[0.0, 3.0], [-3.0, 0.0]];
        assert!(norm(&(logarithm(&change).unwrap() - &angle)) < 1e-12);
        assert!(norm(&(exponential(&angle) - change)) < 1e-13);
        assert!((spectral_radius(&angle) - 3.0).abs() < 0.05);
        assert_eq!(logarithm(&array![[-1.3, 0.0], [0.0, 0.1]]), None);
    }

    #[test]
    fn a_double_integrator_and_a_slow_mode_keep_their_digits() {
        let change = array![[0.0, 2.0, 2.0], [0.0, 0.0, 2.0], [0.0, 0.0, 0.0]];
        let chain = array![[0.0, 2.0, 0.0], [0.0, 0.0, 2.0], [0.0, 0.0, 0.0]];
        assert!(norm(&(logarithm(&change).unwrap() - chain)) < 1e-13);
        let slow = logarithm(&array![[-1e-12, 0.0], [0.0, -0.9]]).unwrap();
        assert!((slow[[0, 0]] / (-1e-12_f64).ln_1p() - 1.0).abs() < 1e-12);
    }
}
