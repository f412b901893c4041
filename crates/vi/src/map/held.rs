//! A continuous plant whose input is held for a time h.
//!
//! While u is constant, E[z'Zz] changes at the rate 𝓛(Z). For Z = [P, Y'; Y, V], that is Θ(P) plus
//! the change of 2u'Yx under the mean drift, less the discount rate times Z. So over one hold, both
//! Θ(P) and the weights give way to their mean under e^{t𝓛}. That is exact under noise too.

use ndarray::s;
use slqmc_model::Invalid;
use slqmc_model::packing::{from_vecs, vecs};

use crate::closed_loop::{self, tabulated};
use crate::drift::Drift;
use crate::error::{Error, Result};
use crate::linalg::exponential::{self, Terms, doubled};
use crate::linalg::{Matrix, congruence, is_finite, mul, row_sum_norm};
use crate::quadratic::Blocks;
use crate::traits::{ClosedLoop, Map, Origin};

/// The most multiplications in one mean over the hold.
const MOST_WORK: f64 = 3e10;
/// The most states and inputs for which e^{t𝓛} may be formed as a matrix.
const MOST_TABULATED: usize = 60;

/// The most relative error of P that round-off may cause.
const MOST_ROUND_OFF: f64 = 1e-4;

const USUAL_USES: f64 = 300.0;
const USUAL_TERMS: f64 = 16.0;

pub struct HeldMap<'a> {
    generator: Generator<'a>,
    hold: f64,
    /// The hold is 2^doublings short intervals, over which the exponential series converges fast.
    doublings: usize,
    terms: Terms,
    propagators: Propagators,
    drift: Drift,
    round_off: f64,
}

/// 𝓛.
struct Generator<'a> {
    inner: &'a dyn Map,
    drift: Drift,
    rate: f64,
}

/// e^{t𝓛} over 1, 2, 4, … short intervals.
enum Propagators {
    /// Without noise it is Z ↦ Φ'ZΦ, and these are the Φ.
    Transitions(Vec<Matrix>),
    /// e^{t𝓛} − I, as matrices on vecs(Z).
    Tables(Vec<Matrix>),
    /// Too large to store: one series for each short interval.
    Series,
}

impl Generator<'_> {
    fn apply(&self, z: &Matrix) -> Matrix {
        let n = self.drift.a.nrows();
        let Blocks { m, n: mut cross, h } = self.inner.apply(&z.slice(s![..n, ..n]).to_owned());
        let y = z.slice(s![n.., ..n]);
        cross += &mul(&y, &self.drift.a);
        let pushed = mul(&y, &self.drift.b);
        let mut image = Blocks { m, n: cross, h: h + &pushed + pushed.t() }.joined();
        image.scaled_add(-self.rate, z);
        image
    }
}

impl<'a> HeldMap<'a> {
    /// `drift` is that of `inner`, and `rate` that of the discount. With few `terms`, it expects one use.
    pub fn new(
        inner: &'a dyn Map,
        drift: Drift,
        hold: f64,
        rate: f64,
        terms: Terms,
    ) -> Result<Self> {
        // Rough maps are compared, so their intervals must not move with an error of the drift.
        let of_drift = if matches!(terms, Terms::Few) { 0.0 } else { 2.0 * row_sum_norm(&drift.a) };
        let speed = inner.open_loop_norm().max(of_drift) + rate;
        let doublings = exponential::halvings(speed * hold).ok_or_else(too_long)?;
        let short = hold * 0.5_f64.powi(doublings as i32);
        let (changes, held_drift) = drift.held(short, doublings, rate);
        if !(is_finite(&held_drift.a) && is_finite(&held_drift.b)) {
            return Err(too_long());
        }
        let round_off = if matches!(terms, Terms::Few) { 0.0 } else { round_off(&held_drift) };
        if round_off > MOST_ROUND_OFF {
            let reason = format!(
                "is {hold}, in which an unstable mode grows {:.0e} times, and round-off would \
                 swamp the answer; give a shorter hold, in the plant's unit of time",
                (round_off / f64::EPSILON).sqrt()
            );
            return Err(Invalid::new("cost.hold", reason).into());
        }
        let side = drift.b.nrows() + drift.b.ncols();
        let uses = if matches!(terms, Terms::Few) { 1.0 } else { USUAL_USES };
        let tables_pay = uses * 2.0_f64.powi(doublings as i32) > (side * side) as f64;
        let generator = Generator { inner, drift, rate };
        let propagators = Propagators::Series;
        let mut map =
            Self { generator, hold, doublings, terms, propagators, drift: held_drift, round_off };
        if map.noises().is_some() {
            let transitions = changes.into_iter().map(|change| change + Matrix::eye(side));
            map.propagators = Propagators::Transitions(transitions.collect());
        } else if doublings > 0 && side <= MOST_TABULATED && tables_pay {
            let first = tabulated(side, |z| map.series(&map.generator.apply(z), 1));
            let tables = std::iter::successors(Some(first), |change| Some(doubled(change)));
            map.propagators = Propagators::Tables(tables.take(doublings).collect());
        } else if doublings > 0 && map.work() > MOST_WORK {
            let longest = hold * MOST_WORK / map.work();
            let reason = format!(
                "is {hold}, too long for so large and fast a noisy plant; give at most about \
                 {longest:.0e}, or sample the plant yourself and give it in discrete time"
            );
            return Err(Invalid::new("cost.hold", reason).into());
        }
        Ok(map)
    }

    /// The mean of e^{t𝓛}(form) over one hold.
    pub fn mean(&self, form: &Blocks) -> Blocks {
        let mut integral = self.series(&form.joined(), 1);
        for level in 0..self.doublings {
            integral += &self.propagated(level, &integral);
        }
        Blocks::of_joined(&(integral / self.hold), form.m.nrows())
    }

    /// The map at P, with the mean of the `weights` added.
    pub fn form_at(&self, p: &Matrix, weights: &Blocks) -> Blocks {
        self.mean(&self.slope(p).plus(weights))
    }

    /// 𝓛(P ⊕ 0).
    fn slope(&self, p: &Matrix) -> Blocks {
        let mut slope = self.generator.inner.apply(p);
        slope.m.scaled_add(-self.generator.rate, p);
        slope
    }

    /// The mean over one hold of the weight on x in the cost to go, which additive noise pays.
    pub fn mean_value(&self, p: &Matrix, weights: &Blocks) -> Matrix {
        let slope = self.slope(p).plus(weights).joined();
        let (mut once, mut twice) = (self.series(&slope, 1), self.series(&slope, 2));
        for level in 0..self.doublings {
            twice += &(self.propagated(level, &twice) + &once * self.interval(level));
            once += &self.propagated(level, &once);
        }
        p + &twice.slice(s![..p.nrows(), ..p.nrows()]) / self.hold
    }

    fn interval(&self, level: usize) -> f64 {
        self.hold * 0.5_f64.powi((self.doublings - level) as i32)
    }

    /// e^{t𝓛}Z, integrated `order` times over one short interval.
    fn series(&self, z: &Matrix, order: u32) -> Matrix {
        exponential::integrated(|z| self.generator.apply(z), z, self.interval(0), order, self.terms)
    }

    /// e^{t𝓛}Z after 2^`level` short intervals.
    fn propagated(&self, level: usize, z: &Matrix) -> Matrix {
        match &self.propagators {
            Propagators::Transitions(transitions) => congruence(z, &transitions[level]),
            Propagators::Tables(changes) => from_vecs(z.nrows(), &changes[level].dot(&vecs(z))) + z,
            Propagators::Series => (0..1_u64 << level).fold(z.clone(), |z, _| self.series(&z, 0)),
        }
    }
}

/// Θ grows with the square of the fastest-growing mode, and the feedback cancels nearly all of it.
fn round_off(held: &Drift) -> f64 {
    const HARMLESS_GROWTH: f64 = 100.0;
    if held.step * row_sum_norm(&held.a) < HARMLESS_GROWTH {
        return 0.0;
    }
    let poles = held.poles(&Matrix::zeros(held.b.t().dim())).unwrap_or_default();
    poles
        .first()
        .map_or(0.0, |[real, imaginary]| f64::EPSILON * (real * real + imaginary * imaginary))
}

fn too_long() -> Error {
    Error::Overflow { what: "the plant's motion over one hold", remedy: "Shorten the hold" }
}

impl Map for HeldMap<'_> {
    fn apply(&self, p: &Matrix) -> Blocks {
        self.mean(&self.slope(p))
    }

    fn closed_loop(&self, k: &Matrix) -> Box<dyn ClosedLoop + '_> {
        let (drift, k) = (self.drift.closed_by(k), k.clone());
        if self.noises().is_some() {
            return closed_loop::of_matrices(&drift, &[], self.hold);
        }
        closed_loop::of_function(move |x| self.apply(x).closed_by(&k), &drift, self.hold)
    }

    fn open_loop_norm(&self) -> f64 {
        // The map is P ↦ (E[Φ'PΦ] − P)/h, and E[Φ'PΦ] is largest at P = I.
        let growth = row_sum_norm(&self.apply(&Matrix::eye(self.drift.a.nrows())).m);
        growth.max(2.0 * row_sum_norm(&self.drift.a))
    }

    fn work(&self) -> f64 {
        let series = USUAL_TERMS * self.generator.inner.work();
        match &self.propagators {
            Propagators::Series => series * 2.0_f64.powi(self.doublings as i32),
            Propagators::Tables(all) => series + all.iter().map(Matrix::len).sum::<usize>() as f64,
            Propagators::Transitions(all) => series * (1.0 + all.len() as f64 / 16.0),
        }
    }

    fn round_off(&self) -> f64 {
        self.round_off
    }

    fn origin(&self) -> Origin {
        self.generator.inner.origin()
    }

    fn step(&self) -> f64 {
        self.hold
    }

    fn drift(&self) -> Option<Drift> {
        Some(self.drift.clone())
    }

    fn noises(&self) -> Option<&[(Matrix, Matrix)]> {
        self.generator.inner.noises().filter(|noises| noises.is_empty())
    }
}
