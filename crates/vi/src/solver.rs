//! The `[solver]` table: what the user asks of the iteration.

use std::fmt;

use ndarray::Array2;
use serde::de::{self, Deserializer};
use serde::{Deserialize, Serialize};
use slqmc_model::limits::{check_count, check_positive};
use slqmc_model::matrix::{check_shape, from_rows, symmetrised};
use slqmc_model::{Cost, Invalid};

use crate::registry::with_methods;

macro_rules! declare_methods {
    ($($(#[$attribute:meta])* $variant:ident $name:literal $module:ident,)*) => {
        /// How the Riccati equation is solved.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$attribute])* #[serde(rename = $name)] $variant,)*
        }

        /// The name of each method.
        pub const METHOD_NAMES: &[&str] = &[$($name),*];
    };
}

with_methods!(declare_methods);

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(METHOD_NAMES[*self as usize])
    }
}

/// The value of `P0`.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum InitialValue {
    /// This multiple of the identity.
    Multiple(f64),
    /// A symmetric matrix, as a list of rows.
    Matrix(Vec<Vec<f64>>),
}

impl From<f64> for InitialValue {
    fn from(multiple: f64) -> Self {
        Self::Multiple(multiple)
    }
}

impl From<Vec<Vec<f64>>> for InitialValue {
    fn from(rows: Vec<Vec<f64>>) -> Self {
        Self::Matrix(rows)
    }
}

// By hand, because an untagged enum's error does not say what was expected.
impl<'de> Deserialize<'de> for InitialValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrRows;
        impl<'de> de::Visitor<'de> for NumberOrRows {
            type Value = InitialValue;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("a number, or a matrix as a list of rows")
            }

            fn visit_f64<E: de::Error>(self, value: f64) -> Result<InitialValue, E> {
                Ok(value.into())
            }

            fn visit_i64<E: de::Error>(self, value: i64) -> Result<InitialValue, E> {
                self.visit_f64(value as f64)
            }

            fn visit_u64<E: de::Error>(self, value: u64) -> Result<InitialValue, E> {
                self.visit_f64(value as f64)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, rows: A) -> Result<InitialValue, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(rows))
                    .map(InitialValue::Matrix)
            }
        }
        deserializer.deserialize_any(NumberOrRows)
    }
}

/// Declares each optional key once: as a field, and as a builder method of the same name.
macro_rules! solver_keys {
    ($($(#[$doc:meta])* $name:literal $key:ident: $type:ty as $argument:ty,)*) => {
        /// How to iterate. Whatever is left out is chosen from the scale of the problem.
        ///
        /// Each field is a key of a problem file's `[solver]` table. A method ignores the keys of
        /// the others, so that a study can sweep `method` alone.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct Solver {
            $(
                $(#[$doc])*
                #[serde(rename = $name, skip_serializing_if = "Option::is_none")]
                pub $key: Option<$type>,
            )*
        }

        impl Solver {
            $(
                $(#[$doc])*
                #[must_use]
                pub fn $key(mut self, $key: $argument) -> Self {
                    self.$key = Some($key.into());
                    self
                }
            )*
        }
    };
}

solver_keys! {
    /// The method; `auto` by default.
    "method" method: Method as Method,
    /// The key `P0`: where `vi`, `auto` and the Riccati flow start. A number is that multiple of I.
    "P0" p0: InitialValue as impl Into<InitialValue>,
    /// The key `K0`: the m rows of the stabilising gain, for u = Kx, from which `pi` starts.
    "K0" k0: Vec<Vec<f64>> as Vec<Vec<f64>>,
    /// The a in `vi`'s step sizes ε_k = a/(k + b)^γ, for k from 0.
    "step_scale" step_scale: f64 as f64,
    /// The b in ε_k = a/(k + b)^γ.
    "step_offset" step_offset: f64 as f64,
    /// The γ in ε_k = a/(k + b)^γ, from 0 to 1.
    "step_power" step_power: f64 as f64,
    /// The r in `vi`'s sets D_q = {P ≥ 0: ‖P‖ ≤ r·g^q}, in the Frobenius norm.
    "radius" radius: f64 as f64,
    /// The g in D_q = {P ≥ 0: ‖P‖ ≤ r·g^q}, above 1.
    "radius_growth" radius_growth: f64 as f64,
    /// The stopping ε of `vi` and `pi`, which bounds the Frobenius norm of ℛ₁(P).
    "epsilon" epsilon: f64 as f64,
    /// Whether to give the gain at each time up to a finite horizon.
    "schedule" schedule: bool as bool,
    /// The most iterations allowed.
    "max_iterations" max_iterations: u64 as u64,
}

/// The fast method, with only those settings of `solver` that change the answer to `cost`.
pub fn plain_solver(solver: &Solver, cost: &Cost) -> Solver {
    Solver { p0: solver.p0.clone().filter(|_| cost.horizon().is_some()), ..Solver::default() }
}

/// Refuses settings that are out of range, or written for another number of states or inputs.
///
/// Solving and learning check this themselves. Call it to fail before a long simulation.
pub fn check_solver(solver: &Solver, states: usize, inputs: usize) -> Result<(), Invalid> {
    let positive = [
        ("solver.step_scale", solver.step_scale),
        ("solver.step_offset", solver.step_offset),
        ("solver.radius", solver.radius),
        ("solver.epsilon", solver.epsilon),
    ];
    for (key, value) in positive {
        if let Some(value) = value {
            check_positive(key, value)?;
        }
    }
    if let Some(power) = solver.step_power.filter(|power| !(0.0..=1.0).contains(power)) {
        let reason = format!("is {power}; give from 0 to 1, so that the steps sum to infinity");
        return Err(Invalid::new("solver.step_power", reason));
    }
    if let Some(growth) = solver.radius_growth.filter(|&g| !(g > 1.0 && g.is_finite())) {
        let reason = format!("is {growth}; give a finite number above 1, so that the sets grow");
        return Err(Invalid::new("solver.radius_growth", reason));
    }
    if let Some(most) = solver.max_iterations {
        check_count("solver.max_iterations", "iterations", most, i64::MAX as u64)?;
    }
    initial_gain(solver, states, inputs)?;
    let start = initial_value(solver, states)?;
    if solver.method == Some(Method::Vi)
        && start.is_some_and(|p| !crate::linalg::is_semidefinite(&p))
    {
        let reason = "is not positive semidefinite, so it lies in none of the sets D_q; give a \
                      positive definite matrix or a positive number";
        return Err(Invalid::new("solver.P0", reason));
    }
    Ok(())
}

pub(crate) fn initial_value(solver: &Solver, n: usize) -> Result<Option<Array2<f64>>, Invalid> {
    let key = "solver.P0";
    let matrix = match &solver.p0 {
        None => return Ok(None),
        Some(InitialValue::Multiple(multiple)) => Array2::from_diag_elem(n, *multiple),
        Some(InitialValue::Matrix(rows)) => from_rows(key, rows)?,
    };
    check_shape(key, &matrix, (n, n), "P0 has a row and a column for each state")?;
    symmetrised(key, &matrix).map(Some)
}

pub(crate) fn initial_gain(
    solver: &Solver,
    states: usize,
    inputs: usize,
) -> Result<Option<Array2<f64>>, Invalid> {
    let Some(rows) = &solver.k0 else { return Ok(None) };
    let gain = from_rows("solver.K0", rows)?;
    let why = "K0 has a row for each input, a column for each state";
    check_shape("solver.K0", &gain, (inputs, states), why)?;
    Ok(Some(gain))
}
