//! Locks are in the crate `io`.
