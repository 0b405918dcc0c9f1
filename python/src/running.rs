//! Native work as Python expects it: without the GIL, open to Ctrl-C, alive after a fork, and with its errors.

use std::sync::mpsc;
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;
use rdrsom::Error;
use rdrsom::solver::{Cancellation, Options};

pub(crate) const SIGNAL_PERIOD: Duration = Duration::from_millis(25);

pub(crate) fn raised(error: Error) -> PyErr {
    match &error {
        Error::Io { source, .. } => std::io::Error::new(source.kind(), error.to_string()).into(),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// The value of one of the command's flags that has this name.
pub(crate) fn choice<T: clap::ValueEnum>(what: &str, name: &str) -> PyResult<T> {
    T::from_str(name, true).map_err(|_| {
        let names = T::value_variants()
            .iter()
            .filter_map(|value| Some(value.to_possible_value()?.get_name().to_string()));
        PyValueError::new_err(format!(
            "{what} is one of {}, not {name:?}",
            names.collect::<Vec<_>>().join(", ")
        ))
    })
}

pub(crate) fn limit_time(options: &mut Options, seconds: Option<f64>) -> PyResult<()> {
    if seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
        return Err(PyValueError::new_err("max_time must not be negative"));
    }
    options.max_time = seconds.map(|seconds| Duration::from_secs_f64(seconds.min(1e15)));
    Ok(())
}

/// Runs `work` while this thread waits without the GIL and passes Ctrl-C on to `cancellation`. Each call has threads of
/// its own, so that it never waits for another thread's call, and a forked child needs none of its parent's.
pub(crate) fn interruptibly<T: Send>(
    py: Python<'_>,
    cancellation: &Cancellation,
    work: impl FnOnce() -> rdrsom::Result<T> + Send,
) -> PyResult<T> {
    let pool = ThreadPoolBuilder::new()
        .build()
        .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work()));
            loop {
                match receiver.recv_timeout(SIGNAL_PERIOD) {
                    Ok(outcome) => return outcome.map_err(raised),
                    // The scope goes on to raise the panic itself.
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the solver panicked"));
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| cancellation.cancel())?,
                }
            }
        })
    })
}
