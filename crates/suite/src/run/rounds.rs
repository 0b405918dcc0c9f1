//! Repeats in rounds. Each round runs every solver once and begins with the next one, so that a slow spell of the
//! machine hits all alike.

use super::single::Outcome;
use crate::Result;
use crate::linalg::vector::sorted_middle;
use crate::solver::{Cancellation, Progress, Status};

/// The runs of several solvers on one problem, from one seed.
pub struct Rounds<'a> {
    pub solvers: usize,
    pub repeats: usize,
    /// The rotation goes on from one seed to the next.
    pub seed_index: usize,
    /// If the first round takes longer than this many seconds, it is the only one.
    pub patience: f64,
    pub cancellation: &'a Cancellation,
}

/// A solver's first outcome, and the timings of all its runs.
struct Open {
    outcome: Outcome,
    timings: Vec<Timing>,
}

struct Timing {
    seconds: f64,
    reported: Option<f64>,
    startup: Option<f64>,
    solve: Option<f64>,
    trace: Vec<Progress>,
}

impl Open {
    /// The outcome with the median time, and with the trace of the run that is nearest to it.
    fn closed(self) -> Outcome {
        let Self {
            mut outcome,
            mut timings,
        } = self;
        outcome.record.set_times(
            &mut timings
                .iter()
                .map(|timing| timing.seconds)
                .collect::<Vec<_>>(),
        );
        let solves: Option<Vec<f64>> = timings.iter().map(|timing| timing.solve).collect();
        outcome.record.solve_s = solves.map(|mut solves| sorted_middle(&mut solves));
        timings.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let middle = timings.swap_remove((timings.len() - 1) / 2);
        outcome.trace = middle.trace;
        outcome.record.time_reported_s = middle.reported;
        outcome.record.startup_s = middle.startup;
        outcome.record.note_accuracies(&outcome.trace);
        outcome
    }
}

impl Rounds<'_> {
    fn order(&self, round: usize) -> impl Iterator<Item = usize> {
        let first = (self.seed_index % self.solvers) * (self.repeats % self.solvers) + round;
        (first..first + self.solvers).map(|turn| turn % self.solvers)
    }

    /// Calls `solve(solver, is_repeat)` for each run, and hands a solver's outcome to `finish` after its last one, or
    /// after a cancellation. An error from `finish` ends the rounds.
    pub fn play(
        &self,
        mut solve: impl FnMut(usize, bool) -> Result<Outcome>,
        mut finish: impl FnMut(usize, Result<Outcome>) -> Result<()>,
    ) -> Result<()> {
        let mut open: Vec<Option<Open>> = (0..self.solvers).map(|_| None).collect();
        let mut seconds = 0.0;
        for round in 0..self.repeats {
            for solver in self.order(round) {
                if self.cancellation.is_cancelled() || (round > 0 && open[solver].is_none()) {
                    continue;
                }
                let started = std::time::Instant::now();
                let mut outcome = match solve(solver, round > 0) {
                    Ok(outcome) => outcome,
                    Err(error) => {
                        finish(solver, Err(error))?;
                        continue;
                    }
                };
                outcome.record.wall_s = Some(started.elapsed().as_secs_f64());
                let status = outcome.record.status;
                let time = outcome.record.time_s.unwrap_or(0.0);
                seconds += time;
                let timing = Timing {
                    seconds: time,
                    reported: outcome.record.time_reported_s,
                    startup: outcome.record.startup_s,
                    solve: outcome.record.solve_s,
                    trace: std::mem::take(&mut outcome.trace),
                };
                // An outside solver may converge once and not again. Its row then tells of the run that did not.
                let has_relapsed = round > 0
                    && outcome.record.failure.is_some()
                    && status != Some(Status::Interrupted);
                open[solver].take_if(|first| has_relapsed && first.outcome.record.is_converged());
                let Open { timings, .. } = open[solver].get_or_insert(Open {
                    outcome,
                    timings: Vec::new(),
                });
                timings
                    .extend((round == 0 || status != Some(Status::Interrupted)).then_some(timing));
                // Repeating a run that failed or hit the time limit would measure nothing.
                if let Some(done) = open[solver].take_if(|_| {
                    round + 1 == self.repeats
                        || matches!(status, Some(Status::MaxTime | Status::Failed))
                }) {
                    finish(solver, Ok(done.closed()))?;
                }
            }
            if (round == 0 && seconds > self.patience) || self.cancellation.is_cancelled() {
                break;
            }
        }
        open.into_iter()
            .enumerate()
            .filter_map(|(solver, open)| Some((solver, open?)))
            .try_for_each(|(solver, open)| finish(solver, Ok(open.closed())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Matrix;
    use crate::record::Record;

    /// The order of the runs, and each solver's time, when the nth run takes n seconds.
    fn play(repeats: usize, seed_index: usize, patience: f64) -> (Vec<usize>, [f64; 3]) {
        let mut order = Vec::new();
        let mut times = [0.0; 3];
        let solve = |solver, _| {
            order.push(solver);
            let record = Record {
                time_s: Some(order.len() as f64),
                ..Record::default()
            };
            Ok(Outcome {
                record,
                trace: Vec::new(),
                stages: 1,
                factor: Matrix::empty(),
                assessment: Default::default(),
            })
        };
        let finish = |solver: usize, outcome: Result<Outcome>| {
            outcome.map(|outcome| times[solver] = outcome.record.time_s.unwrap())
        };
        Rounds {
            solvers: 3,
            repeats,
            seed_index,
            patience,
            cancellation: &Cancellation::default(),
        }
        .play(solve, finish)
        .unwrap();
        (order, times)
    }

    #[test]
    fn solvers_take_turns_in_a_rotating_order() {
        assert_eq!(
            play(3, 0, 6.0),
            (vec![0, 1, 2, 1, 2, 0, 2, 0, 1], [6.0, 4.0, 5.0])
        );
        assert_eq!(play(1, 2, 6.0).0, [2, 0, 1]);
        assert_eq!(play(3, 0, 5.9), (vec![0, 1, 2], [1.0, 2.0, 3.0]));
    }
}
