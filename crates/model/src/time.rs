use std::fmt;
use std::str::FromStr;

use crate::invalid::Invalid;

/// Whether a plant moves continuously or in steps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Time {
    /// dx = (Ax + Bu) dt + Σⱼ (Cⱼx + Dⱼu) dwⱼ + G dv.
    #[default]
    Continuous,
    /// x⁺ = Ax + Bu + Σⱼ (Cⱼx + Dⱼu) wⱼ + Gv, with independent noises of unit variance. The cost
    /// is a sum, and times count steps.
    Discrete,
}

impl Time {
    /// The time between two states: 1, or 0 in continuous time.
    #[doc(hidden)]
    pub fn step(self) -> f64 {
        f64::from(self == Self::Discrete)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Continuous => "continuous",
            Self::Discrete => "discrete",
        })
    }
}

impl FromStr for Time {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let is_spelt = |time: &Self| time.to_string().eq_ignore_ascii_case(text.trim());
        [Self::Continuous, Self::Discrete].into_iter().find(is_spelt).ok_or_else(|| {
            Invalid::new("plant.time", format!("is {text:?}; give \"continuous\" or \"discrete\""))
        })
    }
}
