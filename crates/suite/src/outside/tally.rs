//! What the stages of an outside solver's run have taken, and how the last one ended.

use std::time::Duration;

use crate::Matrix;
use crate::record::Record;
use crate::solver::{Counts, Progress};
use crate::task::files::Work;
use crate::task::meter::Log;

#[derive(Default)]
pub(crate) struct Tally {
    pub(super) time: Duration,
    /// The same without the time that a program takes to start, and to end.
    pub(super) solve_time: Duration,
    /// Of the latest stage.
    pub(super) reached: Option<Matrix>,
    /// The solver's word.
    pub(super) work: Option<Work>,
    /// What the suite counted, and the time from the first request to the last, if the solver used its kernels.
    counted: Option<(Counts, Duration)>,
    geometry_evals: usize,
    pub(crate) curve: Vec<Progress>,
    /// Of the point as it was returned.
    pub(crate) infeasibility: Option<f64>,
    pub(super) failure: Option<String>,
    pub(super) stderr: String,
    pub(super) stdout: String,
    pub(crate) warnings: Vec<String>,
}

fn sum(mut counts: Counts, other: Counts) -> Counts {
    counts.iterations += other.iterations;
    counts.cost_evals += other.cost_evals;
    counts.grad_evals += other.grad_evals;
    counts.hess_evals += other.hess_evals;
    counts.preconditioner_evals += other.preconditioner_evals;
    counts
}

impl Tally {
    /// Adds work that the suite did for the solver.
    pub(crate) fn charge(&mut self, time: Duration) {
        self.time += time;
        self.solve_time += time;
    }

    pub(super) fn add_work(&mut self, work: Work) {
        self.work = Some(match self.work.take() {
            Some(earlier) => earlier.plus(work),
            None => work,
        });
    }

    pub(super) fn add_log(&mut self, log: &Log) {
        let (before, waited) = self.counted.unwrap_or_default();
        let continued = |own: &Progress| {
            Progress::new(
                sum(before, own.counts),
                own.cost,
                own.gradient_norm,
                waited + own.elapsed,
            )
        };
        self.geometry_evals += log.geometry_evals;
        self.reached = log.reached.clone();
        self.curve.extend(log.curve.iter().map(continued));
        self.counted = Some((sum(before, log.counts), waited + log.span));
    }

    pub(super) fn iterations(&self) -> usize {
        self.work
            .as_ref()
            .and_then(|work| work.iterations)
            .unwrap_or(0)
    }

    /// By the suite's count, or else by the solver's word.
    pub(super) fn evaluations(&self) -> usize {
        let said = |work: &Work| {
            work.cost_evals
                .max(work.grad_evals)
                .unwrap_or(0)
                .saturating_add(work.hess_evals.unwrap_or(0))
        };
        self.counted
            .map(|(counts, _)| counts.evaluations())
            .or(self.work.as_ref().map(said))
            .unwrap_or(0)
    }

    /// Puts the suite's counts in the record, or else the solver's word, and adds why it did not converge.
    pub(crate) fn annotate(&self, record: &mut Record) {
        let work = self.work.clone().unwrap_or_default();
        [record.cost_evals, record.grad_evals, record.hess_evals] = match self.counted {
            Some((counts, _)) => {
                [counts.cost_evals, counts.grad_evals, counts.hess_evals].map(Some)
            }
            None => [work.cost_evals, work.grad_evals, work.hess_evals],
        };
        record.iterations = work.iterations;
        record.probes = None;
        record.time_reported_s = work.time_s;
        record.preconditioner_evals = self.counted.map(|(counts, _)| counts.preconditioner_evals);
        record.geometry_evals = self
            .counted
            .map(|_| self.geometry_evals)
            .max(work.geometry_evals);
        record.counted_by_suite = self.counted.is_some();
        record.startup_s = self
            .counted
            .map(|(_, span)| self.time.saturating_sub(span).as_secs_f64());
        record.solve_s = Some(self.solve_time.as_secs_f64());
        record.language = Some(work.language.unwrap_or("another language".into()));
        record.failure = self.failure.clone();
        [record.stderr, record.stdout] = [&self.stderr, &self.stdout].map(|text| {
            Some(text.clone()).filter(|text| !text.is_empty() && self.failure.is_some())
        });
    }
}
