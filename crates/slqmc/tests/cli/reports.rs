//! The pages of `solve`, `learn` and `evaluate`, in headless Chromium.

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::*;

/// A name that would be markup if it were not kept as text.
const NAME: &str = "<img=x>&'.toml";
const UNSTABLE: &str = "plant = { A = [[0, 1], [2, -1]], B = [0, 1], C = [[0.3, 0], [0, 0.2]] }\n\
                        cost = { Q = [[1, 0], [0, 1]], R = 1 }\nexperiment = { paths = 1024 }";
const LOOP: [&str; 4] =
    ["state x2", "input u1", "open loop, u = 0", "share of paths that cost more"];

/// Checks that the page loads alone and tidily, and shows these phrases in its text and its plots.
#[track_caller]
fn check(browser: &mut Browser, folder: &Folder, texts: &[&str], labels: &[&str]) {
    let (page, faults) = browser.load(&folder.path("r.html"));
    assert!(faults.is_empty() && page["intruders"] == 0, "{faults:?}");
    let (text, plots) = (page["text"].as_str().unwrap(), page["plots"].as_array().unwrap());
    texts.iter().for_each(|phrase| assert!(text.contains(phrase), "no {phrase} in {text}"));
    let words = Value::from_iter(plots.iter().map(|plot| plot["words"].clone())).to_string();
    labels.iter().for_each(|label| assert!(words.contains(label), "no {label} in {words}"));
    plots.iter().for_each(|plot| assert_eq!(plot["crowded"], json!([])));
    assert!(!text.contains("NaN") && !text.contains("could not be simulated"), "{text}");
}

#[test]
fn each_command_writes_a_page_that_shows_its_answer() {
    let folder = Folder::with(&[(NAME, UNSTABLE), ("none.json", "{\"K\": [[0, 0]]}")]);
    let Some(mut browser) = Browser::open(&folder) else { return };
    let run = |command: &str| folder.json(&format!("{command} {NAME} --report r.html --force"));
    let first_digits =
        |answer: &Value| format!("−{:.8}", -answer["K"][0][0].as_f64().unwrap())[..6].to_owned();

    let solved = run("solve --method vi");
    let labels = [&LOOP[..], &["norm of the residual"]].concat();
    check(&mut browser, &folder, &[NAME, &first_digits(&solved), "which is optimal"], &labels);

    let learned = run("learn");
    assert_eq!(learned, folder.json(&format!("learn {NAME}")));
    let labels = [&LOOP[..], &["error in the gain of u1"]].concat();
    check(&mut browser, &folder, &[&first_digits(&learned), " ± ", "The iteration"], &labels);

    let evaluated = run("evaluate --gain none.json");
    assert_eq!(evaluated, folder.json(&format!("evaluate --gain none.json {NAME}")));
    check(&mut browser, &folder, &["not mean-square stable"], &LOOP);
}

#[test]
fn the_page_of_a_log_shows_the_fit_and_the_rows_left_out() {
    // Exact steps of dx = (−x + u) dt, but for a small ripple and one wild sample.
    let (mut x, mut log) = (0.0, "t,x1,u1\n".to_owned());
    for step in 0..3000 {
        let u = f64::from(step / 7 * 7919 % 101 - 50) / 50.0;
        let glitch = if step == 1500 { 30.0 } else { 0.0 };
        log += &format!("{},{},{u}\n", f64::from(step) / 10.0, x + glitch);
        x = u + (x - u) * f64::exp(-0.1) + 1e-3 * f64::from(step * step).sin();
    }
    let folder = Folder::with(&[("cost.toml", "cost = { Q = 1, R = 1 }"), ("log.csv", &log)]);
    let Some(mut browser) = Browser::open(&folder) else { return };
    let left_out =
        folder.json("learn cost.toml --data log.csv --report r.html")["rows_left_out"].take();
    let texts = [&format!("{left_out} in all"), "a glitch", "150"];
    check(&mut browser, &folder, &texts, &["recorded", "predicted", "input u1"]);
}

#[test]
fn a_page_replaces_neither_an_input_nor_unasked_another_file() {
    let folder =
        Folder::with(&[("p.toml", PAPER), ("r.html", "mine"), ("k.json", "{\"K\": [[0, 0]]}")]);
    for command in ["solve p.toml", "learn p.toml --paths 1e11", "evaluate p.toml --gain k.json"] {
        folder.run(&format!("{command} --report r.html")).ended(2, &["exists already", "--force"]);
        folder.run(&format!("{command} --report p.toml --force")).ended(2, &["an input"]);
    }
    assert_eq!(folder.read("r.html"), b"mine");
}
