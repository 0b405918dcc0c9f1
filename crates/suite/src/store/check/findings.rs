//! What `check` found of each figure.

use std::collections::BTreeSet;

use super::expectation::Expectation;
use crate::record::Record;
use crate::solver::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    /// Nothing to compare with, or stopped by a limit.
    Skip,
}

pub struct Finding {
    pub run: String,
    pub figure: &'static str,
    pub expected: String,
    pub found: String,
    pub tolerance: String,
    pub verdict: Verdict,
}

#[derive(Default)]
pub struct Findings {
    pub list: Vec<Finding>,
    pub reasons: BTreeSet<&'static str>,
    /// How many runs had their figures compared.
    pub compared: usize,
    /// Where a limit is not the one that the user might expect.
    pub warnings: BTreeSet<String>,
}

pub fn shown(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        format!("{value}")
    } else if value.abs() < 1e-3 {
        format!("{value:.2e}")
    } else {
        format!("{value:.*}", if value.abs() < 1.0 { 6 } else { 4 })
    }
}

impl Findings {
    pub(super) fn push(
        &mut self,
        run: &str,
        figure: &'static str,
        [expected, found, tolerance]: [&str; 3],
        verdict: Verdict,
    ) {
        self.list.push(Finding {
            run: run.into(),
            figure,
            expected: expected.into(),
            found: found.into(),
            tolerance: tolerance.into(),
            verdict,
        });
    }

    pub(super) fn compare(&mut self, run: &Record, expectations: Vec<Expectation>) {
        let key = run.key();
        self.compared += usize::from(run.status != Some(Status::MaxTime));
        if run.fval.is_none()
            && expectations
                .iter()
                .all(|expectation| expectation.figure != "fval")
        {
            self.push(
                &key,
                "fval",
                ["a number", "missing or NaN", ""],
                Verdict::Fail,
            );
        }
        self.judge(run, expectations);
    }

    pub(super) fn judge(&mut self, run: &Record, expectations: Vec<Expectation>) {
        let key = run.key();
        for Expectation {
            figure,
            expected,
            tolerance,
            reason,
        } in expectations
        {
            let found = run.figure(figure);
            let verdict = if found.is_some_and(|found| tolerance.admits(expected, found)) {
                Verdict::Pass
            } else {
                Verdict::Fail
            };
            self.push(
                &key,
                figure,
                [
                    &shown(expected),
                    &found.map_or("missing or NaN".into(), shown),
                    &tolerance.to_string(),
                ],
                verdict,
            );
            self.reasons.insert(reason);
        }
    }

    /// A run must converge, unless it ended in one of the `excused` ways.
    pub(super) fn status(&mut self, run: &Record, excused: &[Status]) {
        let verdict = match run.status {
            Some(Status::Converged) => Verdict::Pass,
            Some(status) if excused.contains(&status) => Verdict::Skip,
            _ => Verdict::Fail,
        };
        self.push(
            &run.key(),
            "status",
            [
                "converged",
                &run.status
                    .map_or("missing".into(), |status| status.to_string()),
                "exact",
            ],
            verdict,
        );
        if verdict == Verdict::Skip {
            self.reasons.insert("status: a baseline may stop at the iteration cap or a time limit, as some of the paper's did, and Manopt's at a step too short; in the paper's tables RDRSOM may not");
        }
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.list
            .iter()
            .filter(|finding| finding.verdict == verdict)
            .count()
    }
}
