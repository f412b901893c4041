//! Which variables of a saved workspace belong to the problem.
//!
//! A workspace holds more than was meant for us. `[K, S, E] = lqr(…)` leaves its results there, `N`
//! is often a count, and `time` a vector. So beyond A, B, C, D, G, Q and R, a name is taken only
//! where its value fits its role, and the user is told.

use ndarray::Array2;
use slqmc_model::matrix::norm;

use super::matrices::{Given, Matrices};
use crate::{Cost, Plant};

/// The names that count only where their values fit.
pub(super) const DOUBTFUL: &[&str] =
    &["N", "E", "Bw", "Dw", "gamma", "discount_rate", "discount_factor", "time"];

/// What the variables of a workspace were taken for.
#[derive(Default)]
pub(super) struct Verdict {
    pub notes: Vec<String>,
    pub left_out: Vec<String>,
}

/// Moves each of the `doubtful` into `matrices` if it fits, and drops an S that is a result.
pub(super) fn sift(matrices: &mut Matrices, mut doubtful: Matrices) -> Verdict {
    let mut verdict = Verdict::default();
    let mut core =
        Matrices(matrices.0.iter().filter(|(key, _)| "ABQR".contains(key)).cloned().collect());
    let (plant, cost) = (core.plant(Default::default()).ok().flatten(), core.cost().ok().flatten());
    let sizes = plant.as_ref().map(|plant| (plant.states(), plant.inputs()));
    let Some((n, m)) = sizes.or(cost.as_ref().map(|cost| cost.s().dim())) else {
        verdict.left_out = doubtful.0.iter().map(|(key, _)| (*key).into()).collect();
        return verdict;
    };
    let shaped = |from: &Matrices, name, shape| from.get(name)?.shaped(shape);
    let cross = shaped(&doubtful, "N", (n, m))
        .filter(|cross| cost.as_ref().is_some_and(|cost| !is_count(cross, cost)));
    let mass = shaped(&doubtful, "E", (n, n))
        .filter(|e| plant.as_ref().is_some_and(|plant| is_mass(e, plant)));

    if let (Some(plant), Some(cost), Some(s)) = (&plant, &cost, shaped(matrices, "S", (n, n)))
        && let Some(command) = solver_of(&s, plant, cost, cross.as_ref(), mass.as_ref())
    {
        matrices.take("S");
        let time = if command == "dlqr" {
            "; for that kind of plant, save time = 'discrete' too"
        } else {
            ""
        };
        verdict.notes.push(format!(
            "S solves the Riccati equation, as the result of {command} does, so it is not taken for \
             the cross weight{time}"
        ));
    }
    let number = |name| shaped(&doubtful, name, (1, 1)).map(|number| number[[0, 0]]);
    let width = doubtful.get("Bw").filter(|_| plant.is_some()).map_or(0, |bw| bw.entries() / n);
    let is_game = width > 0
        && shaped(&doubtful, "Bw", (n, width)).is_some()
        && cost.is_some()
        && number("gamma").is_some_and(|gamma| gamma > 0.0);
    let has_dw = match doubtful.get("Dw") {
        Some(Given::List(_)) => true,
        _ => shaped(&doubtful, "Dw", (n, width)).is_some() && matrices.has_any(&["C", "D"]),
    };
    let is_within =
        |name, most| cost.is_some() && number(name).is_some_and(|x| x > 0.0 && x <= most);
    let roles = [
        ("N", "the cross weight", cross.is_some() && matrices.get("S").is_none()),
        ("E", "the mass matrix", mass.is_some()),
        ("Bw", "a game's disturbance matrix", is_game),
        ("Dw", "the disturbance's noise matrix", is_game && has_dw),
        ("gamma", "the game's γ", is_game),
        ("discount_rate", "the discount", is_within("discount_rate", f64::MAX)),
        ("discount_factor", "the discount", is_within("discount_factor", 1.0)),
    ];
    for (name, role, _) in roles.into_iter().filter(|(_, _, fits)| *fits) {
        matrices.0.extend(doubtful.take(name).map(|given| (name, given)));
        verdict
            .notes
            .push(format!("{name} is taken as {role}; if it is not, leave it out of the file"));
    }
    verdict.left_out = doubtful.0.iter().map(|(key, _)| (*key).into()).collect();
    verdict
}

/// A whole number that no cross weight could be: with it, the cost would have no lower bound.
fn is_count(cross: &Array2<f64>, cost: &Cost) -> bool {
    let number = cross[[0, 0]];
    cross.len() == 1
        && number.fract() == 0.0
        && number * number > cost.q()[[0, 0]] * cost.r()[[0, 0]]
}

/// Whether E can be inverted, and is neither a lone pole nor the eigenvalues of `[V, E] = eig(A)`.
fn is_mass(e: &Array2<f64>, plant: &Plant) -> bool {
    let a = plant.a();
    let is_diagonal = e.indexed_iter().all(|((i, j), &entry)| i == j || entry == 0.0);
    let traces = |m: &Array2<f64>| [m.diag().sum(), (m * &m.t()).sum()];
    let ([trace, square], [trace_a, square_a]) = (traces(e), traces(a));
    let is_spectrum = (trace - trace_a).abs() <= 1e-9 * norm(a)
        && (square - square_a).abs() <= 1e-9 * norm(a).powi(2);
    let is_pole = e.len() == 1 && trace < 0.0;
    !(is_pole || is_diagonal && is_spectrum) && plant.clone().with_mass_matrix(e.clone()).is_ok()
}

/// The command whose Riccati equation S solves, with or without each of N and E.
fn solver_of(
    s: &Array2<f64>,
    plant: &Plant,
    cost: &Cost,
    cross: Option<&Array2<f64>>,
    mass: Option<&Array2<f64>>,
) -> Option<&'static str> {
    // Loose enough for single precision and for an ill-conditioned equation.
    const CLOSE: f64 = 1e-5;
    if norm(s) == 0.0 || norm(&(s - &s.t())) > CLOSE * norm(s) || cost.s().dim() != plant.b().dim()
    {
        return None;
    }
    let (a, b, identity) = (plant.a(), plant.b(), Array2::eye(plant.states()));
    let is_solved = |drift: Array2<f64>, size: f64, coupling: Array2<f64>, weight: Array2<f64>| {
        // As the plant weight·ẋ = coupling'·u, whose B is then weight⁻¹·coupling'.
        let gain = Plant::new(Array2::zeros(weight.dim()), coupling.t().to_owned())
            .and_then(|plant| plant.with_mass_matrix(weight));
        gain.is_ok_and(|gain| {
            let saving = coupling.dot(gain.b());
            norm(&(drift + cost.q() - &saving)) <= CLOSE * (size + norm(cost.q()) + norm(&saving))
        })
    };
    for cross in cross.into_iter().chain([cost.s()]) {
        for e in mass.into_iter().chain([&identity]) {
            let (es, as_, bs) = (e.t().dot(s), a.t().dot(s), b.t().dot(s));
            let flow = es.dot(a);
            if is_solved(&flow + &flow.t(), norm(&flow), es.dot(b) + cross, cost.r().clone()) {
                return Some("lqr");
            }
            let (before, after) = (es.dot(e), as_.dot(a));
            if is_solved(&after - &before, norm(&before), as_.dot(b) + cross, bs.dot(b) + cost.r())
            {
                return Some("dlqr");
            }
        }
    }
    None
}
