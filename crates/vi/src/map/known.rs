//! The map of a known plant.

use slqmc_model::matrix::is_zero;
use slqmc_model::{Cost, Plant};

use crate::closed_loop::{self, norm_bound};
use crate::drift::Drift;
use crate::linalg::{DoubleDouble, Matrix, mul, scaled, symmetric_part};
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};
use crate::units::Units;

pub struct KnownMap {
    a: Matrix,
    b: Matrix,
    /// (C, D) for each Brownian motion that has any effect.
    noises: Vec<(Matrix, Matrix)>,
}

impl KnownMap {
    pub fn new(plant: &Plant, units: &Units) -> Self {
        let (d, e) = (&units.states, &units.inputs);
        let of_state = |x: &Matrix| scaled(x, |i| d[i].recip(), |j| d[j]);
        let of_input = |x: &Matrix| scaled(x, |i| d[i].recip(), |a| e[a]);
        let noises =
            plant.noises().iter().filter(|noise| !is_zero(noise.c()) || !is_zero(noise.d()));
        let noises = noises.map(|noise| (of_state(noise.c()), of_input(noise.d()))).collect();
        Self { a: of_state(plant.a()), b: of_input(plant.b()), noises }
    }

    /// The map in balanced units, and those units.
    pub fn balanced(plant: &Plant, cost: &Cost) -> (Self, Units) {
        let noise = plant.noises().iter().map(|noise| noise.c() * noise.c());
        let noise = noise.fold(Matrix::zeros(plant.a().dim()), |sum, square| sum + square);
        let units = Units::balanced(plant.a(), plant.b(), &noise, cost, None);
        (Self::new(plant, &units), units)
    }

    /// A + BK, and each C + DK.
    pub fn closed_matrices(&self, k: &Matrix) -> (Matrix, Vec<Matrix>) {
        (mul(&self.b, k) + &self.a, self.noises.iter().map(|(c, d)| mul(d, k) + c).collect())
    }
}

impl Map for KnownMap {
    fn apply(&self, p: &Matrix) -> Blocks {
        let mut m = mul(p, &self.a) * 2.0;
        let mut n = mul(&self.b.t(), p);
        let mut h = Matrix::zeros((n.nrows(), n.nrows()));
        for (c, d) in &self.noises {
            let pc = mul(p, c);
            m += &mul(&c.t(), &pc);
            n += &mul(&d.t(), &pc);
            h += &mul(&d.t(), &mul(p, d));
        }
        Blocks { m: symmetric_part(m), n, h: symmetric_part(h) }
    }

    fn apply_precisely(&self, p: &DoubleDouble, cost: &Blocks) -> Option<[DoubleDouble; 3]> {
        let drift = p.premultiplied(&self.a.t());
        let mut m = drift.transposed().plus(&drift).plus_matrix(&cost.m);
        let mut n = p.premultiplied(&self.b.t()).plus_matrix(&cost.n);
        let mut h = DoubleDouble::new(&cost.h);
        for (c, d) in &self.noises {
            let pc = p.premultiplied(&c.t()).transposed();
            m = m.plus(&pc.premultiplied(&c.t()));
            n = n.plus(&pc.premultiplied(&d.t()));
            h = h.plus(&p.premultiplied(&d.t()).transposed().premultiplied(&d.t()));
        }
        Some([m, n, h])
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        let (drift, noises) = self.closed_matrices(k);
        closed_loop::of_matrices(&drift, &noises, 0.0)
    }

    fn open_loop_norm(&self) -> f64 {
        norm_bound(&self.a, self.noises.iter().map(|(c, _)| c))
    }

    fn work(&self) -> f64 {
        let side = (self.b.nrows() + self.b.ncols()) as f64;
        side.powi(3) * (1 + self.noises.len()) as f64 + 200.0 * side * side
    }

    fn origin(&self) -> Origin {
        Origin::Plant
    }

    fn drift(&self) -> Option<Drift> {
        Some(Drift { a: self.a.clone(), b: self.b.clone(), step: 0.0 })
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        Some(&self.noises)
    }
}
