//! The shortcuts of large plants, against the same problems without them.

use ndarray::s;
use ndarray_linalg::SVD;
use slqmc_vi::Theta;

use crate::support::*;

/// A damped chain whose noises each touch a few entries; some of them also take an input.
fn sparse_plant(n: usize, random: &mut Random) -> Case {
    let (mut a, mut banded) = (eye(n) * -0.5, 0.0 * eye(n));
    for i in 1..n {
        (a[[i, i - 1]], a[[i - 1, i]]) = (1.0, -random.between(0.5, 1.5));
        banded[[i, i - 1]] = random.between(-0.3, 0.3);
    }
    let mut case = Case::new(a, eye(n).slice(s![.., ..;8]).to_owned(), eye(n), eye(n.div_ceil(8)));
    let no_input = 0.0 * &case.b;
    for i in 0..8 {
        let (mut c, mut d) = (0.0 * eye(n), no_input.clone());
        let row = random.count(n) - 1;
        (0..3).for_each(|_| c[[row, random.count(n) - 1]] = random.between(-0.5, 0.5));
        d[[row, 0]] = if i % 3 == 0 { 0.2 } else { 0.0 };
        case = case.noise(c, d);
    }
    case.noise(banded, no_input)
}

#[test]
fn sparse_noises_give_the_answer_of_their_dense_twin() {
    for n in [14, 30, 90] {
        let mut random = Random::new(n as u64);
        let case = sparse_plant(n, &mut random);
        let axes = random.normal(n, n).svd(true, false).unwrap().0.unwrap();
        let twin = case.changed(&axes, &axes.t().to_owned(), &case.r).solve().unwrap();
        let solution = case.solve().unwrap();
        assert_close(&axes.t().dot(&solution.p).dot(&axes), &twin.p, 1e-12);
        assert!((solution.margin / twin.margin - 1.0).abs() < 1e-7);
        if n <= 30 {
            assert!((solution.margin / case.margin(&solution.k) - 1.0).abs() < 1e-8);
        }
    }
}

#[test]
fn no_bit_of_a_large_answer_depends_on_the_threads() {
    let (large, _) = Random::new(1).stabilisable(120, 30, 1);
    let (learned, _) = Random::new(2).stabilisable(23, 4, 1);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| (large.solve().unwrap(), learned.learn_by(&Solver::default()).unwrap()))
    });
    assert!(one == three);
    let (found, truth) = (one.1.solution, learned.solve().unwrap());
    assert_close(&found.p, &truth.p, 1e-9);
    assert!((found.margin / learned.margin(&truth.k) - 1.0).abs() < 1e-7);
}

#[test]
fn many_unknowns_keep_the_rank_condition_and_its_culprits() {
    let (case, _) = Random::new(3).stabilisable(16, 4, 1);
    let mut points = Random::new(4).normal(500, 20);
    assert_eq!(Theta::estimate(&case.data_at(&points).equations).unwrap().rank(), 210);
    let copy = points.column(2).to_owned();
    points.column_mut(5).assign(&copy);
    let error = Theta::estimate(&case.data_at(&points).equations).unwrap_err();
    let Error::Rank { rank: 190, needed: 210, unexcited, .. } = error else { panic!("{error}") };
    assert_eq!(unexcited, ["x3", "x6"]);
}
