//! The command line: arguments, progress and exit codes.

mod arguments;
mod bench;
mod console;
mod data;
mod deliver;
mod filling;
mod flags;
mod instances;
mod outputs;
mod process;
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

use crate::Result;

fn run(command: Command, flags: &str) -> Result<Exit> {
    match command {
        Command::Maxcut(arguments) => {
            solve::run(&arguments.shared, flags, Extras::default(), |console| instances::maxcut(&arguments, console))
        }
        Command::Qubo(arguments) => {
            solve::run(&arguments.shared, flags, Extras::default(), |console| instances::qubo(&arguments, console))
        }
        Command::KohnSham(arguments) => {
            solve::run(&arguments.shared, flags, Extras::default(), |_| instances::kohn_sham(&arguments))
        }
        Command::Kmeans(arguments) => {
            let extras = Extras { centres: arguments.centres.as_deref(), ..Extras::default() };
            solve::run(&arguments.shared, flags, extras, |console| instances::kmeans(&arguments, console))
        }
        Command::Snl(arguments) => {
            let extras =
                Extras { plot: arguments.plot.as_deref(), residuals: arguments.residuals.as_deref(), centres: None };
            solve::run(&arguments.shared, flags, extras, |console| instances::snl(&arguments, console))
        }
        Command::Reproduce(arguments) => reproduce::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments),
        Command::Check(arguments) => results::check(&arguments),
        Command::Report { folder, baseline } => results::report(&folder, baseline.as_deref()),
        Command::Merge { folders, out } => results::merge(&folders, &out),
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
    let matches = Arguments::command().get_matches_from(arguments);
    let parsed = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let exit = run(parsed.command, &flags::recorded(&matches)).unwrap_or_else(|error| {
        Console::new(false).say("error", error);
        Exit::BadInput
    });
    exit as u8
}

/// Runs the `rdrsom` command.
pub fn main() -> ExitCode {
    process::restart_without_blas_threads();
    ExitCode::from(run_with(std::env::args_os()))
}
