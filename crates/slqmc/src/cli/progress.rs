//! Progress on long work: a bar with the time left on a terminal, and plain lines in a log.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use slqmc::{Options, Progress};

use crate::console;

const BEFORE_BAR: Duration = Duration::from_millis(400);
/// A log's lines begin this far apart, and thin out to the longest gap.
const SHORTEST_GAP: Duration = Duration::from_secs(5);
const LONGEST_GAP: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Meter {
    start: Instant,
    stage: Arc<Mutex<Option<Stage>>>,
}

/// The work that is counted in one unit.
struct Stage {
    /// The first report and its time: a resumed run does not begin at 0.
    first: (Progress, Instant),
    last_line: Instant,
    bar: Option<ProgressBar>,
}

impl Meter {
    pub fn new() -> Self {
        Self { start: Instant::now(), stage: Arc::default() }
    }

    /// Options that report to this meter.
    pub fn options(&self) -> Options {
        let meter = self.clone();
        Options::default().on_progress(move |progress| meter.show(progress))
    }

    fn show(&self, progress: &Progress) {
        let now = Instant::now();
        let mut stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        stage.take_if(|Stage { first: (first, _), .. }| {
            first.unit != progress.unit || first.done > progress.done
        });
        let fresh = || Stage { first: (progress.clone(), now), last_line: now, bar: None };
        let stage = stage.get_or_insert_with(fresh);
        if !io::stderr().is_terminal() {
            let gap = (stage.last_line - self.start).clamp(SHORTEST_GAP, LONGEST_GAP);
            if now - stage.last_line >= gap {
                stage.last_line = now;
                let (first, since) = &stage.first;
                let speed = (progress.done - first.done) as f64 / (now - *since).as_secs_f64();
                console::note(line(progress, now - self.start, speed));
            }
        } else if now - self.start >= BEFORE_BAR {
            let bar = stage.bar.get_or_insert_with(|| new_bar(progress));
            bar.set_length(progress.total);
            bar.set_position(progress.done);
        }
    }

    /// Removes the bar, before anything else is written.
    pub fn clear(&self) {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

fn line(progress: &Progress, elapsed: Duration, speed: f64) -> String {
    let Progress { unit, done, total, .. } = *progress;
    let elapsed = FormattedDuration(elapsed);
    if total == 0 {
        return format!("progress: {done} {unit} after {elapsed}");
    }
    let percent = 100.0 * done as f64 / total as f64;
    let left = Duration::try_from_secs_f64(total.saturating_sub(done) as f64 / speed);
    let left = left.map(|left| format!(", {} left", FormattedDuration(left))).unwrap_or_default();
    format!("progress: {percent:.1}% of {total} {unit} after {elapsed}{left}")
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
