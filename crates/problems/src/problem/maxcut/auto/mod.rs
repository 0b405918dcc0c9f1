//! The fastest route to a good cut and a certified bound. It holds a best cut and a best bound at every moment.
//!
//! 1. A few sweeps give a rough factor, and a short search from it a good cut.
//! 2. `bounding` sweeps on, until a proof puts the bound within the gap.
//! 3. The search spends the rest of its budget, unless the bound shows that its cut is optimal.

mod adaptive_omega;
pub(super) mod answer;
mod ascent;
mod bounding;
pub(super) mod kernels;
mod momentum;
mod sor;
mod supervisor;

use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use answer::Answer;
use ascent::{Ascent, RANK_STEP};
use bounding::Bounding;
use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::sparse::colouring::Colouring;
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::solver::{Counts, Deadline, Progress, Session, Solution, Status};
use supervisor::{Post, supervise};

use super::certificate::bound::{Proof, trivial_bound};
use super::certificate::prover::Prover;
use super::certificate::residues::negative_norm;
use super::certificate::slack::Slack;
use super::factor::Factor;
use super::graph::Graph;
use super::rounding::{Cut, Search};
use super::settings::Settings;

const ROUGH_SWEEPS: usize = 16;
/// The effort that the search spends before the bound. Under a time limit it goes on for up to half the time.
const FIRST_EFFORT: f64 = 0.05;
/// The time kept back for the last rounding and the answer, in sweeps.
const CLOSING_SWEEPS: f64 = 12.0;

/// Meshes need a low rank. On an expander the optimum's rank grows as `√n`. The gap that a rank can prove falls as its
/// square, and rises slowly with `n`, since the worst spot decides. A failed proof is costly, so the rank starts high enough.
fn starting_rank(graph: &Graph, colouring: &Colouring, gap: f64) -> usize {
    let vertices = colouring.order.len();
    let enough = if 20 * colouring.widest_level > vertices {
        (0.33 * (vertices as f64).sqrt()).min(0.245 * (vertices as f64).ln() / gap.sqrt())
    } else {
        0.0
    };
    (RANK_STEP * ((enough / RANK_STEP as f64).round() as usize).max(2)).min(graph.paper_rank() + 1)
}

/// A graph without its isolated vertices, in the order of its sweeps.
struct Ordered<'a> {
    original: &'a Graph,
    colouring: Colouring,
    graph: Graph,
}

impl<'a> Ordered<'a> {
    fn new(original: &'a Graph) -> Self {
        let colouring = Colouring::new(&original.adjacency);
        Self {
            original,
            graph: original.reordered(&colouring.order),
            colouring,
        }
    }

    fn factor_of(&self, x: &Matrix, rank: usize, noise: (f64, u64)) -> Factor {
        let order = &self.colouring.order;
        Factor::new((order.len(), rank), true, noise, |i, out| {
            out.iter_mut()
                .zip(x.row(order[i]))
                .for_each(|(out, value)| *out = *value)
        })
    }

    /// The sweeps after their first few, from `start` or else from the seed.
    fn rough_ascent(
        &self,
        settings: &Settings,
        start: Option<&Matrix>,
        deadline: &Deadline,
    ) -> Result<Ascent<'_>> {
        let gap = if settings.proves_bound {
            settings.gap
        } else {
            1.0
        };
        // On a line, vectors can only flip, and never settle.
        let rank = settings
            .rank
            .or(start.map(Matrix::cols))
            .unwrap_or_else(|| starting_rank(self.original, &self.colouring, gap))
            .max(2);
        ascent::ensure_fits(self.original, rank, 1.0)?;
        let factor = match start {
            Some(start) => {
                self.factor_of(start, rank, (10.0 * settings.gap.min(1e-3), settings.seed))
            }
            None => Factor::new(
                (self.graph.vertex_count(), rank),
                true,
                (1.0, settings.seed),
                |_, _| (),
            ),
        };
        let mut ascent = Ascent::new(
            &self.graph,
            &self.colouring,
            factor,
            settings.options.max_iterations,
        );
        ascent.advance(0.0, ROUGH_SWEEPS, deadline);
        Ok(ascent)
    }

    fn cut(&self, search: &Search) -> Cut {
        Cut::renumbered(self.original, &self.colouring.order, search.best_sides())
    }
}

/// The progress and the upper bound that were last posted.
struct Latest {
    progress: Progress,
    bound: (f64, Proof),
}

/// One solve, on the thread that the supervisor gives it.
struct Run<'a> {
    settings: &'a Settings,
    ordered: &'a Ordered<'a>,
    posts: &'a Sender<Post>,
    started: Instant,
    /// What the search has taken, which is not part of the solve's time.
    searching: Duration,
    latest: Latest,
}

impl Run<'_> {
    fn solve_time(&self) -> Duration {
        self.started.elapsed() - self.searching
    }

    fn post_progress(&self) {
        _ = self
            .posts
            .send(Post::Progress(self.latest.progress, self.latest.bound));
    }

    /// Rounds the factor, and searches on up to `effort`. Each better cut is posted.
    fn search(&mut self, search: &mut Search, factor: &Factor, effort: f64, deadline: &Deadline) {
        let started = Instant::now();
        let mut posted = search.best_weight();
        let mut post = |search: &Search| {
            if search.best_weight() > std::mem::replace(&mut posted, search.best_weight()) {
                _ = self.posts.send(Post::Cut(self.ordered.cut(search)));
                self.post_progress();
            }
        };
        search.round(factor, effort, deadline);
        post(search);
        while search.advance(effort, deadline) {
            post(search);
        }
        self.searching += started.elapsed();
    }

    fn report(&mut self, ascent: &Ascent, prover: &Prover, slack: &Slack, proof_seconds: f64) {
        let bound = prover.bound(slack);
        let progress = Progress::new(
            ascent.counts,
            slack.cost,
            slack.gradient_norm,
            self.solve_time(),
        );
        let gap = Some(slack.deficit().abs() / prover.shift_for(slack, 1.0));
        let proof_time = Duration::try_from_secs_f64(proof_seconds).ok();
        self.latest = Latest {
            progress,
            bound: (bound.upper_bound, bound.proof),
        };
        self.latest.progress.gap = gap;
        self.latest.progress.proved_gap = Some(bound.gap);
        self.latest.progress.proof_time = proof_time;
        self.post_progress();
    }

    fn solve(mut self, start: Option<&Matrix>, deadline: &Deadline) -> Result<Answer> {
        let settings = self.settings;
        let ordered = self.ordered;
        let graph = &self.ordered.graph;
        let mut ascent = ordered.rough_ascent(settings, start, &deadline.share(0.25))?;
        let deadline = &deadline.earlier_by(CLOSING_SWEEPS * ascent.seconds / ROUGH_SWEEPS as f64);

        let mut search = Search::new(graph, settings.seed);
        let mut prover = Prover::new(graph, settings.proof, settings.seed);
        let first_effort = if deadline.is_timed() {
            settings.effort
        } else {
            settings.effort.min(FIRST_EFFORT)
        };
        self.search(
            &mut search,
            &ascent.factor,
            first_effort,
            &deadline.share(if settings.proves_bound { 0.5 } else { 1.0 }),
        );

        let (slack, status) = if settings.proves_bound {
            let report = &mut |ascent: &Ascent, prover: &Prover, slack: &Slack, seconds| {
                self.report(ascent, prover, slack, seconds)
            };
            Bounding {
                graph,
                ascent: &mut ascent,
                prover: &mut prover,
                gap: settings.gap,
                deadline,
                report,
            }
            .run()?
        } else {
            (Slack::at_factor(graph, &ascent.factor), Status::Converged)
        };
        self.report(&ascent, &prover, &slack, 0.0);
        let bound = prover.bound(&slack);
        drop(prover);

        search.stop_at(bound.upper_bound);
        self.search(&mut search, &ascent.factor, settings.effort, deadline);
        let cut = ordered.cut(&search);
        let time = self.solve_time();
        let is_exact = search.is_exact();
        let is_search_cut_short = search.is_cut_short();
        let counts = ascent.counts;
        // The copy in double precision is the peak of the memory, so all else goes first.
        drop(search);
        let x = ascent
            .into_factor()
            .into_matrix(&ordered.colouring.order, ordered.original.vertex_count());
        let status = if deadline.is_cancelled() {
            Status::Interrupted
        } else {
            status
        };
        Ok(Answer {
            optimal: is_exact || cut.is_proved_optimal(graph, bound.upper_bound),
            cut,
            bound,
            relaxation: Solution::new(
                x,
                status,
                Progress::new(counts, slack.cost, slack.gradient_norm, time),
            ),
            negative_norm: Some(negative_norm(graph, &slack)),
            is_search_cut_short,
        })
    }
}

pub fn auto(
    graph: &Graph,
    settings: &Settings,
    start: Option<&Matrix>,
    session: &mut Session,
) -> Result<Answer> {
    ensure!(
        settings.gap > 0.0 && settings.gap.is_finite(),
        "the gap must be positive, but is {}",
        settings.gap
    );
    ensure!(settings.rank != Some(0), "the rank must be at least 1");
    let vertices = graph.vertex_count();
    let mut start = start.cloned();
    if let Some(start) = &mut start {
        ensure!(
            start.rows() == vertices,
            "the start has {} rows, but the graph has {vertices} vertices",
            start.rows()
        );
        Oblique::new(vertices, start.cols()).restore(start);
    }
    let latest = Latest {
        progress: Progress::new(Counts::default(), f64::NAN, f64::NAN, Duration::ZERO),
        bound: trivial_bound(graph),
    };
    if graph.edge_count() == 0 {
        return Ok(Answer::of_cut(
            graph,
            Cut::greedy(graph),
            latest.bound,
            &latest.progress,
            Status::Converged,
        ));
    }
    ascent::ensure_fits(graph, settings.rank.unwrap_or(2), 1.0)?;
    let own_graph = graph.clone();
    let deadline = session.deadline();
    let started = Instant::now();
    let settings = Settings {
        options: session.options.clone(),
        ..settings.clone()
    };
    supervise(graph, session, move |posts| {
        let ordered = &Ordered::new(&own_graph);
        Run {
            settings: &settings,
            ordered,
            posts,
            started,
            searching: Duration::ZERO,
            latest,
        }
        .solve(start.as_ref(), &deadline)
    })
}

/// The search for a cut alone, as `auto` makes it. It depends on the graph, the seed and the effort, and on no solver.
pub fn search_cut(graph: &Graph, settings: &Settings) -> Result<(Cut, bool)> {
    let settings = Settings {
        proves_bound: false,
        rank: None,
        ..settings.clone()
    };
    let answer = auto(
        graph,
        &settings,
        None,
        &mut Session::new(&settings.options, &mut |_| ())?,
    )?;
    Ok((answer.cut, answer.optimal))
}

/// The best of some hyperplane cuts through any solver's factor.
pub fn round_factor(graph: &Graph, x: &Matrix, seed: u64) -> Cut {
    if graph.edge_count() == 0 {
        return Cut::greedy(graph);
    }
    let ordered = Ordered::new(graph);
    let mut search = Search::new(&ordered.graph, seed);
    search.round(
        &ordered.factor_of(x, x.cols(), (0.0, 0)),
        0.0,
        &Deadline::default(),
    );
    ordered.cut(&search)
}
