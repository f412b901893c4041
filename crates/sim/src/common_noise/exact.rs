//! Common noise at infinitely many paths, from the recursion of the transition's mean and covariance.

use ndarray::{Array2, ArrayRef2, s};
use slqmc_features::BatchPlan;
use slqmc_features::transitions::{Accumulator, BLOCK_PATHS, Block, Observation, Transitions};
use slqmc_model::packing::from_vecs;

use super::covariance::Covariance;
use crate::dense::product;
use crate::ensemble::{Ensemble, Integrals, Moments, Node};
use crate::exact::ExactMoments;
use crate::scheme::{Patch, Stage, Stepper};

/// The factors kept for each sketch. What more would add is counted as missed.
const FACTORS_PER_SKETCH: usize = 2;

/// `None` if `stop` asked it to give up, or the plan is not one of common noise.
pub(crate) fn exact_transitions(
    plan: &BatchPlan,
    stepper: &Stepper,
    stop: &dyn Fn() -> bool,
) -> Option<Transitions> {
    let (common, mut accumulator) = (plan.common.as_ref()?, Accumulator::new(plan)?);
    let (n, scales) = (plan.states, &common.scales);
    let units = Array2::from_shape_fn((n, scales.len()), |(i, j)| scales[j] / scales[i]);
    let identity = Array2::from_shape_fn(units.dim(), |(i, j)| f64::from(i == j));
    let covariance = Covariance::none(units.clone(), FACTORS_PER_SKETCH * common.sketches);
    let mut transition = Transition { mean: identity.clone(), covariance };
    for step in 0..stepper.steps {
        for stage in stepper.sweeps[stepper.sweeps_of(step)].iter().flatten() {
            if stop() {
                return None;
            }
            if let Stage::Update { powers, others, .. } = stage {
                transition.update(powers, others);
            }
        }
        // The mean and the factors are summed as paths are, but only the mean has the constant.
        let at =
            Observation { weight: stepper.weight(step + 1), is_end: step + 1 == stepper.steps };
        let change = &transition.mean - &identity;
        let terms: Vec<_> =
            std::iter::once(&change).chain(&transition.covariance.factors).collect();
        for (block, terms) in terms.chunks(BLOCK_PATHS).enumerate() {
            let constant: Block = std::array::from_fn(|term| f64::from(block + term == 0));
            accumulator.add_changes(at, &constant, |j, column| {
                for (i, entries) in column.iter_mut().enumerate() {
                    let entry = |term: &&Array2<f64>| term[[i, j]] * units[[i, j]];
                    *entries = std::array::from_fn(|term| terms.get(term).map_or(0.0, entry));
                }
            });
        }
    }
    let (group, pooled) = accumulator.sums();
    let mut transitions = Transitions::from_sums(plan, pooled, [(1, group)])?;
    transitions.groups = None;
    transitions.end.squares += &(transition.covariance.lost * &units * &units);
    if plan.additive {
        let sizes = Array2::from_shape_fn((n, n), |(i, j)| scales[i] * scales[j]);
        let [end, integral] = offset_moments(plan, stepper, stop)?;
        transitions.end.offset = Some(end / &sizes);
        transitions.average.offset = Some(integral / &sizes / plan.window_length);
    }
    Some(transitions)
}

/// E bb' at the window's end and integrated over it, for the episode that starts at rest.
fn offset_moments(
    plan: &BatchPlan,
    stepper: &Stepper,
    stop: &dyn Fn() -> bool,
) -> Option<[Array2<f64>; 2]> {
    let (n, m) = (plan.states, plan.inputs);
    let mut moments = ExactMoments::new(stepper, &vec![0.0; n], m);
    moments.force(0, &vec![0.0; stepper.sample_times.len() * m]);
    for step in 0..stepper.steps {
        if stop() {
            return None;
        }
        let node = Node {
            weight: stepper.weight(step + 1),
            first: step == 0,
            last: step + 1 == stepper.steps,
        };
        moments.step(stepper.sweeps_of(step), node, &vec![0.0; m]);
    }
    let mut integrals = Integrals { xx: Vec::new(), xv: Vec::new() };
    let mut end = Moments { x: Vec::new(), xx: Vec::new() };
    moments.close_window(&mut integrals, &mut end);
    Some([end.xx, integrals.xx].map(|packed| from_vecs(n, &ndarray::aview1(&packed))))
}

/// The law of the n×(n + m) matrix that takes a start (x, u) to the present state.
struct Transition {
    mean: Array2<f64>,
    covariance: Covariance,
}

impl Transition {
    /// In Hermite terms an update is (T₂ + T₀)z + ξT₁z + (ξ² − 1)T₀z + …, whose parts are
    /// uncorrelated; ξ² − 1 has variance 2.
    fn update(&mut self, powers: &Patch, others: &[Patch]) {
        let (constant, varying) = powers.terms.split_last().expect("a constant term");
        let of_powers =
            varying.iter().rev().zip([1.0, 2.0_f64.sqrt()]).map(|(t, size)| (powers, t * size));
        let random = of_powers.chain(others.iter().map(|other| (other, other.terms[0].clone())));
        let mut new = Vec::new();
        for (patch, term) in random {
            let sources = self.covariance.factors.iter().map(|factor| (factor, 0.0));
            for (source, held) in sources.chain([(&self.mean, 1.0)]) {
                let mut factor = Array2::zeros(self.mean.dim());
                set_rows(&mut factor, patch, &image(patch, &term, source, held));
                new.push(factor);
            }
        }
        let steady = match varying {
            [quadratic, _] => constant + quadratic,
            _ => constant.clone(),
        };
        let targets = self.covariance.factors.iter_mut().map(|factor| (factor, 0.0));
        for (target, held) in targets.chain([(&mut self.mean, 1.0)]) {
            let rows = image(powers, &steady, target, held);
            set_rows(target, powers, &rows);
        }
        self.covariance.extend(new);
    }
}

/// `term` times the rows of z that `patch` reads. Those of x are `source`'s, and every sample of an
/// input is `held` times that input's start.
fn image(patch: &Patch, term: &Array2<f64>, source: &Array2<f64>, held: f64) -> Array2<f64> {
    let (n, k) = source.dim();
    let mut rows = Array2::zeros((patch.columns.len(), k));
    for (mut row, &entry) in rows.rows_mut().into_iter().zip(&patch.columns) {
        match entry.checked_sub(n) {
            None => row.assign(&source.row(entry)),
            Some(sample) => row[n + sample % (k - n)] = held,
        }
    }
    product(term, &rows)
}

fn set_rows(target: &mut Array2<f64>, patch: &Patch, rows: &ArrayRef2<f64>) {
    for (&row, entries) in patch.rows.iter().zip(rows.rows()) {
        target.slice_mut(s![row, ..]).assign(&entries);
    }
}
