//! The native part of the Python package: conversions around the crate's public items, and nothing else.

mod bench;
mod callbacks;
mod constraints;
mod geometry;
mod guard;
mod problems;
mod running;
mod task;

use std::ffi::OsString;

use numpy::PyArrayMethods;
use pyo3::prelude::*;

/// Runs the `rdrsom` command, and returns its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| rdrsom::cli::run_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // NumPy's interface is loaded on first use, and a Ctrl-C at that moment would become a panic.
    numpy::PyArray1::<f64>::zeros(module.py(), 1, false).readonly();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("FEASIBILITY", rdrsom_suite::record::FEASIBILITY)?;
    module.add_class::<task::Task>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(bench::run_suite, module)?)?;
    module.add_function(wrap_pyfunction!(bench::standard_cases, module)?)?;
    module.add_function(wrap_pyfunction!(bench::standard_optimum, module)?)?;
    module.add_function(wrap_pyfunction!(bench::family_names, module)?)?;
    module.add_function(wrap_pyfunction!(bench::saved_runs, module)?)?;
    module.add_function(wrap_pyfunction!(callbacks::minimize, module)?)?;
    module.add_function(wrap_pyfunction!(callbacks::check_gradient, module)?)?;
    module.add_function(wrap_pyfunction!(geometry::operate, module)?)?;
    module.add_function(wrap_pyfunction!(problems::columns, module)?)?;
    module.add_function(wrap_pyfunction!(problems::maxcut, module)?)?;
    module.add_function(wrap_pyfunction!(problems::qubo, module)?)?;
    module.add_function(wrap_pyfunction!(problems::localize, module)?)?;
    module.add_function(wrap_pyfunction!(problems::kmeans, module)?)
}
