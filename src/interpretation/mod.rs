//! The choice points, their YAML, the 5,184 readings and their verdicts.

#[derive(Clone, Debug)]
pub(crate) struct Interpretation {
    /// The SPEC that it was made from.
    pub name: String,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct SpecError(pub String);

impl Interpretation {
    pub fn from_spec(spec: &str) -> Result<Self, SpecError> {
        Ok(Self { name: spec.to_owned() })
    }
}

/// What a resolution, an improvement, a choice point or a built-in interpretation means.
pub(crate) fn explain(_topic: &str) -> Option<String> {
    None
}
