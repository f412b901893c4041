//! A problem from a file of any form, and back.

use std::path::Path;

use slqmc_io::arrays::Format;
use slqmc_io::text::{Input, tidy};

use super::tree::Node;
use super::{problem_arrays, problem_text};
use crate::{Problem, Result};

impl Problem {
    /// Reads a TOML, JSON, `.mat` or `.npz` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let input = Input::open(path)?;
        let mut problem = match Format::of(&input.head) {
            Some(format) => problem_arrays::read(input, format, path),
            None => Node::read(input, path).and_then(|root| problem_text::read(&root)),
        }
        .map_err(|error| error.in_file(path))?;
        problem.note_file(path);
        Ok(problem)
    }

    /// Reads the text of a TOML problem file.
    pub fn from_toml(text: &str) -> Result<Self> {
        problem_text::read(&Node::from_toml(&tidy(text))?)
    }

    /// The text of a problem file that reads back to this problem, bit for bit.
    pub fn to_toml(&self) -> String {
        problem_text::write(self)
    }
}
