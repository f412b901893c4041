use clap::Args;
use clap_complete::Shell;

use crate::console::{self, Outcome};

#[derive(Args)]
#[command(
    after_help = "Example: slqmc completions bash > ~/.local/share/bash-completion/completions/slqmc"
)]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: Arguments, mut command: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "slqmc", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
