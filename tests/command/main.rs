//! The command line, run as a user would run it.

mod bench;
mod cases;
mod channel;
mod exports;
mod external;
#[cfg(feature = "download")]
mod fetch;
mod files;
mod formats;
mod interrupts;
mod outputs;
mod radios;
mod reading;
mod results;
mod solving;
mod third_party;
mod verdicts;
mod watchdog;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use watchdog::Watched;

/// An empty folder to run in, with no UCI files in reach.
struct Sandbox(tempfile::TempDir);

struct Output {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rdrsom"));
        command
            .args(shlex::split(arguments).unwrap())
            .current_dir(&self.0)
            .env_remove("RDRSOM_DATA");
        command
            .env("HOME", self.0.path())
            .env("XDG_CACHE_HOME", self.path("cache"))
            .env("NO_PROXY", "127.0.0.1");
        command
    }

    fn spawn(&self, arguments: &str) -> Watched {
        Watched::spawn(&mut self.command(arguments))
    }

    fn run(&self, arguments: &str) -> Output {
        self.spawn(arguments).finish()
    }

    /// The standard output of a command that must succeed.
    fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert_eq!(
            output.code, 0,
            "{arguments}: {}{}",
            output.stdout, output.stderr
        );
        output.stdout
    }

    fn runs(&self, arguments: &str) -> Vec<Value> {
        runs_in(&self.ok(&format!("{arguments} --format json")))
    }

    /// The file of the run whose name, up to its hash, is `stem`.
    fn run_file(&self, folder: &str, stem: &str) -> std::path::PathBuf {
        let mut files = self
            .path(folder)
            .join("runs")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path());
        files
            .find(|file| {
                file.file_name()
                    .unwrap()
                    .to_string_lossy()
                    .starts_with(&format!("{stem}--"))
            })
            .unwrap()
    }

    /// Checks that a command exits with 2 and a message that has all the given parts.
    fn refuses(&self, arguments: &str, parts: &[&str]) {
        let Output {
            code,
            stdout,
            stderr,
        } = self.run(arguments);
        assert!(
            code == 2 && stdout.is_empty() && parts.iter().all(|part| stderr.contains(part)),
            "{arguments}: exit {code}, {stderr}"
        );
    }

    fn copy_in(&self, from: &Path, to: &str) {
        if from.is_dir() {
            std::fs::create_dir_all(self.path(to)).unwrap();
            for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
                self.copy_in(
                    &entry.path(),
                    &Path::new(to).join(entry.file_name()).to_string_lossy(),
                );
            }
        } else {
            self.write(to, std::fs::read(from).unwrap());
        }
    }
}

/// An example's program, which `cargo test` builds.
fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_rdrsom"))
        .with_file_name("examples")
        .join(name)
}

fn output_of(command: &mut Command) -> Output {
    Watched::spawn(command).finish()
}

fn runs_in(json: &str) -> Vec<Value> {
    serde_json::from_str::<Value>(json).unwrap()["runs"]
        .as_array()
        .unwrap()
        .clone()
}

fn figure(run: &Value, name: &str) -> f64 {
    run[name]
        .as_f64()
        .unwrap_or_else(|| panic!("{name} is missing from {run}"))
}

/// The runs without what may differ between two executions.
fn untimed(mut runs: Vec<Value>) -> Vec<Value> {
    runs.iter_mut().for_each(|run| {
        run.as_object_mut()
            .unwrap()
            .retain(|name, _| !name.starts_with("time_") && name != "wall_s" && name != "startup_s")
    });
    runs
}

/// A sandbox that holds a copy of one folder of third-party data, as `data`.
fn with_data(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &Path::new(&std::env::var("RDRSOM_TEST_DATA").expect("RDRSOM_TEST_DATA is set"))
            .join(folder),
        "data",
    );
    sandbox
}
