//! Time-stepping schemes, as data that both the sampled paths and the exact moments run.
//!
//! A scheme is a file here with a `DEFINITION`, and its line in `schemes!` below.

mod definition;
mod quadrature;
mod stage;
mod stepper;

use definition::Definition;
pub(crate) use quadrature::Quadrature;
use serde::{Deserialize, Serialize};
pub(crate) use stage::{Patch, Stage, Sweep};
pub(crate) use stepper::Stepper;

/// Makes a module and a variant of each line. Files, flags and Python use the module's name.
macro_rules! schemes {
    ($($variant:ident in $module:ident: $summary:literal,)*) => {
        $(mod $module;)*

        /// How a path advances by one step.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Scheme {
            $(#[doc = $summary] $variant,)*
        }

        impl Scheme {
            /// Every scheme.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in files and flags.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($module),)*
                }
            }

            pub(crate) fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$variant => &$module::DEFINITION,)*
                }
            }
        }
    };
}

schemes! {
    Euler in euler: "Euler–Maruyama, of weak order 1.",
    Weak2 in weak2: "Exponential splitting, of weak order 2 and stable on stiff plants.",
}

impl Scheme {
    /// The weak order: the bias shrinks as the step to this power.
    pub fn order(self) -> u32 {
        self.definition().order
    }
}
