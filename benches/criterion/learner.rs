//! Θ and the iterations, on one core.

use criterion::{BenchmarkId, Criterion};
use ndarray::Array2;
use slqmc_benches::{dense_plant, simulator};
use slqmc_model::Cost;
use slqmc_sim::{Experiment, Simd};
use slqmc_vi::{Estimate, Method, Solver, solve, unobserved};

mod settings;

fn learner(criterion: &mut Criterion) {
    for n in [2, 8, 16] {
        let plant = dense_plant(n, 1);
        let cost = Cost::new(Array2::eye(n), Array2::eye(plant.inputs())).expect("a valid cost");
        let simulator = simulator(&plant, &Experiment::default(), Simd::best());
        let moments = simulator.exact(&|| false).expect("a stable plant");
        let estimate = || Estimate::new(moments.evidence()).expect("a full rank");
        criterion.benchmark_group("theta").bench_function(n.to_string(), |run| run.iter(estimate));

        let theta = estimate();
        let mut group = criterion.benchmark_group("iterations");
        for (name, method) in [("auto", Method::Auto), ("vi", Method::Vi), ("pi", Method::Pi)] {
            let solver = Solver::default().method(method);
            group.bench_function(BenchmarkId::new(format!("{name}_from_plant"), n), |run| {
                run.iter(|| solve(&plant, &cost, &solver, &mut unobserved).expect("a solution"));
            });
            group.bench_function(BenchmarkId::new(format!("{name}_from_theta"), n), |run| {
                run.iter(|| theta.learn(&cost, &solver, &mut unobserved).expect("a solution"));
            });
        }
    }
}

fn main() {
    settings::run(&[learner]);
}
