//! Cuts a patch's rows into the tiles that take the least time.
//!
//! A taller tile loads each column once for more rows, but multiplies more zeros.

use std::ops::Range;

use crate::scheme::Patch;

/// The heights for which there is a kernel.
const HEIGHTS: [usize; 4] = [1, 2, 3, 6];

// Times in multiply-adds of one row, as measured on AVX-512 and AVX2.
/// A column of a tile takes at least this long to load.
const COLUMN: f64 = 2.0;
const TERM: f64 = 2.0;
const TILE: f64 = 4.0;
/// Storing a row, and moving it to its place.
const STORE: f64 = 3.0;

pub(in crate::kernel) struct Tiling {
    /// Ranges of the patch's rows.
    pub(super) tiles: Vec<Range<usize>>,
    /// The time of a pass over a panel, in multiply-adds of one row.
    pub cost: f64,
}

impl Tiling {
    /// Only the patch's columns below `columns` are read from a panel.
    pub(in crate::kernel) fn new(patch: &Patch, columns: usize) -> Self {
        let nonzeros = Nonzeros::new(patch, patch.columns_below(columns));
        // For the first so many rows: the least cost, and the height of their last tile.
        let mut best = vec![(0.0, 0)];
        for end in 1..=patch.rows.len() {
            let heights = HEIGHTS.into_iter().filter(|&height| height <= end);
            let costs = heights
                .map(|height| (best[end - height].0 + nonzeros.cost(end - height..end), height));
            best.push(costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("one row always fits"));
        }
        let (mut tiles, mut end) = (Vec::new(), patch.rows.len());
        while end > 0 {
            tiles.push(end - best[end].1..end);
            end -= best[end].1;
        }
        tiles.reverse();
        Self { tiles, cost: best[patch.rows.len()].0 }
    }
}

/// For each term and each row, a bit for each column that is not zero.
struct Nonzeros(Vec<Vec<Vec<u64>>>);

impl Nonzeros {
    fn new(patch: &Patch, columns: usize) -> Self {
        let bits = |row: ndarray::ArrayView1<f64>| {
            let mut words = vec![0; columns.div_ceil(64)];
            for (column, &entry) in row.iter().take(columns).enumerate() {
                words[column / 64] |= u64::from(entry != 0.0) << (column % 64);
            }
            words
        };
        Self(patch.terms.iter().map(|term| term.rows().into_iter().map(bits).collect()).collect())
    }

    fn cost(&self, rows: Range<usize>) -> f64 {
        let height = rows.len() as f64;
        let columns = self.0.iter().map(|term| {
            let tile = &term[rows.clone()];
            let union = |word: usize| tile.iter().fold(0, |union, row| union | row[word]);
            (0..tile[0].len()).map(|word| union(word).count_ones()).sum::<u32>()
        });
        let terms = columns.skip_while(|&columns| columns == 0);
        let time = |columns| TERM + height + f64::from(columns) * (height + 0.25).max(COLUMN);
        TILE + STORE * height + terms.map(time).sum::<f64>()
    }
}
