//! Runs a test's subprocess under a time limit, past which its stacks are printed and the test fails.

use std::io::{Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use crate::Output;

/// Far above what any test's command takes, and below the limit on a whole CI run.
const LIMIT: Duration = Duration::from_secs(300);

pub struct Watched {
    child: Child,
    name: String,
    /// Files and not pipes, which a child could fill and then block on.
    streams: [std::fs::File; 2],
    deadline: Instant,
}

impl Watched {
    pub fn spawn(command: &mut Command) -> Self {
        let streams = [(); 2].map(|()| tempfile::tempfile().unwrap());
        let child = command
            .stdout(streams[0].try_clone().unwrap())
            .stderr(streams[1].try_clone().unwrap())
            .spawn();
        Self {
            child: child.unwrap(),
            name: format!("{command:?}"),
            streams,
            deadline: Instant::now() + LIMIT,
        }
    }

    /// Waits until `condition` holds or the process ends.
    pub fn wait_until(&mut self, condition: impl Fn() -> bool) {
        while !condition() && self.child.try_wait().unwrap().is_none() {
            assert!(
                Instant::now() < self.deadline,
                "{} timed out. Its threads:\n{}",
                self.name,
                self.stacks()
            );
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn signal(&self, name: &str) {
        assert_eq!(
            Self::spawn(
                Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())])
            )
            .finish()
            .code,
            0
        );
    }

    pub fn finish(mut self) -> Output {
        self.wait_until(|| false);
        let [stdout, stderr] = self.streams.each_mut().map(|stream| {
            let mut text = String::new();
            stream
                .rewind()
                .and_then(|()| stream.read_to_string(&mut text))
                .unwrap();
            text
        });
        Output {
            code: self.child.wait().unwrap().code().unwrap_or(-1),
            stdout,
            stderr,
        }
    }

    fn stacks(&self) -> String {
        let mut debugger = Command::new("timeout");
        debugger.args([
            "60",
            "gdb",
            "-nx",
            "-batch",
            "-iex",
            "set debuginfod enabled off",
            "-ex",
            "thread apply all bt",
            "-p",
        ]);
        let printed = debugger
            .arg(self.child.id().to_string())
            .stdin(Stdio::null())
            .output();
        printed.map_or_else(
            |error| format!("unknown without gdb: {error}"),
            |printed| String::from_utf8_lossy(&[printed.stdout, printed.stderr].concat()).into(),
        )
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
#[should_panic(expected = "timed out. Its threads:")]
fn a_process_that_hangs_fails_its_test() {
    let sandbox = crate::Sandbox::new();
    let mut endless = sandbox.spawn("maxcut --graph G11 --solver bb --tol 0 --max-iter 1000000000");
    endless.deadline = Instant::now();
    endless.finish();
}
