//! The probe's part of a sweep, which all paths share.

use crate::scheme::Patch;
use crate::simd::{LANES, Lanes, Vector};

/// What the probe adds to each row of each term of a sweep.
pub(crate) struct Forcing(pub(super) Vec<f64>);

/// The linear map from the probe's samples to a [`Forcing`].
pub(super) struct Shares {
    /// For each vector of the forcing, the share in it of each sample.
    vectors: Vec<Lanes>,
    samples: usize,
    /// The entries of the forcing.
    len: usize,
}

impl Shares {
    pub(super) fn new(samples: usize) -> Self {
        Self { vectors: Vec::new(), samples, len: 0 }
    }

    /// Where the next entry will stand.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Adds an entry for one row of one term of a patch, whose samples start at column `states`.
    pub(super) fn push(&mut self, patch: &Patch, term: usize, row: usize, states: usize) {
        let (first, lane) = (self.len / LANES * self.samples, self.len % LANES);
        self.vectors.resize(first + self.samples, Lanes::default());
        for column in patch.columns_below(states)..patch.columns.len() {
            let sample = patch.columns[column] - states;
            self.vectors[first + sample].0[lane] = patch.terms[term][[row, column]];
        }
        self.len += 1;
    }

    /// The forcing of a probe that is zero.
    pub(super) fn forcing(&self) -> Forcing {
        Forcing(vec![0.0; self.len.next_multiple_of(LANES)])
    }

    #[inline(always)]
    pub(super) fn force<V: Vector>(&self, simd: V, samples: &[f64], forcing: &mut Forcing) {
        for (vector, entries) in forcing.0.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            for lane in (0..LANES).step_by(V::WIDTH) {
                let mut sum = simd.splat(0.0);
                for (shares, &sample) in self.vectors[vector * self.samples..].iter().zip(samples) {
                    sum = simd.load(&shares.0[lane..]).mul_add(simd.splat(sample), sum);
                }
                sum.store(&mut entries[lane..]);
            }
        }
    }
}
