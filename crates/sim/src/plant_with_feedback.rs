//! The plant as the probe drives it, with the feedback folded in.

use ndarray::{Array2, Axis};
use slqmc_model::matrix::is_zero;
use slqmc_model::{Plant, Time};

use crate::dense::product;

/// dx = (Ax + Bv) dt + Σⱼ (Cⱼx + Dⱼv) dwⱼ + G dv for the probe v. Noises that are zero are gone.
pub(crate) struct PlantWithFeedback {
    pub a: Array2<f64>,
    pub b: Array2<f64>,
    pub noises: Vec<(Array2<f64>, Array2<f64>)>,
    pub g: Array2<f64>,
    pub time: Time,
}

impl PlantWithFeedback {
    /// Substitutes u = feedback · x + v.
    pub(crate) fn new(plant: &Plant, feedback: &Array2<f64>) -> Self {
        let noises =
            plant.noises().iter().filter(|noise| !(is_zero(noise.c()) && is_zero(noise.d())));
        let g = plant.g();
        let columns: Vec<usize> =
            (0..g.ncols()).filter(|&k| g.column(k).iter().any(|&entry| entry != 0.0)).collect();
        // Euler's scheme with a step of 1 adds I back to a discrete plant's A.
        let mut a = product(plant.b(), feedback) + plant.a();
        a.diag_mut().mapv_inplace(|entry| entry - plant.time().step());
        Self {
            a,
            b: plant.b().clone(),
            noises: noises.map(|n| (product(n.d(), feedback) + n.c(), n.d().clone())).collect(),
            time: plant.time(),
            g: g.select(Axis(1), &columns),
        }
    }

    /// The rows that the multiplicative noises touch, counted once for each noise.
    pub(crate) fn noisy_rows(&self) -> usize {
        let rows = self.noises.iter().flat_map(|(c, d)| c.rows().into_iter().zip(d.rows()));
        rows.filter(|(c, d)| c.iter().chain(d).any(|&entry| entry != 0.0)).count()
    }

    /// The noise channels, each a Brownian motion: the multiplicative ones, then the additive ones.
    pub(crate) fn channels(&self) -> usize {
        self.noises.len() + self.g.ncols()
    }
}
