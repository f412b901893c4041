use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::console::{self, Failure, Outcome};
use crate::files::{check_output, write_file};

const PROBLEM: &str = include_str!("../../../templates/problem.toml");
const STUDY: &str = include_str!("../../../templates/study.toml");
/// The problem file that the study template names.
const PROBLEM_NAME: &str = "problem.toml";

#[derive(Args)]
#[command(after_help = "Example: slqmc init && slqmc learn problem.toml --tolerance 1e-3")]
pub struct Arguments {
    /// File to write [default: problem.toml, or study.toml]
    file: Option<PathBuf>,
    /// Write a study, and beside it a problem.toml if there is none
    #[arg(long)]
    study: bool,
    /// Overwrite an existing file
    #[arg(long)]
    force: bool,
}

pub fn run(Arguments { file, study, force }: Arguments) -> Outcome {
    if !study {
        return write(&file.unwrap_or(PROBLEM_NAME.into()), PROBLEM, force);
    }
    let file = file.unwrap_or("study.toml".into());
    let problem = file.with_file_name(PROBLEM_NAME);
    if file == problem {
        return Err(Failure::bad_input("problem.toml is the study's problem; name another file"));
    }
    write(&file, STUDY, force)?;
    if problem.symlink_metadata().is_ok() { Ok(()) } else { write(&problem, PROBLEM, false) }
}

fn write(path: &Path, text: &str, force: bool) -> Outcome {
    check_output(path, force)?;
    write_file(path, force, |file| file.write_all(text.as_bytes()))?;
    console::print(&format!("Wrote {}\n", path.display()))
}
