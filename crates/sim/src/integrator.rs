//! Takes an ensemble through one episode, and integrates its moments over each window.

use slqmc_model::packing::{packed_index, packed_len};

use crate::design::Design;
use crate::ensemble::{Ensemble, Integrals, Moments, Node};
use crate::episode::Episode;
use crate::feedback::Feedback;
use crate::probe::Probe;
use crate::scheme::Stepper;

/// Work asks whether to stop after this many steps.
const STEPS_BETWEEN_CHECKS: u64 = 256;

/// One worker's integrator. Its buffers serve batch after batch.
pub(crate) struct EpisodeIntegrator<'a> {
    design: &'a Design,
    stepper: &'a Stepper,
    number: Option<usize>,
    episode: Episode,
    probe: Probe<'a>,
    opening: Moments,
    closing: Moments,
    opening_probe: Vec<f64>,
    integrals: Integrals,
    vv: Vec<f64>,
    feedback: Option<Feedback>,
    /// The sums over paths of the last episode run: a row for each window.
    pub rows: Vec<f64>,
}

impl<'a> EpisodeIntegrator<'a> {
    pub(crate) fn new(design: &'a Design, stepper: &'a Stepper) -> Self {
        let (n, m) = (design.plan.states, design.plan.inputs);
        let moments = Moments { x: vec![0.0; n], xx: vec![0.0; packed_len(n)] };
        Self {
            design,
            stepper,
            number: None,
            episode: Episode::default(),
            probe: Probe::new(stepper, m, design.plan.path_steps()),
            opening: moments.clone(),
            closing: moments,
            opening_probe: vec![0.0; m],
            integrals: Integrals { xx: vec![0.0; packed_len(n)], xv: vec![0.0; n * m] },
            vv: vec![0.0; packed_len(m)],
            feedback: design.feedback.as_ref().map(Feedback::new),
            rows: vec![0.0; design.plan.cell_len()],
        }
    }

    /// Selects an episode, and returns its start.
    pub(crate) fn select(&mut self, number: usize) -> &[f64] {
        if self.number.replace(number) != Some(number) {
            self.episode.draw(
                &self.design.starts,
                &self.design.probes,
                self.design.randomness.seed,
                number,
            );
            self.probe.tune(&self.episode);
        }
        &self.episode.start
    }

    /// Takes `paths` paths from the episode's start to its end, and fills [`Self::rows`].
    /// Returns false if `stop` asked it to give up.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        ensemble: &mut impl Ensemble,
        paths: f64,
        stop: &dyn Fn() -> bool,
    ) -> bool {
        let stepper = self.stepper;
        self.closing.x.iter_mut().zip(&self.episode.start).for_each(|(sum, x)| *sum = paths * x);
        self.closing.xx.fill(0.0);
        add_products(&mut self.closing.xx, paths, &self.episode.start);
        let varies = self.probe.varies();
        if varies {
            self.probe.go_to(0);
        } else {
            for sweep in 0..stepper.sweeps.len() {
                ensemble.force(sweep, self.probe.samples());
            }
        }
        for window in 0..self.design.plan.windows {
            std::mem::swap(&mut self.opening, &mut self.closing);
            self.opening_probe.copy_from_slice(self.probe.value());
            self.vv.fill(0.0);
            add_products(&mut self.vv, paths * stepper.weight(0), self.probe.value());
            for step in 0..stepper.steps {
                let reached = window as u64 * stepper.steps + step + 1;
                if reached.is_multiple_of(STEPS_BETWEEN_CHECKS) && stop() {
                    return false;
                }
                let weight = stepper.weight(step + 1);
                let node = Node { weight, first: step == 0, last: step + 1 == stepper.steps };
                if varies {
                    for sweep in stepper.sweeps_of(step) {
                        ensemble.force(sweep, self.probe.samples());
                    }
                    self.probe.go_to(reached);
                }
                ensemble.step(stepper.sweeps_of(step), node, self.probe.value());
                add_products(&mut self.vv, paths * weight, self.probe.value());
            }
            ensemble.close_window(&mut self.integrals, &mut self.closing);
            self.write_row(window);
        }
        true
    }

    /// Adds the opening node to the integrals, and turns them into the paper's row.
    #[inline(always)]
    fn write_row(&mut self, window: usize) {
        let layout = self.design.plan.layout();
        let (n, m) = (layout.states, layout.inputs);
        let row = &mut self.rows[window * layout.width()..][..layout.width()];
        let (i_xx, rest) = row.split_at_mut(packed_len(n));
        let (xx, rest) = rest.split_at_mut(packed_len(n));
        let (xu, uu) = rest.split_at_mut(n * m);
        let weight = self.stepper.weight(0);
        for ((change, closing), opening) in
            i_xx.iter_mut().zip(&self.closing.xx).zip(&self.opening.xx)
        {
            *change = closing - opening;
        }
        for ((total, later), opening) in xx.iter_mut().zip(&self.integrals.xx).zip(&self.opening.xx)
        {
            *total = later + weight * opening;
        }
        for (totals, x) in self.integrals.xv.chunks_exact_mut(m).zip(&self.opening.x) {
            totals
                .iter_mut()
                .zip(&self.opening_probe)
                .for_each(|(total, v)| *total += weight * x * v);
        }
        xu.copy_from_slice(&self.integrals.xv);
        uu.copy_from_slice(&self.vv);
        if let Some(feedback) = &mut self.feedback {
            feedback.include(xx, xu, uu);
        }
        double_off_diagonal(i_xx, n);
        double_off_diagonal(xx, n);
        double_off_diagonal(uu, m);
    }
}

/// Adds weight · vv' to a packed matrix.
#[inline(always)]
fn add_products(mut packed: &mut [f64], weight: f64, v: &[f64]) {
    for (i, first) in v.iter().enumerate() {
        let (row, rest) = packed.split_at_mut(v.len() - i);
        row.iter_mut().zip(&v[i..]).for_each(|(sum, second)| *sum += weight * first * second);
        packed = rest;
    }
}

/// Turns packed products into the paper's ξ̄.
#[inline(always)]
fn double_off_diagonal(packed: &mut [f64], n: usize) {
    packed.iter_mut().for_each(|product| *product *= 2.0);
    (0..n).for_each(|i| packed[packed_index(n, i, i)] /= 2.0);
}
