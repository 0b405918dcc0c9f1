//! The command line: arguments, progress and exit codes.

mod arguments;
mod bench;
mod console;
mod data;
mod deliver;
mod download;
mod flags;
mod instances;
mod outputs;
mod process;
mod reporter;
mod reproduce;
mod results;
mod running;
mod solve;
mod values;

use std::ffi::OsString;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, FromArgMatches};
use console::Console;
use deliver::Extras;
use process::Exit;
use solve::Invocation;

use crate::Result;

fn run(command: Command, invocation: Invocation) -> Result<Exit> {
    match command {
        Command::Maxcut(arguments) => solve::run(
            &arguments.shared,
            invocation,
            Extras::default(),
            |start, console| instances::maxcut(&arguments, start, console),
        ),
        Command::Qubo(arguments) => solve::run(
            &arguments.shared,
            invocation,
            Extras::default(),
            |start, console| instances::qubo(&arguments, start, console),
        ),
        Command::KohnSham(arguments) => solve::run(
            &arguments.shared,
            invocation,
            Extras::default(),
            |start, _| instances::kohn_sham(&arguments, start),
        ),
        Command::Kmeans(arguments) => {
            let extras = Extras {
                centres: arguments.centres.as_deref(),
                ..Extras::default()
            };
            solve::run(&arguments.shared, invocation, extras, |start, console| {
                instances::kmeans(&arguments, start, console)
            })
        }
        Command::Snl(arguments) => {
            let extras = Extras {
                plot: arguments.plot.as_deref(),
                residuals: arguments.residuals.as_deref(),
                centres: None,
            };
            solve::run(&arguments.shared, invocation, extras, |start, console| {
                instances::snl(&arguments, start, console)
            })
        }
        Command::Reproduce(arguments) => reproduce::run(&arguments, invocation.build),
        Command::Bench(arguments) => bench::run(&arguments, invocation.build),
        Command::Check(arguments) => results::check(&arguments),
        Command::Report { folder, view } => results::report(&folder, &view),
        Command::Pack { folder } => results::pack(&folder),
        Command::Merge { folders, out } => results::merge(&folders, &out),
        Command::Data(command) => data::run(&command),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "rdrsom", &mut script);
            console::print(&String::from_utf8_lossy(&script)).map(|()| Exit::Ran)
        }
    }
}

/// Runs the command with these arguments, of which the first is its name, and returns its exit code. Results are saved
/// under the fingerprint `build`.
pub fn run_with(arguments: Vec<OsString>, build: &str) -> u8 {
    let matches = Arguments::command().get_matches_from(arguments);
    let parsed = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let exit = run(
        parsed.command,
        Invocation {
            flags: &flags::recorded(&matches),
            build,
        },
    )
    .unwrap_or_else(|error| {
        Console::new(false).say("error", error);
        Exit::BadInput
    });
    exit as u8
}

/// The same with the process's own arguments.
pub fn main(build: &str) -> ExitCode {
    process::restart_without_blas_threads();
    // SAFETY: the program has only just started, so no thread is inside OpenBLAS.
    #[allow(unsafe_code)]
    unsafe {
        rdrsom_problems::linalg::eigen::end_blas_threads();
    }
    ExitCode::from(run_with(std::env::args_os().collect(), build))
}
