//! Sobol points with nested (Owen) scrambling, turned into normals.
//!
//! Coordinates are held with their bits reversed, where the hash of Laine and Karras lets each
//! digit depend on the more significant ones only. The constants are Nathan Vegdahl's.

use super::gaussian::{quantile, tail_variable};
use crate::simd::{ROW, Row, Unrolled, Vector};

/// The dimensions of the sequence.
pub(super) const DIMENSIONS: usize = 256;
/// The points of one scramble.
pub(crate) const MAX_POINTS: u64 = 1 << BITS;

const BITS: usize = 32;
const JOE_KUO: &str = include_str!("joe-kuo.txt");

/// One dimension of the sequence.
pub(super) struct Dimension {
    directions: [u32; BITS],
    first_row: [u32; ROW],
}

/// The first `count` dimensions.
pub(super) fn dimensions(count: usize) -> Vec<Dimension> {
    let van_der_corput = std::array::from_fn(|bit| 1 << bit);
    let tabled = JOE_KUO.lines().filter(|line| !line.starts_with('#')).map(directions);
    std::iter::once(van_der_corput).chain(tabled).take(count).map(Dimension::new).collect()
}

/// Extends a line's initial numbers by its polynomial's recurrence.
fn directions(line: &str) -> [u32; BITS] {
    let numbers: Vec<u32> =
        line.split(' ').map(|n| n.parse().expect("a table of integers")).collect();
    let (degree, polynomial, initial) = (numbers[1] as usize, numbers[2], &numbers[3..]);
    let mut v = [0; BITS];
    for bit in 0..BITS {
        v[bit] = if bit < degree {
            initial[bit] << (BITS - 1 - bit)
        } else {
            let taps = (1..degree).filter(|back| polynomial >> (degree - 1 - back) & 1 == 1);
            taps.fold(v[bit - degree] ^ v[bit - degree] >> degree, |sum, back| sum ^ v[bit - back])
        };
    }
    v.map(u32::reverse_bits)
}

impl Dimension {
    fn new(directions: [u32; BITS]) -> Self {
        let mut dimension = Self { directions, first_row: [0; ROW] };
        dimension.first_row = std::array::from_fn(|index| dimension.reversed(index as u32));
        dimension
    }

    /// The unscrambled coordinate of a point, with its bits reversed.
    #[inline(always)]
    pub(super) fn reversed(&self, mut index: u32) -> u32 {
        let mut coordinate = 0;
        while index != 0 {
            coordinate ^= self.directions[index.trailing_zeros() as usize];
            index &= index - 1;
        }
        coordinate
    }

    /// Normals for the points from `first` on, which is a multiple of `rows`' length in points
    /// rounded up to a power of two.
    ///
    /// With `folded` they all take one random sign. Antithetic pairs supply the other sign, so
    /// the points then need cover only half the line, twice as densely.
    #[inline(always)]
    pub(super) fn normals<V: Vector>(
        &self,
        simd: V,
        scramble: u64,
        first: u32,
        folded: bool,
        rows: &mut [Row],
        scratch: &mut [Row],
    ) {
        const CELL: f64 = 1.0 / MAX_POINTS as f64;
        let (shift, factor) = (scramble as u32, (scramble >> 32) as u32 | 1);
        let sign = if scramble >> 32 & 1 == 1 { -1.0 } else { 1.0 };
        let (scale, offset) = if folded { (sign * CELL / 2.0, sign / 4.0) } else { (CELL, 0.0) };
        let base = self.reversed(first);
        for (index, row) in rows.iter_mut().enumerate() {
            let base = base ^ self.reversed((index * ROW) as u32);
            for (centred, low) in row.0.iter_mut().zip(&self.first_row) {
                let digits = nested_scramble(base ^ low, shift, factor).reverse_bits();
                *centred = f64::from(digits as i32) * scale + (scale / 2.0 + offset);
            }
        }
        let wide = Unrolled([simd; 4]);
        for (row, tails) in rows.iter().zip(scratch.iter_mut()) {
            for at in (0..ROW).step_by(4 * V::WIDTH) {
                tail_variable(wide.load(&row.0[at..])).store(&mut tails.0[at..]);
            }
        }
        for (row, tails) in rows.iter_mut().zip(scratch) {
            for at in (0..ROW).step_by(4 * V::WIDTH) {
                quantile(wide.load(&row.0[at..]), wide.load(&tails.0[at..]))
                    .store(&mut row.0[at..]);
            }
        }
    }
}

#[inline(always)]
fn nested_scramble(mut x: u32, shift: u32, odd_factor: u32) -> u32 {
    x ^= x.wrapping_mul(0x3d20_adea);
    x = x.wrapping_add(shift).wrapping_mul(odd_factor);
    x ^= x.wrapping_mul(0x0552_6c56);
    x ^ x.wrapping_mul(0x53a2_2864)
}
