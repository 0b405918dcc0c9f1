//! What the command does to its process: threads, Ctrl-C and the exit code.

use crate::linalg::simd::{LEVEL_VARIABLE, Level};
use crate::solver::Cancellation;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Ran = 0,
    /// `check` failed, or `auto` missed its tolerance.
    Missed = 1,
    BadInput = 2,
    Interrupted = 130,
}

/// Starts the threads, after checking that the kernels will be those that the user asked for.
pub(super) fn start_threads(threads: Option<u16>) -> Result<()> {
    if let Ok(wanted) = std::env::var(LEVEL_VARIABLE)
        && !wanted.is_empty()
        && wanted != Level::current().name()
    {
        let levels: Vec<_> = Level::available().into_iter().map(Level::name).collect();
        return Err(Error::Invalid(format!(
            "{LEVEL_VARIABLE} is {wanted}, but this processor has only {}",
            levels.join(", ")
        )));
    }
    rdrsom_problems::linalg::eigen::end_blas_threads();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    pool.build_global().map_err(|error| Error::Invalid(format!("cannot start the threads: {error}")))
}

/// From here on the first Ctrl-C stops the current run, and the second the program.
pub(super) fn catch_interrupts() -> Result<Cancellation> {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    let handler =
        move || if flag.is_cancelled() { std::process::exit(Exit::Interrupted as i32) } else { flag.cancel() };
    ctrlc::set_handler(handler).map_err(|error| Error::Invalid(format!("cannot handle Ctrl-C: {error}")))?;
    Ok(cancellation)
}
