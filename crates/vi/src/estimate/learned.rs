//! A solution learned from data, with its standard errors and the reasons to distrust them.

use ndarray::{Array2, ArrayRef1, s};
use slqmc_model::matrix::{norm, relative_to};
use slqmc_model::packing::packed_len;

use super::outputs::Outputs;
use super::spread::Spread;
use crate::solution::{Solution, Warning, by_player};

/// The condition number beyond which a design counts as near-singular.
const DOUBTFUL_CONDITION: f64 = 1e8;
/// The standard errors by which the margin must clear zero for linearising to be trusted.
const CLEAR_MARGIN: f64 = 3.0;
/// The relative standard error of R + H beyond which its inverse, and so K, is far from linear.
const VAGUE_WEIGHT: f64 = 0.2;
/// What sketches missed is worth a warning from this share of the error on, if it is not tiny.
const MISSED_SHARE: f64 = 0.5;
const TINY_ERROR: f64 = 1e-5;

/// A solution learned from data, with its sampling error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Learned {
    /// The solution of the estimated Riccati equation, with all warnings.
    pub solution: Solution,
    /// The standard error of each entry of P. This and the other standard errors are zero if
    /// nothing was random, and `None` if the data cannot tell.
    pub p_stderr: Option<Array2<f64>>,
    /// The standard error of each entry of K.
    pub k_stderr: Option<Array2<f64>>,
    /// The standard error of each entry of a game's Kw.
    pub kw_stderr: Option<Array2<f64>>,
    /// The standard error of the stability margin.
    pub margin_stderr: Option<f64>,
    /// The standard error of the average cost; also `None` without additive noise.
    pub average_cost_stderr: Option<f64>,
    /// The effective degrees of freedom of a typical entry's standard error; `None` without
    /// sampling error.
    pub degrees_of_freedom: Option<f64>,
    /// Under common noise, the relative error of P or K that is owed to what the sketches missed.
    /// Where paths were random, the standard errors include it.
    pub sketch_error: Option<f64>,
    /// The rank of [δ_xx, δ_xu, δ_uu], which is full.
    pub rank: usize,
    /// The condition number of the regressors, with rows and columns scaled.
    pub condition: f64,
}

impl Learned {
    pub(super) fn new(solution: Solution, spread: Option<Spread>, condition: f64) -> Self {
        let (inputs, states) = solution.joint_gain().dim();
        let outputs = Outputs { states, inputs };
        let errors = spread.as_ref().map(|spread| &spread.standard_errors);
        let missed = spread.as_ref().and_then(|spread| spread.missed.as_ref());
        let (k_stderr, kw_stderr) =
            errors.map(|errors| by_player(outputs.k_of(errors), solution.k.nrows())).unzip();
        let mut learned = Self {
            p_stderr: errors.map(|errors| outputs.p_of(errors)),
            k_stderr,
            kw_stderr: kw_stderr.flatten(),
            margin_stderr: errors.map(|errors| errors[outputs.margin()]),
            average_cost_stderr: solution
                .average_cost
                .and(errors)
                .map(|e| e[outputs.average_cost()]),
            degrees_of_freedom: spread.as_ref().and_then(|spread| spread.degrees_of_freedom),
            sketch_error: missed.map(|missed| relative_size(outputs, missed, &solution)),
            rank: packed_len(states + inputs),
            condition,
            solution,
        };
        let warnings = learned.warnings(outputs, spread.as_ref());
        learned.solution.warnings.extend(warnings);
        learned
    }

    fn warnings(&self, outputs: Outputs, spread: Option<&Spread>) -> Vec<Warning> {
        let (condition, margin, mut warnings) = (self.condition, self.solution.margin, Vec::new());
        if condition > DOUBTFUL_CONDITION {
            warnings.push(Warning::NearSingularDesign { condition });
        }
        let Some(spread) = spread else {
            warnings.push(Warning::NoStandardErrors);
            return warnings;
        };
        let errors = &spread.standard_errors;
        warnings.extend(spread.warning());
        let margin_stderr = errors[outputs.margin()];
        if self.solution.kind.horizon.is_none() && margin < CLEAR_MARGIN * margin_stderr {
            warnings.push(Warning::LargeErrors { margin, margin_stderr });
        }
        let weights = errors.slice(s![outputs.input_weights()]);
        if let Some(input) = weights.iter().position(|&error| error > VAGUE_WEIGHT) {
            warnings.push(Warning::VagueWeight { input, error: weights[input] });
        }
        let least = TINY_ERROR.max(MISSED_SHARE * relative_size(outputs, errors, &self.solution));
        if let Some(error) = self.sketch_error.filter(|&error| error > least) {
            warnings.push(Warning::FewSketches { error });
        }
        warnings
    }
}

/// The larger of the relative sizes of a change in P and in K.
fn relative_size(outputs: Outputs, change: &ArrayRef1<f64>, solution: &Solution) -> f64 {
    let of_p = relative_to(norm(&outputs.p_of(change)), &solution.p);
    of_p.max(relative_to(norm(&outputs.k_of(change)), &solution.joint_gain()))
}
