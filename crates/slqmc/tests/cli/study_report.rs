//! A study's report and plots in headless Chromium.

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::study::study_of;
use crate::*;

const TITLE: &str = "<script>document.title = 'run'</script> & <img src=\"x\">";
const NAME: &str = "</text><script>alert(1)</script> & \u{1}more";
#[test]
fn the_report_loads_alone_and_users_text_stays_text() {
    let study = format!(
        "title = {}\nreplications = 3\n[sweep]\npaths = [64, 512]\ndt = [0.01, 0.005]\n\
         solver = [{{ name = {} }}, {{ name = 'vi', method = 'vi', P0 = 1, radius = 0.1 }}]",
        json!(TITLE),
        json!(NAME)
    );
    let folder = study_of(PAPER, &study);
    let summary = folder.json("study s.toml --out out");
    let names = ["error-paths", "error-dt", "error-time", "error-iterations", "mean-square"];
    assert_eq!(summary["plots"], json!(names.map(|name| format!("{name}.svg"))));
    // A copy on its own can lean on no other file.
    let report = String::from_utf8(folder.read("out/report.html")).unwrap();
    folder.write("alone.html", &report);

    let Some(mut browser) = Browser::open(&folder) else { return };
    let (page, faults) = browser.load(&folder.path("alone.html"));
    assert_eq!(faults, [(); 0].map(|()| Value::Null));
    assert_eq!([&page["title"], &page["heading"]], [TITLE; 2]);
    assert_eq!(page["intruders"], 0);
    let name = NAME.replace('\u{1}', " ");
    let labels: [&[&str]; 5] = [
        &["paths in each episode", "relative RMS error of P", "slope −0.5", &name],
        &["time step dt", "relative bias of K", "slope 1"],
        &["time of a run on one core (s)"],
        &["iteration k + 1", "reset"],
        &["time t", "open loop", "learned gain"],
    ];
    for (number, (name, labels)) in names.iter().zip(labels).enumerate() {
        let (alone, faults) = browser.load(&folder.path(&format!("out/{name}.svg")));
        assert!(faults.is_empty() && alone["intruders"] == 0, "{name}: {faults:?} {alone}");
        assert_eq!(alone["plots"][0]["words"], page["plots"][number]["words"]);
        assert_eq!(alone["plots"][0]["crowded"], json!([]), "{name}");
        let words = alone["plots"][0]["words"].to_string();
        labels.iter().for_each(|label| assert!(words.contains(label), "no {label} in {words}"));
    }

    // The same checks do notice a page that asks for another file.
    folder.write("needy.html", report.replace("<h1>", "<img src=\"absent.png\"><h1>"));
    assert!(!browser.load(&folder.path("needy.html")).1.is_empty());
}

#[test]
fn a_long_tick_at_the_end_of_an_axis_stays_in_the_frame() {
    let study = "replications = 2\n[experiment]\npaths = 64\nwindow_length = 0.0178\n\
                 [sweep]\ndt = [0.0006, 0.00445]";
    let folder = study_of(PAPER, study);
    folder.run("study s.toml --out out").succeeded();
    let Some(mut browser) = Browser::open(&folder) else { return };
    let plot = &browser.load(&folder.path("out/error-dt.svg")).0["plots"][0];
    assert!(plot["words"].to_string().contains("5×10⁻³"), "{plot}");
    assert_eq!(plot["crowded"], json!([]));
}
