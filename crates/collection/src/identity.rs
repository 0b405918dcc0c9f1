//! What tells one instance from another.

use crate::figures::Figures;

/// An instance's name within its family.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    /// Such as `n=200 p=5`, or the name of its data.
    pub instance: String,
    /// What tells apart several problems on those data, such as `K=5`.
    pub variant: Option<String>,
}

impl Label {
    /// With no variant.
    pub fn new(instance: impl Into<String>) -> Self {
        Self {
            instance: instance.into(),
            variant: None,
        }
    }
}

impl std::fmt::Display for Label {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.variant {
            Some(variant) => write!(formatter, "{} {variant}", self.instance),
            None => write!(formatter, "{}", self.instance),
        }
    }
}

/// What every record of an instance says of it.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// The family's name.
    pub family: String,
    /// Its name there.
    pub label: Label,
    /// Its size: the manifold's dimension, unless the problem has a more usual measure.
    pub n: usize,
    /// Changes with its data.
    pub hash: String,
    /// Of a start that the user gave.
    pub start_hash: Option<String>,
    /// Its own figures. Those that a run has yet to find are null.
    pub figures: Figures,
}
