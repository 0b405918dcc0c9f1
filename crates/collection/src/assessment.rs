//! What an instance makes of the point at which a run ended. This is all off the clock.

use std::time::{Duration, Instant};

use rdrsom_core::Matrix;
use rdrsom_core::manifold::Manifold;
use rdrsom_core::solver::{Cancellation, Solution};

use crate::drawing::Drawing;
use crate::figures::{Figures, finite};

/// The outputs that take time or memory, and are made only on request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub table: bool,
    pub factor: bool,
    pub residuals: bool,
    pub plot: bool,
    /// The figures that a printed table leaves out.
    pub every_figure: bool,
}

/// What an instance must know of the run that is under way.
#[derive(Clone)]
pub struct Request<'a> {
    pub solver: &'a str,
    pub seed: u64,
    pub wanted: Wanted,
    /// A repeat is made for its time alone.
    pub is_repeat: bool,
    pub cancellation: &'a Cancellation,
    pub started: Instant,
    /// A limit that also covers the assessment.
    pub time_limit: Option<Duration>,
}

impl Request<'_> {
    pub(crate) fn time_left(&self) -> Option<Duration> {
        self.time_limit
            .map(|limit| limit.saturating_sub(self.started.elapsed()))
    }
}

/// Where a run ended.
pub struct Ending<'a> {
    pub solution: &'a Solution,
    /// Whether an outside solver left no point to judge.
    pub is_failed: bool,
    /// Of an outside solver's point, before it was moved onto the manifold.
    pub returned_infeasibility: Option<f64>,
}

impl<'a> Ending<'a> {
    pub(crate) fn at(solution: &'a Solution) -> Self {
        Self {
            solution,
            is_failed: false,
            returned_infeasibility: None,
        }
    }

    /// An assessment that so far says how far the solver's own point is from the manifold.
    pub(crate) fn feasibility_on(&self, manifold: &dyn Manifold) -> Assessment {
        let measured =
            || finite(manifold.infeasibility(&self.solution.x)).filter(|_| !self.is_failed);
        let figures =
            Figures::default().with("pfeas", self.returned_infeasibility.or_else(measured));
        Assessment {
            figures,
            ..Assessment::default()
        }
    }
}

/// A run's figures, and the answer that a user came for. Tables are CSV, since separate cells would take ten times the memory.
#[derive(Default)]
pub struct Assessment {
    pub figures: Figures,
    /// The answer as a matrix, where that is not the solver's point.
    pub factor: Option<Matrix>,
    pub table: Option<String>,
    pub residuals: Option<String>,
    pub centres: Option<String>,
    pub drawing: Option<Drawing>,
    /// By this, or else by the cost, the best of several runs is chosen: the lower the better.
    pub rank_by: Option<f64>,
    pub notes: Vec<String>,
    /// Reasons to doubt the answer, which even a quiet run gives.
    pub warnings: Vec<String>,
}
