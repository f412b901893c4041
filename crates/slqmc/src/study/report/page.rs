//! `report.html`.

use slqmc_report::{Figure, Html, Page};

use super::intervals::Estimate;
use super::rates::Rate;
use super::setting::Setting;
use super::summary::{Example, Summary};

/// Longer tables are left to the CSV files, and larger matrices to `summary.json`.
const MOST_ROWS: usize = 500;
const MOST_STATES: usize = 4;

pub(super) fn html(summary: &Summary, figures: &[Figure]) -> String {
    let Summary { runs, planned, failed, replications, version, .. } = summary;
    let (mut page, settings) = (Page::new(&summary.title), summary.settings.len());
    page.paragraph(format!(
        "Settings: {settings}. Replications of each: {replications}. Runs done: {runs} of \
         {planned}. Failed: {failed}."
    ));
    page.paragraph(
        "Errors are relative to the exact solution, in the Frobenius norm. Gains are for u = Kx. \
         Ranges are 95% confidence intervals.",
    );
    summary.warnings.iter().for_each(|warning| page.warning(warning));
    if !summary.rates.is_empty() {
        add_rates(&mut page, &summary.rates);
    }
    page.heading("Plots");
    for figure in figures {
        page.figure(figure, Some(&format!("{}.svg", figure.name)));
    }
    add_errors(&mut page, &summary.settings);
    add_outcomes(&mut page, &summary.settings);
    if let Some(example) = summary.example.as_ref().filter(|run| run.gain.ncols() <= MOST_STATES) {
        add_example(&mut page, example);
    }
    page.finish(&format!("Made by slqmc {version}."))
}

fn add_rates(page: &mut Page, rates: &[Rate]) {
    let same_fit =
        |a: &Rate, b: &Rate| (a.key, a.measure, &a.label) == (b.key, b.measure, &b.label);
    let rows = rates.chunk_by(same_fit).map(|pair| {
        let slope = |matrix| {
            let rate = pair.iter().find(|rate| rate.matrix == matrix);
            cell(rate.map(|rate| rate.slope), |slope| format!("{slope:.3}"))
        };
        let Rate { key, measure, label, .. } = &pair[0];
        vec![
            name(label),
            (*key).into(),
            measure.replace("rms", "RMS error").into(),
            slope("P"),
            slope("K"),
        ]
    });
    page.heading("Rates");
    page.paragraph("Least-squares slopes on log–log axes.");
    add_table(page, &["Setting", "Against", "Measure", "Slope for P", "Slope for K"], rows);
}

fn add_errors(page: &mut Page, settings: &[Setting]) {
    let rows = settings.iter().map(|Setting { label, p, k, .. }| {
        let sizes =
            [p.bias, p.spread, p.rms, k.bias, k.spread, k.rms].map(|size| cell(size, small));
        [name(label)].into_iter().chain(sizes).collect()
    });
    let header = ["Setting", "P bias", "P spread", "P RMS", "K bias", "K spread", "K RMS"];
    page.heading("Errors");
    page.paragraph(
        "The bias is the error with the scheme's exact moments. The spread is the standard \
         deviation over the replications.",
    );
    add_table(page, &header, rows);
}

fn add_outcomes(page: &mut Page, settings: &[Setting]) {
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);
    let mean =
        |count: Option<Estimate>| count.map_or("–".into(), |n| format!("{:.1}", n.value).into());
    let rows = settings.iter().map(|setting| {
        let statuses = setting.statuses.iter().map(|(status, n)| format!("{n} {status}"));
        vec![
            name(&setting.label),
            Html::lines(statuses),
            cell(setting.stabilising, percent),
            cell(setting.excess_cost, small),
            cell(setting.p.coverage, percent),
            cell(setting.k.coverage, percent),
            mean(setting.iterations),
            mean(setting.resets),
            cell(setting.seconds, small),
        ]
    });
    let header = [
        "Setting",
        "Runs",
        "Stabilising",
        "Excess cost",
        "P coverage",
        "K coverage",
        "Iterations",
        "Resets",
        "Seconds",
    ];
    page.heading("Gains, error bars and cost");
    page.paragraph(Html::markup(
        "The excess cost is tr(P<sub>K</sub> − P)/tr P, where P<sub>K</sub> is the cost of a \
         learned gain on the true plant. Coverage is the share of entries within 1.96 standard \
         errors of the exact value: about 95% where the bias is small. Seconds are those of one \
         run on one core.",
    ));
    add_table(page, &header, rows);
}

fn add_example(page: &mut Page, example: &Example) {
    let matrix = |key| {
        let row =
            |row: &Vec<f64>| row.iter().map(|entry| format!("{entry:14.6e}")).collect::<String>();
        let rows = example.matrices.get(key).map(|rows| Html::lines(rows.iter().map(row)));
        rows.map(|rows| rows.inside("pre")).unwrap_or_default()
    };
    let rows = [
        ("P", "P", "exact_P"),
        ("K, for u = Kx", "K", "exact_K"),
        ("ℛ₁(P)", "R1", ""),
        ("ℛ₂(P, K)", "R2", ""),
    ];
    let rows = rows.map(|(name, learned, exact)| vec![name.into(), matrix(learned), matrix(exact)]);
    page.heading("One run in full");
    let which = Html::from("Replication 0 of the largest experiment: ");
    page.paragraph(which + name(&example.label) + ".".into());
    add_table(page, &["Matrix", "Learned", "Exact"], rows.into_iter());
}

fn add_table(page: &mut Page, header: &[&str], mut rows: impl Iterator<Item = Vec<Html>>) {
    page.block(Html::table(header, rows.by_ref().take(MOST_ROWS)));
    if rows.next().is_some() {
        page.paragraph("The CSV files hold the remaining rows.");
    }
}

fn cell(estimate: Option<Estimate>, show: impl Fn(f64) -> String) -> Html {
    let Some(Estimate { value, low, high }) = estimate else { return "–".into() };
    let show = |value| show(value).replace('-', "−");
    let range = low.map(show).zip(high.map(show)).filter(|(low, high)| low != high);
    let range = range.map(|(low, high)| Html::from(format!("{low} to {high}")).inside("small"));
    Html::from(show(value)) + range.unwrap_or_default()
}

fn small(size: f64) -> String {
    if size == 0.0 { "0".into() } else { format!("{size:.2e}") }
}

fn name(label: &str) -> Html {
    Html::from(if label.is_empty() { "all runs" } else { label })
}
