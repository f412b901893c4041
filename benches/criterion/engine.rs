//! The simulator's parts, and the whole workloads, on one core.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use slqmc::{Options, Problem};
use slqmc_benches::{dense_plant, long_episode, run_batches, short_episodes, simulator};
use slqmc_features::{Batch, Cell, Shard};
use slqmc_sim::{Sampler, Scheme, Simd, draw_normals, multiply_add_burst};

mod settings;

/// Its elements are flops.
fn fma_peak(criterion: &mut Criterion) {
    const ROUNDS: u64 = 1 << 16;
    let mut group = criterion.benchmark_group("fma_peak");
    for simd in Simd::available() {
        group.throughput(Throughput::Elements(multiply_add_burst(simd, ROUNDS)));
        group.bench_function(simd.to_string(), |run| run.iter(|| multiply_add_burst(simd, ROUNDS)));
    }
}

fn normals(criterion: &mut Criterion) {
    let mut normals = vec![0.0; 1 << 15];
    let mut group = criterion.benchmark_group("normals");
    group.throughput(Throughput::Elements(normals.len() as u64));
    for simd in Simd::available() {
        group.bench_function(simd.to_string(), |run| {
            run.iter(|| draw_normals(simd, 1, black_box(&mut normals)));
        });
    }
}

/// Its elements are path-steps.
fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("kernels");
    for n in [2, 8, 32] {
        let plant = dense_plant(n, 1);
        let automatic = short_episodes(Scheme::Weak2).antithetic(true).sampler(Sampler::Sobol);
        for (name, asked) in [
            ("euler", long_episode(&plant, Scheme::Euler)),
            ("weak2", long_episode(&plant, Scheme::Weak2)),
            ("short_sobol", automatic),
        ] {
            let simulator = simulator(&plant, &asked.paths(1 << 20), Simd::best());
            let plan = &simulator.design().plan;
            let batches = plan.episodes as u64;
            let mut statistics = simulator.design().empty_statistics(Shard::WHOLE);
            let path_steps = batches * plan.batch_paths as u64 * plan.path_steps();
            group.throughput(Throughput::Elements(path_steps));
            group.bench_function(BenchmarkId::new(name, n), |run| {
                run.iter(|| run_batches(&simulator, batches, &mut statistics));
            });
        }
    }
}

/// Adding one batch's sums to its cell, in any order with the same bits.
fn accumulation(criterion: &mut Criterion) {
    let mut rows = vec![0.0; 1024];
    draw_normals(Simd::best(), 1, &mut rows);
    let (mut cell, batch) =
        (Cell::default(), Batch { cell: 0, round: 0, paths: 128, provisional: false });
    let mut group = criterion.benchmark_group("accumulation");
    group.throughput(Throughput::Elements(rows.len() as u64));
    group.bench_function("cell", |run| run.iter(|| cell.add(batch, black_box(&rows))));
}

/// The workloads that `peers.py` runs, with fewer paths. Its elements are path-steps.
fn workloads(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("workloads");
    for (name, paths) in [("n2", 16384), ("n8", 4096), ("n32", 4096)] {
        let file = format!("{}/workloads/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let mut problem = Problem::read(file).expect("a workload");
        problem.experiment.paths = Some(paths);
        let simulate = || slqmc::simulate(&problem, &Options::default()).expect("a stable plant");
        group.throughput(Throughput::Elements(simulate().path_steps()));
        group.bench_function(name, |run| run.iter(simulate));
    }
}

fn main() {
    settings::run(&[fma_peak, normals, kernels, accumulation, workloads]);
}
