//! What a study's folder holds.

pub(super) mod folder;
pub(super) mod journal;
pub(super) mod outputs;
pub(super) mod record;
