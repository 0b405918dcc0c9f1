//! The settings under which a folder is filled.

use serde::{Deserialize, Serialize};

/// What must be the same for all runs in a folder of `reproduce` or `bench`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub schema: u32,
    pub version: String,
    pub quick: bool,
    pub seed: u64,
    pub repeat: usize,
    pub threads: usize,
    pub max_time_s: Option<f64>,
    #[serde(default = "one")]
    pub seeds: usize,
    #[serde(default)]
    pub thorough: bool,
    /// The fingerprint of the source, so that runs of older code are never taken for finished work.
    #[serde(default)]
    pub build: String,
    /// Whether the folder is one of `bench`, which has a table for each family.
    #[serde(default)]
    pub bench: bool,
    #[serde(default)]
    pub max_iter: Option<usize>,
    #[serde(default)]
    pub seeds_within_s: Option<f64>,
    #[serde(default)]
    pub relative_tol: Option<f64>,
    #[serde(default)]
    pub max_evals: Option<usize>,
    #[serde(default)]
    pub precondition: bool,
    /// The paper's tables that have one seed and no time limit, whatever the other settings are.
    #[serde(default)]
    pub whole: Vec<u8>,
}

impl Manifest {
    pub(crate) fn command(&self) -> &'static str {
        if self.bench {
            "`rdrsom bench`"
        } else {
            "`rdrsom reproduce`"
        }
    }

    /// In words, each setting in which `other` departs from this one.
    pub(crate) fn differences(&self, other: &Self) -> Vec<String> {
        let [found, wanted] = [self, other].map(|manifest| serde_json::json!(manifest));
        let differing = wanted
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(name, value)| found[name] != **value);
        let worded = |(name, value): (&String, _)| {
            let meaning = if name == "build" {
                ", so the code has changed"
            } else {
                ""
            };
            format!("{name} is {} there and {value} here{meaning}", found[name])
        };
        differing.map(worded).collect()
    }
}

fn one() -> usize {
    1
}
