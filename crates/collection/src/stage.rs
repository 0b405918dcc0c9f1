//! One objective that a solver minimises on its way through an instance.

use rdrsom_core::Matrix;
use rdrsom_core::solver::Objective;

/// An objective together with any data that it borrows.
pub(crate) trait Owner: Send + Sync {
    fn objective(&self) -> &dyn Objective;
}

struct Plain<O>(O);

impl<O: Objective + Send> Owner for Plain<O> {
    fn objective(&self) -> &dyn Objective {
        &self.0
    }
}

pub(crate) struct OwnedStage {
    owner: Box<dyn Owner>,
    least_tolerance: f64,
}

impl OwnedStage {
    pub(crate) fn new(objective: impl Objective + Send + 'static) -> Self {
        Self::owned_by(Plain(objective))
    }

    pub(crate) fn owned_by(owner: impl Owner + 'static) -> Self {
        Self {
            owner: Box::new(owner),
            least_tolerance: 0.0,
        }
    }

    pub(crate) fn no_tighter_than(self, least_tolerance: f64) -> Self {
        Self {
            least_tolerance,
            ..self
        }
    }

    pub(crate) fn view(&self) -> Stage<'_> {
        Stage {
            objective: self.owner.objective(),
            least_tolerance: self.least_tolerance,
        }
    }
}

/// Most instances have one stage. A warm start has two, and the first is solved only roughly.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    pub(crate) objective: &'a dyn Objective,
    pub(crate) least_tolerance: f64,
}

impl<'a> Stage<'a> {
    /// The cost on its manifold, with any preconditioner and fast paths.
    pub fn objective(&self) -> &'a dyn Objective {
        self.objective
    }

    /// The gradient norm at which this stage ends, in a run that ends at `tolerance`.
    pub fn tolerance(&self, tolerance: f64) -> f64 {
        self.least_tolerance.max(tolerance)
    }

    /// This stage's start, which is the leading columns of the last stage's point.
    pub fn start_from(&self, earlier: &Matrix) -> Matrix {
        let (_, cols) = self.objective().manifold().shape();
        earlier.with_cols(cols)
    }
}
