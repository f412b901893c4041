use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::{DecimalBytes, HumanDuration};
use serde_json::{Value, json};
use slqmc::study::{Estimate, Plan, RunOptions, Study, Summary, Workload};
use slqmc::{ErrorKind, Options, Problem, Shard};

use crate::arguments::{ExperimentFlags, MachineFlags, SolverFlags, seconds, shard};
use crate::console::{self, Failure, Outcome};
use crate::progress::Meter;
use crate::ranks::{self, World};
use crate::signals;

const EXAMPLES: &str = "\
DIR gets runs.csv, summary.csv, rates.csv, summary.json, SVG plots and report.html.
SIGTERM, SIGINT, SIGUSR1 and --max-time save the progress and exit 75.

Examples:
  slqmc study study.toml --out results
  slqmc study study.toml --out results --shard 3/100 --resume
  slqmc study study.toml --out results --join shard-*
  mpirun slqmc study study.toml --out results --mpi --resume";

/// The terminal gets this many rows of a table; the files have them all.
const MOST_ROWS: usize = 40;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Study file (TOML or JSON), or the folder of a study that has begun
    study: PathBuf,
    /// Folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Run part I of K, counted from 0. Shards may share DIR: the last to end completes the report
    #[arg(long, value_name = "I/K", value_parser = shard, allow_hyphen_values = true)]
    shard: Option<Shard>,
    /// Keep the runs in DIR, however they were split, and do the rest
    #[arg(long)]
    resume: bool,
    /// Run nothing: gather the runs in these folders into DIR, and write its report
    #[arg(long, value_name = "FOLDER", num_args = 1.., conflicts_with_all = ["shard", "mpi", "force", "dry_run", "max_time"])]
    join: Vec<PathBuf>,
    /// Save and stop after about this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    max_time: Option<Duration>,
    /// Share the runs among the ranks of mpirun or srun (needs the cargo feature `mpi`)
    #[arg(long, conflicts_with_all = ["shard", "dry_run"])]
    mpi: bool,
    /// Overwrite earlier results
    #[arg(long, conflicts_with = "resume")]
    force: bool,
    /// Check the study and show its cost, but run nothing
    #[arg(long)]
    dry_run: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    experiment: ExperimentFlags,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    machine: MachineFlags,
}

pub fn run(arguments: Arguments) -> Outcome {
    let meter = Meter::new();
    let options = arguments.machine.options(&meter).stop_flag(signals::stop_on_signals()?);
    if arguments.mpi {
        return ranks::run(|world| arguments.run_on(world, &options, &meter));
    }
    let (plan, out) = (arguments.plan(&options)?, &arguments.out);
    if !arguments.join.is_empty() {
        let joined = plan.join(out, &arguments.join);
        meter.clear();
        return arguments.conclude(&joined?, &[]);
    }
    let how = arguments.how(arguments.shard.unwrap_or_default());
    let workload = plan.workload(out, &how, &options)?;
    console::warn(plan.warnings());
    match (arguments.dry_run, arguments.json) {
        (true, true) => return console::print_json(&workload),
        (true, false) => return console::print(&(describe(&workload, "") + "\n")),
        _ => console::note(describe(&workload, "")),
    }
    let outcome = plan.run(out, &how, &options);
    meter.clear();
    arguments.conclude(&outcome?, plan.warnings())
}

impl Arguments {
    fn plan(&self, options: &Options) -> Outcome<Plan> {
        let mut flags = Problem::default();
        self.experiment.apply(&mut flags)?;
        self.solver.apply(&mut flags)?;
        let tables = [json!(flags.experiment), json!(flags.solver)];
        let mut overrides = tables.iter().filter_map(Value::as_object).flatten();
        if !self.study.is_dir() {
            let set = |study: Study, (key, value): (&String, &Value)| study.set(key, value.clone());
            return Ok(overrides.try_fold(Study::read(&self.study)?, set)?.plan(options)?);
        }
        match overrides.next() {
            None => Ok(Plan::open(&self.study, options)?),
            Some((key, _)) => Err(Failure::bad_input(format!(
                "--{key} cannot change a stored study; give its study file in place of the folder"
            ))),
        }
    }

    fn how(&self, shard: Shard) -> RunOptions {
        let how = RunOptions::default().shard(shard).resume(self.resume).overwrite(self.force);
        self.max_time.into_iter().fold(how, RunOptions::max_time)
    }

    /// Each rank runs a shard into the one folder, and rank 0 writes the report.
    fn run_on(&self, world: &dyn World, options: &Options, meter: &Meter) -> Outcome {
        let (rank, size) = (world.rank() as u64, world.size() as u64);
        let how = self.how(Shard::new(rank, size).map_err(slqmc::Error::from)?);
        let plan = self.plan(options)?;
        let workload = plan.workload(&self.out, &how, options)?;
        world.agree(Ok(()))?;
        let mut options = options.clone();
        if rank == 0 {
            console::warn(plan.warnings());
            console::note(describe(&workload, &format!(" on rank 0 of {size}")));
        } else {
            meter.clear();
            options = options.on_progress(|_| ());
        }
        let outcome = plan.run_without_report(&self.out, &how, &options);
        meter.clear();
        world.agree(outcome.map_err(Failure::from))?;
        if rank != 0 {
            return Ok(());
        }
        let summary = plan.report(&self.out)?;
        if !summary.complete {
            return Err(Failure::bad_input(format!(
                "{}: rank 0 finds only {} of {} runs there. Give all ranks one study and a folder \
                 that they share, or gather their folders with --join",
                self.out.display(),
                summary.runs,
                summary.planned
            )));
        }
        self.conclude(&summary, plan.warnings())
    }

    fn conclude(&self, summary: &Summary, warned: &[String]) -> Outcome {
        console::warn(summary.warnings.strip_prefix(warned).unwrap_or(&summary.warnings));
        if self.json {
            console::print_json(summary)?;
        } else {
            let report = self.out.join("report.html");
            console::print(&format!("{}\nReport: {}\n", readable(summary), report.display()))?;
        }
        if summary.complete && summary.failed == summary.runs {
            let runs = self.out.join("runs.csv");
            let message = format!("every run failed; {} gives each cause", runs.display());
            return Err(Failure { kind: ErrorKind::NoAnswer, message });
        }
        Ok(())
    }
}

fn describe(workload: &Workload, place: &str) -> String {
    let Workload { runs, settings, replications, runs_to_do, simulations, threads, .. } = workload;
    let time = match Duration::try_from_secs_f64(workload.estimated_seconds) {
        Ok(time) if time.as_secs() == 0 => "under a second".to_owned(),
        time => format!("roughly {}", HumanDuration(time.unwrap_or(Duration::MAX))),
    };
    let counted =
        |count: &u64, what| format!("{count} {what}{}", if *count == 1 { "" } else { "s" });
    let iterating = match &workload.value_iteration_runs {
        0 => String::new(),
        count => format!(", plus the value iteration of {}", counted(count, "run")),
    };
    format!(
        "study: {} ({} × {})\nto do{place}: {}, from {} of {:.1e} path-steps in all\nestimated \
         time: {time} with --threads {threads}{iterating}\nestimated memory: {}",
        counted(runs, "run"),
        counted(settings, "setting"),
        counted(replications, "replication"),
        counted(runs_to_do, "run"),
        counted(simulations, "simulation"),
        workload.path_steps as f64,
        DecimalBytes(workload.memory_bytes)
    )
}

fn readable(summary: &Summary) -> String {
    let size =
        |size: Option<Estimate>| size.map_or("-".into(), |size| format!("{:.2e}", size.value));
    let errors = summary.settings.iter().map(|setting| {
        let [p, k] = [&setting.p, &setting.k].map(|errors| [size(errors.bias), size(errors.rms)]);
        let [[p_bias, p_rms], [k_bias, k_rms]] = [p, k];
        let (runs, failed) = (setting.runs.to_string(), setting.failed.to_string());
        [runs, failed, p_bias, p_rms, k_bias, k_rms, setting.label.clone()]
    });
    let slopes = summary.rates.iter().map(|rate| {
        let Estimate { value, low, high, .. } = rate.slope;
        let interval = low.zip(high).map_or("-".into(), |(a, b)| format!("{a:.3} to {b:.3}"));
        let what = format!("{} {}", rate.matrix, rate.measure);
        [what, rate.key.into(), format!("{value:.3}"), interval, rate.label.clone()]
    });
    let Summary { runs, planned, failed, .. } = summary;
    format!(
        "{}\n{runs} of {planned} runs done, {failed} failed. Errors are relative.\n{}{}",
        summary.title.replace(char::is_control, " "),
        table(["runs", "failed", "P bias", "P rms", "K bias", "K rms", "setting"], errors),
        table(["error", "against", "slope", "95% interval", "setting"], slopes)
    )
}

/// All columns but the last are set to the right.
fn table<const N: usize>(
    header: [&str; N],
    rows: impl ExactSizeIterator<Item = [String; N]>,
) -> String {
    let more = match rows.len() {
        0 => return String::new(),
        1..=MOST_ROWS => String::new(),
        count => format!("and {} more\n", count - MOST_ROWS),
    };
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows.take(MOST_ROWS)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &[String; N]| {
        let cells = (0..N - 1).map(|column| format!("{:>1$}  ", row[column], width(column)));
        (cells.collect::<String>() + &row[N - 1]).trim_end().to_owned() + "\n"
    };
    format!("\n{}{more}", rows.iter().map(line).collect::<String>())
}
