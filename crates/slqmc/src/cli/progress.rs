//! A progress bar with the time left, shown on a terminal once work turns out to be long.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use slqmc::Progress;

const QUIET_TIME: Duration = Duration::from_millis(400);

#[derive(Clone)]
pub struct Meter {
    start: Instant,
    bar: Arc<Mutex<Option<(&'static str, ProgressBar)>>>,
}

impl Meter {
    pub fn new() -> Self {
        Self { start: Instant::now(), bar: Arc::default() }
    }

    pub fn show(&self, progress: &Progress) {
        if self.start.elapsed() < QUIET_TIME || !io::stderr().is_terminal() {
            return;
        }
        let mut shown = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
        shown.take_if(|(unit, _)| *unit != progress.unit);
        let (_, bar) = shown.get_or_insert_with(|| (progress.unit, new_bar(progress)));
        bar.set_length(progress.total);
        bar.set_position(progress.done);
    }

    /// Removes the bar, before anything else is written.
    pub fn clear(&self) {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

fn new_bar(progress: &Progress) -> ProgressBar {
    let template = match progress.total {
        0 => "{human_pos} {msg}, {elapsed}",
        _ => "{wide_bar} {percent}% of {human_len} {msg}, {eta} left",
    };
    let style = ProgressStyle::with_template(template).expect("a valid template");
    let bar = ProgressBar::new(progress.total).with_style(style).with_message(progress.unit);
    let bar = bar.with_position(progress.done).with_finish(ProgressFinish::AndClear);
    bar.reset_eta();
    bar
}
