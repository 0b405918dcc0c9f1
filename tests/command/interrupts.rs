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

#[test]
fn ctrl_c_during_the_search_keeps_the_best_answer() {
    let sandbox = Sandbox::new();
    let mut child =
        sandbox.spawn("maxcut --graph G14 --solver auto --cut-effort 1e9 --out out --solution sides.csv --format json");
    // The folder is made after the handler is in place.
    child.wait_until(|| sandbox.path("out/runs").exists());
    std::thread::sleep(std::time::Duration::from_millis(500));
    child.signal("INT");
    let output = child.finish();
    let run = &runs_in(&output.stdout)[0];
    assert!(
        output.code == 130 && run["status"] == "interrupted" && crate::figure(run, "cut") > 2900.0,
        "{run}"
    );
    assert!(
        sandbox.read("sides.csv").lines().count() == 801
            && runs_in(&sandbox.read("out/maxcut.json"))[0] == *run
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_run_that_exceeds_the_address_space_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("huge.txt", "5000000 1\n1 2 1\n");
    let script = format!(
        "ulimit -v 2000000; exec {} maxcut --graph {} --threads 2",
        env!("CARGO_BIN_EXE_rdrsom"),
        sandbox.path("huge.txt").display()
    );
    let output = crate::output_of(
        std::process::Command::new("sh")
            .args(["-c", &script])
            .env("OPENBLAS_NUM_THREADS", "1"),
    );
    assert!(
        output.code == 2 && (output.stderr.contains("memory") || output.stderr.contains("GB")),
        "{}",
        output.stderr
    );
}

#[test]
fn what_a_limit_left_no_time_for_is_null() {
    let sandbox = Sandbox::new();
    let cut = &sandbox.runs("maxcut --graph G55 --solver cg --max-time 0")[0];
    assert!(
        cut["resd"].is_null() && cut["proof"] == "weights" && crate::figure(cut, "cut") > 6249.0,
        "{cut}"
    );
    let output = sandbox.run("snl --n 3000 --solver auto --max-time 0 --format json");
    assert!(
        runs_in(&output.stdout)[0]["flagged"].is_null()
            && output.stderr.contains("no time to examine")
    );
    sandbox.ok("reproduce --quick --table 1 --shard 1/3 --solver cg --max-time 0.01 --out out");
    assert!(runs_in(&sandbox.read("out/table1.json"))[0]["resd"].is_f64());
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_run_ends_under_a_tight_address_space_whatever_the_blas_threads() {
    let script = "ulimit -v 400000; exec \"$0\" kohn-sham --n 20 --rank 2 --repeat 30 --threads 2";
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", script, env!("CARGO_BIN_EXE_rdrsom")])
        .env("OPENBLAS_NUM_THREADS", "8");
    let output = crate::output_of(&mut command);
    assert_eq!(output.code, 0, "{}", output.stderr);
}
