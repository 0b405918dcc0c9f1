//! Improves the bound until it is within the gap: sweep, inspect, prove, and change course where the sweeps cannot succeed.

use rdrsom_core::Result;
use rdrsom_core::solver::{Deadline, Status};

use super::ascent::Ascent;
use crate::problem::maxcut::certificate::prover::Prover;
use crate::problem::maxcut::certificate::slack::Slack;
use crate::problem::maxcut::graph::Graph;

/// What the shifts leave of the gap for the proof's rounding: this much, within these shares of the gap.
const ROUNDING_ROOM: f64 = 1e-7;
const LEAST_ROUNDING_SHARE: f64 = 0.02;
const MOST_ROUNDING_SHARE: f64 = 0.1;
/// A proof is tried when the Ritz values call for at most this share of the shift. Under momentum the eigenvectors lie
/// on few vertices, where a factor's shifts can follow them: a cheap proof is then worth trying sooner, a costly one later.
const MARGIN: f64 = 0.6;
const MOMENTUM_MARGINS: [f64; 2] = [2.0, 0.3];
/// After a failed proof, the step must shrink by this factor.
const RETRY: f64 = 0.3;
/// A factor this full whose proofs keep failing is held back by its rank.
const FULL_RANK: f64 = 0.02;
/// The sweeps after which momentum takes over, without and with many triangles. SOR is the quicker on grids and random
/// graphs, but around triangles the cost is flat to fourth order, and SOR needs the square of momentum's iterations.
const SOR_PATIENCE: [usize; 2] = [3000, 400];
/// Work below this many cache lines, about a tenth of a second, is not worth an interim bound or a choice of proof.
const NOTICEABLE_LINES: f64 = 1e8;

/// What has been seen since the sweeps last changed course.
struct History {
    best_step: f64,
    best_at: usize,
    failed_step: f64,
    failures: usize,
    /// The sweeps' work at the last proof that was tried.
    tried_at: f64,
}

impl History {
    fn new(ascent: &Ascent) -> Self {
        Self {
            best_step: f64::INFINITY,
            best_at: ascent.counts.iterations,
            failed_step: f64::INFINITY,
            failures: 0,
            tried_at: ascent.lines,
        }
    }

    /// Whether the steps have stopped shrinking, at the rounding of this precision.
    fn reached_floor(&mut self, ascent: &Ascent) -> bool {
        let step = ascent.step;
        let floor = ascent.rounding_floor();
        let now = ascent.counts.iterations;
        let is_stuck = if ascent.has_momentum() {
            now > 4 * self.best_at + 2000
        } else {
            step <= 30.0 * floor && step >= self.best_step
        };
        if step < self.best_step * if ascent.has_momentum() { 0.5 } else { 1.0 } {
            self.best_step = step;
            self.best_at = now;
        }
        step <= floor || is_stuck
    }
}

pub(super) struct Bounding<'a, 'b> {
    pub(super) graph: &'a Graph,
    pub(super) ascent: &'b mut Ascent<'a>,
    pub(super) prover: &'b mut Prover<'a>,
    pub(super) gap: f64,
    pub(super) deadline: &'b Deadline,
    /// Hears of each inspection, with the seconds that the final proof should take.
    pub(super) report: &'b mut dyn FnMut(&Ascent, &Prover, &Slack, f64),
}

impl Bounding<'_, '_> {
    fn inspect(&mut self) -> Slack {
        self.ascent.counts.cost_evals += 1;
        self.ascent.counts.grad_evals += 1;
        self.prover.seconds_per_line = self.ascent.seconds / self.ascent.lines.max(1.0);
        Slack::at_factor(self.graph, &self.ascent.factor)
    }

    fn target_shift(&self, slack: &Slack) -> f64 {
        let room = ROUNDING_ROOM.clamp(
            LEAST_ROUNDING_SHARE * self.gap,
            MOST_ROUNDING_SHARE * self.gap,
        );
        self.prover.shift_for(slack, self.gap - room)
    }

    fn is_met(&self, slack: &Slack) -> bool {
        self.prover.bound(slack).gap <= self.gap
    }

    fn announce(&mut self, slack: &Slack) {
        let seconds = self.prover.seconds(self.target_shift(slack));
        (self.report)(self.ascent, self.prover, slack, seconds);
    }

    /// Proves a looser bound on the way, if it is far better than the one held and adds a tenth to the work at most.
    fn prove_interim(&mut self, slack: &Slack) {
        let target = self.target_shift(slack);
        let shift = (8.0 * slack.deficit()).max(300.0 * target);
        let work = self.ascent.lines + self.prover.lines(target).min(1e3 * self.ascent.lines);
        let held = self.prover.shift_for(slack, self.prover.bound(slack).gap);
        if work > NOTICEABLE_LINES && 5.0 * shift < held && 10.0 * self.prover.lines(shift) < work {
            self.prover.attempt(slack, shift, None, self.deadline);
        }
    }

    /// Whether the target's proof is likely enough to succeed to be worth its cost.
    fn is_proof_due(&self, slack: &Slack, history: &History, at_floor: bool) -> bool {
        let shift = self.target_shift(slack);
        let ascent = &self.ascent;
        let is_cheap = ascent.has_momentum()
            && self.prover.has_factor()
            && self.prover.lines(shift)
                <= (ascent.lines - history.tried_at).min(600.0 * ascent.sweep_lines());
        let margin = if ascent.has_momentum() {
            MOMENTUM_MARGINS[usize::from(!is_cheap)]
        } else {
            MARGIN
        };
        (at_floor && ascent.has_momentum())
            || (slack.deficit() <= margin * shift
                && (is_cheap || at_floor || ascent.step <= RETRY * history.failed_step))
    }

    /// Whether a proof has failed although the factor is as good as its rank allows.
    fn is_rank_too_low(&self, slack: &Slack, history: &History, at_floor: bool) -> bool {
        let is_settled = if self.ascent.has_momentum() {
            slack.deficit() <= 0.003 * self.target_shift(slack)
        } else {
            history.failures >= 2 || at_floor
        };
        let is_last_resort = at_floor
            && self.ascent.has_momentum()
            && !self.ascent.factor.is_single
            && slack.fullness > 1e-6;
        self.ascent.can_widen() && ((is_settled && slack.fullness > FULL_RANK) || is_last_resort)
    }

    /// The step to sweep down to next. The Ritz values fall in proportion to it.
    fn next_goal(&self, slack: &Slack, history: &History) -> f64 {
        let shrink =
            (0.9 * MARGIN * self.target_shift(slack) / slack.deficit().abs()).clamp(0.03, 0.8);
        (self.ascent.step * shrink)
            .min(RETRY * history.failed_step)
            .max(self.ascent.rounding_floor())
    }

    /// Sweeps to the step `goal`, or for as long as can pass between two inspections.
    fn sweep(&mut self, goal: f64, deadline: &Deadline) -> Option<Status> {
        let done = self.ascent.counts.iterations;
        if self.ascent.has_momentum() {
            self.ascent.advance(0.0, done / 8 + 30, deadline)
        } else {
            self.ascent.advance(goal, done / 2 + 100, deadline)
        }
    }

    /// Proves the best bound that the point and the time allow.
    fn settle(&mut self, slack: Slack, status: Status) -> (Slack, Status) {
        let least = if self.prover.has_factor() {
            0.0
        } else {
            self.target_shift(&slack)
        };
        self.prover
            .search(&slack, (2.0 * slack.deficit()).max(least), self.deadline);
        let status = if self.is_met(&slack) {
            Status::Converged
        } else {
            status
        };
        (slack, status)
    }

    /// Returns the slack at the last point, and how the work ended.
    pub(super) fn run(mut self) -> Result<(Slack, Status)> {
        // A third of the time is kept back for a last proof.
        let sweeping = self.deadline.share(0.67);
        let patience = SOR_PATIENCE[usize::from(self.graph.is_clustered())];
        let mut history = History::new(self.ascent);
        let mut goal = (100.0 * self.gap).min(0.05);
        let mut is_planned = false;
        loop {
            let halt = self.sweep(goal, &sweeping);
            let slack = self.inspect();
            if !std::mem::replace(&mut is_planned, true)
                && 2.0 * self.prover.ordering_lines() * self.prover.seconds_per_line.min(2e-9)
                    < self.deadline.seconds_left()
            {
                self.prover
                    .plan(self.target_shift(&slack), 0.2 * NOTICEABLE_LINES)?;
            }
            self.announce(&slack);
            if let Some(status) = halt {
                return Ok(self.settle(slack, status));
            }
            self.prove_interim(&slack);
            let shift = self.target_shift(&slack);
            let at_floor = history.reached_floor(self.ascent);
            let is_due = self.is_proof_due(&slack, &history, at_floor);
            if is_due {
                self.announce(&slack);
                let needs = (self.ascent.has_momentum() && self.prover.has_factor())
                    .then(|| slack.needs(&self.ascent.factor));
                if self.prover.seconds(shift) > self.deadline.seconds_left() {
                    return Ok(self.settle(slack, Status::MaxTime));
                } else if self
                    .prover
                    .attempt(&slack, shift, needs.as_deref(), self.deadline)
                {
                    // The proof's own rounding may be more than the gap.
                    let status = if self.is_met(&slack) {
                        Status::Converged
                    } else {
                        Status::Stalled
                    };
                    return Ok((slack, status));
                }
                history = History {
                    failed_step: self.ascent.step,
                    failures: history.failures + 1,
                    tried_at: self.ascent.lines,
                    ..history
                };
            }
            goal = self.next_goal(&slack, &history);
            if is_due && self.is_rank_too_low(&slack, &history, at_floor) {
                goal = self.ascent.step.max(100.0 * self.gap).min(0.01);
                self.ascent.widen()?;
            } else if at_floor && self.ascent.factor.is_single {
                self.ascent.double_precision()?;
            } else if !self.ascent.has_momentum()
                && (at_floor || self.ascent.counts.iterations >= patience)
            {
                self.ascent.add_momentum()?;
            } else if at_floor {
                return Ok(self.settle(slack, Status::Stalled));
            } else {
                continue;
            }
            history = History::new(self.ascent);
        }
    }
}
