//! Estimates from replications, with 95% confidence intervals.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The normal distribution's 97.5% point.
pub(crate) const Z_95: f64 = 1.959_963_984_540_054;

/// A value with its 95% confidence interval, where the replications give one.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: f64,
    /// The interval's lower end.
    pub low: Option<f64>,
    /// Its upper end.
    pub high: Option<f64>,
}

impl Estimate {
    /// `None` unless the value is finite.
    pub(crate) fn new(value: f64, interval: Option<(f64, f64)>) -> Option<Self> {
        let (low, high) = interval.filter(|(a, b)| a.is_finite() && b.is_finite()).unzip();
        value.is_finite().then_some(Self { value, low, high })
    }

    pub(crate) fn within(value: f64, reach: Option<f64>) -> Option<Self> {
        Self::new(value, reach.map(|reach| (value - reach, value + reach)))
    }

    /// The mean of values that are not negative, with Student's interval.
    pub(crate) fn mean(values: &[f64]) -> Option<Self> {
        let count = values.len() as f64;
        let stderr = (squared_deviations(values) / (count - 1.0) / count).sqrt();
        let estimate = Self::within(mean(values), student(count - 1.0).map(|t| t * stderr))?;
        Some(Self { low: estimate.low.map(|low| low.max(0.0)), ..estimate })
    }

    /// The mean of values from 0 to 1, with Wilson's interval. That treats each value as all or
    /// nothing, so it holds however the entries behind one value are correlated.
    pub(crate) fn share(values: &[f64]) -> Option<Self> {
        let (share, pull) = (mean(values), Z_95 * Z_95 / values.len() as f64);
        let centre = (share + pull / 2.0) / (1.0 + pull);
        let reach = (pull * (share * (1.0 - share) + pull / 4.0)).sqrt() / (1.0 + pull);
        let ends = ((centre - reach).max(0.0).min(share), (centre + reach).min(1.0).max(share));
        Self::new(share, Some(ends))
    }
}

/// A size, such as an RMS error, and what it would be without each replication in turn.
#[derive(Debug, Clone)]
pub(crate) struct Size {
    pub value: f64,
    /// By replication, in order. Empty where there are too few.
    pub without: Vec<(u64, f64)>,
}

impl Size {
    /// The root mean square of each replication's error.
    pub fn rms(errors: &[(u64, f64)]) -> Self {
        let count = errors.len() as f64;
        let sum: f64 = errors.iter().map(|(_, error)| error * error).sum();
        let without = errors.iter().map(|&(r, e)| (r, ((sum - e * e) / (count - 1.0)).sqrt()));
        Self { value: (sum / count).sqrt(), without: without.filter(|_| count > 1.0).collect() }
    }

    /// The sample standard deviation, from each replication's distance to the mean of all.
    pub fn spread(distances: &[(u64, f64)]) -> Self {
        let count = distances.len() as f64;
        let sum: f64 = distances.iter().map(|(_, distance)| distance * distance).sum();
        let rest = |d: f64| ((sum - count / (count - 1.0) * d * d) / (count - 2.0)).sqrt();
        let without = distances.iter().map(|&(replication, d)| (replication, rest(d)));
        let value = if count > 1.0 { (sum / (count - 1.0)).sqrt() } else { f64::NAN };
        Self { value, without: without.filter(|_| count > 2.0).collect() }
    }

    /// The jackknife's interval for the logarithm, whose distribution is less skewed.
    pub fn estimate(&self) -> Option<Estimate> {
        let logs: Vec<_> = self.without.iter().map(|(_, size)| size.ln()).collect();
        let factor = jackknife_reach(&logs).map(f64::exp);
        Estimate::new(self.value, factor.map(|factor| (self.value / factor, self.value * factor)))
    }
}

/// Half the 95% interval of a statistic, from its values with each replication left out.
pub(crate) fn jackknife_reach(without: &[f64]) -> Option<f64> {
    let count = without.len() as f64;
    Some(student(count - 1.0)? * ((count - 1.0) / count * squared_deviations(without)).sqrt())
}

/// The 97.5% point of Student's t.
pub(crate) fn student(freedom: f64) -> Option<f64> {
    // There statrs loses digits, and the first term in 1/ν leaves less than 1e-7.
    if freedom > 1e4 {
        return Some(Z_95 + (Z_95.powi(3) + Z_95) / (4.0 * freedom));
    }
    Some(StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.975))
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn squared_deviations(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn students_points_are_those_of_scipy() {
        let points =
            [(1.0, 12.706_204_7), (7.0, 2.364_624_3), (9999.0, 1.960_201_3), (2e6, 1.959_965_2)];
        for (freedom, point) in points {
            assert!((student(freedom).unwrap() - point).abs() < 1e-6, "{freedom}");
        }
        assert_eq!(student(0.0), None);
    }

    #[test]
    fn a_share_of_9_in_10_has_wilsons_interval() {
        let share = Estimate::share(&[1., 1., 1., 0., 1., 1., 1., 1., 1., 1.]).unwrap();
        assert!((share.low.unwrap() - 0.595_850).abs() < 1e-6);
        assert!((share.high.unwrap() - 0.982_124).abs() < 1e-6);
    }

    #[test]
    fn the_spread_without_a_replication_is_that_of_the_rest() {
        let values = [1.0, 2.0, 4.0, 9.0];
        let distances: Vec<_> = (0..).zip(values.map(|value: f64| (value - 4.0).abs())).collect();
        let rest = (squared_deviations(&values[..3]) / 2.0).sqrt();
        assert!((Size::spread(&distances).without[3].1 - rest).abs() < 1e-14);
    }

    #[test]
    fn no_values_give_no_estimate() {
        assert_eq!((Estimate::mean(&[]), Estimate::share(&[])), (None, None));
        assert_eq!((Size::rms(&[]).estimate(), Size::spread(&[]).estimate()), (None, None));
    }
}
