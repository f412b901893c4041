//! The default estimator on logs with a real rig's defects.

use slqmc::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use slqmc::{
    Cost, Discount, Estimator, Options, Plant, Problem, RecordingSettings, SensorNoise, Time,
};

use crate::bench_rig::{
    BenchRig, Log, assert_right, assert_warns, error, fit, scores, spring, tanks,
};
use crate::rig::normals;

#[track_caller]
fn assert_learned(rig: &BenchRig, log: &Log, most_error: f64) -> slqmc::Solution {
    let solution = rig.learn(log);
    assert_right(&solution, &rig.exact(rig.cost()), most_error);
    solution
}

#[test]
fn a_clean_log_has_no_findings_and_gives_the_cost_of_its_noise() {
    let solution = assert_learned(&spring(), &spring().record(1), 0.02);
    let found = fit(&solution);
    assert_eq!((found.input_delay, found.rows_left_out, &found.offset), (0, 0, &None));
    assert_eq!((found.multiplicative_noise, found.sensor_noise), (false, SensorNoise::None));
    assert!(
        found.halves_disagreement.unwrap() < 0.05 && solution.warnings.is_empty(),
        "{solution}"
    );
    // tr(G'PG), to five times the 1% of a variance from 20,000 steps.
    let ratio = solution.average_cost.unwrap() / (0.3_f64.powi(2) * solution.p[[1, 1]]);
    assert!((ratio - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn a_log_without_noise_gives_the_gain_even_from_slow_and_uneven_steps() {
    for (dt, jitter) in [(0.01, 0.0), (0.4, 0.0), (0.2, 0.8)] {
        let rig = BenchRig { disturbance: 0.0, samples: 600, dt, jitter, ..spring() };
        let solution = rig.learn(&rig.record(2));
        assert!(error(&solution, &rig.exact(rig.cost())) < 1e-5, "{dt}: {solution}");
        assert!(!fit(&solution).multiplicative_noise && fit(&solution).offset.is_none());
    }
}

#[test]
fn an_operating_point_is_found_and_changes_no_gain() {
    let mut log = spring().record(3);
    log.z += &array![300.0, 0.0, -40.0];
    let solution = assert_learned(&spring(), &log, 0.02);
    let point = fit(&solution).offset.as_ref().unwrap();
    assert!((point.x[0] - 300.0).abs() < 0.2 && (point.u[0] + 40.0).abs() < 0.2, "{point:?}");
    assert_warns(&solution, "operating point");

    // A probe with a mean moves the log off the origin, but along the plant's own equilibria.
    let mut log = spring().record(3);
    log.z += &array![20.0, 0.0, 30.0];
    assert_eq!(fit(&spring().learn(&log)).offset, None);
}

#[test]
fn noise_on_the_sensors_is_found_and_causes_no_bias() {
    for (sensors, hold, kind) in [
        ((0.05, 0.0), 15, SensorNoise::White),
        ((0.05, 0.8), 15, SensorNoise::Coloured),
        ((0.02, 0.0), 1, SensorNoise::White),
    ] {
        let rig = BenchRig { sensors, hold, ..spring() };
        let solution = assert_learned(&rig, &rig.record(4), if hold == 1 { 0.15 } else { 0.04 });
        assert_eq!(
            (fit(&solution).sensor_noise, fit(&solution).multiplicative_noise),
            (kind, false)
        );
    }
}

#[test]
fn noise_on_the_logged_input_causes_no_bias() {
    let (mut log, mut normal) = (spring().record(5), normals(0));
    log.z.column_mut(2).mapv_inplace(|u| u + 0.3 * normal());
    assert_learned(&spring(), &log, 0.03);
}

#[test]
fn a_probe_of_two_levels_serves_even_if_it_changes_at_every_sample() {
    for (hold, most_error) in [(15, 0.02), (1, 0.05)] {
        let rig = BenchRig { two_levels: true, hold, ..spring() };
        assert_learned(&rig, &rig.record(6), most_error);
    }
}

#[test]
fn a_delay_is_found_or_taken_as_given() {
    for delay in [1, 7] {
        let rig = BenchRig { delay, sensors: (0.02, 0.0), ..spring() };
        let log = rig.record(7);
        let solution = assert_learned(&rig, &log, 0.03);
        assert_eq!(fit(&solution).input_delay, delay);
        assert_warns(&solution, "late");
        let given = RecordingSettings::default().with_input_delay(0);
        let wrong =
            log.learn_with(&Problem::default().with_cost(rig.cost()), given, |r| r).unwrap();
        assert!(fit(&wrong).input_delay == 0 && fit(&wrong).errors_widened, "{wrong}");
    }
}

#[test]
fn noise_that_is_fed_back_neither_hides_a_delay_nor_feigns_one() {
    for delay in [0, 1, 3] {
        let noisy = BenchRig { delay, sensors: (0.15, 0.0), samples: 6000, ..spring() };
        assert_eq!(fit(&noisy.learn(&noisy.record(7))).input_delay, delay);

        let coarse = BenchRig { delay, encoder: Some(0.01), samples: 6000, ..spring() };
        let log = coarse.record(7);
        let solution = log.learn(coarse.cost(), |r| r.with_velocities([(1, 0)]).unwrap()).unwrap();
        assert_eq!(fit(&solution).input_delay, delay);
    }
}

/// The input rests near zero but for one transient, whose steps the sensors' noise hides.
#[test]
fn the_one_step_of_a_servo_test_is_no_glitch_and_shows_no_delay() {
    let servo = BenchRig {
        a: array![[0.0, 1.0], [0.0, -1.0]],
        feedback: array![[-10.0, -2.0]],
        disturbance: 0.002,
        samples: 12_000,
        dt: 0.004,
        hold: 6000,
        two_levels: true,
        ..spring()
    };
    let steps_once = |log: &Log| log.z[[6000, 2]].abs() > 1.0;
    let mut log = (1..).map(|seed| servo.record(seed)).find(steps_once).unwrap();
    let mut normal = normals(0);
    log.z.slice_mut(s![.., ..2]).mapv_inplace(|x| x + 0.006 * normal());
    let solution = servo.learn(&log);
    assert_eq!((fit(&solution).input_delay, fit(&solution).rows_left_out), (0, 0));
    assert!(error(&solution, &servo.exact(servo.cost())) < 0.05, "{solution}");
}

#[test]
fn no_delay_stands_in_for_a_probe() {
    let rig = BenchRig { sensors: (0.05, 0.0), samples: 6000, ..spring() };
    let mut log = rig.record(7);
    let fed_back = log.z.slice(s![.., ..2]).dot(&rig.feedback.row(0));
    log.z.column_mut(2).assign(&fed_back);
    let refusal = log.learn(rig.cost(), |r| r).unwrap_err().to_string();
    assert!(refusal.contains("u1") && refusal.contains("probe"), "{refusal}");
}

/// Each of 20 logs has six entries, so equally good estimators would pass by chance once in 100.
#[test]
fn noises_that_differ_by_state_are_weighed_apart_and_beat_the_quadratic_estimator() {
    let rig =
        BenchRig { d: array![[0.6, 0.0], [0.2, 0.2], [0.0, 0.8]], disturbance: 0.0, ..tanks() };
    let (problem, exact) = (Problem::default().with_cost(rig.cost()), rig.exact(rig.cost()));
    let logs: Vec<Log> = (1..=20).map(|seed| rig.record(seed)).collect();
    let [auto, quadratic] = [Estimator::Auto, Estimator::Quadratic].map(|estimator| {
        let settings = RecordingSettings::default().with_estimator(estimator);
        let learned = |log: &Log| log.learn_with(&problem, settings, |r| r).unwrap();
        logs.iter().map(|log| error(&learned(log), &exact).powi(2)).sum::<f64>().sqrt()
    });
    assert!(auto < 0.6 * quadratic, "{auto} against {quadratic}");
}

#[test]
fn a_gain_that_the_delay_would_undo_brings_a_warning() {
    let log = BenchRig { delay: 8, ..spring() }.record(8);
    let bold = Cost::new(Array2::eye(2), array![[0.02]]).unwrap();
    assert_warns(&log.learn(bold, |r| r).unwrap(), "would not stabilise the plant with the delay");
    assert!(!spring().learn(&log).warnings.concat().contains("would not stabilise"));
}

#[test]
fn glitches_dropouts_and_a_loggers_error_codes_are_left_out() {
    let mut log = spring().record(9);
    log.z[[1000, 0]] += 4.0;
    log.z[[3000, 2]] = 65_535.0;
    log.z.slice_mut(s![5000..5100, 1]).fill(-9999.0);
    log.z.slice_mut(s![9000..9006, 0]).mapv_inplace(|x| x + 2.0);
    let solution = assert_learned(&spring(), &log, 0.02);
    let found = fit(&solution);
    assert!((111..125).contains(&found.rows_left_out), "{}", found.rows_left_out);
    assert!((found.left_out[0].time - 10.0).abs() < 1e-6 && found.offset.is_none());
    assert_warns(&solution, "the state jumps");
}

#[test]
fn a_coarse_encoder_needs_no_velocity() {
    let mut log = spring().record(10);
    log.z.column_mut(0).mapv_inplace(|x| (x * 200.0).round() / 200.0);
    log.z.column_mut(1).fill(f64::NAN);
    let solution = log.learn(spring().cost(), |r| r.with_velocities([(1, 0)]).unwrap()).unwrap();
    assert_right(&solution, &spring().exact(spring().cost()), 0.03);

    let slow = BenchRig { disturbance: 0.0, samples: 600, dt: 0.1, ..spring() };
    let solution =
        slow.record(10).learn(slow.cost(), |r| r.with_velocities([(1, 0)]).unwrap()).unwrap();
    assert!(error(&solution, &slow.exact(slow.cost())) < 1e-3, "{solution}");
}

#[test]
fn a_saturating_input_needs_its_limits() {
    let rig = BenchRig { limit: 1.0, ..spring() };
    let (log, exact) = (rig.record(11), rig.exact(rig.cost()));
    assert_right(
        &log.learn(rig.cost(), |r| r.with_input_limits([(-1.0, 1.0)]).unwrap()).unwrap(),
        &exact,
        0.03,
    );
    assert!(fit(&rig.learn(&log)).errors_widened);
}

#[test]
fn a_missing_state_and_a_change_of_plant_are_named_and_widen_the_errors() {
    let bars = |solution: &slqmc::Solution| {
        solution.learning.as_ref().unwrap().k_stderr.as_ref().unwrap().sum()
    };
    let clean = spring().learn(&spring().record(12));
    let lagging = spring().learn(&BenchRig { actuator: 0.1, ..spring() }.record(12));
    assert_warns(&lagging, "are not white");
    assert_warns(&lagging, "a missing state");

    let (early, late) =
        (spring().record(12), BenchRig { b: array![[0.0], [6.6]], ..spring() }.record(13));
    let t = concatenate![Axis(0), early.t, late.t + 300.0];
    let changed = spring().learn(&Log { t, z: concatenate![Axis(0), early.z, late.z], states: 2 });
    assert_warns(&changed, "the halves of the log disagree");
    assert!(
        bars(&lagging) > 2.0 * bars(&clean) && bars(&changed) > 2.0 * bars(&clean),
        "{lagging}{changed}"
    );
}

#[test]
fn a_long_rest_before_the_test_does_no_harm() {
    let rig = BenchRig { delay: 2, ..spring() };
    let (mut log, mut normal) = (rig.record(14), normals(1));
    let rest = Array2::from_shape_fn(
        (70_000, 3),
        |(_, signal)| if signal == 1 { 1e-4 * normal() } else { 0.0 },
    );
    log.z = concatenate![Axis(0), rest, log.z];
    log.t = Array1::from_shape_fn(90_000, |sample| 0.01 * sample as f64);
    let solution = rig.learn(&log);
    assert!(
        error(&solution, &rig.exact(rig.cost())) < 0.02 && fit(&solution).input_delay == 2,
        "{solution}"
    );
}

/// Were a log's six entries one, 60 logs would fall short of 82% with a chance of 1e-4. The mean
/// square of 60 scores leaves 0.4..1.9 with about the same chance.
#[test]
fn errors_cover_the_truth_with_two_inputs_uneven_steps_and_multiplicative_noise() {
    let rig = BenchRig {
        d: array![[0.6, 0.0], [0.2, 0.4], [0.0, 0.8]],
        jitter: 0.8,
        samples: 4000,
        ..tanks()
    };
    let exact = rig.exact(rig.cost());
    let solutions: Vec<_> = (100..160).map(|seed| rig.learn(&rig.record(seed))).collect();
    let scores: Array1<f64> =
        solutions.iter().flat_map(|solution| scores(solution, &exact)).collect();
    let covered = scores.iter().filter(|score| score.abs() < 2.0).count() as f64 / 360.0;
    let mean_square = scores.pow2().mean().unwrap();
    assert!(covered >= 0.82 && (0.4..1.9).contains(&mean_square), "{covered}, {mean_square}");
    assert!(solutions.iter().all(|solution| fit(solution).multiplicative_noise));
}

#[test]
fn a_hundred_states_are_learned() {
    let (n, mut normal) = (100, normals(2));
    let a = Array2::from_shape_simple_fn((n, n), || 0.1 * normal()) - Array2::<f64>::eye(n) * 2.0;
    let (b, d, feedback) = (Array2::eye(n), Array2::zeros((n, n)), Array2::zeros((n, n)));
    let rig = BenchRig {
        a,
        b,
        d,
        feedback,
        samples: 4000,
        dt: 0.02,
        hold: 5,
        disturbance: 0.005,
        ..spring()
    };
    let (solution, exact) = (rig.learn(&rig.record(15)), rig.exact(rig.cost()));
    let covered = scores(&solution, &exact).iter().filter(|score| score.abs() < 2.0).count();
    assert!(error(&solution, &exact) < 0.03 && (9000..9900).contains(&covered), "{covered}");
}

#[test]
fn holds_discounts_and_horizons_are_learned_with_their_errors() {
    let rig = BenchRig { d: array![[0.0], [1.0]], ..spring() };
    let (log, cost) = (rig.record(16), || rig.cost());
    for cost in
        [cost().with_hold(0.2), cost().with_discount(Discount::Rate(1.5)), cost().with_horizon(0.3)]
    {
        let cost = cost.unwrap();
        assert_right(&log.learn(cost.clone(), |r| r).unwrap(), &rig.exact(cost), 0.1);
    }
}

#[test]
fn a_gain_that_would_not_survive_the_logs_rate_brings_a_warning_whose_hold_does() {
    let rig =
        BenchRig { dt: 0.4, samples: 3000, hold: 2, feedback: Array2::zeros((1, 2)), ..spring() };
    let (log, cost) = (rig.record(17), Cost::new(Array2::eye(2), array![[0.1]]).unwrap());
    assert_warns(&log.learn(cost.clone(), |r| r).unwrap(), "(--hold 0.4)");
    let cost = cost.with_hold(0.4).unwrap();
    let held = log.learn(cost.clone(), |r| r).unwrap();
    assert_right(&held, &rig.exact(cost), 0.02);
    assert!(held.warnings.is_empty(), "{held}");
}

#[test]
fn a_discrete_plant_is_learned_though_its_step_has_no_logarithm() {
    let (a, b, c) =
        (array![[-0.5, 0.3], [0.0, 0.7]], array![[0.0], [1.0]], array![[0.3, 0.0], [0.1, 0.2]]);
    let (mut log, mut normal) = (
        Log { t: Array1::range(0.0, 2e4, 1.0), z: Array2::zeros((20_000, 3)), states: 2 },
        normals(3),
    );
    let mut x = array![1.0, 0.0];
    for mut row in log.z.rows_mut() {
        let u = array![normal()];
        row.assign(&concatenate![Axis(0), x, u]);
        x = a.dot(&x) + b.dot(&u) + c.dot(&x) * normal() + array![normal(), normal()] * 0.1;
    }
    let plant = Plant::new(a, b)
        .unwrap()
        .with_noise(c, Array2::zeros((2, 1)))
        .unwrap()
        .with_time(Time::Discrete);
    let exact = slqmc::solve(&Problem::new(plant, spring().cost()), &Options::default()).unwrap().k;
    let mut problem = Problem::default().with_cost(spring().cost());
    let refusal = log.learn_with(&problem, RecordingSettings::default(), |r| r).unwrap_err();
    assert!(refusal.to_string().contains("too slow"), "{refusal}");
    problem.set("time", "discrete").unwrap();
    assert_right(
        &log.learn_with(&problem, RecordingSettings::default(), |r| r).unwrap(),
        &exact,
        0.03,
    );
}

#[test]
fn the_last_input_of_a_game_is_its_disturbance() {
    let rig = tanks();
    let cost = Cost::new(Array2::eye(3), array![[1.0]]).unwrap().with_gamma(8.0).unwrap();
    let [b, bw] = [0, 1].map(|input| rig.b.slice(s![.., input..=input]).to_owned());
    let plant = Plant::new(rig.a.clone(), b).unwrap().with_disturbance(bw, Vec::new()).unwrap();
    let exact = slqmc::solve(&Problem::new(plant, cost.clone()), &Options::default()).unwrap();
    let solution = rig.record(18).learn(cost, |r| r).unwrap();
    assert_right(&solution, &exact.k, 0.05);
    assert!(
        (solution.kw.unwrap() / exact.kw.unwrap()).iter().all(|ratio| (ratio - 1.0).abs() < 0.1)
    );
}

#[test]
fn the_preview_follows_the_recording() {
    let solution = spring().learn(&spring().record(19));
    let preview = fit(&solution).preview.as_ref().unwrap();
    let miss =
        (&preview.predicted - &preview.recorded).pow2().sum() / preview.recorded.pow2().sum();
    assert!(preview.times.len() == 1000 && (1e-4..0.03).contains(&miss), "{miss}");
}
