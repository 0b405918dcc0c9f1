//! The command, which takes over the process's threads and Ctrl-C. It is public only for the binary and Python's script.

use std::ffi::OsString;
use std::process::ExitCode;

use crate::fingerprint::fingerprint;

/// Runs the command with these arguments, of which the first is its name, and returns its exit code.
pub fn run_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    rdrsom_command::run_with(arguments.into_iter().collect(), &fingerprint())
}

/// Runs the `rdrsom` command.
pub fn main() -> ExitCode {
    rdrsom_command::main(&fingerprint())
}
