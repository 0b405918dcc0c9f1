//! The command line: arguments, progress and exit codes.

mod arguments;
mod console;
mod data;
mod instances;
mod outputs;
mod results;
mod solve;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::linalg::simd::{LEVEL_VARIABLE, Level};
use crate::solver::Cancellation;
use crate::{Error, Result};
use arguments::{Arguments, Command};
use console::Console;
use solve::Extras;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Ran = 0,
    /// `check` failed, or `auto` missed its tolerance.
    Missed = 1,
    BadInput = 2,
    Interrupted = 130,
}

/// Starts the threads, after checking that the kernels will be those that the user asked for.
fn start_threads(threads: Option<u16>) -> Result<()> {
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
    crate::linalg::eigen::end_blas_threads();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into());
    pool.build_global().map_err(|error| Error::Invalid(format!("cannot start the threads: {error}")))
}

/// From here on the first Ctrl-C stops the current run, and the second the program.
fn catch_interrupts() -> Result<Cancellation> {
    let cancellation = Cancellation::default();
    let flag = cancellation.clone();
    let handler =
        move || if flag.is_cancelled() { std::process::exit(Exit::Interrupted as i32) } else { flag.cancel() };
    ctrlc::set_handler(handler).map_err(|error| Error::Invalid(format!("cannot handle Ctrl-C: {error}")))?;
    Ok(cancellation)
}

fn run(command: Command) -> Result<Exit> {
    match command {
        Command::Maxcut(arguments) => {
            solve::run(&arguments.shared, Extras::default(), |console| instances::maxcut(&arguments, console))
        }
        Command::Qubo(arguments) => {
            solve::run(&arguments.shared, Extras::default(), |console| instances::qubo(&arguments, console))
        }
        Command::KohnSham(arguments) => {
            solve::run(&arguments.shared, Extras::default(), |_| instances::kohn_sham(&arguments))
        }
        Command::Kmeans(arguments) => {
            solve::run(&arguments.shared, Extras::default(), |console| instances::kmeans(&arguments, console))
        }
        Command::Snl(arguments) => {
            let extras = Extras { plot: arguments.plot.as_deref(), residuals: arguments.residuals.as_deref() };
            solve::run(&arguments.shared, extras, |console| instances::snl(&arguments, console))
        }
        Command::Reproduce(arguments) => results::reproduce(&arguments),
        Command::Check(arguments) => results::check(&arguments),
        Command::Report { folder } => results::report(&folder),
        Command::Data(command) => data::run(&command),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "rdrsom", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Ran)
        }
    }
}

/// Runs the command with these arguments, of which the first is its name, and returns its exit code. It takes over the
/// process's threads and Ctrl-C, and so is public only for the binary and the Python package's script.
pub fn run_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let exit = run(Arguments::parse_from(arguments).command).unwrap_or_else(|error| {
        Console::new(false).say("error", error);
        Exit::BadInput
    });
    exit as u8
}

/// Runs the `rdrsom` command.
pub fn main() -> ExitCode {
    ExitCode::from(run_with(std::env::args_os()))
}
