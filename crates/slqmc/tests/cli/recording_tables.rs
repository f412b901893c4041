//! Recordings as people and spreadsheets save them: the clean file's bits, or the cause.

use std::io::Write;

use flate2::write::GzEncoder;
use jiff::civil::date;
use jiff::{SignedDuration, fmt::strtime};
use slqmc::{Options, Recording, RecordingFormat, RecordingSettings};

use crate::rig::{COST, RIG, Rig, answer, csv};
use crate::{Folder, Run};

/// Its times are binary fractions, so that they survive being written as stamps.
fn clean() -> String {
    csv(&Rig { paths: 2, samples: 1500, dt: 0.0625, ..RIG }.record(1))
}

fn learn(file: impl AsRef<[u8]>, flags: &str) -> Run {
    let folder = Folder::with(&[("cost.toml", COST)]);
    folder.write("log.csv", file);
    folder.run(&format!("learn cost.toml --json --data log.csv {flags}"))
}

#[track_caller]
fn assert_clean(file: impl AsRef<[u8]>, flags: &str) -> Run {
    let (run, wanted) = (learn(file, flags).succeeded(), learn(clean(), "").succeeded().json());
    for field in ["P", "K", "K_stderr", "paths", "path_steps"] {
        assert_eq!(run.json()[field], wanted[field], "{field}");
    }
    run
}

/// The clean file, with `change` applied to the cells of each line. The header is line 1.
fn with_cells(change: impl Fn(usize, &mut Vec<String>)) -> String {
    let changed = |(line, number): (&str, usize)| {
        let mut cells = line.split(',').map(str::to_owned).collect();
        change(number, &mut cells);
        cells.join(",") + "\n"
    };
    clean().lines().zip(1..).map(changed).collect()
}

fn with_header(header: &str) -> String {
    clean().replacen("path,t,x1,x2,u1", header, 1)
}

/// The clean file with its times as stamps in this format. Midnight falls within each path.
fn stamped(format: &str, month: i8, day: i8) -> String {
    with_cells(|line, cells| {
        if line > 1 {
            let since = SignedDuration::from_secs_f64(cells[1].parse().unwrap());
            let stamp = date(2024, month, day).at(23, 59, 30, 0) + since;
            cells[1] = strtime::format(format, stamp).unwrap();
        }
    })
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn tabs_spaces_and_bars_part_cells_too() {
    for delimiter in ["\t", "   ", "|", ";"] {
        assert_clean(clean().replace(',', delimiter), "");
    }
    let numpy = clean().replace(',', " ").replacen("path t x1 x2 u1", "# path,t,x1,x2,u1", 1);
    assert_clean(numpy, "");
}

#[test]
fn gzip_is_unpacked_and_a_truncated_archive_is_refused() {
    let (text, tsv) = (clean().into_bytes(), gzipped(clean().replace(',', "\t").as_bytes()));
    assert_clean(&tsv, "");
    assert_clean([gzipped(&text[..999]), gzipped(&text[999..])].concat(), "");
    learn(&tsv[..tsv.len() - 9], "").ended(2, &["log.csv", "cannot read"]);
}

#[test]
fn byte_order_marks_utf16_and_code_pages_are_decoded() {
    let marked = format!("\u{feff}{}", clean());
    assert_clean(&marked, "");
    assert_clean(utf16(&marked, u16::to_le_bytes), "");
    assert_clean(utf16(&marked, u16::to_be_bytes), "");
    assert_clean(utf16(&clean(), u16::to_le_bytes), "");
    let windows = format!("Prüfstand – 2\n{}", with_header("path,t,x1 (°),x2 (µm),Stellgröße"));
    assert_clean(encoding_rs::WINDOWS_1252.encode(&windows).0, "--input-columns Stellgröße");
}

#[test]
fn any_line_ends_are_read_and_counted() {
    let faulty = with_cells(|line, cells| cells[2] += if line == 2500 { "?" } else { "" });
    for end in ["\r\n", "\r", "\r\r\n"] {
        assert_clean(clean().replace('\n', end), "");
        learn(faulty.replace('\n', end), "").ended(2, &["line 2500:"]);
    }
    assert_clean(clean().trim_end(), "");
}

#[test]
fn decimal_commas_go_with_semicolons_tabs_or_quotes() {
    assert_clean(clean().replace(',', ";").replace('.', ","), "");
    assert_clean(clean().replace(',', "\t").replace('.', ","), "");
    let quote = |cell: &mut String| *cell = format!("\"{}\"", cell.replace('.', ","));
    assert_clean(with_cells(|_, cells| cells.iter_mut().for_each(quote)), "");
    assert_clean(with_cells(|_, cells| quote(&mut cells[1])), "");
    learn(clean().replace('.', ","), "").ended(2, &["line 2:", "decimal commas"]);
}

#[test]
fn thousands_are_told_from_decimals_or_else_asked_about() {
    let samples = |text: &str, format: RecordingFormat| {
        let folder = Folder::with(&[("log.csv", text)]);
        let mut recording = Recording::new(1, 1, RecordingSettings::default()).unwrap();
        let read = recording.read(folder.path("log.csv"), &format, &Options::default());
        read.map(|()| recording.samples()).map_err(|error| error.to_string())
    };
    // Time runs forwards only if the middle cell is over a thousand.
    let plain = RecordingFormat::default;
    assert_eq!(samples("t;x;u\n999,5;0;0\n1.001;0;0\n1.001,5;0;0", plain()), Ok(3));
    assert_eq!(samples("t;x;u\n999,5;0;0\n1 001;0;0\n1002;0;0", plain()), Ok(3));
    let doubtful = "t\tx\tu\n999\t0\t0\n1,001\t0\t0\n1002\t0\t0";
    assert!(
        samples(doubtful, plain())
            .unwrap_err()
            .contains("line 3: the cell in column `t` is `1,001`, whose mark")
    );
    assert_eq!(samples(doubtful, plain().decimal_comma(false)), Ok(3));
    assert!(samples(doubtful, plain().decimal_comma(true)).unwrap_err().contains("backwards"));
}

#[test]
fn titles_units_comments_and_footers_are_passed_over() {
    assert_clean(
        format!("sep=,\nRig 2, \"Monday\nLog of t x1 x2 u1\nrate,16,Hz\n\n{}", clean()),
        "",
    );
    let units = assert_clean(with_header("path,t,x1,x2,u1\n-,s,m,m/s,N"), "");
    assert!(units.stderr.contains("skipped, from line 2"), "{units:?}");
    let joined = clean().replacen("\n2,0,", "\n# second run, 2 of 2\npath,t,x1,x2,u1\n2,0,", 1);
    assert_clean(joined + "End of log\n", "");
    learn(clean().replacen("\n2,0,", "\nlink lost\n2,0,", 1), "").ended(2, &["line 1502:"]);
}

#[test]
fn empty_rows_and_stray_spaces_change_nothing() {
    assert_clean(clean().replace('\n', "\n\n ,,,,\n"), "");
    assert_clean(clean().replace(',', " ,\t ").replace('\n', "\u{a0} \n "), "");
    assert_clean(clean().replace('\n', ",\n").replace('-', "−"), "");
}

#[test]
fn names_may_differ_in_case_spelling_and_units() {
    for header in [
        "PATH,T,X1,X2,U1",
        "Path,Time (s),x_1 [m],X 2,u",
        "path,t/s,x0,x1,u0",
        "path,\"t\n(s)\",\"x1\r\n[m]\",x2,u1",
        "path,t,x(1),x[2],u(1)",
    ] {
        assert_clean(with_header(header), "");
    }
    assert!(assert_clean(with_header("path,t [ms],x1,x2,u1"), "").stderr.contains("`ms`"));
}

#[test]
fn columns_may_come_in_any_order_among_others() {
    let shuffled = with_cells(|line, cells| {
        cells.reverse();
        cells.insert(2, if line == 1 { "T".to_owned() } else { line.to_string() });
        cells
            .extend((line % 7 == 1).then(|| "\"a note, \"\"quoted\"\"\non two lines\"".to_owned()));
    });
    assert!(assert_clean(shuffled, "").stderr.contains("not used: `T`"));
    assert_clean(clean().replace("\n1,", "\nfirst run,").replace("\n2,0,", "\n2.0,0,"), "");
}

#[test]
fn a_row_that_is_commented_out_is_no_sample() {
    for sign in ["# ", "% "] {
        for before in ["\n1,0,", "\n2,0,"] {
            let file = clean().replacen(before, &format!("\n{sign}3,0,9,9,9{before}"), 1);
            assert!(assert_clean(file, "").stderr.contains("skipped"));
        }
    }
    learn(clean() + "#3,0,9,9,9\n", "").ended(2, &["line 3002", "comment sign"]);
    assert_clean(clean().replace("\n1,", "\n#1,").replace("\n2,", "\n#2,"), "");
    learn(clean() + "# path,t,x2,x1,u1\n3,0,9,9,9\n", "").ended(2, &["line 3002", "another order"]);
}

#[test]
fn spaces_within_headings_shift_no_column() {
    let spaced = |header: &str| {
        let spare = with_cells(|line, cells| cells.extend((line > 1).then(|| "7".to_owned())));
        spare.replacen("path,t,x1,x2,u1", header, 1).replace(',', "  ")
    };
    assert_clean(spaced("path t [s] x1 (m) x2 u1 heat"), "");
    learn(spaced("path t x1 set point x2 u1"), "").ended(2, &["line 2", "double quotes"]);
}

#[test]
fn a_given_name_matches_no_other_column() {
    let file = with_header("path,time_s,pos[0],rig/rate,/cmd/torque");
    let flags = "--state-columns pos[0],RIG/rate --input-columns /cmd/torque";
    assert_clean(&file, flags);
    for (right, wrong) in [("[0]", "[1]"), ("/rate", "/angle"), ("/cmd/torque", "/motor/current")] {
        learn(&file, &flags.replace(right, wrong)).ended(2, &["there is no column", wrong]);
    }
    learn(with_header("path,t,x1,x2/dt,u1"), "").ended(2, &["there is no column `x2`"]);
}

#[test]
fn a_timetables_durations_are_seconds() {
    assert_clean(with_cells(|line, cells| cells[1] += if line > 1 { " sec" } else { "" }), "");
}

#[test]
fn options_map_other_names() {
    let file = with_header("run,clock,angle,rate,torque");
    let flags =
        "--path-column run --time-column clock --state-columns angle,rate --input-columns torque";
    assert_clean(&file, flags);
    learn(&file, "").ended(2, &["line 1:", "no column `t`", "`clock`", "--time-column"]);
    learn(&file, &flags.replace("angle,", "")).ended(2, &["names 1 states", "Q is 2×2"]);
    learn(&file, &flags.replace("torque", "rate")).ended(2, &["`rate` is given two roles"]);
}

#[test]
fn a_header_that_does_not_fit_is_explained() {
    for (header, phrase) in [
        ("path,t,x1,speed,u1", "no column `x2`"),
        ("x3,t,x1,x2,u1", "`x3` makes more than 2 states"),
        ("x1,t,x1,x2,u1", "any of `x1`, `x1`"),
        ("", "it has no header"),
    ] {
        learn(with_header(header), "").ended(2, &["log.csv", phrase]);
    }
    learn("", "").ended(2, &["it is empty"]);
    learn("t,x1,x2,u1\n", "").ended(2, &["no rows"]);
}

#[test]
fn date_time_stamps_stand_for_seconds() {
    for format in [
        "%Y-%m-%dT%H:%M:%S%.fZ",
        "%Y-%m-%d %H:%M:%S%.6f+05:30",
        "%Y/%m/%d %H:%M:%S%.f UTC",
        "%d.%m.%Y %H:%M:%S%.f",
        "%d/%m/%Y %H:%M:%S%.f",
        "%-m/%-d/%y %-I:%M:%S%.f %p",
        "%d-%b-%Y %H:%M:%S%.f",
        "%H:%M:%S%.f",
    ] {
        assert_clean(stamped(format, 2, 29), "");
        assert_clean(stamped(format, 3, 4), "");
    }
    let summer_time = |line: &str| match line.split_once("T00:") {
        Some((date, rest)) => format!("{date}T01:{}\n", rest.replace("+01", "+02")),
        None => format!("{line}\n"),
    };
    assert_clean(stamped("%FT%T%.f+01", 3, 30).lines().map(summer_time).collect::<String>(), "");
}

#[test]
fn dates_that_could_be_read_two_ways_need_their_order() {
    let daily = "t,x1,x2,u1\n01/02/2024,1,2,3\n02/01/2024,2,3,4\n";
    learn(daily, "").ended(2, &["line 3:", "`02/01/2024`", "--date-order"]);
    learn(daily, "--date-order dmy").ended(2, &["line 3:", "backwards"]);
    learn(daily, "--date-order mdy").ended(3, &["too short"]);
}

#[test]
fn a_bad_cell_is_reported_with_its_line_and_column() {
    for (column, cell, phrase) in [
        (2, "", "column `x1` is empty"),
        (3, "NaN", "column `x2` is `NaN`"),
        (4, "1e999", "column `u1` is `1e999`"),
        (4, "1e99", "u1 is 1e99"),
        (1, "#N/A", "column `t` is `#N/A`"),
        (0, "", "column `path` is empty"),
        (1, "0.5", "time runs backwards"),
        (1, "4.625", "time repeats"),
        (2, "1,5", "the row has 6 cells"),
        (2, "\"1", "quote is not closed"),
    ] {
        let file = with_cells(|line, cells| {
            if line == 77 {
                cells[column] = cell.to_owned();
            }
        });
        learn(file, "").ended(2, &["log.csv: line 77: ", phrase]);
    }
    learn(clean() + "2,99,0.1", "").ended(2, &["line 3002:", "3 cells"]);
    learn(clean() + "#N/A,99,1,2,3,4", "").ended(2, &["line 3002:"]);
}

#[test]
fn rows_that_straddle_the_readers_buffer_are_whole() {
    let log = Rig { paths: 80, ..RIG }.record(2);
    // The reader is under test, and this estimator is the quicker one.
    let settings = RecordingSettings::default().with_estimator(slqmc::Estimator::Quadratic);
    let wanted = answer(&crate::rig::recording(&log, settings)).unwrap();
    let text = csv(&log).replace('\n', "\r\n");
    // Each title shifts the rows by a byte, until every part of one has met the buffer's end.
    for shift in 0..90 {
        let folder = Folder::with(&[("log.csv", &format!("{}\n{text}?,?,1", "=".repeat(shift)))]);
        let mut recording = Recording::new(2, 1, settings).unwrap();
        let read = recording.read(folder.path("log.csv"), &Default::default(), &Options::default());
        assert_eq!(read.unwrap_err().line(), Some(40_003));
        assert_eq!(answer(&recording).unwrap(), wanted);
    }
}
