//! The paper's Θ, by QR factorisation of the scaled equations.

use ndarray::{Array1, ArrayView2, Axis, ShapeBuilder, s};
use ndarray_linalg::{Eigh, UPLO};
use slqmc_features::{Equations, Fluctuation, RowLayout};
use slqmc_model::Invalid;
use slqmc_model::packing::packed_len;

use super::rank;
use crate::Error;
use crate::linalg::lapack::{Triangle, qr_reduce, substitute, use_one_thread};
use crate::linalg::{Matrix, copy_into, is_finite, mul, norm, parallel, scale, scaled};
use crate::map::unknown_pairs;

/// The estimate of the map vecs(P) ↦ [vecs(M); vec(N); vecs(H)].
#[derive(Debug, Clone)]
pub struct Theta {
    layout: RowLayout,
    /// Θ, and below it the row that gives tr(G'PG) if there is a constant regressor.
    coefficients: Matrix,
    scaling: Scaling,
    /// The scaled [δ_xx, 2δ_xu, δ_uu, durations].
    regressors: Matrix,
    /// I_xx, with its rows scaled.
    targets: Matrix,
    /// The R of the regressors' QR factorisation.
    triangle: Matrix,
    condition: f64,
}

impl Theta {
    /// Solves the equations by least squares, if they meet the paper's rank condition.
    pub fn estimate(equations: &Equations) -> Result<Self, Error> {
        check(equations)?;
        use_one_thread();
        let layout = equations.layout;
        let (rows, first) = (equations.rows.nrows(), layout.delta_xx().start);
        let needed = layout.unknowns() + usize::from(equations.durations.is_some());
        if rows < needed {
            return Err(rank::too_few_rows(rows, needed));
        }
        let mut regressors = Matrix::zeros((rows, needed));
        let cross = layout.delta_xu().start - first..layout.delta_xu().end - first;
        parallel::map_rows(&mut regressors, |i, mut row| {
            row.slice_mut(s![..layout.unknowns()]).assign(&equations.rows.slice(s![i, first..]));
            row.slice_mut(s![cross.clone()]).mapv_inplace(|entry| 2.0 * entry);
        });
        if let Some(durations) = &equations.durations {
            regressors.column_mut(needed - 1).assign(&ndarray::aview1(durations));
        }

        let scaling = Scaling::equilibrate(&mut regressors, layout);
        let increments = equations.rows.slice(s![.., layout.i_xx()]);
        let targets = scaled(&increments, |row| scaling.rows[row], |_| 1.0);
        if !(is_finite(&regressors) && is_finite(&targets)) {
            return Err(overflow());
        }
        let (triangle, mut coefficients) = qr_reduce(&regressors, &targets);
        let condition = rank::condition(&triangle, rows, layout)?;
        substitute(&triangle, Triangle::Upper, &mut coefficients);
        scale(&mut coefficients, |i| scaling.columns[i], |_| 1.0);
        if !is_finite(&coefficients) {
            return Err(overflow());
        }
        Ok(Self { layout, coefficients, scaling, regressors, targets, triangle, condition })
    }

    /// Θ itself.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.coefficients.slice(s![..self.layout.unknowns(), ..])
    }

    /// The numbers of states and inputs.
    pub fn layout(&self) -> RowLayout {
        self.layout
    }

    /// The rank of [δ_xx, δ_xu, δ_uu], which is full.
    pub fn rank(&self) -> usize {
        self.layout.unknowns()
    }

    /// The condition number of the regressors, with rows and columns scaled.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    pub(super) fn rows(&self) -> usize {
        self.regressors.nrows()
    }

    pub(super) fn state_sizes(&self) -> &[f64] {
        &self.scaling.sizes[..self.layout.states]
    }

    /// The row that takes vecs(P) to tr(G'PG), if there is a constant regressor.
    pub(super) fn average_cost_row(&self) -> Option<ndarray::ArrayView1<'_, f64>> {
        self.coefficients.rows().into_iter().nth(self.layout.unknowns())
    }

    /// The weights that turn a row into its residual at vecs(P), and tr(G'PG).
    pub(super) fn residual_weights(&self, p: &Array1<f64>) -> (Vec<f64>, Option<f64>) {
        let fitted = self.coefficients.dot(p);
        let unknowns = self.layout.unknowns();
        let mut weights = p.to_vec();
        weights.extend(fitted.iter().take(unknowns).map(|value| -value));
        weights[self.layout.delta_xu()].iter_mut().for_each(|weight| *weight *= 2.0);
        (weights, fitted.get(unknowns).copied())
    }

    /// Turns the influence of each coefficient on some outputs into that of each row's residual.
    pub(super) fn by_row(&self, influence: &Matrix) -> Matrix {
        let mut weights = scaled(influence, |i| self.scaling.columns[i], |_| 1.0);
        // Z⁺' = ZR⁻¹R'⁻¹. Its error of about ε·condition is far below that of any error bar.
        substitute(&self.triangle.t(), Triangle::Lower, &mut weights);
        substitute(&self.triangle, Triangle::Upper, &mut weights);
        let mut by_row = mul(&self.regressors, &weights);
        scale(&mut by_row, |row| self.scaling.rows[row], |_| 1.0);
        by_row
    }

    /// The misfit of each block of rows at vecs(P), as an estimate of its disturbance.
    ///
    /// The fit absorbs part of each disturbance, and (I − H)^(−1/2) restores it, where H is the
    /// block's part of the hat matrix. `None` if a block has no rows outside it to check it.
    pub(super) fn misfits(&self, p: &Array1<f64>, block_rows: usize) -> Option<Vec<Fluctuation>> {
        let (rows, unknowns) = self.regressors.dim();
        if rows == unknowns {
            return None;
        }
        // With too few blocks to compare, rows are taken as independent. They are uncorrelated in
        // any case, as increments of a martingale.
        let comparable = rows.div_ceil(block_rows.max(1)) >= 8 && rows - unknowns >= 4 * block_rows;
        let block_rows = if comparable && block_rows <= 256 { block_rows.max(1) } else { 1 };
        let fitted = self.coefficients.dot(p) / &self.scaling.columns;
        let misfit = self.targets.dot(p) - self.regressors.dot(&fitted);
        let mut basis = Matrix::zeros((unknowns, rows).f());
        copy_into(&mut basis, &self.regressors.t());
        substitute(&self.triangle.t(), Triangle::Lower, &mut basis);
        let block = |first_row: usize| {
            let range = first_row..rows.min(first_row + block_rows);
            let part = basis.slice(s![.., range.clone()]);
            let (leverages, axes) = mul(&part.t(), &part).eigh(UPLO::Lower).ok()?;
            let restore =
                leverages.mapv(|h| if h < 1.0 - 1e-9 { (1.0 - h).sqrt().recip() } else { 0.0 });
            let restored = axes.dot(&(axes.t().dot(&misfit.slice(s![range.clone()])) * restore));
            let values =
                restored.iter().zip(range).map(|(value, row)| value / self.scaling.rows[row]);
            Some(Fluctuation { first_row, values: values.collect() })
        };
        (0..rows).step_by(block_rows).map(block).collect()
    }
}

fn overflow() -> Error {
    Error::Overflow {
        what: "the statistics",
        remedy: "Use shorter episodes, or a feedback that stabilises",
    }
}

fn check(equations: &Equations) -> Result<(), Error> {
    let Equations { layout, rows, durations } = equations;
    let durations = durations.as_deref();
    if layout.states == 0
        || layout.inputs == 0
        || rows.ncols() != layout.width()
        || durations.is_some_and(|durations| durations.len() != rows.nrows())
        || i32::try_from(rows.nrows()).is_err()
    {
        let reason = "do not fit their numbers of states, inputs and rows";
        return Err(Invalid::new("statistics", reason).into());
    }
    let finite = is_finite(rows) && durations.unwrap_or(&[]).iter().all(|d| d.is_finite());
    if finite { Ok(()) } else { Err(overflow()) }
}

/// The factors by which the regressors were scaled.
#[derive(Debug, Clone)]
struct Scaling {
    rows: Array1<f64>,
    columns: Array1<f64>,
    /// The typical size of each state and input.
    sizes: Vec<f64>,
}

impl Scaling {
    /// Gives each state and input size 1, and each row length 1, in turn.
    ///
    /// A product's column is scaled by the sizes of its two factors, not by its own, so that a
    /// column that holds only round-off stays negligible.
    fn equilibrate(regressors: &mut Matrix, layout: RowLayout) -> Self {
        let (n, m) = (layout.states, layout.inputs);
        let pairs: Vec<(usize, usize)> = unknown_pairs(n, m).collect();
        let mut scaling = Self {
            rows: Array1::ones(regressors.nrows()),
            columns: Array1::ones(regressors.ncols()),
            sizes: vec![1.0; n + m],
        };
        let length = |line: ndarray::ArrayView1<f64>| {
            let plain = line.dot(&line);
            let length =
                if plain.is_normal() { plain.sqrt() } else { norm(&line.insert_axis(Axis(0))) };
            if length.is_normal() { length } else { 1.0 }
        };
        for _ in 0..3 {
            let squares = pairs.iter().enumerate().filter(|(_, (i, j))| i == j);
            let sizes: Vec<f64> =
                squares.map(|(column, _)| length(regressors.column(column)).sqrt()).collect();
            let constant =
                (packed_len(n + m)..regressors.ncols()).map(|c| length(regressors.column(c)));
            let products = pairs.iter().map(|&(i, j)| sizes[i] * sizes[j]);
            let factors: Array1<f64> = products.chain(constant).map(f64::recip).collect();
            scaling.columns *= &factors;
            scaling.sizes.iter_mut().zip(sizes).for_each(|(total, size)| *total *= size);
            scaling.rows *= &Array1::from(parallel::map_rows(regressors, |_, mut row| {
                row *= &factors;
                let factor = length(row.view()).recip();
                row *= factor;
                factor
            }));
        }
        scaling
    }
}
