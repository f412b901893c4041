//! Each blocked kernel against its definition, at sizes that cross its cuts, on several threads.

use ndarray::{Axis, s};
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use super::krylov::gmres;
use super::lapack::{Lu, Schur, Triangle, qr_reduce, substitute, use_one_thread};
use super::{
    Cholesky, DoubleDouble, Matrix, congruence, is_definite, lyapunov, mul, norm, symmetric_part,
};

fn random(rows: usize, columns: usize) -> Matrix {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64((1000 * rows + columns) as u64);
    Matrix::from_shape_simple_fn((rows, columns), || StandardNormal.sample(&mut rng))
}

/// The result of `work`, after checking that one thread and three give the same bits.
fn on_any_threads(work: impl Fn() -> Matrix + Sync) -> Matrix {
    use_one_thread();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            use_one_thread();
            work()
        })
    });
    assert!(one == three, "the bits depend on the threads");
    one
}

#[track_caller]
fn assert_near(found: &Matrix, wanted: &Matrix, tolerance: f64) {
    let error = norm(&(found - wanted)) / norm(wanted);
    assert!(error <= tolerance, "{error:e} at {:?}", found.dim());
}

#[test]
fn tiled_products_equal_whole_ones() {
    for (rows, inner, columns) in [(3, 5, 7), (130, 97, 101), (517, 40, 333), (1, 1500, 900)] {
        let (a, b) = (random(inner, rows), random(inner, columns));
        assert_near(&on_any_threads(|| mul(&a.t(), &b)), &a.t().dot(&b), 1e-14);
    }
    for order in [5, 97, 301] {
        let (x, c) = (symmetric_part(random(120, 120)), random(120, order));
        let found = on_any_threads(|| congruence(&x, &c));
        assert_eq!(found, found.t());
        assert_near(&found, &c.t().dot(&x).dot(&c), 1e-14);
    }
}

#[test]
fn lu_factors_solve_a_system_and_its_transpose() {
    for (order, sides) in [(4, 2), (200, 1), (257, 3), (384, 50), (421, 230)] {
        let (a, b) = (random(order, order), random(order, sides));
        assert_near(&a.dot(&on_any_threads(|| Lu::new(&a).unwrap().solve(&b))), &b, 1e-9);
        let x = on_any_threads(|| Lu::new(&a).unwrap().solve_transposed(&b));
        assert_near(&a.t().dot(&x), &b, 1e-9);
    }
    let mut singular = random(300, 300);
    singular.column_mut(290).fill(0.0);
    assert!(Lu::new(&singular).is_none());
}

#[test]
fn qr_and_substitution_solve_least_squares() {
    for (rows, columns, sides) in [(3, 3, 1), (96, 96, 2), (400, 192, 9), (500, 301, 210)] {
        let (a, b) = (random(rows, columns), random(rows, sides));
        let x = on_any_threads(|| {
            let (r, mut x) = qr_reduce(&a, &b);
            substitute(&r, Triangle::Upper, &mut x);
            x
        });
        assert_near(&a.t().dot(&a.dot(&x)), &a.t().dot(&b), 1e-10);
    }
}

#[test]
fn cholesky_factors_solve_and_tell_a_slightly_indefinite_matrix() {
    for order in [3, 49, 230] {
        let (root, b) = (random(order, order - 1), random(order, 70));
        let gram = root.dot(&root.t());
        let x = &gram + &Matrix::eye(order);
        assert_near(&x.dot(&on_any_threads(|| Cholesky::new(&x).unwrap().solve(&b))), &b, 1e-12);
        let slight = Matrix::eye(order) * 1e-8;
        assert!(is_definite(&(&gram + &slight)) && !is_definite(&(&gram - &slight)));
    }
}

#[test]
fn large_lyapunov_equations_are_solved_directly_and_by_gmres() {
    let order = 250;
    use_one_thread();
    let t = Schur::new(&(random(order, order) - Matrix::eye(order) * 60.0)).unwrap().t;
    let c = symmetric_part(random(order, order));
    let operator = |x: &Matrix| symmetric_part(mul(x, &t) * 2.0);
    let x = on_any_threads(|| lyapunov::solve(&t, c.clone()));
    assert_near(&operator(&x), &c, 1e-13);
    assert_near(&on_any_threads(|| gmres(operator, &c, 1e-10).unwrap()), &x, 1e-8);
}

#[test]
fn double_double_products_survive_the_cancellation_of_25_digits() {
    // With integers of 50 bits, the exact product fits an i128.
    for (order, grading) in [(9, 0), (150, 0), (150, 30)] {
        let whole = |x: Matrix| x.mapv(|entry| (entry * 2.0_f64.powi(48)).round());
        let (mut a, b) = (whole(random(20, order)), whole(random(order, 30)));
        a.slice_mut(s![.., 1..]).mapv_inplace(|entry| (entry / 2.0_f64.powi(grading)).round());
        let exact = |i: usize, j: usize| -> i128 {
            let terms = a.index_axis(Axis(0), i).into_iter().zip(b.column(j));
            terms.map(|(&a, &b)| a as i128 * b as i128).sum()
        };
        let high = Matrix::from_shape_fn((20, 30), |(i, j)| exact(i, j) as f64);
        let low =
            Matrix::from_shape_fn((20, 30), |(i, j)| (exact(i, j) - high[[i, j]] as i128) as f64);
        let error = on_any_threads(|| {
            DoubleDouble::new(&b).premultiplied(&a).plus_matrix(&-&high).plus_matrix(&-&low).high
        });
        assert!(norm(&error) <= 1e-27 * norm(&high), "{:e}", norm(&error) / norm(&high));
    }
}
