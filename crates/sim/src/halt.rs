//! Why and when a simulation gives up.

/// Why a run of batches gave no sums.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Halt {
    /// Some sum is not finite.
    #[error(
        "the paths overflowed: the plant, or its time step, is unstable over so long an episode. \
         Use fewer or shorter windows with more episodes, a smaller dt, scheme = \"weak2\" or a \
         stabilising feedback, or leave [experiment] out"
    )]
    Overflow,
    /// The caller asked to stop.
    #[error("the simulation was stopped")]
    Stopped,
}

/// Asked now and then, from any thread, whether to give up.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// Refuses sums so large that adding all batches could overflow.
#[inline(always)]
pub(crate) fn check_range(sums: &[f64]) -> Result<(), Halt> {
    const LARGEST: f64 = 1e290;
    let within = sums.iter().fold(true, |within, sum| within & (sum.abs() < LARGEST));
    if within { Ok(()) } else { Err(Halt::Overflow) }
}
