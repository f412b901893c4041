//! Additive noise in the simulator: the same P and K, and the average cost tr(G'PG).

use crate::{Folder, fixture, relative_error};

/// The solution of the pendulum, by policy iteration in NumPy. It does not depend on G.
const PENDULUM_K: [[f64; 6]; 2] = [
    [26.70874859, 8.735581113, 4.193928453, 9.011978123, 3.054390052, 2.302733807],
    [65.09629821, 23.79200317, 8.244613074, 21.60570956, 9.271489710, 3.929285028],
];
const PENDULUM_TRACE_OF_P: f64 = 1083.99750171;

/// The tolerance spans two standard errors, and the seed is fixed.
#[test]
fn the_triple_pendulum_is_learned_through_its_additive_noise() {
    let problem = std::fs::read_to_string(fixture("triple_pendulum.toml")).unwrap();
    let folder = Folder::with(&[("pendulum.toml", &problem)]);
    let cost = |json: &serde_json::Value| json["average_cost"].as_f64().unwrap();
    let exact = 0.1 * 0.1 * PENDULUM_TRACE_OF_P;
    assert!((cost(&folder.json("solve pendulum.toml")) / exact - 1.0).abs() < 1e-9);
    assert!((cost(&folder.json("learn pendulum.toml --exact")) / exact - 1.0).abs() < 1e-5);

    let json = folder.json("learn pendulum.toml --tolerance 1e-2");
    assert!(relative_error(&json["K"], &PENDULUM_K) < 1e-2, "{json}");
    assert!((cost(&json) / exact - 1.0).abs() < 1e-2, "{json}");
}
