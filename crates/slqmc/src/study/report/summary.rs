//! What the runs of a study add up to. Serialised, it is `summary.json`.

use std::collections::BTreeMap;

use ndarray::Array2;
use serde::Serialize;
use slqmc_model::matrix::to_rows;

use super::rates::{self, Rate};
use super::setting::{Setting, count_statuses, runs_and_failures, runs_of};
use crate::study::plan::{Plan, describe};
use crate::study::store::folder::FORMAT_VERSION;
use crate::study::store::record::{OK, Record, Records};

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
    pub(crate) example: Option<Example>,
    /// The names of the SVG files.
    pub plots: Vec<String>,
    /// What the user should know before relying on the results.
    pub warnings: Vec<String>,
}

/// One run in full, with the paper's two residuals.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Example {
    pub label: String,
    #[serde(flatten)]
    pub matrices: BTreeMap<&'static str, Vec<Vec<f64>>>,
    #[serde(skip)]
    pub gain: Array2<f64>,
}

impl Summary {
    pub(crate) fn new(plan: &Plan, records: &Records) -> Self {
        let grid = &plan.grid;
        let settings: Vec<_> =
            (0..grid.cases.len()).map(|i| Setting::new(plan, records, i)).collect();
        let sampled = records.values().filter(|record| !record.task.exact);
        let statuses = count_statuses(sampled.flat_map(|record| &record.runs));
        let (runs, failed) = runs_and_failures(&statuses);
        let solving =
            |record: &Record| record.runs.iter().map(|run| run.solve_seconds).sum::<f64>();
        let mut summary = Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION"),
            title: grid.title.clone(),
            complete: records.len() == plan.task_count(),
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

impl Example {
    /// The first answer of the featured task.
    fn new(plan: &Plan, records: &Records) -> Option<Self> {
        let runs = records.get(&plan.featured_task())?.runs.iter();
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
