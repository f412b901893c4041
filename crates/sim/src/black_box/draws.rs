//! The noise that a user's simulator is given: increments, or a seed for its own generator.

use ndarray::Array2;
use slqmc_features::Batch;

use crate::experiment::{Increments, Sampler};
use crate::random::{IncrementStream, Purpose, Randomness, Sampling, stream_key};
use crate::simd::{ROW, Simd, Vector, VectorTask};

/// The noise of one step of some paths.
pub(super) struct Draw {
    /// A row of standard normals for each path. Antithetic pairs are neighbours.
    pub normals: Array2<f64>,
    pub seed: u64,
}

impl Draw {
    pub(super) fn paths(&self) -> usize {
        self.normals.nrows()
    }
}

/// The draws of all batches of one experiment.
pub(super) struct Draws {
    sampling: Sampling,
    seed: u64,
    channels: usize,
    steps: usize,
}

impl Draws {
    pub(super) fn new(
        sampler: Sampler,
        seed: u64,
        batch_paths: usize,
        channels: usize,
        steps: usize,
    ) -> Self {
        let randomness =
            Randomness { sampler, increments: Increments::Normal, antithetic: true, seed };
        let sampling = Sampling::new(randomness, batch_paths.max(2 * ROW), channels, steps as u64);
        Self { sampling, seed, channels, steps }
    }

    /// A draw for each step of a batch.
    pub(super) fn of(&self, batch: Batch) -> Vec<Draw> {
        Simd::best().dispatch(DrawBatch(self, batch))
    }
}

struct DrawBatch<'a>(&'a Draws, Batch);

impl VectorTask for DrawBatch<'_> {
    type Output = Vec<Draw>;

    fn run<V: Vector>(self, simd: V) -> Vec<Draw> {
        let Self(draws, batch) = self;
        let (mut stream, panels) =
            (IncrementStream::new(&draws.sampling), batch.paths.div_ceil(ROW));
        let places: [usize; ROW] = std::array::from_fn(|path| stream.place_of(path));
        stream.restart(simd, batch);
        let draw = |step: usize| {
            let rows = simd.enabled(
                #[inline(always)]
                || stream.next(simd, panels).to_vec(),
            );
            let normals =
                Array2::from_shape_fn((batch.paths, draws.channels), |(path, channel)| {
                    rows[channel * panels + path / ROW].0[places[path % ROW]]
                });
            let place = [batch.cell as u64, batch.round * draws.steps as u64 + step as u64];
            Draw { normals, seed: stream_key(draws.seed, Purpose::Generator, place) }
        };
        (0..draws.steps).map(draw).collect()
    }
}
