//! The numbers in `[cost]` that say how its weights are optimised.

use slqmc_model::{Cost, Discount, Invalid};

pub(crate) const TERM_KEYS: &[&str] =
    &["gamma", "discount_rate", "discount_factor", "hold", "horizon"];

/// `cost` with one of [`TERM_KEYS`] set.
pub(crate) fn with_term(cost: Cost, name: &str, value: f64) -> Result<Cost, Invalid> {
    match (name, cost.discount()) {
        ("discount_rate", Some(Discount::Factor(_)))
        | ("discount_factor", Some(Discount::Rate(_))) => {
            let reason = "discount_rate and discount_factor say the same thing; give only one";
            Err(Invalid::new(format!("cost.{name}"), reason))
        }
        ("discount_rate", _) => cost.with_discount(Discount::Rate(value)),
        ("discount_factor", _) => cost.with_discount(Discount::Factor(value)),
        ("gamma", _) => cost.with_gamma(value),
        ("hold", _) => cost.with_hold(value),
        _ => cost.with_horizon(value),
    }
}

/// The terms that `cost` has, by their keys.
pub(crate) fn terms_of(cost: &Cost) -> impl Iterator<Item = (&'static str, f64)> {
    let (rate, factor) = match cost.discount() {
        Some(Discount::Factor(factor)) => (None, Some(factor)),
        other => (other.map(Discount::rate), None),
    };
    let values = [cost.gamma(), rate, factor, cost.hold(), cost.horizon()];
    TERM_KEYS.iter().zip(values).filter_map(|(name, value)| Some((*name, value?)))
}
