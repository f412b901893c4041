//! A sum of floats that does not depend on the order of its terms.
//!
//! The exponent range is cut into fixed bins of 32 bits, and each term into the digits that fall
//! in them (after Demmel and Nguyen's binned summation). The three highest bins in use are kept as
//! integers, and never carry into each other, so dropping a low bin loses the same digits in any
//! order. Each term loses less than one ulp of the largest term.

/// How many terms fit before a bin can overflow.
pub(crate) const MAX_TERMS: u64 = 1 << 31;

const BIN_BITS: i64 = 32;
/// The highest digit has at most 21 bits, which leaves its word room for the bin's number.
const TAG_BITS: u32 = 8;
const HIGHEST_BIN: i64 = 63;

/// Bins from low to high. The last word also holds the number of the lowest bin.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ExactSum([i64; 3]);

impl ExactSum {
    pub(crate) const BYTES: usize = 24;

    /// Adds a finite term.
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let bits = term.to_bits();
        let exponent = (bits >> 52 & 0x7ff) as i64;
        let mantissa = bits & ((1 << 52) - 1) | u64::from(exponent != 0) << 52;
        // |term| = mantissa · 2^(position − 1074)
        let position = (exponent - 1).max(0);
        if position / BIN_BITS > self.lowest_bin() {
            self.raise(position / BIN_BITS);
        }
        let shift = position - self.lowest_bin() * BIN_BITS;
        let mantissa = mantissa >> (-shift).clamp(0, 63);
        let shift = shift.max(0);
        let (low, high) = (mantissa << shift, mantissa >> 1 >> (63 - shift));
        let sign = bits as i64 >> 63;
        for (bin, digit) in self.0.iter_mut().zip([low & 0xffff_ffff, low >> 32, high << TAG_BITS])
        {
            *bin = bin.wrapping_add((digit as i64 ^ sign) - sign);
        }
    }

    pub(crate) fn merge(&mut self, mut other: Self) {
        let lowest = self.lowest_bin().max(other.lowest_bin());
        self.raise(lowest);
        other.raise(lowest);
        other.0[2] -= lowest;
        for (bin, addend) in self.0.iter_mut().zip(other.0) {
            *bin = bin.wrapping_add(addend);
        }
    }

    /// The sum, rounded once.
    pub(crate) fn value(self) -> f64 {
        let [low, middle, high] = self.bins().map(i128::from);
        let integer = (low + (middle << 32) + (high << 64)) as f64;
        // In two factors, since the whole power of two can leave the range of normal floats.
        let half_exponent = (self.lowest_bin() * BIN_BITS - 1074) / 2;
        let half_scale = f64::from_bits(((half_exponent + 1023) as u64) << 52);
        integer * half_scale * half_scale
    }

    pub(crate) fn to_bytes(self) -> [u8; Self::BYTES] {
        let words = self.0.map(i64::to_le_bytes);
        std::array::from_fn(|byte| words[byte / 8][byte % 8])
    }

    /// `None` for bytes that no sum of finite terms gives.
    pub(crate) fn from_bytes(bytes: &[u8; Self::BYTES]) -> Option<Self> {
        let (words, _) = bytes.as_chunks();
        let sum = Self(std::array::from_fn(|word| i64::from_le_bytes(words[word])));
        (sum.lowest_bin() <= HIGHEST_BIN).then_some(sum)
    }

    fn lowest_bin(self) -> i64 {
        self.0[2] & ((1 << TAG_BITS) - 1)
    }

    fn bins(self) -> [i64; 3] {
        [self.0[0], self.0[1], self.0[2] >> TAG_BITS]
    }

    /// Drops the bins below `lowest`.
    #[inline]
    fn raise(&mut self, lowest: i64) {
        let [_, middle, high] = self.bins();
        self.0 = match lowest - self.lowest_bin() {
            0 => return,
            1 => [middle, high, lowest],
            2 => [high, 0, lowest],
            _ => [0, 0, lowest],
        };
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{RngCore, SeedableRng};

    use super::ExactSum;

    fn sum(terms: &[f64]) -> ExactSum {
        let mut total = ExactSum::default();
        terms.iter().for_each(|&term| total.add(term));
        total
    }

    #[test]
    fn one_term_comes_back_unchanged_across_the_whole_range() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let random = (0..100_000).map(|_| f64::from_bits(rng.next_u64()));
        let edges = [0.0, 5e-324, f64::MIN_POSITIVE, f64::MAX, f64::MIN];
        for term in random.chain(edges).filter(|term| term.is_finite()) {
            let total = sum(&[term]);
            assert_eq!(total.value(), term);
            assert_eq!(ExactSum::from_bytes(&total.to_bytes()), Some(total));
        }
    }

    #[test]
    fn any_order_and_any_split_give_the_same_bits_near_the_integer_sum() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for _ in 0..2000 {
            let integers: Vec<i128> = (0..20)
                .map(|_| i128::from(rng.next_u64() as i64 >> 11) << (rng.next_u64() % 68))
                .collect();
            let mut terms: Vec<f64> = integers.iter().map(|&term| term as f64).collect();
            let straight = sum(&terms);
            let largest = terms.iter().fold(0.0, |most, term| term.abs().max(most));
            let truth = integers.iter().sum::<i128>() as f64;
            assert!((straight.value() - truth).abs() <= 20.0 * f64::EPSILON * largest);

            terms.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
            let (small, large) = terms.split_at(rng.next_u64() as usize % 20);
            for (first, second) in [(small, large), (large, small)] {
                let mut merged = sum(first);
                merged.merge(sum(second));
                assert_eq!(merged, straight);
            }
        }
    }
}
