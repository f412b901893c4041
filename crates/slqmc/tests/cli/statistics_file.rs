//! The statistics file: old versions open whole, and damaged ones are refused.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use slqmc::{ErrorKind, Options, Problem, Statistics};

use crate::*;

/// The experiment of the fixtures: `whole` is all of it, and `part` one attempt at shard 1/2.
const PROBLEM: &str = include_str!("../fixtures/statistics-v1/problem.toml");
const HEADER_START: usize = 20;

fn stored(name: &str) -> Vec<u8> {
    stored_in("statistics-v1", name)
}

fn stored_in(version: &str, name: &str) -> Vec<u8> {
    std::fs::read(fixture(version).join(name)).unwrap()
}

/// Gives changed bytes a checksum that fits them.
fn resealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.truncate(bytes.len().saturating_sub(32));
    bytes.extend(Sha256::digest(&bytes));
    bytes
}

fn with_header(bytes: &[u8], change: impl FnOnce(&mut Value)) -> Vec<u8> {
    let length = u64::from_le_bytes(bytes[12..HEADER_START].try_into().unwrap()) as usize;
    let (header, rest) = bytes[HEADER_START..].split_at(length);
    let mut header = serde_json::from_slice(header).unwrap();
    change(&mut header);
    let header = serde_json::to_vec(&header).unwrap();
    resealed([&bytes[..12], &(header.len() as u64).to_le_bytes(), &header, rest].concat())
}

/// Reads the bytes and, if they pass, does all that can be done with statistics.
fn use_as_statistics(folder: &Folder, bytes: &[u8]) -> Result<(), ErrorKind> {
    folder.write("file", bytes);
    let statistics = Statistics::read(folder.path("file")).map_err(|error| error.kind())?;
    assert!(statistics.i_xx().iter().all(|value| value.is_finite()));
    let _ = (statistics.missing_shards(), statistics.path_steps(), statistics.experiment());
    let problem = Problem::from_toml(PROBLEM).unwrap();
    if let Ok(learned) = slqmc::learn_from_statistics(&problem, &statistics, &Options::default()) {
        assert!(learned.p.iter().chain(&learned.k).all(|value| value.is_finite()));
    }
    Ok(())
}

#[test]
fn version_1_opens_whole_and_its_checkpoints_resume() {
    opens_whole_and_resumes("statistics-v1");
}

#[test]
fn version_2_opens_whole_and_its_checkpoints_resume() {
    opens_whole_and_resumes("statistics-v2");
}

fn opens_whole_and_resumes(version: &str) {
    let (folder, stored) = (Folder::with(&[]), |name| stored_in(version, name));
    folder.write("p.toml", stored("problem.toml"));
    folder.write("whole", stored("whole.stats"));
    folder.write("part", stored("part.stats"));
    let shown: Value = serde_json::from_slice(&stored("whole.json")).unwrap();
    let now = folder.json("inspect whole");
    shown
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&now[key], value, "{key}"));

    folder.run("simulate p.toml --shard 1/2 --out part --resume").succeeded();
    folder.run("simulate p.toml --shard 0/2 --out rest").succeeded();
    assert_eq!(folder.json("merge part rest --out all")["digest"], shown["digest"]);
}

#[test]
fn every_truncation_and_every_altered_byte_is_refused() {
    let (folder, whole) = (Folder::with(&[]), stored("whole.stats"));
    for place in 0..whole.len() {
        let mut altered = whole.clone();
        altered[place] ^= 1 << (place % 8);
        for bytes in [&whole[..place], &altered] {
            assert_eq!(use_as_statistics(&folder, bytes), Err(ErrorKind::BadInput), "{place}");
        }
    }
    folder.write("p.toml", PROBLEM);
    for command in ["inspect file", "merge file --out all", "learn p.toml --stats file"] {
        folder.run(command).ended(2, &["file: the statistics file is damaged"]);
    }
}

#[test]
fn random_changes_behind_a_valid_checksum_never_panic() {
    let (folder, mut rng) = (Folder::with(&[]), Xoshiro256PlusPlus::seed_from_u64(1));
    let rounds = std::env::var("SLQMC_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let in_version = |version| ["whole.stats", "part.stats"].map(|name| stored_in(version, name));
    let (samples, mut accepted) = (["statistics-v1", "statistics-v2"].map(in_version).concat(), 0);
    for round in 0..rounds {
        let mut bytes = samples[round % 4].clone();
        for _ in 0..1 + round % 3 {
            let (place, byte) = (rng.next_u64() as usize % bytes.len(), rng.next_u32() as u8);
            match rng.next_u32() % 8 {
                0 => drop(bytes.remove(place)),
                1 => bytes.insert(place, byte),
                2 | 3 => bytes[place] = b'0' + byte % 10,
                _ => bytes[place] = byte,
            }
        }
        match use_as_statistics(&folder, &resealed(bytes)) {
            Ok(()) => accepted += 1,
            Err(kind) => assert_eq!(kind, ErrorKind::BadInput),
        }
    }
    assert!(accepted > rounds / 10, "the changes must get past the reader too");
}

#[test]
fn a_header_that_claims_huge_sizes_is_refused_without_allocating_them() {
    let (folder, whole) = (Folder::with(&[]), stored("whole.stats"));
    for key in ["states", "inputs", "episodes", "windows", "groups", "paths", "batch_paths"] {
        for size in [0, 1 << 12, 1 << 24, 1 << 38, u64::MAX] {
            let bytes = with_header(&whole, |header| header["plan"][key] = json!(size));
            // With more paths wanted than done, it is a sound file of an unfinished run.
            let is_sound = key == "paths" && (1..=1 << 38).contains(&size);
            assert_eq!(use_as_statistics(&folder, &bytes).is_ok(), is_sound, "{key} = {size}");
        }
    }
}

#[test]
fn later_formats_and_other_streams_are_named() {
    let (folder, mut later) = (Folder::with(&[]), stored("whole.stats"));
    later[8] = 99;
    folder.write("later", resealed(later));
    folder.run("inspect later").ended(2, &["version is 99", "upgrade"]);

    let part = stored("part.stats");
    folder
        .write("other", with_header(&part, |header| header["source"]["stream_version"] = json!(0)));
    folder.write("part", part);
    folder.run("merge part other --out all").ended(2, &["stream_version (0, not 1)"]);
}
