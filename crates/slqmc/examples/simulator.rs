//! Holds a fishery at a chosen stock, from a non-linear simulator that draws its own noise.
//!
//! Prey x₁ and predators x₂ follow Lotka and Volterra's equations, the prey's growth rate is noisy,
//! and u is the effort spent on catching predators.

use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc::ndarray::{Array2, array};
use slqmc::{Cost, Dynamics, Options, Problem, Solution, Step, StepError, Tolerance};

const NOISE: f64 = 0.3;

struct Fishery;

impl Dynamics for Fishery {
    fn step(&self, Step { mut x, u, dt, seed, .. }: Step) -> Result<Array2<f64>, StepError> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for (mut stock, effort) in x.rows_mut().into_iter().zip(u.column(0)) {
            let (prey, predators) = (stock[0], stock[1]);
            let normal: f64 = StandardNormal.sample(&mut rng);
            stock[0] += prey * ((1.0 - 0.5 * predators) * dt + NOISE * dt.sqrt() * normal);
            stock[1] += predators * (0.25 * prey - 0.5 - effort) * dt;
        }
        Ok(x)
    }

    fn x_op(&self) -> Option<Vec<f64>> {
        Some(vec![4.0, 2.0])
    }

    fn u_op(&self) -> Option<Vec<f64>> {
        Some(vec![0.5])
    }
}

fn learn() -> slqmc::Result<(Problem, Solution)> {
    let problem = Problem::default().with_cost(Cost::new(Array2::eye(2), array![[4.0]])?);
    let found =
        slqmc::learn_from_simulator(&problem, &Fishery, Tolerance::new(3e-3), &Options::default())?;
    Ok((problem, found))
}

fn main() -> slqmc::Result<()> {
    println!("{}", learn()?.1);
    Ok(())
}

/// Three times the tolerance is at least six standard errors, which chance does not reach.
#[test]
fn the_gain_is_that_of_the_linearisation() -> slqmc::Result<()> {
    let (problem, found) = learn()?;
    let plant = slqmc::Plant::new(array![[0.0, -2.0], [0.5, 0.0]], array![[0.0], [-2.0]])?
        .with_noise(array![[NOISE, 0.0], [0.0, 0.0]], Array2::zeros((2, 1)))?;
    let exact = slqmc::solve(&problem.with_plant(plant), &Options::default())?;
    assert!((&found.k - &exact.k).pow2().sum().sqrt() < 9e-3 * exact.k.pow2().sum().sqrt());
    Ok(())
}
