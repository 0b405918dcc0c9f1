//! What a method works with: the objective behind a counter, and the tests that all methods share.

use super::curvatures::Curvatures;
use super::equilibration::RowScales;
use super::in_place::{Along, InPlace};
use super::noise::Counted;
use super::objective::Objective;
use super::options::Curvature;
use super::outcome::Status;
use super::point::Point;
use super::session::Session;
use crate::linalg::parallel::tuner::ThreadTuner;
use crate::linalg::{Matrix, Term};
use crate::manifold::Manifold;

/// Costs whose size is in this range have a unit of 1.
const ORDINARY_SCALES: std::ops::Range<f64> = 1.0..1e9;

/// Under a tolerance, rounding is taken to hide this share of a cost.
const ROUNDING: f64 = 1e3 * f64::EPSILON;

/// A method's state between iterations.
pub(super) trait Stepper {
    /// Does one iteration from `point`, or says why the run must end there.
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status>;

    /// The objective has changed a little, and `point` has its new gradient. Says whether the method can go on.
    fn resume(&mut self, _point: &Point) -> bool {
        false
    }
}

/// A method's only way to the objective, so that nothing goes uncounted.
pub(super) struct Oracle<'a, 'b> {
    objective: &'a dyn Objective,
    pub(super) manifold: &'a dyn Manifold,
    pub(super) tolerance: f64,
    /// A cost, or a gradient, that is neither large nor small for this objective.
    pub(super) unit: f64,
    /// The change of a cost that rounding can hide is this share of it, and at least this much.
    pub(super) rounding_share: f64,
    pub(super) rounding_floor: f64,
    /// The length of a long step.
    pub(super) typical_distance: f64,
    /// A preconditioner that the run has learned.
    pub(super) row_scales: Option<RowScales>,
    pub(super) session: &'a mut Session<'b>,
    tuner: ThreadTuner,
}

impl<'a, 'b> Oracle<'a, 'b> {
    /// Evaluates the start, and learns the objective's scale from it.
    pub(super) fn starting_at(
        start: &mut Point,
        objective: &'a dyn Objective,
        tolerance: f64,
        session: &'a mut Session<'b>,
    ) -> Self {
        let manifold = objective.manifold();
        let typical_distance = objective.manifold().typical_distance();
        let mut oracle = Self {
            objective,
            manifold,
            tolerance,
            unit: 1.0,
            rounding_share: ROUNDING,
            rounding_floor: 0.0,
            typical_distance,
            row_scales: None,
            session,
            tuner: ThreadTuner::new(),
        };
        oracle.evaluate(start, &[], &mut []);
        let scale = oracle
            .session
            .scale
            .max(start.cost.abs() + start.gradient_norm * typical_distance);
        oracle.session.scale = scale;
        oracle.unit = scale / scale.clamp(ORDINARY_SCALES.start, ORDINARY_SCALES.end);
        oracle.rounding_floor = ROUNDING * oracle.unit;
        oracle
    }

    /// The objective for a measurement that counts its own evaluations.
    pub(super) fn counted(&mut self) -> Counted<'_> {
        Counted::new(self.objective, &mut self.session.counts)
    }

    pub(super) fn is_preconditioned(&self) -> bool {
        self.objective.preconditioner().is_some() || self.row_scales.is_some()
    }

    pub(super) fn has_cheap_hessian(&self) -> bool {
        self.objective.has_cheap_hessian()
    }

    /// The objective's overwriting passes, which know of no preconditioner.
    pub(super) fn in_place(&self) -> Option<Box<dyn InPlace + 'a>> {
        self.objective
            .shortcuts()
            .filter(|_| !self.is_preconditioned())?
            .in_place()
    }

    /// A matrix for preconditioned vectors, if there will be any.
    pub(super) fn preconditioner_workspace(&self, start: &Point) -> Option<Matrix> {
        self.is_preconditioned().then(|| start.x.zeros_like())
    }

    /// Sets `result` to the preconditioner's image of the tangent `v`, and returns `⟨v, result⟩`. Where that would not
    /// be positive, `result` is `v` itself.
    pub(super) fn precondition(&mut self, point: &Point, v: &Matrix, result: &mut Matrix) -> f64 {
        let mut product = [0.0];
        if let Some(preconditioner) = self.objective.preconditioner() {
            self.session.counts.preconditioner_evals += 1;
            preconditioner.apply(&point.x, v, result);
        } else {
            result.combine(0.0, &[(1.0, v)]);
            self.row_scales.iter().for_each(|scales| {
                self.manifold
                    .precondition_by(&point.x, result, &|v| scales.divide(v))
            });
        }
        self.manifold
            .project_sum(&point.x, (1.0, &[]), result, &[v], &mut product);
        if product[0] > 0.0 && product[0].is_finite() {
            return product[0];
        }
        result.combine(0.0, &[(1.0, v)]);
        v.dot(v)
    }

    pub(super) fn evaluate(
        &mut self,
        point: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.count_evaluation();
        self.objective.evaluate(point, against, products);
    }

    fn count_evaluation(&mut self) {
        self.tuner.tick();
        self.session.counts.cost_evals += 1;
        self.session.counts.grad_evals += 1;
    }

    fn count_probe(&mut self) {
        self.tuner.tick();
        self.session.counts.grad_evals += 1;
        self.session.counts.probes += 1;
    }

    /// Evaluates a probe, whose cost goes unused.
    pub(super) fn gradient(
        &mut self,
        point: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.count_probe();
        self.objective.evaluate(point, against, products);
    }

    /// Retracts `step` from `from` into `trial`, and evaluates it.
    pub(super) fn try_step(
        &mut self,
        from: &Point,
        step: &[Term],
        trial: &mut Point,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        if let Some(shortcuts) = self.objective.shortcuts() {
            self.count_evaluation();
            return shortcuts.evaluate_step(&from.x, step, trial, against, products);
        }
        self.manifold.retract(&from.x, step, &mut trial.x);
        self.evaluate(trial, against, products);
    }

    /// Retracts `step` from `from` into `trial` as Manopt does, and evaluates its cost alone.
    pub(super) fn try_cost(&mut self, from: &Point, step: &[Term], trial: &mut Point) {
        self.tuner.tick();
        self.session.counts.cost_evals += 1;
        self.manifold.retract_by_qr(&from.x, step, &mut trial.x);
        self.objective.evaluate_cost(trial);
    }

    /// Evaluates the gradient of such a trial.
    pub(super) fn complete(&mut self, trial: &mut Point) {
        self.session.counts.grad_evals += 1;
        self.objective.complete_evaluation(trial);
    }

    /// Transports `scale * v` to `point`, and writes the products that [`Manifold::project_sum`] does.
    pub(super) fn transport(
        &self,
        point: &Point,
        (scale, v): (f64, &mut Matrix),
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.manifold
            .project_sum(&point.x, (scale, &[]), v, against, products);
    }

    pub(super) fn hessian(&mut self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.tuner.tick();
        self.session.counts.hess_evals += 1;
        self.objective.riemannian_hessian(point, v, product)
    }

    pub(super) fn probe(
        &mut self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
        curvature: Curvature,
    ) -> Curvatures {
        self.count_probe();
        match self
            .objective
            .shortcuts()
            .filter(|own| curvature != Curvature::LiteralDifference || own.is_probe_literal())
        {
            Some(shortcuts) => shortcuts.probe(current, previous, distance, step),
            None => Curvatures::unfused(self.objective, current, previous, distance, step),
        }
    }

    pub(super) fn evaluate_over(
        &mut self,
        passes: &dyn InPlace,
        point: &mut Point,
        along: Along,
    ) -> [f64; 2] {
        self.count_evaluation();
        passes.evaluate_over(point, along)
    }

    /// Takes `point` back to `earlier`, whose gradient a rejected trial overwrote, and leaves the trial there.
    pub(super) fn go_back(
        &mut self,
        passes: &dyn InPlace,
        point: &mut Point,
        earlier: &mut Matrix,
    ) {
        std::mem::swap(&mut point.x, earlier);
        self.evaluate_over(passes, point, Along::Nothing);
    }

    pub(super) fn probe_in_place(
        &mut self,
        passes: &dyn InPlace,
        point: &Point,
        previous: &Matrix,
        distance: f64,
    ) -> [f64; 2] {
        self.count_probe();
        passes.probe(point, previous, distance)
    }

    /// Stands for a probe, and is counted as one.
    pub(super) fn curvature(&mut self, passes: &dyn InPlace, point: &Point, v: &Matrix) -> f64 {
        self.count_probe();
        passes.curvature(point, v)
    }

    /// The same from the objective's shortcuts, if they offer it.
    pub(super) fn cheap_curvature(&mut self, point: &Point, v: &Matrix) -> Option<f64> {
        self.objective
            .shortcuts()?
            .curvature(point, v)
            .inspect(|_| self.count_probe())
    }

    pub(super) fn halted(&self) -> Option<Status> {
        self.session.halted()
    }

    /// The change in `cost` that rounding can hide. Near a solution real decreases fall below it, and a test that
    /// ignored this would reject good steps until the method stalled.
    pub(super) fn rounding_slack(&self, cost: f64) -> f64 {
        (self.rounding_share * cost.abs()).max(self.rounding_floor)
    }

    /// The actual over the predicted decrease, or minus infinity if the trial is not finite.
    pub(super) fn agreement(&self, cost: f64, trial: &Point, predicted: f64) -> f64 {
        let slack = self.rounding_slack(cost);
        if trial.is_finite() {
            (cost - trial.cost + slack) / (predicted + slack)
        } else {
            f64::NEG_INFINITY
        }
    }

    /// The length of a first step, when nothing is known about curvature.
    pub(super) fn first_step_length(&self) -> f64 {
        self.typical_distance / 8.0
    }
}

/// Why a method gives up when even its shortest `trial` step fails.
pub(super) fn failure(trial: &Point) -> Status {
    if trial.is_finite() {
        Status::Stalled
    } else {
        Status::NumericalError
    }
}
