//! The tables of a problem file, and what to say of a key that is not in its table.

use super::keys::{self, keys_of, unknown_key};
use super::matrices::{COST_KEYS, PLANT_KEYS};
use crate::{Experiment, Solver};

/// Each table of a problem file, with its keys.
pub(crate) fn tables() -> [(&'static str, &'static [&'static str]); 4] {
    [
        ("plant", PLANT_KEYS),
        ("cost", COST_KEYS),
        ("experiment", keys_of::<Experiment>()),
        ("solver", keys_of::<Solver>()),
    ]
}

/// Names that other tools have for what goes by another name here.
const HABITS: [(&[&str], &str); 2] = [
    (
        &[
            "Qf",
            "QT",
            "QN",
            "Pf",
            "PT",
            "Sf",
            "Q_final",
            "Q_terminal",
            "terminal",
            "terminal_weight",
            "terminal_cost",
        ],
        "a terminal weight is the solver's `P0`, and needs a `horizon` (--horizon)",
    ),
    (
        &[
            "dt",
            "Ts",
            "sample_time",
            "sampling_time",
            "sample_period",
            "sampling_period",
            "discrete",
        ],
        "a plant has no time step. If A and B are those of x⁺ = Ax + Bu, write time = \"discrete\" \
         in [plant]. For a continuous plant whose input is held, give `hold` in [cost]",
    ),
];

/// The reason to refuse `written` in a table whose keys are `known`.
pub(crate) fn explain(written: &str, known: &[&str]) -> String {
    // Beside the solver's keys, `dt` is the experiment's in the wrong table.
    let is_habit = |(names, _): &&(&[&str], _)| {
        keys::find(written, names).is_some_and(|name| name != "dt" || !known.contains(&"method"))
    };
    if let Some((_, advice)) = HABITS.iter().find(is_habit) {
        return (*advice).to_owned();
    }
    match tables().into_iter().find(|(_, keys)| keys::find(written, keys).is_some()) {
        Some((table, _)) => format!("belongs in the [{table}] table; move it there"),
        None => unknown_key(written, known),
    }
}
