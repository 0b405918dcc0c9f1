//! What `bench` and `reproduce` tell the user while they fill a folder.

use super::console::Console;
use super::process::Exit;
use crate::bench::benchmark::Watcher;
use crate::record::Record;
use crate::run::Outcome;
use crate::solver::{Cancellation, Progress};
use crate::store::trace;
use crate::text::counted;

pub(super) struct Reporter {
    pub(super) console: Console,
    /// The rows of `--trace`, if they are wanted.
    pub(super) trace: Option<Vec<Vec<String>>>,
}

impl Watcher for Reporter {
    fn begin(&mut self, saved: usize, pending: usize) {
        if saved > 0 {
            self.console.note(format!("resuming: {saved} run(s) are already saved, {pending} to go"));
            self.trace.iter().for_each(|_| self.warn("--trace has only the runs that are made now"));
        }
        self.console.begin(pending);
    }

    fn warn(&self, message: &str) {
        self.console.say("warning", message);
    }

    fn watch(&self, name: String) -> Box<dyn FnMut(&Progress) + '_> {
        Box::new(self.console.watch(name))
    }

    fn finish(&mut self, outcome: &Outcome) {
        let run = &outcome.record;
        let family = if run.size.is_some() { format!("{} ", run.experiment) } else { String::new() };
        outcome
            .assessment
            .warnings
            .iter()
            .filter(|_| run.is_external())
            .for_each(|text| self.warn(&format!("{family}{}: {text}", run.problem())));
        self.trace.iter_mut().for_each(|rows| rows.extend(trace::rows(outcome)));
        self.console.advance();
    }
}

impl Reporter {
    /// Says what is left to do about a folder that is kept.
    pub(super) fn conclude(&self, runs: &[Record], cancellation: &Cancellation, is_kept: bool) -> Exit {
        let failed = runs.iter().filter(|run| run.is_external() && !run.is_converged() && !run.is_skipped()).count();
        if failed > 0 && is_kept {
            self.console.say(
                "note",
                format!(
                    "{} of outside solvers did not converge; --retry-failed makes only those again",
                    counted(failed, "run")
                ),
            );
        }
        if !cancellation.is_cancelled() {
            return Exit::Ran;
        }
        self.console.note(if is_kept { "interrupted; the same command resumes" } else { "interrupted" });
        Exit::Interrupted
    }
}
