//! The Brownian bridge: the first dimensions decide a path's coarse shape.
//!
//! A path's draws are cut into segments, by halving. The first normal gives the sum of all draws,
//! and each later one divides a known sum between two halves.

use std::collections::VecDeque;

/// One halving: left = share · whole + spread · normal, and right = whole − left.
#[derive(Clone, Copy)]
pub(super) struct Split {
    /// The segment that holds the whole, and then its left half.
    pub left: usize,
    /// The segment that holds the normal, and then the right half.
    pub right: usize,
    pub share: f64,
    pub spread: f64,
}

pub(super) struct Bridge {
    /// Widest first. Split k uses the normal of level k + 1.
    pub splits: Vec<Split>,
    /// The draws in each segment, in the order of time.
    pub lengths: Vec<u64>,
}

impl Bridge {
    /// Cuts `draws` into `segments`, which is from 1 to `draws`.
    pub(super) fn new(draws: u64, segments: usize) -> Self {
        let start = |segment: usize| segment as u64 * draws / segments as u64;
        let mut splits = Vec::new();
        let mut spans = VecDeque::from([(0, segments)]);
        while let Some((left, end)) = spans.pop_front() {
            if end - left > 1 {
                let right = left.midpoint(end);
                let (share, spread) =
                    division(start(right) - start(left), start(end) - start(left));
                splits.push(Split { left, right, share, spread });
                spans.extend([(left, right), (right, end)]);
            }
        }
        Self { splits, lengths: (0..segments).map(|k| start(k + 1) - start(k)).collect() }
    }
}

/// Given a sum S of `whole` standard normals, the sum of `part` of them is normal with mean
/// share · S and standard deviation spread.
#[inline(always)]
pub(super) fn division(part: u64, whole: u64) -> (f64, f64) {
    let share = part as f64 / whole as f64;
    (share, (share * (whole - part) as f64).sqrt())
}
