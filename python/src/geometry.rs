//! A manifold's own operations, on NumPy arrays.

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::Matrix;

use crate::callbacks::{Factor, Parts, Space};
use crate::guard::Guard;
use crate::running::raised;

/// An operation by its name. Vectors come and go as velocities of a point's entries. None where it has no result.
#[pyfunction]
pub(crate) fn operate<'py>(
    py: Python<'py>,
    factors: Vec<Factor>,
    name: &str,
    operands: Vec<Vec<PyReadonlyArray2<'py, f64>>>,
    seed: u64,
) -> PyResult<Option<(Parts<'py>, f64)>> {
    let guard = Guard::default();
    let space = Space::of(&factors, &guard).map_err(raised)?;
    let manifold = space.manifold();
    let import = |parts: &Vec<PyReadonlyArray2<f64>>| {
        let mut whole = space.zeros();
        space.import(parts, &mut whole).map(|()| whole)
    };
    let operands: Vec<Matrix> = operands.iter().map(import).collect::<PyResult<_>>()?;
    let tangent = |x: &Matrix, velocity: &Matrix| {
        let mut v = velocity.clone();
        manifold.velocity_to_tangent(x, &mut v);
        v
    };
    // A vector comes with its length in the manifold's metric.
    let velocity = |x: &Matrix, mut v: Matrix| {
        let length = v.norm();
        manifold.tangent_to_velocity(x, &mut v);
        (v, length)
    };
    let point = |x: Matrix| (x, f64::NAN);
    let retracted = |x: &Matrix, v: &Matrix| {
        let mut y = x.zeros_like();
        manifold.retract(x, &[(1.0, v)], &mut y);
        y
    };
    let result = match (name, &operands[..]) {
        ("exp", [x, v]) => manifold.exp(x, &tangent(x, v)).map(point),
        ("retract", [x, v]) => Some(point(retracted(x, &tangent(x, v)))),
        ("log", [x, y]) => manifold.log(x, y).map(|v| velocity(x, v)),
        ("inverse_retraction", [x, y]) => manifold.inverse_retraction(x, y).map(|v| velocity(x, v)),
        ("transport", [x, y, v]) => Some(velocity(y, manifold.transport(x, y, &tangent(x, v)))),
        ("random_point", []) => Some(point(manifold.random_point(seed))),
        ("random_tangent", [x]) => Some(velocity(x, manifold.random_tangent(x, seed))),
        _ => {
            return Err(PyValueError::new_err(format!(
                "there is no operation {name} of that many operands"
            )));
        }
    };
    guard.check()?;
    Ok(result.map(|(whole, length)| (space.export(py, &whole), length)))
}
