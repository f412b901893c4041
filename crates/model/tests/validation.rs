//! What the constructors accept and refuse, and the packing's identities.

use ndarray::{Array2, array};
use slqmc_model::packing::{bar_factor, from_vecs, packed_index, pairs, vecs};
use slqmc_model::{Cost, Plant, check_cost_fits, matrix};

#[test]
fn the_packed_quadratic_form_equals_the_plain_one() {
    let p = array![[2.0, 3.0, 5.0], [3.0, 7.0, 11.0], [5.0, 11.0, 13.0]];
    let x = array![1.0, -2.0, 4.0];
    let packed = vecs(&p);
    assert_eq!(packed, array![2.0, 3.0, 5.0, 7.0, 11.0, 13.0]);
    assert_eq!(from_vecs(3, &packed), p);
    let term = |(i, j)| bar_factor(i, j) * x[i] * x[j] * packed[packed_index(3, i, j)];
    assert_eq!(pairs(3).map(term).sum::<f64>(), 90.0);
}

#[test]
fn an_output_matrix_given_as_c_is_explained() {
    let plant = Plant::new(Array2::eye(2), array![[0.0], [1.0]]).unwrap();
    let error = plant.with_noise(array![[1.0, 0.0]], array![[0.0]]).unwrap_err();
    assert_eq!(error.key, "plant.C");
    assert!(error.reason.contains("not an output"), "{error}");
}

#[test]
fn round_off_asymmetry_passes_and_a_mistake_beside_a_huge_entry_does_not() {
    let cost = Cost::new(array![[1e4, 100.0 + 1e-12], [100.0, 1.0]], array![[1.0]]).unwrap();
    assert_eq!(cost.q()[[0, 1]], cost.q()[[1, 0]]);
    let mistaken = array![[1e10, 0.0, 0.0], [0.0, 1.0, 0.2], [0.0, 0.1, 1.0]];
    assert_eq!(Cost::new(mistaken, array![[1.0]]).unwrap_err().key, "cost.Q");
}

#[test]
fn bad_entries_and_sizes_name_their_key() {
    assert_eq!(Plant::new(array![[f64::NAN]], array![[1.0]]).unwrap_err().key, "plant.A");
    assert_eq!(Plant::new(Array2::eye(2), array![[1.0]]).unwrap_err().key, "plant.B");
    assert_eq!(matrix::from_rows("x", &[vec![1.0], vec![]]).unwrap_err().key, "x");
    let cost = Cost::new(Array2::eye(2), Array2::eye(1)).unwrap();
    assert_eq!(check_cost_fits(&cost, 2, 2).unwrap_err().key, "cost.R");
}

#[test]
fn asymmetry_of_one_ulp_in_single_precision_is_round_off() {
    let (upper, lower) = (f64::from(0.3_f32), f64::from(0.3_f32.next_up()));
    assert!(Cost::new(array![[1.0, upper], [lower, 1.0]], array![[1.0]]).is_ok());
    assert!(Cost::new(array![[1.0, 0.3], [lower, 1.0]], array![[1.0]]).is_err());
}
