//! The `rdrsom` command.

fn main() -> std::process::ExitCode {
    rdrsom::cli::main()
}
