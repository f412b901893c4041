//! Θ in factored form, in the units of the starts.
//!
//! With z = (x, u), z(t) = Φ(t)z(0) and Z = [M N'; N H], the paper's (17) for all starts at once is
//!
//! ∫ E Φ'ZΦ dt = E Φ'(P ⊕ 0)Φ − P ⊕ 0.
//!
//! Let Ψ be the mean of Φ over paths and time. Then the left side is T(Ψ'ZΨ + Σ Fᵣ'MFᵣ), where the
//! factors Fᵣ are small, so a few passes of a fixed point give Z.

use ndarray::{ArrayRef2, Axis, s};
use slqmc_features::transitions::{GroupMoments, Transitions};

use super::factors::{Covariance, Factors};
use crate::error::{Error, Result};
use crate::linalg::lapack::Lu;
use crate::linalg::{Matrix, is_finite, mul, norm, symmetric_part};

/// Passes end where the next would change Z by this share.
const ACCURACY: f64 = 1e-12;
const MOST_PASSES: usize = 200;

pub struct FactoredTheta {
    window_length: f64,
    /// 1 in discrete time, and otherwise 0.
    pub step: f64,
    /// Ψ⁻¹. All that follows is multiplied by it from the right.
    inverse_mean: Matrix,
    /// E V at the end, over T. It is the mean drift [A B].
    pub drift: Matrix,
    /// [I 0] + E V/2 at the end. It is close to [I 0].
    midpoint: Matrix,
    /// The factors of V at the end, over √T.
    pub noise: Covariance,
    /// The Fᵣ.
    within: Covariance,
    passes: usize,
    /// The share of Z that the first pass changes.
    pub contraction: f64,
}

impl FactoredTheta {
    pub fn new(transitions: &Transitions) -> Result<Self> {
        let Transitions { window_length, end, average, .. } = transitions;
        let (n, k) = end.mean.dim();
        let mut mean = Matrix::eye(k);
        mean.slice_mut(s![..n, ..]).scaled_add(1.0, &average.mean);
        let inverse_mean = Lu::new(&mean).ok_or_else(too_long)?.solve(&Matrix::eye(k));
        let covariance = |moments, scale: f64| {
            let mut covariance = Covariance::of(moments).ok_or_else(too_long)?;
            covariance.factors = covariance.factors.times(&(&inverse_mean * scale));
            Ok::<_, Error>(covariance)
        };
        let change = mul(&end.mean, &inverse_mean);
        let mut theta = Self {
            window_length: *window_length,
            step: transitions.time.step(),
            drift: &change / *window_length,
            midpoint: change * 0.5 + inverse_mean.slice(s![..n, ..]),
            noise: covariance(end, window_length.sqrt().recip())?,
            within: covariance(average, 1.0)?,
            inverse_mean,
            passes: 0,
            contraction: 0.0,
        };
        theta.count_passes()?;
        if is_finite(&theta.drift) { Ok(theta) } else { Err(too_long()) }
    }

    /// The passes keep matrices semidefinite, so what they do to I bounds what they do to any M.
    fn count_passes(&mut self) -> Result<()> {
        let identity = Matrix::eye(self.states());
        let mut term = self.within.factors.form(&identity);
        self.contraction = norm(&term) / norm(&identity);
        while self.passes < MOST_PASSES {
            if norm(&term) <= ACCURACY * norm(&identity) {
                return Ok(());
            }
            term = self.within.factors.form(&self.state_block(&term));
            self.passes += 1;
        }
        Err(too_long())
    }

    pub fn states(&self) -> usize {
        self.drift.nrows()
    }

    /// The pairs of matrix products in one [`Self::apply`].
    pub fn products(&self) -> usize {
        1 + self.noise.factors.count() + self.passes * self.within.factors.count()
    }

    /// Z for this P.
    pub fn apply(&self, p: &Matrix) -> Matrix {
        let of_mean = mul(&self.drift.t(), &mul(p, &self.midpoint)) * 2.0;
        self.settle(symmetric_part(of_mean) + self.noise.factors.form(p))
    }

    /// The Z with Z + Σ Fᵣ'MFᵣ = `target`.
    pub fn settle(&self, target: Matrix) -> Matrix {
        let mut z = target.clone();
        for _ in 0..self.passes {
            z = &target - &self.within.factors.form(&self.state_block(&z));
        }
        z
    }

    fn state_block(&self, z: &ArrayRef2<f64>) -> Matrix {
        z.slice(s![..self.states(), ..self.states()]).to_owned()
    }

    /// The factors of the noise, taken back from the window's end to its middle. They are close to
    /// combinations of the [Cⱼ Dⱼ].
    pub fn noise_at_midpoint(&self) -> Factors {
        let n = self.states();
        let half_change = &self.drift.slice(s![.., ..n]) * (0.5 * (self.window_length - self.step));
        self.noise.factors.premultiplied(&(Matrix::eye(n) - half_change))
    }

    /// How the drift moves with a `change` in the mean of V at the end.
    pub fn drift_change(&self, change: &Matrix) -> Matrix {
        mul(change, &self.inverse_mean) / self.window_length
    }

    /// For each group, how its paths alone would change the target of [`Self::settle`] at P.
    pub fn deviations<'a>(
        &'a self,
        p: &Matrix,
        end_mean: &'a Matrix,
    ) -> impl Fn(&GroupMoments) -> Matrix + Sync + 'a {
        let z = self.apply(p);
        let end = &self.midpoint + &(&self.drift * (0.5 * self.window_length));
        let lever = mul(p, &end) * (2.0 / self.window_length);
        let noise_images = self.noise.factors.premultiplied(p);
        let within_images = self.within.factors.premultiplied(&self.state_block(&z));
        move |group| {
            // The mean is taken whole, as products of noises move it in many weak directions.
            let change = mul(&(&group.mean - end_mean), &self.inverse_mean);
            let (_, noise) = self.noise.deviation(&group.cores[0]);
            let (first, second) = self.within.deviation(&group.cores[1]);
            let mean_within = self.within.factors.combination(&first);
            let of_means = mul(&change.t(), &lever)
                - mul(&mean_within.t(), &z.slice(s![..self.states(), ..])) * 2.0;
            symmetric_part(of_means) + self.noise.factors.weighted_form(&noise_images, &noise)
                - self.within.factors.weighted_form(&within_images, &second)
        }
    }

    /// About what Z lacks at P for the variance that the sketches missed, were that uncorrelated.
    pub fn missed(&self, p: &Matrix) -> Matrix {
        let weighted = |missed: &Matrix, form: &Matrix| {
            (missed * &form.diag().abs().insert_axis(Axis(1))).sum_axis(Axis(0))
        };
        let at_end = weighted(&self.noise.missed, p) / self.window_length;
        Matrix::from_diag(
            &(at_end + weighted(&self.within.missed, &self.state_block(&self.apply(p)))),
        )
    }
}

fn too_long() -> Error {
    Error::NoSolutionFromData {
        cause: "the plant moves too far within one window, so window_length must be shorter",
    }
}
