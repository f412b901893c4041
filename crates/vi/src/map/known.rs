//! The map of a known plant.

use ndarray::{Ix2, SliceInfo, SliceInfoElem, s};
use slqmc_model::matrix::is_zero;
use slqmc_model::{Cost, Plant, Time};

use crate::closed_loop::{self, norm_bound};
use crate::drift::Drift;
use crate::linalg::{DoubleDouble, Matrix, mul, scaled, symmetric_part};
use crate::noise::NoiseMatrix;
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};
use crate::units::Units;

pub struct KnownMap {
    a: Matrix,
    b: Matrix,
    time: Time,
    /// (C, D) for each Brownian motion that has any effect.
    noises: Vec<(Matrix, Matrix)>,
    /// Each F that adds F'PF to the map: the [C, D], and last in discrete time [A, B].
    squared: Vec<NoiseMatrix>,
}

impl KnownMap {
    pub fn new(plant: &Plant, units: &Units) -> Self {
        let (d, e) = (&units.states, &units.inputs);
        let of_state = |x: &Matrix| scaled(x, |i| d[i].recip(), |j| d[j]);
        let of_input = |x: &Matrix| scaled(x, |i| d[i].recip(), |a| e[a]);
        let noises =
            plant.noises().iter().filter(|noise| !is_zero(noise.c()) || !is_zero(noise.d()));
        let noises: Vec<_> =
            noises.map(|noise| (of_state(noise.c()), of_input(noise.d()))).collect();
        Self::of_matrices(of_state(plant.a()), of_input(plant.b()), plant.time(), noises)
    }

    pub fn of_matrices(a: Matrix, b: Matrix, time: Time, noises: Vec<(Matrix, Matrix)>) -> Self {
        let mut squared: Vec<_> = noises.iter().map(|(c, d)| NoiseMatrix::joined(c, d)).collect();
        squared.extend((time == Time::Discrete).then(|| NoiseMatrix::joined(&a, &b)));
        Self { a, b, time, noises, squared }
    }

    /// The map in balanced units, and those units.
    pub fn balanced(plant: &Plant, cost: &Cost) -> (Self, Units) {
        let noise = plant.noises().iter().map(|noise| noise.c() * noise.c());
        let noise = noise.fold(Matrix::zeros(plant.a().dim()), |sum, square| sum + square);
        let drift = rate_of_change(plant.a().clone(), plant.time());
        let units = Units::balanced(&drift, plant.b(), &noise, cost, None);
        (Self::new(plant, &units), units)
    }

    /// Where M, N and H stand in [M, N'; N, H].
    fn parts(&self) -> [SliceInfo<[SliceInfoElem; 2], Ix2, Ix2>; 3] {
        let n = self.a.nrows();
        [s![..n, ..n], s![n.., ..n], s![n.., n..]]
    }

    /// The closed loop's drift, and each C + DK.
    pub fn closed_matrices(&self, k: &Matrix) -> (Matrix, Vec<Matrix>) {
        (
            mul(&self.b, k) + rate_of_change(self.a.clone(), self.time),
            self.noises.iter().map(|(c, d)| mul(d, k) + c).collect(),
        )
    }
}

/// A, less I in discrete time.
fn rate_of_change(mut a: Matrix, time: Time) -> Matrix {
    a.diag_mut().mapv_inplace(|entry| entry - time.step());
    a
}

impl Map for KnownMap {
    fn apply(&self, p: &Matrix) -> Blocks {
        let (m, n) = match self.time {
            Time::Discrete => (-p, Matrix::zeros(self.b.t().dim())),
            _ => (symmetric_part(mul(p, &self.a) * 2.0), mul(&self.b.t(), p)),
        };
        let side = n.nrows() + n.ncols();
        let mut spread = Matrix::zeros((side, side));
        self.squared.iter().for_each(|noise| noise.add_congruence(&mut spread, p));
        let [of_m, of_n, h] = self.parts().map(|part| spread.slice(part));
        Blocks { m: m + of_m, n: n + of_n, h: h.to_owned() }
    }

    fn apply_precisely(&self, p: &DoubleDouble, cost: &Blocks) -> Option<[DoubleDouble; 3]> {
        let mut sum = DoubleDouble::new(&cost.joined());
        self.squared.iter().for_each(|noise| noise.add_precise_congruence(&mut sum, p));
        let [m, n, h] = self.parts().map(|part| sum.each(|x| x.slice(part).to_owned()));
        if self.time == Time::Discrete {
            return Some([m.plus(&p.each(|x| -x)), n, h]);
        }
        let drift = p.premultiplied(&self.a.t());
        Some([drift.transposed().plus(&drift).plus(&m), p.premultiplied(&self.b.t()).plus(&n), h])
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        let noises =
            self.squared[..self.noises.len()].iter().map(|noise| noise.closed_by(k)).collect();
        let drift = mul(&self.b, k) + rate_of_change(self.a.clone(), self.time);
        closed_loop::of_noises(&drift, noises, self.step())
    }

    fn open_loop_norm(&self) -> f64 {
        let drift = rate_of_change(self.a.clone(), self.time);
        let stepping = closed_loop::step_as_noise(&drift, self.step());
        norm_bound(&drift, self.noises.iter().map(|(c, _)| c).chain(&stepping))
    }

    fn work(&self) -> f64 {
        let side = (self.b.nrows() + self.b.ncols()) as f64;
        side.powi(3) * (1 + self.noises.len()) as f64 + 200.0 * side * side
    }

    fn origin(&self) -> Origin {
        Origin::Plant
    }

    fn is_precise(&self) -> bool {
        true
    }

    fn step(&self) -> f64 {
        self.time.step()
    }

    fn drift(&self) -> Option<Drift> {
        Some(Drift {
            a: rate_of_change(self.a.clone(), self.time),
            b: self.b.clone(),
            step: self.step(),
        })
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        Some(&self.noises)
    }
}
