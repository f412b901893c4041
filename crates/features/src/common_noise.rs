//! Where each sum of common noise stands.

use serde::{Deserialize, Serialize};
use slqmc_model::packing::packed_len;

/// What a plan of common noise has besides its sizes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CommonNoise {
    /// The number of sketches.
    pub sketches: usize,
    /// The size of each state and then of each input. Episode j starts at `scales[j]`·eⱼ.
    pub scales: Vec<f64>,
}

impl CommonNoise {
    /// The most sketches.
    pub const MAX_SKETCHES: usize = 4095;

    /// Sketches enough for this many Brownian motions that scale with the state or the input.
    ///
    /// `reach` is the window's length times the plant's fastest rate. Each Brownian motion gives V
    /// one direction. Their products with each other and with the drift add more, which weigh
    /// `reach` times less at each order.
    pub fn sketches_for(states: usize, inputs: usize, noises: usize, reach: f64) -> usize {
        const SPARE: usize = 6;
        const SHORT: f64 = 1.0 / 128.0;
        let first_order = noises + noises / 8 + SPARE;
        let wanted = if reach <= SHORT { first_order } else { 4 * first_order };
        let enough = wanted.min(states * (states + inputs) + SPARE);
        // With the constant they fill whole vectors.
        ((enough + 1).next_multiple_of(8) - 1).min(Self::MAX_SKETCHES)
    }

    pub(crate) fn is_sane(&self, states: usize, inputs: usize) -> bool {
        (1..=Self::MAX_SKETCHES).contains(&self.sketches)
            && self.scales.len() == states + inputs
            && self.scales.iter().all(|&size| size.is_normal() && size > 0.0)
    }
}

/// Most sums are kept twice: at the window's end, and then integrated over the window.
///
/// All groups *pool* V·(1, y) and V∘V, by entry of V. Each group keeps what its share of the error
/// needs: its *cores* (1, y)(1, y)', its V at the end, and its packed bb'.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Layout {
    pub states: usize,
    /// The states and inputs.
    pub starts: usize,
    pub sketches: usize,
    pub additive: bool,
}

impl Layout {
    /// The entries of V, which are kept column by column.
    pub fn entries(self) -> usize {
        self.states * self.starts
    }

    /// The length of (1, y).
    pub fn core_side(self) -> usize {
        self.sketches + 1
    }

    pub fn core_len(self) -> usize {
        self.core_side() * self.core_side()
    }

    pub fn offset_len(self) -> usize {
        if self.additive { packed_len(self.states) } else { 0 }
    }

    /// The pooled sums of one entry of V.
    pub fn entry_len(self) -> usize {
        self.core_side() + 1
    }

    pub fn pooled_len(self) -> usize {
        2 * self.entries() * self.entry_len()
    }

    pub fn group_len(self) -> usize {
        2 * self.core_len() + self.entries() + 2 * self.offset_len()
    }
}
