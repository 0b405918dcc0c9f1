//! The state of a constrained run, and how it is set up and measured.

use super::constraints::{Constraints, Kind};
use super::goal::{Candidate, Goal, Residues};
use super::lagrangian::{Evaluation, Lagrangian};
use super::units::Units;
use crate::error::ensure;
use crate::solver::driver::Stage;
use crate::solver::methods::list::Listed;
use crate::solver::noise::{Counted, Noise};
use crate::solver::objective::Objective;
use crate::solver::options::Method;
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::{Solution, Status};
use crate::solver::point::Point;
use crate::solver::rescaled::Rescaled;
use crate::solver::scales::{self, Scales};
use crate::solver::session::Session;
use crate::solver::settling::{self, NOISE_MARGIN};
use crate::{Matrix, Result};

/// A point that tends to zero keeps this share of the largest size that it has had.
const LEAST_SIZE: f64 = 1e-6;
/// A point with a small gradient is taken to be within this share of its size from the minimum.
const LIKELY_DISTANCE: f64 = 1e-2;
/// A run this long may have a wrong derivative, which a change of the multipliers hides from a line search.
const FIRST_TEST: usize = 2000;

pub(super) struct Run<'a, 'b> {
    pub(super) lagrangian: &'a Lagrangian<'a>,
    pub(super) rescaled: &'a Rescaled<'a>,
    pub(super) oracle: Oracle<'a, 'b>,
    pub(super) listed: &'static Listed,
    pub(super) method: Method,
    pub(super) stepper: Option<Box<dyn Stepper + 'a>>,
    pub(super) last_iteration: usize,
    pub(super) leaves_saddles: bool,
    pub(super) is_start_special: bool,
    pub(super) point: Point,
    pub(super) units: Units,
    largest_size: f64,
    /// The penalty, in the units' stiffness.
    pub(super) penalty: f64,
    /// The feasibility after the last inner solve.
    pub(super) feasibility: f64,
    pub(super) noise: Noise,
    /// Counts of evaluations: when that was measured, and when the derivatives are next tested.
    pub(super) noise_measured_at: usize,
    pub(super) next_test: usize,
    pub(super) goal: Goal,
}

fn validate(constraints: &dyn Constraints, start: &Matrix) -> Result<()> {
    let entries = start.rows() * start.cols();
    for part in constraints
        .parts()
        .iter()
        .filter(|part| part.kind == Kind::Entries)
    {
        ensure!(
            part.values.len() == entries,
            "there are limits for {} entries, but a point has {entries}",
            part.values.len()
        );
    }
    constraints
        .limits()
        .iter()
        .enumerate()
        .try_for_each(|(index, limits)| limits.validate(index))
}

fn measure_units(
    lagrangian: &Lagrangian,
    session: &mut Session,
    x: &Matrix,
    size: f64,
    scales: &Scales,
) -> Units {
    let counted = &mut Counted::new(lagrangian.objective, &mut session.counts);
    let (units, evaluations) = Units::measure(counted, lagrangian.constraints, x, size, scales);
    session.counts.cost_evals += evaluations;
    units
}

/// A product's factors have units of their own, which the cost's curvature shows. That may differ at the answer, and then the
/// run goes on from there.
pub(in crate::solver) fn run(
    stage: &Stage,
    constraints: &dyn Constraints,
    session: &mut Session,
    start: Matrix,
) -> Result<Solution> {
    validate(constraints, &start)?;
    let plain = stage.objective;
    let is_balanced = stage.tolerance.is_nan()
        && plain.preconditioner().is_none()
        && !plain.manifold().factors(&start).is_empty();
    let lengths_at = |session: &mut Session, x: &Matrix| {
        let counted = &mut Counted::new(plain, &mut session.counts);
        let here = counted.at(x.clone());
        scales::balance(counted, &here)
    };
    let mut rescaled = Rescaled {
        plain,
        scales: Scales::NONE,
    };
    if is_balanced {
        rescaled.scales.factors = scales::cautious(lengths_at(session, &start));
    }
    let mut solution = run_in(&rescaled, stage, constraints, session, start)?;
    if is_balanced && solution.status == Status::Converged {
        let lengths = lengths_at(session, &solution.x);
        if scales::differ(&rescaled.scales.factors, &lengths) {
            rescaled.scales.factors = lengths;
            solution = run_in(&rescaled, stage, constraints, session, solution.x)?;
        }
    }
    solution.counts = session.counts;
    Ok(solution)
}

fn run_in(
    rescaled: &Rescaled,
    stage: &Stage,
    constraints: &dyn Constraints,
    session: &mut Session,
    start: Matrix,
) -> Result<Solution> {
    let objective: &dyn Objective = if rescaled.is_plain() {
        rescaled.plain
    } else {
        rescaled
    };
    let lagrangian = Lagrangian::new(objective, constraints);
    let norm = rescaled.scales.norm(&start);
    let size = if norm.is_normal() { norm } else { 1.0 };
    let units = measure_units(&lagrangian, session, &start, size, &rescaled.scales);
    let penalty = session.first_penalty;
    lagrangian.set_penalties(penalty * units.stiffness, &units.gradient_norms);
    // The pairs of BFGS outlast a change of the multipliers, which would make any other method start anew.
    let is_automatic = stage.method == Method::AUTO;
    let method = if is_automatic {
        Method::Bfgs
    } else {
        stage.method
    };
    let leaves_saddles = is_automatic || session.options.leaves_saddles;
    let mut point = Point::new(start);
    let mut run = Run {
        lagrangian: &lagrangian,
        rescaled,
        oracle: Oracle::starting_at(&mut point, &lagrangian, 0.0, session),
        listed: method.listed()?,
        method,
        stepper: None,
        last_iteration: stage.last_iteration,
        leaves_saddles,
        is_start_special: settling::has_repeats(&point.x),
        largest_size: norm,
        point,
        units,
        penalty,
        feasibility: f64::INFINITY,
        noise: Noise::default(),
        noise_measured_at: 0,
        next_test: FIRST_TEST,
        goal: Goal::new(stage.tolerance),
    };
    run.adopt_units();
    let status = run.iterate();
    Ok(run.conclude(status))
}

impl Run<'_, '_> {
    pub(super) fn evaluations(&self) -> usize {
        self.oracle.session.counts.evaluations()
    }

    pub(super) fn residues_of(&self, point: &Point) -> Residues {
        Residues {
            feasibility: Evaluation::of(point).distance / self.units.size,
            stationarity: point.gradient_norm / self.units.gradient,
        }
    }

    /// Roughly how far the cost may be from the least, as a share of its size. The residues cannot tell, where one stiff
    /// direction sets their units.
    fn doubt_of(&self, point: &Point) -> f64 {
        let from_gradient =
            LIKELY_DISTANCE * point.gradient_norm * self.units.size / self.units.speed;
        let from_violation = (point.cost - Evaluation::of(point).cost).abs();
        from_gradient.max(from_violation) / point.cost.abs()
    }

    pub(super) fn candidate(&self, point: Point) -> Candidate {
        Candidate {
            multipliers: self.lagrangian.forces(&point),
            residues: self.residues_of(&point),
            evaluations: self.evaluations(),
            doubt: self.doubt_of(&point),
            point,
        }
    }

    /// The goal's, unless rounding hides so small a gradient.
    pub(super) fn target(&self) -> Residues {
        let mut target = self.goal.target(self.units.gradient);
        if self.goal.is_free() {
            let rounding = NOISE_MARGIN * self.noise.gradient / self.units.gradient;
            target.stationarity = target.stationarity.max(rounding);
        }
        target
    }

    pub(super) fn adopt_units(&mut self) {
        let manifold = self.oracle.manifold;
        if let Some(extent) = manifold.extent(&self.point.x) {
            self.oracle.typical_distance = manifold.typical_distance().max(extent);
        }
        self.oracle.unit = self.units.stiffness * self.units.size.powi(2);
        self.oracle.rounding_floor =
            (10.0 * f64::EPSILON * self.oracle.unit).max(NOISE_MARGIN * self.noise.cost);
    }

    /// Measures the units again if the point has moved so far since, and says whether it did.
    pub(super) fn refresh_units(&mut self, distance: f64) -> bool {
        let x = &self.point.x;
        let scales = &self.rescaled.scales;
        let norm = scales.norm(x);
        self.largest_size = self.largest_size.max(norm);
        let size = match norm.max(LEAST_SIZE * self.largest_size) {
            0.0 => self.units.size,
            size => size,
        };
        if self.units.distance_to(x, size, scales) <= distance {
            return false;
        }
        self.units = measure_units(self.lagrangian, self.oracle.session, x, size, scales);
        self.noise = Noise::default();
        self.noise_measured_at = 0;
        self.adopt_units();
        true
    }

    /// Evaluates the point under the present penalty and multipliers, and tells the method that its gradient has changed.
    pub(super) fn reevaluate(&mut self) {
        self.lagrangian.set_penalties(
            self.penalty * self.units.stiffness,
            &self.units.gradient_norms,
        );
        self.oracle.evaluate(&mut self.point, &[], &mut []);
        self.stepper.take_if(|stepper| !stepper.resume(&self.point));
    }
}
