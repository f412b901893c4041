//! A map and a cost in balanced units, and the Riccati operator that they define.

use ndarray::{Array1, Axis};

use crate::error::{Error, Result};
use crate::linalg::{
    Cholesky, DoubleDouble, Matrix, is_definite, is_finite, mul, norm, row_sum_norm, symmetric_part,
};
use crate::quadratic::Blocks;
use crate::traits::{Inertia, Map};
use crate::units::Units;

/// Rates below this share of an operator's norm are lost in round-off.
pub const ROUND_OFF: f64 = 4.0 * f64::EPSILON;

pub struct Riccati<'a> {
    pub map: &'a dyn Map,
    pub inertia: Inertia,
    pub game: Option<Game>,
    pub units: &'a Units,
    /// Q, S' and R.
    pub cost: Blocks,
    /// The map at P = I.
    pub at_identity: Blocks,
    /// A rough bound on the rates of the optimal closed loop.
    pub rate: f64,
    /// A rough size of P.
    pub size: f64,
    /// A rough size of BR⁻¹B'.
    pub authority: f64,
}

/// What the weights of a game owe to γ.
#[derive(Clone)]
pub struct Game {
    pub gamma: f64,
    /// What −γ²|d|² takes from the diagonal of R, for each disturbance.
    pub penalty: Array1<f64>,
}

/// The Riccati operator at some P.
pub struct Point {
    /// K = −(R + H)⁻¹(N + S').
    pub gain: Matrix,
    /// ℛ(P) = M + Q − (N + S')'(R + H)⁻¹(N + S').
    pub residual: Matrix,
}

impl<'a> Riccati<'a> {
    pub fn new(
        map: &'a dyn Map,
        units: &'a Units,
        cost: Blocks,
        game: Option<Game>,
    ) -> Result<Self> {
        let at_identity = map.apply(&Matrix::eye(units.states.len()));
        let inertia = Inertia { disturbances: game.as_ref().map_or(0, |game| game.penalty.len()) };
        let mut riccati = Self {
            map,
            inertia,
            game,
            units,
            cost,
            at_identity,
            rate: 1.0,
            size: 1.0,
            authority: 0.0,
        };
        riccati.measure();
        let in_range = [&riccati.cost, &riccati.at_identity]
            .iter()
            .all(|blocks| is_finite(&blocks.m) && is_finite(&blocks.n) && is_finite(&blocks.h));
        if in_range && riccati.rate.is_normal() && riccati.size.is_normal() {
            Ok(riccati)
        } else {
            Err(Error::out_of_range())
        }
    }

    /// Sizes the problem as the scalar equation q − rate₀·p − authority·p² = 0.
    fn measure(&mut self) {
        const PASSES: u32 = 6;
        let open_loop = self.map.open_loop_norm();
        let Blocks { n: push, h: spread, .. } = &self.at_identity;
        let push_squared = push.map_axis(Axis(1), |row| row.dot(&row));
        let cross_squared = self.cost.n.map_axis(Axis(1), |row| row.dot(&row));
        let state_weight = row_sum_norm(&self.cost.m);
        let inverse_weights = |size: f64| -> Array1<f64> {
            let weights = self.cost.h.diag().into_iter().zip(spread.diag());
            let weights = weights.map(|(r, h)| r.abs() + size * h.abs());
            weights.map(|weight| if weight > 0.0 { weight.recip() } else { 0.0 }).collect()
        };
        for pass in (0..PASSES).rev() {
            let inverse = inverse_weights(self.size);
            let q = state_weight + cross_squared.dot(&inverse);
            self.authority = push_squared.dot(&inverse);
            if pass == 0 {
                let weight = Cholesky::new(&(spread * self.size + &self.cost.h));
                let pushed =
                    weight.map(|weight| row_sum_norm(&mul(&push.t(), &weight.solve(push))));
                self.authority = pushed.unwrap_or(self.authority);
            }
            let rate = open_loop + 2.0 * self.authority.sqrt() * q.sqrt();
            // No loop decays by more than all of itself in one step.
            let rate = rate.min(2.0 / self.map.step());
            self.rate = if rate == 0.0 { 1.0 } else { rate };
            if q > 0.0 {
                self.size = q / self.rate;
            } else if self.authority > 0.0 && pass == PASSES - 1 {
                // Once only: with noise on the inputs, repeating it may diverge.
                self.size = self.rate / self.authority;
            }
        }
    }

    /// The same plant under a definite cost that gives each input its say at the plant's rate.
    /// It has a stabilising solution exactly if the plant is stabilisable.
    pub fn with_definite_cost(&self) -> Self {
        let Blocks { n: push, h: spread, .. } = &self.at_identity;
        let weights = push.map_axis(Axis(1), |row| row.dot(&row)) / self.rate;
        let weights = (weights + spread.diag().abs()).mapv(|w| if w > 0.0 { w } else { 1.0 });
        let cost = Blocks {
            m: Matrix::from_diag_elem(self.states(), self.rate),
            n: Matrix::zeros(push.dim()),
            h: Matrix::from_diag(&weights),
        };
        Self {
            cost,
            at_identity: self.at_identity.clone(),
            game: None,
            size: 1.0,
            authority: self.rate,
            ..*self
        }
    }

    /// The same `game` at the level γ/√`strength`.
    pub fn at_strength(&self, game: &Game, strength: f64) -> Self {
        let mut cost = self.cost.clone();
        for (weight, penalty) in
            cost.h.diag_mut().iter_mut().skip(self.controls()).zip(&game.penalty)
        {
            *weight = (*weight + penalty) - penalty / strength;
        }
        let game =
            Some(Game { gamma: game.gamma / strength.sqrt(), penalty: &game.penalty / strength });
        Self { cost, game, at_identity: self.at_identity.clone(), ..*self }
    }

    /// The inputs that minimise the cost. They come first.
    pub fn controls(&self) -> usize {
        self.units.inputs.len() - self.inertia.disturbances
    }

    pub fn states(&self) -> usize {
        self.units.states.len()
    }

    pub fn no_gain(&self) -> Matrix {
        Matrix::zeros(self.cost.n.dim())
    }

    /// The least decay rate that counts as stable.
    pub fn least_margin(&self) -> f64 {
        ROUND_OFF * self.rate
    }

    /// R + H(P).
    pub fn input_weight(&self, p: &Matrix) -> Matrix {
        self.map.apply(p).h + &self.cost.h
    }

    /// `size`·I, enlarged if need be until R + H(P) is admissible with room to spare.
    pub fn admissible_start(&self, size: f64) -> Option<Matrix> {
        let admits = |&size: &f64| {
            self.inertia.admit(&(&self.at_identity.h * (0.25 * size) + &self.cost.h)).is_some()
        };
        // An estimated H(I) may be indefinite, and then a smaller start is the cure.
        let powers = (0..40).chain((-20..0).rev());
        let size = powers.map(|power| size * 4.0_f64.powi(power)).filter(admits).find(|&size| {
            self.inertia.admit(&(&self.at_identity.h * size + &self.cost.h)).is_some()
        });
        Some(Matrix::from_diag_elem(self.states(), size?))
    }

    /// `None` unless R + H(P) is admissible and the result is finite.
    pub fn evaluate(&self, p: &Matrix) -> Option<Point> {
        let Blocks { m, n, h } = self.map.apply(p).plus(&self.cost);
        let gain = -self.inertia.admit(&h)?.solve(&n);
        let residual = symmetric_part(mul(&n.t(), &gain) + m);
        is_finite(&residual).then_some(Point { gain, residual })
    }

    /// As `evaluate`, but in extended precision where the map has it.
    pub fn evaluate_precisely(&self, p: &DoubleDouble) -> Option<Point> {
        let Some([m, n, h]) = self.map.apply_precisely(p, &self.cost) else {
            return self.evaluate(&p.high);
        };
        let weight = self.inertia.admit(&h.high)?;
        let mut gain = -weight.solve(&n.high);
        // For any K, with E = N + HK: ℛ = M + K'N + E'K − E'H⁻¹E, and the best gain is K − H⁻¹E.
        let mut passes_left = 8;
        loop {
            let misfit = h.premultiplied(&gain.t()).transposed().plus(&n);
            let correction = -weight.solve(&misfit.high);
            passes_left -= 1;
            if passes_left == 0 || norm(&correction) <= 1e-14 * norm(&gain) {
                let sum = n.plus(&misfit).premultiplied(&gain.t()).plus(&m);
                // K'E is not symmetric, and neither is K'N, so their sum is averaged unrounded.
                let twice = sum.transposed().plus(&sum).high;
                let residual = symmetric_part(mul(&misfit.high.t(), &correction) + twice * 0.5);
                return is_finite(&residual).then(|| Point { gain: gain + correction, residual });
            }
            gain += &correction;
        }
    }

    /// ℛ₂(P, K) = L_K(P) + Q_K, in extended precision where the map has it.
    pub fn policy_residual(&self, p: &DoubleDouble, k: &Matrix) -> Matrix {
        let Some([m, n, h]) = self.map.apply_precisely(p, &self.cost) else {
            return self.map.apply(&p.high).plus(&self.cost).closed_by(k);
        };
        let inner = h.premultiplied(&k.t()).transposed().plus(&n).plus(&n);
        let sum = inner.premultiplied(&k.t()).plus(&m);
        symmetric_part(sum.transposed().plus(&sum).high * 0.5)
    }

    /// Whether x'Px is a Lyapunov function under the point's gain, which spares a solve.
    pub fn proves_stable(&self, p: &Matrix, point: &Point) -> bool {
        let decay = self.cost.closed_by(&point.gain) - &point.residual;
        // The slack covers the round-off in the residual and in the gain.
        let slack = 1e-10 * self.rate * row_sum_norm(p) + 1e-10 * row_sum_norm(&decay);
        is_definite(p) && is_definite(&(decay - Matrix::from_diag_elem(self.states(), slack)))
    }

    /// A bound on how far L_K moves between two gains.
    pub fn loop_distance(&self, from: &Matrix, to: &Matrix) -> f64 {
        let Blocks { n, h, .. } = &self.at_identity;
        let lever = n.abs() + mul(&h.abs(), &to.abs());
        2.0 * norm(&mul(&lever.t(), &(to - from).abs()))
    }
}
