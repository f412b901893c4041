//! The mean and the quantiles of a stream of numbers, in bounded memory.
//!
//! Numbers share a bin if their leading bits agree, and as few bits are dropped as will keep the
//! bins within their limit. So the bins fit any spread, and do not depend on the numbers' order.

use crate::simd::SIGN;

/// A summary of independent draws, none of which is NaN.
pub struct Tally {
    count: u64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
    most_bins: usize,
    dropped_bits: u32,
    /// In rising order.
    bins: Vec<Bin>,
    pending: Vec<u64>,
}

/// Its least and its greatest number, as keys.
#[derive(Clone, Copy)]
struct Bin {
    low: u64,
    high: u64,
    count: u64,
}

/// An integer that sorts as the number does.
fn key_of(value: f64) -> u64 {
    if value.is_sign_negative() { !value.to_bits() } else { value.to_bits() | SIGN }
}

fn value_of(key: u64) -> f64 {
    f64::from_bits(if key & SIGN == 0 { !key } else { key ^ SIGN })
}

impl Tally {
    pub(super) fn new(most_bins: usize) -> Self {
        let (bins, pending) = Default::default();
        Self { count: 0, mean: 0.0, squares: 0.0, most_bins, dropped_bits: 0, bins, pending }
    }

    pub(super) fn extend(&mut self, values: &[f64]) {
        for &value in values {
            self.count += 1;
            if self.mean.is_finite() {
                // Welford's update.
                let distance = value - self.mean;
                self.mean += distance / self.count as f64;
                self.squares += distance * (value - self.mean);
            }
        }
        self.pending.extend(values.iter().copied().map(key_of));
        if self.pending.len() >= self.most_bins {
            self.settle();
        }
    }

    /// Sorts the latest numbers into the bins. Quantiles know only of those.
    pub(super) fn settle(&mut self) {
        self.pending.sort_unstable();
        self.bins.extend(self.pending.drain(..).map(|key| Bin { low: key, high: key, count: 1 }));
        self.bins.sort_by_key(|bin| bin.low);
        loop {
            self.bins.dedup_by(|next, bin| {
                let is_same = (next.low ^ bin.low) >> self.dropped_bits == 0;
                if is_same {
                    (bin.high, bin.count) = (bin.high.max(next.high), bin.count + next.count);
                }
                is_same
            });
            if self.bins.len() <= self.most_bins {
                return;
            }
            self.dropped_bits += 1;
        }
    }

    /// The mean, which is infinite if any number is.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The mean's standard error; infinite if the mean is, or if there is only one number.
    pub fn stderr(&self) -> f64 {
        let variance = self.squares / (self.count as f64 * (self.count as f64 - 1.0));
        if variance.is_nan() { f64::INFINITY } else { variance.sqrt() }
    }

    /// The number below which this share of the draws lies.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut rank = (share.clamp(0.0, 1.0) * self.count as f64).min(self.count as f64 - 0.5);
        for bin in &self.bins {
            if rank < bin.count as f64 {
                let within = ((rank - 0.5) / (bin.count as f64 - 1.0).max(1.0)).clamp(0.0, 1.0);
                let (low, high) = (value_of(bin.low), value_of(bin.high));
                return if (high - low).is_finite() { low + within * (high - low) } else { high };
            }
            rank -= bin.count as f64;
        }
        unreachable!("the bins hold every number")
    }

    /// A quantile's standard error, from the quantiles two binomial deviations to each side.
    pub fn quantile_stderr(&self, share: f64) -> f64 {
        let reach = 2.0 * (share * (1.0 - share) / self.count as f64).sqrt();
        let width = self.quantile(share + reach) - self.quantile(share - reach);
        if width.is_nan() || share + reach > 1.0 { f64::INFINITY } else { width / 4.0 }
    }

    /// Hill's estimate of α in P(|X| > x) ~ x^−α, on the heavier side. Moments of order α and
    /// beyond are infinite. `None` if the draws are too few, or have no tail.
    pub fn tail_index(&self) -> Option<f64> {
        let count = self.count as f64;
        let top = (2.0 * count.sqrt()).min(2048.0) as u32;
        let side = |sign: f64| {
            let size = |rank: f64| sign * self.quantile(0.5 + sign * (0.5 - rank / count));
            let edge = size(f64::from(top) + 0.5);
            let logs = (0..top).map(|rank| libm::log(size(f64::from(rank) + 0.5) / edge));
            (edge > 0.0).then(|| f64::from(top) / logs.sum::<f64>())
        };
        let indices = [1.0, -1.0].into_iter().filter(|_| self.count >= 100).filter_map(side);
        indices.filter(|index| index.is_finite()).reduce(f64::min)
    }
}

#[cfg(test)]
mod tests {
    use super::Tally;

    /// The numbers that `quantile` gives at even shares, in a scrambled order.
    fn tally(quantile: impl Fn(f64) -> f64) -> Tally {
        const COUNT: u64 = 100_003;
        let mut tally = Tally::new(1024);
        for k in 0..COUNT {
            tally.extend(&[quantile(((k * 7919 % COUNT) as f64 + 0.5) / COUNT as f64)]);
        }
        tally.settle();
        tally
    }

    #[test]
    fn quantiles_are_close_whether_the_spread_is_tiny_vast_or_on_both_sides_of_zero() {
        let laws: [fn(f64) -> f64; 3] =
            [|p| 1.0 + 1e-9 * p, |p| (1.0 - p).powi(-5), |p| (p - 0.3) * 1e3];
        for law in laws {
            let tally = tally(law);
            assert!(tally.bins.len() <= 1024);
            for share in [0.05, 0.5, 0.99] {
                let found = tally.quantile(share);
                assert!(law(share - 1e-4) < found && found < law(share + 1e-4), "at {share}");
            }
        }
    }

    #[test]
    fn the_tail_index_of_a_pareto_law_is_found_on_either_side() {
        for index in [1.0, 3.0] {
            for law in [tally(|p| p.powf(-1.0 / index)), tally(|p| -p.powf(-1.0 / index))] {
                assert!((law.tail_index().unwrap() / index - 1.0).abs() < 0.02);
            }
        }
    }
}
