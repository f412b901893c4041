//! The CSV files. Numbers round-trip, and a value that does not exist is an empty cell.

use std::path::Path;

use serde::Serialize;
use serde_json::Value as Json;
use slqmc_io::write_atomically;

use super::intervals::Estimate;
use super::setting::runs_of;
use super::summary::Summary;
use crate::study::plan::Plan;
use crate::study::spec::text_of;
use crate::study::store::record::Records;
use crate::{Error, Result};

type CsvWriter<'a> = csv::Writer<&'a mut dyn std::io::Write>;

/// `run_seed` is not `seed`, which may be a swept key.
const RUN_COLUMNS: [&str; 15] = [
    "replication",
    "status",
    "P_error",
    "K_error",
    "seconds",
    "simulation_seconds",
    "solve_seconds",
    "iterations",
    "resets",
    "stabilising",
    "excess_cost",
    "P_coverage",
    "K_coverage",
    "run_seed",
    "message",
];

pub(crate) fn write_runs(path: &Path, plan: &Plan, records: &Records) -> Result<()> {
    write(path, swept_keys(plan).chain(RUN_COLUMNS), |table| {
        for setting in 0..plan.grid.cases.len() {
            let values: Vec<_> = plan.grid.values(setting).map(|(_, value)| cell(value)).collect();
            for (record, run) in runs_of(plan, records, setting, false) {
                let answer = run.answer.as_ref();
                table.serialize((
                    &values,
                    (record.task.replication, text_cell(&run.status)),
                    (answer.map(|a| a.p.error), answer.map(|a| a.k.error)),
                    (record.seconds(run), record.simulation_seconds, run.solve_seconds),
                    (run.iterations, run.resets),
                    (answer.map(|a| a.stabilising), answer.and_then(|a| a.excess_cost)),
                    (answer.and_then(|a| a.p.coverage), answer.and_then(|a| a.k.coverage)),
                    (plan.seed(record.task), text_cell(&run.message)),
                ))?;
            }
        }
        Ok(())
    })
}

pub(crate) fn write_settings(path: &Path, plan: &Plan, summary: &Summary) -> Result<()> {
    let names = summary.settings.iter().take(1).flat_map(|setting| setting.columns());
    let names = names.flat_map(|(name, _)| ["", "_low", "_high"].map(|end| format!("{name}{end}")));
    let header = swept_keys(plan).chain(["runs", "failed"]).map(String::from).chain(names);
    write(path, header, |table| {
        summary.settings.iter().try_for_each(|setting| {
            let values: Vec<_> = setting.values.values().map(cell).collect();
            let estimates = setting.columns().map(|(_, estimate)| cells(estimate));
            table.serialize((values, setting.runs, setting.failed, estimates))
        })
    })
}

pub(crate) fn write_rates(path: &Path, plan: &Plan, summary: &Summary) -> Result<()> {
    let columns = ["key", "matrix", "measure", "points", "slope", "slope_low", "slope_high"];
    write(path, swept_keys(plan).chain(columns), |table| {
        summary.rates.iter().try_for_each(|rate| {
            let values: Vec<_> =
                swept_keys(plan).map(|key| rate.values.get(key).map(cell)).collect();
            let fit = (rate.key, rate.matrix, rate.measure, rate.points);
            table.serialize((values, fit, cells(Some(rate.slope))))
        })
    })
}

fn write(
    path: &Path,
    header: impl Iterator<Item = impl AsRef<[u8]>>,
    rows: impl FnOnce(&mut CsvWriter) -> csv::Result<()>,
) -> Result<()> {
    let written = write_atomically(path, true, |file| {
        let mut table: CsvWriter = csv::WriterBuilder::new().has_headers(false).from_writer(file);
        table.write_record(header)?;
        rows(&mut table)?;
        table.flush()
    });
    written.map_err(|error| Error::io("write", path, &error))
}

fn swept_keys(plan: &Plan) -> impl Iterator<Item = &str> {
    plan.grid.axes.iter().map(|axis| axis.key.as_str())
}

fn cells(estimate: Option<Estimate>) -> impl Serialize {
    estimate.map_or([None; 3], |Estimate { value, low, high }| [Some(value), low, high])
}

fn cell(value: &Json) -> String {
    value.as_str().map_or_else(|| text_of(value), text_cell)
}

/// An apostrophe keeps a spreadsheet from taking text for a formula.
fn text_cell(text: &str) -> String {
    let text = slqmc_report::printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
