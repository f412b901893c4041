//! Problems as text: every form gives the clean problem, and every fault its file, line and key.

use slqmc::Problem;
use slqmc::ndarray::array;

use crate::Folder;
use crate::recording_tables::{gzipped, utf16};

pub const TOML: &str = r#"[plant]
A = [[0, -0.6], [0.6, -0.3]]
B = [[0.05], [0.01]]
C = [[-0.02, 0.03], [-0.05, 0.02]]
D = [[0.001], [0.03]]
[cost]
Q = [[0.05, 0], [0, 0.1]]
R = 1
[experiment]
paths = 1000
dt = 0.005
scheme = "euler"
"#;

pub const JSON: &str = r#"{
  "plant": {"A": [[0, -0.6], [0.6, -0.3]], "B": [[0.05], [0.01]],
            "C": [[-0.02, 0.03], [-0.05, 0.02]], "D": [[0.001], [0.03]], "G": null},
  "cost": {"Q": [[0.05, 0], [0, 0.1]], "R": 1},
  "experiment": {"paths": 1000, "dt": 0.005, "scheme": "euler"}
}"#;

fn read(file: impl AsRef<[u8]>) -> Problem {
    let folder = Folder::with(&[]);
    folder.write("problem", file);
    Problem::read(folder.path("problem")).unwrap()
}

#[track_caller]
fn changed(from: &str, to: &str) -> String {
    assert!(TOML.contains(from));
    TOML.replacen(from, to, 1)
}

#[test]
fn matrices_are_lists_of_rows_in_toml_and_json() {
    let problem = read(TOML);
    let plant = problem.plant.as_ref().unwrap();
    assert_eq!(plant.a(), array![[0.0, -0.6], [0.6, -0.3]]);
    assert_eq!(plant.noises()[0].d(), array![[0.001], [0.03]]);
    assert_eq!(problem.cost.as_ref().unwrap().r(), array![[1.0]]);
    assert_eq!((problem.experiment.paths, problem.experiment.dt), (Some(1000), Some(0.005)));
    assert_eq!(read(JSON), problem);
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for text in [format!("# Prüfstand – 20 °C\n{TOML}"), JSON.to_owned()] {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for file in [
            marked.clone().into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
            gzipped(text.as_bytes()),
        ] {
            assert_eq!(read(file), read(TOML));
        }
    }
}

#[test]
fn letter_case_spaces_and_shorthands_change_nothing() {
    for text in [
        TOML.to_uppercase(),
        TOML.to_lowercase(),
        TOML.replace(' ', "\u{a0} ").replace('\n', " \n\n\t").replace('-', "−"),
        JSON.replace("\"paths\"", "\" Paths \""),
        changed("1000", "1e3"),
        changed("0.005", "\"0.005\""),
        changed("[[0.05], [0.01]]", "[0.05, 0.01]"),
        changed("[[0.001], [0.03]]", "[[[0.001], [0.03]]]\nG = 0"),
        changed("R = 1", "R = [[1.0]]\nS = []"),
    ] {
        assert_eq!(read(&text), read(TOML), "{text}");
    }
}

#[test]
fn a_written_problem_reads_back_bit_for_bit() {
    let mut problem = Problem::read(crate::fixture("arrays/problem.toml")).unwrap();
    problem.set("dt", 0.1 + 0.2).unwrap();
    problem.set("seed", u64::from(u32::MAX) << 31).unwrap();
    problem.set("solver.method", "vi").unwrap();
    assert_eq!(read(problem.to_toml()), problem);
}

#[test]
fn asymmetry_at_the_level_of_round_off_is_accepted() {
    let cost =
        read(changed("[[0.05, 0], [0, 0.1]]", "[[5e9, 1e9], [1.0000000000000002e9, 1e10]]")).cost;
    assert_eq!(cost.as_ref().unwrap().q(), cost.as_ref().unwrap().q().t());
}

#[test]
fn a_fault_exits_2_with_its_file_line_and_key() {
    let many = format!("C = [{}]\n#", "[[0, 0], [0, 0]],".repeat(3000));
    for (from, to, place, phrase) in [
        ("[0.6, -0.3]", "\n[0.6]", "line 3: plant.A:", "row 2 has 1 entries"),
        ("[0.6, -0.3]", "[0.6, nan]", "line 2: plant.A:", "row 2, column 2 is NaN"),
        ("[0.6, -0.3]", "[0.6, 1e999]", "line 2", "finite"),
        ("[0.6, -0.3]", "[0.6, \"x\"]", "line 2: plant.A:", "the text `x`"),
        ("[0.6, -0.3]", "[0, 1], [2, 3]", "line 2: plant.A:", "is 3×2"),
        ("[[0.05], [0.01]]", "[[0.05, 0.01]]", "line 3: plant.B:", "is 1×2 but must have 2 rows"),
        ("[[0.05], [0.01]]", "[0.05; 0.01]", "line 3:", "list of rows"),
        ("B = [[0.05], [0.01]]", "", "line 1: plant.B:", "is missing"),
        (", [-0.05, 0.02]]", "]", "line 4: plant.C:", "not an output matrix"),
        ("[0, 0.1]", "[0.01, 0.1]", "line 7: cost.Q:", "not symmetric"),
        ("[[0.05, 0], [0, 0.1]]", "1", "line 7: cost.Q:", "is 1×1 but must be 2×2"),
        ("R = 1", "R = 1\nr = 2", "line 9: cost.r:", "given on line 8"),
        ("R = 1", "R = 1\npaths = 2", "line 9: cost.paths:", "[experiment]"),
        ("[experiment]", "[experimnt]", "line 9: experimnt:", "`experiment`"),
        ("paths", "pahts", "line 10: experiment.pahts:", "did you mean `paths`"),
        ("1000", "-5", "line 10: experiment.paths:", "whole number"),
        ("1000", "0", "line 10: experiment.paths:", "from 1"),
        ("paths = 1000", "episodes = 1e15", "line 10: experiment.episodes:", "from 1 to"),
        ("paths = 1000", "x0 = [1, 2, 3]", "line 10: experiment.x0:", "give 2"),
        ("0.005", "0", "line 11: experiment.dt:", "positive"),
        ("0.005", "-0.1", "line 11: experiment.dt:", "positive"),
        ("0.005", "0,005", "line 11:", "decimal point"),
        ("euler", "rk4", "line 12: experiment.scheme:", "`weak2`"),
        ("C = [[-0.02, 0.03], [-0.05, 0.02]]\n", &many, "line 4: plant.C:", "from 1 to 2048"),
    ] {
        let folder = Folder::with(&[("bad.toml", &changed(from, to))]);
        let run = folder.run("learn bad.toml").ended(2, &[&format!("bad.toml: {place}"), phrase]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn a_fault_in_json_has_its_line_too() {
    for (from, to, phrase) in [
        ("\"R\": 1", "\"R\": 1, \"R\": 2", "line 4: cost.R: is given on line 4 too"),
        ("\"R\": 1", "\"R\": NaN", "line 4: not valid JSON"),
        ("\"dt\"", "\"dT_\"", "line 5: experiment.dT_: unknown key; did you mean `dt`"),
        ("\"euler\"}", "\"euler\"},", "a comma must not"),
        ("null", &format!("{}{}", "[".repeat(100_000), "]".repeat(100_000)), "nested too deeply"),
    ] {
        let folder = Folder::with(&[("bad.json", &JSON.replacen(from, to, 1))]);
        folder.run("solve bad.json").ended(2, &["bad.json: line", phrase]);
    }
}

#[test]
fn files_that_are_no_problem_are_named() {
    let folder = Folder::with(&[("empty.toml", ""), ("picture.png", "\u{89}PNG\r\n\0\0\0")]);
    folder.run("solve empty.toml").ended(2, &["empty.toml", "plant: is missing"]);
    folder.run("solve picture.png").ended(2, &["picture.png", "not text"]);
    folder.run("solve absent.toml").ended(2, &["absent.toml", "cannot read"]);
    folder.run("solve .").ended(2, &["cannot read"]);
}

#[test]
fn output_matrices_in_place_of_noise_bring_a_warning() {
    let problem = read("plant = { A = -9, B = 1, C = 1, D = 0 }");
    assert!(problem.warnings()[0].contains("noise matrices"));
    assert_eq!(read(TOML).warnings(), [""; 0]);
}
