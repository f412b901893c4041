//! The paper's rank condition, and what to do when it is unmet.

use ndarray::{ArrayRef2, s};
use ndarray_linalg::{JobSvd, SVDDC};
use slqmc_features::RowLayout;
use slqmc_model::packing::packed_len;

use crate::error::{Error, Result};
use crate::linalg::{Matrix, norm};
use crate::map::unknown_pairs;

pub fn too_few_rows(rows: usize, needed: usize) -> Error {
    let remedy = format!(
        "There are only {rows} rows, one for each window: use more episodes or windows, at least \
         {needed} windows in all"
    );
    Error::Rank { rank: rows, needed, unexcited: Vec::new(), remedy }
}

/// The condition number of the regressors, from their triangular factor, if they have full rank.
pub fn condition(triangle: &Matrix, rows: usize, layout: RowLayout) -> Result<f64> {
    let (_, values, _) = triangle.svddc(JobSvd::None).map_err(|_| Error::out_of_range())?;
    let needed = values.len();
    let floor = values[0] * (rows as f64 * f64::EPSILON).clamp(1e-13, 1e-12);
    let rank = values.iter().filter(|&&value| value > floor).count();
    if rank == needed {
        return Ok(values[0] / values[needed - 1]);
    }
    let (unexcited, remedy) = culprits(triangle, floor, layout);
    Err(Error::Rank { rank, needed, unexcited, remedy })
}

/// The variables at fault, and a remedy that names them.
fn culprits(triangle: &Matrix, floor: f64, layout: RowLayout) -> (Vec<String>, String) {
    let (n, m) = (layout.states, layout.inputs);
    let pairs: Vec<(usize, usize)> = unknown_pairs(n, m).collect();
    let squares = pairs.iter().enumerate().filter(|(_, (i, j))| i == j);
    let silent = squares.filter(|&(c, _)| norm(&triangle.slice(s![.., c..=c])) <= floor);
    let silent: Vec<usize> = silent.map(|(_, &(i, _))| i).collect();

    // A leading block of the triangle is the factor of those columns alone.
    let dependent = |columns: usize, among: std::ops::Range<usize>| {
        let shares = null_shares(&triangle.slice(s![..columns, ..columns]), floor, &pairs, n + m);
        let most = among.clone().map(|i| shares[i]).fold(0.0, f64::max);
        among.filter(|&i| shares[i] > 1e-6 && shares[i] >= 0.5 * most).collect::<Vec<_>>()
    };
    let (mut variables, mut fault) = (silent, "stayed at zero");
    if variables.is_empty() {
        (variables, fault) = (dependent(packed_len(n), 0..n), "did not vary independently");
    }
    if variables.is_empty() {
        variables = dependent(pairs.len(), n..n + m);
    }
    if variables.is_empty() {
        let remedy = "The signals keep a constant size, so additive noise cannot be told from \
                      them: vary the size of the inputs";
        return (Vec::new(), remedy.into());
    }

    let name = |&i: &usize| if i < n { format!("x{}", i + 1) } else { format!("u{}", i - n + 1) };
    let names: Vec<String> = variables.iter().map(name).collect();
    let mut list = names[..names.len().min(8)].join(", ");
    if names.len() > 8 {
        list += &format!(" and {} more", names.len() - 8);
    }
    let advice = if variables.iter().any(|&i| i >= n) {
        "give each input a probe of its own, with several frequencies, on top of any feedback"
    } else {
        "start episodes from more varied states, or use a richer probe"
    };
    (names, format!("Not excited: {list}, which {fault}. To mend it, {advice}"))
}

/// How much of the null space of `block` falls on each variable.
fn null_shares(
    block: &ArrayRef2<f64>,
    floor: f64,
    pairs: &[(usize, usize)],
    variables: usize,
) -> Vec<f64> {
    let mut shares = vec![0.0; variables];
    if let Ok((_, values, Some(directions))) = block.to_owned().svddc(JobSvd::Some) {
        for (direction, _) in directions.rows().into_iter().zip(values).filter(|(_, v)| *v <= floor)
        {
            for (weight, &(i, j)) in direction.iter().zip(pairs) {
                shares[i] += weight * weight;
                shares[j] += weight * weight;
            }
        }
    }
    shares
}
