//! When a run stops, and by what it is judged.

use serde::{Deserialize, Serialize};

/// Where a reference value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ReferenceKind {
    /// A formula gives the least cost.
    ClosedForm,
    /// The data were made from a point whose cost cannot be beaten.
    Planted,
    /// A bound from duality, which a known point attains.
    DualBound,
    /// The limit of an iteration that is proved to reach the least cost.
    FixedPoint,
    /// The best value in the literature, which is not proved to be the least.
    Published,
    /// The cost of the point that the data were made from, which is not proved to be the least.
    PlantedUnproved,
    /// Nothing is known, and the best of the runs that are compared stands in.
    BestRun,
}

impl ReferenceKind {
    /// Whether no run can rightly end below the value.
    pub fn is_proved(self) -> bool {
        !matches!(
            self,
            Self::Published | Self::PlantedUnproved | Self::BestRun
        )
    }
}

/// The cost by which runs are judged. No solver sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reference {
    /// Where it comes from.
    pub kind: ReferenceKind,
    /// None for the best run.
    pub optimum: Option<f64>,
}

impl Reference {
    /// For an instance whose least cost is unknown.
    pub const BEST_RUN: Self = Self {
        kind: ReferenceKind::BestRun,
        optimum: None,
    };

    /// A known value.
    pub fn new(kind: ReferenceKind, optimum: f64) -> Self {
        Self {
            kind,
            optimum: (kind != ReferenceKind::BestRun).then_some(optimum),
        }
    }
}

/// The gradient norm at which a run stops.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tolerance {
    /// This share of the norm at the start.
    Relative(f64),
    /// This norm.
    Absolute(f64),
}

/// When a run stops, and when it has solved its instance.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Protocol {
    /// Default: 1e-6 of the start's gradient norm.
    pub tolerance: Tolerance,
    /// Default 50,000.
    pub max_iterations: usize,
    /// The cap for trust regions, whose iterations are whole inner solves. Default 5,000.
    pub max_outer_iterations: usize,
    /// Whether a run that makes no progress ends before its cap. Default: it does.
    pub detects_stall: bool,
    /// How far above the reference a converged run may end: as a share of the start's distance from it, or of the
    /// reference's own size if that is less and is not zero. Default 1e-6.
    pub gap_allowed: f64,
    /// Whether good runs can end in different minima, so that rounding may decide which. Default: they cannot.
    pub has_local_minima: bool,
    /// A rule in place of `gap_allowed`: the share of the best run's cost by which a run may exceed it. Default: none.
    pub excess_allowed: Option<f64>,
    /// Under that rule, a figure of error that must not be twice the best run's.
    pub error_figure: Option<&'static str>,
}

impl Default for Protocol {
    fn default() -> Self {
        Self {
            tolerance: Tolerance::Relative(1e-6),
            max_iterations: 50_000,
            max_outer_iterations: 5000,
            detects_stall: true,
            gap_allowed: 1e-6,
            has_local_minima: false,
            excess_allowed: None,
            error_figure: None,
        }
    }
}

impl Protocol {
    /// Raised whenever the rule for "solved" or the scoring changes. Only runs of one revision are raced.
    pub const REVISION: u32 = 2;

    /// The default `gap_allowed` under constraints, where a violation of 1e-6 moves the cost by about as much.
    pub const CONSTRAINED_GAP: f64 = 1e-5;

    /// The same, stopping at this share of the start's gradient norm.
    pub fn with_relative_tolerance(self, share: f64) -> Self {
        Self {
            tolerance: Tolerance::Relative(share),
            ..self
        }
    }

    /// The paper's kind: an absolute tolerance, and no known optimum. Its derivatives are right, so a run goes on to its
    /// cap. Good minima differ by about half of `excess_allowed`.
    pub(crate) fn of_paper(tolerance: f64, max_iterations: usize, excess_allowed: f64) -> Self {
        Self {
            tolerance: Tolerance::Absolute(tolerance),
            max_iterations,
            max_outer_iterations: max_iterations,
            detects_stall: false,
            excess_allowed: Some(excess_allowed),
            ..Self::default()
        }
    }

    /// The same for an instance with local minima, of which those within this share of the gap are near enough.
    pub fn with_local_minima(self, gap_allowed: f64) -> Self {
        Self {
            gap_allowed,
            has_local_minima: true,
            ..self
        }
    }
}
