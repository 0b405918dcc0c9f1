//! The protocol and the rule for "solved" of the problems whose tolerance is absolute, and whose optimum is unknown.

use rdrsom_collection::{Protocol, ReferenceKind, Tolerance};

use crate::record::Record;

/// The search behind cuts and clusters, as the release that last changed it.
pub(super) const SEARCH_REVISION: u32 = 4;

#[derive(Clone, Copy)]
pub(super) struct Policy {
    pub(super) experiment: &'static str,
    pub(super) tolerance: f64,
    pub(super) iterations: usize,
    pub(super) outer_iterations: usize,
    /// The share of the best run's cost by which a run may exceed it. Good minima differ by about half of that.
    pub(super) excess_allowed: f64,
    pub(super) has_local_minima: bool,
}

impl Policy {
    /// These problems' derivatives are right, so a run goes on to its cap.
    pub(super) fn protocol(self) -> Protocol {
        let mut protocol = Protocol::default();
        (protocol.tolerance, protocol.detects_stall) = (Tolerance::Absolute(self.tolerance), false);
        (protocol.max_iterations, protocol.max_outer_iterations) = (self.iterations, self.outer_iterations);
        protocol.has_local_minima = self.has_local_minima;
        protocol
    }

    pub(super) fn identity(self, instance: &str, n: usize) -> Record {
        Record {
            experiment: self.experiment.into(),
            instance: instance.into(),
            n,
            reference: Some(ReferenceKind::BestRun),
            excess_allowed: Some(self.excess_allowed),
            ..Record::default()
        }
    }
}
