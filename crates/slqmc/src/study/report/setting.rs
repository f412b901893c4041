//! What the runs of one setting add up to.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1};
use serde::Serialize;
use serde_json::{Map, Value as Json};
use slqmc_model::matrix::relative_to;

use super::intervals::{Estimate, Size};
use crate::study::plan::{Plan, Task, describe};
use crate::study::store::record::{Answer, Judged, OK, Record, Records, Run};
use crate::{Experiment, Solver};

/// The results of one setting. Failed runs are counted, and enter no other figure.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Setting {
    /// Each swept key, with its value.
    pub values: Map<String, Json>,
    /// The same in words.
    pub label: String,
    /// The runs done, failed ones included.
    pub runs: u64,
    /// The runs that gave no answer.
    pub failed: u64,
    /// The number of runs with each status.
    pub statuses: BTreeMap<String, u64>,
    /// The errors of P.
    #[serde(rename = "P")]
    pub p: Errors,
    /// The errors of K.
    #[serde(rename = "K")]
    pub k: Errors,
    /// The mean of tr(P_K − P)/tr P over the stabilising gains, where P_K is the cost of a gain.
    pub excess_cost: Option<Estimate>,
    /// The share of the learned gains that stabilise the true plant.
    pub stabilising: Option<Estimate>,
    /// The mean iterations.
    pub iterations: Option<Estimate>,
    /// The mean resets.
    pub resets: Option<Estimate>,
    /// The mean time to simulate and solve, in seconds on one core.
    pub seconds: Option<Estimate>,
    /// The experiment of replication 0, as resolved.
    pub experiment: Experiment,
    /// The solver's settings.
    pub solver: Solver,
}

/// The errors of one matrix in one setting.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// The error with exact moments. Where episodes are drawn, its RMS over several designs.
    pub bias: Option<Estimate>,
    /// The standard deviation over the replications.
    pub spread: Option<Estimate>,
    /// The root mean square error over the replications.
    pub rms: Option<Estimate>,
    /// The share of the entries that lie within 1.96 standard errors of the exact value.
    pub coverage: Option<Estimate>,
    #[serde(skip)]
    sizes: [Size; 3],
}

/// The finished runs of a setting, by replication.
pub(crate) fn runs_of<'a>(
    plan: &Plan,
    records: &'a Records,
    setting: usize,
    exact: bool,
) -> impl Iterator<Item = (&'a Record, &'a Run)> + use<'a> {
    let setup = plan.grid.cases[setting].setup;
    let place = plan.loads[setup].settings.partition_point(|&other| other < setting);
    let task = |replication| Task { exact, setup, replication };
    records.range(task(0)..=task(u64::MAX)).map(move |(_, record)| (record, &record.runs[place]))
}

pub(super) fn count_statuses<'a>(runs: impl Iterator<Item = &'a Run>) -> BTreeMap<String, u64> {
    let mut counts = BTreeMap::new();
    runs.for_each(|run| *counts.entry(run.status.as_str()).or_default() += 1);
    counts.into_iter().map(|(status, count)| (status.to_owned(), count)).collect()
}

pub(super) fn runs_and_failures(statuses: &BTreeMap<String, u64>) -> (u64, u64) {
    let runs = statuses.values().sum();
    (runs, runs - statuses.get(OK).unwrap_or(&0))
}

impl Setting {
    pub(super) fn new(plan: &Plan, records: &Records, setting: usize) -> Self {
        let (grid, case) = (&plan.grid, &plan.grid.cases[setting]);
        let done = |exact| runs_of(plan, records, setting, exact);
        let answers = |exact| {
            done(exact).filter_map(|(record, run)| Some((record, run, run.answer.as_ref()?)))
        };
        let each = |of: fn(&Record, &Run, &Answer) -> Option<f64>| -> Vec<f64> {
            answers(false).filter_map(|(record, run, answer)| of(record, run, answer)).collect()
        };
        let errors = |of: fn(&Answer) -> &Judged, truth| {
            let [sampled, exact] = [false, true].map(|exact| -> Vec<_> {
                answers(exact)
                    .map(|(record, _, found)| (record.task.replication, of(found)))
                    .collect()
            });
            Errors::new(&sampled, &exact, truth)
        };
        let truth = &plan.reference(case.setup).exact;
        let statuses = count_statuses(done(false).map(|(_, run)| run));
        let (runs, failed) = runs_and_failures(&statuses);
        Self {
            values: grid.values(setting).map(|(key, value)| (key.into(), value.clone())).collect(),
            label: describe(grid.values(setting)),
            runs,
            failed,
            statuses,
            p: errors(|answer| &answer.p, &truth.p),
            k: errors(|answer| &answer.k, &truth.k),
            excess_cost: Estimate::mean(&each(|_, _, answer| answer.excess_cost)),
            stabilising: Estimate::share(&each(|_, _, answer| Some(answer.stabilising.into()))),
            iterations: Estimate::mean(&each(|_, run, _| Some(run.iterations as f64))),
            resets: Estimate::mean(&each(|_, run, _| Some(run.resets as f64))),
            seconds: Estimate::mean(&each(|record, run, _| Some(record.seconds(run)))),
            experiment: grid.setup_of(setting).experiment.clone(),
            solver: case.solver.clone(),
        }
    }

    pub(crate) fn errors(&self, matrix: &str) -> &Errors {
        if matrix == "P" { &self.p } else { &self.k }
    }

    /// Every estimate, under its column's name.
    pub(crate) fn columns(&self) -> [(&'static str, Option<Estimate>); 13] {
        [
            ("P_bias", self.p.bias),
            ("P_spread", self.p.spread),
            ("P_rms", self.p.rms),
            ("P_coverage", self.p.coverage),
            ("K_bias", self.k.bias),
            ("K_spread", self.k.spread),
            ("K_rms", self.k.rms),
            ("K_coverage", self.k.coverage),
            ("excess_cost", self.excess_cost),
            ("stabilising", self.stabilising),
            ("iterations", self.iterations),
            ("resets", self.resets),
            ("seconds", self.seconds),
        ]
    }
}

impl Errors {
    fn new(sampled: &[(u64, &Judged)], exact: &[(u64, &Judged)], truth: &Array2<f64>) -> Self {
        let errors = |runs: &[(u64, &Judged)]| -> Vec<_> {
            runs.iter().map(|(replication, found)| (*replication, found.error)).collect()
        };
        let add =
            |sum: Array1<f64>, (_, found): &(u64, &Judged)| sum + ArrayView1::from(&found.entries);
        let mean = sampled.iter().fold(Array1::zeros(truth.len()), add) / sampled.len() as f64;
        let distance = |(replication, found): &(u64, &Judged)| {
            let offsets = found.entries.iter().zip(&mean).map(|(entry, mean)| entry - mean);
            (*replication, relative_to(offsets.fold(0.0, f64::hypot), truth))
        };
        let distances: Vec<_> = sampled.iter().map(distance).collect();
        let sizes =
            [Size::rms(&errors(exact)), Size::spread(&distances), Size::rms(&errors(sampled))];
        let [bias, spread, rms] = sizes.each_ref().map(Size::estimate);
        let coverages: Vec<_> = sampled.iter().filter_map(|(_, found)| found.coverage).collect();
        Self { bias, spread, rms, coverage: Estimate::share(&coverages), sizes }
    }

    pub(crate) fn size(&self, measure: &str) -> &Size {
        let [bias, spread, rms] = &self.sizes;
        match measure {
            "bias" => bias,
            "spread" => spread,
            _ => rms,
        }
    }
}
