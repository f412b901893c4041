//! Whole matrices, laid out in the order in which a pass reads them.

use std::ops::Range;

use ndarray::s;

use crate::kernel::forcing::Shares;
use crate::kernel::tiles::{TILE_ROWS, tiles};
use crate::scheme::Patch;

/// Up to three terms of a polynomial.
pub(in crate::kernel) struct DenseTerms {
    pub rows: usize,
    pub columns: usize,
    pub count: usize,
    /// Each tile's rows, and its entries by term, then column, then row.
    pub tiles: Vec<(Range<usize>, Vec<f64>)>,
    /// Where the probe's part stands in a `Forcing`, by term and then by row.
    pub forcing: Range<usize>,
}

impl DenseTerms {
    /// Packs whole matrices, whose columns from `columns` on belong to the probe.
    pub(in crate::kernel) fn new(whole: &Patch, columns: usize, shares: &mut Shares) -> Self {
        let (rows, count, start) = (whole.rows.len(), whole.terms.len(), shares.len());
        for term in 0..count {
            (0..rows).for_each(|row| shares.push(whole, term, row, columns));
        }
        let tile = |rows: Range<usize>| {
            let terms = whole.terms.iter();
            let blocks = terms.map(|term| term.slice(s![rows.clone(), ..columns]).reversed_axes());
            (rows.clone(), blocks.flatten().copied().collect())
        };
        let tiles = tiles(rows, TILE_ROWS).map(tile).collect();
        Self { rows, columns, count, tiles, forcing: start..shares.len() }
    }

    /// The time of a pass over a panel, in multiply-adds of one row.
    pub(in crate::kernel) fn cost(rows: usize, columns: usize, count: usize) -> f64 {
        (rows * (count * (columns + 1) + 1)) as f64
    }
}
