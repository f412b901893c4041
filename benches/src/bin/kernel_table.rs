//! Prints one JSON line for each kernel shape: its time per path-step on one core, and the FMA
//! peak measured beside it.
//!
//! Usage: kernel-table [SIMD,... [STATES,... [VARIANT,...]]]

use std::time::{Duration, Instant};

use serde_json::json;
use slqmc_benches::{
    dense_plant, long_episode, run_batches, short_episodes, simulator, use_one_core,
};
use slqmc_features::Shard;
use slqmc_sim::{Sampler, Scheme, Simd, multiply_add_burst};

const STATES: &str = "1,2,3,5,8,13,32,33,64,128";
const VARIANTS: &str = "long,short,antithetic,sobol,short+antithetic+sobol,feedback,two-noises";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    use_one_core();
    let argument = |place, default: &str| std::env::args().nth(place).unwrap_or(default.to_owned());
    for simd in argument(1, &Simd::best().to_string()).split(',') {
        let simd: Simd = simd.parse()?;
        for n in argument(2, STATES).split(',') {
            let n: usize = n.parse()?;
            for scheme in [Scheme::Euler, Scheme::Weak2] {
                for variant in argument(3, VARIANTS).split(',') {
                    let nanoseconds = time_per_path_step(simd, n, scheme, variant);
                    let flops = multiply_add_burst(simd, 1 << 18) as f64;
                    let peak = flops / fastest(|| _ = multiply_add_burst(simd, 1 << 18), 20) / 1e9;
                    let line = json!({
                        "simd": simd, "n": n, "scheme": scheme, "variant": variant,
                        "ns_per_path_step": nanoseconds, "peak_gflops": peak,
                    });
                    println!("{line}");
                }
            }
        }
    }
    Ok(())
}

fn time_per_path_step(simd: Simd, n: usize, scheme: Scheme, variant: &str) -> f64 {
    const FLOPS_IN_A_RUN: f64 = 1e8;
    let has = |word| variant.split('+').any(|part| part == word);
    let plant = dense_plant(n, if has("two-noises") { 2 } else { 1 });
    let mut asked =
        if has("short") { short_episodes(scheme) } else { long_episode(&plant, scheme) };
    asked = asked.antithetic(has("antithetic")).paths(1 << 24);
    asked.sampler = has("sobol").then_some(Sampler::Sobol);
    asked.feedback = has("feedback").then(|| vec![vec![0.1 / n as f64; n]; plant.inputs()]);
    let simulator = simulator(&plant, &asked, simd);
    let design = simulator.design();
    let batch_steps = design.plan.batch_paths as f64 * design.plan.path_steps() as f64;
    let batches = (FLOPS_IN_A_RUN / (batch_steps * design.path_step_flops())).ceil();
    let batches = batches.max(if has("short") { design.plan.cells() as f64 } else { 1.0 });
    let mut statistics = design.empty_statistics(Shard::WHOLE);
    fastest(|| run_batches(&simulator, batches as u64, &mut statistics), 40) * 1e9
        / (batches * batch_steps)
}

/// The seconds of the fastest of at least two runs, over at least `milliseconds`.
fn fastest(mut work: impl FnMut(), milliseconds: u64) -> f64 {
    let end = Instant::now() + Duration::from_millis(milliseconds);
    let runs = (0..).take_while(|&run| run < 2 || Instant::now() < end).map(|_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    });
    runs.fold(f64::INFINITY, f64::min)
}
