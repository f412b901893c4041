//! A test rig that logs a noisy plant, with none of the engine's code.

use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;
use slqmc::{Options, Problem, Recording, RecordingSettings, Solution, learn_from_data};

/// The example of Xu, Wang and Shen, Automatica 172 (2025) 111924: [A B] and [C D].
const DRIFT: [[f64; 3]; 2] = [[0.3, 0.7, 0.2], [-0.9, 0.5, 0.0]];
const NOISE: [[f64; 3]; 2] = [[0.05, 0.03, 0.05], [0.05, 0.02, 0.06]];
pub const COST: &str = "cost = { Q = [[3, 0], [0, 2]], R = 1.25 }";
/// Its solution, by policy iteration in NumPy.
pub const EXACT_K: [f64; 2] = [-8.385422486076, 4.764236765740];
pub const EXACT_TRACE_OF_P: f64 = 61.142224740647 + 81.661040099233;

#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub path: u64,
    pub t: f64,
    pub x: [f64; 2],
    pub u: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Rig {
    pub paths: u64,
    pub samples: usize,
    pub dt: f64,
    /// Each step is dt times 1 ± this.
    pub jitter: f64,
    /// The feedback, as a share of the optimal one.
    pub feedback: f64,
    /// The size of the random level added to the input, and the samples between its changes.
    pub probe: (f64, usize),
    /// Whether the input ramps from sample to sample.
    pub ramps: bool,
    pub additive: f64,
}

pub const RIG: Rig = Rig {
    paths: 200,
    samples: 500,
    dt: 0.01,
    jitter: 0.0,
    feedback: 0.9,
    probe: (5.0, 20),
    ramps: false,
    additive: 0.0,
};

pub fn normals(seed: u64) -> impl FnMut() -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    move || StandardNormal.sample(&mut random)
}

impl Rig {
    pub fn record(&self, seed: u64) -> Vec<Sample> {
        let (mut normal, mut log) = (normals(seed), Vec::new());
        for path in 1..=self.paths {
            let (mut t, mut x, mut level, mut ramp_end) = (0.0, [normal(), normal()], 0.0, 0.0);
            for sample in 0..self.samples {
                if sample % self.probe.1 == 0 {
                    level = self.probe.0 * normal();
                }
                let asked = self.feedback * (EXACT_K[0] * x[0] + EXACT_K[1] * x[1]) + level;
                let u = if self.ramps { std::mem::replace(&mut ramp_end, asked) } else { asked };
                log.push(Sample { path, t, x, u });
                let dt = self.dt * (1.0 + self.jitter * (9.0 * normal()).sin());
                x = self.step(x, [u, asked], dt, &mut normal);
                t += dt;
            }
        }
        log
    }

    /// Substeps of the midpoint rule for the drift, and of Euler's for the noise.
    fn step(
        &self,
        mut x: [f64; 2],
        u: [f64; 2],
        dt: f64,
        normal: &mut impl FnMut() -> f64,
    ) -> [f64; 2] {
        const SUBSTEPS: u32 = 4;
        let h = dt / f64::from(SUBSTEPS);
        for substep in 0..SUBSTEPS {
            let u = u[0] + (u[1] - u[0]) * (f64::from(substep) + 0.5) / f64::from(SUBSTEPS);
            let times = |row: [f64; 3], x: [f64; 2]| row[0] * x[0] + row[1] * x[1] + row[2] * u;
            let middle = [0, 1].map(|i| x[i] + 0.5 * h * times(DRIFT[i], x));
            let dw = normal();
            x = [0, 1].map(|i| {
                let noise = times(NOISE[i], middle) * dw + self.additive * normal();
                x[i] + h * times(DRIFT[i], middle) + h.sqrt() * noise
            });
        }
        x
    }
}

pub fn recording(log: &[Sample], settings: RecordingSettings) -> Recording {
    let mut recording = Recording::new(2, 1, settings).unwrap();
    log.iter().for_each(|s| recording.push_to(s.path, s.t, &s.x, &[s.u]).unwrap());
    recording
}

pub fn answer(recording: &Recording) -> slqmc::Result<Solution> {
    learn_from_data(&Problem::from_toml(COST).unwrap(), recording, &Options::default())
}

pub fn csv(log: &[Sample]) -> String {
    let rows = log.iter().map(|s| format!("{},{},{},{},{}\n", s.path, s.t, s.x[0], s.x[1], s.u));
    "path,t,x1,x2,u1\n".to_owned() + &rows.collect::<String>()
}
