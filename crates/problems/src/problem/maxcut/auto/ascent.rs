//! Block-coordinate ascent on the relaxation at a low rank (the mixing method of Wang, Chang and Kolter 2017).
//!
//! It starts with SOR in single precision. Its owner can switch it to momentum or to double precision, and raise its rank.

use std::time::Instant;

use rdrsom_core::Result;
use rdrsom_core::linalg::memory;
use rdrsom_core::linalg::parallel::tuner::ThreadTuner;
use rdrsom_core::linalg::sparse::colouring::Colouring;
use rdrsom_core::solver::{Counts, Deadline, Status};

use super::adaptive_omega::AdaptiveOmega;
use super::momentum::Momentum;
use super::sor::SorSweeps;
use crate::problem::maxcut::factor::Factor;
use crate::problem::maxcut::graph::Graph;

/// The rank grows by whole cache lines of single-precision numbers.
pub(super) const RANK_STEP: usize = 16;

enum Sweeps {
    Single(SorSweeps<[f32; 16]>),
    Double(SorSweeps<[f64; 8]>),
}

pub(super) struct Ascent<'a> {
    graph: &'a Graph,
    colouring: &'a Colouring,
    pub(super) factor: Factor,
    sweeps: Sweeps,
    omega: AdaptiveOmega,
    momentum: Option<Momentum>,
    pub(super) counts: Counts,
    max_iterations: usize,
    /// The RMS of the last sweep's updates.
    pub(super) step: f64,
    /// The cache lines gathered so far, and the seconds that took.
    pub(super) lines: f64,
    pub(super) seconds: f64,
}

/// Refuses a rank at which the sweeps, a proof and the returned factor would not fit beside the graph.
pub(super) fn ensure_fits(graph: &Graph, rank: usize, stored_copies: f64) -> Result<()> {
    let vertices = graph.vertex_count();
    let edges = graph.edge_count();
    let bytes = vertices as f64
        * (rank.next_multiple_of(8) as f64 * (8.0 + 4.0 * stored_copies) + 200.0)
        + 70.0 * edges as f64;
    memory::ensure_bytes_fit(
        bytes,
        format_args!("{vertices} vertices and {edges} edges at rank {rank}"),
    )
}

impl<'a> Ascent<'a> {
    /// On a graph that is renumbered in the colouring's order, from a factor in single precision.
    pub(super) fn new(
        graph: &'a Graph,
        colouring: &'a Colouring,
        factor: Factor,
        max_iterations: usize,
    ) -> Self {
        Self {
            graph,
            colouring,
            factor,
            sweeps: Sweeps::Single(SorSweeps::new(&graph.adjacency, colouring)),
            omega: AdaptiveOmega::new(),
            momentum: None,
            counts: Counts::default(),
            max_iterations,
            step: f64::INFINITY,
            lines: 0.0,
            seconds: 0.0,
        }
    }

    pub(super) fn into_factor(self) -> Factor {
        self.factor
    }

    pub(super) fn has_momentum(&self) -> bool {
        self.momentum.is_some()
    }

    pub(super) fn sweep_lines(&self) -> f64 {
        ((2 * self.graph.edge_count() + 4 * self.graph.vertex_count()) * self.factor.width()) as f64
    }

    /// The step below which there is only rounding, which over-relaxation amplifies.
    pub(super) fn rounding_floor(&self) -> f64 {
        let epsilon = if self.factor.is_single {
            f32::EPSILON.into()
        } else {
            f64::EPSILON
        };
        2.0 * epsilon
            / if self.has_momentum() {
                1.0
            } else {
                (2.0 - self.omega.omega()).sqrt()
            }
    }

    /// Iterates until the step is at most `goal`, and at most `count` times. Returns the limit that ended it, if any.
    pub(super) fn advance(
        &mut self,
        goal: f64,
        count: usize,
        deadline: &Deadline,
    ) -> Option<Status> {
        let mut tuner = ThreadTuner::new();
        for _ in 0..count {
            if let Some(status) = deadline
                .status()
                .or((self.counts.iterations >= self.max_iterations)
                    .then_some(Status::MaxIterations))
            {
                return Some(status);
            }
            let started = Instant::now();
            let factor = &mut self.factor;
            let sweeps = 1 + usize::from(self.momentum.is_some());
            self.step = match (&self.sweeps, &mut self.momentum) {
                (Sweeps::Single(sweeps), None) => sweeps.sweep(factor, self.omega.omega()),
                (Sweeps::Double(sweeps), None) => sweeps.sweep(factor, self.omega.omega()),
                (Sweeps::Single(sweeps), Some(momentum)) => momentum.iterate(sweeps, factor),
                (Sweeps::Double(sweeps), Some(momentum)) => momentum.iterate(sweeps, factor),
            };
            self.omega.observe(self.step);
            tuner.tick();
            (self.counts.iterations, self.counts.grad_evals) =
                (self.counts.iterations + 1, self.counts.grad_evals + sweeps);
            self.lines += sweeps as f64 * self.sweep_lines();
            self.seconds += started.elapsed().as_secs_f64();
            if self.step <= goal {
                break;
            }
        }
        None
    }

    fn replace_factor(
        &mut self,
        rank: usize,
        is_single: bool,
        noise: f64,
        has_momentum: bool,
    ) -> Result<()> {
        self.momentum = None;
        ensure_fits(
            self.graph,
            rank,
            if has_momentum { 3.0 } else { 1.0 } * if is_single { 1.0 } else { 2.0 },
        )?;
        self.factor =
            self.factor
                .converted(rank, is_single, (noise, self.counts.iterations as u64));
        self.momentum = has_momentum.then(|| Momentum::new(&self.factor));
        Ok(())
    }

    pub(super) fn add_momentum(&mut self) -> Result<()> {
        self.replace_factor(self.factor.rank, self.factor.is_single, 0.0, true)
    }

    pub(super) fn double_precision(&mut self) -> Result<()> {
        self.replace_factor(self.factor.rank, false, 0.0, self.has_momentum())?;
        self.sweeps = Sweeps::Double(SorSweeps::new(&self.graph.adjacency, self.colouring));
        Ok(())
    }

    /// Whether a higher rank could help.
    pub(super) fn can_widen(&self) -> bool {
        self.factor.rank < self.graph.paper_rank() + RANK_STEP
    }

    /// Raises the rank by half, with a little noise so that no saddle can hold the new columns at zero.
    pub(super) fn widen(&mut self) -> Result<()> {
        let rank = (self.factor.rank + RANK_STEP.max(self.factor.rank / 2)) / RANK_STEP * RANK_STEP;
        self.replace_factor(rank, self.factor.is_single, 0.01, self.has_momentum())
    }
}
