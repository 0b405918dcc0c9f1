//! The solution with which a constrained run ends.

use super::constraints::Kind;
use super::goal::{Candidate, Residues};
use super::lagrangian::Evaluation;
use super::state::Run;
use crate::Matrix;
use crate::solver::outcome::{Kkt, Solution, Status};
use crate::solver::point::Point;

impl Run<'_, '_> {
    /// The answer with its entries exactly within their bounds, and exactly zero where an ℓ₁ term holds them there, as
    /// far as the manifold allows. None if that spoils the residues.
    fn snapped(&mut self, answer: &Candidate) -> Option<Candidate> {
        let parts = self.lagrangian.constraints.parts();
        let mut own = parts.iter().filter(|part| part.kind == Kind::Entries);
        let entries = own.next()?.values.clone();
        self.lagrangian.set_multipliers(&answer.multipliers);
        let splits = self.lagrangian.splits(Evaluation::of(&answer.point).values);
        let (rows, cols) = answer.point.x.shape();
        let mut point = Point::new(Matrix::from_fn(rows, cols, |i, j| {
            splits[entries.start + i * cols + j].proximal
        }));
        self.oracle.manifold.restore(&mut point.x);
        self.oracle.evaluate(&mut point, &[], &mut []);
        let mut acceptable = self.goal.acceptable(self.units.gradient);
        acceptable.stationarity = acceptable.stationarity.max(self.target().stationarity);
        Some(self.candidate(point)).filter(|own| own.residues.are_within(acceptable))
    }

    pub(super) fn conclude(mut self, status: Status) -> Solution {
        let answer = match self
            .goal
            .best
            .take()
            .filter(|_| status == Status::Converged)
        {
            Some(best) => self.snapped(&best).unwrap_or(best),
            None => self.candidate(self.point.clone()),
        };
        let Candidate {
            mut point,
            multipliers,
            residues,
            ..
        } = answer;
        point.gradient_norm = self.rescaled.plain_gradient_norm(&point);
        point.cost = Evaluation::of(&point).cost;
        let Residues {
            feasibility,
            stationarity,
        } = residues;
        Solution {
            kkt: Some(Kkt {
                multipliers,
                feasibility,
                stationarity,
            }),
            ..self.oracle.session.conclude(point, status)
        }
    }
}
