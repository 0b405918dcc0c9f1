//! A task folder's objective and manifold, on NumPy arrays.

use std::collections::VecDeque;
use std::path::PathBuf;

use numpy::{PyArray2, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::Matrix;
use rdrsom::solver::{Objective, Point};

use crate::running::raised;

/// A trust-region method goes back to its iterate after a rejected trial, so two points are kept.
const KEPT_POINTS: usize = 2;

type Given<'py> = PyReadonlyArray2<'py, f64>;
type Array<'py> = Bound<'py, PyArray2<f64>>;

#[pyclass]
pub(crate) struct Task {
    task: rdrsom::task::Task,
    /// The latest points evaluated, the newest first.
    recent: VecDeque<Point>,
}

impl Task {
    fn matrix(&self, array: &Given) -> PyResult<Matrix> {
        let (found, wanted) = (array.as_array(), self.task.start().shape());
        if found.dim() != wanted {
            return Err(PyValueError::new_err(format!("expected an array of shape {wanted:?}, not {:?}", found.dim())));
        }
        Ok(found.into())
    }

    /// Brings the point at `x` to the front of `recent`, evaluating it unless it is there.
    fn visit(&mut self, x: &Given) -> PyResult<()> {
        let known = self.recent.iter().position(|point| point.x.view() == x.as_array());
        let point = match known.and_then(|index| self.recent.remove(index)) {
            Some(point) => point,
            None => Point::evaluated(&self.task, self.matrix(x)?),
        };
        self.recent.push_front(point);
        self.recent.truncate(KEPT_POINTS);
        Ok(())
    }
}

#[pymethods]
impl Task {
    #[new]
    fn new(folder: PathBuf) -> PyResult<Self> {
        Ok(Self { task: rdrsom::task::Task::open(&folder).map_err(raised)?, recent: VecDeque::new() })
    }

    /// The problem's name, the tolerance, the two limits, and the manifold's dimension and typical distance.
    fn facts(&self) -> (&str, f64, usize, Option<f64>, usize, f64) {
        let (options, manifold) = (self.task.options(), self.task.manifold());
        let max_time = options.max_time.map(|limit| limit.as_secs_f64());
        (
            self.task.problem(),
            options.tolerance,
            options.max_iterations,
            max_time,
            manifold.dimension(),
            manifold.typical_distance(),
        )
    }

    fn start<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.task.start().view().to_pyarray(py)
    }

    fn cost(&mut self, x: Given) -> PyResult<f64> {
        self.visit(&x).map(|()| self.recent[0].cost)
    }

    fn cost_and_gradient<'py>(&mut self, py: Python<'py>, x: Given) -> PyResult<(f64, Array<'py>)> {
        self.visit(&x).map(|()| (self.recent[0].cost, self.recent[0].gradient.view().to_pyarray(py)))
    }

    fn hessian<'py>(&mut self, py: Python<'py>, x: Given, v: Given) -> PyResult<Array<'py>> {
        let v = self.visit(&x).and_then(|()| self.matrix(&v))?;
        let mut product = Matrix::zeros(v.rows(), v.cols());
        self.task.riemannian_hessian(&self.recent[0], &v, &mut product);
        Ok(product.view().to_pyarray(py))
    }

    fn project<'py>(&self, py: Python<'py>, x: Given, v: Given) -> PyResult<Array<'py>> {
        let mut v = self.matrix(&v)?;
        self.task.manifold().project(&self.matrix(&x)?, &mut v);
        Ok(v.view().to_pyarray(py))
    }

    fn retract<'py>(&self, py: Python<'py>, x: Given, v: Given) -> PyResult<Array<'py>> {
        let v = self.matrix(&v)?;
        let mut moved = Matrix::zeros(v.rows(), v.cols());
        self.task.manifold().retract(&self.matrix(&x)?, &[(1.0, &v)], &mut moved);
        Ok(moved.view().to_pyarray(py))
    }

    fn is_done(&self, gradient_norm: f64, iterations: usize) -> bool {
        self.task.is_done(gradient_norm, iterations)
    }

    fn finish(&self, x: Given, iterations: usize) -> PyResult<()> {
        self.task.finish(&self.matrix(&x)?, iterations).map_err(raised)
    }
}
