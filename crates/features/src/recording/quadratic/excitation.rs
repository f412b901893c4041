//! Which signal is to blame when the instruments are dependent.

use slqmc_model::packing::pairs;

use crate::RowLayout;
use crate::recording::cholesky::Cholesky;
use crate::recording::sample::Signal;
use crate::recording::shortfall::Shortfall;

/// A signal that others explain but for this share of its square leaves its own square dependent.
const NEARLY_DEPENDENT: f64 = 1e-5;

/// The entries of z in each product, in the order of δ_xx, δ_xu and δ_uu.
pub(super) fn products(layout: RowLayout) -> Vec<(usize, usize)> {
    let (n, m) = (layout.states, layout.inputs);
    let mixed = (0..n).flat_map(|i| (0..m).map(move |a| (i, n + a)));
    pairs(n).chain(mixed).chain(pairs(m).map(|(a, b)| (n + a, n + b))).collect()
}

/// The cause of the dependence of product number `dependent`.
///
/// `gram(i, j)`, for j ≤ i, is the Gram matrix of the constant followed by the products.
pub(super) fn diagnose(
    layout: RowLayout,
    gram: impl Fn(usize, usize) -> f64,
    dependent: usize,
    additive_noise: bool,
) -> Shortfall {
    let products = products(layout);
    let place = |i, j| place(&products, i, j);
    let signals = layout.states + layout.inputs;
    let signal = |index| Signal::at(layout, index);
    if let Some(i) = (0..signals).find(|&i| gram(place(i, i), 0) == 0.0) {
        return Shortfall::Zero(signal(i));
    }
    let steady = |&i: &usize| {
        let square = place(i, i);
        let explained = gram(square, 0) / gram(square, square) * (gram(square, 0) / gram(0, 0));
        additive_noise && explained > 1.0 - 1e-10
    };
    if let Some(i) = (0..signals).find(steady) {
        return Shortfall::ConstantSquare(signal(i));
    }
    match (weakest(layout, gram), products[dependent]) {
        ((signal, share), _) if share < NEARLY_DEPENDENT => Shortfall::Follows(signal),
        (_, (i, j)) => Shortfall::Product(signal(i), signal(j)),
    }
}

/// The signal that those before it explain best, and the share of its square that they leave.
pub(super) fn weakest(layout: RowLayout, gram: impl Fn(usize, usize) -> f64) -> (Signal, f64) {
    let (products, signals) = (products(layout), layout.states + layout.inputs);
    let shares = Cholesky::new(signals, |i, j| gram(place(&products, i, j), 0)).shares;
    let weakest = (0..signals).min_by(|&i, &j| shares[i].total_cmp(&shares[j])).unwrap_or(0);
    (Signal::at(layout, weakest), shares[weakest])
}

/// Where zᵢzⱼ stands among the instruments, for j ≤ i.
fn place(products: &[(usize, usize)], i: usize, j: usize) -> usize {
    1 + products.iter().position(|&pair| pair == (j, i)).unwrap_or(0)
}
