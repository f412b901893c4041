//! `evaluate` against closed forms. Each statistical check allows five standard errors, so all of
//! them together fail by chance for under one seed in 10,000.

use serde_json::Value;

use crate::support::Folder;

/// Three states, two inputs and two noises that do not commute.
const PLANT: &str = "[plant]
A = [[0.3, 0.5, 0], [-0.4, 0.2, 0.3], [0.1, 0, -0.5]]
B = [[1, 0], [0, 0.5], [0.3, 1]]
C = [[[0.1, 0.2, 0], [0, -0.1, 0.1], [0.1, 0, 0.1]], [[0, 0, 0.2], [0.1, 0.1, 0], [0, -0.2, 0]]]
D = [[[0.1, 0], [0, 0], [0, 0.1]], 0]";
const COST: &str = "[cost]
Q = [[2, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
R = [[1, 0.2], [0.2, 0.5]]
S = [[0.1, 0], [0, 0.1], [0, 0]]";
const X0: &str = "[experiment]\nx0 = [1, -2, 0.5]";

fn evaluate(problem: &str, gain: &str, flags: &str) -> Value {
    let folder = Folder::with(&[("p.toml", problem), ("k.json", &format!("{{\"K\": {gain}}}"))]);
    folder.json(&format!("evaluate p.toml --gain k.json {flags}"))
}

/// dx = ax dt + cx dw from 1, with the cost ∫x² dt.
fn scalar(a: f64, c: f64, flags: &str) -> Value {
    let problem = format!(
        "plant = {{ A = {}, B = 1, C = {c} }}\ncost = {{ Q = 0.5, R = 0.5 }}\nexperiment.x0 = [1]",
        a + 1.0
    );
    evaluate(&problem, "-1", flags)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_within_error(value: &Value, stderr: &Value, truth: f64) {
    assert!(
        (number(value) - truth).abs() < 5.0 * number(stderr),
        "{value} ± {stderr}, not {truth}"
    );
}

/// The cost is 1/(2c²γ), where γ has the gamma law of shape 1/2 − a/c² (Dufresne, 1990). Shape 1 is
/// the exponential law, and the quantiles of shapes 4 and 0.8 are SciPy's.
#[test]
fn a_scalar_loop_has_dufresnes_quantiles_and_the_exponent_of_its_logarithm() {
    for (shape, c, gamma_quantiles) in [
        (4.0, 0.5, [3.67206, 1.36632, 0.823249]),
        (1.0, 2.0, [0.5, 0.95, 0.99].map(|level: f64| -level.ln())),
        (0.8, 1.0, [0.501351, 0.0218975, 0.00289808]),
    ] {
        let a = (0.5 - shape) * c * c;
        // The shape of 1 lies on the edge of mean-square stability, and 0.8 beyond it.
        let found = scalar(a, c, if shape > 1.0 { "--paths 1e5" } else { "--paths 4e5" });
        for (level, gamma) in ["0.5", "0.95", "0.99"].into_iter().zip(gamma_quantiles) {
            let (quantile, truth) = (&found["cost_quantiles"][level], 0.5 / (c * c * gamma));
            assert_within_error(quantile, &found["cost_quantiles_stderr"][level], truth);
            // So heavy a tail would take ten times the paths to pin within 3%.
            let most = if shape <= 1.0 && level == "0.99" { 0.1 } else { 0.03 };
            assert!((number(quantile) / truth - 1.0).abs() < most, "{shape}, {level}: {quantile}");
        }
        let exponent = a - c * c / 2.0;
        assert_within_error(&found["lyapunov_exponent"], &found["lyapunov_stderr"], exponent);
        assert!(number(&found["lyapunov_stderr"]) < 0.005 * exponent.abs());
        assert_eq!(found["mean_reliable"], shape > 2.0);
        assert_eq!(found["stabilising"], shape > 1.0);
        assert_eq!(found["cost_exact"].is_null(), shape <= 1.0);
    }
}

/// The running maximum of |x| has the tail P(peak > y) = y^(2a/c² − 1). Observing it at steps H
/// lowers it by the factor exp(−0.5826·c√H) (Broadie, Glasserman and Kou, 1997).
#[test]
fn a_scalar_loop_has_the_peaks_of_its_running_maximum() {
    let found = scalar(-1.0, 1.0, "--paths 5e4 --dt 0.001 --horizon 4");
    let truth = 0.05f64.powf(-1.0 / 3.0) * (-0.5826 * 0.012f64.sqrt()).exp();
    for peak in [&found["state_peaks"][0], &found["input_peaks"][0]] {
        assert_within_error(&peak["quantiles"]["0.95"], &peak["quantiles_stderr"]["0.95"], truth);
    }
}

#[test]
fn the_sampled_mean_matches_the_exact_cost_for_every_kind_of_problem() {
    let (discrete, additive) = ("time = 'discrete'", "G = [[0.3], [0], [0.5]]");
    let game = "Bw = [[0.5], [0], [0.2]]\nDw = [[[0.1], [0], [0]], 0]";
    for (plant, cost, start) in [
        ("", "", X0),
        ("", "", ""),
        (discrete, "", X0),
        ("", "hold = 0.4", X0),
        ("", "hold = 0.01", X0),
        ("", "discount_rate = 0.7", X0),
        (discrete, "discount_factor = 0.8", X0),
        (additive, "", ""),
        (additive, "hold = 0.4", X0),
        (additive, "discount_rate = 0.7", X0),
        (additive, "hold = 0.4\ndiscount_rate = 0.7", ""),
        (&format!("{discrete}\n{additive}"), "", X0),
        (&format!("{discrete}\n{additive}"), "discount_factor = 0.8", X0),
        (game, "gamma = 2", X0),
        (game, "gamma = 2\nhold = 0.2", X0),
    ] {
        let problem = format!("{PLANT}\n{plant}\n{COST}\n{cost}\n{start}");
        let folder = Folder::with(&[("p.toml", &problem)]);
        let solved = folder.json("solve p.toml --save k.npz");
        let found = folder.json("evaluate p.toml --gain k.npz --paths 2e4");
        println!("{plant}; {cost}: {} ± {}", found["cost_mean"], found["cost_stderr"]);
        let exact = number(&found["cost_exact"]);
        assert_within_error(&found["cost_mean"], &found["cost_stderr"], exact);
        assert!(number(&found["cost_stderr"]) < 0.01 * exact);
        assert!(number(&found["cost_bias"]).abs() < 0.5 * number(&found["cost_stderr"]));
        assert!(number(&found["excess_cost"]).abs() < 1e-10 * exact);
        assert_eq!(
            (&found["poles"], &found["warnings"]),
            (&solved["poles"], &Value::Array(vec![]))
        );
    }
}

/// dx = u dt from 3, with u = −x clipped to ±1. It slides to 1 at full input, and then decays.
#[test]
fn a_clipped_input_costs_what_its_two_phases_do() {
    let problem = "plant = { A = 0, B = 1 }\ncost = { Q = 1, R = 1 }\nexperiment.x0 = [3]";
    let found = evaluate(problem, "-1", "--input-limits=-1:1");
    assert!((number(&found["cost_mean"]) / (26.0 / 3.0 + 2.0 + 1.0) - 1.0).abs() < 1e-4, "{found}");
    assert_eq!(found["input_peaks"][0]["mean"], 1.0);

    // In steps it goes 3, 2, 1, 0.
    let discrete = problem.replace("A = 0", "time = 'discrete', A = 1");
    assert_eq!(evaluate(&discrete, "-1", "--input-limits=-1:1")["cost_mean"], 17.0);
    let held = evaluate(problem, "-1", "--input-limits=-1:1 --hold 1");
    assert!((number(&held["cost_mean"]) - 12.0).abs() < 1e-9);

    let escaping = evaluate(&problem.replace("A = 0", "A = 0.5"), "-1", "--input-limits=-1:1");
    assert_eq!(
        (&escaping["stabilising"], &escaping["mean_reliable"]),
        (&true.into(), &false.into())
    );
}

#[test]
fn a_stiff_loop_takes_few_steps_and_keeps_its_accuracy() {
    let problem = "cost = { Q = [[1e6, 0], [0, 1]], R = 1 }\nexperiment.x0 = [1, 1]
        plant = { A = [[-1e6, 0], [0, -0.5]], B = [0, 1], C = [[0, 0], [0, 0.3]] }";
    let found = evaluate(problem, "[0, 0]", "--paths 2e4");
    assert_within_error(&found["cost_mean"], &found["cost_stderr"], 0.5 + 1.0 / 0.91);
    assert!(number(&found["path_steps"]) < 2e4 * 2e4);

    // The fast mode has noise as fast as itself.
    let noisy = problem.replace("[[0, 0], [0, 0.3]]", "[[500, 0], [0, 0]]");
    let found = evaluate(&noisy, "[0, 0]", "--paths 2e4");
    assert_within_error(&found["cost_mean"], &found["cost_stderr"], 1.0 / 1.75 + 1.0);
    assert!(number(&found["path_steps"]) < 2e4 * 5e4);
}

/// With A = −I/2 and noise that only turns the state, |x| decays at exactly 1/2 − c²/2.
#[test]
fn noise_that_turns_the_state_has_the_exponent_of_its_radius() {
    let problem = "cost = { Q = [[1, 0], [0, 1]], R = 1 }
        plant = { A = [[-0.5, 2], [-2, -0.5]], B = [0, 1], C = [[0, 0.6], [-0.6, 0]] }";
    let found = evaluate(problem, "[0, 0]", "--paths 2048");
    assert!((number(&found["lyapunov_exponent"]) + 0.32).abs() < 1e-3, "{found}");
}

#[test]
fn threads_and_instruction_sets_change_no_bit() {
    let (problem, gain) = (format!("{PLANT}\n{COST}"), "[[-1.5, -0.3, 0], [0, -1.2, -0.5]]");
    let flags = "--paths 20001 --horizon 1 --dt 0.05 --input-limits=-1:2,-inf:1";
    let first = evaluate(&problem, gain, &format!("{flags} --threads 1"));
    for simd in slqmc::Simd::available() {
        assert_eq!(evaluate(&problem, gain, &format!("{flags} --threads 3 --simd {simd}")), first);
    }
}

#[test]
fn an_unstable_loop_is_a_result_and_a_gain_of_the_wrong_sign_is_named() {
    for flags in ["--paths 1000", "--paths 1000 --horizon 400"] {
        let problem = "plant = { A = 1, B = 1, C = 0.2 }\ncost = { Q = 1, R = 1 }";
        let found = evaluate(problem, "2", flags);
        assert_eq!(
            (&found["stabilising"], &found["mean_reliable"]),
            (&false.into(), &false.into())
        );
        assert_within_error(&found["lyapunov_exponent"], &found["lyapunov_stderr"], 2.98);
        assert!(found["cost_exact"].is_null() && found["optimal_cost"].is_number());
        assert!(found["warnings"][0].as_str().unwrap().contains("−K does"));
    }
}

#[test]
fn bad_gains_limits_and_horizons_are_refused_with_a_remedy() {
    let folder = Folder::with(&[
        ("p.toml", &format!("{PLANT}\n{COST}")),
        ("k.json", "{\"K\": [[-2, 0, 0], [0, -1, 0]]}"),
        ("small.json", "{\"K\": [[1, 2]]}"),
        ("other.json", "{\"P\": 1}"),
    ]);
    for (flags, phrases) in [
        ("small.json", ["small.json", "a row for each input"]),
        ("other.json", ["other.json", "no gain named K"]),
        ("k.json --input-limits=1:-1", ["limits", "give the low"]),
        ("k.json --input-limits=0:1,0:1,0:1", ["3 pairs", "one for all"]),
        ("k.json --horizon 0", ["horizon", "positive"]),
        ("k.json --horizon 1e30", ["steps", "shorter --horizon"]),
    ] {
        folder.run(&format!("evaluate p.toml --gain {flags}")).ended(2, &phrases);
    }
}

/// Under dx = −0.2·sign(x) dt + dv, x has Laplace's law of variance 12.5. The loop settles some
/// hundreds of times more slowly than it would with no limits.
#[test]
fn an_average_under_limits_waits_for_the_slow_loop_and_says_if_it_never_settles() {
    let problem =
        |a: f64| format!("plant = {{ A = {a}, B = 1, G = 1 }}\ncost = {{ Q = 1, R = 1 }}");
    let found = evaluate(&problem(0.0), "-10", "--input-limits=-0.2:0.2 --paths 2048");
    assert_within_error(&found["cost_mean"], &found["cost_stderr"], 12.54);
    assert!(number(&found["cost_stderr"]) < 1.0, "{found}");

    let escaping = evaluate(&problem(0.2), "-10", "--input-limits=-0.5:0.5 --paths 512");
    assert_eq!(escaping["mean_reliable"], false);
    assert!(escaping["warnings"].to_string().contains("average cost still grows"), "{escaping}");
}

#[test]
fn a_held_gain_on_a_growing_oscillation_has_no_bias_from_round_off() {
    let problem = "plant = { A = [[0, 1], [-4, 1]], B = [[0], [1]], G = [[0], [0.1]] }
cost = { Q = [[1, 0], [0, 1]], R = 1, hold = 0.1, discount_rate = 0.1 }";
    let found = evaluate(problem, "[[0, -2.4]]", "--paths 256");
    assert!(number(&found["cost_bias"]).abs() < number(&found["cost_stderr"]), "{found}");
    assert_within_error(&found["cost_mean"], &found["cost_stderr"], number(&found["cost_exact"]));
}
