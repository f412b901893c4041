//! The largest plants accepted.

use crate::Invalid;

/// Most states, and most inputs.
pub const MAX_DIMENSION: usize = 2048;
/// Most Brownian motions of each kind.
pub const MAX_NOISES: usize = 2048;

/// Refuses a `count` of `things` outside `1..=most`.
pub fn check_count(key: &str, things: &str, count: u64, most: u64) -> Result<(), Invalid> {
    if (1..=most).contains(&count) {
        return Ok(());
    }
    Err(Invalid::new(key, format!("asks for {count} {things}; give from 1 to {most}")))
}

/// Refuses a value that is not a positive, finite number.
pub fn check_positive(key: &str, value: f64) -> Result<(), Invalid> {
    if value > 0.0 && value.is_finite() {
        return Ok(());
    }
    Err(Invalid::new(key, format!("is {value}; give a positive, finite number")))
}
