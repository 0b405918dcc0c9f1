//! The fastest route to a certified relaxation: block-coordinate ascent at a low rank (the mixing method of Wang, Chang
//! and Kolter 2017) with successive over-relaxation (SOR), in single precision while that is enough. Where SOR
//! converges slowly, sweeps with momentum take over.

mod adaptive_omega;
mod momentum;
mod sor;

use super::certificate::ritz::ritz_summary;
use super::certificate::{Bound, Certifier};
use super::graph::Graph;
use super::model::MaxCut;
use super::settings::Settings;
use crate::Result;
use crate::error::ensure;
use crate::linalg::parallel::tuner::ThreadTuner;
use crate::linalg::random::{Rng, RngExt, seeded};
use crate::linalg::simd::Lanes;
use crate::linalg::sparse::colouring::Colouring;
use crate::linalg::{Matrix, memory};
use crate::manifold::{Manifold, Oblique};
use crate::solver::{Objective, Point, Session, Solution, Status};
use adaptive_omega::AdaptiveOmega;
use momentum::Momentum;
use sor::SorSweeps;

/// The rank grows by one cache line of single-precision numbers.
const RANK_STEP: usize = 16;
const FIRST_RANK: usize = 2 * RANK_STEP;
/// A proof is tried when the lowest Ritz value is within this share of the shift that the gap allows.
const MARGIN: f64 = 0.7;
/// The same under momentum, for a proof that costs little beside the sweeps and for one that does not. The span of the
/// factor shows only part of an eigenvector that lies on a few vertices.
const CHEAP_MARGIN: f64 = 2.0;
const COSTLY_MARGIN: f64 = 0.3;
/// After a failed proof, the step must shrink by this factor.
const RETRY: f64 = 0.3;
/// A factor this full whose proof fails twice is held back by its rank.
const FULL_RANK: f64 = 0.02;
/// The sweeps after which momentum takes over. Over-relaxation is the quicker on grids and random graphs, but its theory
/// fails on triangles, and it is around those that the cost is flat.
const PATIENCE: usize = 3000;
const PATIENCE_WITH_TRIANGLES: usize = 400;

/// A solved relaxation, with the certifier that holds its proof.
pub(crate) struct Relaxed<'a> {
    pub(crate) solution: Solution,
    pub(crate) bound: Bound,
    pub(crate) certifier: Certifier<'a>,
}

/// `x` widened to `rank` columns, with noise of the given size per row so that no saddle can hold it.
fn perturbed(x: &Matrix, rank: usize, noise: f64, rng: &mut Rng) -> Matrix {
    let spread = noise * (12.0 / rank as f64).sqrt();
    let mut widened = Matrix::from_fn(x.rows(), rank, |i, j| {
        x.row(i).get(j).copied().unwrap_or(0.0) + spread * (rng.random::<f64>() - 0.5)
    });
    Oblique::new(x.rows(), rank).restore(&mut widened);
    widened
}

/// Why one kind of sweep ended.
enum Ending {
    Proved(Bound),
    OutOfPrecision,
    TooSlow,
    Halted(Status),
    /// A costly proof has failed past the time limit, which leaves no time for another.
    Late,
}

struct Run<'a, 'b, 'c> {
    graph: &'a Graph,
    gap: f64,
    session: &'b mut Session<'c>,
    certifier: Certifier<'a>,
    point: Point,
    omega: AdaptiveOmega,
    rng: Rng,
    patience: usize,
    tuner: ThreadTuner,
}

/// What a look at the sweeps' point shows.
struct Inspection {
    /// The mean shift that the gap allows.
    shift: f64,
    lowest: f64,
    fullness: f64,
}

impl Run<'_, '_, '_> {
    /// Brings `point` up to date with the sweeps.
    fn inspect<L: Lanes>(&mut self, sweeps: &SorSweeps<L>) -> Result<Inspection> {
        let objective = MaxCut::new(self.graph, self.point.x.cols())?;
        sweeps.store(&mut self.point.x);
        objective.manifold().restore(&mut self.point.x);
        objective.evaluate(&mut self.point, &[], &mut []);
        self.session.counts.cost_evals += 1;
        self.session.counts.grad_evals += 1;
        let shift_per_gap =
            4.0 * self.graph.gap_unit(self.graph.sdp_value(self.point.cost)) / self.point.x.rows() as f64;
        let ritz = ritz_summary(&self.point);
        self.session.gap = Some(ritz.lowest.abs() / shift_per_gap);
        self.session.report(self.point.cost, self.point.gradient_norm);
        // A tenth of the gap is left for the proof's rounding.
        Ok(Inspection { shift: 0.9 * self.gap * shift_per_gap, lowest: ritz.lowest, fullness: ritz.fullness })
    }

    fn count_sweeps(&mut self, sweeps: usize) {
        self.tuner.tick();
        self.session.counts.iterations += 1;
        self.session.counts.grad_evals += sweeps;
    }

    /// Tries a proof, and says how the run ends if it does.
    fn attempt(&mut self, shift: f64) -> Option<Ending> {
        if self.session.halted().is_some() {
            return None;
        }
        let bound = self.certifier.attempt(&self.point, shift);
        self.ending(bound)
    }

    fn ending(&self, bound: Option<Bound>) -> Option<Ending> {
        match bound {
            Some(bound) if bound.gap <= self.gap => Some(Ending::Proved(bound)),
            Some(_) => Some(Ending::Halted(Status::Stalled)),
            None => (self.session.is_overdue() && !self.certifier.is_cheaper_than(100, self.point.x.cols()))
                .then_some(Ending::Late),
        }
    }

    /// Widens the factor, unless no higher rank could help.
    fn raise_rank(&mut self) -> Result<bool> {
        let rank = self.point.x.cols();
        if rank >= self.graph.paper_rank() + RANK_STEP {
            return Ok(false);
        }
        let rank = (rank + RANK_STEP.max(rank / 2)) / RANK_STEP * RANK_STEP;
        memory::ensure_fits(5, self.point.x.rows(), rank)?;
        // The old gradient goes first, to keep the peak of memory down.
        self.point.gradient = Matrix::zeros(0, 0);
        self.point = Point::new(perturbed(&self.point.x, rank, 0.01, &mut self.rng));
        Ok(true)
    }

    /// Sweeps until the step is below `goal` or has had long enough to get there. Returns the last step.
    fn sweep_until<L: Lanes>(&mut self, sweeps: &mut SorSweeps<L>, goal: f64) -> Result<f64, Status> {
        let last = self.session.counts.iterations * 3 / 2 + 100;
        loop {
            if let Some(status) = self.session.exhausted() {
                return Err(status);
            }
            let step = sweeps.sweep(self.omega.omega());
            self.omega.observe(step);
            self.count_sweeps(1);
            if step <= goal || self.session.counts.iterations >= last {
                return Ok(step);
            }
        }
    }

    fn over_relax<L: Lanes>(&mut self, colouring: &Colouring) -> Result<Ending> {
        let mut sweeps = SorSweeps::<L>::new(&self.graph.adjacency, colouring, &self.point.x);
        let mut goal = (100.0 * self.gap).min(0.01);
        let (mut failed_step, mut failures) = (f64::INFINITY, 0);
        let mut best_step = f64::INFINITY;
        loop {
            let outcome = self.sweep_until(&mut sweeps, goal);
            let Inspection { shift, lowest, fullness } = self.inspect(&sweeps)?;
            let step = match outcome {
                Ok(step) => step,
                Err(status) => return Ok(Ending::Halted(status)),
            };
            // Over-relaxation amplifies the rounding of each sweep.
            let floor = 2.0 * L::EPSILON / (2.0 - self.omega.omega()).sqrt();
            let at_floor = step <= floor || (step <= 30.0 * floor && step >= best_step);
            best_step = best_step.min(step);
            // A proof costs many sweeps, so after a failure the next one waits for real progress.
            let looks_done = -lowest <= MARGIN * shift && (step <= RETRY * failed_step || at_floor);
            if looks_done {
                if let Some(ending) = self.attempt(shift) {
                    return Ok(ending);
                }
                (failed_step, failures) = (step, failures + 1);
            }
            let is_too_low = looks_done && fullness > FULL_RANK && (failures >= 2 || at_floor);
            if self.session.counts.iterations >= self.patience {
                return Ok(Ending::TooSlow);
            } else if is_too_low && self.raise_rank()? {
                sweeps.load(&self.point.x);
                (failed_step, failures, best_step) = (f64::INFINITY, 0, f64::INFINITY);
                goal = step.max(100.0 * self.gap).min(0.01);
            } else if at_floor {
                return Ok(Ending::OutOfPrecision);
            } else {
                // The Ritz value falls in proportion to the step.
                let shrink = (0.9 * MARGIN * shift / lowest.abs()).clamp(0.03, 0.8);
                goal = (step * shrink).min(RETRY * failed_step).max(floor);
            }
        }
    }

    /// Where the cost is flat to fourth order, plain sweeps need the square of the iterations that momentum needs.
    fn accelerate<L: Lanes>(&mut self, colouring: &Colouring) -> Result<Ending> {
        let mut momentum = Momentum::new(SorSweeps::<L>::new(&self.graph.adjacency, colouring, &self.point.x));
        let (mut best_step, mut best_at) = (f64::INFINITY, self.session.counts.iterations);
        let (mut tried_at, mut failed_step) = (self.session.counts.iterations, f64::INFINITY);
        loop {
            let (mut step, mut halt) = (f64::INFINITY, None);
            for _ in 0..self.session.counts.iterations / 8 + 30 {
                halt = self.session.exhausted();
                if halt.is_some() {
                    break;
                }
                step = momentum.iterate();
                self.count_sweeps(2);
            }
            let Inspection { shift, lowest, fullness } = self.inspect(momentum.sweeps())?;
            if let Some(status) = halt {
                return Ok(Ending::Halted(status));
            }
            let now = self.session.counts.iterations;
            if step < 0.5 * best_step {
                (best_step, best_at) = (step, now);
            }
            let at_floor = step <= 2.0 * L::EPSILON || now > 4 * best_at + 2000;
            let is_cheap = self.certifier.is_cheaper_than((now - tried_at).min(300), self.point.x.cols());
            let looks_done = at_floor || -lowest <= if is_cheap { CHEAP_MARGIN } else { COSTLY_MARGIN } * shift;
            let is_tried = looks_done && (is_cheap || at_floor || step <= RETRY * failed_step);
            if is_tried && self.session.halted().is_none() {
                let bound = self.certifier.attempt_locally(&self.point, shift);
                if let Some(ending) = self.ending(bound) {
                    return Ok(ending);
                }
                (tried_at, failed_step) = (now, step);
            }
            let is_settled = is_tried && -lowest <= 0.003 * shift && fullness > FULL_RANK;
            let is_stuck = at_floor && L::EPSILON < 1e-10 && fullness > 1e-6;
            if (is_settled || is_stuck) && self.raise_rank()? {
                momentum = Momentum::new(SorSweeps::new(&self.graph.adjacency, colouring, &self.point.x));
                (best_step, failed_step) = (f64::INFINITY, f64::INFINITY);
            } else if at_floor {
                return Ok(Ending::OutOfPrecision);
            }
        }
    }

    /// Each kind of sweep in turn, first in single precision.
    fn converge(&mut self, colouring: &Colouring) -> Result<Ending> {
        let mut ending = match self.over_relax::<[f32; 16]>(colouring)? {
            Ending::TooSlow => self.accelerate::<[f32; 16]>(colouring)?,
            Ending::OutOfPrecision => self.over_relax::<[f64; 8]>(colouring)?,
            ending => ending,
        };
        if matches!(ending, Ending::OutOfPrecision | Ending::TooSlow) {
            ending = self.accelerate::<[f64; 8]>(colouring)?;
        }
        Ok(ending)
    }
}

/// Solves the relaxation until its gap is within `settings.gap`.
pub(crate) fn relax<'a>(
    graph: &'a Graph,
    settings: &Settings,
    start: Option<&Matrix>,
    session: &mut Session,
) -> Result<Relaxed<'a>> {
    ensure!(settings.gap > 0.0 && settings.gap.is_finite(), "the gap must be positive, but is {}", settings.gap);
    let vertices = graph.vertex_count();
    let certifier = Certifier::new(graph);
    let high = certifier.rank_of_large_expander().filter(|_| settings.gap < 1e-4);
    let usual = high.map_or(FIRST_RANK, |rank| rank.next_multiple_of(RANK_STEP).max(FIRST_RANK + RANK_STEP));
    let rank = settings.rank.or(start.map(Matrix::cols)).unwrap_or(usual.min(graph.paper_rank() + 1));
    ensure!(rank >= 1, "the rank must be at least 1");
    // On a line, vectors can only flip, and never settle.
    let rank = rank.max(2);
    memory::ensure_fits(4, vertices, rank)?;
    let mut rng = seeded(settings.seed);
    let x = match start {
        Some(start) => {
            ensure!(
                start.rows() == vertices,
                "the start has {} rows, but the graph has {vertices} vertices",
                start.rows()
            );
            let mut unit = start.clone();
            MaxCut::new(graph, start.cols())?.manifold().restore(&mut unit);
            perturbed(&unit, rank, 10.0 * settings.gap.min(1e-3), &mut rng)
        }
        None => perturbed(&Matrix::zeros(vertices, 1), rank, 1.0, &mut rng),
    };
    let colouring = Colouring::new(&graph.adjacency);
    let patience = if graph.is_clustered() { PATIENCE_WITH_TRIANGLES } else { PATIENCE };
    let mut run = Run {
        graph,
        gap: settings.gap,
        session,
        certifier,
        point: Point::new(x),
        omega: AdaptiveOmega::new(),
        rng,
        patience,
        tuner: ThreadTuner::new(),
    };
    let ending = run.converge(&colouring)?;
    let Run { session, mut certifier, point, .. } = run;
    let mut best_bound = || certifier.best_bound(&point, &|| session.is_overdue());
    let (status, bound) = match ending {
        Ending::Proved(bound) => (Status::Converged, bound),
        Ending::Halted(Status::Interrupted) | Ending::Late => {
            (session.halted().unwrap_or(Status::MaxTime), certifier.without_factor(&point))
        }
        Ending::Halted(status) => (status, best_bound()),
        Ending::OutOfPrecision | Ending::TooSlow => (Status::Stalled, best_bound()),
    };
    let status = if bound.gap <= settings.gap && status != Status::Interrupted { Status::Converged } else { status };
    Ok(Relaxed { solution: session.conclude(point, status), bound, certifier })
}
