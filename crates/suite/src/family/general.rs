//! Runs of any [`Instance`]: those of the standard collection, and a user's own.

use rdrsom_collection::{Instance, Tolerance};

use crate::Result;
use crate::digest::digest_of_bytes;
use crate::error::ensure;
use crate::record::{Record, finite};
use crate::run::{Entrant, Outcome, Run, RunSettings, Runnable};
use crate::solver::Point;
use crate::task::model::ModelData;

pub(super) struct General<'a> {
    family: &'a str,
    name: String,
    instance: Instance<'a>,
}

impl<'a> General<'a> {
    pub(super) fn new(family: &'a str, name: String, instance: Instance<'a>) -> Result<Self> {
        let mut taken: Vec<String> = Record::default().fields().keys().cloned().chain(["pfeas".into()]).collect();
        for figure in instance.figure_names() {
            ensure!(taken.iter().all(|own| own != figure), "{family}: records have a field {figure} already");
            taken.push(figure.into());
        }
        Ok(Self { family, name, instance })
    }
}

impl Runnable for General<'_> {
    fn identity(&self) -> Record {
        let (n, gap_allowed) = (self.instance.objective().manifold().dimension(), self.instance.protocol().gap_allowed);
        Record {
            experiment: self.family.into(),
            instance: self.name.clone(),
            n,
            gap_allowed: Some(gap_allowed),
            ..Record::default()
        }
    }

    /// The data are the same on every machine only to rounding, so the name stands for them.
    fn hash(&self) -> String {
        digest_of_bytes(
            format!("{} {} {:?}", self.family, self.name, self.instance.objective().manifold().shape()).as_bytes(),
        )
    }

    fn admit(&self, entrant: &Entrant, settings: &RunSettings) -> Result<()> {
        settings.admit(entrant, self.instance.objective().manifold().shape())
    }

    fn run(&self, mut run: Run) -> Result<Outcome> {
        let (instance, objective) = (&self.instance, self.instance.objective());
        let (mut protocol, mut start) = (instance.protocol(), instance.start(run.settings.seed));
        let shape = objective.manifold().shape();
        ensure!(
            start.shape() == shape,
            "{}: the start has the shape {:?}, and not {shape:?}",
            self.family,
            start.shape()
        );
        objective.manifold().restore(&mut start);
        let start = Point::evaluated(objective, start);
        ensure!(
            start.is_finite(),
            "{} {}: the cost or its gradient is not finite at the start",
            self.family,
            self.name
        );
        let relative_tol = if let Tolerance::Relative(share) = protocol.tolerance { Some(share) } else { None };
        protocol.tolerance =
            relative_tol.map_or(protocol.tolerance, |share| Tolerance::Absolute(share * start.gradient_norm));

        let model = ModelData::Named { family: self.family, case: &self.name, instance };
        let timed = run.timed(self, protocol, |stages| {
            let x = start.x.clone();
            stages.session.restart_clock();
            Ok((stages.minimize(model, objective, x, stages.session.options.tolerance)?, ()))
        })?;
        let mut outcome = timed.into_outcome();
        outcome.measure_feasibility(objective.manifold());
        let (record, reference) = (&mut outcome.record, instance.reference());
        (record.relative_tol, record.start_fval) = (relative_tol, finite(start.cost));
        (record.optimum, record.reference) = (reference.optimum.and_then(finite), Some(reference.kind));
        record.gap_left = record.optimum.and_then(|optimum| record.gap_left_to(optimum));
        let values =
            if record.is_failed() || run.settings.is_repeat { Vec::new() } else { instance.figures(&outcome.factor) };
        for (index, name) in instance.figure_names().enumerate() {
            record.figures.set(name, values.get(index).copied());
        }
        Ok(outcome)
    }
}
