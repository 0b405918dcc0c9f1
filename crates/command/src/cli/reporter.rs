//! What `bench` and `reproduce` tell the user while they fill a folder.

use super::console::Console;
use super::process::Exit;
use crate::bench::benchmark::Watcher;
use crate::bench::jobs::Job;
use crate::record::Record;
use crate::run::Outcome;
use crate::solver::{Cancellation, Progress};
use crate::store::trace;
use crate::text::counted;

pub(super) struct Reporter {
    pub(super) console: Console,
    /// Whether the folder outlasts the command.
    pub(super) is_kept: bool,
    /// The rows of `--trace`, if they are wanted.
    pub(super) trace: Option<Vec<Vec<String>>>,
}

impl Watcher for Reporter {
    fn begin(&mut self, saved: usize, pending: usize) {
        if saved > 0 {
            self.console.note(format!(
                "resuming: {saved} run(s) are already saved, {pending} to go"
            ));
            self.trace
                .iter()
                .for_each(|_| self.warn("--trace has only the runs that are made now"));
        }
        self.console.begin(pending);
    }

    fn watch(&self, name: String) -> Box<dyn FnMut(&Progress) + '_> {
        Box::new(self.console.watch(name))
    }

    fn finish(&mut self, outcome: &Outcome) {
        let run = &outcome.record;
        let family = if run.size.is_some() {
            format!("{} ", run.experiment)
        } else {
            String::new()
        };
        outcome
            .assessment
            .warnings
            .iter()
            .filter(|_| run.is_external())
            .for_each(|text| self.warn(&format!("{family}{}: {text}", run.problem())));
        if let Some(log) = run.log.as_ref().filter(|_| self.is_kept) {
            self.console
                .note(format!("its output is in the folder, as {log}"));
        }
        self.trace
            .iter_mut()
            .for_each(|rows| rows.extend(trace::rows(outcome)));
        self.console.advance();
    }
}

impl Reporter {
    fn warn(&self, message: &str) {
        self.console.say("warning", message);
    }

    /// Says what is left to do about a folder that is kept.
    pub(super) fn conclude(
        &self,
        jobs: &[Job],
        runs: &[Record],
        cancellation: &Cancellation,
    ) -> Exit {
        let is_kept = self.is_kept;
        let failed = runs
            .iter()
            .filter(|run| run.is_external() && !run.is_converged() && !run.is_skipped())
            .count();
        if failed > 0 && is_kept {
            self.console.say(
                "note",
                format!(
                    "{} of outside solvers did not converge; --retry-failed makes only those again",
                    counted(failed, "run")
                ),
            );
        }
        let has_outside_solver = jobs
            .iter()
            .flat_map(|job| &job.listed_solvers)
            .any(|listed_solver| listed_solver.is_outside());
        if !cancellation.is_cancelled() {
            return Exit::Ran;
        }
        if is_kept && has_outside_solver {
            let advice = "interrupted; the same command resumes, but makes the runs of outside solvers again. If their code is \
                unchanged, add --reuse to keep those that are finished";
            self.console.say("note", advice);
        } else {
            self.console.note(if is_kept {
                "interrupted; the same command resumes"
            } else {
                "interrupted"
            });
        }
        Exit::Interrupted
    }
}
