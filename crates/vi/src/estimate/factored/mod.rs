//! Learning from common noise. Θ costs O(n²) to keep and O(n³) to apply, for each factor.

mod factors;
mod map;
mod theta;

use ndarray::{Array1, Axis, s};
use ndarray_linalg::{Eigh, UPLO};
use slqmc_features::Fluctuation;
use slqmc_features::transitions::{GroupMoments, Transitions};
use slqmc_model::Cost;

use self::map::{FactoredMap, Rescaling};
use self::theta::FactoredTheta;
use super::fit::{Fit, MapError, MapErrors};
use super::response::Response;
use super::spread::Spread;
use crate::drift::Drift;
use crate::error::Result;
use crate::linalg::{Matrix, mul, parallel};
use crate::posed::Posed;
use crate::riccati::Riccati;
use crate::solution::Solution;
use crate::traits::Map;
use crate::units::Units;

/// Directions in which the groups' variance is below this share of the largest get no solve.
const SLIGHT_VARIANCE: f64 = 1e-10;
/// What the sketches missed is known only roughly, so its effect counts this many times.
const MISSED_WEIGHT: f64 = 2.0;

pub struct FactoredFit {
    transitions: Transitions,
    theta: FactoredTheta,
}

impl FactoredFit {
    pub fn new(mut transitions: Transitions) -> Result<Self> {
        let theta = FactoredTheta::new(&transitions)?;
        // The factors replace the sketches, which are most of the memory.
        for moments in [&mut transitions.end, &mut transitions.average] {
            moments.sketched = Matrix::zeros((0, 0));
        }
        Ok(Self { transitions, theta })
    }

    fn rescaling(&self, units: &Units) -> Rescaling {
        Rescaling::new(&self.transitions.scales, units)
    }

    fn user_rescaling(&self) -> Rescaling {
        self.rescaling(&Units::unchanged(self.transitions.states(), self.transitions.inputs()))
    }

    /// By Itô's formula for the offset, E b'Pb = ∫ E b'Mb dt + T·tr(G'PG). P is at the starts.
    fn average_cost_from(&self, p: &Matrix, z: &Matrix, [end, average]: [&Matrix; 2]) -> f64 {
        let m = z.slice(s![..p.nrows(), ..p.nrows()]);
        (p * end).sum() / self.transitions.window_length - (&m * average).sum()
    }

    fn offsets(&self) -> Option<[&Matrix; 2]> {
        Some([self.transitions.end.offset.as_ref()?, self.transitions.average.offset.as_ref()?])
    }

    /// The change of each output for an error in Z, which is in the units of the starts.
    fn effect(
        &self,
        response: &mut Response,
        units: &Units,
        error: &Matrix,
    ) -> Option<Array1<f64>> {
        let (outputs, mut row) =
            (response.outputs(), response.to(&self.rescaling(units).blocks(error))?);
        if let Some(offsets) = self.offsets() {
            let of_p = self.user_rescaling().at_starts(&outputs.p_of(&row));
            let of_z = self.theta.apply(&of_p) + error;
            row[outputs.average_cost()] = self.average_cost_from(&of_p, &of_z, offsets);
        }
        Some(row)
    }

    /// `scale` times what one group's paths alone would change.
    fn group_error<'a>(
        &'a self,
        group: &'a GroupMoments,
        scale: f64,
        units: &Units,
    ) -> MapError<'a> {
        let (rescaling, mean) = (self.rescaling(units), &self.transitions.end.mean);
        let (a, b) = rescaling.split(&(self.theta.drift_change(&(&group.mean - mean)) * scale));
        let apply = move |p: &Matrix| {
            let deviation = self.theta.deviations(&rescaling.at_starts(p), mean)(group);
            rescaling.blocks(&self.theta.settle(deviation * scale))
        };
        let average_cost = move |p: &Matrix| {
            let (Some(own), Some(all)) = (&group.offsets, self.offsets()) else { return 0.0 };
            let p = self.user_rescaling().at_starts(p);
            let cost = |offsets| self.average_cost_from(&p, &self.theta.apply(&p), offsets);
            scale * (cost(own.each_ref()) - cost(all))
        };
        let drift = Some(Drift { a, b, step: self.theta.step });
        MapError { apply: Box::new(apply), drift, average_cost: Box::new(average_cost) }
    }

    /// The groups differ in few directions, often in one. Only those need a solve.
    fn scatter(
        &self,
        response: &mut Response,
        units: &Units,
        groups: &[GroupMoments],
    ) -> Option<Spread> {
        let (rescaling, outputs) = (self.rescaling(units), response.outputs());
        let p = rescaling.at_starts(&response.p);
        let deviation = self.theta.deviations(&p, &self.transitions.end.mean);
        let deviations = parallel::map(groups, deviation);
        let mut balanced = Matrix::zeros((groups.len(), deviations[0].len()));
        for (mut row, deviation) in balanced.rows_mut().into_iter().zip(&deviations) {
            row.assign(&rescaling.form(deviation).flatten());
        }
        let (variances, axes) = mul(&balanced, &balanced.t()).eigh(UPLO::Lower).ok()?;
        let floor = SLIGHT_VARIANCE * variances[groups.len() - 1];
        let kept: Vec<usize> = (0..groups.len()).filter(|&axis| variances[axis] > floor).collect();
        let axes = axes.select(Axis(1), &kept);

        // A last row carries each group's own error in the additive noise.
        let mut influence = Matrix::zeros((kept.len() + 1, outputs.count()));
        influence[[kept.len(), outputs.average_cost()]] = 1.0;
        for (mut row, axis) in influence.rows_mut().into_iter().zip(axes.columns()) {
            let mut error = Matrix::zeros(deviations[0].dim());
            deviations.iter().zip(axis).for_each(|(deviation, &w)| error.scaled_add(w, deviation));
            row.assign(&self.effect(response, units, &self.theta.settle(error))?);
        }
        let z = self.theta.apply(&p);
        let cost_of = |offsets: Option<[&Matrix; 2]>| {
            offsets.map_or(0.0, |b| self.average_cost_from(&p, &z, b))
        };
        let fluctuation = |(group, shares): (&GroupMoments, ndarray::ArrayView1<f64>)| {
            let scale = share_of(group, groups);
            let of_cost =
                cost_of(group.offsets.as_ref().map(<[_; 2]>::each_ref)) - cost_of(self.offsets());
            let values = shares.iter().chain([&of_cost]).map(|value| scale * value).collect();
            Fluctuation { first_row: 0, values }
        };
        Spread::of(&influence, &groups.iter().zip(axes.rows()).map(fluctuation).collect::<Vec<_>>())
    }
}

/// The factor that takes a group's deviation to its part of the error of all `groups`.
fn share_of(group: &GroupMoments, groups: &[GroupMoments]) -> f64 {
    let total = groups.iter().map(|group| group.paths).sum::<u64>() as f64;
    (group.paths as f64 / (total * (groups.len() - 1) as f64)).sqrt()
}

impl Fit for FactoredFit {
    fn sizes(&self) -> (usize, usize) {
        (self.transitions.states(), self.transitions.inputs())
    }

    /// That of the fixed point. The starts themselves are orthogonal.
    fn condition(&self) -> f64 {
        1.0 + self.theta.contraction
    }

    fn units(&self, cost: &Cost) -> Units {
        let user = self.user_rescaling();
        let (a, b) = user.split(&self.theta.drift);
        let mut noise = Matrix::zeros(a.dim());
        for factor in self.theta.noise.factors.each() {
            noise.zip_mut_with(&user.split(&factor).0, |sum, entry| *sum += entry * entry);
        }
        Units::balanced(&a, &b, &noise, cost, Some(&self.transitions.scales[..a.nrows()]))
    }

    fn map(&self, units: &Units) -> Box<dyn Map + '_> {
        Box::new(FactoredMap::new(&self.theta, self.rescaling(units)))
    }

    fn average_cost(&self, p: &Matrix) -> Option<f64> {
        let (offsets, p) = (self.offsets()?, self.user_rescaling().at_starts(p));
        Some(self.average_cost_from(&p, &self.theta.apply(&p), offsets))
    }

    fn drift(&self, units: &Units) -> Option<Drift> {
        let (a, b) = self.rescaling(units).split(&self.theta.drift);
        Some(Drift { a, b, step: self.theta.step })
    }

    fn errors(&self, units: &Units) -> Result<Option<MapErrors<'_>>> {
        let groups = match &self.transitions.groups {
            Some(groups) if groups.len() < 2 => return Ok(None),
            groups => groups.as_deref().unwrap_or_default(),
        };
        let sampled =
            groups.iter().map(|group| self.group_error(group, share_of(group, groups), units));
        let rescaling = self.rescaling(units);
        let missed = move |p: &Matrix| {
            rescaling.blocks(&(self.theta.missed(&rescaling.at_starts(p)) * MISSED_WEIGHT))
        };
        let missed =
            MapError { apply: Box::new(missed), drift: None, average_cost: Box::new(|_| 0.0) };
        Ok(Some(MapErrors { sampled: sampled.collect(), missed: Some(missed) }))
    }

    fn spread(
        &self,
        posed: &Posed,
        riccati: &Riccati,
        solution: &Solution,
    ) -> Result<Option<Spread>> {
        let spread = || {
            let (units, mut response) = (riccati.units, Response::at(posed, riccati, solution)?);
            let missed = self.theta.missed(&self.rescaling(units).at_starts(&response.p));
            let missed = self.effect(&mut response, units, &(missed * MISSED_WEIGHT))?;
            let spread = match &self.transitions.groups {
                None => Spread::none(response.outputs().count()),
                Some(groups) if groups.len() < 2 => return None,
                Some(groups) => self.scatter(&mut response, units, groups)?,
            };
            Some(spread.with_missed(missed))
        };
        Ok(spread())
    }
}
