//! A loop whose states form stages, each driven only by itself and by earlier ones.
//!
//! Its abscissa is the largest of its stages'. A Krylov method would miss that by far, since a long
//! cascade is far from normal.

use super::operator::Operator;
use crate::linalg::Matrix;
use crate::traits::{Accuracy, ClosedLoop};

pub struct Cascade {
    whole: Box<dyn Operator>,
    stages: Vec<Box<dyn ClosedLoop>>,
}

/// `whole`, or else a cascade around it if the loop has several stages.
///
/// `drives(i, j)` tells whether state j acts on state i, and `of_stage` gives the loop among some.
pub fn in_stages(
    whole: Box<dyn Operator>,
    states: usize,
    drives: impl Fn(usize, usize) -> bool,
    of_stage: impl Fn(&[usize]) -> Box<dyn ClosedLoop>,
) -> Box<dyn Operator> {
    let components = strong_components(states, drives);
    if components.len() == 1 {
        return whole;
    }
    Box::new(Cascade { whole, stages: components.iter().map(|states| of_stage(states)).collect() })
}

impl Operator for Cascade {
    fn resolve(&mut self, shift: f64, rhs: &Matrix) -> Option<Matrix> {
        self.whole.resolve(shift, rhs)
    }

    fn abscissa(&mut self, accuracy: Accuracy) -> f64 {
        let each = self.stages.iter_mut().map(|stage| stage.abscissa(accuracy));
        each.fold(f64::MIN, |most, rate| if rate > most || rate.is_nan() { rate } else { most })
    }

    fn quick_verdict(&mut self, floor: f64) -> Option<bool> {
        Some(self.stages.iter_mut().all(|stage| stage.is_stable(floor)))
    }
}

/// The strongly connected components of a graph, by Kosaraju's two searches.
fn strong_components(nodes: usize, edge: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut seen = vec![false; nodes];
    let finished: Vec<_> = (0..nodes).flat_map(|root| search(root, &edge, &mut seen)).collect();
    seen.fill(false);
    let backwards = finished.iter().rev().map(|&root| search(root, |i, j| edge(j, i), &mut seen));
    backwards.filter(|component| !component.is_empty()).collect()
}

/// The nodes newly reached from `root`, in the order in which a depth-first search leaves them.
fn search(root: usize, edge: impl Fn(usize, usize) -> bool, seen: &mut [bool]) -> Vec<usize> {
    let mut left = Vec::new();
    let mut trail = if seen[root] { Vec::new() } else { vec![(root, 0..seen.len())] };
    seen[root] = true;
    while let Some((node, others)) = trail.last_mut() {
        match others.find(|&other| !seen[other] && edge(*node, other)) {
            Some(next) => {
                seen[next] = true;
                trail.push((next, 0..seen.len()));
            }
            None => left.extend(trail.pop().map(|(node, _)| node)),
        }
    }
    left
}
