//! E|x|² over time, from the moment equations.
//!
//! With dY/dt = L_K(Y) and Y(0) = I, E|x(t)|² = tr(X₀Y(t)) + ∫ tr(G'YG) dt.

use ndarray::{Array1, ArrayRef2, s};
use slqmc_model::matrix::{check_shape, symmetrised};
use slqmc_model::packing::{bar_factor, packed_len, pairs, vecs};
use slqmc_model::{Invalid, Plant, Time};

use crate::analysis::check_gain;
use crate::closed_loop::{balanced, norm_bound, packed_operator};
use crate::error::Error;
use crate::linalg::lapack::use_one_thread;
use crate::linalg::{Matrix, congruence, mul, row_sum_norm, scaled, symmetric_part};
use crate::map::KnownMap;
use crate::units::Units;

/// The most states for which the operator's exponential is formed as a matrix.
const DENSE_STATES: usize = 40;
/// Terms of the exponential series, enough for an argument of norm 1.
const TERMS: u32 = 18;
/// The most multiplications spent on a larger plant.
const MOST_WORK: f64 = 1e12;

/// E|x(t)|² at each of `times`, under u = Kx, or under u = 0 without a gain.
///
/// `start` is E x(0)x(0)'. Additive noise counts. A value that overflows is infinite. A discrete
/// plant stays where it is between whole steps.
pub fn mean_square_curve(
    plant: &Plant,
    k: Option<&ArrayRef2<f64>>,
    start: &ArrayRef2<f64>,
    times: &[f64],
) -> Result<Vec<f64>, Error> {
    let (n, m) = plant.b().dim();
    let gain = k.map_or(Matrix::zeros((m, n)), ArrayRef2::to_owned);
    check_gain(plant, &gain)?;
    check_shape("X0", start, (n, n), "X0 has a row and a column for each state")?;
    if let Some(time) = times.iter().find(|time| !(**time >= 0.0 && time.is_finite())) {
        let reason = format!("holds {time}; give finite times that are not negative");
        return Err(Invalid::new("times", reason).into());
    }
    use_one_thread();
    let (drift, noises) = KnownMap::new(plant, &Units::unchanged(n, m)).closed_matrices(&gain);
    let (drift, noises, d) = balanced(&drift, &noises);
    let moment = |x: &Matrix| scaled(x, |i| d[i].recip(), |j| d[j].recip());
    let equations = Moments {
        drift,
        noises,
        weight: Matrix::from_diag(&d.iter().map(|unit| unit * unit).collect::<Array1<f64>>()),
        start: moment(&symmetrised("X0", start)?),
        forcing: moment(&mul(plant.g(), &plant.g().t())),
    };
    let curve = if plant.time() == Time::Discrete {
        equations.by_recursion(times)
    } else if n <= DENSE_STATES {
        equations.by_squaring(times)
    } else {
        equations.by_steps(times)
    }?;
    Ok(curve.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value }).collect())
}

/// The places of `times` from the earliest on, if none is beyond `reach`.
fn in_order(times: &[f64], reach: f64) -> Result<Vec<usize>, Invalid> {
    if times.iter().any(|&time| time > reach) {
        let reason = format!("go too far for so large and fast a plant; end by {reach:.2e}");
        return Err(Invalid::new("times", reason));
    }
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&i, &j| times[i].total_cmp(&times[j]));
    Ok(order)
}

struct Moments {
    drift: Matrix,
    noises: Vec<Matrix>,
    /// Y(0).
    weight: Matrix,
    /// X₀.
    start: Matrix,
    /// GG'.
    forcing: Matrix,
}

impl Moments {
    /// In discrete time, Y⁺ = Y + L_K(Y).
    fn by_recursion(&self, times: &[f64]) -> Result<Vec<f64>, Error> {
        let side = self.drift.nrows().max(20);
        let reach = MOST_WORK / (side.pow(3) * (2 + 2 * self.noises.len())) as f64;
        let order = in_order(times, reach)?;
        let step = &self.drift + &Matrix::eye(self.drift.nrows());
        let (mut y, mut sum, mut now) = (self.weight.clone(), 0.0, 0.0);
        let mut curve = vec![0.0; times.len()];
        for index in order {
            while now + 1.0 <= times[index] {
                sum += (&y * &self.forcing).sum();
                y = self
                    .noises
                    .iter()
                    .fold(congruence(&y, &step), |next, c| next + congruence(&y, c));
                now += 1.0;
            }
            curve[index] = (&y * &self.start).sum() + sum;
        }
        Ok(curve)
    }

    /// Builds each time from its binary digits, so that stiffness costs only its logarithm.
    fn by_squaring(&self, times: &[f64]) -> Result<Vec<f64>, Error> {
        let n = self.drift.nrows();
        let size = packed_len(n);
        let trace_with = |x: &Matrix| -> Array1<f64> {
            pairs(n).map(|(i, j)| bar_factor(i, j) * x[[i, j]]).collect()
        };
        // The last entry of the state is the integral.
        let mut generator = Matrix::zeros((size + 1, size + 1));
        generator.slice_mut(s![..size, ..size]).assign(&packed_operator(&self.drift, &self.noises));
        let rate = row_sum_norm(&generator);
        generator.slice_mut(s![size, ..size]).assign(&trace_with(&self.forcing));
        let unit = if rate > 0.0 { rate.recip() } else { 1.0 };
        let mut counts: Vec<f64> = times.iter().map(|time| (time / unit).floor()).collect();
        if !counts.iter().all(|count| count.is_finite()) {
            return Err(Error::out_of_range());
        }

        let mut first = Array1::zeros(size + 1);
        first.slice_mut(s![..size]).assign(&vecs(&self.weight));
        let remainder = |(time, count): (&f64, &f64)| {
            let rest = (time - count * unit).clamp(0.0, unit);
            let horner = |y: Array1<f64>, j| generator.dot(&y) * (rest / f64::from(j)) + &first;
            (1..=TERMS).rev().fold(first.clone(), horner)
        };
        let mut states: Vec<Array1<f64>> = times.iter().zip(&counts).map(remainder).collect();
        let identity = Matrix::eye(size + 1);
        let horner = |e: Matrix, j| mul(&generator, &e) * (unit / f64::from(j)) + &identity;
        let mut exponential = (1..=TERMS).rev().fold(identity.clone(), horner);
        while counts.iter().any(|&count| count > 0.0) {
            for (state, count) in states.iter_mut().zip(&mut counts) {
                if *count % 2.0 == 1.0 {
                    *state = exponential.dot(state);
                }
                *count = (*count / 2.0).floor();
            }
            exponential = mul(&exponential, &exponential);
        }
        let start = trace_with(&self.start);
        Ok(states.iter().map(|y| start.dot(&y.slice(s![..size])) + y[size]).collect())
    }

    /// Sums the exponential series over short steps, each term costing O(n³).
    fn by_steps(&self, times: &[f64]) -> Result<Vec<f64>, Error> {
        let rate = norm_bound(&self.drift, &self.noises);
        let term_work = (self.drift.nrows().pow(3) * (1 + 2 * self.noises.len())) as f64;
        let reach = MOST_WORK / (f64::from(TERMS) * term_work * rate);
        let order = in_order(times, reach)?;
        let (mut y, mut integral, mut now) = (self.weight.clone(), 0.0, 0.0);
        let mut curve = vec![0.0; times.len()];
        for index in order {
            let steps = ((times[index] - now) * rate).ceil().max(1.0);
            let step = (times[index] - now) / steps;
            for _ in 0..steps as u64 {
                let mut term = y.clone();
                for j in 1..=TERMS {
                    let factor = step / f64::from(j);
                    integral += factor * (&term * &self.forcing).sum();
                    let drift = symmetric_part(mul(&term, &self.drift) * 2.0);
                    term = self.noises.iter().fold(drift, |sum, c| sum + congruence(&term, c))
                        * factor;
                    y += &term;
                }
            }
            now = times[index];
            curve[index] = (&y * &self.start).sum() + integral;
        }
        Ok(curve)
    }
}
