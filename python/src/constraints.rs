//! A request's bounds, ℓ₁ terms and constraints, as the solver takes them.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rdrsom::Matrix;
use rdrsom::solver::{Constraint, Constraints, Entries, Kkt, Limits};

use crate::callbacks::{Parts, Space};
use crate::guard::Guard;

/// The lower limits, the upper ones and the weights, each in the shape of a point.
pub(crate) type EntryLimits = [Vec<Py<PyArray2<f64>>>; 3];

/// A map that Python computes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Map {
    /// One row for each value: its lower limit, its upper one and its weight.
    limits: Py<PyArray2<f64>>,
    values: Py<PyAny>,
    /// From a point and the weights to `Jᵀw`.
    gradient: Py<PyAny>,
    /// Of a linear map's rows.
    row_norms: Option<Vec<f64>>,
}

pub(crate) fn vector_of(given: &PyReadonlyArray1<f64>, len: usize) -> PyResult<Vec<f64>> {
    let values = given.as_array().to_vec();
    if values.len() != len {
        return Err(PyValueError::new_err(format!(
            "expected {len} values of the constraints, not {}",
            values.len()
        )));
    }
    Ok(values)
}

impl Map {
    pub(crate) fn constraints<'a>(
        &'a self,
        space: &'a Space,
        guard: &'a Guard,
    ) -> impl Constraints + 'a {
        let table = Python::attach(|py| self.limits.bind(py).to_owned_array());
        let limits = table.rows().into_iter().map(|row| Limits {
            lower: row[0],
            upper: row[1],
            weight: row[2],
        });
        let values = move |x: &Matrix, values: &mut [f64]| {
            let called = guard.call(|py| {
                let given = self.values.bind(py).call1((space.export(py, x),))?;
                values.copy_from_slice(&vector_of(&given.extract()?, values.len())?);
                Ok(())
            });
            called.unwrap_or_else(|| values.fill(f64::NAN));
        };
        let add_gradients = move |x: &Matrix, weights: &[f64], gradient: &mut Matrix| {
            let mut added = space.zeros();
            let called = guard.call(|py| {
                let arguments = (space.export(py, x), weights.to_pyarray(py));
                space.import(
                    &self
                        .gradient
                        .bind(py)
                        .call1(arguments)?
                        .extract::<Vec<_>>()?,
                    &mut added,
                )
            });
            gradient.combine(1.0, &[(called.map_or(f64::NAN, |()| 1.0), &added)]);
        };
        let constraint = Constraint::new(limits.collect(), values, add_gradients);
        match &self.row_norms {
            Some(norms) => constraint.linear(norms.clone()),
            None => constraint,
        }
    }
}

pub(crate) fn entries(given: &EntryLimits, space: &Space) -> rdrsom::Result<Entries> {
    let mut tables = [(); 3].map(|()| space.zeros());
    Python::attach(|py| {
        given
            .iter()
            .zip(&mut tables)
            .try_for_each(|(parts, table)| {
                let parts: Vec<_> = parts.iter().map(|part| part.bind(py).readonly()).collect();
                space.import(&parts, table)
            })
    })
    .map_err(|error| rdrsom::Error::Invalid(error.to_string()))?;
    let [lower, upper, weight] = tables.each_ref().map(Matrix::view);
    let all = lower.iter().zip(upper).zip(weight);
    Ok(Entries::each(
        all.map(|((&lower, &upper), &weight)| Limits {
            lower,
            upper,
            weight,
        })
        .collect(),
    ))
}

#[derive(IntoPyObject)]
pub(crate) struct Conditions<'py> {
    /// Of the maps, one after the other.
    multipliers: Bound<'py, PyArray1<f64>>,
    of_entries: Option<Parts<'py>>,
    feasibility: f64,
    stationarity: f64,
}

impl<'py> Conditions<'py> {
    /// The multipliers of any limits on the entries come last.
    pub(crate) fn of(py: Python<'py>, kkt: &Kkt, space: &Space, has_entries: bool) -> Self {
        let (rows, cols) = space.manifold().shape();
        let first = kkt.multipliers.len() - if has_entries { rows * cols } else { 0 };
        let (of_maps, of_entries) = kkt.multipliers.split_at(first);
        Self {
            multipliers: of_maps.to_pyarray(py),
            of_entries: has_entries.then(|| {
                space.export(
                    py,
                    &Matrix::from_fn(rows, cols, |i, j| of_entries[i * cols + j]),
                )
            }),
            feasibility: kkt.feasibility,
            stationarity: kkt.stationarity,
        }
    }
}
