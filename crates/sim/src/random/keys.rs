//! The keys of the streams.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

/// Changes whenever the same settings would give other paths, so that runs cannot be mixed.
pub const STREAM_VERSION: u32 = 1;

/// What a stream is drawn for. Streams of different purposes are unrelated.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Start = 1,
    Probe = 2,
    Increments = 3,
    Scramble = 4,
    /// The seeds of a user's own generator.
    Generator = 18,
}

/// The key of the stream for `purpose` at this place, such as [cell, round].
pub(crate) fn stream_key(seed: u64, purpose: Purpose, place: [u64; 2]) -> u64 {
    let mix = |state: u64| SplitMix64::seed_from_u64(state).next_u64();
    [purpose as u64, place[0], place[1]].iter().fold(mix(seed), |key, part| mix(key ^ part))
}
