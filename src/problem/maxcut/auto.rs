//! The fastest route to a certified relaxation: over-relaxed sweeps at a low rank, in single precision while that
//! is enough, with the rank raised when the certificate fails.

use super::pace::Pace;
use super::ritz::ritz_summary;
use super::{Bound, Certifier, Graph, MaxCut, Settings};
use crate::Result;
use crate::error::ensure;
use crate::linalg::random::{Rng, RngExt, seeded};
use crate::linalg::relaxation::{Colouring, Relaxation};
use crate::linalg::simd::Lanes;
use crate::linalg::{Matrix, memory};
use crate::manifold::{Manifold, Oblique};
use crate::solver::{Objective, Point, Session, Solution, Status};

/// The rank grows by one cache line of single-precision numbers.
const RANK_STEP: usize = 16;
const FIRST_RANK: usize = 2 * RANK_STEP;
/// A proof is tried when the lowest Ritz value is within this share of the shift that the gap allows.
const MARGIN: f64 = 0.7;
/// After a failed proof, the step must shrink by this factor.
const RETRY: f64 = 0.3;
/// A factor this full whose proof fails twice is held back by its rank.
const FULL_RANK: f64 = 0.02;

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

/// Why sweeps in one precision ended.
enum Ending {
    Proved(Bound),
    OutOfPrecision,
    Halted(Status),
}

struct Run<'a, 'b, 'c> {
    graph: &'a Graph,
    gap: f64,
    session: &'b mut Session<'c>,
    certifier: Option<Certifier<'a>>,
    point: Point,
    pace: Pace,
    rng: Rng,
}

impl<'a> Run<'a, '_, '_> {
    fn certifier(&mut self) -> (&mut Certifier<'a>, &Point) {
        (self.certifier.get_or_insert_with(|| Certifier::new(self.graph)), &self.point)
    }

    /// Brings `point` up to date with the sweeps, and returns the shift that the gap allows there.
    fn inspect<L: Lanes>(&mut self, relaxation: &Relaxation<L>) -> Result<f64> {
        let objective = MaxCut::new(self.graph, self.point.x.cols())?;
        relaxation.store(&mut self.point.x);
        objective.manifold().restore(&mut self.point.x);
        objective.evaluate(&mut self.point, &[], &mut []);
        self.session.counts.cost_evals += 1;
        self.session.counts.grad_evals += 1;
        self.session.report(self.point.cost, self.point.gradient_norm);
        // A tenth of the gap is left for the proof's rounding.
        Ok(0.9 * 4.0 * self.gap * self.graph.gap_unit(self.graph.sdp_value(self.point.cost))
            / self.point.x.rows() as f64)
    }

    /// Sweeps until the step is below `goal` or has had long enough to get there. Returns the last step.
    fn sweep_until<L: Lanes>(&mut self, relaxation: &mut Relaxation<L>, goal: f64) -> Result<f64, Status> {
        let patience = self.session.counts.iterations * 3 / 2 + 100;
        loop {
            if let Some(status) = self.session.exhausted() {
                return Err(status);
            }
            let step = relaxation.sweep(self.pace.omega());
            self.pace.observe(step);
            self.session.counts.iterations += 1;
            self.session.counts.grad_evals += 1;
            if step <= goal || self.session.counts.iterations >= patience {
                return Ok(step);
            }
        }
    }

    fn converge<L: Lanes>(&mut self, colouring: &Colouring) -> Result<Ending> {
        let mut relaxation = Relaxation::<L>::new(&self.graph.adjacency, colouring, &self.point.x);
        let (mut goal, mut failed_step, mut failures) = ((100.0 * self.gap).min(0.01), f64::INFINITY, 0);
        let mut best_step = f64::INFINITY;
        loop {
            let outcome = self.sweep_until(&mut relaxation, goal);
            let shift = self.inspect(&relaxation)?;
            let step = match outcome {
                Ok(step) => step,
                Err(status) => return Ok(Ending::Halted(status)),
            };
            let ritz = ritz_summary(&self.point);
            // Over-relaxation amplifies the rounding of each sweep.
            let floor = 2.0 * L::EPSILON / (2.0 - self.pace.omega()).sqrt();
            let at_floor = step <= floor || (step <= 30.0 * floor && step >= best_step);
            best_step = best_step.min(step);
            // A proof costs many sweeps, so after a failure the next one waits for real progress.
            let looks_done = -ritz.lowest <= MARGIN * shift && (step <= RETRY * failed_step || at_floor);
            if looks_done {
                let (certifier, point) = self.certifier();
                match certifier.attempt(point, shift) {
                    Some(bound) if bound.gap <= self.gap => return Ok(Ending::Proved(bound)),
                    Some(_) => return Ok(Ending::Halted(Status::Stalled)),
                    None => (failed_step, failures) = (step, failures + 1),
                }
            }
            let rank = self.point.x.cols();
            let is_too_low = looks_done && (failures >= if ritz.fullness > FULL_RANK { 2 } else { 4 } || at_floor);
            if is_too_low && rank < self.graph.paper_rank() + RANK_STEP {
                let rank = (rank + RANK_STEP.max(rank / 2)) / RANK_STEP * RANK_STEP;
                memory::ensure_fits(4, self.point.x.rows(), rank)?;
                // The old gradient goes first, to keep the peak of memory down.
                self.point.gradient = Matrix::zeros(0, 0);
                self.point = Point::new(perturbed(&self.point.x, rank, 0.01, &mut self.rng));
                relaxation.load(&self.point.x);
                (failed_step, failures, best_step) = (f64::INFINITY, 0, f64::INFINITY);
                goal = step.max(100.0 * self.gap).min(0.01);
            } else if at_floor {
                return Ok(Ending::OutOfPrecision);
            } else {
                // The Ritz value falls in proportion to the step.
                let shrink = (0.9 * MARGIN * shift / ritz.lowest.abs()).clamp(0.03, 0.8);
                goal = (step * shrink).min(RETRY * failed_step).max(floor);
            }
        }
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
    let rank = settings.rank.or(start.map(Matrix::cols)).unwrap_or(FIRST_RANK.min(graph.paper_rank() + 1));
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
    let mut run =
        Run { graph, gap: settings.gap, session, certifier: None, point: Point::new(x), pace: Pace::new(), rng };
    let ending = match run.converge::<[f32; 16]>(&colouring)? {
        Ending::OutOfPrecision => run.converge::<[f64; 8]>(&colouring)?,
        ending => ending,
    };
    let Run { session, certifier, point, .. } = run;
    let mut certifier = certifier.unwrap_or_else(|| Certifier::new(graph));
    let (status, bound) = match ending {
        Ending::Proved(bound) => (Status::Converged, bound),
        Ending::Halted(Status::Interrupted) => (Status::Interrupted, certifier.gershgorin(&point)),
        Ending::Halted(status) => (status, certifier.search(&point, -2.0 * ritz_summary(&point).lowest).0),
        Ending::OutOfPrecision => (Status::Stalled, certifier.search(&point, 0.0).0),
    };
    Ok(Relaxed { solution: session.conclude(point, status), bound, certifier })
}
