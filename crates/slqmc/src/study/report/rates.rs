//! Slopes of the errors against paths and dt, on logarithmic axes.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::intervals::{Estimate, Size, jackknife_reach, mean, squared_deviations, student};
use super::setting::Setting;
use crate::study::plan::{Grid, describe};

/// A relative error below this is round-off, and follows no rate.
const ROUND_OFF: f64 = 1e-13;

/// The fitted s in error ∝ keyˢ, along one line of the sweep.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Rate {
    /// `paths` or `dt`.
    pub key: &'static str,
    /// `P` or `K`.
    pub matrix: &'static str,
    /// `rms`, `spread` or `bias`.
    pub measure: &'static str,
    /// The other swept keys, which are fixed along the line.
    pub values: Map<String, Json>,
    /// The same in words.
    pub label: String,
    /// The settings in the fit.
    pub points: usize,
    /// The least-squares slope.
    pub slope: Estimate,
}

/// Settings that differ in one key alone.
pub(crate) struct Line {
    pub values: Map<String, Json>,
    pub label: String,
    pub settings: Vec<usize>,
}

/// The lines along `key`. If it is not swept, each setting is a line.
pub(crate) fn lines(grid: &Grid, key: &str) -> Vec<Line> {
    let axis = grid.axes.iter().position(|axis| axis.key == key);
    let mut lines: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for setting in 0..grid.cases.len() {
        let mut places = grid.places(setting);
        axis.map(|axis| places.remove(axis));
        lines.entry(places).or_default().push(setting);
    }
    let line = |settings: Vec<usize>| {
        let others = || grid.values(settings[0]).filter(|(other, _)| *other != key);
        let values = others().map(|(key, value)| (key.to_owned(), value.clone())).collect();
        Line { values, label: describe(others()), settings }
    };
    lines.into_values().map(line).collect()
}

pub(crate) fn is_swept(grid: &Grid, key: &str) -> bool {
    grid.axes.iter().any(|axis| axis.key == key && axis.labels.len() > 1)
}

/// The value of `paths` or `dt` as resolved, which for dt may be less than was asked.
pub(crate) fn abscissa(setting: &Setting, key: &str) -> f64 {
    let experiment = &setting.experiment;
    let value = if key == "dt" { experiment.dt } else { experiment.paths.map(|n| n as f64) };
    value.unwrap_or(f64::NAN)
}

pub(crate) fn fit_all(grid: &Grid, settings: &[Setting]) -> Vec<Rate> {
    let mut rates = Vec::new();
    for (key, measures) in [("paths", ["rms", "spread"]), ("dt", ["bias", "rms"])] {
        for line in if is_swept(grid, key) { lines(grid, key) } else { Vec::new() } {
            for (measure, matrix) in measures.into_iter().flat_map(|m| [(m, "P"), (m, "K")]) {
                let on_line = line.settings.iter().map(|&setting| &settings[setting]);
                let points: Vec<_> = on_line
                    .map(|setting| (abscissa(setting, key), setting.errors(matrix).size(measure)))
                    .filter(|(_, size)| size.value > ROUND_OFF && size.value.is_finite())
                    .collect();
                rates.extend(fit(&points, measure != "bias").map(|slope| Rate {
                    key,
                    matrix,
                    measure,
                    values: line.values.clone(),
                    label: line.label.clone(),
                    points: points.len(),
                    slope,
                }));
            }
        }
    }
    rates
}

/// Settings share their seeds, so a sampled slope's interval leaves out whole replications. An
/// exact one has no sampling error, and its interval comes from the misfit of the line.
fn fit(points: &[(f64, &Size)], sampled: bool) -> Option<Estimate> {
    points.iter().find(|(x, _)| *x != points[0].0)?;
    let xs: Vec<_> = points.iter().map(|(x, _)| x.ln()).collect();
    let (centre, width) = (mean(&xs), squared_deviations(&xs));
    let slope_of =
        |ys: &[f64]| xs.iter().zip(ys).map(|(x, y)| (x - centre) * y).sum::<f64>() / width;
    let ys: Vec<_> = points.iter().map(|(_, size)| size.value.ln()).collect();
    let slope = slope_of(&ys);
    let reach = if !sampled {
        let misfits: Vec<_> = xs.iter().zip(&ys).map(|(x, y)| y - slope * x).collect();
        let freedom = points.len() as f64 - 2.0;
        student(freedom).map(|t| t * (squared_deviations(&misfits) / freedom / width).sqrt())
    } else if points.iter().all(|(_, size)| !size.without.is_empty()) {
        let all = points.iter().flat_map(|(_, size)| &size.without);
        let replications: BTreeSet<u64> = all.map(|&(replication, _)| replication).collect();
        let slope_without = |replication| {
            let log_without = |(_, size): &(f64, &Size)| {
                let place = size.without.binary_search_by_key(&replication, |&(r, _)| r);
                place.map_or(size.value, |place| size.without[place].1).ln()
            };
            slope_of(&points.iter().map(log_without).collect::<Vec<_>>())
        };
        jackknife_reach(&replications.into_iter().map(slope_without).collect::<Vec<_>>())
    } else {
        None
    };
    Estimate::within(slope, reach)
}
