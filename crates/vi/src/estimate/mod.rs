//! Learning from statistics alone: Θ, the solution that it gives, and its standard errors.

mod rank;
mod sensitivity;
mod spread;
mod theta;

use ndarray::{Array2, s};
use slqmc_features::{Evidence, Scatter};
use slqmc_model::packing::{from_vecs, packed_len, vecs};
use slqmc_model::{Cost, check_cost_fits};
pub use theta::Theta;

use crate::linalg::Matrix;
use crate::map::EstimatedMap;
use crate::observer::Observer;
use crate::riccati::Riccati;
use crate::solver::check_solver;
use crate::{Error, Solution, Solver, Warning, methods};
use spread::Spread;

/// The condition number beyond which a design counts as near-singular.
const DOUBTFUL_CONDITION: f64 = 1e8;
/// The standard errors by which the margin must clear zero for linearising to be trusted.
const CLEAR_MARGIN: f64 = 3.0;
/// The relative standard error of R + H beyond which its inverse, and so K, is far from linear.
const VAGUE_WEIGHT: f64 = 0.2;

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
    /// The standard error of the stability margin.
    pub margin_stderr: Option<f64>,
    /// The standard error of the average cost; also `None` without additive noise.
    pub average_cost_stderr: Option<f64>,
    /// The effective degrees of freedom of a typical entry's standard error; `None` without
    /// sampling error.
    pub degrees_of_freedom: Option<f64>,
    /// The rank of [δ_xx, δ_xu, δ_uu].
    pub rank: usize,
    /// The condition number of the regressors, with rows and columns scaled.
    pub condition: f64,
}

/// The stabilising solution from Θ and the cost alone.
///
/// `theta` must be the estimate from `evidence.equations()`. Where it has no stabilising
/// solution, the error is [`Error::NoSolutionFromData`].
pub fn learn(
    theta: &Theta,
    evidence: &dyn Evidence,
    cost: &Cost,
    solver: &Solver,
    observer: Observer<'_>,
) -> Result<Learned, Error> {
    let (n, m) = (theta.layout().states, theta.layout().inputs);
    check_cost_fits(cost, n, m)?;
    check_solver(solver, n, m)?;
    let (map, units) = EstimatedMap::balanced(&theta.matrix(), theta.state_sizes(), cost);
    let riccati = Riccati::new(&map, &units, cost)?;
    let mut solution = methods::run(&riccati, solver, observer)?;

    let packed = vecs(&solution.p);
    let (weights, average_cost) = theta.residual_weights(&packed);
    solution.average_cost = average_cost;
    let influence = || sensitivity::of_solution(theta, &map, &riccati, &solution);
    let spread = match evidence.scatter(&weights, -average_cost.unwrap_or(0.0)) {
        Scatter::None => Some(Spread::none(packed_len(n) + n * m + 2 + m)),
        Scatter::Groups(groups) => {
            spread::check_rows(&groups, theta.rows())?;
            influence().and_then(|influence| Spread::of(&theta.by_row(&influence), &groups))
        }
        Scatter::Ungrouped { block_rows } => theta
            .misfits(&packed, block_rows)
            .and_then(|misfits| Spread::of(&theta.by_row(&influence()?), &misfits)),
    };

    let (rank, condition) = (theta.rank(), theta.condition());
    let errors = spread.as_ref().map(|spread| &spread.standard_errors);
    let (k_start, k_end) = (packed_len(n), packed_len(n) + n * m);
    let margin_stderr = errors.map(|errors| errors[k_end]);
    let (margin, warnings) = (solution.margin, &mut solution.warnings);
    if condition > DOUBTFUL_CONDITION {
        warnings.push(Warning::NearSingularDesign { condition });
    }
    warnings.extend(spread.as_ref().map_or(Some(Warning::NoStandardErrors), Spread::warning));
    if let Some(margin_stderr) = margin_stderr.filter(|error| margin < CLEAR_MARGIN * error) {
        warnings.push(Warning::LargeErrors { margin, margin_stderr });
    }
    let weight_errors = errors.iter().flat_map(|errors| errors.iter().skip(k_end + 2)).enumerate();
    let mut vague = weight_errors.filter(|(_, error)| **error > VAGUE_WEIGHT);
    warnings.extend(vague.next().map(|(input, &error)| Warning::VagueWeight { input, error }));
    Ok(Learned {
        p_stderr: errors.map(|errors| from_vecs(n, &errors.slice(s![..k_start]))),
        k_stderr: errors.map(|e| Matrix::from_shape_fn((m, n), |(a, i)| e[k_start + i * m + a])),
        margin_stderr,
        average_cost_stderr: average_cost.and(errors.map(|errors| errors[k_end + 1])),
        degrees_of_freedom: spread.as_ref().and_then(|spread| spread.degrees_of_freedom),
        rank,
        condition,
        solution,
    })
}
