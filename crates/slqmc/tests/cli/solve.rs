//! `solve`: answers from the known plant, and refusals.

use serde_json::json;

use crate::*;

fn scalar(plant: &str, cost: &str) -> Folder {
    Folder::with(&[("p.toml", &format!("plant = {{ {plant} }}\ncost = {{ {cost} }}\n"))])
}

#[test]
fn every_method_solves_the_papers_example() {
    let folder = Folder::with(&[("paper.toml", PAPER)]);
    for (method, tolerance) in [("auto", 1e-10), ("pi", 1e-10), ("vi", 1e-6)] {
        let answer = folder.json(&format!("solve paper.toml --method {method}"));
        assert!(relative_error(&answer["P"], &PAPER_P) < tolerance, "{answer}");
        assert!(relative_error(&answer["K"], &PAPER_K) < tolerance, "{answer}");
        assert_eq!((&answer["method"], &answer["stabilising"]), (&json!(method), &json!(true)));
        assert!(answer["residual"].as_f64().unwrap() < tolerance);
    }
}

#[test]
fn the_answer_comes_with_its_checks_and_the_sign_of_the_gain() {
    let folder = scalar("A = 1, B = 1", "Q = 0, R = 1");
    let answer = folder.json("solve p.toml");
    assert_eq!((&answer["P"], &answer["K"]), (&json!([[2.0]]), &json!([[-2.0]])));
    assert_eq!((&answer["margin"], &answer["residual"]), (&json!(2.0), &json!(0.0)));
    assert_eq!(answer["observable"], false);
    assert!(folder.run("solve p.toml").succeeded().stdout.contains("u = Kx"));
}

#[test]
fn a_negative_input_weight_is_solved_where_noise_makes_up_for_it() {
    // (8 − 2P)(P − 1) = P² has the roots 2 and 4/3. Only the larger stabilises.
    let answer = scalar("A = -1, B = 1, C = 0, D = 1", "Q = 8, R = -1").json("solve p.toml");
    assert!(relative_error(&answer["P"], &[[2.0]]) < 1e-15, "{answer}");
}

#[test]
fn a_problem_with_no_solution_exits_3_with_its_cause_and_no_gain() {
    let problems = [
        ("A = 1, B = 0", "Q = 1, R = 1", "not mean-square stabilisable"),
        ("A = 1, B = 1, C = 0, D = 1", "Q = 1, R = 1", "not mean-square stabilisable"),
        ("A = 0, B = 1", "Q = 0, R = 1", "stability boundary"),
        ("A = -1, B = 1", "Q = 1, R = 1, S = -2", "unbounded below"),
        ("A = 1, B = 1", "Q = 1, R = 0", "singular"),
    ];
    for (plant, cost, cause) in problems {
        assert_eq!(scalar(plant, cost).run("solve p.toml").ended(3, &[cause]).stdout, "");
    }
}

#[test]
fn the_solver_table_sets_the_iteration_and_the_iterates_can_be_saved() {
    let table = "[solver]\nmethod = 'vi'\nP0 = 1\nstep_scale = 1\nstep_offset = 4\nstep_power = 1";
    let problem = format!("plant = {{ A = 1, B = 1 }}\ncost = {{ Q = 3, R = 1 }}\n{table}\n");
    let folder = Folder::with(&[("p.toml", &format!("{problem}epsilon = 1e-4"))]);
    let answer = folder.json("solve p.toml --iterates steps.csv");
    let table = String::from_utf8(folder.read("steps.csv")).unwrap();
    // ℛ(1) = 4 and ε₀ = 1/4 lead to P₁ = 2, where ℛ = 3.
    assert_eq!(table.lines().nth(2), Some("1,0.25,3.0,0,2.0"));
    assert_eq!(answer["iterations"], table.lines().count() - 2);

    folder.write("p.toml", format!("{problem}max_iterations = 3"));
    folder.run("solve p.toml").ended(3, &["not converged after 3", "solver.max_iterations"]);
    folder.write("p.toml", format!("{problem}radius_growth = 1"));
    folder.run("solve p.toml").ended(2, &["p.toml", "solver.radius_growth"]);
}

#[test]
fn a_horizon_gives_the_riccati_flow() {
    let folder = scalar("A = 0, B = 1", "Q = 1, R = 1");
    let answer = folder.json("solve p.toml --horizon 0.5");
    assert!(relative_error(&answer["P"], &[[0.5_f64.tanh()]]) < 1e-10);
    folder.run("solve p.toml --horizon -1").ended(2, &["horizon"]);
    scalar("A = 0, B = 1", "Q = -1, R = 1").run("solve p.toml --horizon 2").ended(3, &["1.570796"]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_binary_needs_no_shared_blas() {
    let libraries = Run::from(std::process::Command::new("ldd").arg(BINARY).output().unwrap());
    let libraries = libraries.succeeded().stdout;
    assert!(libraries.contains("libc.") && !libraries.contains("blas"), "{libraries}");
}
