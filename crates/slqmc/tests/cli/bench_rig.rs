//! A closed-loop rig for any linear plant, with a real rig's defects and none of the engine's code.

use slqmc::ndarray::{Array1, Array2, Axis, array, s};
use slqmc::{Cost, Options, Plant, Problem, Recording, RecordingFit, RecordingSettings, Solution};

use crate::rig::normals;

#[derive(Debug, Clone)]
pub struct BenchRig {
    pub a: Array2<f64>,
    pub b: Array2<f64>,
    /// The noise D·u dw.
    pub d: Array2<f64>,
    pub feedback: Array2<f64>,
    pub samples: usize,
    pub dt: f64,
    /// Each step is dt times 1 ± this.
    pub jitter: f64,
    /// The samples for which a level of the probe lasts.
    pub hold: usize,
    pub two_levels: bool,
    /// White noise that enters with each input.
    pub disturbance: f64,
    /// The size of each sensor's noise, which is fed back, and its correlation from sample to sample.
    pub sensors: (f64, f64),
    /// One count of an encoder on the first state. The second is then its difference.
    pub encoder: Option<f64>,
    pub delay: usize,
    pub limit: f64,
    /// The time constant of an actuator that the log does not show.
    pub actuator: f64,
}

/// A lightly damped mass on a spring: its position and its velocity.
pub fn spring() -> BenchRig {
    BenchRig {
        a: array![[0.0, 1.0], [-9.0, -1.0]],
        b: array![[0.0], [6.0]],
        d: Array2::zeros((2, 1)),
        feedback: array![[-0.2, -0.3]],
        samples: 20_000,
        dt: 0.01,
        jitter: 0.0,
        hold: 15,
        two_levels: false,
        disturbance: 0.05,
        sensors: (0.0, 0.0),
        encoder: None,
        delay: 0,
        limit: f64::INFINITY,
        actuator: 0.0,
    }
}

/// Three tanks with two pumps.
pub fn tanks() -> BenchRig {
    BenchRig {
        a: array![[-2.0, 1.0, 0.0], [1.0, -3.0, 1.0], [0.0, 2.0, -1.5]],
        b: array![[3.0, 0.0], [1.0, -1.0], [0.0, 4.0]],
        d: Array2::zeros((3, 2)),
        feedback: Array2::zeros((2, 3)),
        ..spring()
    }
}

/// The times, and a row of (x, u) for each.
#[derive(Debug, Clone)]
pub struct Log {
    pub t: Array1<f64>,
    pub z: Array2<f64>,
    pub states: usize,
}

impl BenchRig {
    pub fn record(&self, seed: u64) -> Log {
        let ((n, m), mut normal) = (self.b.dim(), normals(seed));
        let mut draw = |count: usize| Array1::from_shape_simple_fn(count, &mut normal);
        let mut log = Log {
            t: Array1::zeros(self.samples),
            z: Array2::zeros((self.samples, n + m)),
            states: n,
        };
        let (mut t, mut x, mut error) = (0.0, Array1::<f64>::zeros(n), Array1::<f64>::zeros(n));
        let (mut probe, mut applied) = (Array1::<f64>::zeros(m), Array1::<f64>::zeros(m));
        for sample in 0..self.samples {
            if sample % self.hold == 0 {
                probe = if self.two_levels { draw(m).signum() } else { draw(m) };
            }
            let (size, colour) = self.sensors;
            error = error * colour + draw(n) * size * (1.0 - colour * colour).sqrt();
            let mut seen = &x + &error;
            if let Some(count) = self.encoder {
                seen[0] = (seen[0] / count).round() * count;
                seen[1] = (seen[0] - log.z[[sample.saturating_sub(1), 0]]) / self.dt;
            }
            log.t[sample] = t;
            log.z.slice_mut(s![sample, n..]).assign(&(self.feedback.dot(&seen) + &probe));
            log.z.slice_mut(s![sample, ..n]).assign(&seen);
            let sent = sample.checked_sub(self.delay).map_or(Array1::zeros(m), |sent| {
                log.z.slice(s![sent, n..]).clamp(-self.limit, self.limit)
            });
            let dt = self.dt * (1.0 + self.jitter * (9.0 * draw(1)[0]).sin());
            let substeps = (dt / 0.02).ceil();
            let h = dt / substeps;
            for _ in 0..substeps as usize {
                applied = &sent + (applied - &sent) * (-h / self.actuator).exp();
                let kick =
                    self.b.dot(&draw(m)) * self.disturbance + self.d.dot(&applied) * draw(1)[0];
                x = self.drifted(
                    self.drifted(x, &applied, h / 2.0) + kick * h.sqrt(),
                    &applied,
                    h / 2.0,
                );
            }
            t += dt;
        }
        log
    }

    /// The exponential's series, to the fourth order.
    fn drifted(&self, mut x: Array1<f64>, u: &Array1<f64>, h: f64) -> Array1<f64> {
        let mut term = (self.a.dot(&x) + self.b.dot(u)) * h;
        for order in 2..=5 {
            x += &term;
            term = self.a.dot(&term) * (h / f64::from(order));
        }
        x
    }

    /// Q and R are identities.
    pub fn cost(&self) -> Cost {
        Cost::new(Array2::eye(self.b.nrows()), Array2::eye(self.b.ncols())).unwrap()
    }

    pub fn plant(&self) -> Plant {
        let plant = Plant::new(self.a.clone(), self.b.clone()).unwrap();
        plant.with_noise(Array2::zeros(self.a.dim()), self.d.clone()).unwrap()
    }

    /// The known plant's gain, which the solver's own tests hold to closed forms.
    pub fn exact(&self, cost: Cost) -> Array2<f64> {
        slqmc::solve(&Problem::new(self.plant(), cost), &Options::default()).unwrap().k
    }

    pub fn learn(&self, log: &Log) -> Solution {
        log.learn(self.cost(), |recording| recording).unwrap()
    }
}

impl Log {
    pub fn learn(
        &self,
        cost: Cost,
        set_up: impl Fn(Recording) -> Recording,
    ) -> slqmc::Result<Solution> {
        self.learn_with(&Problem::default().with_cost(cost), RecordingSettings::default(), set_up)
    }

    pub fn learn_with(
        &self,
        problem: &Problem,
        settings: RecordingSettings,
        set_up: impl Fn(Recording) -> Recording,
    ) -> slqmc::Result<Solution> {
        let mut recording = set_up(Recording::for_problem(problem, settings)?);
        let (x, u) = self.z.view().split_at(Axis(1), self.states);
        recording.add_arrays(&self.t, &x, &u, &Options::default())?;
        slqmc::learn_from_data(problem, &recording, &Options::default())
    }
}

pub fn fit(solution: &Solution) -> &RecordingFit {
    solution.learning.as_ref().unwrap().recording.as_ref().unwrap()
}

/// The errors of K's entries, in standard errors.
pub fn scores(solution: &Solution, exact: &Array2<f64>) -> Array2<f64> {
    (&solution.k - exact) / solution.learning.as_ref().unwrap().k_stderr.as_ref().unwrap()
}

pub fn error(solution: &Solution, exact: &Array2<f64>) -> f64 {
    ((&solution.k - exact).pow2().sum() / exact.pow2().sum()).sqrt()
}

/// A false alarm has a chance of 2e-5 for each entry, which is then beyond 4.6 of Student's t.
#[track_caller]
pub fn assert_right(solution: &Solution, exact: &Array2<f64>, most_error: f64) {
    let (scores, error) = (scores(solution, exact), error(solution, exact));
    assert!(
        scores.iter().all(|score| score.abs() < 4.6) && error < most_error,
        "{scores}, {error}: {solution}"
    );
    assert!(!fit(solution).errors_widened, "{:?}", solution.warnings);
}

#[track_caller]
pub fn assert_warns(solution: &Solution, phrase: &str) {
    assert!(solution.warnings.iter().any(|w| w.contains(phrase)), "{:?}", solution.warnings);
}
