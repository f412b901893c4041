//! The noise's part of Θ: the residuals' outer products, regressed on zz'.

use ndarray::{Array1, ArrayRef2, Axis, aview1, s};
use slqmc_model::packing::{bar_factor, packed_len, pairs};

use super::groups::{Coefficients, Groups};
use super::least_squares::{factor, inverse, values, values_mut, weighted};
use super::logarithm::{exponential, spectral_radius};
use super::segment::{Frame, Segment};
use super::variance::products;
use crate::linalg::{Matrix, congruence};

/// Beyond this motion of the fastest mode in a step, the noise's rate is lost in the samples.
const FASTEST: f64 = 1.5;

/// Sums for E[ee'] = Σ zₐz_b·(a matrix for each pair a, b).
#[derive(Debug, Clone)]
pub struct NoiseSums {
    /// The entries of z in each regressor.
    terms: Vec<(usize, usize)>,
    pub groups: Groups,
}

/// The residuals of a segment. They are zero, and have no weight, where a step was left out.
pub struct Residuals<'a> {
    pub values: &'a Matrix,
    pub weights: &'a [f64],
    /// The lags over which they correlate. Summing over those cancels the sensors' noise.
    pub memory: usize,
}

impl NoiseSums {
    /// For noise of constant size.
    pub fn additive() -> Self {
        Self { terms: vec![(0, 0)], groups: Groups::default() }
    }

    /// For noise whose size depends on z. Without additive noise it vanishes at the origin, unless
    /// the log lies far from that.
    pub fn multiplicative(frame: &Frame, additive_noise: bool) -> Self {
        let with_constant = additive_noise || frame.centres.iter().any(|&centre| centre != 0.0);
        let terms = pairs(frame.centres.len()).filter(|&(a, _)| a > 0 || with_constant);
        Self { terms: terms.collect(), groups: Groups::default() }
    }

    pub fn add(&mut self, segment: &Segment, residuals: &Residuals, positions: &[f64]) {
        let (e, echoes) = (residuals.values, echoes(residuals, &segment.ages));
        let n = e.nrows();
        if self.terms == [(0, 0)] {
            return self.add_constant(segment, residuals, &echoes, positions);
        }
        self.groups.add(positions, |steps| {
            let regressors = products(&segment.z.slice(s![.., steps.clone()]), &self.terms);
            let weights: Vec<f64> =
                residuals.weights[steps.clone()].iter().map(|w| w * w).collect();
            let mut right = Vec::with_capacity((self.terms.len() + n * (n + 1) / 2) * steps.len());
            right.extend(
                weighted(&regressors, &segment.lengths[steps.clone()]).into_raw_vec_and_offset().0,
            );
            for (i, j) in pairs(n) {
                let [a, b, c, d] = [(e, i), (&echoes, j), (e, j), (&echoes, i)]
                    .map(|(series, state)| &values(series, state)[steps.clone()]);
                right.extend((0..steps.len()).map(|t| 0.5 * (a[t] * b[t] + c[t] * d[t])));
            }
            let right = Matrix::from_shape_vec((right.len() / steps.len(), steps.len()), right);
            [weighted(&regressors, &weights), right.expect("whole rows")]
        });
    }

    /// The same sums for a constant alone, as matrix products, which suit many states.
    fn add_constant(
        &mut self,
        segment: &Segment,
        residuals: &Residuals,
        echoes: &Matrix,
        positions: &[f64],
    ) {
        let mut squares = Groups::default();
        squares.add(positions, |steps| {
            let under = |first: &[f64], series: &Matrix| {
                let mut rows = aview1(&first[steps.clone()]).insert_axis(Axis(0)).to_owned();
                rows.append(Axis(0), series.slice(s![.., steps.clone()])).expect("equal steps");
                rows
            };
            let weights = &residuals.weights[steps.clone()];
            let left = weighted(&under(values(&segment.z, 0), residuals.values), weights);
            [weighted(&left, weights), under(&segment.lengths, echoes)]
        });
        let n = echoes.nrows();
        let count = squares.0.len().max(self.groups.0.len());
        self.groups.0.resize(count, Matrix::zeros((1, 1 + packed_len(n))));
        for (sums, square) in self.groups.0.iter_mut().zip(&squares.0) {
            let products =
                pairs(n).map(|(i, j)| 0.5 * (square[[1 + i, 1 + j]] + square[[1 + j, 1 + i]]));
            let terms = std::iter::once(square[[0, 0]]).chain(products);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }

    /// Whether some product is a fixed combination of others, as under a probe of two levels.
    pub fn is_ambiguous(&self) -> bool {
        factor(&self.groups.total().slice(s![.., ..self.terms.len()])).first_dependent().is_some()
    }

    /// The noise, and an error of its coefficients for each group.
    pub fn fit(&self) -> Option<(NoiseLaw, Vec<Matrix>)> {
        let Coefficients { value, deviations } = self.groups.fit(|gram| Some(inverse(gram)))?;
        Some((NoiseLaw { terms: self.terms.clone(), coefficients: value }, deviations))
    }
}

/// Each residual, plus twice those before it with which it correlates.
fn echoes(residuals: &Residuals, ages: &[usize]) -> Matrix {
    let mut echoes = residuals.values.clone();
    for (state, lag) in
        (0..echoes.nrows()).flat_map(|i| (1..=residuals.memory).map(move |lag| (i, lag)))
    {
        let later = values_mut(&mut echoes, state).iter_mut().zip(ages).skip(lag);
        for ((echo, &age), earlier) in later.zip(values(residuals.values, state)) {
            *echo += if age >= lag { 2.0 * earlier } else { 0.0 };
        }
    }
    echoes
}

/// The covariance of one step's noise, as a function of z.
#[derive(Debug, Clone)]
pub struct NoiseLaw {
    terms: Vec<(usize, usize)>,
    /// A row for each term, and a column for each pair of states.
    pub coefficients: Matrix,
}

impl NoiseLaw {
    pub fn is_multiplicative(&self) -> bool {
        self.terms.len() > 1
    }

    /// The Z with E[e'Pe] = z'Zz.
    pub fn over_step(&self, p: &ArrayRef2<f64>, width: usize) -> Matrix {
        let packed: Array1<f64> =
            pairs(p.nrows()).map(|(i, j)| bar_factor(i, j) * p[[i, j]]).collect();
        let mut form = Matrix::zeros((width, width));
        for (&(a, b), value) in self.terms.iter().zip(self.coefficients.dot(&packed)) {
            (form[[a, b]], form[[b, a]]) = (value / bar_factor(a, b), value / bar_factor(a, b));
        }
        form
    }
}

/// Takes the noise of a whole step back to its rate.
///
/// Noise that arises within a step scales with z at that moment, and is then carried by the drift.
/// A blend of its start, middle and end undoes that to fourth order.
#[derive(Debug, Clone)]
pub struct Unsmearing {
    states: usize,
    /// e^{−tG} at t = 0, ½ and 1.
    backwards: [Matrix; 3],
}

impl Unsmearing {
    /// `None` if the steps are too long for that.
    pub fn new(generator: &Matrix, states: usize) -> Option<Self> {
        let back = |time: f64| exponential(&(generator * -time)) + Matrix::eye(generator.nrows());
        (spectral_radius(generator) <= FASTEST)
            .then(|| Self { states, backwards: [0.0, 0.5, 1.0].map(back) })
    }

    /// The Z for which the noise adds z'Zz to the rate of E[x'Px].
    pub fn rate(&self, law: &NoiseLaw, p: &ArrayRef2<f64>) -> Matrix {
        let states = s![1..=self.states, 1..=self.states];
        let once = self.blended(law, p);
        if !law.is_multiplicative() {
            return once;
        }
        // Noise feeds on itself within the step, so this is the series of a logarithm.
        let twice = self.blended(law, &once.slice(states));
        let thrice = self.blended(law, &twice.slice(states));
        once - twice / 2.0 + thrice / 3.0
    }

    fn blended(&self, law: &NoiseLaw, p: &ArrayRef2<f64>) -> Matrix {
        let width = self.backwards[0].nrows();
        let at = |moment: usize| {
            let carried = self.backwards[2 - moment].slice(s![1..=self.states, 1..=self.states]);
            congruence(&law.over_step(&congruence(p, &carried), width), &self.backwards[moment])
        };
        at(1) * (4.0 / 3.0) - (at(0) + at(2)) / 6.0
    }
}
