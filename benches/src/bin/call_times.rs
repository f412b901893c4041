//! Prints the median seconds of the library's calls on a problem file, for `python_calls.py`.
//!
//! Usage: call-times PROBLEM CALLS

use std::time::Instant;

use slqmc::{Options, Problem, Result, Solution, Tolerance};

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let argument = |place| std::env::args().nth(place).ok_or("usage: call-times PROBLEM CALLS");
    let (problem, calls) = (Problem::read(argument(1)?)?, argument(2)?.parse::<usize>()?);
    let options = Options::default();
    let median = |call: &dyn Fn() -> Result<Solution>| {
        let time = |_| Some(Instant::now()).map(|start| call().map(|_| start.elapsed()));
        let mut times = (0..calls).filter_map(time).collect::<Result<Vec<_>>>()?;
        times.sort();
        Result::Ok(times[calls / 2].as_secs_f64())
    };
    let solve = median(&|| slqmc::solve(&problem, &options))?;
    let learn = median(&|| slqmc::learn_to_tolerance(&problem, Tolerance::new(1e-3), &options))?;
    println!("{solve} {learn}");
    Ok(())
}
