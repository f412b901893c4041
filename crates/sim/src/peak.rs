//! The yardstick for the kernels: fused multiply-adds with nothing else in their way.

use std::hint::black_box;

use crate::simd::{Lanes, Simd, Vector, VectorTask};

/// Enough independent chains to hide the latency of two pipes.
const CHAINS: usize = 12;

/// Runs a set of multiply-adds in registers `repeats` times, and returns the flops done.
pub fn multiply_add_burst(simd: Simd, repeats: u64) -> u64 {
    simd.dispatch(Burst(repeats))
}

struct Burst(u64);

impl VectorTask for Burst {
    type Output = u64;

    fn run<V: Vector>(self, simd: V) -> u64 {
        simd.enabled(
            #[inline(always)]
            || {
                let (factor, addend) = (simd.splat(black_box(0.999)), simd.splat(black_box(0.1)));
                let mut chains = [simd; CHAINS];
                for chain in &mut chains {
                    *chain = simd.splat(black_box(1.0));
                }
                for _ in 0..self.0 {
                    for chain in &mut chains {
                        *chain = chain.mul_add(factor, addend);
                    }
                }
                for chain in chains {
                    chain.store(&mut black_box(&mut Lanes::default()).0);
                }
            },
        );
        2 * self.0 * (CHAINS * V::WIDTH) as u64
    }
}
