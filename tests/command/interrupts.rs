#![cfg(unix)]

use std::process::{Command, Stdio};

use crate::{Output, Sandbox, runs_in};

#[test]
fn ctrl_c_still_reports_the_finished_runs() {
    let sandbox = Sandbox::new();
    // With a tolerance of zero, the second run would never end.
    let mut command =
        sandbox.command("maxcut --graph G11 --solver auto,bb,cg --tol 0 --max-iter 1000000000 --out out --format json");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    while !sandbox.path("out/maxcut.csv").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let output = Output::from(child.wait_with_output().unwrap());
    let runs = runs_in(&output.stdout);
    assert!(
        output.code == 130
            && runs[0]["status"] == "converged"
            && runs[1..].iter().all(|run| run["status"] == "interrupted")
    );
    assert_eq!(runs_in(&sandbox.read("out/maxcut.json")).len(), 1);
}
