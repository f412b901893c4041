//! The times at which paths step, decide and are observed.

use crate::scheme::Quadrature;

/// A steady grid has a whole number of blocks in each of this many sections.
pub(super) const SECTIONS: u64 = 64;

/// Equal blocks. A block is one piece of the cost's quadrature, and opens with any decision.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub dt: f64,
    /// The steps from one observation to the next.
    pub stride: u64,
    /// The strides in a block.
    pub strides: u64,
    pub blocks: u64,
}

impl Span {
    pub(super) fn block_steps(&self) -> u64 {
        self.stride * self.strides
    }

    pub(super) fn block_length(&self) -> f64 {
        self.dt * self.block_steps() as f64
    }
}

/// Spans of ever longer steps, from time 0 to the horizon.
#[derive(Debug, Clone)]
pub struct Grid {
    pub(super) spans: Vec<Span>,
    /// Whether some motion is too fast for the steps, since the horizon is so long.
    pub is_coarse: bool,
}

/// Paths, or their distribution, as a [`Grid`] takes them along.
pub(super) trait Traveller {
    /// Sets the inputs that are held.
    fn decide(&mut self);
    /// Adds `weight` times the running cost.
    fn observe(&mut self, time: f64, weight: f64);
    /// Takes the step with this number in its block.
    fn step(&mut self, span: usize, step: u64);
    /// Comes after each block, with the blocks done in its span. False gives up.
    fn goes_on(&mut self, blocks: u64) -> bool;
}

/// How the observations make up a cost.
#[derive(Clone, Copy)]
pub(super) struct Weighting {
    pub quadrature: Quadrature,
    pub discount_rate: f64,
    pub averaged: bool,
    pub decides: bool,
}

impl Grid {
    /// The time at its end.
    pub fn horizon(&self) -> f64 {
        self.spans.iter().map(|span| span.block_length() * span.blocks as f64).sum()
    }

    /// The steps of one path.
    pub fn steps(&self) -> f64 {
        self.spans.iter().map(|span| span.block_steps() as f64 * span.blocks as f64).sum()
    }

    /// Its shortest and its longest step.
    pub fn step_range(&self) -> [f64; 2] {
        let steps = self.spans.iter().map(|span| span.dt);
        [steps.clone().fold(f64::INFINITY, f64::min), steps.fold(0.0, f64::max)]
    }

    /// Takes `traveller` to the horizon. Returns false if it gave up.
    #[inline(always)]
    pub(super) fn travel(&self, weighting: Weighting, traveller: &mut impl Traveller) -> bool {
        let Weighting { quadrature, discount_rate, averaged, decides } = weighting;
        let discount = |time: f64| match discount_rate {
            0.0 => 1.0,
            rate => libm::exp(-rate * time),
        };
        // The weight that the last block leaves to its closing node.
        let (mut opening, mut carried) = (0.0, 0.0);
        for (index, span) in self.spans.iter().enumerate() {
            let apart = span.dt * span.stride as f64;
            // A grid that averages has one span.
            let uncounted = if averaged { span.blocks / 2 } else { 0 };
            let counted_time = (span.blocks - uncounted) as f64 * span.block_length();
            let unit = if averaged { apart / counted_time } else { apart };
            for block in 0..span.blocks {
                let unit = if block < uncounted { 0.0 } else { unit };
                let time = |node: u64| opening + (block * span.strides + node) as f64 * apart;
                let weight =
                    |node| unit * quadrature.weight(node, span.strides) * discount(time(node));
                if decides {
                    if carried != 0.0 {
                        traveller.observe(time(0), std::mem::take(&mut carried));
                    }
                    traveller.decide();
                }
                for node in 0..span.strides {
                    traveller.observe(time(node), std::mem::take(&mut carried) + weight(node));
                    for step in node * span.stride..(node + 1) * span.stride {
                        traveller.step(index, step);
                    }
                }
                carried = weight(span.strides);
                if !traveller.goes_on(block + 1) {
                    return false;
                }
            }
            opening += span.block_length() * span.blocks as f64;
        }
        traveller.observe(opening, carried);
        true
    }
}
