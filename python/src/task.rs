//! A task's objective and manifold, on NumPy arrays.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray2, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::solver::{Objective, Options, Point};
use rdrsom::task::{RecentPoints, standard_instance};
use rdrsom::{Matrix, bench};

use crate::guard::Guard;
use crate::running::raised;

type Given<'py> = PyReadonlyArray2<'py, f64>;
type Array<'py> = Bound<'py, PyArray2<f64>>;
/// The problem's name, the tolerance, the two limits, and the manifold's dimension and typical distance.
type Facts<'a> = (&'a str, f64, usize, Option<f64>, usize, f64);

#[derive(Clone)]
enum Source {
    Folder(Arc<rdrsom::task::Task>),
    /// Only for the time of [`Task::lend`].
    Lent(&'static bench::Task<'static>),
    Standard(&'static bench::Instance<'static>),
}

impl Source {
    fn objective(&self) -> &dyn Objective {
        match self {
            Self::Folder(task) => &**task,
            Self::Lent(task) => *task,
            Self::Standard(instance) => instance.objective(),
        }
    }
}

#[pyclass]
pub(crate) struct Task {
    source: Option<Source>,
    problem: String,
    start: Matrix,
    options: Options,
    recent: RecentPoints,
    guard: Arc<Guard>,
}

impl Task {
    fn of(source: Source, problem: &str, start: &Matrix, options: Options) -> Self {
        Self {
            source: Some(source),
            problem: problem.into(),
            start: start.clone(),
            options,
            recent: RecentPoints::default(),
            guard: Arc::default(),
        }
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
                // Another of the solver's threads may be in the middle of a request.
                while self.0.try_borrow_mut().map(|mut lent| lent.source = None).is_err() {
                    self.0.py().detach(std::thread::yield_now);
                }
            }
        }
        // SAFETY: the reference is used only within methods that borrow the object, and the loan removes it before this
        // function returns or unwinds, once no such borrow is left.
        let source = Source::Lent(unsafe { std::mem::transmute::<&bench::Task, &'static bench::Task<'static>>(task) });
        let loan = Loan(Bound::new(
            py,
            Self { guard: guard.clone(), ..Self::of(source, task.problem(), task.start(), task.options()) },
        )?);
        body(&loan.0)
    }

    fn source(&self) -> PyResult<Source> {
        self.source.clone().ok_or_else(|| PyValueError::new_err("this task's run has ended"))
    }

    fn validate(&self, array: &Given) -> PyResult<()> {
        let (found, wanted) = (array.as_array().dim(), self.start.shape());
        if found == wanted {
            Ok(())
        } else {
            Err(PyValueError::new_err(format!("expected an array of shape {wanted:?}, not {found:?}")))
        }
    }

    fn matrix(&self, array: &Given) -> PyResult<Matrix> {
        self.validate(array).map(|()| array.as_array().into())
    }

    /// Answers from the point at `x`, and raises what the problem's own functions raised meanwhile.
    fn at<T>(
        &mut self,
        x: &Given,
        wants_gradient: bool,
        answer: impl FnOnce(&dyn Objective, &Point) -> T,
    ) -> PyResult<T> {
        let source = self.validate(x).and_then(|()| self.source())?;
        let answer = answer(source.objective(), self.recent.visit(source.objective(), x.as_array(), wants_gradient));
        self.guard.check().map(|()| answer).inspect_err(|_| self.recent = RecentPoints::default())
    }

    /// The result of `change(objective, x, v)` in place of `v`.
    fn changed<'py>(
        &self,
        x: Given<'py>,
        v: Given,
        change: impl FnOnce(&dyn Objective, &Matrix, &mut Matrix),
    ) -> PyResult<Array<'py>> {
        let mut v = self.matrix(&v)?;
        change(self.source()?.objective(), &self.matrix(&x)?, &mut v);
        self.guard.check().map(|()| v.view().to_pyarray(x.py()))
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(folder: PathBuf) -> PyResult<Self> {
        let task = Arc::new(rdrsom::task::Task::open(&folder).map_err(raised)?);
        Ok(Self::of(Source::Folder(task.clone()), task.problem(), task.start(), task.options()))
    }

    /// An instance of the collection, under its own protocol.
    #[staticmethod]
    fn standard(family: &str, case: &str, seed: u64) -> PyResult<Self> {
        let instance = standard_instance(family, case).map_err(raised)?;
        let (mut start, protocol) = (instance.start(seed), instance.protocol());
        instance.objective().manifold().restore(&mut start);
        let start = Point::evaluated(instance.objective(), start);
        let tolerance = match protocol.tolerance {
            bench::Tolerance::Relative(share) => share * start.gradient_norm,
            bench::Tolerance::Absolute(norm) => norm,
            _ => Options::default().tolerance,
        };
        let options = Options::default().with_tolerance(tolerance).with_max_iterations(protocol.max_iterations);
        Ok(Self::of(Source::Standard(instance), family, &start.x, options))
    }

    /// No solver's task has one.
    fn optimum(&self) -> Option<f64> {
        if let Some(Source::Standard(instance)) = self.source { instance.reference().optimum } else { None }
    }

    fn facts(&self) -> PyResult<Facts<'_>> {
        let (Options { tolerance, max_iterations, max_time, .. }, source) = (&self.options, self.source()?);
        let (max_time, manifold) = (max_time.map(|limit| limit.as_secs_f64()), source.objective().manifold());
        Ok((&self.problem, *tolerance, *max_iterations, max_time, manifold.dimension(), manifold.typical_distance()))
    }

    fn start<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.start.view().to_pyarray(py)
    }

    fn cost(&mut self, x: Given) -> PyResult<f64> {
        self.at(&x, false, |_, point| point.cost)
    }

    fn cost_and_gradient<'py>(&mut self, py: Python<'py>, x: Given) -> PyResult<(f64, Array<'py>)> {
        self.at(&x, true, |_, point| (point.cost, point.gradient.view().to_pyarray(py)))
    }

    fn hessian<'py>(&mut self, py: Python<'py>, x: Given, v: Given) -> PyResult<Array<'py>> {
        let (v, mut product) = (self.matrix(&v)?, self.start.zeros_like());
        self.at(&x, true, |objective, point| objective.riemannian_hessian(point, &v, &mut product))?;
        Ok(product.view().to_pyarray(py))
    }

    fn project<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |objective, x, v| objective.manifold().project(x, v))
    }

    fn retract<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |objective, x, v| objective.manifold().retract(x, &[(1.0, &v.clone())], v))
    }

    fn precondition<'py>(&self, x: Given<'py>, v: Given) -> PyResult<Array<'py>> {
        self.changed(x, v, |objective, x, v| {
            objective.preconditioner().inspect(|preconditioner| preconditioner.apply(x, &v.clone(), v));
            objective.manifold().project(x, v);
        })
    }

    fn is_done(&self, gradient_norm: f64, iterations: usize) -> PyResult<bool> {
        Ok(match self.source()? {
            Source::Folder(task) => task.is_done(gradient_norm, iterations),
            Source::Lent(task) => task.is_done(gradient_norm, iterations),
            Source::Standard(_) => gradient_norm <= self.options.tolerance || iterations >= self.options.max_iterations,
        })
    }

    fn finish(&self, x: Given, iterations: usize) -> PyResult<()> {
        match (self.source()?, self.matrix(&x)?) {
            (Source::Folder(task), x) => task.finish(&x, iterations).map_err(raised)?,
            (Source::Lent(task), _) => task.set_iterations(iterations),
            (Source::Standard(_), _) => {}
        }
        Ok(())
    }

    fn skip(&self, reason: &str) -> PyResult<()> {
        match self.source()? {
            Source::Folder(task) => task.skip(reason).map_err(raised)?,
            Source::Lent(task) => task.skip(reason),
            Source::Standard(_) => {}
        }
        Ok(())
    }
}
