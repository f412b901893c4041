//! Standard errors from independent fluctuations, and how far to trust them.

use ndarray::Array1;
use slqmc_features::Fluctuation;
use slqmc_model::Invalid;
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::linalg::Matrix;
use crate::solution::Warning;

/// The chance that Gaussian fluctuations are mistaken for heavy tails, at most.
const FALSE_ALARM: f64 = 1e-4;
/// The share of the variance below which no fluctuation is said to dominate.
const DOMINANT_SHARE: f64 = 0.3;

pub struct Spread {
    pub standard_errors: Array1<f64>,
    pub degrees_of_freedom: Option<f64>,
    /// The effect on each output of what sketches missed, where there are any.
    pub missed: Option<Array1<f64>>,
    /// The share of the variance held by one fluctuation, if chance does not explain it.
    outlier_share: Option<f64>,
}

pub fn check_rows(fluctuations: &[Fluctuation], rows: usize) -> Result<(), Invalid> {
    if fluctuations.iter().all(|f| f.first_row.saturating_add(f.values.len()) <= rows) {
        return Ok(());
    }
    Err(Invalid::new("statistics", "have more rows than those from which Θ was estimated"))
}

impl Spread {
    pub fn none(outputs: usize) -> Self {
        let standard_errors = Array1::zeros(outputs);
        Self { standard_errors, degrees_of_freedom: None, missed: None, outlier_share: None }
    }

    /// `influence` has a row for each equation, and a column for each output. `None` if there are
    /// no fluctuations, or they overflow.
    pub fn of(influence: &Matrix, fluctuations: &[Fluctuation]) -> Option<Self> {
        let outputs = influence.ncols();
        let mut effect = Array1::zeros(outputs);
        let mut for_each_effect = |visit: &mut dyn FnMut(&Array1<f64>)| {
            for fluctuation in fluctuations {
                effect.fill(0.0);
                for (row, &value) in (fluctuation.first_row..).zip(&fluctuation.values) {
                    effect.scaled_add(value, &influence.row(row));
                }
                visit(&effect);
            }
        };
        let mut variances = Array1::<f64>::zeros(outputs);
        for_each_effect(&mut |effect| variances.zip_mut_with(effect, |sum, e| *sum += e * e));
        if fluctuations.is_empty() || !variances.iter().all(|variance| variance.is_finite()) {
            return None;
        }
        let random = variances.iter().filter(|variance| variance.is_normal()).count();
        if random == 0 {
            return Some(Self::none(outputs));
        }

        let inverse = variances.mapv(|v| if v.is_normal() { v.recip() } else { 0.0 });
        let (mut concentration, mut shares) = (vec![0.0; outputs], Vec::new());
        for_each_effect(&mut |effect| {
            let mut total = 0.0;
            for ((sum, effect), inverse) in concentration.iter_mut().zip(effect).zip(&inverse) {
                let share = effect * effect * inverse;
                *sum += share * share;
                total += share;
            }
            shares.push(total / random as f64);
        });
        // Satterthwaite's count. For g equal Gaussian terms, the squared shares sum to 3/(g + 2).
        concentration.retain(|&sum| sum > 0.0);
        concentration.sort_by(f64::total_cmp);
        let typical = concentration[concentration.len() / 2];
        let freedom = (3.0 / typical - 2.0).clamp(1.0, most_freedom(fluctuations) as f64);
        Some(Self {
            standard_errors: variances.sqrt() * student_factor(freedom),
            degrees_of_freedom: Some(freedom),
            missed: None,
            outlier_share: outlier_share(fluctuations, &shares),
        })
    }

    /// Adds an error that more paths would not lower. It widens the bars, where there are any.
    pub fn with_missed(mut self, missed: Array1<f64>) -> Self {
        if self.degrees_of_freedom.is_some() {
            self.standard_errors
                .zip_mut_with(&missed, |error, missed| *error = error.hypot(*missed));
        }
        Self { missed: Some(missed), ..self }
    }

    pub fn warning(&self) -> Option<Warning> {
        let few = self.degrees_of_freedom.filter(|&count| count < 2.5);
        let few = few.map(|degrees_of_freedom| Warning::FewGroups { degrees_of_freedom });
        self.outlier_share.map(|share| Warning::HeavyTails { share }).or(few)
    }
}

/// Groups on the same rows are taken about their own mean, which costs one degree of freedom.
fn most_freedom(fluctuations: &[Fluctuation]) -> usize {
    let on_same_rows = fluctuations.chunk_by(|one, next| one.first_row == next.first_row);
    on_same_rows.map(|groups| (groups.len() - 1).max(1)).sum()
}

/// The widening that lets two estimated standard errors cover what two true ones would: Student's
/// quantile at Φ(2), over 2.
fn student_factor(freedom: f64) -> f64 {
    const BELOW_TWO: f64 = 0.977_249_868_051_820_8;
    // The library's search loses digits where the expansion in 1/freedom has them all.
    if freedom > 1e3 {
        return 1.0 + 1.25 / freedom + 49.0 / 32.0 / (freedom * freedom);
    }
    StudentsT::new(0.0, 1.0, freedom).map_or(f64::NAN, |t| t.inverse_cdf(BELOW_TWO) / 2.0)
}

/// Cochran's test of the largest share against its peers: those on the same rows, or else all.
fn outlier_share(fluctuations: &[Fluctuation], shares: &[f64]) -> Option<f64> {
    let top = (0..shares.len()).max_by(|&i, &j| shares[i].total_cmp(&shares[j]))?;
    let same_rows = |i: &usize| fluctuations[*i].first_row == fluctuations[top].first_row;
    let mut peers: Vec<f64> = (0..shares.len()).filter(same_rows).map(|i| shares[i]).collect();
    if peers.len() < 2 {
        peers = shares.to_vec();
    }
    let (count, rest) = (peers.len() as f64, 1.0 - shares[top] / peers.iter().sum::<f64>());
    let chance = count * rest.max(0.0).powf(0.5 * (count - 1.0));
    (shares[top] > DOMINANT_SHARE && chance < FALSE_ALARM).then_some(shares[top])
}

#[cfg(test)]
mod tests {
    use super::student_factor;

    #[test]
    fn the_widening_is_students_quantile() {
        // With p = Φ(2): tan(π(p − ½)) for one degree, and (2p − 1)/√(2p(1 − p)) for two.
        for (freedom, quantile) in [(1.0, 13.967_730), (2.0, 4.526_537), (1e9, 2.0)] {
            assert!((2.0 * student_factor(freedom) - quantile).abs() < 1e-4, "{freedom}");
        }
        assert!((student_factor(1000.0) - student_factor(1000.001)).abs() < 1e-6);
    }
}
