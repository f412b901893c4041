//! An answer or an evaluation as one self-contained HTML page.

mod answer;
mod closed_loop;
mod iteration;
mod recording;
mod tables;

use std::io::Write;
use std::path::PathBuf;

use slqmc_report::Page;

use self::iteration::Trace;
use crate::{Argument, Cause, Error, Evaluation, Options, Problem, Result, Solution};

/// A page that shows a gain and what it does. It has no scripts, and loads nothing.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("gain.html");
/// let problem = slqmc::Problem::from_toml("plant = { A = 1, B = 1, C = 0.5 }\ncost = { Q = 1, R = 1 }")?;
/// let report = slqmc::Report::new(&file, false)?;
/// let options = report.watching(slqmc::Options::default());
/// let solution = slqmc::solve(&problem, &options)?;
/// report.write_solution(&problem, &solution, &options)?;
/// # Ok::<(), slqmc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Report {
    file: PathBuf,
    overwrite: bool,
    trace: Trace,
}

impl Report {
    /// Refuses, before any work is done, a file that could not or should not be written.
    pub fn new(file: impl Into<PathBuf>, overwrite: bool) -> Result<Self> {
        let file = file.into();
        slqmc_io::check_writable(&file).map_err(|error| Error::io("write", &file, &error))?;
        if !overwrite && file.symlink_metadata().is_ok() {
            let error = Error::bad_input("it exists already").caused_by(Cause::OutputExists);
            let remedy = "choose another name, or add {} to overwrite it";
            return Err(error.with_remedy(remedy, [Argument::on("overwrite")]).in_file(&file));
        }
        Ok(Self { file, overwrite, trace: Trace::default() })
    }

    /// Options under which the page gets to show the iteration.
    #[must_use]
    pub fn watching(&self, options: Options) -> Options {
        let trace = self.trace.clone();
        options.also_on_iterate(move |iterate| trace.add(iterate))
    }

    /// Writes the page of a solution. Where there is a plant, it simulates the closed loop.
    pub fn write_solution(
        &self,
        problem: &Problem,
        solution: &Solution,
        options: &Options,
    ) -> Result<()> {
        let what =
            if solution.learning.is_some() { "The learned gain" } else { "The optimal gain" };
        let mut page = begin(what, problem, &solution.warnings);
        answer::add(&mut page, solution);
        recording::add(&mut page, solution);
        closed_loop::add_simulated(&mut page, problem, solution, &options.without_iterates())?;
        self.trace.add_to(&mut page);
        answer::add_value(&mut page, solution);
        self.save(page)
    }

    /// Writes the page of an evaluation. For plots, that must have been asked for its charts.
    pub fn write_evaluation(&self, problem: &Problem, evaluation: &Evaluation) -> Result<()> {
        let mut page = begin("What the gain does", problem, &evaluation.warnings);
        page.heading("The gain");
        tables::add_gain(&mut page, &evaluation.k, None);
        page.heading("The closed loop");
        closed_loop::add(&mut page, evaluation);
        self.save(page)
    }

    fn save(&self, page: Page) -> Result<()> {
        let html = page.finish(concat!("Made by slqmc ", env!("CARGO_PKG_VERSION"), "."));
        slqmc_io::write_atomically(&self.file, self.overwrite, |file| {
            file.write_all(html.as_bytes())
        })
        .map_err(|error| Error::io("write", &self.file, &error))
    }
}

fn begin(what: &str, problem: &Problem, warnings: &[String]) -> Page {
    let name = problem.file().and_then(|file| file.file_name());
    let mut page =
        Page::new(&name.map_or(what.into(), |name| format!("{what}: {}", name.display())));
    warnings.iter().for_each(|warning| page.warning(warning));
    page
}
