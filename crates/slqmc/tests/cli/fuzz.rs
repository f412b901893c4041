//! Seeded mutations of good files. A reader must refuse each as bad input, or give finite numbers.
//!
//! `SLQMC_FUZZ_ROUNDS` sets the mutations of each file, for a longer run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use slqmc::{ErrorKind, Options, Problem, Recording, RecordingFormat, RecordingSettings};

use crate::problem_files::{JSON, TOML};
use crate::recording_tables::{gzipped, utf16};
use crate::{Folder, fixture, rig};

const PIECES: [&str; 32] = [
    "\"",
    ",",
    ";",
    "\t",
    " ",
    "\n",
    "\r",
    "#",
    "[",
    "]",
    "{",
    "}",
    "(",
    "=",
    ":",
    "/",
    ".",
    "-",
    "+",
    "T",
    "e",
    "é",
    "\u{feff}",
    "nan",
    "1e308",
    "1e-320",
    "99999999999999999999",
    " PM",
    "\0\0\0\0",
    "\x7f\x7f\x7f\x7f",
    "x3",
    "0",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    let mut below = |count: usize| random.next_u32() as usize % count.max(1);
    // Half of the changes fall near the start, where headers are.
    let reach = if below(2) == 0 { bytes.len().min(300) } else { bytes.len() };
    let start = below(reach);
    let span = start..bytes.len().min(start + below(12));
    let piece = PIECES[below(PIECES.len())].bytes();
    match below(16) {
        0 => bytes.truncate(start),
        1..=2 => drop(bytes.drain(span)),
        3..=4 => drop(bytes.splice(start..start, bytes[span].to_vec())),
        5..=7 => drop(bytes.splice(start..start, piece)),
        8..=10 => bytes[start..].iter_mut().zip(piece).for_each(|(byte, new)| *byte = new),
        11..=12 => bytes[span].iter_mut().take(4).for_each(|byte| *byte = 0xff),
        _ => bytes[span].iter_mut().take(1).for_each(|byte| *byte ^= 1 << below(8)),
    }
}

fn fuzz(files: &[Vec<u8>], read: impl Fn(&Path) -> slqmc::Result<()>) {
    let cases = std::env::var("SLQMC_FUZZ_ROUNDS").map_or(500, |cases| cases.parse().unwrap());
    let folder = Folder::with(&[]);
    let (path, mut accepted) = (folder.path("file"), 0);
    for (seed, good) in files.iter().enumerate() {
        folder.write("file", good);
        read(&path).unwrap();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
        for case in 0..cases {
            let mut bytes = good.clone();
            (0..=case % 3).for_each(|_| mutate(&mut bytes, &mut random));
            // Some file systems sync a file that is truncated and written again.
            std::fs::remove_file(&path).unwrap();
            folder.write("file", &bytes);
            match catch_unwind(AssertUnwindSafe(|| read(&path))) {
                Ok(Ok(())) => accepted += 1,
                Ok(Err(error)) if error.kind() == ErrorKind::BadInput && error.file().is_some() => {
                }
                other => panic!("file {seed}, case {case}: {other:?}\n{}", bytes.escape_ascii()),
            }
        }
    }
    assert!(accepted > 0 && accepted < cases * files.len(), "{accepted} were accepted");
}

fn fixtures(prefix: &str) -> Vec<Vec<u8>> {
    let mut paths: Vec<_> =
        fixture("arrays").read_dir().unwrap().map(|e| e.unwrap().path()).collect();
    paths.retain(|path| path.file_name().unwrap().to_str().unwrap().starts_with(prefix));
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

fn read_problem(path: &Path) -> slqmc::Result<()> {
    let problem = Problem::read(path)?;
    assert_eq!(Problem::from_toml(&problem.to_toml()).unwrap(), problem);
    Ok(())
}

fn read_recording(path: &Path) -> slqmc::Result<()> {
    let mut recording = Recording::new(2, 1, RecordingSettings::default())?;
    recording.read(path, &RecordingFormat::default(), &Options::default())?;
    match rig::answer(&recording) {
        Ok(solution) => assert!(solution.p.iter().chain(&solution.k).all(|x| x.is_finite())),
        Err(error) => assert_eq!(error.kind(), ErrorKind::NoAnswer, "{error}"),
    }
    Ok(())
}

#[test]
fn no_text_breaks_the_problem_reader() {
    let marked = utf16(&format!("\u{feff}{TOML}"), u16::to_le_bytes);
    fuzz(&[TOML.into(), JSON.into(), marked, gzipped(TOML.as_bytes())], read_problem);
}

#[test]
fn no_array_file_breaks_the_problem_reader() {
    fuzz(&fixtures("problem_"), read_problem);
}

#[test]
fn no_array_file_breaks_the_recording_reader() {
    fuzz(&fixtures("log_"), read_recording);
}

#[test]
fn no_table_breaks_the_recording_reader() {
    let tables = [
        "Title\r\nTime (s);X1;X2;U1;note\r\ns;m;m;N\r\n0,5;1.234,5;-2;3;\"a\r\nb\"\r\n1;2;3;4\r\nEnd",
        "# t x1 x2 u1\n0.0D0  1 2 3\n1  2e-3 3 4\n",
        "t,x1,x2,u1\n2024-02-29T23:59:59.5+01:00,1,2,3\n01-Mar-2024 00:00:01Z,1,2,3\n",
        "t\tx1\tx2\tu1\n03/04/24 11:59:59,5 PM\t1\t2\t3\n03/05/24 12:00:01 AM\t1\t2\t3\n",
        "path,t,x1,x2,u1\na,23:59:59,1,2,3\na,00:00:01,1,2,3\nb,0 days 00:00:01,1,2,3\n",
    ];
    let log = std::fs::read(fixture("arrays/log.csv")).unwrap();
    fuzz(&[&tables.map(Vec::from)[..], &[gzipped(&log), log]].concat(), read_recording);
}
