//! Each episode's start and probe signal.

use std::f64::consts::TAU;

use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

use crate::random::{Purpose, stream_key};

/// Where episodes start.
#[derive(Debug, Clone)]
pub(crate) enum Starts {
    Given(Vec<f64>),
    /// Normal, with these standard deviations.
    Drawn(Vec<f64>),
}

/// What drives each input.
#[derive(Debug, Clone)]
pub(crate) enum Probes {
    Given(Vec<Vec<[f64; 3]>>),
    /// With no terms, a normal constant. Either way `scale` is the root mean square.
    Drawn {
        scale: Vec<f64>,
        terms: usize,
        bandwidth: f64,
    },
}

/// One term a·sin(ωt + φ) of one input.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sine {
    pub input: usize,
    pub amplitude: f64,
    pub frequency: f64,
    pub phase: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Episode {
    pub start: Vec<f64>,
    /// The constant part of each input's probe.
    pub levels: Vec<f64>,
    pub sines: Vec<Sine>,
}

impl Episode {
    /// Becomes episode `number`, reusing its memory.
    pub(crate) fn draw(&mut self, starts: &Starts, probes: &Probes, seed: u64, number: usize) {
        let stream = |purpose| {
            Xoshiro256PlusPlus::seed_from_u64(stream_key(seed, purpose, [number as u64, 0]))
        };
        self.start.clear();
        match starts {
            Starts::Given(start) => self.start.extend(start),
            Starts::Drawn(scale) => self.start.extend(normals(scale, stream(Purpose::Start))),
        }
        self.levels.clear();
        self.sines.clear();
        match probes {
            Probes::Given(inputs) => {
                self.levels.resize(inputs.len(), 0.0);
                for (input, terms) in inputs.iter().enumerate() {
                    let sine = |&[amplitude, frequency, phase]: &[f64; 3]| Sine {
                        input,
                        amplitude,
                        frequency,
                        phase,
                    };
                    self.sines.extend(terms.iter().map(sine));
                }
            }
            Probes::Drawn { scale, terms: 0, .. } => {
                self.levels.extend(normals(scale, stream(Purpose::Probe)))
            }
            Probes::Drawn { scale, terms, bandwidth } => {
                self.levels.resize(scale.len(), 0.0);
                let mut rng = stream(Purpose::Probe);
                let mut uniform = || -> f64 { StandardUniform.sample(&mut rng) };
                for (input, size) in scale.iter().enumerate() {
                    // One frequency in each equal part of the band, so that none is left out.
                    self.sines.extend((0..*terms).map(|part| Sine {
                        input,
                        amplitude: size * (2.0 / *terms as f64).sqrt(),
                        frequency: bandwidth * (part as f64 + uniform()) / *terms as f64,
                        phase: TAU * uniform(),
                    }));
                }
            }
        }
    }
}

/// `rand_distr` may call the system's libm; rounding to f32 hides its last bits.
fn normals(scale: &[f64], rng: Xoshiro256PlusPlus) -> impl Iterator<Item = f64> {
    let rounded = StandardNormal.sample_iter(rng).map(|normal: f64| f64::from(normal as f32));
    scale.iter().zip(rounded).map(|(size, normal)| size * normal)
}
