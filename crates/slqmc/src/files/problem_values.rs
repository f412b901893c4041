//! Problems from arrays in memory, and back.

use ndarray::{Array2, ArrayD, Axis, Ix2, arr0};
use slqmc_model::matrix::is_zero;

use super::cost_terms::terms_of;
use super::keys::unknown_key;
use super::matrices::{COST_KEYS, Given, Matrices, PLANT_KEYS};
use crate::{Invalid, Noise, Problem, Result};

impl Problem {
    /// A problem from arrays named A, B, C, D, G, E, Bw, Dw, Q, R and S or N, in any form that a problem file
    /// allows. C and D may have a third axis, their first, which counts Brownian motions. The
    /// numbers of `[cost]` have no axis, and [`set`](Self::set) gives the kind of time.
    pub fn from_arrays<'a>(
        arrays: impl IntoIterator<Item = (&'a str, ArrayD<f64>)>,
    ) -> Result<Self> {
        let mut known = [PLANT_KEYS, COST_KEYS].concat();
        known.retain(|key| *key != "time");
        let mut matrices = Matrices::default();
        for (name, array) in arrays {
            let key = known.iter().find(|key| **key == name);
            let key = key.ok_or_else(|| Invalid::new(name, unknown_key(name, &known)))?;
            if matrices.0.iter().any(|(earlier, _)| earlier == key) {
                return Err(Invalid::new(name, "is given twice; give it once").into());
            }
            matrices.0.push((key, given(name, array)?));
        }
        Self::default().with_matrices(matrices)
    }

    /// The arrays that [`from_arrays`](Self::from_arrays) takes to give this plant and cost.
    pub fn to_arrays(&self) -> Vec<(&'static str, ArrayD<f64>)> {
        let named = |name, matrix: &Array2<f64>| (name, matrix.clone().into_dyn());
        let mut arrays = Vec::new();
        if let Some(plant) = &self.plant {
            let stack = |name, of: fn(&Noise) -> &Array2<f64>| {
                let terms: Vec<_> = plant.noises().iter().map(|noise| of(noise).view()).collect();
                Some((name, ndarray::stack(Axis(0), &terms).ok()?.into_dyn()))
            };
            arrays.extend([named("A", plant.a()), named("B", plant.b())]);
            arrays.extend(stack("C", Noise::c).into_iter().chain(stack("D", Noise::d)));
            arrays.extend((!plant.g().is_empty()).then(|| named("G", plant.g())));
            if plant.disturbances() > 0 {
                arrays.push(named("Bw", plant.bw()));
                arrays.extend(stack("Dw", Noise::dw));
            }
        }
        if let Some(cost) = &self.cost {
            arrays.extend([named("Q", cost.q()), named("R", cost.r())]);
            arrays.extend((!is_zero(cost.s())).then(|| named("S", cost.s())));
            arrays.extend(terms_of(cost).map(|(name, value)| (name, arr0(value).into_dyn())));
        }
        arrays
    }
}

fn given(name: &str, array: ArrayD<f64>) -> Result<Given> {
    Ok(match array.ndim() {
        0 | 1 => Given::Flat(array.into_iter().collect()),
        2 => Given::Matrix(array.into_dimensionality::<Ix2>().expect("two axes")),
        3 => {
            let terms = array.outer_iter().map(|term| given(name, term.to_owned()));
            Given::List(terms.collect::<Result<_>>()?)
        }
        axes => return Err(Invalid::new(name, format!("has {axes} axes; give a matrix")).into()),
    })
}
