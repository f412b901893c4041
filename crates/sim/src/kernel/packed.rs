//! A sweep's matrices, laid out in the order in which the kernel reads them.

use std::ops::Range;

use ndarray::{Array2, s};

use super::tile::{TILE_ROWS, tiles};
use crate::scheme::{Stage, Sweep};
use crate::simd::{LANES, Lanes, Vector};

/// The state's part of up to three terms of a polynomial.
pub(super) struct PackedTerms {
    pub rows: usize,
    pub columns: usize,
    pub count: usize,
    /// Each tile's rows, and its entries by term, then column, then row.
    pub tiles: Vec<(Range<usize>, Vec<f64>)>,
    /// Where the probe's part stands in a [`Forcing`], by term and then by row.
    forcing: Range<usize>,
}

pub(super) enum PackedStage {
    /// The polynomial, then one linear term for each further Brownian motion.
    Update {
        channel: usize,
        terms: Vec<PackedTerms>,
    },
    Additive {
        channel: usize,
        gain: PackedTerms,
    },
}

/// The probe's part of every term of a sweep. All paths share it.
pub(super) struct Forcing(Vec<f64>);

impl Forcing {
    #[inline(always)]
    pub(super) fn of(&self, terms: &PackedTerms) -> &[f64] {
        &self.0[terms.forcing.clone()]
    }
}

pub(crate) struct PackedSweep {
    pub(super) stages: Vec<PackedStage>,
    /// For each vector of the forcing, the share in it of each probe sample.
    shares: Vec<Lanes>,
    samples: usize,
}

impl PackedSweep {
    pub(crate) fn new(sweep: &Sweep, samples: usize) -> Self {
        let mut shares = vec![Vec::new(); samples];
        let mut pack = |terms: &[Array2<f64>], columns: usize| {
            let (rows, start) = (terms[0].nrows(), shares[0].len());
            for (sample, shares) in shares.iter_mut().enumerate() {
                for term in terms {
                    shares.extend(
                        (0..rows).map(|row| term.get([row, columns + sample]).unwrap_or(&0.0)),
                    );
                }
            }
            let tile = |rows: Range<usize>| {
                let blocks = terms
                    .iter()
                    .map(|term| term.slice(s![rows.clone(), ..columns]).reversed_axes());
                (rows.clone(), blocks.flatten().copied().collect())
            };
            let tiles = tiles(rows, TILE_ROWS).map(tile).collect();
            PackedTerms {
                rows,
                columns,
                count: terms.len(),
                tiles,
                forcing: start..shares[0].len(),
            }
        };
        let stages = sweep.iter().map(|stage| match stage {
            Stage::Update { channel, powers, others } => {
                let parts = std::iter::once(&powers[..]).chain(others.chunks(1));
                let terms = parts.map(|terms| pack(terms, powers[0].nrows())).collect();
                PackedStage::Update { channel: *channel, terms }
            }
            Stage::Additive { channel, gain } => PackedStage::Additive {
                channel: *channel,
                gain: pack(std::slice::from_ref(gain), gain.ncols()),
            },
        });
        let stages = stages.collect();
        let vectors = (0..shares[0].len()).step_by(LANES).flat_map(|first| {
            let padded = move |shares: &Vec<f64>| {
                Lanes(std::array::from_fn(|lane| *shares.get(first + lane).unwrap_or(&0.0)))
            };
            shares.iter().map(padded)
        });
        Self { stages, shares: vectors.collect(), samples }
    }

    pub(super) fn forcing(&self) -> Forcing {
        Forcing(vec![0.0; self.shares.len() / self.samples * LANES])
    }

    #[inline(always)]
    pub(super) fn force<V: Vector>(&self, simd: V, samples: &[f64], forcing: &mut Forcing) {
        for (vector, entries) in forcing.0.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            for lane in (0..LANES).step_by(V::WIDTH) {
                let mut sum = simd.splat(0.0);
                for (shares, &sample) in self.shares[vector * self.samples..].iter().zip(samples) {
                    sum = simd.load(&shares.0[lane..]).mul_add(simd.splat(sample), sum);
                }
                sum.store(&mut entries[lane..]);
            }
        }
    }
}
