//! `minimize` on Python functions. Points pass as lists of two-dimensional arrays, one per factor of the manifold.

use numpy::ndarray::{ArrayView2, ArrayViewMut2};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::Factored;
use rdrsom::Matrix;
use rdrsom::manifold::{
    Complex, Euclidean, FixedRank, GeneralizedStiefel, Grassmann, Manifold, Oblique, PoincareBall,
    PositiveDefinite, Product, Simplex, Stiefel, StiefelStack, UnitSphere,
};
use rdrsom::solver::{
    METHODS, Method, Objective, Options, Problem, Progress, minimize_with_iterates, taylor,
};

use crate::constraints::{self, Conditions, EntryLimits, Map};
use crate::guard::Guard;
use crate::running::{choice, limit_time, raised};

pub(crate) type Parts<'py> = Vec<Bound<'py, PyArray2<f64>>>;

/// A factor: its kind, its sizes, and for `generalized_stiefel` the product with B.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Factor {
    kind: String,
    sizes: Vec<usize>,
    times_b: Option<Py<PyAny>>,
}

fn assign(mut target: ArrayViewMut2<f64>, array: &PyReadonlyArray2<f64>) -> PyResult<()> {
    let found = array.as_array();
    let wanted = target.dim();
    if found.dim() != wanted {
        return Err(PyValueError::new_err(format!(
            "expected an array of shape {wanted:?}, not {:?}",
            found.dim()
        )));
    }
    target.assign(&found);
    Ok(())
}

impl Factor {
    fn manifold<'a>(&'a self, guard: &'a Guard) -> rdrsom::Result<Box<dyn Manifold + 'a>> {
        Ok(match (&*self.kind, &self.sizes[..], &self.times_b) {
            ("euclidean", &[rows, cols], _) => Box::new(Euclidean::new(rows, cols)),
            ("sphere", &[rows, cols], _) => Box::new(UnitSphere::new(rows, cols)?),
            ("oblique", &[rows, cols], _) => Box::new(Oblique::new(rows, cols)),
            ("poincare_ball", &[count, dimension], _) => {
                Box::new(PoincareBall::new(count, dimension)?)
            }
            ("simplex", &[count, size], _) => Box::new(Simplex::new(count, size)?),
            ("grassmann", &[rows, cols], _) => Box::new(Grassmann::new(rows, cols)?),
            ("stiefel", &[1, rows, cols], _) => Box::new(Stiefel::new(rows, cols)?),
            ("stiefel", &[count, rows, cols], _) => Box::new(StiefelStack::new(count, rows, cols)?),
            ("rotations", &[count, dimension], _) => {
                Box::new(StiefelStack::rotations(count, dimension)?)
            }
            ("positive_definite", &[size, 0], _) => Box::new(PositiveDefinite::new(size)?),
            ("positive_definite", &[size, 1], _) => {
                Box::new(PositiveDefinite::new(size)?.with_unit_determinant())
            }
            ("hermitian_positive_definite", &[size, is_special], _) => {
                Box::new(Complex::positive_definite(size, is_special == 1)?)
            }
            ("fixed_rank", &[rows, cols, rank], _) => Box::new(FixedRank::new(rows, cols, rank)?),
            ("complex_stiefel", &[rows, cols], _) => Box::new(Complex::stiefel(rows, cols)?),
            ("complex_grassmann", &[rows, cols], _) => Box::new(Complex::grassmann(rows, cols)?),
            ("generalized_stiefel", &[rows, cols], Some(times_b)) => {
                Box::new(GeneralizedStiefel::new(rows, cols, move |x, product| {
                    guard.call(|py| {
                        assign(
                            product.view_mut(),
                            &times_b
                                .bind(py)
                                .call1((x.view().to_pyarray(py),))?
                                .extract()?,
                        )
                    });
                })?)
            }
            (kind, sizes, _) => {
                return Err(rdrsom::Error::Invalid(format!(
                    "there is no manifold {kind} of sizes {sizes:?}"
                )));
            }
        })
    }
}

pub(crate) enum Space<'a> {
    One(Box<dyn Manifold + 'a>),
    Many(Product<'a>, usize),
}

impl<'a> Space<'a> {
    pub(crate) fn of(factors: &'a [Factor], guard: &'a Guard) -> rdrsom::Result<Self> {
        let mut factors = factors
            .iter()
            .map(|factor| factor.manifold(guard))
            .collect::<rdrsom::Result<Vec<_>>>()?;
        Ok(match factors.len() {
            1 => Self::One(factors.remove(0)),
            count => Self::Many(Product::new(factors)?, count),
        })
    }

    pub(crate) fn manifold(&self) -> &dyn Manifold {
        match self {
            Self::One(manifold) => &**manifold,
            Self::Many(product, _) => product,
        }
    }

    fn views<'m>(&self, whole: &'m Matrix) -> Vec<ArrayView2<'m, f64>> {
        match self {
            Self::One(_) => vec![whole.view()],
            Self::Many(product, count) => (0..*count).map(|k| product.part(whole, k)).collect(),
        }
    }

    pub(crate) fn export<'py>(&self, py: Python<'py>, whole: &Matrix) -> Parts<'py> {
        self.views(whole)
            .iter()
            .map(|view| view.to_pyarray(py))
            .collect()
    }

    pub(crate) fn zeros(&self) -> Matrix {
        let (rows, cols) = self.manifold().shape();
        Matrix::zeros(rows, cols)
    }

    pub(crate) fn import(
        &self,
        parts: &[PyReadonlyArray2<f64>],
        whole: &mut Matrix,
    ) -> PyResult<()> {
        match (self, parts) {
            (Self::One(_), [part]) => assign(whole.view_mut(), part),
            (Self::Many(product, count), _) if parts.len() == *count => parts
                .iter()
                .enumerate()
                .try_for_each(|(k, part)| assign(product.part_mut(whole, k), part)),
            _ => Err(PyValueError::new_err(
                "expected one array for each factor of the manifold",
            )),
        }
    }

    /// A Python function of a point and a vector, as the solver calls it. After an exception it gives NaN.
    fn operator<'f>(
        &'f self,
        function: &'f Py<PyAny>,
        guard: &'f Guard,
    ) -> impl Fn(&Matrix, &Matrix, &mut Matrix) + Sync + 'f {
        move |x, v, result| {
            let called = guard.call(|py| {
                self.import(
                    &function
                        .bind(py)
                        .call1((self.export(py, x), self.export(py, v)))?
                        .extract::<Vec<_>>()?,
                    result,
                )
            });
            called.unwrap_or_else(|| result.view_mut().fill(f64::NAN));
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Request {
    factors: Vec<Factor>,
    cost_and_gradient: Py<PyAny>,
    /// The gradient alone, where that spares the cost.
    gradient: Option<Py<PyAny>>,
    hessian: Option<Py<PyAny>>,
    preconditioner: Option<Py<PyAny>>,
    /// A matrix whose inverse is the preconditioner.
    matrix: Option<Entries>,
    maps: Vec<Map>,
    entry_limits: Option<EntryLimits>,
    /// Gets the iteration, the cost, the gradient's norm and, if `shows_iterate`, the point. A true result stops the run.
    observer: Option<Py<PyAny>>,
    shows_iterate: bool,
    method: String,
    tolerance: Option<f64>,
    gradient_ceiling: Option<f64>,
    max_iterations: usize,
    max_time: Option<f64>,
    seed: u64,
    tuning: Tuning,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Entries {
    size: usize,
    rows: Py<PyArray1<usize>>,
    cols: Py<PyArray1<usize>>,
    values: Py<PyArray1<f64>>,
}

impl Entries {
    fn factored(&self) -> rdrsom::Result<Factored> {
        let entries: Vec<_> = Python::attach(|py| {
            let [rows, cols] =
                [&self.rows, &self.cols].map(|indices| indices.bind(py).to_owned_array());
            let places = rows.into_iter().zip(cols);
            places
                .zip(self.values.bind(py).to_owned_array())
                .map(|((i, j), value)| (i, j, value))
                .collect()
        });
        Factored::new(self.size, entries)
            .map_err(|error| rdrsom::Error::Invalid(format!("the preconditioner: {error}")))
    }
}

/// pymanopt's parameters, of which all but one may be left out.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Tuning {
    #[pyo3(default)]
    max_radius: Option<f64>,
    #[pyo3(default)]
    first_radius: Option<f64>,
    min_inner: usize,
    #[pyo3(default)]
    max_inner: Option<usize>,
    #[pyo3(default)]
    kappa: Option<f64>,
    #[pyo3(default)]
    theta: Option<f64>,
    #[pyo3(default)]
    acceptance: Option<f64>,
    #[pyo3(default)]
    beta_rule: Option<String>,
    #[pyo3(default)]
    restart_threshold: Option<f64>,
    #[pyo3(default)]
    min_iterations: usize,
    #[pyo3(default)]
    leaves_saddles: bool,
    #[pyo3(default)]
    is_start_random: bool,
}

impl Tuning {
    pub(crate) fn apply(&self, options: &mut Options) -> PyResult<()> {
        options.min_iterations = self.min_iterations;
        options.leaves_saddles = self.leaves_saddles;
        options.is_start_random |= self.is_start_random;
        let Options {
            trust_region: region,
            conjugate_gradient: conjugate,
            ..
        } = options;
        region.max_radius = self.max_radius;
        region.first_radius = self.first_radius;
        region.max_inner = self.max_inner;
        region.min_inner = self.min_inner;
        region.kappa = self.kappa.unwrap_or(region.kappa);
        region.theta = self.theta.unwrap_or(region.theta);
        region.acceptance = self.acceptance.unwrap_or(region.acceptance);
        conjugate.beta_rule = self
            .beta_rule
            .as_ref()
            .map(|name| choice("beta_rule", name))
            .transpose()?
            .unwrap_or_default();
        conjugate.restart_threshold = self.restart_threshold;
        Ok(())
    }
}

pub(crate) fn method_named(name: &str) -> PyResult<Method> {
    METHODS
        .iter()
        .find(|listed| listed.name == name)
        .map(|listed| listed.method)
        .ok_or_else(|| {
            let names: Vec<&str> = METHODS.iter().map(|listed| listed.name).collect();
            PyValueError::new_err(format!(
                "method is one of {}, not {name:?}",
                names.join(", ")
            ))
        })
}

#[derive(IntoPyObject)]
pub(crate) struct Reply<'py> {
    point: Parts<'py>,
    cost: f64,
    gradient_norm: f64,
    status: String,
    time: f64,
    iterations: usize,
    hessian_evaluations: usize,
    mistake: Option<Mistake>,
    conditions: Option<Conditions<'py>>,
}

#[derive(IntoPyObject)]
pub(crate) struct Mistake {
    /// Whether the gradient is wrong by more than a sign or a factor.
    is_unexplained: bool,
    text: String,
}

impl From<taylor::Mistake> for Mistake {
    fn from(mistake: taylor::Mistake) -> Self {
        Self {
            is_unexplained: mistake == taylor::Mistake::Gradient,
            text: mistake.to_string(),
        }
    }
}

impl Request {
    pub(crate) fn space<'a>(&'a self, guard: &'a Guard) -> rdrsom::Result<Space<'a>> {
        Space::of(&self.factors, guard)
    }

    pub(crate) fn problem<'a>(
        &'a self,
        space: &'a Space,
        guard: &'a Guard,
    ) -> rdrsom::Result<Problem<'a>> {
        let mut problem = Problem::new(space.manifold(), |x, gradient| {
            let called = guard.call(|py| {
                let (cost, parts): (f64, Vec<_>) = self
                    .cost_and_gradient
                    .bind(py)
                    .call1((space.export(py, x),))?
                    .extract()?;
                space.import(&parts, gradient).map(|()| cost)
            });
            called.unwrap_or(f64::NAN)
        });
        if let Some(hessian) = &self.hessian {
            problem = problem.with_hessian(space.operator(hessian, guard));
        } else if let Some(function) = &self.gradient {
            let without_cost = Problem::new(space.manifold(), |x, gradient| {
                let called = guard.call(|py| {
                    space.import(
                        &function
                            .bind(py)
                            .call1((space.export(py, x),))?
                            .extract::<Vec<_>>()?,
                        gradient,
                    )
                });
                called.unwrap_or_else(|| gradient.view_mut().fill(f64::NAN));
                0.0
            });
            problem =
                problem.with_hessian(move |x, v, product| without_cost.hessian(x, v, product));
        }
        if let Some(preconditioner) = &self.preconditioner {
            problem = problem.with_preconditioner(space.operator(preconditioner, guard));
        } else if let Some(matrix) = &self.matrix {
            problem = problem.with_preconditioner(matrix.factored()?.on(space.manifold())?);
        }
        for map in &self.maps {
            problem = problem.with_constraints(map.constraints(space, guard));
        }
        if let Some(limits) = &self.entry_limits {
            problem = problem.with_constraints(constraints::entries(limits, space)?);
        }
        Ok(problem)
    }

    /// Runs `body` without the GIL on the problem and its start, and raises what any Python function raised meanwhile.
    fn with_problem<'a, T: Send>(
        &'a self,
        py: Python<'_>,
        guard: &'a Guard,
        start: Option<Vec<PyReadonlyArray2<f64>>>,
        body: impl FnOnce(&Space, &Problem, Matrix) -> T + Send,
    ) -> PyResult<(Space<'a>, T)> {
        let space = self.space(guard).map_err(raised)?;
        let mut x = space.zeros();
        match start {
            Some(parts) => space.import(&parts, &mut x)?,
            // The run restores its start, which makes a Gaussian matrix a random point, and does so on this thread.
            None => x = Euclidean::new(x.rows(), x.cols()).random_point(self.seed),
        }
        let outcome = py
            .detach(|| Ok(body(&space, &self.problem(&space, guard)?, x)))
            .map_err(raised)?;
        guard.check().map(|()| (space, outcome))
    }
}

#[pyfunction]
pub(crate) fn minimize<'py>(
    py: Python<'py>,
    request: Request,
    start: Option<Vec<PyReadonlyArray2<'py, f64>>>,
) -> PyResult<Reply<'py>> {
    let guard = Guard::default();
    let method = method_named(&request.method)?;
    let tolerance = request.tolerance.unwrap_or(Options::NO_TOLERANCE);
    let mut options = Options::default()
        .with_tolerance(tolerance)
        .with_max_iterations(request.max_iterations);
    options.gradient_ceiling = request.gradient_ceiling;
    // Callbacks stay on the caller's thread, where autodiff keeps its state, and NumPy's threads get the other cores.
    options.cancellation = guard.cancellation.clone();
    options.single_threaded = true;
    options.is_start_random = start.is_none();
    limit_time(&mut options, request.max_time)?;
    request.tuning.apply(&mut options)?;

    let solve = |space: &Space, problem: &Problem, start: Matrix| {
        minimize_with_iterates(
            problem,
            &start,
            method,
            &options,
            &mut |progress: &Progress, x| {
                let Some(observer) = &request.observer else {
                    return;
                };
                let wants_stop = guard.call(|py| {
                    let iterate = request.shows_iterate.then(|| space.export(py, x));
                    observer
                        .bind(py)
                        .call1((
                            progress.counts.iterations,
                            progress.cost,
                            progress.gradient_norm,
                            iterate,
                        ))?
                        .is_truthy()
                });
                if wants_stop == Some(true) {
                    guard.cancellation.cancel();
                }
            },
        )
    };
    let (space, solution) = request.with_problem(py, &guard, start, solve)?;
    let solution = solution.map_err(raised)?;
    Ok(Reply {
        point: space.export(py, &solution.x),
        cost: solution.cost,
        gradient_norm: solution.gradient_norm,
        status: solution.status.to_string(),
        time: solution.time.as_secs_f64(),
        iterations: solution.counts.iterations,
        hessian_evaluations: solution.counts.hess_evals,
        mistake: solution.mistake.map(Mistake::from),
        conditions: solution
            .kkt
            .map(|kkt| Conditions::of(py, &kkt, &space, request.entry_limits.is_some())),
    })
}

/// The order of the gradient's Taylor remainder, whether the check passes, and what it found wrong.
#[pyfunction]
pub(crate) fn check_gradient(
    py: Python<'_>,
    request: Request,
    start: Option<Vec<PyReadonlyArray2<f64>>>,
) -> PyResult<(f64, bool, Option<Mistake>)> {
    let check = |_: &Space, problem: &Problem, mut x: Matrix| {
        problem.manifold().restore(&mut x);
        taylor::check_gradient(problem, &x, request.seed)
    };
    let (_, slope) = request.with_problem(py, &Guard::default(), start, check)?;
    Ok((
        slope.measured,
        slope.passed(),
        slope.mistake.map(Mistake::from),
    ))
}
