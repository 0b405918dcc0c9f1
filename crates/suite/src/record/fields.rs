//! The fields that every family's runs have, and how a record is written and read.
//!
//! The hidden fields and methods are public only for the crate `rdrsom-command`.

use rdrsom_collection::ReferenceKind;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use super::figures::{Figures, finite};
use super::released;
use crate::linalg::vector::sorted_middle;
use crate::solver::Status;

/// One run of one solver on one instance. It serialises to the fields that the manual lists under "Results".
///
/// A field that does not apply, or is not finite, is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
#[non_exhaustive]
pub struct Record {
    /// The family's name.
    pub experiment: String,
    /// The instance's name.
    pub instance: String,
    /// The solver's name, with any parameters that were varied.
    pub solver: String,
    /// The seed of the start.
    pub seed: u64,
    #[doc(hidden)]
    pub n: usize,
    /// Why the run ended.
    pub status: Option<Status>,
    /// The cost at the last point.
    pub fval: Option<f64>,
    /// The Riemannian gradient's norm there.
    pub gradnorm: Option<f64>,
    #[doc(hidden)]
    pub iterations: Option<usize>,
    pub(crate) cost_evals: Option<usize>,
    pub(crate) grad_evals: Option<usize>,
    pub(crate) hess_evals: Option<usize>,
    /// The solve's time in seconds.
    pub time_s: Option<f64>,
    #[doc(hidden)]
    pub repeats: Option<usize>,
    #[doc(hidden)]
    pub time_min_s: Option<f64>,
    #[doc(hidden)]
    pub time_max_s: Option<f64>,
    #[doc(hidden)]
    pub tol: Option<f64>,
    #[doc(hidden)]
    pub max_iter: Option<usize>,
    #[doc(hidden)]
    pub max_time_s: Option<f64>,
    pub(crate) probes: Option<usize>,
    /// Which of `--seeds` this is, from 0.
    #[doc(hidden)]
    pub seed_index: Option<usize>,
    /// The flags that shaped the run and have no field of their own.
    #[doc(hidden)]
    pub settings: Option<String>,
    /// Tells apart instances of one name.
    #[doc(hidden)]
    pub instance_hash: Option<String>,
    /// Of `--init`; none where the seed gave the start.
    #[doc(hidden)]
    pub start_hash: Option<String>,
    /// Of an outside solver's command and the files that it names; none for a built-in solver.
    pub(crate) command_hash: Option<String>,
    /// An outside solver's time by its own word.
    #[doc(hidden)]
    pub time_reported_s: Option<f64>,
    /// Why an outside solver's run did not converge.
    pub failure: Option<String>,
    #[doc(hidden)]
    pub stderr: Option<String>,
    /// The whole run after reading: the solve, and the figures and the answer that follow it.
    pub(crate) wall_s: Option<f64>,
    /// The solver's name without its parameters, and those as `name=value`.
    #[serde(default)]
    #[doc(hidden)]
    pub method: String,
    pub(crate) parameters: Option<String>,
    /// Runs of one revision take the same steps.
    pub(crate) revision: Option<u32>,
    /// Whether the solver has a model or a stopping rule of its own, and so races no other.
    #[serde(default)]
    #[doc(hidden)]
    pub off_protocol: bool,
    /// If not, the counts are the solver's own word.
    #[serde(default)]
    #[doc(hidden)]
    pub counted_by_suite: bool,
    /// How much of `time_s` an outside solver took before its first request, and after its last.
    #[doc(hidden)]
    pub startup_s: Option<f64>,
    pub(crate) stdout: Option<String>,
    /// Of an instance that `bench` ran.
    #[doc(hidden)]
    pub size: Option<String>,
    /// The share of the start's gradient norm that `tol` is.
    pub(crate) relative_tol: Option<f64>,
    pub(crate) start_fval: Option<f64>,
    /// The instance's least cost, where it is known.
    pub optimum: Option<f64>,
    /// Where that comes from.
    pub reference: Option<ReferenceKind>,
    /// The share of the gap from the start's cost to the optimum that the run left.
    pub gap_left: Option<f64>,
    /// The rule for "solved": the share of the gap that may be left, or else the share of the best run's cost by which
    /// this one's may exceed it, and any figure of error that must then not be twice the best.
    pub(crate) gap_allowed: Option<f64>,
    pub(crate) excess_allowed: Option<f64>,
    pub(crate) error_figure: Option<String>,
    #[serde(default)]
    pub(crate) local_minima: bool,
    #[serde(flatten)]
    #[doc(hidden)]
    pub figures: Figures,
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.fields().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut run = Self::deserialize(deserializer)?;
        run.figures.normalize();
        if run.method.is_empty() {
            let mut fields = run.fields();
            released::complete(&mut fields);
            run = Self::deserialize(Value::Object(fields)).map_err(serde::de::Error::custom)?;
        }
        Ok(run)
    }
}

impl Record {
    /// Every field by name, in the order in which they are written.
    pub fn fields(&self) -> Map<String, Value> {
        let mut fields: Map<_, _> =
            released::leading_fields(&self.experiment).map(|name| (name.to_string(), Value::Null)).collect();
        if let Ok(Value::Object(all)) = Self::serialize(self, serde_json::value::Serializer) {
            fields.extend(all);
        }
        fields
    }

    /// One of [`fields`](Self::fields), or null.
    #[doc(hidden)]
    pub fn field(&self, name: &str) -> Value {
        match name {
            // Checks and reports ask for these of every run, and need not wait for all the fields to be listed.
            "fval" => self.fval.into(),
            "gradnorm" => self.gradnorm.into(),
            "iterations" => self.iterations.into(),
            "time_s" => self.time_s.into(),
            _ if let Some(own) = self.figures.entry(name) => own.clone(),
            _ => self.fields().swap_remove(name).unwrap_or_default(),
        }
    }

    /// A field that is a number, or a yes or no as 1 or 0. That includes the family's own figures.
    pub fn figure(&self, name: &str) -> Option<f64> {
        let value = self.field(name);
        value.as_f64().or(value.as_bool().map(f64::from)).and_then(finite)
    }

    /// One of the family's own figures, which is quicker to find absent.
    #[doc(hidden)]
    pub fn own_figure(&self, name: &str) -> Option<f64> {
        self.figures.get(name).and_then(|_| self.figure(name))
    }

    #[doc(hidden)]
    pub fn has_flag(&self, name: &str) -> bool {
        self.own_figure(name) == Some(1.0)
    }

    /// Costs or gradients, whichever are more, plus Hessian products.
    pub fn evaluations(&self) -> Option<usize> {
        Some(self.cost_evals.max(self.grad_evals)?.saturating_add(self.hess_evals.unwrap_or(0)))
    }

    /// What names the problem that was solved.
    #[doc(hidden)]
    pub fn problem(&self) -> String {
        self.instance.clone() + &released::variant(&self.experiment, self.own_figure("k"), self.has_flag("warm_start"))
    }

    /// What names the run among results.
    #[doc(hidden)]
    pub fn key(&self) -> String {
        let repetition =
            if self.is_first_seed() { String::new() } else { format!(" seed+{}", self.seed_index.unwrap_or(0)) };
        format!("{} {} {}{repetition}", self.experiment, self.problem(), self.solver)
    }

    #[doc(hidden)]
    pub fn is_first_seed(&self) -> bool {
        self.seed_index.unwrap_or(0) == 0
    }

    /// Sets the time to the median of these, which are not none.
    #[doc(hidden)]
    pub fn set_times(&mut self, times: &mut [f64]) {
        self.time_s = Some(sorted_middle(times));
        (self.repeats, self.time_min_s, self.time_max_s) =
            (Some(times.len()), times.first().copied(), times.last().copied());
    }

    /// The share of the gap from the start's cost to `least` that the run left.
    pub(crate) fn gap_left_to(&self, least: f64) -> Option<f64> {
        let (left, whole) = (self.fval? - least, self.start_fval? - least);
        finite(if left == 0.0 { 0.0 } else { left / whole.abs() })
    }

    /// Whether the run converged to a minimum that is as good as the reference. Where no optimum is known, the best of
    /// itself and the converged `rivals` stands in; they must be runs from the same start.
    pub fn is_solved(&self, rivals: &[&Self]) -> bool {
        /// With twice the least error, a run may exceed the best cost by no more than this share.
        const EXCESS_WHEN_FAR_OFF: f64 = 1e-2;
        let least = |figure: &str| {
            let converged = rivals.iter().copied().chain([self]).filter(|run| run.is_converged());
            converged.filter_map(|run| run.figure(figure)).reduce(f64::min)
        };
        let (true, Some(own), Some(best)) = (self.is_converged(), self.fval, self.optimum.or_else(|| least("fval")))
        else {
            return false;
        };
        if let Some(allowed) = self.gap_allowed {
            return self.gap_left_to(best).is_some_and(|left| left <= allowed);
        }
        let error = self.error_figure.as_ref().and_then(|name| self.figure(name).zip(least(name)));
        let allowed = if error.is_some_and(|(own, best)| own > 2.0 * best) {
            Some(EXCESS_WHEN_FAR_OFF)
        } else {
            self.excess_allowed
        };
        allowed.is_none_or(|allowed| own - best <= allowed * best.abs())
    }

    #[doc(hidden)]
    pub fn is_external(&self) -> bool {
        self.command_hash.is_some()
    }

    /// Whether an outside solver left no point to judge.
    #[doc(hidden)]
    pub fn is_failed(&self) -> bool {
        self.status == Some(Status::Failed) || (self.is_external() && self.fval.is_none())
    }

    /// The recorded value of a flag.
    #[doc(hidden)]
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings.as_deref()?.split(' ').find_map(|entry| entry.strip_prefix(name)?.strip_prefix('='))
    }

    /// The record without what may differ between two executions of one run.
    pub(crate) fn untimed(&self) -> Self {
        Self {
            time_s: None,
            time_min_s: None,
            time_max_s: None,
            time_reported_s: None,
            startup_s: None,
            stderr: None,
            stdout: None,
            wall_s: None,
            ..self.clone()
        }
    }

    #[doc(hidden)]
    pub fn is_interrupted(&self) -> bool {
        self.status == Some(Status::Interrupted)
    }

    #[doc(hidden)]
    pub fn is_converged(&self) -> bool {
        self.status == Some(Status::Converged)
    }

    #[doc(hidden)]
    pub fn is_skipped(&self) -> bool {
        self.status == Some(Status::Skipped)
    }

    /// Whether a limit on its time or its iterations stopped it.
    #[doc(hidden)]
    pub fn is_capped(&self) -> bool {
        matches!(self.status, Some(Status::MaxTime | Status::MaxIterations))
    }
}
