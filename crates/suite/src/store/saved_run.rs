//! A run as its file holds it: the record, where it was made, and a thinned trace.

use serde::{Deserialize, Serialize};

use super::document::SCHEMA;
use crate::record::{Environment, Record};
use crate::run::Outcome;
use rdrsom_collection::drawing::{Drawing, MAX_DRAWN_SENSORS};

const TRACE_POINTS: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedRun {
    schema: u32,
    pub environment: Environment,
    pub run: Record,
    /// Seconds, evaluations, and the least gradient norm so far.
    pub trace: Vec<(f32, usize, f32)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drawing: Option<Drawing>,
    /// For RDRSOM: gradient norms, half a decade apart, each with the first iteration that was at or below it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub milestones: Vec<(f32, usize)>,
    /// For each point of the trace, how far the least cost so far lies above the optimum, or else above the last cost.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub excess: Vec<f32>,
}

impl SavedRun {
    pub fn new(outcome: &Outcome, environment: &Environment) -> Self {
        let mut least = f64::from(f32::MAX);
        let last = outcome.trace.len().saturating_sub(1);
        let mut trace = Vec::new();
        let is_plotted = outcome.record.is_first_seed();
        let mut excess = Vec::new();
        let mut least_cost = f64::INFINITY;
        let floor = outcome
            .record
            .optimum
            .or(outcome.record.fval)
            .filter(|_| is_plotted);
        for (index, progress) in outcome.trace.iter().enumerate() {
            least = least.min(progress.gradient_norm);
            least_cost = least_cost.min(progress.cost);
            // Evenly spaced on a logarithmic axis, and for the seed that is plotted on a linear one too.
            if index == last
                || index.is_power_of_two()
                || (is_plotted && index % (last / TRACE_POINTS + 1) == 0)
            {
                trace.push((
                    progress.elapsed.as_secs_f32(),
                    progress.counts.evaluations(),
                    least as f32,
                ));
                excess.extend(
                    floor.map(|floor| (least_cost - floor).clamp(0.0, f32::MAX.into()) as f32),
                );
            }
        }
        let is_drawn = outcome.record.n <= MAX_DRAWN_SENSORS
            && ["rdrsom", "auto"].contains(&&*outcome.record.solver);
        let drawing = outcome
            .assessment
            .drawing
            .as_ref()
            .filter(|_| is_plotted && is_drawn)
            .map(Drawing::rounded);
        let reached = |exponent: i32| {
            let norm = 10f64.powf(-0.5 * f64::from(exponent));
            Some((
                norm as f32,
                outcome
                    .trace
                    .iter()
                    .find(|progress| progress.gradient_norm <= norm)?
                    .counts
                    .iterations,
            ))
        };
        let is_wanted = is_plotted
            && outcome.record.solver.starts_with("rdrsom")
            && outcome.stages == 1
            && outcome.record.size.is_none();
        let milestones = (0..=24).filter(|_| is_wanted).map_while(reached).collect();
        Self {
            schema: SCHEMA,
            environment: environment.clone(),
            run: outcome.record.clone().without_output(),
            trace,
            drawing,
            milestones,
            excess,
        }
    }

    pub(super) fn json(&self) -> String {
        serde_json::to_string(self).expect("results have string keys") + "\n"
    }
}
