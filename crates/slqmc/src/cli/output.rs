//! What `solve` and `learn` write: the answer, and the files asked for.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use slqmc::{Iterate, Options, Problem, Solution};
use slqmc_io::write_atomically;
use slqmc_model::packing::pairs;

use crate::arguments::MachineFlags;
use crate::console::{self, Failure, Outcome};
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
        [&self.save, &self.iterates, &self.schedule, &self.save_problem].into_iter().flatten()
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
        let outputs: Vec<_> = self.outputs().filter_map(|path| path.canonicalize().ok()).collect();
        let is_output =
            |path: &&PathBuf| path.canonicalize().is_ok_and(|path| outputs.contains(&path));
        inputs.into_iter().find(is_output).map_or(Ok(()), |path| {
            let fault = "it is an input of this command; save to another file";
            Err(Failure::bad_input(format!("{}: {fault}", path.display())))
        })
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

/// Refuses, before any work is done, a file that could not or should not be written.
pub fn check_output(path: &Path, force: bool) -> Outcome {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    let fault = if path.is_dir() {
        "it is a folder; name a file"
    } else if path.symlink_metadata().is_ok() && !force {
        "it exists already; choose another name, or add --force to overwrite it"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist; create it first"
    } else if let Err(error) = slqmc_io::check_writable(path) {
        return Err(unwritable(path, &error));
    } else {
        return Ok(());
    };
    Err(Failure::bad_input(format!("{}: {fault}", path.display())))
}

pub fn write_file(
    path: &Path,
    force: bool,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Outcome {
    write_atomically(path, force, write).map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    use io::ErrorKind::{
        InvalidFilename, InvalidInput, NotFound, PermissionDenied, ReadOnlyFilesystem,
    };
    let message = format!("{}: cannot write it: {error}", path.display());
    match error.kind() {
        InvalidFilename | InvalidInput | NotFound | PermissionDenied | ReadOnlyFilesystem => {
            Failure::bad_input(message + "; name a file in a folder that you may write to")
        }
        _ => Failure::machine(message),
    }
}

/// The iterates so far, in a nameless file, since they may be millions.
#[derive(Clone)]
struct IterateLog(Arc<Mutex<Draft>>);

struct Draft {
    file: BufWriter<File>,
    started: bool,
    written: io::Result<()>,
}

impl IterateLog {
    fn new(path: &Path) -> Outcome<Self> {
        let file = BufWriter::new(tempfile::tempfile().map_err(|error| unwritable(path, &error))?);
        Ok(Self(Arc::new(Mutex::new(Draft { file, started: false, written: Ok(()) }))))
    }

    fn add(&self, iterate: &Iterate) {
        let mut draft = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if draft.written.is_ok() {
            draft.written = draft.write_row(iterate);
        }
    }

    /// Writes nothing if no iteration began.
    fn save(&self, path: &Path, force: bool) -> Outcome {
        let mut draft = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !draft.started {
            return Ok(());
        }
        write_file(path, force, |output| {
            std::mem::replace(&mut draft.written, Ok(()))?;
            draft.file.rewind()?;
            io::copy(draft.file.get_mut(), output).map(drop)
        })
    }
}

impl Draft {
    fn write_row(&mut self, iterate: &Iterate) -> io::Result<()> {
        let Iterate { iteration, p, step_size, residual, reset, .. } = *iterate;
        if !std::mem::replace(&mut self.started, true) {
            write!(self.file, "iteration,step_size,residual,reset")?;
            pairs(p.nrows()).try_for_each(|(i, j)| write!(self.file, ",P_{}_{}", i + 1, j + 1))?;
            writeln!(self.file)?;
        }
        write!(self.file, "{iteration},{step_size:?},{residual:?},{}", u8::from(reset))?;
        pairs(p.nrows()).try_for_each(|(i, j)| write!(self.file, ",{:?}", p[[i, j]]))?;
        writeln!(self.file)
    }
}
