//! The command line: a thin front on the library.

mod arguments;
mod commands;
mod console;
mod files;
mod iterates;
mod output;
mod progress;
mod ranks;
mod recordings;
mod schedule;
mod signals;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;

fn main() -> ExitCode {
    signals::survive_file_size_limit();
    if slqmc_io::memory::address_space_left().is_some() {
        slqmc_io::memory::share_one_heap();
        signals::survive_memory_limit();
    }
    let outcome = Command::parse().run();
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}
