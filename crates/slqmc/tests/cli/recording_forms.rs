//! Logs without a header or a time, at several rates, or in workbooks: the plain file's gain.

use std::io::{Cursor, Write};

use serde_json::Value;

use crate::bench_rig::{BenchRig, Log, spring};
use crate::{Folder, Run, matrix};

const COST: &str = "cost = { Q = [[1, 0], [0, 1]], R = 1 }";
const STEP: f64 = 0.0625;

fn log() -> Log {
    BenchRig { samples: 1200, dt: STEP, hold: 6, ..spring() }.record(1)
}

/// A line for each sample, from its number and its (t, x1, x2, u1).
fn lines(line: impl Fn(usize, [f64; 4]) -> String) -> String {
    let Log { t, z, .. } = log();
    (0..t.len())
        .map(|k| line(k, [t[k], z[[k, 0]], z[[k, 1]], z[[k, 2]]]))
        .filter(|line| !line.is_empty())
        .map(|line| line + "\n")
        .collect()
}

fn learn(files: &[(&str, &[u8])], flags: &str) -> Run {
    let folder = Folder::with(&[("cost.toml", COST)]);
    files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    let names: Vec<&str> = files.iter().map(|(name, _)| *name).collect();
    folder.run(&format!("learn cost.toml --json {flags} --data {}", names.join(" ")))
}

fn one(text: &str, flags: &str) -> Run {
    learn(&[("log.csv", text.as_bytes())], flags)
}

fn plain() -> String {
    "t,x1,x2,u1\n".to_owned() + &lines(|_, [t, x, v, u]| format!("{t},{x},{v},{u}"))
}

#[track_caller]
fn assert_same(run: Run, wanted: &Value) -> Run {
    let run = run.succeeded();
    for field in ["P", "K", "K_stderr", "path_steps"] {
        assert_eq!(run.json()[field], wanted[field], "{field}");
    }
    run
}

#[track_caller]
fn assert_plain(run: Run) -> Run {
    assert_same(run, &one(&plain(), "").succeeded().json())
}

const BY_NUMBER: &str = "--time-column 2 --state-columns 4,3 --input-columns 1";

#[test]
fn numbers_count_columns_with_or_without_a_header() {
    let rows = lines(|_, [t, x, v, u]| format!("{u},{t},{v},{x}"));
    for top in ["", "force,clock,speed,place\n", "Rig 2\n1200,4\n\n", "# 1 2 3 4\n"] {
        assert_plain(one(&(top.to_owned() + &rows), BY_NUMBER));
    }
    assert_plain(one(&rows.replace(',', "   "), BY_NUMBER));
    assert_plain(one(&rows.replace(',', ";").replace('.', ","), BY_NUMBER));
    assert_plain(one(&format!("u,t,v,x\n{rows}"), "--state-columns x,3 --input-columns 1"));
    one(&rows, "").ended(2, &["no header", "--state-columns", "--sample-time"]);
    one(&rows, &BY_NUMBER.replace('4', "5")).ended(2, &["no column `5`"]);
    one(&format!("{rows}1,99,2\n"), BY_NUMBER).ended(2, &["line 1201", "the first row on line 1"]);
}

#[test]
fn a_column_named_by_a_number_comes_before_the_one_that_it_counts() {
    let table = plain().replacen("t,x1,x2,u1", "0,1,2,3", 1);
    assert_plain(one(&table, "--time-column 0 --state-columns 1,2 --input-columns 3"));
}

#[test]
fn a_sample_time_stands_for_the_time_column() {
    let rows = lines(|_, [_, x, v, u]| format!("{x},{v},{u}"));
    assert_plain(one(&format!("x1,x2,u1\n{rows}"), "--sample-time 0.0625"));
    assert_plain(one(&rows, "--sample-time 0.0625 --state-columns 1,2 --input-columns 3"));
    // A number beside the first row alone is a remark.
    assert_plain(one(
        &format!("x1,x2,u1,Ts\n{}", rows.replacen('\n', ",0.0625\n", 1)),
        "--sample-time 0.0625",
    ));
    one(&format!("x1,x2,u1\n{rows}"), "").ended(2, &["no column `t`", "--sample-time"]);
    one(&plain(), "--sample-time 0").ended(2, &["sample_time", "positive"]);
    one(&plain(), "--sample-time 1 --time-column t").ended(2, &["given twice"]);
}

#[test]
fn a_velocity_need_not_be_in_the_log() {
    let wanted = one(&plain(), "--velocities x2=x1").succeeded();
    assert!(!wanted.stderr.contains("not used"), "{wanted:?}");
    let rows = lines(|_, [t, x, _, u]| format!("{t},{x},{u}"));
    assert_same(one(&format!("t,x1,u1\n{rows}"), "--velocities x2=x1"), &wanted.json());
    assert_same(
        one(&format!("t,q,u\n{rows}"), "--state-columns q,v --velocities v=q"),
        &wanted.json(),
    );
    for (flags, phrase) in [
        ("--velocities x2", "VELOCITY=POSITION"),
        ("--velocities x3=x1", "beyond"),
        ("--velocities x1=x1", "twice"),
        ("--velocities x2=x1 --estimator quadratic", "quadratic"),
        ("--input-limits=1:-1", "input_limits"),
        ("--input-limits=-1:1,-2:2", "2 pairs"),
    ] {
        one(&plain(), flags).ended(2, &[phrase]);
    }
}

/// An `.npz` file of arrays with these shapes, and their values row by row.
fn npz(arrays: &[(&str, &[u64], Vec<f64>)]) -> Vec<u8> {
    use npyz::WriterBuilder;
    let members = arrays.iter().map(|(name, shape, values)| {
        let mut bytes = Vec::new();
        let mut array = npyz::WriteOptions::new()
            .default_dtype()
            .shape(shape)
            .writer(&mut bytes)
            .begin_nd()
            .unwrap();
        array.extend(values.iter().copied()).unwrap();
        array.finish().unwrap();
        (format!("{name}.npy"), bytes)
    });
    zipped(members)
}

fn zipped(members: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn arrays_may_be_a_vector_for_each_signal_or_one_matrix() {
    let z = log().z;
    let [x, v, u] = [0, 1, 2].map(|signal| z.column(signal).to_vec());
    let read = |file: Vec<u8>, flags: &str| {
        learn(&[("log.npz", &file)], &format!("--sample-time 0.0625 {flags}"))
    };
    let vectors = npz(&[
        ("q", &[1200], x.clone()),
        ("w", &[1200, 1], v.clone()),
        ("u", &[1, 1200], u.clone()),
    ]);
    assert_plain(read(vectors, "--state-columns q,w"));
    assert_plain(read(
        npz(&[("y", &[2, 1200], [x, v].concat()), ("u", &[1200], u)]),
        "--state-columns y",
    ));
    let numbered = "--state-columns 1,2 --input-columns 3";
    let (tall, wide) = (
        ("data", &[1200, 3][..], z.iter().copied().collect()),
        ("flat", &[3, 1200][..], z.t().iter().copied().collect()),
    );
    assert_plain(read(npz(std::slice::from_ref(&tall)), numbered));
    assert_plain(read(npz(std::slice::from_ref(&wide)), numbered));
    read(npz(&[tall, wide]), numbered).ended(2, &["`data`, `flat`"]);
}

#[test]
fn empty_cells_and_separate_files_are_joined_on_request() {
    // The input is logged when it changes, and the velocity between the samples too.
    let open_loop = BenchRig {
        samples: 1200,
        dt: STEP,
        hold: 6,
        feedback: slqmc::ndarray::Array2::zeros((1, 2)),
        ..spring()
    };
    let Log { t, z, .. } = open_loop.record(2);
    let each = |line: &dyn Fn(usize) -> String| (0..t.len()).map(line).collect::<String>();
    let input = |k: usize| if k.is_multiple_of(6) { z[[k, 2]].to_string() } else { String::new() };
    let whole = each(&|k| format!("{},{},{},{}\n", t[k], z[[k, 0]], z[[k, 1]], z[[k, 2]]));
    let wanted = one(&format!("t,x1,x2,u1\n{whole}"), "").succeeded().json();
    let sparse = each(&|k| {
        format!("{},{},{},{}\n{},,7,NaN\n", t[k], z[[k, 0]], z[[k, 1]], input(k), t[k] + STEP / 2.0)
    });
    let sparse = format!("t,x1,x2,u1\n{sparse}");
    one(&sparse, "").ended(2, &["line 3", "`x1` is empty", "--join"]);
    for how in ["hold", "linear"] {
        assert!(
            assert_same(one(&sparse, &format!("--join {how}")), &wanted)
                .stderr
                .contains("into 1200 samples")
        );
    }

    // An input whose logger has stopped is not held for ever.
    let stopped = each(&|k| {
        let input = if k < 900 { z[[k, 2]].to_string() } else { String::new() };
        format!("{},{},{},{input}\n", t[k], z[[k, 0]], z[[k, 1]])
    });
    let found = one(&format!("t,x1,x2,u1\n{stopped}"), "--join hold").succeeded();
    assert!((900..=904).any(|count| found.stderr.contains(&format!("into {count} samples"))));

    // The inputs' file starts a second before the states'.
    let stamp = |t: f64| {
        format!("2024-03-01 10:{:02}:{:07.4}", ((t + 1.0) / 60.0) as u32, (t + 1.0) % 60.0)
    };
    let states = "time,x1,x2\n".to_owned()
        + &each(&|k| format!("{},{},{}\n", stamp(t[k]), z[[k, 0]], z[[k, 1]]));
    let changes = each(&|k| {
        if k.is_multiple_of(6) { format!("{},{}\n", stamp(t[k]), input(k)) } else { String::new() }
    });
    let inputs = format!("time,u1\n{},9\n{changes}", stamp(-1.0));
    let (states, inputs) = (("x.csv", states.as_bytes()), ("u.csv", inputs.as_bytes()));
    assert_same(learn(&[inputs, states], "--join hold"), &wanted);
    learn(&[inputs, states], "").ended(2, &["u.csv", "no column `x1`"]);
    learn(&[states, ("y.csv", states.1)], "--join hold").ended(2, &["y.csv", "x1 is in x.csv too"]);
    learn(&[states, ("u.csv", b"t,u1\n0,1\n1,2\n")], "--join hold")
        .ended(2, &["u.csv", "cannot be matched"]);
    learn(&[inputs, ("x.csv", b"time,x1\n2024-03-01 10:00:01,1\n")], "--join hold")
        .ended(2, &["x2 is in none"]);
}

#[test]
fn a_state_read_at_other_times_is_interpolated_and_a_fast_input_is_averaged() {
    let rig = BenchRig { samples: 6000, disturbance: 0.0, ..spring() };
    let Log { t, z, .. } = rig.record(3);
    let cell = |k: usize, signal: usize, read: bool| {
        if read { z[[k, signal]].to_string() } else { String::new() }
    };
    let row = |k: usize| {
        format!(
            "{},{},{},{}\n",
            t[k],
            cell(k, 0, k % 2 == 1),
            cell(k, 1, k.is_multiple_of(4)),
            z[[k, 2]]
        )
    };
    let table = "t,x1,x2,u1\n".to_owned() + &(0..6000).map(row).collect::<String>();
    let error = |how: &str| {
        let exact = rig.exact(rig.cost());
        ((matrix(&one(&table, how).succeeded().json()["K"]) - &exact).pow2().sum()
            / exact.pow2().sum())
        .sqrt()
    };
    let (linear, held) = (error("--join linear"), error("--join hold"));
    assert!(linear < 0.005 && linear < held && held < 0.15, "{linear}, {held}");
}

/// A workbook. In a sheet's text, `|` parts the cells, and `@` marks a date or a time.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
    const LINKS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006/relationships";
    let cell = |row: usize, (column, text): (usize, &str)| {
        let place = format!("{}{}", char::from(b'A' + column as u8), row + 1);
        match text.strip_prefix('@') {
            _ if text.is_empty() => format!(r#"<c r="{place}"/>"#),
            Some(days) => format!(r#"<c r="{place}" s="1"><v>{days}</v></c>"#),
            None if text.parse::<f64>().is_ok() => format!(r#"<c r="{place}"><v>{text}</v></c>"#),
            None => format!(r#"<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>"#),
        }
    };
    let row = |(row, line): (usize, &str)| {
        let cells: String = line.split('|').enumerate().map(|each| cell(row, each)).collect();
        format!(r#"<row r="{}">{cells}</row>"#, row + 1)
    };
    let (mut members, mut listed, mut links) = (Vec::new(), String::new(), String::new());
    for (i, (name, text)) in sheets.iter().enumerate() {
        let rows: String =
            text.lines().enumerate().filter(|(_, line)| !line.is_empty()).map(row).collect();
        members.push((
            format!("xl/worksheets/sheet{i}.xml"),
            format!(r#"<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>"#),
        ));
        listed += &format!(r#"<sheet name="{name}" sheetId="{}" r:id="r{i}"/>"#, i + 1);
        links += &format!(
            r#"<Relationship Id="r{i}" Type="{LINKS}/worksheet" Target="worksheets/sheet{i}.xml"/>"#
        );
    }
    let root =
        format!(r#"<Relationship Id="r" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/>"#);
    let styles = r#"<cellXfs count="2"><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>"#;
    members.extend([
        ("_rels/.rels", format!(r#"<Relationships xmlns="{PACKAGE}">{root}</Relationships>"#)),
        ("xl/workbook.xml", format!(r#"<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>{listed}</sheets></workbook>"#)),
        ("xl/_rels/workbook.xml.rels", format!(r#"<Relationships xmlns="{PACKAGE}">{links}</Relationships>"#)),
        ("xl/styles.xml", format!(r#"<styleSheet xmlns="{MAIN}">{styles}</styleSheet>"#)),
    ].map(|(name, xml)| (name.to_owned(), xml)));
    zipped(members.into_iter().map(|(name, xml)| (name, xml.into_bytes())))
}

fn sheets(sheets: &[(&str, &str)], flags: &str) -> Run {
    learn(&[("log.xlsx", &workbook(sheets))], flags)
}

#[test]
fn a_workbook_may_have_titles_units_empty_rows_and_notes() {
    let rows = lines(|k, [t, x, v, u]| {
        format!(
            "{}|{t}|{x}|{v}|{u}{}",
            if k == 7 { "\n\n" } else { "" },
            if k == 9 { "|||a note" } else { "" }
        )
    });
    let sheet = format!(
        "Rig 2, run 5\nDate|@45352.5\n\n|Time (s)|x1|x2|u1\n|s|m|m/s|N\n{rows}\nEnd of log"
    );
    assert_plain(sheets(&[("Log", &sheet)], ""));
    assert_plain(sheets(
        &[("Log", &sheet)],
        "--time-column 2 --state-columns 3,4 --input-columns 5",
    ));
    assert_plain(sheets(
        &[("Log", &rows)],
        "--time-column 2 --state-columns 3,4 --input-columns 5",
    ));
    let faulty = sheet.replacen("|0.125|", "|0.125|broken|", 1);
    sheets(&[("Log", &faulty)], "").ended(2, &["log.xlsx", "line 8", "`broken`"]);
    let bytes = workbook(&[("Log", &sheet)]);
    learn(&[("log.xlsx", &bytes[..bytes.len() / 2])], "").ended(2, &["log.xlsx", "damaged"]);
}

#[test]
fn a_workbooks_dates_and_times_of_day_are_seconds_even_across_midnight() {
    let days = |t: f64| (86_370.0 + t) / 86_400.0;
    let stamps: [&dyn Fn(f64) -> f64; 2] = [&|t| 45_351.0 + days(t), &|t| days(t).fract()];
    for stamp in stamps {
        let rows = lines(|_, [t, x, v, u]| format!("@{}|{x}|{v}|{u}", stamp(t)));
        assert_plain(sheets(&[("Log", &format!("time|x1|x2|u1\n{rows}"))], ""));
    }
}

#[test]
fn the_sheet_is_the_first_with_the_columns_or_the_one_named() {
    let (table, short) = (plain().replace(',', "|"), "t|x1|x2|u1\n0|1|2|3\n1|2|3|4");
    let run = assert_plain(sheets(
        &[("Notes", "By the night shift"), ("Log", &table), ("Trial", short)],
        "",
    ));
    assert!(run.stderr.contains("the sheet `Log` was read, and not `Notes`, `Trial`"), "{run:?}");
    assert_plain(sheets(&[("Trial", short), ("Log", &table)], "--sheet log"));
    sheets(&[("Log", &table)], "--sheet other")
        .ended(2, &["no sheet `other` among `Log`", "--sheet"]);
}
