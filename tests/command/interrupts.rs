#![cfg(unix)]

use crate::{Sandbox, runs_in};

#[test]
fn ctrl_c_still_reports_the_finished_runs() {
    let sandbox = Sandbox::new();
    // With a tolerance of zero, the second run would never end.
    let mut child =
        sandbox.spawn("maxcut --graph G11 --solver auto,bb,cg --tol 0 --max-iter 1000000000 --out out --format json");
    child.wait_until(|| sandbox.path("out/maxcut.csv").exists());
    child.signal("INT");
    let output = child.finish();
    let runs = runs_in(&output.stdout);
    assert!(
        output.code == 130
            && runs[0]["status"] == "converged"
            && runs[1..].iter().all(|run| run["status"] == "interrupted")
    );
    assert_eq!(runs_in(&sandbox.read("out/maxcut.json")).len(), 1);
}
