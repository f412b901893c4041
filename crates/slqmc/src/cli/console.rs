//! Results to standard output; warnings and failures to standard error. Nothing here panics.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use serde::Serialize;
use slqmc::{Argument, ArgumentValue, ErrorKind};

pub type Outcome<T = ()> = Result<T, Failure>;

/// A command's failure: the library's, or one of the command line's own.
pub struct Failure {
    pub kind: ErrorKind,
    pub message: String,
}

impl Failure {
    pub fn bad_input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::BadInput, message: message.into() }
    }

    pub fn machine(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Machine, message: message.into() }
    }

    pub fn exit_code(&self) -> u8 {
        match self.kind {
            ErrorKind::BadInput => 2,
            ErrorKind::NoAnswer => 3,
            ErrorKind::Stopped => 75,
            _ => 1,
        }
    }

    /// Shows the message, unless it is empty because it has been shown already.
    pub fn report(&self) -> ExitCode {
        let label = match self.kind {
            ErrorKind::NoAnswer => "no answer",
            ErrorKind::Stopped => "stopped",
            _ => "error",
        };
        if !self.message.is_empty() {
            note(format_args!("{label}: {}", self.message));
        }
        ExitCode::from(self.exit_code())
    }
}

impl From<slqmc::Error> for Failure {
    fn from(error: slqmc::Error) -> Self {
        Self { kind: error.kind(), message: error.worded(flag) }
    }
}

/// An argument of the library, as it is typed on the command line.
fn flag(Argument { name, value, .. }: &Argument) -> String {
    let name = if name == "overwrite" { "force".into() } else { name.replace('_', "-") };
    match value {
        ArgumentValue::Switch(false) => format!("--no-{name}"),
        ArgumentValue::Name(value) | ArgumentValue::Number(value) => format!("--{name} {value}"),
        _ => format!("--{name}"),
    }
}

/// Writes a line to standard error, if that can be done.
pub fn note(line: impl Display) {
    // In one write, so that the lines of jobs that share a log stay whole.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}

pub fn print(text: &str) -> Outcome {
    to_stdout(|out| out.write_all(text.as_bytes()))
}

pub fn print_json(value: &impl Serialize) -> Outcome {
    to_stdout(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

/// A reader that has seen enough, such as `head`, is no failure.
fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::machine(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}
