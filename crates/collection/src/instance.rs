//! One problem as a benchmark sees it: an objective, a start, a stopping rule, a reference, and figures of its own.

use std::sync::OnceLock;

use rdrsom_core::Matrix;
use rdrsom_core::solver::Objective;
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
    /// Nothing is known, and the best of the runs that are compared stands in.
    BestRun,
}

impl ReferenceKind {
    /// Whether no run can rightly end below the value.
    pub fn is_proved(self) -> bool {
        !matches!(self, Self::Published | Self::BestRun)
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
    pub const BEST_RUN: Self = Self { kind: ReferenceKind::BestRun, optimum: None };

    /// A known value.
    pub fn new(kind: ReferenceKind, optimum: f64) -> Self {
        Self { kind, optimum: (kind != ReferenceKind::BestRun).then_some(optimum) }
    }
}

/// The gradient norm at which a run stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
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
    /// The share of the gap from the start's cost to the reference that a converged run may leave. Default 1e-6.
    pub gap_allowed: f64,
    /// Whether good runs can end in different minima, so that rounding may decide which. Default: they cannot.
    pub has_local_minima: bool,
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
        }
    }
}

impl Protocol {
    /// The same for an instance with local minima, of which those within this share of the gap are near enough.
    pub fn with_local_minima(self, gap_allowed: f64) -> Self {
        Self { gap_allowed, has_local_minima: true, ..self }
    }
}

/// A matrix among an instance's data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Data {
    /// It is written as `.npy`.
    Dense(Matrix),
    /// It is written in Matrix Market form.
    Sparse(sprs::CsMat<f64>),
}

type Figure<'a> = (String, Box<dyn Fn(&Matrix) -> f64 + Sync + 'a>);
type NamedData = Vec<(&'static str, Data)>;

/// An objective with all that a benchmark must know of it.
pub struct Instance<'a> {
    objective: Box<dyn Objective + 'a>,
    start: Option<Box<dyn Fn(u64) -> Matrix + Sync + 'a>>,
    protocol: Protocol,
    find_reference: Box<dyn Fn() -> Reference + Sync + 'a>,
    reference: OnceLock<Reference>,
    figures: Vec<Figure<'a>>,
    data: Box<dyn Fn() -> NamedData + Sync + 'a>,
}

impl<'a> Instance<'a> {
    /// With random starts and the default protocol, and judged by the best run.
    pub fn new(objective: impl Objective + 'a) -> Self {
        Self {
            objective: Box::new(objective),
            start: None,
            protocol: Protocol::default(),
            find_reference: Box::new(|| Reference::BEST_RUN),
            reference: OnceLock::new(),
            figures: Vec::new(),
            data: Box::new(Vec::new),
        }
    }

    /// The same with a start for each seed.
    pub fn with_start(self, start: impl Fn(u64) -> Matrix + Sync + 'a) -> Self {
        Self { start: Some(Box::new(start)), ..self }
    }

    /// The same with another protocol.
    pub fn with_protocol(self, protocol: Protocol) -> Self {
        Self { protocol, ..self }
    }

    /// The same with a known least cost.
    pub fn with_optimum(self, kind: ReferenceKind, optimum: f64) -> Self {
        self.with_reference(move || Reference::new(kind, optimum))
    }

    /// The same with a reference that takes work, which is done at most once, and off the clock.
    pub fn with_reference(self, find: impl Fn() -> Reference + Sync + 'a) -> Self {
        Self { find_reference: Box::new(find), reference: OnceLock::new(), ..self }
    }

    /// The same with one more figure of each run's last point. It is saved under this name, after the present ones.
    pub fn with_figure(mut self, name: &str, measure: impl Fn(&Matrix) -> f64 + Sync + 'a) -> Self {
        self.figures.push((name.into(), Box::new(measure)));
        self
    }

    /// The same with named data for other software. They must not give away the solution.
    pub fn with_data(self, data: impl Fn() -> NamedData + Sync + 'a) -> Self {
        Self { data: Box::new(data), ..self }
    }

    /// The cost on its manifold.
    pub fn objective(&self) -> &dyn Objective {
        &*self.objective
    }

    /// The point from which every solver starts under this seed.
    pub fn start(&self, seed: u64) -> Matrix {
        self.start.as_ref().map_or_else(|| self.objective.manifold().random_point(seed), |start| start(seed))
    }

    /// When a run stops, and when it has solved the instance.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The cost by which runs are judged.
    pub fn reference(&self) -> Reference {
        *self.reference.get_or_init(&self.find_reference)
    }

    /// The names of the instance's own figures.
    pub fn figure_names(&self) -> impl Iterator<Item = &str> {
        self.figures.iter().map(|figure| &*figure.0)
    }

    /// Their values at `x`.
    pub fn figures(&self, x: &Matrix) -> Vec<f64> {
        self.figures.iter().map(|figure| figure.1(x)).collect()
    }

    /// The matrices that define the cost.
    pub fn data(&self) -> NamedData {
        (self.data)()
    }
}
