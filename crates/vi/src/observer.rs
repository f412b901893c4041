//! Showing iterates to the caller, and counting them.

use std::ops::ControlFlow;

use ndarray::Array2;

use crate::error::{Error, Result};
use crate::linalg::{Matrix, congruence};
use crate::units::Units;

/// One iterate, in the user's units.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Iterate<'a> {
    /// The iterations done so far; 0 for the start.
    pub k: u64,
    /// P_k.
    pub p: &'a Array2<f64>,
    /// The step that led here, as a time: ε_{k−1}. It is 0 at a start, and infinite for Newton's.
    pub step_size: f64,
    /// The Frobenius norm of ℛ₁(P_k).
    pub residual: f64,
    /// Whether the iteration has just been reset.
    pub reset: bool,
    /// Whether this belongs to a side calculation, such as the search for a stabilising gain. It
    /// is shown only so that the observer can cancel: leave it out of plots and files.
    pub auxiliary: bool,
}

/// Sees every iterate, and cancels by returning `ControlFlow::Break`.
pub type Observer<'a> = &'a mut dyn FnMut(&Iterate<'_>) -> ControlFlow<()>;

/// The observer that does nothing: pass `&mut unobserved`.
pub fn unobserved(_: &Iterate<'_>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// The counts of one run, which passes its iterates on to the observer.
pub(crate) struct Progress<'a> {
    observer: Observer<'a>,
    units: &'a Units,
    /// What takes the state to the axes of the iterates, if they have axes of their own.
    axes: Option<Matrix>,
    shown: Matrix,
    started: bool,
    auxiliary: bool,
    residual: f64,
    pub iterations: u64,
    pub resets: u64,
    pub max_iterations: u64,
}

impl<'a> Progress<'a> {
    pub fn new(observer: Observer<'a>, units: &'a Units) -> Self {
        let n = units.states.len();
        Self {
            observer,
            units,
            axes: None,
            shown: Matrix::zeros((n, n)),
            started: false,
            auxiliary: false,
            residual: f64::NAN,
            iterations: 0,
            resets: 0,
            max_iterations: u64::MAX,
        }
    }

    /// Shows a starting point. Any but the first counts as an iteration and a reset.
    pub fn start(&mut self, p: &Matrix, residual: &Matrix) -> Result<()> {
        if self.started {
            return self.step(p, residual, 0.0, true);
        }
        self.started = !self.auxiliary;
        self.show(p, residual, 0.0, false)
    }

    /// Counts and shows an iteration, unless it is one too many.
    pub fn step(&mut self, p: &Matrix, residual: &Matrix, size: f64, reset: bool) -> Result<()> {
        if !self.auxiliary {
            if self.is_exhausted() {
                let remedy = format!(
                    "the residual is still {:.2e}. Raise solver.max_iterations",
                    self.residual
                );
                return Err(Error::NotConverged { iterations: self.iterations, remedy });
            }
            self.iterations += 1;
            self.resets += u64::from(reset);
        }
        self.show(p, residual, size, reset)
    }

    /// Whether no iteration is left.
    pub fn is_exhausted(&self) -> bool {
        self.iterations == self.max_iterations
    }

    /// Runs `work` without counting its iterates.
    pub fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = (std::mem::replace(&mut self.auxiliary, true), self.residual);
        let outcome = work(self);
        (self.auxiliary, self.residual) = before;
        outcome
    }

    /// Runs `work`, whose iterates are forms in `axes`·x.
    pub fn in_axes<T>(&mut self, axes: Matrix, work: impl FnOnce(&mut Self) -> T) -> T {
        self.axes = Some(axes);
        let outcome = work(self);
        self.axes = None;
        outcome
    }

    /// The residual's norm at the last iterate, in the user's units.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    fn show(&mut self, p: &Matrix, residual: &Matrix, step_size: f64, reset: bool) -> Result<()> {
        let moved = self.axes.as_ref().map(|axes| [p, residual].map(|x| congruence(x, axes)));
        let [p, residual] = moved.as_ref().map_or([p, residual], <[_; 2]>::each_ref);
        self.residual = self.units.user_norm(residual);
        self.shown.assign(p);
        self.units.restore_form(&mut self.shown);
        let iterate = Iterate {
            k: self.iterations,
            p: &self.shown,
            step_size,
            residual: self.residual,
            reset,
            auxiliary: self.auxiliary,
        };
        match (self.observer)(&iterate) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
