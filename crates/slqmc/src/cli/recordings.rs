//! The flags of `learn --data`.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;
use slqmc::{
    Estimator, Invalid, Join, Options, Problem, Recording, RecordingFormat, RecordingSettings,
};

use crate::console::{Failure, Outcome};

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Recordings (with --data)")]
pub struct RecordingFlags {
    /// Column of the time [default: t]. Where no column has a given name, a number counts from 1
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// Time between samples, for a log with no time column
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    sample_time: Option<f64>,
    /// Columns of the states, in the order of Q [default: x1,x2,...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    state_columns: Vec<String>,
    /// Columns of the inputs, in the order of R, then those of a game's disturbances [default: u1,u2,...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    input_columns: Vec<String>,
    /// Column that labels the trajectories [default: path, if there is one]
    #[arg(long, value_name = "NAME")]
    path_column: Option<String>,
    /// Sheet of a workbook [default: the first that has the columns]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Join signals logged at different rates, as empty cells or separate files: between its
    /// readings a faster state is held, or varies linearly
    #[arg(long, value_name = "HOW", value_parser = ["hold", "linear"])]
    join: Option<String>,
    /// The left state of each pair is the rate of the right one, and is taken from it
    #[arg(long, value_name = "x2=x1,...", value_delimiter = ',')]
    velocities: Vec<String>,
    /// The plant gets the logged input clipped: one pair for all inputs, or one for each
    #[arg(long, value_name = "LOW:HIGH", value_delimiter = ',', allow_hyphen_values = true, value_parser = limits)]
    input_limits: Vec<(f64, f64)>,
    /// The plant gets each input this many samples late [default: found from the log]
    #[arg(long, value_name = "N")]
    input_delay: Option<usize>,
    /// auto fits the drift and then the noise; quadratic fits the paper's equations [default: auto]
    #[arg(long, value_name = "NAME", value_parser = ["auto", "quadratic"])]
    estimator: Option<String>,
    /// Inputs vary linearly between samples [default: each is held until the next sample]
    #[arg(long)]
    linear_inputs: bool,
    /// The plant has no additive noise, so leave out the constant regressor
    #[arg(long)]
    no_additive_noise: bool,
    /// Leave out longer steps as gaps [default: judged by the other steps]
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    max_step: Option<f64>,
    /// Take instruments at least this many samples early, to escape the sensors' noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    instrument_lag: usize,
    /// Decimal mark, where the file leaves it in doubt
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// Order of day and month, where the file leaves it in doubt
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
}

impl RecordingFlags {
    /// Refuses flags that would do nothing, and a file that would count twice.
    pub fn check(&self, files: &[PathBuf]) -> Outcome {
        if files.is_empty() && *self != Self::default() {
            return Err(Failure::bad_input("the options for recordings need --data FILE"));
        }
        let mut seen = HashSet::new();
        match files.iter().find(|file| file.canonicalize().is_ok_and(|real| !seen.insert(real))) {
            Some(file) => Err(Failure::bad_input(format!(
                "{}: it is given twice, which would understate the errors; give it once",
                file.display()
            ))),
            None => Ok(()),
        }
    }

    pub fn read(
        &self,
        files: &[PathBuf],
        problem: &Problem,
        options: &Options,
    ) -> slqmc::Result<Recording> {
        let settings = RecordingSettings::default()
            .with_linear_inputs(self.linear_inputs)
            .with_additive_noise(!self.no_additive_noise)
            .with_max_step(self.max_step)
            .with_instrument_lag(self.instrument_lag)
            .with_estimator(self.estimator.as_deref().map_or(Ok(Estimator::Auto), str::parse)?)
            .with_input_delay(self.input_delay)
            .with_join(self.join.as_deref().map(str::parse::<Join>).transpose()?);
        let game = problem.cost.as_ref().filter(|cost| cost.gamma().is_some());
        let recording =
            match game.map(|cost| self.input_columns.len().saturating_sub(cost.r().nrows())) {
                Some(disturbances @ 1..) => Recording::for_game(problem, disturbances, settings)?,
                _ => Recording::for_problem(problem, settings)?,
            };
        let velocities = self.velocities.iter().map(|pair| self.velocity(pair, recording.states()));
        let velocities = velocities.collect::<Result<Vec<_>, _>>()?;
        let mut recording =
            recording.with_velocities(velocities)?.with_input_limits(self.input_limits.clone())?;
        recording.read_all(files, &self.format(), options)?;
        Ok(recording)
    }

    /// The two states in `x2=x1`, each by the name of its column or else by its number.
    fn velocity(&self, pair: &str, states: usize) -> Result<(usize, usize), Invalid> {
        let columns =
            if self.state_columns.len() == states { &self.state_columns[..] } else { &[] };
        let state = |name: &str| {
            let numbered = || name.strip_prefix(['x', 'X'])?.parse::<usize>().ok()?.checked_sub(1);
            columns
                .iter()
                .position(|column| column.trim().eq_ignore_ascii_case(name))
                .or_else(numbered)
        };
        let states =
            pair.split_once('=').and_then(|(rate, of)| state(rate.trim()).zip(state(of.trim())));
        states.ok_or_else(|| {
            let reason = format!(
                "has {pair:?}; give VELOCITY=POSITION, each as it is in --state-columns, or as x1, x2, …"
            );
            Invalid::new("--velocities", reason)
        })
    }

    fn format(&self) -> RecordingFormat {
        let mut format =
            RecordingFormat::default().states(&self.state_columns).inputs(&self.input_columns);
        if let Some(name) = &self.time_column {
            format = format.time(name);
        }
        if let Some(step) = self.sample_time {
            format = format.sample_time(step);
        }
        if let Some(name) = &self.path_column {
            format = format.path(name);
        }
        if let Some(name) = &self.sheet {
            format = format.sheet(name);
        }
        if let Some(mark) = &self.decimal {
            format = format.decimal_comma(mark == "comma");
        }
        if let Some(order) = &self.date_order {
            format = format.day_first(order == "dmy");
        }
        format
    }
}

pub fn limits(pair: &str) -> Result<(f64, f64), String> {
    let numbers = pair
        .split_once(':')
        .and_then(|(low, high)| low.trim().parse().ok().zip(high.trim().parse().ok()));
    numbers.ok_or_else(|| "give LOW:HIGH, such as -10:10 or 0:inf".to_owned())
}
