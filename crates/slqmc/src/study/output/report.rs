//! `report.html`: one file with no scripts, which loads nothing.

use super::drawing::Figure;
use crate::study::summary::Example;
use crate::study::{Estimate, Rate, Setting, Summary};

const STYLE: &str = include_str!("report.css");
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
/// Longer tables are left to the CSV files, and larger matrices to `summary.json`.
const MOST_ROWS: usize = 500;
const MOST_STATES: usize = 4;

pub(super) fn html(summary: &Summary, plots: &[(&Figure, String)]) -> String {
    let Summary { runs, planned, failed, replications, version, .. } = summary;
    let (title, settings) = (escaped(&summary.title), summary.settings.len());
    let mut body = format!(
        "<h1>{title}</h1>\n<p>Settings: {settings}. Replications of each: {replications}. Runs \
         done: {runs} of {planned}. Failed: {failed}.</p>\n<p>Errors are relative to the exact \
         solution, in the Frobenius norm. Gains are for u = Kx. Ranges are 95% confidence \
         intervals.</p>\n"
    );
    for warning in &summary.warnings {
        body += &format!("<p class=\"warning\">Warning: {}.</p>\n", escaped(warning));
    }
    body += &rates(&summary.rates);
    body += "<h2>Plots</h2>\n";
    for (Figure { name, caption, .. }, svg) in plots {
        let caption = escaped(caption);
        body += &format!(
            "<figure><div role=\"img\" aria-label=\"{caption}\">{svg}</div>\
             <figcaption>{caption} ({name}.svg)</figcaption></figure>\n"
        );
    }
    body += &errors(&summary.settings);
    body += &outcomes(&summary.settings);
    body.extend(summary.example.as_ref().and_then(example));
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{STYLE}</style>\n\
         </head>\n<body>\n{body}<footer>Made by slqmc {version}.</footer>\n</body>\n</html>\n"
    )
}

fn rates(rates: &[Rate]) -> String {
    if rates.is_empty() {
        return String::new();
    }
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
            measure.replace("rms", "RMS error"),
            slope("P"),
            slope("K"),
        ]
    });
    "<h2>Rates</h2>\n<p>Least-squares slopes on log–log axes.</p>\n".to_owned()
        + &table(&["Setting", "Against", "Measure", "Slope for P", "Slope for K"], rows)
}

fn errors(settings: &[Setting]) -> String {
    let rows = settings.iter().map(|Setting { label, p, k, .. }| {
        let sizes =
            [p.bias, p.spread, p.rms, k.bias, k.spread, k.rms].map(|size| cell(size, small));
        [name(label)].into_iter().chain(sizes).collect()
    });
    let header = ["Setting", "P bias", "P spread", "P RMS", "K bias", "K spread", "K RMS"];
    "<h2>Errors</h2>\n<p>The bias is the error with the scheme's exact moments. The spread is the \
     standard deviation over the replications.</p>\n"
        .to_owned()
        + &table(&header, rows)
}

fn outcomes(settings: &[Setting]) -> String {
    let percent = |share: f64| format!("{:.0}%", 100.0 * share);
    let mean = |count: Option<Estimate>| count.map_or("–".into(), |n| format!("{:.1}", n.value));
    let rows = settings.iter().map(|setting| {
        let statuses =
            setting.statuses.iter().map(|(status, n)| format!("{n} {}", escaped(status)));
        vec![
            name(&setting.label),
            statuses.collect::<Vec<_>>().join("<br>"),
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
    "<h2>Gains, error bars and cost</h2>\n<p>The excess cost is tr(P<sub>K</sub> − P)/tr P, where \
     P<sub>K</sub> is the cost of a learned gain on the true plant. Coverage is the share of \
     entries within 1.96 standard errors of the exact value: about 95% where the bias is small. \
     Seconds are those of one run on one core.</p>\n"
        .to_owned()
        + &table(&header, rows)
}

fn example(example: &Example) -> Option<String> {
    example.matrices.get("P").filter(|p| p.len() <= MOST_STATES)?;
    let matrix = |key| {
        let row = |row: &Vec<f64>| row.iter().map(|entry| format!("{entry:14.6e}")).collect();
        let rows: Option<Vec<String>> =
            example.matrices.get(key).map(|m| m.iter().map(row).collect());
        rows.map_or(String::new(), |rows| format!("<pre>{}</pre>", rows.join("\n")))
    };
    let rows = [
        ("P", "P", "exact_P"),
        ("K, for u = Kx", "K", "exact_K"),
        ("ℛ₁(P)", "R1", ""),
        ("ℛ₂(P, K)", "R2", ""),
    ];
    let rows = rows.map(|(name, learned, exact)| vec![name.into(), matrix(learned), matrix(exact)]);
    Some(format!(
        "<h2>One run in full</h2>\n<p>Replication 0 of the largest experiment: {}.</p>\n{}",
        name(&example.label),
        table(&["Matrix", "Learned", "Exact"], rows.into_iter())
    ))
}

/// The cells are HTML already.
fn table(header: &[&str], mut rows: impl Iterator<Item = Vec<String>>) -> String {
    let header: String = header.iter().map(|name| format!("<th>{name}</th>")).collect();
    let row = |cells: Vec<String>| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"));
    let body: String = rows.by_ref().take(MOST_ROWS).map(row).collect();
    let more = rows.next().map_or("", |_| "<p>The CSV files hold the remaining rows.</p>\n");
    format!(
        "<div class=\"table\"><table>\n<thead><tr>{header}</tr></thead>\n<tbody>\n{body}</tbody>\n\
         </table></div>\n{more}"
    )
}

fn cell(estimate: Option<Estimate>, show: impl Fn(f64) -> String) -> String {
    let Some(Estimate { value, low, high }) = estimate else { return "–".into() };
    let range = low.map(&show).zip(high.map(&show)).filter(|(low, high)| low != high);
    let range = range.map(|(low, high)| format!("<small>{low} to {high}</small>"));
    (show(value) + &range.unwrap_or_default()).replace('-', "−")
}

fn small(size: f64) -> String {
    if size == 0.0 { "0".into() } else { format!("{size:.2e}") }
}

fn name(label: &str) -> String {
    escaped(if label.is_empty() { "all runs" } else { label })
}

fn escaped(text: &str) -> String {
    const ENTITIES: [(char, &str); 5] =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    ENTITIES
        .iter()
        .fold(super::printable(text), |text, (plain, entity)| text.replace(*plain, entity))
}
