use ndarray::Array2;

use crate::Invalid;
use crate::limits::{MAX_DIMENSION, check_count, check_positive};
use crate::matrix::{check_shape, symmetrised};
use crate::plant::row_major;

/// The cost E∫ x'Qx + 2x'Su + u'Ru dt. Q and R are symmetric, and need not be definite.
///
/// It also says how that cost is optimised: with a discount, against a disturbance, by a gain that
/// is held, or up to a horizon.
#[derive(Debug, Clone, PartialEq)]
pub struct Cost {
    q: Array2<f64>,
    r: Array2<f64>,
    s: Array2<f64>,
    gamma: Option<f64>,
    discount: Option<Discount>,
    hold: Option<f64>,
    horizon: Option<f64>,
}

/// The weight of the cost at time t, which counts steps in discrete time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Discount {
    /// exp(−rate·t).
    Rate(f64),
    /// factor^t.
    Factor(f64),
}

impl Discount {
    /// The rate in exp(−rate·t).
    pub fn rate(self) -> f64 {
        match self {
            Self::Rate(rate) => rate,
            Self::Factor(factor) => 0.0 - factor.ln(),
        }
    }

    /// The factor in factor^t.
    pub fn factor(self) -> f64 {
        match self {
            Self::Rate(rate) => (-rate).exp(),
            Self::Factor(factor) => factor,
        }
    }
}

impl Cost {
    /// A cost with no cross weight. Asymmetry at the level of round-off is averaged away.
    pub fn new(q: Array2<f64>, r: Array2<f64>) -> Result<Self, Invalid> {
        check_count("cost.Q", "states", q.nrows() as u64, MAX_DIMENSION as u64)?;
        check_count("cost.R", "inputs", r.nrows() as u64, MAX_DIMENSION as u64)?;
        let s = Array2::zeros((q.nrows(), r.nrows()));
        let (q, r) = (symmetrised("cost.Q", &q)?, symmetrised("cost.R", &r)?);
        Ok(Self { q, r, s, gamma: None, discount: None, hold: None, horizon: None })
    }

    /// Sets the cross weight S, which is n×m.
    pub fn with_cross_weight(mut self, s: Array2<f64>) -> Result<Self, Invalid> {
        let why = "S has a row for each state, a column for each input";
        check_shape("cost.S", &s, self.s.dim(), why)?;
        self.s = row_major(s);
        Ok(self)
    }

    /// Adds −γ²|d|² to the cost, which the plant's disturbance d then maximises.
    pub fn with_gamma(self, gamma: f64) -> Result<Self, Invalid> {
        check_positive("cost.gamma", gamma)?;
        if !(gamma * gamma).is_normal() {
            let reason = format!("is {gamma:e}, whose square is out of range; rescale Bw");
            return Err(Invalid::new("cost.gamma", reason));
        }
        Ok(Self { gamma: Some(gamma), ..self })
    }

    /// Weights later costs less. Stability is then that of the discounted loop.
    pub fn with_discount(self, discount: Discount) -> Result<Self, Invalid> {
        match discount {
            Discount::Rate(rate) if !(rate >= 0.0 && rate.is_finite()) => {
                let reason = format!("is {rate}; give a finite number that is not negative");
                Err(Invalid::new("cost.discount_rate", reason))
            }
            Discount::Factor(factor) if !(factor > 0.0 && factor <= 1.0) => {
                let reason = format!("is {factor}; give a number above 0 and at most 1");
                Err(Invalid::new("cost.discount_factor", reason))
            }
            _ => Ok(Self { discount: Some(discount), ..self }),
        }
    }

    /// Applies the gain to a continuous plant every `hold`, and holds the input between. The cost
    /// is still the integral. A disturbance is held too.
    pub fn with_hold(self, hold: f64) -> Result<Self, Invalid> {
        check_positive("cost.hold", hold)?;
        Ok(Self { hold: Some(hold), ..self })
    }

    /// Ends the cost at this time, with the solver's `P0` as the terminal weight.
    pub fn with_horizon(self, horizon: f64) -> Result<Self, Invalid> {
        if !(horizon >= 0.0 && horizon.is_finite()) {
            let reason = format!("is {horizon}; give a finite time that is not negative");
            return Err(Invalid::new("horizon", reason));
        }
        Ok(Self { horizon: Some(horizon), ..self })
    }

    /// The γ of a game.
    pub fn gamma(&self) -> Option<f64> {
        self.gamma
    }

    /// The discount, if there is one.
    pub fn discount(&self) -> Option<Discount> {
        self.discount
    }

    /// The time for which each input is held, if it is.
    pub fn hold(&self) -> Option<f64> {
        self.hold
    }

    /// The horizon, if it is finite.
    pub fn horizon(&self) -> Option<f64> {
        self.horizon
    }

    /// The weight on the state.
    pub fn q(&self) -> &Array2<f64> {
        &self.q
    }

    /// The weight on the input.
    pub fn r(&self) -> &Array2<f64> {
        &self.r
    }

    /// The cross weight, zero unless set.
    pub fn s(&self) -> &Array2<f64> {
        &self.s
    }
}

/// Refuses a cost written for another number of states or inputs.
pub fn check_cost_fits(cost: &Cost, states: usize, inputs: usize) -> Result<(), Invalid> {
    check_shape("cost.Q", &cost.q, (states, states), "Q has a row and a column for each state")?;
    check_shape("cost.R", &cost.r, (inputs, inputs), "R has a row and a column for each input")
}
