//! The command line: a thin front on the library.

mod arguments;
mod commands;
mod console;
mod output;
mod progress;
mod readable;
mod recordings;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::Command;

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Learn(arguments) => commands::learn::run(*arguments),
        Command::Solve(arguments) => commands::solve::run(arguments),
        Command::Simulate(arguments) => commands::simulate::run(arguments),
        Command::Inspect(arguments) => commands::inspect::run(arguments),
    };
    outcome.map_or_else(console::Failure::report, |()| ExitCode::SUCCESS)
}
