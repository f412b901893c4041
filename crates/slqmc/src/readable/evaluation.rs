//! An evaluation as text for people.

use super::closed_loop::poles;
use super::numbers::{entry, rough};
use crate::{Evaluation, Peak};

/// Of more states or inputs, the first so many are shown.
const MOST_PEAKS: usize = 8;

impl Evaluation {
    /// Its figures, each after a short name.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let not = if self.stabilising { "" } else { "not " };
        let mut facts = vec![
            ("closed loop", format!("{not}mean-square stable, with margin {}", rough(self.margin))),
            ("poles", poles(&self.poles)),
            ("exponent", self.exponent()),
            ("exact cost", self.exact_cost()),
        ];
        let doubt = if self.mean_reliable { "" } else { ", unreliable" };
        facts.push(("mean cost", sampled(self.cost_mean, self.cost_stderr) + doubt));
        let quantile = |level: f64| {
            let [value, bar] =
                [&self.cost_quantiles, &self.cost_quantiles_stderr].map(|q| q.at(level));
            Some(format!("{}%: {}", 100.0 * level, sampled(value?, bar?)))
        };
        let quantiles: Vec<String> = [0.5, 0.95, 0.99].into_iter().filter_map(quantile).collect();
        facts.push(("quantiles", quantiles.join(";  ")));
        let peaks = peaks('x', &self.state_peaks).chain(peaks('u', &self.input_peaks));
        facts.extend(peaks.enumerate().map(|(k, line)| (if k == 0 { "peaks" } else { "" }, line)));
        let start = if self.x0.is_some() { "x0" } else { "normal starts" };
        let steps = match self.dt.map(rough) {
            [first, last] if first == last => first,
            [first, last] => format!("{first} to {last}"),
        };
        let (paths, horizon, seed) = (self.paths, rough(self.horizon), self.seed);
        let run =
            format!("{paths} from {start} up to time {horizon}, in steps of {steps} (seed {seed})");
        facts.push(("paths", run));
        facts
    }

    fn exponent(&self) -> String {
        let (rate, bar) = (self.lyapunov_exponent, self.lyapunov_stderr);
        let fate = match rate {
            f64::NEG_INFINITY => return "paths reach zero".to_owned(),
            _ if rate.abs() <= 3.0 * bar + 1e-12 => "paths neither clearly decay nor grow",
            _ if rate < 0.0 => "almost every path decays",
            _ => "almost every path grows",
        };
        format!("{}: {fate}", sampled(rate, bar))
    }

    fn exact_cost(&self) -> String {
        let mut text = self.cost_exact.map_or("infinite".to_owned(), |cost| sampled(cost, 0.0));
        if self.averaged {
            text += " in unit time";
        }
        match (self.optimal_cost, self.excess_cost) {
            (Some(optimal), Some(excess)) if excess.abs() <= 1e-10 * optimal.abs() => {
                text + ", which is optimal"
            }
            (Some(optimal), Some(excess)) if optimal != 0.0 => {
                let side = if excess > 0.0 { "above" } else { "below" };
                let percent = rough(100.0 * (excess / optimal).abs());
                format!("{text}, {percent}% {side} the optimal {}", sampled(optimal, 0.0))
            }
            (Some(optimal), _) => format!("{text}; the optimal is {}", sampled(optimal, 0.0)),
            (None, _) => text,
        }
    }
}

fn peaks(letter: char, all: &[Peak]) -> impl Iterator<Item = String> {
    let line = move |(k, peak): (usize, &Peak)| {
        let at = |level| peak.quantiles.at(level).zip(peak.quantiles_stderr.at(level));
        let [median, high] =
            [0.5, 0.99].map(|p| at(p).map_or(String::new(), |(x, bar)| sampled(x, bar)));
        format!("|{letter}{}|  50%: {median};  99%: {high}", k + 1)
    };
    let rest = (all.len() > MOST_PEAKS).then(|| format!("… and {} more", all.len() - MOST_PEAKS));
    all.iter().take(MOST_PEAKS).enumerate().map(line).chain(rest)
}

/// A value with its error, or to seven digits if it has none.
fn sampled(value: f64, bar: f64) -> String {
    match bar {
        _ if !value.is_finite() => "overflow".to_owned(),
        _ if !bar.is_finite() => format!("{} ± ?", rough(value)),
        _ if bar > 1e-8 * value.abs() => entry(value, bar, value.abs()),
        _ if value == 0.0 || (1e-3..1e7).contains(&value.abs()) => {
            format!("{value:.6e}").parse().unwrap_or(value).to_string()
        }
        _ => format!("{value:.6e}"),
    }
}
