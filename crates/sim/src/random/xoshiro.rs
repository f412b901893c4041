//! Blackman and Vigna's xoshiro256++, with one generator in each logical lane.

use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

use crate::simd::{LANES, Lanes, Vector};

/// The four state words of every lane, as bits.
#[derive(Default)]
pub(super) struct LaneStates([Lanes; 4]);

impl LaneStates {
    /// Lane after lane takes four words of one SplitMix64 sequence.
    pub(super) fn new(key: u64) -> Self {
        let mut seeder = SplitMix64::seed_from_u64(key);
        let mut words = [Lanes::default(); 4];
        for lane in 0..LANES {
            words.iter_mut().for_each(|word| word.0[lane] = f64::from_bits(seeder.next_u64()));
        }
        Self(words)
    }

    /// The generators of the lanes from `lane` on, in registers.
    #[inline(always)]
    pub(super) fn load<V: Vector>(&self, simd: V, lane: usize) -> Xoshiro<V> {
        let mut words = [simd; 4];
        for (word, lanes) in words.iter_mut().zip(&self.0) {
            *word = simd.load(&lanes.0[lane..]);
        }
        Xoshiro(words)
    }

    #[inline(always)]
    pub(super) fn store<V: Vector>(&mut self, generator: Xoshiro<V>, lane: usize) {
        for (word, lanes) in generator.0.iter().zip(&mut self.0) {
            word.store(&mut lanes.0[lane..]);
        }
    }
}

pub(super) struct Xoshiro<V>([V; 4]);

impl<V: Vector> Xoshiro<V> {
    /// 64 random bits in each lane.
    #[inline(always)]
    pub(super) fn next(&mut self) -> V {
        let [a, b, c, d] = self.0;
        self.0 = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ b.shift_left(17), (d ^ b).rotate_left(45)];
        a.add_bits(d).rotate_left(23).add_bits(a)
    }
}
