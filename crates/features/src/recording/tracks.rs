//! The latest samples of each open trajectory, from which steps are formed.

use std::collections::HashMap;
use std::mem;

use super::gaps::ALIKE;
use super::sample::BadSample;
use super::settings::Settings;
use super::steps::{Steps, Timing};

/// The memory for the trajectories that wait while another is fed.
const WAITING_BYTES: usize = 8 << 20;

#[derive(Debug, Clone, Default)]
pub(super) struct Track {
    /// Counts the trajectories of the recording from 1.
    pub trajectory: u64,
    /// The steps made so far.
    steps: u64,
    time: f64,
    /// The two latest steps.
    durations: [f64; 2],
    /// The latest z = (x, u), and as many before it as the instruments lag, oldest first.
    history: Vec<f64>,
}

impl Track {
    pub fn is_new(&self) -> bool {
        self.history.is_empty()
    }

    pub fn is_lone(&self) -> bool {
        !self.is_new() && self.durations[1] == 0.0
    }

    /// The time of the next sample, if all are `step` apart from 0 on.
    pub fn next_time(&self, step: f64) -> f64 {
        if self.is_new() { 0.0 } else { (self.steps + 1) as f64 * step }
    }

    /// Moves on to a sample, and adds the step that leads to it to `steps`.
    #[inline]
    pub fn advance(
        &mut self,
        t: f64,
        x: &[f64],
        u: &[f64],
        settings: Settings,
        steps: &mut Steps,
    ) -> Result<(), BadSample> {
        let (n, k) = (x.len(), x.len() + u.len());
        if let Some(latest) = self.history.len().checked_sub(k) {
            let duration = t - self.time;
            let start = &self.history[latest..];
            if duration < 0.0 {
                return Err(BadSample::Backwards(-duration));
            }
            if duration == 0.0 {
                if start[..n] != *x {
                    return Err(BadSample::SameTime);
                }
                // Simulators log a jump of the input as two samples at one time.
                self.history[latest + n..].copy_from_slice(u);
                return Ok(());
            }
            let alike = |other: &f64| duration < ALIKE * other && *other < ALIKE * duration;
            let steady = self.durations.iter().all(alike);
            self.durations = [self.durations[1], duration];
            self.steps += 1;
            if latest == k * settings.anchor_lag() {
                let end_input = if settings.linear_inputs { u } else { &start[n..] };
                steps.push(
                    Timing {
                        trajectory: self.trajectory,
                        number: self.steps,
                        end: t,
                        duration,
                        steady,
                    },
                    &[&self.history[..k], start, x, end_input],
                );
                self.history.drain(..k);
            }
        }
        self.time = t;
        self.history.extend_from_slice(x);
        self.history.extend_from_slice(u);
        Ok(())
    }
}

/// The open trajectories. One that has waited too long is forgotten, and starts afresh.
#[derive(Debug, Clone)]
pub(super) struct Tracks {
    path: u64,
    current: Track,
    recent: HashMap<u64, Track>,
    older: HashMap<u64, Track>,
    most_recent: usize,
}

impl Tracks {
    pub fn new(signals: usize, lag: usize) -> Self {
        let bytes = 2 * size_of::<Track>() + 16 * signals * (lag + 1);
        Self {
            path: 0,
            current: Track::default(),
            recent: HashMap::new(),
            older: HashMap::new(),
            most_recent: WAITING_BYTES / bytes,
        }
    }

    pub fn select(&mut self, path: u64) -> &mut Track {
        if path != self.path {
            let next = self.recent.remove(&path).or_else(|| self.older.remove(&path));
            let left = mem::replace(&mut self.current, next.unwrap_or_default());
            if self.recent.len() >= self.most_recent {
                self.older = mem::take(&mut self.recent);
            }
            self.recent.insert(mem::replace(&mut self.path, path), left);
        }
        &mut self.current
    }

    pub fn clear(&mut self) {
        self.current = Track::default();
        (self.recent, self.older) = Default::default();
    }
}
