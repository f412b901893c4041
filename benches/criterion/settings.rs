use std::time::Duration;

use criterion::Criterion;

/// Gives each benchmark a few seconds, on one core.
pub fn run(benchmarks: &[fn(&mut Criterion)]) {
    slqmc_benches::use_one_core();
    let second = Duration::from_secs(1);
    let brief = Criterion::default().sample_size(10).warm_up_time(second / 2);
    let mut criterion = brief.measurement_time(2 * second).configure_from_args();
    benchmarks.iter().for_each(|benchmark| benchmark(&mut criterion));
    criterion.final_summary();
}
