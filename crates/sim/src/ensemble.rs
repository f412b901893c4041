//! What sampled paths and exact moments have in common: they step, and give their moments.

use std::ops::Range;

/// Sums over paths, of x and of xx' in packed order.
#[derive(Clone)]
pub(crate) struct Moments {
    pub x: Vec<f64>,
    pub xx: Vec<f64>,
}

/// Sums over paths of one window's integrals, for the probe v.
pub(crate) struct Integrals {
    pub xx: Vec<f64>,
    /// xᵢvₐ at i·m + a.
    pub xv: Vec<f64>,
}

/// A set of paths, or their distribution.
pub(crate) trait Ensemble {
    /// Sets the probe's samples for the sweeps that follow.
    fn force(&mut self, sweep: usize, samples: &[f64]);

    /// Applies these of the stepper's sweeps, and adds the moments at `node` to the integrals.
    fn step(&mut self, sweeps: Range<usize>, node: Node, probe: &[f64]);

    /// Hands over the integrals of all that was observed, and the moments at the last node.
    fn close_window(&mut self, integrals: &mut Integrals, end: &mut Moments);
}

/// A point of the time grid at which the moments are observed.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub weight: f64,
    /// The window's first observation, which replaces the last window's integrals.
    pub first: bool,
    pub last: bool,
}
