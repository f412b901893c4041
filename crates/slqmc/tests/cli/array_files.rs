//! Problems, recordings and answers as `.npz` and `.mat` files.
//!
//! scripts/make_array_fixtures.py wrote the fixtures, with NumPy and SciPy.

use std::io::{Cursor, Read};

use slqmc::Problem;

use crate::rig::COST;
use crate::{Folder, PAPER, fixture, matrix};

/// A folder with a copy of each fixture, and a cost for the recordings.
fn folder() -> Folder {
    let folder = Folder::with(&[("cost.toml", COST), ("paper.toml", PAPER)]);
    for entry in fixture("arrays").read_dir().unwrap().map(Result::unwrap) {
        folder.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    folder
}

#[track_caller]
fn assert_problem(name: &str) -> Problem {
    let read = |name| Problem::read(fixture("arrays").join(name)).unwrap();
    assert_eq!(read(name), read("problem.toml"));
    read(name)
}

#[test]
fn npz_problems_may_be_in_either_order_and_hold_integers_or_floats() {
    assert_problem("problem_c_order.npz");
    assert_problem("problem_fortran.npz");
    assert_problem("problem_narrow.npz");
}

#[test]
fn mat_problems_are_read_as_scipy_writes_them() {
    assert_problem("problem_scipy.mat");
    assert_problem("problem_scipy_compressed.mat");
}

#[test]
fn mat_problems_are_read_in_the_packed_form_of_matlabs_save() {
    assert_problem("problem_matlab.mat");
    assert_problem("problem_big_endian.mat");
}

#[test]
fn a_workspace_may_hold_sparse_matrices_cells_and_other_variables() {
    assert!(assert_problem("problem_workspace.mat").warnings()[0].contains("not `note`, `s`"));
}

#[test]
fn other_mat_versions_get_the_command_that_saves_them_again() {
    let folder = folder();
    let header =
        format!("{:124}\0\x02IM", "MATLAB 7.3 MAT-file, Platform: GLNXA64, HDF5 schema 1.00 .");
    folder.write("new.mat", [header.as_bytes(), &[0; 384], b"\x89HDF\r\n\x1a\n"].concat());
    folder.run("solve new.mat").ended(2, &["new.mat", "MAT 7.3", "save(file, '-v7')"]);
    folder.run("learn cost.toml --data new.mat").ended(2, &["new.mat", "MAT 7.3", "'-v7'"]);
    folder.run("solve bad_version_4.mat").ended(2, &["MAT 4", "'-v7'"]);
}

#[test]
fn unusable_variables_and_damaged_files_are_named() {
    let folder = folder();
    let mut flipped = folder.read("problem_c_order.npz");
    flipped[200] ^= 1;
    folder.write("flipped.npz", flipped);
    folder.write("short.mat", &folder.read("problem_matlab.mat")[..300]);
    for (name, phrase) in [
        ("bad_complex.mat", "plant.A: is complex"),
        ("bad_struct.mat", "'-struct'"),
        ("bad_huge.mat", "too large"),
        ("bad_nan.npz", "plant.B: row 1, column 1 is NaN"),
        ("bad_pickle.npz", "plant.C: is a pickled"),
        ("flipped.npz", "checksum"),
        ("short.mat", "cut short"),
    ] {
        folder.run(&format!("solve {name}")).ended(2, &[name, phrase]);
    }
}

#[test]
fn recordings_in_array_files_give_the_bits_of_the_table() {
    let folder = folder();
    let gain = |data: &str| folder.json(&format!("learn cost.toml --data {data}"))["K"].clone();
    for data in [
        "log_labelled.npz",
        "log_stacked.npz",
        "log_columns.mat",
        "log_matlab.mat",
        "renamed_log.mat --path-column run --time-column clock --state-columns y --input-columns force",
    ] {
        assert_eq!(gain(data), gain("log.csv"), "{data}");
    }
}

#[test]
fn recorded_arrays_that_do_not_fit_are_explained() {
    let folder = folder();
    folder.run("learn cost.toml --data renamed_log.mat").ended(2, &["no variable `t`", "`clock`"]);
    folder.run("learn problem.toml --data log_labelled.npz").ended(2, &["x: is 100×2; give 100×3"]);
}

#[test]
fn an_answer_saved_as_npz_holds_the_numbers_of_the_json() {
    let folder = folder();
    let json = folder.json("learn paper.toml --paths 4096 --save answer.npz");
    let mut archive = zip::ZipArchive::new(Cursor::new(folder.read("answer.npz"))).unwrap();
    let mut load = |name: &str| {
        let mut bytes = Vec::new();
        archive.by_name(&format!("{name}.npy")).unwrap().read_to_end(&mut bytes).unwrap();
        let array = npyz::NpyFile::new(&bytes[..]).unwrap();
        (array.shape().to_vec(), array.into_vec::<f64>().unwrap())
    };
    let flat = |rows| matrix(rows).into_iter().collect::<Vec<_>>();
    assert_eq!(load("K"), (vec![1, 2], flat(&json["K"])));
    assert_eq!(load("P_stderr"), (vec![2, 2], flat(&json["P_stderr"])));
    assert_eq!(load("reference_K").1, flat(&json["reference"]["K"]));
    assert_eq!(load("margin"), (vec![], vec![json["margin"].as_f64().unwrap()]));
    assert_eq!(load("format_version").1, [1.0]);
}

#[test]
fn an_answer_saved_as_mat_holds_the_numbers_of_the_json() {
    let folder = folder();
    let k = matrix(&folder.json("solve problem.toml --save answer.mat")["K"]);
    // A 2×3 double named K, in columns, as "MAT-File Format" lays it out.
    let words = [14_u32, 104, 6, 8, 6, 0, 5, 8, 2, 3, 1, 1, u32::from(b'K'), 0, 9, 48];
    let mut element: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    element.extend(k.t().iter().flat_map(|entry| entry.to_le_bytes()));
    assert!(folder.read("answer.mat").windows(element.len()).any(|bytes| bytes == element));
    folder.run("solve answer.mat").ended(2, &["it holds `format_version`, `convention`, `P`, `K`"]);
}

#[test]
fn saving_loses_no_file() {
    let folder = folder();
    let before = folder.read("problem_scipy.mat");
    folder.run("solve paper.toml --save problem_scipy.mat").ended(2, &["--force"]);
    folder
        .run("solve problem_scipy.mat --save ./problem_scipy.mat --force")
        .ended(2, &["an input"]);
    folder.run("solve paper.toml --save a.mat --iterates a.mat").ended(2, &["two outputs"]);
    folder.run("solve paper.toml --save answer.txt").ended(2, &[".npz or .mat"]);
    assert_eq!(folder.read("problem_scipy.mat"), before);
    folder.run("solve paper.toml --save problem_scipy.mat --force").succeeded();
    assert_ne!(folder.read("problem_scipy.mat"), before);
}
