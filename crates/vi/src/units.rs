//! Units of the states and inputs in which a problem is well scaled.
//!
//! With x = d·x̃ and u = e·ũ for powers of two d and e, the change is exact.

use ndarray::{Array1, ArrayRef2};
use slqmc_model::Cost;

use crate::linalg::{Cholesky, Matrix, power_of_two, scaled};
use crate::quadratic::Blocks;

#[derive(Debug, Clone, PartialEq)]
pub struct Units {
    pub states: Vec<f64>,
    pub inputs: Vec<f64>,
}

impl Units {
    /// Units that balance the Hamiltonian matrix of the drift (a, b), with the noises' ΣCⱼ∘Cⱼ.
    ///
    /// Balancing starts from `guess`, or else from a fit that does not depend on the user's units.
    pub fn balanced(
        a: &Matrix,
        b: &Matrix,
        noise: &Matrix,
        cost: &Cost,
        guess: Option<&[f64]>,
    ) -> Self {
        let weight = cost.r().diag().mapv(|r| if r == 0.0 { 0.0 } else { r.abs().recip() });
        let through_inputs = |x: &Matrix| x.mapv(|entry| entry * entry).dot(&weight);
        let couplings = Couplings {
            drift: a,
            noise,
            reach: through_inputs(b),
            weight: cost.q().diag().mapv(f64::abs) + through_inputs(cost.s()),
        };
        let (start, rate) = match guess {
            Some(guess) => (guess.iter().map(|&size| power_of_two(size)).collect(), 0.0),
            None => couplings.logarithmic_fit(),
        };
        let states = couplings.balance(couplings.with_common_factor(start), rate);
        let input_unit = |(column, weight): (ndarray::ArrayView1<f64>, &f64)| {
            let push = column.iter().zip(&states).fold(0.0, |most, (b, d)| (b / d).abs().max(most));
            power_of_two(if *weight > 0.0 { weight.sqrt() } else { push.recip() })
        };
        let inputs = b.columns().into_iter().zip(&weight).map(input_unit).collect();
        Self { states, inputs }
    }

    pub fn unchanged(states: usize, inputs: usize) -> Self {
        Self { states: vec![1.0; states], inputs: vec![1.0; inputs] }
    }

    /// A quadratic form in the state, such as P or Q, in these units.
    pub fn form(&self, p: &ArrayRef2<f64>) -> Matrix {
        scaled(p, |i| self.states[i], |j| self.states[j])
    }

    /// Q, S' and R in these units.
    pub fn weights(&self, cost: &Cost) -> Blocks {
        let (d, e) = (&self.states, &self.inputs);
        Blocks {
            m: self.form(cost.q()),
            n: scaled(&cost.s().t(), |a| e[a], |i| d[i]),
            h: scaled(cost.r(), |a| e[a], |b| e[b]),
        }
    }

    /// Takes a quadratic form in the state back to the user's units.
    pub fn restore_form(&self, p: &mut Matrix) {
        p.indexed_iter_mut().for_each(|((i, j), entry)| *entry /= self.states[i] * self.states[j]);
    }

    pub fn user_form(&self, p: &Matrix) -> Matrix {
        let mut form = p.clone();
        self.restore_form(&mut form);
        form
    }

    /// The Frobenius norm of a quadratic form, in the user's units.
    pub fn user_norm(&self, p: &Matrix) -> f64 {
        let square = |((i, j), entry): ((usize, usize), &f64)| {
            (entry / (self.states[i] * self.states[j])).powi(2)
        };
        let sum: f64 = p.indexed_iter().map(square).sum();
        if sum.is_normal() { sum.sqrt() } else { crate::linalg::norm(&self.user_form(p)) }
    }

    pub fn gain(&self, k: &ArrayRef2<f64>) -> Matrix {
        scaled(k, |a| self.inputs[a].recip(), |i| self.states[i])
    }

    pub fn user_gain(&self, k: &ArrayRef2<f64>) -> Matrix {
        // Adding zero clears the sign of a zero entry.
        scaled(k, |a| self.inputs[a], |i| self.states[i].recip()) + 0.0
    }
}

/// The sizes with which states act on each other, are driven, and are penalised.
pub struct Couplings<'a> {
    drift: &'a Matrix,
    /// Σⱼ Cⱼ∘Cⱼ.
    noise: &'a Matrix,
    /// About the diagonal of BR⁻¹B'.
    reach: Array1<f64>,
    /// About the diagonal of Q.
    weight: Array1<f64>,
}

impl<'a> Couplings<'a> {
    /// The couplings of a closed loop, which has no inputs and no cost.
    pub fn autonomous(drift: &'a Matrix, noise: &'a Matrix) -> Self {
        let none = Array1::zeros(drift.nrows());
        Self { drift, noise, reach: none.clone(), weight: none }
    }

    /// The units and the rate that bring the logarithms of all non-zero couplings nearest to that
    /// of the rate. Unlike balancing, this also settles couplings that run one way only.
    fn logarithmic_fit(&self) -> (Vec<f64>, f64) {
        let n = self.drift.nrows();
        let mut normal = Matrix::from_diag_elem(n + 1, 1e-6);
        let mut rhs = Matrix::zeros((n + 1, 1));
        // Asks that size·dᵢ^power_i·dⱼ^power_j equal the rate, whose logarithm is unknown n.
        let mut ask = |size: f64, first: (usize, f64), second: (usize, f64)| {
            if size.is_normal() {
                let (terms, logarithm) = ([first, second, (n, -1.0)], size.abs().log2());
                for (i, power) in terms {
                    rhs[[i, 0]] -= power * logarithm;
                    terms.iter().for_each(|&(j, other)| normal[[i, j]] += power * other);
                }
            }
        };
        for i in 0..n {
            for j in 0..n {
                ask(self.drift[[i, j]], (i, -1.0), (j, 1.0));
                ask(self.noise[[i, j]], (i, -2.0), (j, 2.0));
            }
            ask(self.reach[i], (i, -1.0), (i, -1.0));
            ask(self.weight[i], (i, 1.0), (i, 1.0));
        }
        let fit = Cholesky::new(&normal).map_or(0.0 * &rhs, |normal| normal.solve(&rhs));
        ((0..n).map(|i| power_of_two(fit[[i, 0]].exp2())).collect(), fit[[n, 0]].exp2())
    }

    /// `units` times the factor that evens out BR⁻¹B' and Q, or brings a lone one down to the drift.
    ///
    /// Tiny entries, such as the tails of an inverse, mislead the fit about this factor. Osborne's
    /// iteration cannot mend it, because it moves one unit at a time.
    fn with_common_factor(&self, units: Vec<f64>) -> Vec<f64> {
        let largest = |size: &dyn Fn(usize) -> f64| (0..units.len()).map(size).fold(0.0, f64::max);
        let reach = largest(&|i| self.reach[i] / units[i] / units[i]);
        let weight = largest(&|i| self.weight[i] * units[i] * units[i]);
        let drift = largest(&|i| largest(&|j| (self.drift[[i, j]] * units[j] / units[i]).abs()));
        let square = match (reach > 0.0, weight > 0.0) {
            (true, true) => reach.sqrt() / weight.sqrt(),
            (true, false) => (reach / drift).max(1.0),
            (false, _) => (drift / weight).min(1.0),
        };
        let factor = power_of_two(square.sqrt());
        units.into_iter().map(|unit| unit * factor).collect()
    }

    /// Osborne's iteration from `units`. Couplings below `rate` are not worth shrinking.
    pub fn balance(&self, mut units: Vec<f64>, rate: f64) -> Vec<f64> {
        let n = units.len();
        for _ in 0..100 {
            let mut changed = false;
            for i in 0..n {
                // The squared couplings that scale as the powers 2, −2, 4 and −4 of this unit.
                let square = units[i] * units[i];
                let (mut from, mut to) = (0.0, 0.0);
                let mut from_twice = 0.5 * (self.weight[i] * square).powi(2);
                let mut to_twice = 0.5 * (self.reach[i] / square).powi(2);
                for j in (0..n).filter(|&j| j != i) {
                    let ratio = units[i] / units[j];
                    from += (self.drift[[j, i]] * ratio).powi(2);
                    to += (self.drift[[i, j]] / ratio).powi(2);
                    from_twice += (self.noise[[j, i]] * ratio * ratio).powi(2);
                    to_twice += (self.noise[[i, j]] / ratio / ratio).powi(2);
                }
                let fixed = self.drift[[i, i]].powi(2) + self.noise[[i, i]].powi(2) + rate * rate;
                if fixed == 0.0 && (from + from_twice == 0.0 || to + to_twice == 0.0) {
                    continue;
                }
                let total = |factor: f64| {
                    let s = factor * factor;
                    fixed + (from + from_twice * s) * s + (to + to_twice / s) / s
                };
                let step = if total(2.0) < total(0.5) { 2.0 } else { 0.5 };
                let mut factor = 1.0;
                while total(factor * step) < 0.9 * total(factor)
                    && (1e-150..1e150).contains(&(units[i] * factor * step))
                {
                    factor *= step;
                }
                units[i] *= factor;
                changed |= factor != 1.0;
            }
            if !changed {
                break;
            }
        }
        units
    }
}
