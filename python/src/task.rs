//! A task's objective and manifold, on NumPy arrays.

use std::mem::ManuallyDrop;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::ThreadId;

use numpy::{PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::solver::{Constraints, Objective, Point, minimize};
use rdrsom::{Matrix, bench};
use rdrsom_suite::task::{Asked, RecentPoints};

use crate::bench::standard_instance;
use crate::callbacks::{Tuning, method_named};
use crate::constraints::vector_of;
use crate::guard::Guard;
use crate::running::raised;

type Given<'py> = PyReadonlyArray2<'py, f64>;
type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Array<'py> = Bound<'py, PyArray2<f64>>;

/// A task that Python owns. Any thread may use it, but only the one that opened it may free it.
struct Owned {
    task: ManuallyDrop<bench::Task<'static>>,
    home: ThreadId,
}

// SAFETY: a task is `Sync`, other threads get only shared references to it, and they leak it in place of dropping it.
unsafe impl Send for Owned {}

impl Drop for Owned {
    fn drop(&mut self) {
        if std::thread::current().id() == self.home {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.task) }
        }
    }
}

enum Source {
    Owned(Box<Owned>),
    /// Only for the time of [`Task::lend`].
    Lent(&'static bench::Task<'static>),
}

impl std::ops::Deref for Source {
    type Target = bench::Task<'static>;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Owned(owned) => &owned.task,
            Self::Lent(task) => task,
        }
    }
}

#[derive(IntoPyObject)]
struct Facts {
    problem: String,
    tolerance: f64,
    max_iterations: usize,
    max_time: Option<f64>,
    dimension: usize,
    typical_distance: f64,
    has_preconditioner: bool,
    has_constraints: bool,
    max_evaluations: Option<usize>,
    retraction_order: usize,
    seed: u64,
    time_until_stopped: Option<f64>,
}

#[pyclass(frozen)]
pub(crate) struct Task {
    /// Each request holds a share of it, so that a solver's threads can ask at once.
    source: Mutex<Option<Arc<Source>>>,
    recent: Mutex<RecentPoints>,
    guard: Arc<Guard>,
}

fn matrix(task: &bench::Task, array: &Given) -> PyResult<Matrix> {
    validate(task, array).map(|()| array.as_array().into())
}

fn validate(task: &bench::Task, array: &Given) -> PyResult<()> {
    let found = array.as_array().dim();
    let wanted = task.start().shape();
    if found != wanted {
        return Err(PyValueError::new_err(format!(
            "expected an array of shape {wanted:?}, not {found:?}"
        )));
    }
    Ok(())
}

impl Task {
    fn of(source: Source, guard: Arc<Guard>) -> Self {
        Self {
            source: Mutex::new(Some(Arc::new(source))),
            recent: Mutex::default(),
            guard,
        }
    }

    fn owning(task: bench::Task<'static>) -> Self {
        let owned = Owned {
            task: ManuallyDrop::new(task),
            home: std::thread::current().id(),
        };
        Self::of(Source::Owned(Box::new(owned)), Arc::default())
    }

    /// Hands a task of the suite to `body`. Python may keep the object, which is closed from then on.
    pub(crate) fn lend<T>(
        py: Python<'_>,
        task: &bench::Task,
        guard: &Arc<Guard>,
        body: impl FnOnce(&Bound<Self>) -> PyResult<T>,
    ) -> PyResult<T> {
        struct Loan<'py>(Bound<'py, Task>);
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                let mut source = self
                    .0
                    .get()
                    .source
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .take();
                // Another of the solver's threads may be in the middle of a request.
                while source
                    .as_mut()
                    .is_some_and(|source| Arc::get_mut(source).is_none())
                {
                    self.0.py().detach(std::thread::yield_now);
                }
            }
        }
        // SAFETY: the reference is used only through shares of the source, and the loan waits for the last of those before
        // this function returns or unwinds.
        let source = Source::Lent(unsafe {
            std::mem::transmute::<&bench::Task, &'static bench::Task<'static>>(task)
        });
        let loan = Loan(Bound::new(py, Self::of(source, guard.clone()))?);
        body(&loan.0)
    }

    fn source(&self) -> PyResult<Arc<Source>> {
        let source = self
            .source
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        source.ok_or_else(|| PyValueError::new_err("this task's run has ended"))
    }

    /// Answers a request, and raises what the problem's own functions raised meanwhile.
    fn request<T>(&self, answer: impl FnOnce(&bench::Task) -> PyResult<T>) -> PyResult<T> {
        let answer = answer(&*self.source()?);
        self.guard.check().and(answer)
    }

    /// Answers from the point at `x`.
    fn at<T>(
        &self,
        x: &Given,
        wants_gradient: bool,
        answer: impl FnOnce(&bench::Task, &Point) -> PyResult<T>,
    ) -> PyResult<T> {
        // A problem's own function may let another thread in, so no lock is held meanwhile.
        let lock = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let mut recent = std::mem::take(&mut *lock());
        let answer = self.request(|task| {
            validate(task, x)?;
            answer(task, recent.visit(task, x.as_array(), wants_gradient))
        })?;
        *lock() = recent;
        Ok(answer)
    }

    /// The result of `change(task, x, v)` in place of `v`.
    fn changed<'py>(
        &self,
        x: Given<'py>,
        v: Given,
        change: impl FnOnce(&bench::Task, &Matrix, &mut Matrix),
    ) -> PyResult<Array<'py>> {
        self.request(|task| {
            let mut v = matrix(task, &v)?;
            change(task, &matrix(task, &x)?, &mut v);
            Ok(v.view().to_pyarray(x.py()))
        })
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(folder: PathBuf) -> PyResult<Self> {
        bench::Task::open_from(&folder, "Python")
            .map(Self::owning)
            .map_err(raised)
    }

    /// A stage of an instance of the collection under its own protocol, and how many stages the instance has.
    #[staticmethod]
    fn standard(
        family: &str,
        case: &str,
        seed: u64,
        stage: usize,
        earlier: Option<Given>,
    ) -> PyResult<(Self, usize)> {
        let instance = standard_instance(family, case)?;
        let stages = instance.stages().map_err(raised)?.len();
        let earlier = earlier.map(|earlier| Matrix::from(earlier.as_array()));
        let task =
            bench::Task::of_stage(instance, seed, stage, earlier.as_ref()).map_err(raised)?;
        Ok((Self::owning(task), stages))
    }

    fn facts(&self) -> PyResult<Facts> {
        let task = self.source()?;
        let options = task.options();
        Ok(Facts {
            problem: task.problem().into(),
            tolerance: options.tolerance,
            max_iterations: options.max_iterations,
            max_time: options.max_time.map(|limit| limit.as_secs_f64()),
            dimension: task.manifold().dimension(),
            typical_distance: task.manifold().typical_distance(),
            has_preconditioner: task.preconditioner().is_some(),
            has_constraints: task.constraints().is_some(),
            max_evaluations: options.max_evaluations,
            retraction_order: task.retraction_order(),
            seed: task.seed(),
            time_until_stopped: task.time_until_stopped().map(|left| left.as_secs_f64()),
        })
    }

    fn start<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.source()?.start().view().to_pyarray(py))
    }

    fn cost(&self, x: Given) -> PyResult<f64> {
        self.at(&x, false, |_, point| Ok(point.cost))
    }

    fn cost_and_gradient<'py>(&self, py: Python<'py>, x: Given) -> PyResult<(f64, Array<'py>)> {
        self.at(&x, true, |_, point| {
            Ok((point.cost, point.gradient.view().to_pyarray(py)))
        })
    }

    fn hessian<'py>(&self, py: Python<'py>, x: Given, v: Given) -> PyResult<Array<'py>> {
        self.at(&x, true, |task, point| {
            let mut product = point.x.zeros_like();
            task.riemannian_hessian(point, &matrix(task, &v)?, &mut product);
            Ok(product.view().to_pyarray(py))
        })
    }

    fn project<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |task, x, v| task.manifold().project(x, v))
    }

    fn retract<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |task, x, v| {
            task.manifold().retract(x, &[(1.0, &v.clone())], v)
        })
    }

    fn precondition<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |task, x, v| {
            task.preconditioner()
                .inspect(|preconditioner| preconditioner.apply(x, &v.clone(), v));
            task.manifold().project(x, v);
        })
    }

    /// One of the task's further operations, by its name. None where it has no result.
    fn operate<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        operands: Vec<Given>,
    ) -> PyResult<Option<Array<'py>>> {
        self.request(|task| {
            let operands: Vec<Matrix> = operands
                .iter()
                .map(|given| matrix(task, given))
                .collect::<PyResult<_>>()?;
            let result = match (name, &operands[..]) {
                ("exp", [x, v]) => task.exp(x, v),
                ("log", [x, y]) => task.log(x, y),
                ("inverse_retraction", [x, y]) => task.inverse_retraction(x, y),
                ("transport", [x, y, v]) => Some(task.transport(x, y, v)),
                ("retract_to_second_order", [x, v]) => Some(task.retract_to_second_order(x, v)),
                ("random_point", []) => Some(task.random_point()),
                ("random_tangent", [x]) => Some(task.random_tangent(x)),
                ("euclidean_gradient", [x]) => {
                    let (_, gradient) = task.euclidean_gradient(x);
                    Some(gradient)
                }
                _ => {
                    return Err(PyValueError::new_err(format!(
                        "there is no operation {name} of that many operands"
                    )));
                }
            };
            Ok(result.map(|result| result.view().to_pyarray(py)))
        })
    }

    /// One row for each of the constraints' values: its lower limit, its upper one and its weight.
    fn limits(&self) -> PyResult<Vec<[f64; 3]>> {
        let task = self.source()?;
        Ok(task
            .limits()
            .iter()
            .map(|own| [own.lower, own.upper, own.weight])
            .collect())
    }

    /// The constraints' values, or with a `v` the Jacobian's product.
    fn constraint_values<'py>(&self, x: Given<'py>, v: Option<Given>) -> PyResult<Vector<'py>> {
        self.request(|task| {
            let mut values = vec![0.0; task.limits().len()];
            match v {
                Some(v) => task.changes(&matrix(task, &x)?, &matrix(task, &v)?, &mut values),
                None => task.values(&matrix(task, &x)?, &mut values),
            }
            Ok(PyArray1::from_vec(x.py(), values))
        })
    }

    fn jacobian_transpose_product<'py>(
        &self,
        x: Given<'py>,
        weights: PyReadonlyArray1<f64>,
    ) -> PyResult<Array<'py>> {
        self.request(|task| {
            let mut gradient = task.start().zeros_like();
            task.add_gradients(
                &matrix(task, &x)?,
                &vector_of(&weights, task.limits().len())?,
                &mut gradient,
            );
            Ok(gradient.view().to_pyarray(x.py()))
        })
    }

    fn prox<'py>(&self, values: PyReadonlyArray1<'py, f64>, step: f64) -> PyResult<Vector<'py>> {
        let task = self.source()?;
        let mut result = vector_of(&values, task.limits().len())?;
        task.prox(&mut result, step);
        Ok(PyArray1::from_vec(values.py(), result))
    }

    /// Whether the manifold has formulas for the exponential, and for the logarithm.
    fn formulas(&self) -> PyResult<(bool, bool)> {
        self.request(|task| {
            let start = task.start();
            Ok((
                task.manifold().exp(start, &start.zeros_like()).is_some(),
                task.manifold().log(start, start).is_some(),
            ))
        })
    }

    /// Counts a call of the user's own `cost`, `gradient`, `hessian` or `preconditioner`.
    fn count_direct(&self, function: &str) -> PyResult<()> {
        self.source()?.count_direct(match function {
            "cost" => Asked::Cost,
            "gradient" => Asked::Gradient,
            "hessian" => Asked::Hessian,
            _ => Asked::Preconditioner,
        });
        Ok(())
    }

    fn trace_direct(&self, cost: f64, gradient_norm: f64) -> PyResult<()> {
        self.source()
            .map(|task| task.trace_direct(cost, gradient_norm))
    }

    /// Solves the task by one of our own methods, under a tuning of the user's.
    fn solve_tuned<'py>(
        &self,
        py: Python<'py>,
        method: &str,
        tuning: Tuning,
    ) -> PyResult<Array<'py>> {
        self.request(|task| {
            let mut options = task.options();
            tuning.apply(&mut options)?;
            let solution =
                minimize(task, task.start(), method_named(method)?, &options).map_err(raised)?;
            task.set_iterations(solution.counts.iterations);
            Ok(solution.x.view().to_pyarray(py))
        })
    }

    fn is_done(&self, gradient_norm: f64, iterations: usize) -> PyResult<bool> {
        Ok(self.source()?.is_done(gradient_norm, iterations))
    }

    fn finish(&self, x: Given, iterations: usize) -> PyResult<()> {
        let task = self.source()?;
        task.finish(&matrix(&task, &x)?, iterations).map_err(raised)
    }

    fn skip(&self, reason: &str) -> PyResult<()> {
        self.source()?.skip(reason).map_err(raised)
    }
}
