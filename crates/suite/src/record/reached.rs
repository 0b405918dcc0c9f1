//! The effort at which a run first came within each of four accuracies, so that one folder ranks solvers at all of them.

use rdrsom_collection::figures::VIOLATION;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::Record;
use crate::solver::{Progress, Status};

/// Relative errors.
pub const ACCURACIES: [f64; 4] = [1e-2, 1e-4, 1e-6, 1e-8];

/// The fields of a record, such as `evals_to_1e-4`. Each is none if the run ended with a larger error.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reached {
    #[serde(rename = "evals_to_1e-2", deserialize_with = "optional")]
    evals_2: Option<usize>,
    #[serde(rename = "evals_to_1e-4", deserialize_with = "optional")]
    evals_4: Option<usize>,
    #[serde(rename = "evals_to_1e-6", deserialize_with = "optional")]
    evals_6: Option<usize>,
    #[serde(rename = "evals_to_1e-8", deserialize_with = "optional")]
    evals_8: Option<usize>,
    #[serde(rename = "iterations_to_1e-2", deserialize_with = "optional")]
    iterations_2: Option<usize>,
    #[serde(rename = "iterations_to_1e-4", deserialize_with = "optional")]
    iterations_4: Option<usize>,
    #[serde(rename = "iterations_to_1e-6", deserialize_with = "optional")]
    iterations_6: Option<usize>,
    #[serde(rename = "iterations_to_1e-8", deserialize_with = "optional")]
    iterations_8: Option<usize>,
    #[serde(rename = "time_to_1e-2_s", deserialize_with = "optional")]
    time_2: Option<f64>,
    #[serde(rename = "time_to_1e-4_s", deserialize_with = "optional")]
    time_4: Option<f64>,
    #[serde(rename = "time_to_1e-6_s", deserialize_with = "optional")]
    time_6: Option<f64>,
    #[serde(rename = "time_to_1e-8_s", deserialize_with = "optional")]
    time_8: Option<f64>,
}

/// Serde hands a flattened struct an empty cell of a CSV file as text, and not as a missing value.
fn optional<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    cell: D,
) -> Result<Option<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Cell<T> {
        Number(Option<T>),
        Text(String),
    }
    match Cell::deserialize(cell)? {
        Cell::Number(number) => Ok(number),
        Cell::Text(text) if text.is_empty() => Ok(None),
        Cell::Text(text) => Err(de::Error::custom(format!("{text:?} is not a number"))),
    }
}

/// The fields of one accuracy.
struct Effort<'a> {
    evaluations: &'a mut Option<usize>,
    iterations: &'a mut Option<usize>,
    time: &'a mut Option<f64>,
}

impl Reached {
    fn efforts(&mut self) -> [Effort<'_>; 4] {
        [
            Effort {
                evaluations: &mut self.evals_2,
                iterations: &mut self.iterations_2,
                time: &mut self.time_2,
            },
            Effort {
                evaluations: &mut self.evals_4,
                iterations: &mut self.iterations_4,
                time: &mut self.time_4,
            },
            Effort {
                evaluations: &mut self.evals_6,
                iterations: &mut self.iterations_6,
                time: &mut self.time_6,
            },
            Effort {
                evaluations: &mut self.evals_8,
                iterations: &mut self.iterations_8,
                time: &mut self.time_8,
            },
        ]
    }

    pub(super) fn untimed(&self) -> Self {
        Self {
            time_2: None,
            time_4: None,
            time_6: None,
            time_8: None,
            ..self.clone()
        }
    }
}

impl Record {
    /// Fills in `reached`. An accuracy counts only if the run's answer has it too, since an outside solver may ask for
    /// the cost of a point that is off the manifold.
    pub(crate) fn note_accuracies(&mut self, trace: &[Progress]) {
        let Some((optimum, error)) = self.optimum.zip(self.relative_error) else {
            return;
        };
        let error = error.max(self.own_figure(VIOLATION).unwrap_or(0.0));
        let time = self.solve_s.or(self.time_s);
        // What an outside solver did before its first request is in no trace.
        let untraced = time.zip(trace.last()).map_or(0.0, |(time, last)| {
            (time - last.elapsed.as_secs_f64()).max(0.0)
        });
        let head_start = if self.is_external() { untraced } else { 0.0 };
        let has_iterations = trace.last().is_some_and(|last| last.counts.iterations > 0);
        let mut reached = Reached::default();
        for (accuracy, effort) in ACCURACIES
            .into_iter()
            .zip(reached.efforts())
            .filter(|&(accuracy, _)| error <= accuracy)
        {
            let is_within = |at: &&Progress| {
                // The cost of a point that is not feasible may pass the optimum by chance.
                let is_feasible = at
                    .feasibility
                    .map_or(!self.has_constraints(), |own| own <= accuracy);
                is_feasible
                    && self
                        .error_of(at.cost, optimum)
                        .is_some_and(|own| own.abs() <= accuracy)
            };
            let first = trace.iter().find(is_within);
            *effort.evaluations = first
                .map(|at| at.counts.evaluations())
                .or(self.evaluations());
            *effort.iterations = first
                .filter(|_| has_iterations)
                .map(|at| at.counts.iterations)
                .or(self.iterations);
            *effort.time = first
                .map(|at| head_start + at.elapsed.as_secs_f64())
                .or(time);
        }
        self.reached = reached;
    }

    /// The run as if it had been stopped on reaching one of [`ACCURACIES`]. None if its optimum is unknown.
    pub fn stopped_at(&self, accuracy: f64) -> Option<Self> {
        let index = ACCURACIES.iter().position(|&own| own == accuracy)?;
        let mut reached = self
            .optimum
            .and(self.protocol_revision)
            .map(|_| self.reached.clone())?;
        let effort = reached.efforts().into_iter().nth(index)?;
        let mut run = Self {
            gap_allowed: Some(accuracy),
            ..self.clone()
        };
        if let Some(time) = *effort.time {
            run.status = Some(Status::Converged);
            run.failure = None;
            run.set_times(&mut [time]);
            run.solve_s = run.solve_s.and(Some(time));
            run.iterations = *effort.iterations;
            run.cost_evals = *effort.evaluations;
            run.grad_evals = *effort.evaluations;
            run.hess_evals = None;
        }
        Some(run)
    }
}
