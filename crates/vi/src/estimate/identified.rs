//! Learning from a plant that was fitted to a recording.

use slqmc_model::Cost;

use super::fit::{Fit, MapError, MapErrors};
use super::spread::Spread;
use super::{Estimate, perturbed};
use crate::drift::Drift;
use crate::error::Result;
use crate::identification::{Deviation, IdentifiedPlant};
use crate::linalg::Matrix;
use crate::observer::unobserved;
use crate::posed::Posed;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::Map;
use crate::units::Units;

/// The share of a deviation that is applied, so that it acts linearly.
const SHARE: f64 = 1.0 / 64.0;

impl<'a> Estimate<'a> {
    /// Θ of a plant that a recording showed.
    pub fn of_identified(plant: &'a IdentifiedPlant) -> Self {
        Self { fit: Box::new(IdentifiedFit(plant)) }
    }
}

struct IdentifiedFit<'a>(&'a IdentifiedPlant);

impl IdentifiedFit<'_> {
    fn error(&self, deviation: &Deviation, units: &Units) -> MapError<'_> {
        let model = &self.0.model;
        let moved = std::sync::Arc::new(model.moved(deviation, SHARE).into_map(units));
        let (base, again) = (model.map(units), moved.clone());
        let drift = moved.drift().zip(base.drift()).map(|(moved, base)| Drift {
            a: (moved.a - base.a) / SHARE,
            b: (moved.b - base.b) / SHARE,
            step: base.step,
        });
        let average_cost = move |p: &Matrix| {
            let costs = again.model.average_cost(p).zip(model.average_cost(p));
            costs.map_or(0.0, |(moved, base)| (moved - base) / SHARE)
        };
        MapError {
            apply: Box::new(move |p| moved.apply(p).minus(&base.apply(p)).times(SHARE.recip())),
            drift,
            average_cost: Box::new(average_cost),
        }
    }
}

impl Fit for IdentifiedFit<'_> {
    fn sizes(&self) -> (usize, usize) {
        self.0.model.rates()[1].dim()
    }

    fn condition(&self) -> f64 {
        self.0.condition
    }

    fn units(&self, cost: &Cost) -> Units {
        self.0.model.units(cost)
    }

    fn map(&self, units: &Units) -> Box<dyn Map + '_> {
        Box::new(self.0.model.map(units))
    }

    fn average_cost(&self, p: &Matrix) -> Option<f64> {
        self.0.model.average_cost(p)
    }

    fn drift(&self, units: &Units) -> Option<Drift> {
        self.0.model.map(units).drift()
    }

    fn spread(
        &self,
        posed: &Posed,
        riccati: &Riccati,
        solution: &Solution,
    ) -> Result<Option<Spread>> {
        perturbed::spread(self, posed, riccati, solution, &mut unobserved)
    }

    fn errors(&self, units: &Units) -> Result<Option<MapErrors<'_>>> {
        let sampled =
            self.0.deviations.iter().map(|deviation| self.error(deviation, units)).collect();
        Ok(Some(MapErrors { sampled, missed: None }))
    }
}
