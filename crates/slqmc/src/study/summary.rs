//! What the runs of each setting add up to. Serialised, it is `summary.json`.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1};
use serde::Serialize;
use serde_json::{Map, Value as Json};
use slqmc_model::matrix::{relative_to, to_rows};

use super::folder::FORMAT_VERSION;
use super::intervals::{Estimate, Size};
use super::plan::{Job, Plan, describe};
use super::rates::{self, Rate};
use super::record::{Answer, Judged, OK, Record, Records, Run};
use crate::{Experiment, Solver};

/// A study's results. Errors are relative, in the Frobenius norm, and gains are for u = Kx.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout, and of the stored study.
    pub format_version: u32,
    /// The version of slqmc that wrote it.
    pub version: &'static str,
    /// The study's title.
    pub title: String,
    /// Whether all work is done.
    pub complete: bool,
    /// The replications of each setting.
    pub replications: u64,
    /// The runs in the whole study.
    pub planned: u64,
    /// The runs done, failed ones included.
    pub runs: u64,
    /// The runs that gave no answer.
    pub failed: u64,
    /// The number of runs with each status.
    pub statuses: BTreeMap<String, u64>,
    /// The time of all simulations and solves, each counted once, in seconds on one core.
    pub seconds: f64,
    /// The fitted slopes in paths and in dt.
    pub rates: Vec<Rate>,
    /// Each combination of the swept keys. The last key varies fastest.
    pub settings: Vec<Setting>,
    pub(super) example: Option<Example>,
    /// The names of the SVG files.
    pub plots: Vec<String>,
    /// What the user should know before relying on the results.
    pub warnings: Vec<String>,
}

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

/// One run in full, with the paper's two residuals.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Example {
    pub label: String,
    #[serde(flatten)]
    pub matrices: BTreeMap<&'static str, Vec<Vec<f64>>>,
    #[serde(skip)]
    pub gain: Array2<f64>,
}

impl Summary {
    pub(super) fn new(plan: &Plan, records: &Records) -> Self {
        let grid = &plan.grid;
        let settings: Vec<_> =
            (0..grid.cases.len()).map(|i| Setting::new(plan, records, i)).collect();
        let sampled = records.values().filter(|record| !record.job.exact);
        let statuses = count_statuses(sampled.flat_map(|record| &record.runs));
        let (runs, failed) = runs_and_failures(&statuses);
        let solving =
            |record: &Record| record.runs.iter().map(|run| run.solve_seconds).sum::<f64>();
        let mut summary = Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION"),
            title: grid.title.clone(),
            complete: plan.is_complete(records),
            replications: grid.replications,
            planned: plan.runs(),
            runs,
            failed,
            statuses,
            seconds: records.values().fold(0.0, |sum, r| sum + r.simulation_seconds + solving(r)),
            rates: rates::fit_all(grid, &settings),
            settings,
            example: Example::new(plan, records),
            plots: Vec::new(),
            warnings: grid.warnings.clone(),
        };
        summary.warn_of_gaps(plan, records);
        summary
    }

    fn warn_of_gaps(&mut self, plan: &Plan, records: &Records) {
        let Self { runs, planned, failed, .. } = *self;
        if !self.complete {
            let exact = if runs == planned { ", but not all exact moments" } else { "" };
            self.warnings.push(format!(
                "the results are partial: {runs} of {planned} runs are done{exact}. Resume the \
                 study, or run and join its other shards"
            ));
        }
        if failed > 0 {
            let failures = self.statuses.iter().filter(|(status, _)| *status != OK);
            let failures: Vec<_> = failures.map(|(status, n)| format!("{n} {status}")).collect();
            self.warnings.push(format!(
                "{failed} of {runs} runs failed ({}), and runs.csv gives each cause. The errors \
                 and rates are those of the other runs, so they may flatter",
                failures.join(", ")
            ));
        }
        let exact_failure = |(number, setting): (usize, &Setting)| {
            let (_, run) =
                runs_of(plan, records, number, true).find(|(_, run)| run.status != OK)?;
            let name = if setting.label.is_empty() { "the study" } else { &setting.label };
            Some(format!("{name} fails even with exact moments: {}", run.message))
        };
        self.warnings.extend(self.settings.iter().enumerate().find_map(exact_failure));
    }
}

/// The finished runs of a setting, by replication.
pub(super) fn runs_of<'a>(
    plan: &Plan,
    records: &'a Records,
    setting: usize,
    exact: bool,
) -> impl Iterator<Item = (&'a Record, &'a Run)> + use<'a> {
    let source = plan.grid.cases[setting].source;
    let place = plan.loads[source].settings.partition_point(|&other| other < setting);
    let job = |replication| Job { exact, source, replication };
    records.range(job(0)..=job(u64::MAX)).map(move |(_, record)| (record, &record.runs[place]))
}

fn count_statuses<'a>(runs: impl Iterator<Item = &'a Run>) -> BTreeMap<String, u64> {
    let mut counts = BTreeMap::new();
    runs.for_each(|run| *counts.entry(run.status.as_str()).or_default() += 1);
    counts.into_iter().map(|(status, count)| (status.to_owned(), count)).collect()
}

fn runs_and_failures(statuses: &BTreeMap<String, u64>) -> (u64, u64) {
    let runs = statuses.values().sum();
    (runs, runs - statuses.get(OK).unwrap_or(&0))
}

impl Setting {
    fn new(plan: &Plan, records: &Records, setting: usize) -> Self {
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
                    .map(|(record, _, found)| (record.job.replication, of(found)))
                    .collect()
            });
            Errors::new(&sampled, &exact, truth)
        };
        let truth = &plan.reference(case.source).exact;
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
            experiment: grid.source_of(setting).experiment.clone(),
            solver: case.solver.clone(),
        }
    }

    pub(super) fn errors(&self, matrix: &str) -> &Errors {
        if matrix == "P" { &self.p } else { &self.k }
    }

    /// Every estimate, under its column's name.
    pub(super) fn columns(&self) -> [(&'static str, Option<Estimate>); 13] {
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

    pub(super) fn size(&self, measure: &str) -> &Size {
        let [bias, spread, rms] = &self.sizes;
        match measure {
            "bias" => bias,
            "spread" => spread,
            _ => rms,
        }
    }
}

impl Example {
    /// The first answer of the featured job.
    fn new(plan: &Plan, records: &Records) -> Option<Self> {
        let runs = records.get(&plan.featured_job())?.runs.iter();
        let mut runs = runs.zip(&plan.loads[plan.featured].settings);
        let (answer, &setting) = runs.find_map(|(run, at)| Some((run.answer.as_ref()?, at)))?;
        let reference = plan.reference(plan.featured);
        let exact = &reference.exact;
        let p = Array2::from_shape_vec(exact.p.dim(), answer.p.entries.clone()).ok()?;
        let k = Array2::from_shape_vec(exact.k.dim(), answer.k.entries.clone()).ok()?;
        let mut matrices = vec![("P", &p), ("K", &k), ("exact_P", &exact.p), ("exact_K", &exact.k)];
        let residuals = slqmc_vi::residuals(&reference.plant, &reference.cost, &p, &k);
        matrices.extend(residuals.iter().flat_map(|found| [("R1", &found.r1), ("R2", &found.r2)]));
        let matrices = matrices.into_iter().map(|(name, matrix)| (name, to_rows(matrix))).collect();
        Some(Self { label: describe(plan.grid.values(setting)), matrices, gain: k })
    }
}
