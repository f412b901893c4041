//! A plant, its gain and its cost, as the paths need them.

use ndarray::{Array2, Axis, concatenate, s};
use slqmc_model::Plant;
use slqmc_model::matrix::is_zero;

use crate::dense::product;
use crate::experiment::Increments;
use crate::plant_with_feedback::PlantWithFeedback;
use crate::scheme::Scheme;
use crate::simd::Simd;

/// When the gain is applied.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Control {
    /// At every instant.
    Continuous,
    /// At this period, with the input held between.
    Held(f64),
    /// At each step of a discrete plant.
    Discrete,
}

impl Control {
    /// The time between decisions, if they come in steps.
    pub fn period(self) -> Option<f64> {
        match self {
            Self::Continuous => None,
            Self::Held(period) => Some(period),
            Self::Discrete => Some(1.0),
        }
    }
}

/// Where paths start.
#[derive(Debug, Clone, PartialEq)]
pub enum Start {
    /// All at this state.
    Given(Vec<f64>),
    /// Each at its own normal draw, with these standard deviations.
    Drawn(Vec<f64>),
}

impl Start {
    /// E x'Wx at the start.
    pub fn expected(&self, weight: &Array2<f64>) -> f64 {
        match self {
            Self::Given(x) => weight.indexed_iter().map(|((i, j), w)| x[i] * w * x[j]).sum(),
            Self::Drawn(sizes) => weight.diag().iter().zip(sizes).map(|(w, s)| w * s * s).sum(),
        }
    }
}

/// All that decides the paths, but for their times and their number. Shapes must fit.
#[derive(Debug, Clone)]
pub struct ClosedLoop {
    /// The plant. Its disturbances are ignored.
    pub plant: Plant,
    /// K in u = Kx.
    pub gain: Array2<f64>,
    /// When K is applied.
    pub control: Control,
    /// The lowest and the highest value of each input.
    pub limits: Option<Vec<[f64; 2]>>,
    /// The cost's weight on (x, u).
    pub weights: Array2<f64>,
    /// The cost at time t counts exp(−rate·t) times.
    pub discount_rate: f64,
    /// Whether the cost is the time average over the horizon's second half.
    pub averaged: bool,
    /// Where paths start.
    pub start: Start,
    /// How a continuous plant advances.
    pub scheme: Scheme,
    /// The law of the increments.
    pub increments: Increments,
    /// The seed of all streams.
    pub seed: u64,
    /// The instruction set.
    pub simd: Simd,
}

/// What the rows of a panel hold after the state.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ExtraRows {
    /// There are none: the gain is folded into the plant.
    None,
    /// The input, which only decisions change.
    Input,
    /// What the limits add to Kx. The gain is folded in, so a step within them loses no order.
    Excess,
}

impl ClosedLoop {
    pub(super) fn extra_rows(&self) -> ExtraRows {
        match (self.control, self.limits.is_some()) {
            (Control::Held(_), _) | (Control::Discrete, true) => ExtraRows::Input,
            (Control::Continuous, true) => ExtraRows::Excess,
            (_, false) => ExtraRows::None,
        }
    }

    /// The plant that steps a panel's rows, with no input left.
    pub(super) fn stepped_plant(&self) -> PlantWithFeedback {
        let (n, m) = self.plant.b().dim();
        let feedback = match self.extra_rows() {
            ExtraRows::Input => &Array2::zeros((m, n)),
            _ => &self.gain,
        };
        let mut plant = self.with_feedback(feedback);
        let size = if self.extra_rows() == ExtraRows::None { n } else { n + m };
        let square = |state: &Array2<f64>, input: &Array2<f64>| {
            let mut matrix = Array2::zeros((size, size));
            matrix.slice_mut(s![..n, ..n]).assign(state);
            matrix.slice_mut(s![..n, n..]).assign(&input.slice(s![.., ..size - n]));
            (matrix, Array2::zeros((size, 0)))
        };
        (plant.a, plant.b) = square(&plant.a, &plant.b);
        plant.noises = plant.noises.iter().map(|(c, d)| square(c, d)).collect();
        plant.g = concatenate![Axis(0), plant.g, Array2::zeros((size - n, plant.g.ncols()))];
        plant
    }

    fn with_feedback(&self, feedback: &Array2<f64>) -> PlantWithFeedback {
        PlantWithFeedback::new(&self.plant, feedback)
    }

    /// Whether paths differ at all.
    pub fn is_random(&self) -> bool {
        let noises = self.plant.noises().iter().flat_map(|noise| [noise.c(), noise.d()]);
        matches!(self.start, Start::Drawn(_)) || !noises.chain([self.plant.g()]).all(|m| is_zero(m))
    }

    /// Whether any noise acts on the loop's state in proportion to it.
    pub fn has_multiplicative_noise(&self) -> bool {
        self.stepped_plant().noises.iter().any(|(c, _)| !is_zero(c))
    }

    /// The rate at which the noises alone make E|x|² grow: the spectral radius of X ↦ ΣΓXΓ'.
    pub fn noise_rate(&self) -> f64 {
        let closed = growth_by_noise(&self.with_feedback(&self.gain));
        if self.extra_rows() == ExtraRows::None {
            return closed;
        }
        closed.max(growth_by_noise(&self.with_feedback(&Array2::zeros(self.gain.dim()))))
    }
}

/// By power iteration, to within a small factor.
fn growth_by_noise(plant: &PlantWithFeedback) -> f64 {
    const ITERATIONS: u32 = 8;
    let (mut x, mut log_growth) = (Array2::<f64>::eye(plant.a.nrows()), 0.0);
    for iteration in 0..ITERATIONS {
        let images = plant.noises.iter().map(|(c, _)| product(c, &product(c, &x).t()));
        x = images.fold(Array2::zeros(x.dim()), |sum, image| sum + image);
        let size = x.diag().sum();
        if !size.is_normal() {
            return if size < 1.0 { 0.0 } else { f64::INFINITY };
        }
        x /= size;
        if iteration >= ITERATIONS / 2 {
            log_growth += libm::log(size);
        }
    }
    libm::exp(log_growth / f64::from(ITERATIONS / 2))
}
