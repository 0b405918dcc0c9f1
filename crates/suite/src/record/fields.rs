//! The fields that every family's runs have, and how a record is written and read.

use rdrsom_collection::ReferenceKind;
use rdrsom_collection::figures::{Figures, finite};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

use super::migration;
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
    /// The instance's size.
    pub n: usize,
    /// Why the run ended.
    pub status: Option<Status>,
    /// The cost at the last point.
    pub fval: Option<f64>,
    /// The Riemannian gradient's norm there.
    pub gradnorm: Option<f64>,
    /// For trust regions, the outer ones.
    pub iterations: Option<usize>,
    /// Values of the cost.
    pub cost_evals: Option<usize>,
    /// Gradients, probes included.
    pub grad_evals: Option<usize>,
    /// Hessian products.
    pub hess_evals: Option<usize>,
    /// The solve's time in seconds.
    pub time_s: Option<f64>,
    /// How many times `time_s` is the median of.
    pub repeats: Option<usize>,
    /// The least of them.
    pub time_min_s: Option<f64>,
    /// The greatest of them.
    pub time_max_s: Option<f64>,
    /// The tolerance in force.
    pub tol: Option<f64>,
    /// The cap on iterations.
    pub max_iter: Option<usize>,
    /// The time limit in seconds.
    pub max_time_s: Option<f64>,
    /// How many of the gradients were probes of the curvature.
    pub probes: Option<usize>,
    /// Which of `--seeds` this is, from 0.
    pub seed_index: Option<usize>,
    /// The flags that shaped the run and have no field of their own.
    pub settings: Option<String>,
    /// Tells apart instances of one name.
    pub instance_hash: Option<String>,
    /// Of `--init`; none where the seed gave the start.
    pub start_hash: Option<String>,
    /// Of an outside solver's command and the files that it names; none for a built-in solver.
    pub command_hash: Option<String>,
    /// An outside solver's time by its own word.
    pub time_reported_s: Option<f64>,
    /// Why an outside solver's run did not converge.
    pub failure: Option<String>,
    /// The end of an outside solver's standard error.
    pub stderr: Option<String>,
    /// The whole run after reading: the solve, and the figures and the answer that follow it.
    pub wall_s: Option<f64>,
    /// The solver's name without its parameters.
    #[serde(default)]
    pub method: String,
    /// The parameters, each as `name=value`.
    pub parameters: Option<String>,
    /// Runs of one revision take the same steps.
    pub revision: Option<u32>,
    /// Whether the solver has a model or a stopping rule of its own, and so races no other.
    #[serde(default)]
    pub off_protocol: bool,
    /// If not, the counts are the solver's own word.
    #[serde(default)]
    pub counted_by_suite: bool,
    /// How much of `time_s` an outside solver took before its first request, and after its last.
    pub startup_s: Option<f64>,
    /// The end of an outside solver's standard output.
    pub stdout: Option<String>,
    /// Of an instance that `bench` ran.
    pub size: Option<String>,
    /// The share of the start's gradient norm that `tol` is.
    pub relative_tol: Option<f64>,
    /// The start's cost.
    pub start_fval: Option<f64>,
    /// The instance's least cost, where it is known.
    pub optimum: Option<f64>,
    /// Where that comes from.
    pub reference: Option<ReferenceKind>,
    /// The share of the gap from the start's cost to the optimum that the run left.
    pub gap_left: Option<f64>,
    /// The rule for "solved": the share of the gap that may be left.
    pub gap_allowed: Option<f64>,
    /// Or else the share of the best run's cost by which this one's may exceed it.
    pub excess_allowed: Option<f64>,
    /// Under that rule, a figure of error that must not be twice the best.
    pub error_figure: Option<String>,
    /// Whether good runs can end in different minima.
    #[serde(default)]
    pub local_minima: bool,
    /// What tells apart several problems on one instance, such as `K=5`.
    pub variant: Option<String>,
    /// Applications of the preconditioner.
    pub preconditioner_evals: Option<usize>,
    /// Of the rule for "solved" and of the scoring. None stands for the first.
    pub protocol_revision: Option<u32>,
    /// How far the cost is above the optimum, over the lesser of the start's distance from it and its own size.
    pub relative_error: Option<f64>,
    /// An outside solver's time from opening its task to handing in its point.
    pub solve_s: Option<f64>,
    /// What an outside solver is written in, as far as is known.
    pub language: Option<String>,
    /// The file, within the folder, that has an outside solver's output.
    pub log: Option<String>,
    /// The limit on evaluations, if one was given.
    pub max_evals: Option<usize>,
    /// An outside solver's exponentials, logarithms, transports and the like.
    pub geometry_evals: Option<usize>,
    /// The effort at which it first came within each of four accuracies.
    #[serde(flatten)]
    pub reached: super::Reached,
    /// The family's own figures.
    #[serde(flatten)]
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
        // CSV cannot tell an empty text from none.
        run.failure.take_if(|cause| cause.is_empty());
        if run.method.is_empty() {
            let mut fields = run.fields();
            migration::complete(&mut fields);
            run = Self::deserialize(Value::Object(fields)).map_err(serde::de::Error::custom)?;
        }
        if run.variant.is_none() {
            run.variant = migration::variant(
                &run.experiment,
                run.own_figure("k"),
                run.has_flag("warm_start"),
            );
        }
        Ok(run)
    }
}

impl Record {
    /// Every field by name, in the order in which they are written.
    pub fn fields(&self) -> Map<String, Value> {
        match Self::serialize(self, serde_json::value::Serializer) {
            Ok(Value::Object(fields)) => fields,
            _ => unreachable!("a record is a map with string keys"),
        }
    }

    /// One of [`fields`](Self::fields), or null.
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
        value
            .as_f64()
            .or(value.as_bool().map(f64::from))
            .and_then(finite)
    }

    /// One of the family's own figures, which is quicker to find absent.
    pub fn own_figure(&self, name: &str) -> Option<f64> {
        self.figures.get(name).and_then(|_| self.figure(name))
    }

    /// Whether one of the family's own figures is a yes.
    pub fn has_flag(&self, name: &str) -> bool {
        self.own_figure(name) == Some(1.0)
    }

    /// Costs or gradients, whichever are more, plus Hessian products.
    pub fn evaluations(&self) -> Option<usize> {
        Some(
            self.cost_evals
                .max(self.grad_evals)?
                .saturating_add(self.hess_evals.unwrap_or(0)),
        )
    }

    /// What names the problem that was solved.
    pub fn problem(&self) -> String {
        self.variant.as_ref().map_or_else(
            || self.instance.clone(),
            |variant| format!("{} {variant}", self.instance),
        )
    }

    /// What names the run among results.
    pub fn key(&self) -> String {
        let repetition = if self.is_first_seed() {
            String::new()
        } else {
            format!(" seed+{}", self.seed_index.unwrap_or(0))
        };
        format!(
            "{} {} {}{repetition}",
            self.experiment,
            self.problem(),
            self.solver
        )
    }

    /// Whether it is the first of `--seeds`.
    pub fn is_first_seed(&self) -> bool {
        self.seed_index.unwrap_or(0) == 0
    }

    /// Sets the time to the median of these, which are not none.
    pub fn set_times(&mut self, times: &mut [f64]) {
        self.time_s = Some(sorted_middle(times));
        self.repeats = Some(times.len());
        self.time_min_s = times.first().copied();
        self.time_max_s = times.last().copied();
    }

    /// Whether its solver is not built in.
    pub fn is_external(&self) -> bool {
        self.command_hash.is_some()
    }

    /// Whether an outside solver left no point to judge.
    pub fn is_failed(&self) -> bool {
        self.status == Some(Status::Failed) || (self.is_external() && self.fval.is_none())
    }

    /// The recorded value of a flag.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings
            .as_deref()?
            .split(' ')
            .find_map(|entry| entry.strip_prefix(name)?.strip_prefix('='))
    }

    /// The record without what may differ between two executions of one run.
    pub(crate) fn untimed(&self) -> Self {
        Self {
            time_s: None,
            time_min_s: None,
            time_max_s: None,
            time_reported_s: None,
            startup_s: None,
            solve_s: None,
            stderr: None,
            stdout: None,
            wall_s: None,
            reached: self.reached.untimed(),
            ..self.clone()
        }
    }

    /// The record without an outside solver's output, which may hold anything that the solver knew.
    pub fn without_output(self) -> Self {
        Self {
            stderr: None,
            stdout: None,
            ..self
        }
    }

    /// Whether it was cancelled.
    pub fn is_interrupted(&self) -> bool {
        self.status == Some(Status::Interrupted)
    }

    /// Whether it met its tolerance.
    pub fn is_converged(&self) -> bool {
        self.status == Some(Status::Converged)
    }

    /// Whether its solver declined the problem.
    pub fn is_skipped(&self) -> bool {
        self.status == Some(Status::Skipped)
    }

    /// Whether a limit on its time or its iterations stopped it.
    pub fn is_capped(&self) -> bool {
        matches!(
            self.status,
            Some(Status::MaxTime | Status::MaxIterations | Status::MaxEvaluations)
        )
    }
}
