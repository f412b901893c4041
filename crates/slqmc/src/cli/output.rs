//! What `solve` and `learn` write: the answer, and the files asked for.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use slqmc::{Options, Problem, Report, Solution};

use crate::arguments::MachineFlags;
use crate::console::{self, Failure, Outcome};
use crate::files::{check_output, refuse_inputs, write_file};
use crate::iterates::IterateLog;
use crate::progress::Meter;

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct AnswerFlags {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Save the answer for NumPy (FILE.npz) or MATLAB (FILE.mat)
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(array_file))]
    save: Option<PathBuf>,
    /// Save one HTML page that shows the gain, its closed loop and the iteration
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Save every iterate as CSV, even if the iteration fails
    #[arg(long, value_name = "FILE")]
    iterates: Option<PathBuf>,
    /// With a horizon: save the gain at each time as CSV
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
    /// Save a problem file with every setting as resolved, which repeats this run
    #[arg(long, value_name = "FILE")]
    save_problem: Option<PathBuf>,
    /// Overwrite existing output files
    #[arg(long)]
    force: bool,
}

impl AnswerFlags {
    /// Asks the solver for what the files need.
    pub fn apply(&self, problem: &mut Problem) {
        if self.schedule.is_some() {
            problem.solver.schedule = Some(true);
        }
    }

    /// Runs `work`, then prints and saves its answer.
    pub fn deliver(
        &self,
        problem: &Problem,
        machine: &MachineFlags,
        work: impl FnOnce(&Options) -> slqmc::Result<Solution>,
    ) -> Outcome {
        self.check_outputs()?;
        let meter = Meter::new();
        let mut options = machine.options(&meter);
        let log = self.iterates.as_deref().map(IterateLog::new).transpose()?;
        if let Some(log) = log.clone() {
            options = options.on_iterate(move |iterate| log.add(iterate));
        }
        let report = self.report.as_ref().map(|file| Report::new(file, self.force)).transpose()?;
        if let Some(report) = &report {
            options = report.watching(options);
        }
        let outcome = work(&options);
        meter.clear();

        let shown = outcome.as_ref().map_or_else(slqmc::Error::best_estimate, Some);
        if let Some(solution) = shown {
            console::warn(&solution.warnings);
            if self.json {
                console::print_json(solution)
            } else {
                console::print(&format!("{solution}\n"))
            }?;
            if let Some(path) = &self.save {
                solution.save(path, self.force)?;
            }
            if let Some((path, schedule)) = self.schedule.as_ref().zip(solution.schedule.as_ref()) {
                write_file(path, self.force, |file| crate::schedule::write(schedule, file))?;
            }
            if let Some(path) = &self.save_problem {
                let text = resolved(problem, solution).to_toml();
                write_file(path, self.force, |file| file.write_all(text.as_bytes()))?;
            }
            if let Some(report) = &report {
                let meter = Meter::new();
                let written = report.write_solution(problem, solution, &machine.options(&meter));
                meter.clear();
                written?;
            }
        } else {
            console::warn(&problem.warnings());
        }
        if let Some((path, log)) = self.iterates.as_ref().zip(log) {
            log.save(path, self.force)?;
        }
        outcome?;
        Ok(())
    }

    fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.save, &self.report, &self.iterates, &self.schedule, &self.save_problem]
            .into_iter()
            .flatten()
    }

    fn check_outputs(&self) -> Outcome {
        for (i, path) in self.outputs().enumerate() {
            check_output(path, self.force)?;
            if self.outputs().take(i).any(|earlier| earlier == path) {
                let fault = "it is named for two outputs; give each its own file";
                return Err(Failure::bad_input(format!("{}: {fault}", path.display())));
            }
        }
        Ok(())
    }

    /// Refuses to write over a file that the command reads, even with `--force`.
    pub fn refuse_inputs<'a>(&self, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Outcome {
        refuse_inputs(self.outputs(), inputs)
    }
}

/// Refuses a wrong ending before the work, and not after it.
fn array_file(path: PathBuf) -> Result<PathBuf, &'static str> {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    (ending == "npz" || ending == "mat")
        .then_some(path)
        .ok_or("give a name that ends in .npz or .mat")
}

fn resolved(problem: &Problem, solution: &Solution) -> Problem {
    let experiment = solution.provenance.experiment.as_ref().unwrap_or(&problem.experiment);
    problem
        .clone()
        .with_experiment(experiment.clone())
        .with_solver(solution.provenance.solver.clone())
}
