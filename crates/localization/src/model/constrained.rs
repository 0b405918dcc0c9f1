//! The paper's objective with the anchor ranges as explicit constraints, solved by POUNCE's SQP or interior points.
//!
//! The regulariser's Hessian is dense through the mean. Making the mean a variable, tied to the sensors by one linear
//! constraint per axis, keeps it sparse.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use pounce_rs::prelude::*;
use pounce_rs::{ApplicationReturnStatus as Ending, IterStats};
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Cancellation, Counts, Objective, Point, Progress, Session, Status};
use rdrsom_core::{Error, Result};

use crate::geometry::{centroid, distance};
use crate::{Model, Snl};

/// The paper's limit on the constraints' violation.
const FEASIBILITY: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Sqp,
    InteriorPoint,
}

/// The variables are the rows of the point, then the mean. The constraints are the spheres and the mean's definition.
struct Program {
    objective: Snl,
    x: Matrix,
    spheres: Vec<(usize, Vec<f64>, f64)>,
    algorithm: Algorithm,
    counts: Counts,
    history: Vec<Progress>,
    started: Instant,
    cancellation: Cancellation,
}

/// Answers a request for a sparse matrix whose `entries` come in the same order at every point.
fn deliver(request: SparsityRequest<'_>, entries: Vec<(usize, usize, f64)>) -> bool {
    match request {
        SparsityRequest::Structure { irow, jcol } => {
            entries
                .iter()
                .enumerate()
                .for_each(|(k, &(i, j, _))| (irow[k], jcol[k]) = (i as Index, j as Index));
        }
        SparsityRequest::Values { values } => values
            .iter_mut()
            .zip(entries)
            .for_each(|(out, (_, _, value))| *out = value),
    }
    true
}

impl Program {
    fn variables(&self) -> usize {
        (self.objective.kernels.sensors + 1) * self.x.cols()
    }

    fn load(&mut self, values: Option<&[f64]>) {
        let dimension = self.x.cols();
        for (i, row) in values
            .unwrap_or_default()
            .chunks_exact(dimension)
            .take(self.objective.kernels.sensors)
            .enumerate()
        {
            self.x.row_mut(i).copy_from_slice(row);
        }
    }

    /// The cost and its gradient. `Snl` takes the true mean, so the variable's departure from it is made up here.
    fn evaluate(&mut self, values: &[f64], gradient: &mut [f64]) -> f64 {
        self.load(Some(values));
        let mut rows = self.x.zeros_like();
        let sensors = self.objective.kernels.sensors;
        let dimension = self.x.cols();
        let mut cost = self.objective.cost_and_gradient(&self.x, &mut rows);
        let weight = self.objective.kernels.lambda * sensors as f64;
        for axis in 0..dimension {
            let mean = (0..sensors).map(|i| self.x[(i, axis)]).sum::<f64>() / sensors as f64;
            let variable = values[sensors * dimension + axis];
            cost += weight * (variable * variable - mean * mean);
            (0..sensors).for_each(|i| {
                gradient[i * dimension + axis] =
                    rows[(i, axis)] - 2.0 * self.objective.kernels.lambda * mean
            });
            gradient[sensors * dimension + axis] = 2.0 * weight * variable;
        }
        cost
    }

    fn jacobian(&self) -> Vec<(usize, usize, f64)> {
        let sensors = self.objective.kernels.sensors;
        let dimension = self.x.cols();
        let mut entries = Vec::new();
        for (k, (i, centre, _)) in self.spheres.iter().enumerate() {
            entries.extend(
                (0..dimension).map(|a| (k, i * dimension + a, 2.0 * (self.x[(*i, a)] - centre[a]))),
            );
        }
        for (i, a) in (0..=sensors).flat_map(|i| (0..dimension).map(move |a| (i, a))) {
            entries.push((
                self.spheres.len() + a,
                i * dimension + a,
                if i < sensors {
                    1.0 / sensors as f64
                } else {
                    -1.0
                },
            ));
        }
        entries
    }

    /// The lower triangle of the Lagrangian's Hessian.
    fn hessian(&self, factor: f64, multipliers: &[f64]) -> Vec<(usize, usize, f64)> {
        let sensors = self.objective.kernels.sensors;
        let dimension = self.x.cols();
        let lambda = self.objective.kernels.lambda;
        // The interior-point method corrects an indefinite Hessian itself, but the active-set one loses its way in it.
        // So SQP gets each term's positive part, and a damping that vanishes with the dual infeasibility.
        let is_sqp = self.algorithm == Algorithm::Sqp;
        let curvature = |value: f64| if is_sqp { value.max(0.0) } else { value };
        let damping = if is_sqp {
            self.history
                .last()
                .map_or(1.0, |last| last.gradient_norm.min(1.0))
        } else {
            0.0
        };
        let mut shifts = vec![-2.0 * factor * lambda; sensors];
        self.spheres
            .iter()
            .zip(multipliers)
            .for_each(|((i, ..), multiplier)| shifts[*i] += 2.0 * multiplier);
        let mut entries = Vec::new();
        for (i, shift) in shifts.into_iter().enumerate() {
            for (a, b) in (0..dimension).flat_map(|a| (0..dimension).map(move |b| (a, b))) {
                let mut own = if a == b {
                    curvature(shift) + damping
                } else {
                    0.0
                };
                for (j, square) in self.objective.kernels.squared_ranges.neighbours(i) {
                    let along = |axis: usize| self.x[(i, axis)] - self.x[(j, axis)];
                    let excess = if a == b {
                        distance(self.x.row(i), self.x.row(j)).powi(2) - square
                    } else {
                        0.0
                    };
                    let value = factor * (2.0 * curvature(excess) + 4.0 * along(a) * along(b));
                    own += value;
                    entries.extend((j < i).then_some((
                        i * dimension + a,
                        j * dimension + b,
                        -value,
                    )));
                }
                entries.extend((b <= a).then_some((i * dimension + a, i * dimension + b, own)));
            }
        }
        entries.extend(
            (sensors * dimension..self.variables())
                .map(|k| (k, k, 2.0 * factor * lambda * sensors as f64)),
        );
        entries
    }
}

impl TNLP for Program {
    fn get_nlp_info(&mut self) -> Option<NlpInfo> {
        let count = |value: usize| Index::try_from(value).ok();
        Some(NlpInfo {
            n: count(self.variables())?,
            m: count(self.spheres.len() + self.x.cols())?,
            nnz_jac_g: count(self.jacobian().len())?,
            nnz_h_lag: count(self.hessian(1.0, &[]).len())?,
            index_style: IndexStyle::C,
        })
    }

    fn get_bounds_info(&mut self, bounds: BoundsInfo<'_>) -> bool {
        bounds.x_l.fill(-2e19);
        bounds.x_u.fill(2e19);
        bounds.g_l.fill(0.0);
        bounds.g_u.fill(0.0);
        true
    }

    fn get_starting_point(&mut self, start: StartingPoint<'_>) -> bool {
        let sensors = self
            .x
            .select_rows(&(0..self.objective.kernels.sensors).collect::<Vec<_>>());
        start
            .x
            .iter_mut()
            .zip(sensors.view().iter().chain(&centroid(&sensors)))
            .for_each(|(out, value)| *out = *value);
        true
    }

    fn eval_f(&mut self, values: &[f64], _: bool) -> Option<f64> {
        self.counts.cost_evals += 1;
        Some(self.evaluate(values, &mut vec![0.0; values.len()]))
    }

    fn eval_grad_f(&mut self, values: &[f64], _: bool, gradient: &mut [f64]) -> bool {
        self.counts.grad_evals += 1;
        self.evaluate(values, gradient).is_finite()
    }

    fn eval_g(&mut self, values: &[f64], _: bool, out: &mut [f64]) -> bool {
        self.load(Some(values));
        let sensors = self.objective.kernels.sensors;
        let dimension = self.x.cols();
        let spheres = self
            .spheres
            .iter()
            .map(|(i, centre, radius)| distance(self.x.row(*i), centre).powi(2) - radius * radius);
        let mean = |a: usize| {
            (0..sensors).map(|i| self.x[(i, a)]).sum::<f64>() / sensors as f64
                - values[sensors * dimension + a]
        };
        out.iter_mut()
            .zip(spheres.chain((0..dimension).map(mean)))
            .for_each(|(out, value)| *out = value);
        true
    }

    fn eval_jac_g(
        &mut self,
        values: Option<&[f64]>,
        _: bool,
        request: SparsityRequest<'_>,
    ) -> bool {
        self.load(values);
        deliver(request, self.jacobian())
    }

    fn eval_h(
        &mut self,
        values: Option<&[f64]>,
        _: bool,
        factor: f64,
        multipliers: Option<&[f64]>,
        _: bool,
        request: SparsityRequest<'_>,
    ) -> bool {
        self.load(values);
        self.counts.hess_evals += usize::from(values.is_some());
        deliver(
            request,
            self.hessian(factor, multipliers.unwrap_or_default()),
        )
    }

    fn intermediate_callback(&mut self, stats: IterStats, _: &IpoptData, _: &IpoptCq) -> bool {
        self.counts.iterations = self.counts.iterations.max(stats.iter as usize);
        let elapsed = self.started.elapsed();
        self.history.push(Progress::new(
            self.counts,
            stats.obj_value,
            stats.inf_du,
            elapsed,
        ));
        !self.cancellation.is_cancelled()
    }

    fn finalize_solution(&mut self, solution: Solution<'_>, _: &IpoptData, _: &IpoptCq) {
        self.load(Some(solution.x));
    }
}

/// Solves from `start`, which is first moved onto the manifold as it is for the Riemannian methods.
pub fn solve(
    model: &Model,
    mut start: Matrix,
    algorithm: Algorithm,
    session: &mut Session,
) -> Result<rdrsom_core::solver::Solution> {
    let objective = model.objective(model.dimension())?;
    let options = session.options;
    ensure!(
        options.tolerance > 0.0,
        "sqp and ipm need a positive tolerance"
    );
    objective.manifold().restore(&mut start);
    let spheres_of = |i: usize| {
        model
            .spheres(i)
            .into_iter()
            .map(move |(centre, radius)| (i, centre.to_vec(), radius))
    };
    let program = Rc::new(RefCell::new(Program {
        spheres: (0..objective.kernels.sensors)
            .flat_map(spheres_of)
            .collect(),
        objective: objective.clone(),
        x: start,
        algorithm,
        counts: session.counts,
        history: Vec::new(),
        started: Instant::now(),
        cancellation: options.cancellation.clone(),
    }));
    let tolerance = options.tolerance;
    let iterations = options.max_iterations.min(i32::MAX as usize);
    let seconds = options
        .max_time
        .unwrap_or(Duration::MAX)
        .as_secs_f64()
        .clamp(1e-9, 1e19);
    let mut settings = format!("print_level 0\nsb yes\nmax_wall_time {seconds:e}\n");
    settings += &match algorithm {
        Algorithm::InteriorPoint => {
            format!(
                "tol {tolerance:e}\nconstr_viol_tol {FEASIBILITY:e}\nmax_iter {iterations}\nacceptable_iter 0\n"
            )
        }
        Algorithm::Sqp => format!(
            "algorithm active-set-sqp\nsqp_tol {tolerance:e}\nsqp_dual_inf_tol {tolerance:e}\n\
             sqp_constr_viol_tol {FEASIBILITY:e}\nsqp_max_iter {iterations}\n"
        ),
    };
    let mut application = IpoptApplication::new();
    application
        .initialize_with_options_str(&settings)
        .map_err(|error| {
            Error::Invalid(format!(
                "the constrained solver refused its options: {error}"
            ))
        })?;
    let status = match application.optimize_tnlp(program.clone()) {
        Ending::SolveSucceeded => Status::Converged,
        Ending::MaximumIterationsExceeded => Status::MaxIterations,
        Ending::MaximumWallTimeExceeded | Ending::MaximumCpuTimeExceeded => Status::MaxTime,
        Ending::UserRequestedStop => Status::Interrupted,
        Ending::InvalidNumberDetected | Ending::DivergingIterates => Status::NumericalError,
        _ => Status::Stalled,
    };
    let program = program.borrow();
    program
        .history
        .iter()
        .for_each(|progress| session.replay(progress));
    session.counts = program.counts;
    Ok(session.conclude(Point::evaluated(&objective, program.x.clone()), status))
}
