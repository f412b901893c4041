//! A time step whose bias leaves most of the tolerance to the sampling error.

use super::goal::Goal;
use super::source::{NoBias, PathSource, Stepping};
use crate::{ErrorKind, Result};

/// The share of the tolerance that the bias may take.
const BIAS_SHARE: f64 = 0.2;
const MOST_REFINEMENTS: usize = 10;

pub(super) struct Refined<Design> {
    /// The design before its step was refined.
    pub first: Design,
    pub design: Design,
    pub bias: f64,
}

/// Steps are not refined beyond the point where measuring the bias takes `most_flops`.
pub(super) fn refine<S: PathSource>(
    source: &S,
    goal: &Goal,
    asked: &S::Design,
    most_flops: f64,
) -> Result<Refined<S::Design>> {
    let (first, mut stepping) = source.resolve(asked)?;
    let wanted = BIAS_SHARE * goal.tolerance.error;
    let (mut design, mut best) = (first.clone(), None::<Refined<S::Design>>);
    for attempt in 1.. {
        let bias = source.bias(&design, stepping);
        let factor =
            next_factor(bias.as_ref().ok().map(|bias| bias / wanted), stepping, most_flops);
        let is_last = attempt == MOST_REFINEMENTS || factor < 2.0 || goal.is_out_of_time();
        match bias {
            Ok(bias) if best.as_ref().is_some_and(|best| is_round_off(bias, best.bias)) => break,
            Ok(bias) => {
                best = Some(Refined { first: first.clone(), design: design.clone(), bias });
                if bias <= wanted || is_last {
                    break;
                }
            }
            Err(NoBias::Final(error) | NoBias::TooCoarse(error))
                if best.is_some() && error.kind() != ErrorKind::Stopped =>
            {
                break;
            }
            Err(NoBias::TooCoarse(_)) if !is_last => {}
            Err(NoBias::Final(error) | NoBias::TooCoarse(error)) => return Err(error),
        }
        design = source.finer(&design, stepping, factor);
        stepping.bias_flops *= factor;
    }
    Ok(best.expect("the loop ends only with a measured bias"))
}

/// The power of two by which to shorten a step whose bias is `excess` times too large.
fn next_factor(excess: Option<f64>, stepping: Stepping, most_flops: f64) -> f64 {
    let halvings = |excess: f64| excess.powf(1.0 / stepping.order).log2().ceil().clamp(1.0, 10.0);
    let factor = excess.map_or(3.0, halvings).exp2();
    if stepping.window_shrinks {
        return factor;
    }
    factor.min((most_flops / stepping.bias_flops).log2().floor().exp2())
}

/// Whether a finer step has stopped lowering a bias that was already small.
fn is_round_off(bias: f64, before: f64) -> bool {
    bias > 0.9 * before && before < 0.1
}
