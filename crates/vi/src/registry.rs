//! The list of methods.

/// Passes the list to the macro `then`. Each line gives a variant of `Method`, its name, and the
/// module of `methods` whose `solve` runs it.
macro_rules! with_methods {
    ($then:ident) => {
        $then! {
            /// Implicit steps until the gain stabilises, then Newton's method down to round-off.
            #[default]
            Auto "auto" auto,
            /// The paper's value iteration: Algorithm 1 for a known plant, Algorithm 2 from data.
            Vi "vi" value_iteration,
            /// Policy iteration from a stabilising gain.
            Pi "pi" policy_iteration,
        }
    };
}

pub(crate) use with_methods;
