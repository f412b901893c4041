//! Steps so long that samples must be missing, and the input with them.

use super::sample::Tally;
use super::steps::Steps;

/// Steps within this factor are about as long. One lost sample doubles a step.
pub(super) const ALIKE: f64 = 1.5;
/// Fewer steps than this say little about what is usual.
const FEW_STEPS: usize = 64;

#[derive(Debug, Clone)]
pub(super) struct Gaps {
    given: Option<f64>,
    usual: Option<f64>,
}

impl Gaps {
    pub fn new(max_step: Option<f64>) -> Self {
        Self { given: max_step, usual: None }
    }

    /// Takes the gaps out of `steps`, and counts them.
    pub fn remove(&mut self, steps: &mut Steps, tally: &mut Tally) {
        if steps.len() >= if self.usual.is_some() { FEW_STEPS } else { 1 } {
            self.usual = Some(longest_usual(steps));
        }
        // The margin keeps a step that equals the limit but for round-off in its time stamps.
        let Some(limit) = self.given.map(|step| step * 1.001).or(self.usual) else { return };
        steps.retain(|step| {
            // A run of long steps is a slower rate.
            let keep =
                step.timing.duration <= limit || (step.timing.steady && self.given.is_none());
            if !keep {
                tally.gaps += 1;
                let shortest = tally.shortest_gap.get_or_insert(step.timing.duration);
                *shortest = shortest.min(step.timing.duration);
            }
            keep
        });
    }
}

fn longest_usual(steps: &Steps) -> f64 {
    let mut durations: Vec<f64> = steps.iter().map(|step| step.timing.duration).collect();
    let last = durations.len() - 1;
    let mut tenths = |k: usize| *durations.select_nth_unstable_by(last * k / 10, f64::total_cmp).1;
    (ALIKE * tenths(9)).min(10.0 * tenths(5))
}
