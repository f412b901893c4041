//! Times `solve` in this process, for `benches/solvers.py`.
//!
//! Standard input holds a JSON object with `A`, `B`, `repeats`, and for a noisy plant `C` and `D`.
//! With the key `discrete`, the plant moves in steps.
//! Q and R are identities. Standard output gets `P`, the least `seconds` and `peak_kB`.

use std::error::Error;
use std::time::Instant;

use ndarray::Array2;
use serde_json::{Value, json};
use slqmc_model::matrix::{from_rows, to_rows};
use slqmc_model::{Cost, Plant, Time};
use slqmc_vi::{Solver, solve, unobserved};

fn main() -> Result<(), Box<dyn Error>> {
    let request: Value = serde_json::from_reader(std::io::stdin().lock())?;
    let matrix = |key: &str| -> Result<Array2<f64>, Box<dyn Error>> {
        Ok(from_rows(key, &serde_json::from_value::<Vec<_>>(request[key].clone())?)?)
    };
    let mut plant = Plant::new(matrix("A")?, matrix("B")?)?;
    if request.get("C").is_some() {
        plant = plant.with_noise(matrix("C")?, matrix("D")?)?;
    }
    if request.get("discrete").is_some() {
        plant = plant.with_time(Time::Discrete);
    }
    let cost = Cost::new(Array2::eye(plant.states()), Array2::eye(plant.inputs()))?;
    let (mut seconds, mut p) = (f64::INFINITY, Array2::zeros((0, 0)));
    for _ in 0..request["repeats"].as_u64().unwrap_or(1) {
        let start = Instant::now();
        p = solve(&plant, &cost, &Solver::default(), &mut unobserved)?.p;
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    println!("{}", json!({ "seconds": seconds, "peak_kB": peak_memory(), "P": to_rows(&p) }));
    Ok(())
}

/// The peak resident memory in kB, where Linux tells it.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}
