//! The paper's rank condition, and what to do when it is unmet.

use ndarray::{ArrayRef2, Axis, s};
use ndarray_linalg::{JobSvd, SVDDC};
use slqmc_features::RowLayout;
use slqmc_model::packing::packed_len;

use crate::error::{Error, Result};
use crate::linalg::krylov::perron_root;
use crate::linalg::lapack::{Triangle, substitute};
use crate::linalg::{Matrix, norm, parallel};
use crate::map::unknown_pairs;

/// The most unknowns for which all singular values cost no more than a search for two.
const FEW_UNKNOWNS: usize = 150;

pub fn too_few_rows(rows: usize, needed: usize) -> Error {
    let remedy = format!(
        "There are only {rows} rows, one for each window: use more episodes or windows, at least \
         {needed} windows in all"
    );
    Error::Rank { rank: rows, needed, unexcited: Vec::new(), remedy }
}

/// The condition number of the regressors, from their triangular factor, if they have full rank.
pub fn condition(triangle: &Matrix, rows: usize, layout: RowLayout) -> Result<f64> {
    let least_ratio = (rows as f64 * f64::EPSILON).clamp(1e-13, 1e-12);
    // Only a rank in doubt needs every singular value.
    let searched = (triangle.nrows() > FEW_UNKNOWNS).then(|| searched_condition(triangle));
    if let Some(condition) = searched.filter(|condition| condition * least_ratio < 0.1) {
        return Ok(condition);
    }
    let (_, values, _) = triangle.svddc(JobSvd::None).map_err(|_| Error::out_of_range())?;
    let needed = values.len();
    let floor = values[0] * least_ratio;
    let rank = values.iter().filter(|&&value| value > floor).count();
    if rank == needed {
        return Ok(values[0] / values[needed - 1]);
    }
    let (unexcited, remedy) = culprits(triangle, floor, layout);
    Err(Error::Rank { rank, needed, unexcited, remedy })
}

/// The ratio of the extreme singular values, to about six digits, by Krylov's method on R'R and on
/// its inverse. It is NaN or huge for a singular R.
fn searched_condition(triangle: &Matrix) -> f64 {
    let largest = |operator: &dyn Fn(&Matrix) -> Matrix| {
        // A chirp, which no structure of the equations is likely to be orthogonal to.
        let chirp = |(i, _): (usize, usize)| ((i * i + 1) as f64).sin();
        perron_root(operator, &mut Matrix::from_shape_fn((triangle.nrows(), 1), chirp), |_| 1e-4)
            .sqrt()
    };
    let square = |x: &Matrix| triangle.t().dot(&triangle.dot(&x.column(0))).insert_axis(Axis(1));
    let inverse_square = |x: &Matrix| {
        let mut y = x.clone();
        substitute(&triangle.t(), Triangle::Lower, &mut y);
        substitute(triangle, Triangle::Upper, &mut y);
        y
    };
    let (most, inverse_least) = parallel::join(|| largest(&square), || largest(&inverse_square));
    most * inverse_least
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_searched_condition_number_is_that_of_all_singular_values() {
        for decades in [0.0, 3.0, 8.0] {
            let entry = |(i, j): (usize, usize)| {
                let size = 10.0_f64.powf(-decades * i as f64 / 200.0);
                let above = 0.1 * ((7 * i * i + 3 * j * j + i * j) as f64).sin();
                size * if i == j { 1.0 } else { f64::from(i < j) * above }
            };
            let triangle = Matrix::from_shape_fn((200, 200), entry);
            let values = triangle.svddc(JobSvd::None).unwrap().1;
            let ratio = searched_condition(&triangle) / (values[0] / values[199]);
            assert!((ratio - 1.0).abs() < 1e-6, "{ratio}");
        }
    }
}
