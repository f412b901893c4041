//! The paper's rank condition.

use slqmc_vi::Theta;

use crate::support::*;

fn estimate(points: &Matrix) -> Result<Theta, Error> {
    Theta::estimate(&Case::paper().data_at(points).equations)
}

#[test]
fn as_many_rows_as_unknowns_are_enough_and_fewer_are_not() {
    assert_eq!(estimate(&Random::new(0).normal(6, 3)).unwrap().rank(), 6);
    let error = estimate(&Random::new(0).normal(5, 3)).unwrap_err();
    assert!(matches!(error, Error::Rank { rank: 5, needed: 6, .. }), "{error}");
}

#[test]
fn the_variables_at_fault_are_named() {
    let faults = [
        (array![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], vec!["u1"]),
        (array![[1.0, 0.0, 0.3], [0.0, 1.0, -0.7]], vec!["u1"]),
        (array![[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]], vec!["x2"]),
        (array![[1.0, 0.3, 0.0], [0.0, 0.0, 1.0]], vec!["x1", "x2"]),
    ];
    for (plane, names) in faults {
        let error = estimate(&Random::new(0).normal(40, 2).dot(&plane)).unwrap_err();
        let Error::Rank { rank: 3, needed: 6, unexcited, .. } = error else { panic!("{error}") };
        assert_eq!(unexcited, names);
    }
}

#[test]
fn statistics_that_overflowed_are_refused() {
    let error = estimate(&(Random::new(0).normal(20, 3) * 1e200)).unwrap_err();
    assert!(matches!(error, Error::Overflow { .. }), "{error}");
}
