//! Rules for integrals over equal steps.

/// A rule for the integrals over a window.
#[derive(Clone, Copy)]
pub(crate) enum Quadrature {
    /// The rule under which Euler's steps satisfy Itô's formula up to dt·A'PA.
    LeftRectangle,
    /// Simpson's rule, closed by the 3/8 rule after an odd count; one step takes the trapezoid.
    Simpson,
}

impl Quadrature {
    /// The weight, in steps, of the value after `node` of `steps` steps.
    #[inline(always)]
    pub(crate) fn weight(self, node: u64, steps: u64) -> f64 {
        match self {
            Self::LeftRectangle => f64::from(u8::from(node < steps)),
            Self::Simpson if steps == 1 => 0.5,
            Self::Simpson => {
                let joint = steps - 3 * (steps % 2);
                let thirds = match node {
                    _ if node > joint || joint == 0 => 0.0,
                    _ if node == 0 || node == joint => 1.0,
                    _ => [2.0, 4.0][node as usize % 2],
                };
                let eighths = match node.checked_sub(joint) {
                    Some(past) if joint < steps => [3.0, 9.0, 9.0, 3.0][past as usize],
                    _ => 0.0,
                };
                thirds / 3.0 + eighths / 8.0
            }
        }
    }
}
