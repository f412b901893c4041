//! Whether a gain would still stabilise the fitted plant on the rig that made the log.

use ndarray::s;
use ndarray_linalg::EigVals;
use slqmc_model::Cost;

use super::identified::IdentifiedPlant;
use crate::linalg::{Matrix, is_finite};
use crate::posed::{Posed, over_all_inputs};
use crate::quadratic::with_rows;
use crate::traits::Map;
use crate::units::Units;

/// A loop with more states and waiting inputs than this is not examined.
const MOST_DELAYED_STATES: usize = 600;

impl IdentifiedPlant {
    /// Whether u = Kx is stable in mean square when it is applied at the log's rate, and held
    /// between. `None` if that cannot be told.
    pub fn survives_hold(&self, cost: &Cost, k: &Matrix) -> Option<bool> {
        let (states, inputs) = self.model.rates()[1].dim();
        let cost = cost.clone().with_hold(self.findings.sample_time).ok()?;
        let units = self.model.units(&*over_all_inputs(&cost, states, inputs).ok()?);
        let map = self.model.map(&units);
        let posed = Posed::new(&map, map.drift(), &units, &cost).ok()?;
        Some(posed.map().closed_loop(&units.gain(&with_rows(k, inputs))).is_stable(0.0))
    }

    /// The same for the mean, when each input also comes as late as it did in the log.
    pub fn survives_delay(&self, k: &Matrix) -> Option<bool> {
        let ((n, m), delay) = (self.model.rates()[1].dim(), self.findings.input_delay);
        let size = Some(n + m * delay).filter(|&size| delay > 0 && size <= MOST_DELAYED_STATES)?;
        let drift = self.model.map(&Units::unchanged(n, m)).drift()?;
        let hold = (drift.step == 0.0).then_some(self.findings.sample_time);
        let drift = drift.under(hold)?;
        // The state, and then the inputs that wait, the oldest first.
        let mut step = Matrix::zeros((size, size));
        step.slice_mut(s![..n, ..n]).assign(&(Matrix::eye(n) + &drift.a * drift.step));
        step.slice_mut(s![..n, n..n + m]).assign(&(&drift.b * drift.step));
        step.slice_mut(s![n..size - m, n + m..]).diag_mut().fill(1.0);
        step.slice_mut(s![size - m.., ..n]).assign(&with_rows(k, m));
        let poles = is_finite(&step).then(|| step.eigvals().ok())??;
        Some(poles.iter().all(|pole| pole.norm() < 1.0))
    }
}
