//! The figures of one run. Their names are a promise to users: add to them, never rename or remove.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::linalg::vector::sorted_middle;
use crate::problem::maxcut::Proof;
use crate::solver::Status;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Experiment {
    #[default]
    Maxcut,
    KohnSham,
    Kmeans,
    Snl,
    Qubo,
}

impl std::fmt::Display for Experiment {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl Experiment {
    /// The fields of this experiment's runs, in the order in which they are written.
    pub(crate) fn fields(self) -> Vec<&'static str> {
        let own = match self {
            Self::Maxcut => "m rank resp resd pdgap residue sdp_value upper_bound gap certified cut cut_gap",
            Self::KohnSham => "rank pfeas",
            Self::Kmeans => "k pfeas inertia ari",
            Self::Snl => "m1 m2 warm_start pfeas rmse unlocalizable",
            Self::Qubo => "m rank energy energy_bound gap certified",
        };
        let common =
            "experiment instance solver seed n status fval gradnorm iterations cost_evals grad_evals hess_evals time_s";
        let appended = match self {
            Self::Snl => "noise flagged",
            _ => "",
        };
        let latest = match self {
            Self::Maxcut => "wall_s proof optimal resd_estimated",
            Self::Qubo => "wall_s proof optimal",
            Self::Snl => {
                "wall_s located deviation unit range_offset range_scale delay_deviation blocked_share blocked_excess moved_anchors"
            }
            _ => "wall_s",
        };
        let provenance = "instance_hash start_hash command_hash time_reported_s failure stderr";
        [
            common,
            own,
            "repeats time_min_s time_max_s tol max_iter max_time_s",
            appended,
            "probes seed_index settings",
            provenance,
            latest,
        ]
        .iter()
        .flat_map(|names| names.split_whitespace())
        .collect()
    }
}

/// A figure that does not apply, or is not finite, is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) experiment: Experiment,
    pub(crate) instance: String,
    pub(crate) solver: String,
    pub(crate) seed: u64,
    pub(crate) n: usize,
    pub(crate) status: Option<Status>,
    pub(crate) fval: Option<f64>,
    pub(crate) gradnorm: Option<f64>,
    pub(crate) iterations: Option<usize>,
    pub(crate) cost_evals: Option<usize>,
    pub(crate) grad_evals: Option<usize>,
    pub(crate) hess_evals: Option<usize>,
    pub(crate) time_s: Option<f64>,
    pub(crate) m: Option<usize>,
    pub(crate) rank: Option<usize>,
    pub(crate) resp: Option<f64>,
    pub(crate) resd: Option<f64>,
    pub(crate) pdgap: Option<f64>,
    pub(crate) residue: Option<f64>,
    pub(crate) sdp_value: Option<f64>,
    pub(crate) upper_bound: Option<f64>,
    pub(crate) gap: Option<f64>,
    pub(crate) certified: Option<bool>,
    pub(crate) cut: Option<f64>,
    pub(crate) cut_gap: Option<f64>,
    pub(crate) pfeas: Option<f64>,
    pub(crate) k: Option<usize>,
    pub(crate) inertia: Option<f64>,
    pub(crate) ari: Option<f64>,
    pub(crate) m1: Option<usize>,
    pub(crate) m2: Option<usize>,
    pub(crate) warm_start: Option<bool>,
    pub(crate) rmse: Option<f64>,
    pub(crate) unlocalizable: Option<usize>,
    pub(crate) repeats: Option<usize>,
    pub(crate) time_min_s: Option<f64>,
    pub(crate) time_max_s: Option<f64>,
    pub(crate) tol: Option<f64>,
    pub(crate) max_iter: Option<usize>,
    pub(crate) max_time_s: Option<f64>,
    pub(crate) noise: Option<f64>,
    pub(crate) flagged: Option<usize>,
    pub(crate) energy: Option<f64>,
    pub(crate) energy_bound: Option<f64>,
    pub(crate) probes: Option<usize>,
    /// Which of `--seeds` this is, from 0.
    pub(crate) seed_index: Option<usize>,
    /// The flags that shaped the run and have no field of their own.
    pub(crate) settings: Option<String>,
    /// Tells apart instances of one name.
    pub(crate) instance_hash: Option<String>,
    /// Of `--init`; none where the seed gave the start.
    pub(crate) start_hash: Option<String>,
    /// Of an outside solver's command and the files that it names; none for a built-in solver.
    pub(crate) command_hash: Option<String>,
    /// An outside solver's time by its own word.
    pub(crate) time_reported_s: Option<f64>,
    /// Why an outside solver's run did not converge, and the end of what it wrote to standard error.
    pub(crate) failure: Option<String>,
    pub(crate) stderr: Option<String>,
    /// The whole run after reading: the solve, and the figures and the answer that follow it.
    pub(crate) wall_s: Option<f64>,
    pub(crate) proof: Option<Proof>,
    pub(crate) optimal: Option<bool>,
    pub(crate) resd_estimated: Option<bool>,
    pub(crate) located: Option<usize>,
    /// The median of the sensors' standard deviations, over all axes together.
    pub(crate) deviation: Option<f64>,
    pub(crate) unit: Option<String>,
    pub(crate) range_offset: Option<f64>,
    pub(crate) range_scale: Option<f64>,
    pub(crate) delay_deviation: Option<f64>,
    pub(crate) blocked_share: Option<f64>,
    pub(crate) blocked_excess: Option<f64>,
    /// Each wrongly entered anchor as `id=x y z`, with semicolons between.
    pub(crate) moved_anchors: Option<String>,
}

pub(crate) fn finite(value: f64) -> Option<f64> {
    // Adding zero turns −0 into 0.
    value.is_finite().then_some(value + 0.0)
}

impl Record {
    /// This experiment's fields by name.
    pub(crate) fn fields(&self) -> Map<String, Value> {
        let mut all = serde_json::to_value(self).unwrap_or_default();
        self.experiment.fields().into_iter().map(|name| (name.to_string(), all[name].take())).collect()
    }

    /// A number, or a yes or no as 1 or 0.
    pub(crate) fn figure(&self, name: &str) -> Option<f64> {
        let value = self.fields().remove(name)?;
        value.as_f64().or(value.as_bool().map(f64::from)).and_then(finite)
    }

    /// What names the problem that was solved.
    pub(crate) fn problem(&self) -> String {
        let variant = match self.experiment {
            Experiment::Kmeans => format!(" K={}", self.k.unwrap_or(0)),
            Experiment::Snl if self.warm_start == Some(true) => " warm".into(),
            _ => String::new(),
        };
        format!("{}{variant}", self.instance)
    }

    /// What names the run among results.
    pub(crate) fn key(&self) -> String {
        let repetition =
            if self.is_first_seed() { String::new() } else { format!(" seed+{}", self.seed_index.unwrap_or(0)) };
        format!("{} {} {}{repetition}", self.experiment, self.problem(), self.solver)
    }

    pub(crate) fn is_first_seed(&self) -> bool {
        self.seed_index.unwrap_or(0) == 0
    }

    /// Sets the time to the median of these, which are not none.
    pub(crate) fn set_times(&mut self, times: &mut [f64]) {
        self.time_s = Some(sorted_middle(times));
        (self.repeats, self.time_min_s, self.time_max_s) =
            (Some(times.len()), times.first().copied(), times.last().copied());
    }

    /// The paper's table for this kind of run; 0 if it has none.
    pub(crate) fn table(&self) -> u8 {
        match self.experiment {
            Experiment::Qubo => 0,
            Experiment::Maxcut => 1,
            Experiment::KohnSham => 2,
            Experiment::Kmeans => 3,
            Experiment::Snl => 4 + u8::from(self.warm_start == Some(true)),
        }
    }

    /// The minor version that made this run, as far as 0.4. Each added fields, so that CSV tells it too.
    pub(crate) fn release(&self) -> u8 {
        2 + u8::from(self.seed_index.is_some()) + u8::from(self.instance_hash.is_some())
    }

    pub(crate) fn is_external(&self) -> bool {
        self.command_hash.is_some()
    }

    /// Whether an outside solver left no point to judge.
    pub(crate) fn is_failed(&self) -> bool {
        self.status == Some(Status::Failed) || (self.is_external() && self.fval.is_none())
    }

    /// The recorded value of a flag.
    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        self.settings.as_deref()?.split(' ').find_map(|entry| entry.strip_prefix(name)?.strip_prefix('='))
    }

    /// The record without what may differ between two executions of one run.
    pub(crate) fn untimed(&self) -> Self {
        Self {
            time_s: None,
            time_min_s: None,
            time_max_s: None,
            time_reported_s: None,
            stderr: None,
            wall_s: None,
            ..self.clone()
        }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.status == Some(Status::Interrupted)
    }

    pub(crate) fn is_converged(&self) -> bool {
        self.status == Some(Status::Converged)
    }
}
