//! The problem that a cost poses on a plant's own Θ: discounted, held, or against a disturbance.

use std::borrow::Cow;

use ndarray::{Array1, s};
use slqmc_model::{Cost, Invalid, Plant, check_cost_fits, with_disturbances_as_inputs};

use crate::drift::Drift;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::linalg::exponential::Terms;
use crate::map::{DiscountedMap, HeldMap, KnownMap};
use crate::quadratic::{Blocks, with_rows};
use crate::riccati::{Game, Riccati};
use crate::traits::Map;
use crate::units::Units;

pub struct Posed<'a> {
    /// The plant's own map, known or estimated.
    pub base: &'a dyn Map,
    /// Its mean drift, where that is known.
    pub drift: Option<Drift>,
    wrapper: Wrapper<'a>,
    pub units: &'a Units,
    pub cost: &'a Cost,
}

enum Wrapper<'a> {
    None,
    Discounted(DiscountedMap<'a>),
    Held(Box<HeldMap<'a>>),
}

impl<'a> Posed<'a> {
    /// The inputs of `base` beyond those of `cost` are disturbances.
    pub fn new(
        base: &'a dyn Map,
        drift: Option<Drift>,
        units: &'a Units,
        cost: &'a Cost,
    ) -> Result<Self> {
        Self::with_terms(Terms::AtRoundOff, base, drift, units, cost)
    }

    /// The same to about three digits, for telling how an error of the map acts.
    pub fn roughly(
        base: &'a dyn Map,
        drift: Option<Drift>,
        units: &'a Units,
        cost: &'a Cost,
    ) -> Result<Self> {
        Self::with_terms(Terms::Few, base, drift, units, cost)
    }

    fn with_terms(
        terms: Terms,
        base: &'a dyn Map,
        drift: Option<Drift>,
        units: &'a Units,
        cost: &'a Cost,
    ) -> Result<Self> {
        let wrapper = match (cost.hold(), cost.discount()) {
            (Some(hold), discount) => {
                check_hold(cost, base.step())?;
                let reason = "needs the plant's mean drift, which these data do not give. Simulate \
                              with no x0, probe or long windows in [experiment], or with common_noise";
                let drift = drift.clone().ok_or_else(|| Invalid::new("cost.hold", reason))?;
                let rate = discount.map_or(0.0, |discount| discount.rate());
                Wrapper::Held(Box::new(HeldMap::new(base, drift, hold, rate, terms)?))
            }
            (None, Some(discount)) => Wrapper::Discounted(DiscountedMap::new(base, discount)),
            (None, None) => Wrapper::None,
        };
        Ok(Self { base, drift, wrapper, units, cost })
    }

    pub fn map(&self) -> &dyn Map {
        match &self.wrapper {
            Wrapper::None => self.base,
            Wrapper::Discounted(map) => map,
            Wrapper::Held(map) => &**map,
        }
    }

    pub fn riccati(&self) -> Result<Riccati<'_>> {
        let (mut weights, controls) = (self.weights()?, self.cost.r().nrows());
        let mut penalty: Array1<f64> = -&weights.h.diag().slice(s![controls..]);
        if let Wrapper::Held(map) = &self.wrapper {
            weights = map.mean(&weights);
            let decay = self.cost.discount().map_or(0.0, |discount| discount.rate() * map.step());
            penalty *= if decay > 0.0 { -(-decay).exp_m1() / decay } else { 1.0 };
        }
        let game = self.cost.gamma().map(|gamma| Game { gamma, penalty });
        Riccati::new(self.map(), self.units, weights, game)
    }

    /// β and ρ, where the map is βΘ(P) − ρ·(P ⊕ 0). A hold is no such map.
    pub fn discounting(&self) -> (f64, f64) {
        match &self.wrapper {
            Wrapper::Discounted(map) => (map.factor, map.rate),
            _ => (1.0, 0.0),
        }
    }

    /// Z(P), the map with the weights.
    pub fn form_at(&self, p: &Matrix) -> Result<Blocks> {
        let weights = self.weights()?;
        Ok(match &self.wrapper {
            Wrapper::Held(map) => map.form_at(p, &weights),
            _ => self.map().apply(p).plus(&weights),
        })
    }

    /// The W, in the user's units, for which additive noise costs tr(G'WG) in unit time.
    pub fn noise_weight(&self, p: &Matrix) -> Result<Matrix> {
        let Wrapper::Held(map) = &self.wrapper else { return Ok(p.clone()) };
        Ok(self.units.user_form(&map.mean_value(&self.units.form(p), &self.weights()?)))
    }

    /// The poles of the mean under the controls' gain `k`, in the user's units.
    pub fn poles(&self, k: &Matrix) -> Option<Vec<[f64; 2]>> {
        let gain = self.units.gain(&with_rows(k, self.units.inputs.len()));
        self.drift.clone()?.under(self.cost.hold())?.poles(&gain)
    }

    /// Q, S' and R over all inputs, in balanced units.
    fn weights(&self) -> Result<Blocks> {
        let Units { states, inputs } = self.units;
        Ok(self.units.weights(&*over_all_inputs(self.cost, states.len(), inputs.len())?))
    }
}

/// The weights of `cost` on (x, u, d), for a map of this many `inputs`. A game's d weighs −γ²I.
pub fn over_all_inputs(cost: &Cost, states: usize, inputs: usize) -> Result<Cow<'_, Cost>> {
    let controls = cost.r().nrows();
    let Some(gamma) = cost.gamma() else {
        check_cost_fits(cost, states, inputs)?;
        return Ok(Cow::Borrowed(cost));
    };
    check_cost_fits(cost, states, controls.min(inputs))?;
    if controls == inputs {
        let reason = "weighs a disturbance, but there is none; give Bw, or leave gamma out";
        return Err(Invalid::new("cost.gamma", reason).into());
    }
    let mut r = Matrix::from_diag_elem(inputs, -gamma * gamma);
    r.slice_mut(s![..controls, ..controls]).assign(cost.r());
    let cross = with_rows(&cost.s().t(), inputs).reversed_axes();
    Ok(Cow::Owned(Cost::new(cost.q().clone(), r)?.with_cross_weight(cross)?))
}

/// A known plant's map in balanced units, and those units. Without γ the disturbance is zero.
pub fn balanced(plant: &Plant, cost: &Cost) -> Result<(KnownMap, Units)> {
    check_cost_fits(cost, plant.states(), plant.inputs())?;
    let plant = match cost.gamma() {
        Some(_) => with_disturbances_as_inputs(plant),
        None => Cow::Borrowed(plant),
    };
    Ok(KnownMap::balanced(&plant, &*over_all_inputs(cost, plant.states(), plant.inputs())?))
}

/// Refuses a cost that poses no problem on this plant.
///
/// Solving checks this itself. Call it to fail before a long simulation.
pub fn check_cost(plant: &Plant, cost: &Cost) -> Result<()> {
    check_cost_fits(cost, plant.states(), plant.inputs())?;
    if plant.disturbances() > 0 && cost.gamma().is_none() {
        let reason =
            "needs gamma in [cost], which weighs the disturbance; give it, or leave Bw out";
        return Err(Invalid::new("plant.Bw", reason).into());
    }
    over_all_inputs(cost, plant.states(), plant.inputs() + plant.disturbances())?;
    check_hold(cost, plant.time().step())
}

fn check_hold(cost: &Cost, step: f64) -> Result<()> {
    if cost.hold().is_some() && step > 0.0 {
        let reason = "is for a continuous plant, and this one is discrete; leave it out";
        return Err(Invalid::new("cost.hold", reason).into());
    }
    Ok(())
}
