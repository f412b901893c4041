//! The kind of problem that a solution answers, and its closed loop.

use super::numbers::rough;
use crate::Solution;

const MOST_POLES: usize = 6;

pub(super) fn facts(solution: &Solution) -> Vec<(&'static str, String)> {
    let provenance = &solution.provenance;
    let kinds = [
        provenance.time.map(|time| format!("{time} time")),
        provenance.hold.map(|hold| format!("input held for {hold}")),
        provenance.discount_rate.map(|rate| format!("discounted at rate {}", rough(rate))),
        provenance.gamma.map(|gamma| format!("a game with γ = {gamma}")),
    ];
    let kinds: Vec<String> = kinds.into_iter().flatten().collect();
    let mut facts = Vec::new();
    facts.extend((!kinds.is_empty()).then(|| ("problem", kinds.join(", "))));
    facts.push(("closed loop", stability(solution)));
    facts.extend(solution.poles.as_deref().map(|all| ("poles", poles(all))));
    facts.extend(solution.least_gamma.map(|least| ("least γ", format!("{least:.5e}"))));
    facts
}

fn stability(solution: &Solution) -> String {
    let (provenance, margin) = (&solution.provenance, solution.margin);
    let not = if solution.stabilising { "" } else { "not " };
    let discounted = if provenance.discount_rate.is_some() { "discounted " } else { "" };
    let change = match (provenance.hold.or(provenance.time.map(|_| 1.0)), solution.stabilising) {
        (Some(step), true) => format!("loses {}% a step", rough(100.0 * step * margin)),
        (Some(step), false) => format!("gains {}% a step", rough(-100.0 * step * margin)),
        (None, true) => format!("decays at rate {}", rough(margin)),
        (None, false) => format!("grows at rate {}", rough(-margin)),
    };
    let against = if solution.kw.is_some() { ", against the worst disturbance" } else { "" };
    format!("{not}mean-square stable: {discounted}E|x|² {change}{against}")
}

/// The slowest, with each complex pair once.
pub(super) fn poles(all: &[[f64; 2]]) -> String {
    let pole = |&[real, imaginary]: &[f64; 2]| match imaginary > 0.0 {
        true => format!("{} ± {}i", rough(real), rough(imaginary)),
        false => rough(real),
    };
    let mut upper = all.iter().filter(|[_, imaginary]| *imaginary >= 0.0);
    let shown: Vec<String> = upper.by_ref().take(MOST_POLES).map(pole).collect();
    shown.join(", ") + if upper.next().is_some() { ", and faster ones" } else { "" }
}
