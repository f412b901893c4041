//! The command line: a thin front on the library.

mod arguments;
mod commands;
mod console;
mod output;
mod progress;
mod ranks;
mod recordings;
mod signals;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Command;

fn main() -> ExitCode {
    slqmc_vi::end_blas_threads();
    signals::survive_file_size_limit();
    let outcome = match Command::parse() {
        Command::Learn(arguments) => commands::learn::run(*arguments),
        Command::Solve(arguments) => commands::solve::run(arguments),
        Command::Simulate(arguments) => commands::simulate::run(arguments),
        Command::Merge(arguments) => commands::merge::run(arguments),
        Command::Init(arguments) => commands::init::run(arguments),
        Command::Completions(arguments) => commands::completions::run(arguments),
        Command::Inspect(arguments) => commands::inspect::run(arguments),
        Command::Study(arguments) => commands::study::run(arguments),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}
