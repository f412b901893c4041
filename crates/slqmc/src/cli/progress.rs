//! Progress on long work: a bar with the time left on a terminal, and plain lines in a log.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{FormattedDuration, ProgressBar, ProgressFinish, ProgressStyle};
use slqmc::{Options, Progress};

use crate::console;

const BEFORE_BAR: Duration = Duration::from_millis(400);
/// A log's lines begin this far apart, and thin out to the longest gap.
const SHORTEST_GAP: Duration = Duration::from_secs(5);
const LONGEST_GAP: Duration = Duration::from_secs(60);

/// Work that has counted nothing for this long is shown by its time alone.
const SILENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Meter(Arc<Mutex<Display>>);

struct Display {
    start: Instant,
    last_report: Instant,
    last_line: Instant,
    /// The first report in the present unit, and its time: a resumed run does not begin at 0.
    stage: Option<(Progress, Instant)>,
    bar: Option<(ProgressBar, Shown)>,
    has_ended: bool,
}

#[derive(PartialEq)]
enum Shown {
    Count,
    Time,
}

impl Meter {
    pub fn new() -> Self {
        let now = Instant::now();
        let display = Display {
            start: now,
            last_report: now,
            last_line: now,
            stage: None,
            bar: None,
            has_ended: false,
        };
        let meter = Self(Arc::new(Mutex::new(display)));
        let watched = meter.clone();
        let watch = move || loop {
            thread::sleep(Duration::from_millis(500));
            watched.display().show_time();
        };
        // Where no thread can be had, the work goes on with its counts alone.
        let _ = thread::Builder::new().stack_size(1 << 17).spawn(watch);
        meter
    }

    /// Options that report to this meter.
    pub fn options(&self) -> Options {
        let meter = self.clone();
        Options::default().on_progress(move |progress| meter.display().show_count(progress))
    }

    /// Ends the display, before anything else is written.
    pub fn clear(&self) {
        let mut display = self.display();
        (display.bar, display.has_ended) = (None, true);
    }

    fn display(&self) -> MutexGuard<'_, Display> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Display {
    fn show_count(&mut self, progress: &Progress) {
        let now = Instant::now();
        self.last_report = now;
        let ended = self
            .stage
            .take_if(|(first, _)| first.unit != progress.unit || first.done > progress.done);
        self.bar.take_if(|(_, shown)| ended.is_some() || *shown == Shown::Time);
        let (first, since) = self.stage.get_or_insert((progress.clone(), now));
        let speed = (progress.done - first.done) as f64 / (now - *since).as_secs_f64();
        if !io::stderr().is_terminal() {
            self.log(line(progress, now - self.start, speed));
        } else if now - self.start >= BEFORE_BAR {
            let (bar, _) = self.bar.get_or_insert_with(|| (new_bar(progress), Shown::Count));
            bar.set_length(progress.total);
            bar.set_position(progress.done);
        }
    }

    fn show_time(&mut self) {
        if self.has_ended || self.last_report.elapsed() < SILENCE {
            return;
        }
        let text = format!("still working after {}", FormattedDuration(self.start.elapsed()));
        if !io::stderr().is_terminal() {
            return self.log(format!("progress: {text}"));
        }
        self.bar.take_if(|(_, shown)| *shown == Shown::Count);
        let spinner =
            || (ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear), Shown::Time);
        self.bar.get_or_insert_with(spinner).0.set_message(text);
    }

    /// Writes the line if one is due.
    fn log(&mut self, line: String) {
        if self.last_line.elapsed()
            >= (self.last_line - self.start).clamp(SHORTEST_GAP, LONGEST_GAP)
        {
            self.last_line = Instant::now();
            console::note(line);
        }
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
