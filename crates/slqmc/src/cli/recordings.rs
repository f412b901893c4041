//! The flags of `learn --data`.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;
use slqmc::{Options, Problem, Recording, RecordingFormat, RecordingSettings};

use crate::console::{Failure, Outcome};

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Recordings (with --data)")]
pub struct RecordingFlags {
    /// Column of the time [default: t]
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,
    /// Columns of the states, in the order of Q [default: x1,x2,...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    state_columns: Vec<String>,
    /// Columns of the inputs, in the order of R [default: u1,u2,...]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    input_columns: Vec<String>,
    /// Column that labels the trajectories [default: path, if there is one]
    #[arg(long, value_name = "NAME")]
    path_column: Option<String>,
    /// Inputs vary linearly between samples [default: each is held until the next sample]
    #[arg(long)]
    linear_inputs: bool,
    /// The plant has no additive noise, so leave out the constant regressor
    #[arg(long)]
    no_additive_noise: bool,
    /// Leave out longer steps as gaps [default: judged by the other steps]
    #[arg(long, value_name = "STEP", allow_negative_numbers = true)]
    max_step: Option<f64>,
    /// Take instruments this many samples early; 1 removes the bias of white sensor noise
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
            .with_instrument_lag(self.instrument_lag);
        let (mut recording, format) = (Recording::for_problem(problem, settings)?, self.format());
        files.iter().try_for_each(|file| recording.read(file, &format, options))?;
        Ok(recording)
    }

    fn format(&self) -> RecordingFormat {
        let format = RecordingFormat::default();
        let format = format.states(&self.state_columns).inputs(&self.input_columns);
        let format = self.time_column.iter().fold(format, RecordingFormat::time);
        let format = self.path_column.iter().fold(format, RecordingFormat::path);
        let format = self.decimal.iter().fold(format, |f, mark| f.decimal_comma(mark == "comma"));
        self.date_order.iter().fold(format, |format, order| format.day_first(order == "dmy"))
    }
}
