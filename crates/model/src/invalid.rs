/// A value that was refused, with the key that holds it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {reason}")]
#[non_exhaustive]
pub struct Invalid {
    /// The key as a problem file spells it, such as `plant.A`.
    pub key: String,
    /// What is wrong, and how to mend it.
    pub reason: String,
}

impl Invalid {
    /// Refuses `key` for `reason`.
    pub fn new(key: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { key: key.into(), reason: reason.into() }
    }
}
