//! The names of the files that a study leaves for people.

pub(crate) const PATHS: &str = "error-paths";
pub(crate) const DT: &str = "error-dt";
pub(crate) const TIME: &str = "error-time";
pub(crate) const ITERATIONS: &str = "error-iterations";
pub(crate) const STATES: &str = "cost-states";
pub(crate) const MEAN_SQUARE: &str = "mean-square";
const PLOTS: [&str; 6] = [PATHS, DT, TIME, ITERATIONS, STATES, MEAN_SQUARE];

pub(crate) const FILES: [&str; 5] =
    ["runs.csv", "summary.csv", "rates.csv", "summary.json", "report.html"];

/// Whether a study may write a file of this name.
pub(crate) fn is_output(name: &str) -> bool {
    let is_plot = |stem: &str| {
        let unnumbered = stem.rsplit_once('-').filter(|(_, page)| page.parse::<u8>().is_ok());
        PLOTS.contains(&unnumbered.map_or(stem, |(name, _)| name))
    };
    FILES.contains(&name) || name.strip_suffix(".svg").is_some_and(is_plot)
}
