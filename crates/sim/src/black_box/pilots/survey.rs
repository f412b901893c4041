//! The pilot runs in their order, and what they found.

use ndarray::{Array1, Array2, s};
use slqmc_model::Invalid;

use super::equilibrium;
use super::linearity::{Flaw, Ladder};
use super::noise::{self, Habits, Noise};
use super::rough::RoughPlant;
use crate::black_box::calls::BlackBox;
use crate::black_box::fault::{Fault, Result};
use crate::design::power_of_two;

/// The first starts, as a share of each variable's typical size.
const SMALL: f64 = 1.0 / 1024.0;
const FIRST_DT: f64 = 1.0 / 8192.0;

/// What pilot runs found out about a simulator.
pub struct Survey<'a> {
    pub(in crate::black_box) black_box: &'a BlackBox<'a>,
    habits: Habits,
    rough: RoughPlant,
    /// For each state and input, a start within which the plant is linear.
    pub(in crate::black_box) sizes: Array1<f64>,
    /// Whether episodes can share their noise. If not, the paper's design serves.
    pub common_noise: bool,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl<'a> Survey<'a> {
    /// Runs the pilots. `tolerance` tells how linear is linear enough.
    pub fn new(black_box: &'a BlackBox<'a>, tolerance: f64) -> Result<Self> {
        let mut survey = Self::within_domain(black_box)?;
        survey.rough.check_follows_dt(black_box, survey.habits, &survey.sizes)?;
        let obstacle = match survey.habits.noise {
            Noise::Unrepeatable => {
                Some("the step gave two results for the same states and the same noise".to_owned())
            }
            _ => survey.shrink_starts(tolerance)?,
        };
        if let Some(obstacle) = obstacle {
            survey.fall_back(&obstacle)?;
        }
        survey.common_noise &= black_box.asked.common_noise != Some(false);
        if survey.common_noise
            && survey.habits.noise == Noise::Seeded
            && black_box.fixed_dt.is_none()
            && noise::is_scalable(black_box, &survey.sizes, survey.rough.dt / 16.0)?
        {
            survey.habits.noise = Noise::Scalable;
        }
        survey.warnings.extend(equilibrium::warning(black_box, survey.habits, &survey.rough)?);
        Ok(survey)
    }

    /// The plant's fastest rate; per step in discrete time.
    pub fn rate(&self) -> f64 {
        self.rough.rate
    }

    pub(in crate::black_box) fn noise(&self) -> Noise {
        self.habits.noise
    }

    /// The worst round-off of a state over how fast it moves, from these starts: a time.
    pub(in crate::black_box) fn round_off_time(
        &self,
        starts: &Array1<f64>,
        units: &Array1<f64>,
    ) -> f64 {
        let (plant, scales) = (&self.rough.plant, &self.black_box.scales);
        let of_state = |i: usize| {
            let slopes = plant.a.row(i).into_iter().chain(plant.b.row(i));
            let (mut speed, mut smallest) = (0.0, f64::INFINITY);
            for (j, slope) in slopes.enumerate().filter(|(_, slope)| **slope != 0.0) {
                speed += slope.abs() * scales[i] * units[j] / scales[j];
                smallest = smallest.min(starts[j] / units[j]);
            }
            let rounding = self.habits.precision * (self.black_box.point[i].abs() + starts[i]);
            if speed > 0.0 { rounding / (speed * smallest) } else { 0.0 }
        };
        (0..self.black_box.states).map(of_state).fold(0.0, f64::max)
    }

    pub(in crate::black_box) fn is_additive(&self) -> bool {
        self.habits.noise != Noise::None && self.rough.additive.iter().any(|&size| size > 0.0)
    }

    /// The balanced size of each state and input, or sizes that suit the `weight` on the states.
    /// They are small, unless additive noise would then drown them.
    pub(in crate::black_box) fn units(&self, weight: Option<&Array2<f64>>) -> Result<Array1<f64>> {
        let (units, scales) = (self.rough.units(self.black_box, weight)?, &self.black_box.scales);
        let small = (scales / &units).fold(f64::INFINITY, |least, ratio| least.min(*ratio)) * SMALL;
        let states = s![..self.black_box.states];
        let noise = &self.rough.additive * &scales.slice(states) / units.slice(states);
        let wander = noise.pow2().sum().sqrt() / self.rough.rate.sqrt();
        Ok(units * power_of_two(small.max(2.0 * wander)))
    }

    /// The first look, from starts that are small enough for the step to be finite.
    fn within_domain(black_box: &'a BlackBox<'a>) -> Result<Self> {
        match Self::first_look(black_box, &black_box.scales * SMALL) {
            Err(Fault::NotFinite { .. }) => {
                Self::first_look(black_box, &black_box.scales * SMALL.powi(3))
            }
            survey => survey,
        }
    }

    fn first_look(black_box: &'a BlackBox<'a>, sizes: Array1<f64>) -> Result<Self> {
        let first_dt = black_box.fixed_dt.unwrap_or(FIRST_DT);
        let mut habits = noise::habits(black_box, &sizes, first_dt)?;
        let mut rough = RoughPlant::find(black_box, habits, &sizes, first_dt)?;
        // Weak noise and rare jumps may not have shown in so short a step.
        if rough.dt > first_dt {
            let (before, now) = (habits, noise::habits(black_box, &sizes, rough.dt)?);
            if now != before {
                (habits, rough) = (now, RoughPlant::find(black_box, now, &sizes, rough.dt)?);
            }
        }
        Ok(Self { black_box, habits, rough, sizes, common_noise: true, warnings: Vec::new() })
    }

    /// Finds starts within which each path is linear, or says why paths are not.
    fn shrink_starts(&mut self, tolerance: f64) -> Result<Option<String>> {
        for _ in 0..2 {
            let (black_box, dt) = (self.black_box, self.rough.dt);
            let ladder = Ladder::climb_down(black_box, self.habits, dt)?;
            if let Some(Flaw { in_mean, is_kink, description }) = ladder.flaw() {
                // A generator's draws may fall out of step between starts, which looks like a jump.
                let is_final = in_mean || (!is_kink && self.habits.noise.is_given());
                return if is_final {
                    Err(Fault::NoLinearisation(description))
                } else {
                    Ok(Some(description))
                };
            }
            self.sizes = ladder.sizes(tolerance);
            self.rough = RoughPlant::find(black_box, self.habits, &self.sizes, dt)?;
            if self.rough.dt > dt / 8.0 {
                break;
            }
        }
        Ok(None)
    }

    /// Prepares for the paper's design, which asks only that the moments be those of a linear plant.
    fn fall_back(&mut self, obstacle: &str) -> Result<()> {
        if self.black_box.asked.common_noise == Some(true) {
            let reason = format!("cannot be had, since {obstacle}; leave it out");
            return Err(Invalid::new("experiment.common_noise", reason).into());
        }
        if self.black_box.asked.common_noise.is_none() {
            self.warnings.push(format!(
                "the noise cannot be repeated across starts, since {obstacle}. The paper's design \
                 is used, which needs far more paths"
            ));
        }
        self.common_noise = false;
        let unrepeated = Habits { noise: Noise::Unrepeatable, ..self.habits };
        if self.is_additive() {
            self.sizes = &self.black_box.scales / 8.0;
            self.rough = RoughPlant::find(self.black_box, unrepeated, &self.sizes, self.rough.dt)?;
        }
        match Ladder::climb_down(self.black_box, unrepeated, self.rough.dt)?.flaw() {
            Some(flaw) => Err(Fault::NoLinearisation(flaw.description)),
            None => Ok(()),
        }
    }
}
