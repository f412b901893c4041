//! The files that a study leaves for people: tables, plots and the report.

mod axis;
mod drawing;
mod figures;
mod report;
mod tables;

use std::path::Path;

use super::record::Records;
use super::{Plan, Summary, folder};
use crate::Result;

const FILES: [&str; 5] = ["runs.csv", "summary.csv", "rates.csv", "summary.json", "report.html"];

/// Whether a study may write a file of this name.
pub(super) fn is_output(name: &str) -> bool {
    let is_plot = |stem: &str| {
        let unnumbered = stem.rsplit_once('-').filter(|(_, page)| page.parse::<u8>().is_ok());
        figures::NAMES.contains(&unnumbered.map_or(stem, |(name, _)| name))
    };
    FILES.contains(&name) || name.strip_suffix(".svg").is_some_and(is_plot)
}

/// Writes every file into `path`. `damaged` lines of the journal were left out of `records`.
pub(super) fn write(plan: &Plan, records: &Records, damaged: u64, path: &Path) -> Result<Summary> {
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
    let mut plots = Vec::new();
    for figure in &figures {
        let (name, svg) = (format!("{}.svg", figure.name), drawing::svg(figure));
        folder::write(&path.join(&name), &svg)?;
        summary.plots.push(name);
        plots.push((figure, svg));
    }
    let text = serde_json::to_string_pretty(&summary).expect("a summary is plain JSON");
    folder::write(&json, &(text + "\n"))?;
    folder::write(&html, &report::html(&summary, &plots))?;
    Ok(summary)
}

/// Text with nothing in it that XML forbids.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
