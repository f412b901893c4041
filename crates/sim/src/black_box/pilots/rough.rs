//! A rough linear picture of the plant. It sets the time scale and the units, and nothing else.

use ndarray::{Array1, Array2, Axis, s};
use slqmc_model::matrix::{is_zero, norm};
use slqmc_model::{Invalid, Time};

use super::differences::{Differences, Spread, along_axes};
use super::noise::{Habits, Noise};
use crate::black_box::calls::BlackBox;
use crate::black_box::fault::Result;
use crate::design::Scales;
use crate::plant_with_feedback::PlantWithFeedback;

/// A pilot's step times the plant's rate.
pub(super) const REACH: f64 = 1.0 / 64.0;

/// All in units of [`BlackBox::scales`]. In discrete time the drift is A − I.
pub(super) struct RoughPlant {
    /// Its one noise has the size of all, entry by entry.
    pub plant: PlantWithFeedback,
    /// The size of the additive noise on each state.
    pub additive: Array1<f64>,
    /// The step at which it was measured.
    pub dt: f64,
    /// Its fastest rate; per step in discrete time.
    pub rate: f64,
    /// The round-off in one step's change, as a share of the start.
    pub round_off: f64,
}

impl RoughPlant {
    /// Measures it at a step that is short beside its fastest motion. `dt` is the first guess.
    pub(super) fn find(
        black_box: &BlackBox,
        habits: Habits,
        sizes: &Array1<f64>,
        dt: f64,
    ) -> Result<Self> {
        const MOST_TRIES: usize = 12;
        const MOST_CHANGE: f64 = 256.0;
        /// Noise hides a slow drift from a short step, so longer ones are tried up to this.
        const LONGEST_BLIND: f64 = 64.0;
        let mut rough = Self::measure(black_box, habits, sizes, black_box.fixed_dt.unwrap_or(dt))?;
        if black_box.fixed_dt.is_some() {
            return Ok(rough);
        }
        for _ in 0..MOST_TRIES {
            let is_blind = habits.noise == Noise::Unrepeatable && rough.activity() == 0.0;
            let change = match is_blind && rough.dt < LONGEST_BLIND {
                true => 16.0,
                false if is_blind => break,
                false => REACH / (rough.rate * rough.dt),
            };
            if (0.5..=2.0).contains(&change) {
                break;
            }
            let dt = rough.dt * change.clamp(1.0 / MOST_CHANGE, MOST_CHANGE);
            rough = Self::measure(black_box, habits, sizes, dt)?;
        }
        Ok(rough)
    }

    /// Refuses a step that does not take the time that it is told to.
    pub(super) fn check_follows_dt(
        &self,
        black_box: &BlackBox,
        habits: Habits,
        sizes: &Array1<f64>,
    ) -> Result<()> {
        const SHORTER: f64 = 64.0;
        const SLACK: f64 = 16.0;
        let activity = self.activity();
        if black_box.fixed_dt.is_some() || activity == 0.0 {
            return Ok(());
        }
        let shorter = Self::measure(black_box, habits, sizes, self.dt / SHORTER)?.activity();
        let may_be_hidden = !habits.noise.is_given()
            || activity * self.dt / SHORTER < SLACK * SLACK * self.round_off;
        if shorter < SLACK * activity && (shorter > activity / SLACK || may_be_hidden) {
            return Ok(());
        }
        let reason = "does not move the states in proportion to a small dt, nor their noise to its \
                      root. If the simulator has a step of its own, give that as dt, or make the \
                      time discrete";
        Err(Invalid::new("step", reason).into())
    }

    /// Units in which each state and input moves the others about as much as it is moved, or, given
    /// a `weight` W, in which each state adds about as much to x'Wx.
    pub(super) fn units(
        &self,
        black_box: &BlackBox,
        weight: Option<&Array2<f64>>,
    ) -> Result<Array1<f64>> {
        let states = black_box.scales.slice(s![..black_box.states]);
        let scales = match weight {
            None => Scales::new(&self.plant, None),
            Some(weight) => {
                Scales::weighted(&self.plant, &(weight * &states * states.insert_axis(Axis(1))))
            }
        }?;
        Ok(scales.states.into_iter().chain(scales.inputs).collect::<Array1<_>>()
            * &black_box.scales)
    }

    /// A rate that is zero only if nothing was seen to move the states but the inputs.
    fn activity(&self) -> f64 {
        let noise = self.plant.noises.iter().map(|(c, _)| norm(c).powi(2)).sum::<f64>();
        if is_zero(&self.plant.a) && noise == 0.0 { 0.0 } else { self.rate }
    }

    fn measure(black_box: &BlackBox, habits: Habits, sizes: &Array1<f64>, dt: f64) -> Result<Self> {
        /// The standard errors by which a figure must stand out to be believed.
        const CLEAR: f64 = 5.0;
        let (n, k) = (black_box.states, sizes.len());
        let paths = match habits.noise {
            Noise::None => 1,
            Noise::Increments => 16,
            Noise::Scalable | Noise::Seeded => ((1 << 20) / (n * k)).clamp(16, 256),
            Noise::Unrepeatable => 1024,
        };
        let draw = black_box.pilot_draw(2, paths);
        let found = Differences::new(black_box, habits, &along_axes(sizes), &draw, dt)?;
        let (odd, centre) = (Spread::of(found.odd.view()), found.centre.std_axis(Axis(0), 0.0));
        let duration = if black_box.time == Time::Discrete { 1.0 } else { dt };
        // Antithetic pairs take the noise out of the mean.
        let doubt = if habits.noise.is_given() { 0.0 } else { CLEAR / (paths as f64).sqrt() };
        let scales = &black_box.scales;
        let in_units = |value: f64, i: usize, j: usize| value / sizes[j] * (scales[j] / scales[i]);
        let drift = Array2::from_shape_fn((n, k), |(i, j)| {
            let floor = doubt * odd.deviation[[j, i]] + 4.0 * found.round_off[[j, i]];
            let mean = odd.mean[[j, i]];
            if mean.abs() > floor { in_units(mean, i, j) / duration } else { 0.0 }
        });
        let noise = Array2::from_shape_fn((n, k), |(i, j)| {
            // Noise that is not repeated leaves half of its additive variance in a difference.
            let additive = if habits.noise == Noise::Unrepeatable { centre[i] } else { 0.0 };
            let deviation = odd.deviation[[j, i]];
            let is_clear = deviation > additive + 4.0 * found.round_off[[j, i]];
            if is_clear { in_units(deviation, i, j) / duration.sqrt() } else { 0.0 }
        });
        let additive = Array1::from_shape_fn(n, |i| {
            let is_clear = centre[i] > 4.0 * habits.precision * black_box.point[i].abs();
            if is_clear { centre[i] / scales[i] / duration.sqrt() } else { 0.0 }
        });
        let split = |all: &Array2<f64>| {
            (all.slice(s![.., ..n]).to_owned(), all.slice(s![.., n..]).to_owned())
        };
        let ((a, b), noises) = (split(&drift), vec![split(&noise)]);
        let plant =
            PlantWithFeedback { a, b, noises, g: Array2::zeros((n, 0)), time: Default::default() };
        let rate = Scales::new(&plant, None)?.rate;
        let round_off = (0..n).map(|i| found.round_off[[i, i]] / sizes[i]).fold(0.0, f64::max);
        Ok(Self { plant, additive, dt, rate, round_off })
    }
}
