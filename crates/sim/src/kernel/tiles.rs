//! What the register tiles of all kernels share.

use std::ops::Range;

use crate::simd::{ROW, Row};

/// The most rows in a tile: 6×4 sums suit 32 registers, and 6×2 suit 16.
pub(super) const TILE_ROWS: usize = 6;

/// Sizes `total` items into as few, and as equal, tiles of at most `most` as can be; larger first.
pub(super) fn tiles(total: usize, most: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let count = total.div_ceil(most);
    let start = move |tile: usize| tile * (total / count) + tile.min(total % count);
    (0..count).map(move |tile| start(tile)..start(tile + 1))
}

/// Calls `$call` with the constant `$name` set to `$size`, which is one of the literals.
macro_rules! with_constant {
    ($name:ident = $size:expr, [$($value:literal),*], $call:expr) => {
        match $size {
            $($value => {
                const $name: usize = $value;
                $call
            })*
            _ => unreachable!("no tile has this size"),
        }
    };
}
pub(super) use with_constant;

/// What becomes of a pass's result r.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finish {
    /// y ← r
    Replace,
    /// y ← y + r
    Add,
    /// y ← y + ξr
    AddTimesNormal,
}

pub(super) static NO_NOISE: Row = Row([0.0; ROW]);
