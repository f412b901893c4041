use std::ops::Range;

use slqmc_model::packing::packed_len;

/// Where the paper's four matrices stand within one row: [I_xx, δ_xx, δ_xu, δ_uu].
///
/// Entries are as the paper defines them: x̄ and ū double their off-diagonal products, and x⊗u
/// holds xᵢuₐ at i·m + a.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RowLayout {
    /// The number of states, n.
    pub states: usize,
    /// The number of inputs, m.
    pub inputs: usize,
}

impl RowLayout {
    /// The columns of I_xx.
    pub fn i_xx(self) -> Range<usize> {
        0..packed_len(self.states)
    }

    /// The columns of δ_xx.
    pub fn delta_xx(self) -> Range<usize> {
        let start = self.i_xx().end;
        start..start + packed_len(self.states)
    }

    /// The columns of δ_xu.
    pub fn delta_xu(self) -> Range<usize> {
        let start = self.delta_xx().end;
        start..start + self.states * self.inputs
    }

    /// The columns of δ_uu.
    pub fn delta_uu(self) -> Range<usize> {
        let start = self.delta_xu().end;
        start..start + packed_len(self.inputs)
    }

    /// The length of a row.
    pub fn width(self) -> usize {
        self.delta_uu().end
    }

    /// The rank that the paper's condition asks of [δ_xx, δ_xu, δ_uu].
    pub fn unknowns(self) -> usize {
        packed_len(self.states + self.inputs)
    }
}
