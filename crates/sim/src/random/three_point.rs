//! Three-point increments: 0 and ±√3, with probabilities 2/3, 1/6 and 1/6.
//!
//! Their first five moments are those of a normal, which is all that weak order 2 asks.

use super::xoshiro::LaneStates;
use crate::simd::{LANES, ROW, Row, SIGN, Vector};

const ROOT_3: f64 = 1.7320508075688772;

/// The increments that one random word gives. It then has 2⁶⁴/6¹⁶ values for each outcome, so no
/// outcome's probability is off by more than 2 in 10⁷ of itself.
pub(super) const PER_WORD: usize = 16;

/// Fills whole blocks of [`PER_WORD`] rows. Each block takes four words of every lane.
///
/// A word is a fraction, whose digits in base six are read off by multiplying: doubling drops a
/// bit, which is the sign, and tripling a digit in base three, one value of which is ±√3.
#[inline(always)]
pub(super) fn fill<V: Vector>(simd: V, states: &mut LaneStates, rows: &mut [Row]) {
    let (sign, root, zero) = (simd.splat_bits(SIGN), simd.splat(ROOT_3), simd.splat(0.0));
    let lowest_third = simd.splat_bits((i64::MIN / 3) as u64);
    for lane in (0..LANES).step_by(V::WIDTH) {
        let mut generator = states.load(simd, lane);
        for block in rows.as_chunks_mut::<PER_WORD>().0 {
            let mut words = [simd; ROW / LANES];
            for word in &mut words {
                *word = generator.next();
            }
            for row in block {
                for (vector, word) in words.iter_mut().enumerate() {
                    let doubled = word.add_bits(*word);
                    let increment =
                        doubled.select_below_bits(lowest_third, *word & sign | root, zero);
                    increment.store(&mut row.0[vector * LANES + lane..]);
                    *word = doubled.add_bits(doubled).add_bits(doubled);
                }
            }
        }
        states.store(generator, lane);
    }
}

/// Turns normals into three-point increments, keeping their order.
#[inline(always)]
pub(super) fn round<V: Vector>(simd: V, rows: &mut [Row]) {
    /// The normal quantile of 5/6.
    const EDGE: f64 = 0.967421566101701;
    for row in rows {
        for at in (0..ROW).step_by(V::WIDTH) {
            let normal = simd.load(&row.0[at..]);
            let sign = normal & simd.splat_bits(SIGN);
            (normal ^ sign)
                .select_below(simd.splat(EDGE), simd.splat(0.0), sign | simd.splat(ROOT_3))
                .store(&mut row.0[at..]);
        }
    }
}
