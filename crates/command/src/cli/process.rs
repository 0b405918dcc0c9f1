//! What the command does to its process: threads, Ctrl-C and the exit code.

use std::time::{Duration, Instant};

use crate::linalg::simd::{LEVEL_VARIABLE, Level, NO_LEVEL};
use crate::solver::Cancellation;
use crate::{Error, Result};

#[cfg(all(target_os = "linux", feature = "openblas"))]
const BLAS_THREADS: &str = "OPENBLAS_NUM_THREADS";

/// `timeout` signals both a process and its group, so signals this close together are one.
const ECHO: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exit {
    Ran = 0,
    /// `check` failed, or `auto` missed its tolerance.
    Missed = 1,
    BadInput = 2,
    Interrupted = 130,
}

/// OpenBLAS starts its threads as it loads, and under `ulimit -v` they can wait for ever for their memory. So under such a
/// limit the program starts again without them.
pub(super) fn restart_without_blas_threads() {
    #[cfg(all(target_os = "linux", feature = "openblas"))]
    if std::env::var_os(BLAS_THREADS).is_none_or(|count| count != "1")
        && crate::linalg::memory::address_space_limit().is_some()
    {
        use std::os::unix::process::CommandExt;
        let mut arguments = std::env::args_os();
        let mut again = std::process::Command::new("/proc/self/exe");
        // It returns only if it fails, and then this process may yet do.
        _ = again
            .arg0(arguments.next().unwrap_or_default())
            .args(arguments)
            .env(BLAS_THREADS, "1")
            .exec();
    }
}

/// Starts the threads, after checking that the kernels will be those that the user asked for.
pub(super) fn start_threads(threads: Option<u16>) -> Result<()> {
    let available = Level::available();
    if available.is_empty() {
        return Err(Error::Invalid(NO_LEVEL.into()));
    }
    if let Ok(wanted) = std::env::var(LEVEL_VARIABLE)
        && !wanted.is_empty()
        && wanted != Level::current().name()
    {
        let levels: Vec<_> = available.into_iter().map(Level::name).collect();
        return Err(Error::Invalid(format!(
            "{LEVEL_VARIABLE} is {wanted}, but this build on this processor has only {}",
            levels.join(", ")
        )));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    pool.build_global()
        .map_err(|error| Error::Invalid(format!("cannot start the threads: {error}")))
}

/// Runs `install`, and leaves a hang-up ignored if it was, as under `nohup`.
#[cfg(unix)]
#[allow(unsafe_code)]
fn keeping_nohup<T>(install: impl FnOnce() -> T) -> T {
    // SAFETY: a null action only reads the present one, into a struct for which zeros are valid.
    let was_ignored = unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut present) == 0
            && present.sa_sigaction == libc::SIG_IGN
    };
    let installed = install();
    if was_ignored {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
    installed
}

#[cfg(not(unix))]
fn keeping_nohup<T>(install: impl FnOnce() -> T) -> T {
    install()
}

/// From here on the first Ctrl-C stops the current run, and a later one the program.
pub(super) fn catch_interrupts() -> Result<Cancellation> {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    let mut first = None;
    let handler = move || {
        flag.cancel();
        if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
            std::process::exit(Exit::Interrupted as i32);
        }
    };
    keeping_nohup(|| ctrlc::set_handler(handler))
        .map_err(|error| Error::Invalid(format!("cannot handle Ctrl-C: {error}")))?;
    Ok(cancellation)
}
