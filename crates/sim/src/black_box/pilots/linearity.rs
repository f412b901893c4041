//! How small the starts must be for the plant to be linear, and whether it ever is.
//!
//! One step is taken from a ladder of ever smaller starts. The slopes of a smooth plant settle
//! until round-off takes over. At a kink the slopes of the two sides never meet, and at a jump they
//! grow without end.

use ndarray::{Array1, Array2, Array3, Axis, aview1};

use super::differences::{Differences, Spread, along_axes};
use super::noise::{Habits, Noise, oblique};
use super::rough::REACH;
use crate::black_box::calls::BlackBox;
use crate::black_box::fault::{Fault, Result};

/// The largest start, as a share of each variable's typical size.
const TOP: f64 = 1.0 / 64.0;
/// The ratio of one rung's starts to the next one's.
const RATIO: f64 = 8.0;
const RUNGS: usize = 11;

/// What one size of start shows, by direction and state, as slopes per typical size. The last
/// direction is oblique, and its odd part is what the axes' slopes leave unexplained.
struct Rung {
    share: f64,
    odd: Spread,
    even: Spread,
    round_off: Array2<f64>,
    /// How far the odd part moves from here to the next rung.
    change: Array2<f64>,
    /// All of a state's slopes together, against which each is judged.
    yardstick: Array1<f64>,
}

pub(super) struct Ladder<'a> {
    black_box: &'a BlackBox<'a>,
    rungs: Vec<Rung>,
    paths: usize,
    repeats: bool,
}

/// A response that does not become linear.
pub(super) struct Flaw {
    /// Whether the mean has it. Noise such as |x|·dw has the moments of a linear plant.
    pub in_mean: bool,
    pub is_kink: bool,
    pub description: String,
}

impl<'a> Ladder<'a> {
    pub(super) fn climb_down(black_box: &'a BlackBox, habits: Habits, dt: f64) -> Result<Self> {
        let paths = match habits.noise {
            Noise::None => 1,
            Noise::Unrepeatable => 1024,
            _ => 16,
        };
        let (draw, k) = (black_box.pilot_draw(3, paths), black_box.scales.len());
        let (mut directions, mix) = (along_axes(&black_box.scales), oblique(k));
        directions.push_row((&mix * &black_box.scales).view()).expect("a row of the same length");
        let (mut rungs, mut above) = (Vec::<Rung>::new(), None::<Array3<f64>>);
        for rung in 0..RUNGS {
            let share = TOP / RATIO.powi(rung as i32);
            let found = match Differences::new(black_box, habits, &(&directions * share), &draw, dt)
            {
                // A start may be too large for the plant's domain.
                Err(Fault::NotFinite { .. }) if rungs.is_empty() && rung + 4 < RUNGS => continue,
                found => found?,
            };
            let (mut odd, mut round_off) = (found.odd / share, found.round_off / share);
            for (axis, &part) in mix.iter().enumerate() {
                let explained = &odd.index_axis(Axis(0), axis) * part;
                odd.index_axis_mut(Axis(0), k).scaled_add(-1.0, &explained);
            }
            let all_round_off = round_off.sum_axis(Axis(0));
            round_off.row_mut(k).assign(&all_round_off);
            if let (Some(rung), Some(above)) = (rungs.last_mut(), &above) {
                rung.change = (above - &odd).pow2().mean_axis(Axis(1)).expect("some paths").sqrt();
            }
            let (spread, even) = (Spread::of(odd.view()), Spread::of((found.even / share).view()));
            let yardstick = Array1::from_shape_fn(black_box.states, |i| {
                (0..k).map(|j| spread.size([j, i])).sum::<f64>()
                    + 1e-3 * REACH * black_box.scales[i]
            });
            let change = Array2::from_elem(round_off.dim(), f64::INFINITY);
            rungs.push(Rung { share, odd: spread, even, round_off, change, yardstick });
            above = Some(odd);
        }
        Ok(Self { black_box, rungs, paths, repeats: habits.noise != Noise::Unrepeatable })
    }

    /// The worst flaw: one of the mean before one of the noise, and a jump before a kink.
    pub(super) fn flaw(&self) -> Option<Flaw> {
        let (k, n) = (self.black_box.scales.len(), self.black_box.states);
        let kinds = [(true, false), (true, true), (false, false), (false, true)];
        kinds.into_iter().filter(|(in_mean, _)| *in_mean || self.repeats).find_map(
            |(in_mean, is_kink)| {
                let mut entries = (0..=k).flat_map(|j| (0..n).map(move |i| [j, i]));
                let [j, i] = entries.find(|&at| self.has_flaw(at, in_mean, is_kink))?;
                let cause =
                    if j < k { self.black_box.name(j) } else { "several variables at once".into() };
                let (what, how) = match is_kink {
                    true => ("has a kink", "differs between the sides"),
                    false => ("jumps", "grows without end as the starts shrink"),
                };
                let part = if in_mean { "response" } else { "noise" };
                let description =
                    format!("the {part} of x{} {what}: its slope in {cause} {how}", i + 1);
                Some(Flaw { in_mean, is_kink, description })
            },
        )
    }

    fn has_flaw(&self, at: [usize; 2], in_mean: bool, is_kink: bool) -> bool {
        let persists = |part: fn(&Rung) -> &Spread, ratios, least| {
            self.persists(at, in_mean, part, ratios, least)
        };
        let is_oblique = at[0] == self.black_box.scales.len();
        match is_kink {
            // Round-off grows by the whole ratio, so an even part must grow by less.
            true => {
                persists(|rung| &rung.even, [0.9, 0.75 * RATIO], 1e-6)
                    || (is_oblique && persists(|rung| &rung.odd, [0.9, 1.1], 1e-6))
            }
            false => persists(|rung| &rung.odd, [1.1, 1.5 * RATIO], 1e-3),
        }
    }

    /// Whether a part changes by a steady ratio within `ratios`, down to the last rung that could
    /// show it, and is there at least the share `least` of its state's slopes.
    fn persists(
        &self,
        at: [usize; 2],
        in_mean: bool,
        part: fn(&Rung) -> &Spread,
        ratios: [f64; 2],
        least: f64,
    ) -> bool {
        const RUN: usize = 4;
        const STEADY: f64 = 1.3;
        let value = |rung: &Rung| if in_mean { part(rung).mean[at] } else { part(rung).size(at) };
        let resolution = |rung: &Rung| {
            let chance = 8.0 * part(rung).deviation[at] / (self.paths as f64).sqrt();
            100.0 * rung.round_off[at] + if in_mean { chance } else { 0.0 }
        };
        let could_show =
            |&last: &usize| value(&self.rungs[last - 1]).abs() > resolution(&self.rungs[last]);
        // A jump outgrows round-off, so it counts for as long as it shows itself.
        let shows = |&last: &usize| value(&self.rungs[last]).abs() > resolution(&self.rungs[last]);
        let last = (RUN - 1..self.rungs.len()).rev().find(|last| could_show(last) || shows(last));
        let Some(last) = last else { return false };
        let run = &self.rungs[last + 1 - RUN..=last];
        let found: Vec<f64> =
            run.windows(2).map(|pair| value(&pair[1]) / value(&pair[0])).collect();
        found.iter().all(|ratio| (ratios[0]..=ratios[1]).contains(ratio))
            && found.iter().all(|ratio| found.iter().all(|other| *ratio <= STEADY * other))
            && value(&run[RUN - 1]).abs() >= least * run[RUN - 1].yardstick[at[1]]
    }

    /// For each state and input, the largest start whose slopes are well within `tolerance` of the best
    /// that any start gives. Larger starts leave less round-off.
    pub(super) fn sizes(&self, tolerance: f64) -> Array1<f64> {
        let accuracy = tolerance / 128.0;
        // A shorter step makes round-off weigh more, until the two errors meet.
        let at_short_step = |round_off: f64| match self.black_box.fixed_dt {
            None => (round_off / tolerance).min((round_off * REACH).sqrt()).max(round_off),
            Some(_) => round_off,
        };
        let size = |j: usize| {
            let rungs = &self.rungs[..self.usable_rungs(j)];
            let relative = |rung: &Rung, errors: &Array2<f64>| {
                (&errors.row(j) / &rung.yardstick).fold(0.0, |most: f64, error| most.max(*error))
            };
            let changes: Vec<f64> = rungs.iter().map(|rung| relative(rung, &rung.change)).collect();
            let error =
                |at: usize| changes[at] + at_short_step(relative(&rungs[at], &rungs[at].round_off));
            let best = (0..rungs.len()).min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(0);
            let is_near =
                |&at: &usize| aview1(&changes[at..best]).sum() <= accuracy.max(changes[best]);
            rungs[(0..best).find(is_near).unwrap_or(best)].share * self.black_box.scales[j]
        };
        (0..self.black_box.scales.len()).map(size).collect()
    }

    /// The rungs above the first at which a settled response vanishes. That is round-off inside
    /// the simulator, and below it the slopes only seem to have settled.
    fn usable_rungs(&self, j: usize) -> usize {
        let is_lost = |at: usize, i: usize, start: f64| {
            let slope = |rung: &Rung| rung.odd.mean[[j, i]] + start;
            let has_settled = |rung: &Rung| {
                let size = slope(rung).abs();
                size > 100.0 * rung.change[[j, i]]
                    && size > 100.0 * self.rungs[at].round_off[[j, i]]
            };
            slope(&self.rungs[at]).abs() <= self.rungs[at].round_off[[j, i]]
                && self.rungs[..at].iter().any(has_settled)
        };
        // Either the move loses the start, or the next state does.
        let loses = |&at: &usize| {
            (0..self.black_box.states).any(|i| is_lost(at, i, 0.0))
                || (j < self.black_box.states && is_lost(at, j, self.black_box.scales[j]))
        };
        (1..self.rungs.len()).find(loses).unwrap_or(self.rungs.len())
    }
}
