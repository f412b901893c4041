//! The commands. Each has a module with its arguments, and what it does with them.

mod completions;
mod evaluate;
mod init;
mod inspect;
mod learn;
mod merge;
mod simulate;
mod solve;
mod study;

use clap::{CommandFactory, Parser};

use crate::console::Outcome;

const CONVENTIONS: &str = "\
The plant is dx = (Ax + Bu) dt + Σ (Cx + Du) dw + G dv: C and D are noise matrices, not outputs.
The cost is E∫ x'Qx + 2x'Su + u'Ru dt. Gains are for u = Kx, not u = -Kx.

Exit codes: 0 an answer, 1 a failure of the machine, 2 bad input, 3 no answer, 75 stopped and saved.";

/// Learn optimal gains for stochastic linear-quadratic control, by parallel Monte Carlo
#[derive(Parser)]
#[command(name = "slqmc", version, after_help = CONVENTIONS)]
pub enum Command {
    /// Learn P and K from simulated paths, saved statistics or recordings
    Learn(Box<learn::Arguments>),
    /// Solve the Riccati equation of a known plant
    Solve(solve::Arguments),
    /// Show what a gain does: its cost, its peaks and its stability
    Evaluate(evaluate::Arguments),
    /// Simulate paths, and save their statistics
    Simulate(simulate::Arguments),
    /// Join the statistics of shards
    Merge(merge::Arguments),
    /// Show a statistics file
    Inspect(inspect::Arguments),
    /// Run a convergence study, and write its tables, plots and report
    Study(study::Arguments),
    /// Write a commented problem or study file to start from
    Init(init::Arguments),
    /// Print a script that completes commands and flags in your shell
    Completions(completions::Arguments),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Learn(arguments) => learn::run(*arguments),
            Self::Solve(arguments) => solve::run(arguments),
            Self::Evaluate(arguments) => evaluate::run(arguments),
            Self::Simulate(arguments) => simulate::run(arguments),
            Self::Merge(arguments) => merge::run(arguments),
            Self::Init(arguments) => init::run(arguments),
            Self::Completions(arguments) => completions::run(arguments, Self::command()),
            Self::Inspect(arguments) => inspect::run(arguments),
            Self::Study(arguments) => study::run(arguments),
        }
    }
}
