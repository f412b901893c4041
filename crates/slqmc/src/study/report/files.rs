//! The files that a study leaves for people: tables, plots and the report.

use std::path::Path;

use super::summary::Summary;
use super::{figures, page, tables};
use crate::Result;
use crate::study::plan::Plan;
use crate::study::store::folder;
use crate::study::store::outputs::FILES;
use crate::study::store::record::Records;

/// Writes every file into `path`. `damaged` lines of the journal were left out of `records`.
pub(crate) fn write(plan: &Plan, records: &Records, damaged: u64, path: &Path) -> Result<Summary> {
    let mut summary = Summary::new(plan, records);
    if damaged > 0 && !summary.complete {
        let warning = format!("{damaged} lines of the journal are damaged; resuming redoes them");
        summary.warnings.push(warning);
    }
    let [runs, settings, rates, json, html] = FILES.map(|name| path.join(name));
    tables::write_runs(&runs, plan, records)?;
    tables::write_settings(&settings, plan, &summary)?;
    tables::write_rates(&rates, plan, &summary)?;

    let (figures, warnings) = figures::all(plan, records, &summary);
    summary.warnings.extend(warnings);
    for figure in &figures {
        let (name, svg) = (format!("{}.svg", figure.name), slqmc_report::svg(figure));
        folder::write(&path.join(&name), &svg)?;
        summary.plots.push(name);
    }
    let text = serde_json::to_string_pretty(&summary).expect("a summary is plain JSON");
    folder::write(&json, &(text + "\n"))?;
    folder::write(&html, &page::html(&summary, &figures))?;
    Ok(summary)
}
