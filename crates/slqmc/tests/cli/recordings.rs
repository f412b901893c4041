//! What is learned from recordings, against the exact gain of an independent rig.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use slqmc::ndarray::{Array1, Array2, Array3, s};
use slqmc::{
    ErrorKind, Estimator, Options, Recording, RecordingFormat, RecordingSettings, Solution,
};

use crate::rig::{
    COST, EXACT_K, EXACT_TRACE_OF_P, RIG, Rig, Sample, answer, csv, normals, recording,
};
use crate::{Folder, matrix};

fn learned(log: &[Sample]) -> Solution {
    answer(&recording(log, RecordingSettings::default())).unwrap()
}

fn quadratic() -> RecordingSettings {
    RecordingSettings::default().with_estimator(Estimator::Quadratic)
}

fn error(solution: &Solution) -> f64 {
    let miss = [0, 1].map(|i| solution.k[[0, i]] - EXACT_K[i]);
    miss[0].hypot(miss[1]) / EXACT_K[0].hypot(EXACT_K[1])
}

/// The errors of K's entries, in standard errors.
fn scores(solution: &Solution) -> [f64; 2] {
    let bars = solution.learning.as_ref().unwrap().k_stderr.as_ref().unwrap();
    [0, 1].map(|i| (solution.k[[0, i]] - EXACT_K[i]) / bars[[0, i]])
}

/// A false alarm has a chance of 1e-4: two entries, each beyond 4.4 of Student's t with 63 degrees.
#[track_caller]
fn assert_right(solution: &Solution, most_error: f64) {
    assert!(scores(solution).iter().all(|score| score.abs() < 4.4), "{solution:#?}");
    assert!(error(solution) < most_error, "{solution:#?}");
}

#[track_caller]
fn assert_warns(solution: &Solution, phrase: &str) {
    assert!(solution.warnings.iter().any(|w| w.contains(phrase)), "{:?}", solution.warnings);
}

#[test]
fn many_short_trajectories_in_closed_loop_give_the_gain() {
    let folder = Folder::with(&[("cost.toml", COST), ("log.csv", &csv(&RIG.record(1)))]);
    let run = folder.run("learn cost.toml --data log.csv --json").succeeded();
    let json = run.json();
    assert!(crate::relative_error(&json["K"], &[EXACT_K]) < 0.06, "{json}");
    assert_eq!((&json["paths"], &json["path_steps"]), (&200.into(), &(200 * 499).into()));
    assert_eq!(json["provenance"]["recording"]["additive_noise"], true);
    assert_eq!(run.stderr, "");
    assert_eq!(matrix(&json["K"]), learned(&RIG.record(1)).k, "the library gives the same bits");
}

#[test]
fn the_quadratic_estimator_gives_the_gain() {
    for rig in
        [RIG, Rig { jitter: 0.9, paths: 400, ..RIG }, Rig { additive: 0.5, paths: 2000, ..RIG }]
    {
        assert_right(&answer(&recording(&rig.record(6), quadratic())).unwrap(), 0.08);
    }
}

#[test]
fn one_long_trajectory_gives_the_gain() {
    assert_right(&learned(&Rig { paths: 1, samples: 200_000, ..RIG }.record(2)), 0.05);
}

#[test]
fn an_unstable_plant_in_open_loop_gives_the_gain() {
    assert_right(&learned(&Rig { feedback: 0.0, paths: 400, ..RIG }.record(3)), 0.05);
}

#[test]
fn uneven_sampling_gives_the_gain() {
    assert_right(&learned(&Rig { jitter: 0.9, paths: 400, ..RIG }.record(4)), 0.05);
}

#[test]
fn gaps_are_left_out_and_counted() {
    let mut log = Rig { paths: 400, ..RIG }.record(5);
    log.retain(|sample| !(1.005..1.995).contains(&sample.t));
    let solution = learned(&log);
    assert_right(&solution, 0.05);
    assert_warns(&solution, "gaps were left out: 400 of");

    let bridged = answer(&recording(&log, RecordingSettings::default().with_max_step(2.0)));
    // The input in a gap is not the last one logged, but those few steps must not ruin the gain.
    assert!(bridged.as_ref().is_ok_and(|solution| error(solution) < 0.1), "{bridged:?}");
    let steps = |solution: Solution| solution.learning.unwrap().path_steps;
    assert_eq!(steps(bridged.unwrap()), steps(solution) + 400);
}

#[test]
fn additive_noise_needs_the_constant_regressor_which_gives_the_average_cost() {
    let log = Rig { additive: 0.5, paths: 2000, ..RIG }.record(6);
    let solution = learned(&log);
    assert_right(&solution, 0.08);
    let bar = solution.learning.unwrap().average_cost_stderr.unwrap();
    let miss = solution.average_cost.unwrap() - 0.25 * EXACT_TRACE_OF_P;
    assert!(miss.abs() < 4.4 * bar && bar < 2.0, "{miss} ± {bar}");

    let denied = answer(&recording(&log, RecordingSettings::default().with_additive_noise(false)));
    assert_eq!(denied.unwrap().average_cost, None);
    let without = answer(&recording(&log, quadratic().with_additive_noise(false)));
    assert!(
        without.is_err() || without.is_ok_and(|s| error(&s) > 0.15 && s.average_cost.is_none())
    );
}

#[test]
fn inputs_that_ramp_are_learned_with_their_option() {
    let log = Rig { ramps: true, probe: (8.0, 1), dt: 0.02, paths: 400, ..RIG }.record(7);
    let folder = Folder::with(&[("cost.toml", COST), ("log.csv", &csv(&log))]);
    let json = folder.json("learn cost.toml --data log.csv --linear-inputs");
    assert!(crate::relative_error(&json["K"], &[EXACT_K]) < 0.05, "{json}");
    let held = answer(&recording(&log, RecordingSettings::default()));
    assert!(held.is_err() || held.is_ok_and(|solution| error(&solution) > 0.1));
}

/// Were the two entries one, 100 logs would fall short of 86% with a chance of 2e-4. The mean
/// square of 100 scores leaves 0.55..1.7 with about the same chance.
#[test]
fn quadratic_standard_errors_cover_the_truth_and_errors_fall_as_the_root_of_the_data() {
    let solve =
        |paths, seed| answer(&recording(&Rig { paths, ..RIG }.record(seed), quadratic())).unwrap();
    let small: Vec<_> = (100..200).map(|seed| solve(50, seed)).collect();
    let scores: Vec<f64> = small.iter().flat_map(scores).collect();
    let covered = scores.iter().filter(|score| score.abs() < 2.0).count();
    let mean_square = scores.iter().map(|score| score * score).sum::<f64>() / 200.0;
    assert!(covered >= 172 && (0.55..1.7).contains(&mean_square), "{covered}, {mean_square}");

    // The ratio of mean squares is ten times an F with at least 100 and 16 degrees: 1e-3.
    let large: Vec<_> = (200..216).map(|seed| solve(500, seed)).collect();
    let square =
        |all: &[Solution]| all.iter().map(|s| error(s).powi(2)).sum::<f64>() / all.len() as f64;
    let ratio = square(&small) / square(&large);
    assert!((3.3..48.0).contains(&ratio), "{ratio}");
}

#[test]
fn other_units_and_origins_of_time_and_other_units_of_the_signals_give_the_same_gain() {
    let log = RIG.record(8);
    let clean = learned(&log);
    let changed =
        |s: &Sample| Sample { t: 1.7e12 + 1e3 * s.t, x: [1e6 * s.x[0], 1e-4 * s.x[1]], ..*s };
    let log: Vec<_> = log.iter().map(changed).collect();
    let cost =
        slqmc::Problem::from_toml("cost = { Q = [[3e-12, 0], [0, 2e8]], R = 1.25 }").unwrap();
    let recording = recording(&log, RecordingSettings::default());
    let k = slqmc::learn_from_data(&cost, &recording, &Options::default()).unwrap().k;
    let ratios = k * Array1::from(vec![1e6, 1e-4]) / clean.k;
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-6), "{ratios}");
}

#[test]
fn interleaved_trajectories_lose_no_step() {
    let mut log = RIG.record(9);
    log.sort_by(|a, b| a.t.total_cmp(&b.t));
    let solution = learned(&log);
    assert_right(&solution, 0.06);
    assert_eq!(solution.learning.unwrap().path_steps, 200 * 499);
}

#[test]
fn each_file_holds_its_own_trajectories() {
    let log = Rig { paths: 2, samples: 10_000, ..RIG }.record(10);
    let second: Vec<_> = log[10_000..].iter().map(|s| Sample { path: 1, ..*s }).collect();
    let files = [("cost.toml", COST), ("a.csv", &csv(&log[..10_000])), ("b.csv", &csv(&second))];
    let folder = Folder::with(&files);
    assert_eq!(matrix(&folder.json("learn cost.toml --data a.csv b.csv")["K"]), learned(&log).k);
    folder.run("learn cost.toml --data a.csv ./a.csv").ended(2, &["a.csv", "given twice"]);
    folder.run("learn cost.toml --data a.csv c.csv").ended(2, &["c.csv", "cannot read"]);
    folder.run("learn cost.toml --linear-inputs").ended(2, &["need --data"]);
    folder.run("learn cost.toml --data a.csv --max-step 0").ended(2, &["max_step", "positive"]);
}

#[test]
fn poor_excitation_exits_3_and_names_the_signal() {
    let rig = Rig { paths: 20, ..RIG };
    let changed = |change: fn(Sample) -> Sample| rig.record(11).into_iter().map(change).collect();
    let unprobed = Rig { probe: (0.0, 1), ..rig }.record(11);
    let rounded = unprobed.iter().map(|s| Sample { u: (s.u * 100.0).round() / 100.0, ..*s });
    let cases: [(Vec<Sample>, &[&str]); 7] = [
        (rounded.collect(), &["input u1 is barely excited", "probe"]),
        (unprobed, &["input u1 was not excited", "combination", "probe"]),
        (changed(|s| Sample { u: 0.0, ..s }), &["input u1 was not excited", "always zero"]),
        (changed(|s| Sample { u: s.u.signum(), ..s }), &["input u1", "--no-additive-noise"]),
        (changed(|s| Sample { x: [s.x[0], 0.0], ..s }), &["state x2 was not excited"]),
        (changed(|s| Sample { x: [s.x[0], 3.0 * s.x[0]], ..s }), &["state x2", "combination"]),
        (rig.record(11)[..20].to_vec(), &["too short", "19 steps"]),
    ];
    for (log, phrases) in cases {
        let folder = Folder::with(&[("cost.toml", COST), ("log.csv", &csv(&log))]);
        let by_default = !phrases.contains(&"--no-additive-noise");
        for estimator in ["quadratic"].into_iter().chain(by_default.then_some("auto")) {
            let run =
                folder.run(&format!("learn cost.toml --data log.csv --estimator {estimator}"));
            assert_eq!(run.ended(3, phrases).stdout, "");
        }
    }
}

#[test]
fn sensor_noise_brings_a_warning_and_lagged_instruments_remove_its_bias() {
    let (mut log, mut normal) = (Rig { paths: 1000, ..RIG }.record(12), normals(0));
    log.iter_mut().for_each(|sample| sample.x = sample.x.map(|x| x + 0.02 * normal()));
    assert_right(&learned(&log), 0.05);
    let biased = answer(&recording(&log, quadratic())).unwrap();
    assert!(error(&biased) > 0.1, "{biased:#?}");
    assert_warns(&biased, "measurement noise");
    let lagged = recording(&log, quadratic().with_instrument_lag(1));
    assert_right(&answer(&lagged).unwrap(), 0.05);
}

#[test]
fn glitches_offsets_and_stray_labels_are_pointed_out() {
    let said = |change: &dyn Fn(&mut [Sample])| {
        let mut log = RIG.record(13);
        change(&mut log);
        let outcome = answer(&recording(&log, RecordingSettings::default()));
        outcome.map_or_else(|error| error.to_string(), |solution| solution.warnings.concat())
    };
    assert_eq!(said(&|_| ()), "");
    assert!(
        said(&|log| log[5001].x[0] += 50.0).contains("in 2 of the steps and first at t = 0.01")
    );
    assert!(said(&|log| log.iter_mut().for_each(|s| s.x[0] += 3.0)).contains("operating point"));
    assert!(said(&|log| log[0].path = 999).contains("1 of the 201 trajectories"));
}

#[test]
fn arrays_in_any_layout_give_the_bits_of_single_samples() {
    let log = Rig { paths: 40, ..RIG }.record(14);
    let t: Array1<f64> = log[..500].iter().map(|sample| sample.t).collect();
    let x = Array3::from_shape_fn((40, 500, 2), |(p, k, i)| log[500 * p + k].x[i]);
    let u = Array2::from_shape_fn((40, 500), |(p, k)| log[500 * p + k].u);
    let times = t.broadcast((40, 500)).unwrap();
    let labels: Array1<f64> = log.iter().map(|sample| sample.path as f64).collect();
    let options = Options::default();
    type Feed<'a> = &'a dyn Fn(&mut Recording) -> slqmc::Result<()>;
    let feeds: [Feed; 6] = [
        &|to| to.add_arrays(&t, &x, &u, &options),
        &|to| to.add_arrays(&times, &x, &u.slice(s![.., ..499]), &options),
        &|to| to.add_arrays(&times.t(), &x.view().permuted_axes([1, 2, 0]), &u.t(), &options),
        &|to| to.add_arrays(&t, &x.t(), &u.t(), &options),
        &|to| {
            (0..40).try_for_each(|p| {
                to.add_arrays(&t, &x.slice(s![p, .., ..]).t(), &u.row(p), &options)
            })
        },
        &|to| {
            let x = x.to_shape((20_000, 2)).unwrap();
            to.add_labelled_arrays(&labels, &times.flatten(), &x, &u.flatten(), &options)
        },
    ];
    for feed in feeds {
        let mut recording = Recording::new(2, 1, RecordingSettings::default()).unwrap();
        feed(&mut recording).unwrap();
        assert_eq!(answer(&recording).unwrap(), learned(&log));
    }
}

#[test]
fn bad_samples_and_arrays_are_refused_with_their_place() {
    let mut recording = Recording::new(2, 1, RecordingSettings::default()).unwrap();
    recording.push(1.0, &[1.0, 2.0], &[3.0]).unwrap();
    let mut refusal = |t, x: &[f64]| recording.push(t, x, &[0.0]).unwrap_err().to_string();
    assert!(refusal(2.0, &[1.0]).contains("a state of length 2"));
    assert!(refusal(2.0, &[1.0, f64::NAN]).contains("x2 is NaN"));
    assert!(refusal(0.5, &[1.0, 2.0]).contains("backwards, by 0.5"));
    assert!(refusal(1.0, &[1.0, 2.5]).contains("time repeats"));
    assert_eq!(recording.samples(), 1);

    let (t, u) = (Array1::linspace(0.0, 1.0, 9), Array2::zeros((4, 9)));
    let mut refusal = |x: Array3<f64>| {
        recording.add_arrays(&t, &x, &u, &Options::default()).unwrap_err().to_string()
    };
    assert!(refusal(Array3::zeros((4, 9, 3))).starts_with("x: is 4×9×3; give"));
    let x =
        Array3::from_shape_fn((4, 9, 2), |at| if at == (2, 6, 0) { f64::INFINITY } else { 0.0 });
    assert!(refusal(x).starts_with("sample 7 of trajectory 3 (counting from 1): x1 is inf"));
    assert!(Recording::new(60, 5, quadratic()).is_err());
    assert!(Recording::new(510, 5, RecordingSettings::default()).is_err());
}

#[test]
fn reading_reports_progress_and_stops_on_request() {
    let folder = Folder::with(&[("log.csv", &csv(&RIG.record(15)))]);
    let (stop, done) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicU64::new(0)));
    let seen = done.clone();
    let options = Options::default().stop_flag(stop.clone()).on_progress(move |progress| {
        seen.store(progress.done, Ordering::Relaxed);
        stop.store(true, Ordering::Relaxed);
    });
    let mut recording = Recording::new(2, 1, RecordingSettings::default()).unwrap();
    let outcome = recording.read(folder.path("log.csv"), &RecordingFormat::default(), &options);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Stopped);
    assert!(done.load(Ordering::Relaxed) > 0 && recording.samples() < 100_000);
}

#[test]
fn rounding_does_not_hide_a_missing_probe() {
    let rounded = |value: f64| (1e3 * value).round() / 1e3;
    for seed in 1..=10 {
        let mut log = Rig { paths: 50, probe: (0.0, 20), ..RIG }.record(seed);
        log.iter_mut().for_each(|s| (s.x, s.u) = (s.x.map(rounded), rounded(s.u)));
        let said = answer(&recording(&log, RecordingSettings::default()))
            .map_or_else(|error| error.to_string(), |solution| solution.warnings.concat());
        assert!(said.contains("u1") && said.contains("excited"), "{seed}: {said}");
    }
}
