//! Outside solvers that ask the suite for its kernels, and the suite's limits and reruns for any outside solver.
#![cfg(unix)]

use std::path::Path;

use crate::external::script;
use crate::{Sandbox, example, figure, runs_in};

/// Shell for a little-endian double whose two highest bytes are these, in octal.
fn double(high: &str) -> String {
    format!("printf '\\0\\0\\0\\0\\0\\0{high}'")
}

#[test]
fn a_faulty_client_fails_its_own_run_with_the_cause() {
    let sandbox = Sandbox::new();
    // The point of `--n 4 --rank 1` has four numbers.
    let one = double("\\360\\77");
    let four = double("\\20\\100");
    let twenty = double("\\64\\100");
    let forty = double("\\104\\100");
    let cases = [
        ("code", format!("{forty}; {four}"), "the code 40.0"),
        ("shape", format!("{one}; {twenty}"), "shape 4 by 1"),
        (
            "dying",
            format!("{one}; {four}; {one}; sleep 0.3; exit 1"),
            "in the middle of a request",
        ),
    ];
    let flags = cases.each_ref().map(|(name, body, _)| {
        script(
            &sandbox,
            name,
            &format!("({body}) > ../requests && sleep 9"),
        )
    });
    let runs = sandbox.runs(&format!(
        "kohn-sham --n 4 --rank 1 --solver cg {}",
        flags.join(" ")
    ));
    assert_eq!(runs[0]["status"], "converged");
    for (run, (_, _, cause)) in runs[1..].iter().zip(cases) {
        assert!(
            run["status"] == "failed" && run["failure"].as_str().unwrap().contains(cause),
            "{run}"
        );
    }
}

#[test]
fn work_beyond_a_limit_earns_nothing() {
    let sandbox = Sandbox::new();
    sandbox.ok("kohn-sham --n 30 --rank 2 --solver bfgs --solution known.npy");
    for (body, limit, status) in [
        (
            r#"echo '{"iterations": 12.0}' > work.json"#,
            "--max-iter 12",
            "converged",
        ),
        (
            r#"echo '{"iterations": 999999}' > work.json"#,
            "--max-iter 10",
            "max_iterations",
        ),
        ("sleep 0.3", "--max-time 0.1", "max_time"),
        ("echo working; sleep 99", "--max-time 0.1", "max_time"),
        (
            r#"echo '{"skipped": "no Hessian"}' > work.json"#,
            "",
            "skipped",
        ),
    ] {
        let mine = script(
            &sandbox,
            "mine",
            &format!("cp $home/known.npy point.npy; {body}"),
        );
        let run = &sandbox.runs(&format!(
            "kohn-sham --n 30 --rank 2 --solver mine {mine} {limit}"
        ))[0];
        assert!(
            run["status"] == status && run["counted_by_suite"] == false,
            "{run}"
        );
        assert!(run["stdout"].is_null(), "{run}");
    }
}

#[test]
fn a_finished_command_runs_outside_solvers_again_unless_told_not_to() {
    let sandbox = Sandbox::new();
    let mine = script(&sandbox, "mine", "echo >> $home/calls; . $home/module");
    let statuses = |module: &str, flag: &str| {
        sandbox.write("module", module);
        let output = sandbox.run(&format!(
            "bench karcher --solver mine {mine} --out out --format json {flag}"
        ));
        let status = runs_in(&output.stdout)[0]["status"]
            .as_str()
            .unwrap()
            .to_string();
        assert_eq!(
            output.stderr.contains("--retry-failed"),
            status != "converged"
        );
        (status, sandbox.read("calls").len())
    };
    let sound = format!("{} .", example("gradient_descent").display());
    assert_eq!(statuses(&sound, ""), ("converged".into(), 2));
    assert_eq!(
        statuses("exit 1", "--retry-failed"),
        ("converged".into(), 2)
    );
    assert_eq!(statuses("exit 1", ""), ("failed".into(), 4));
    assert_eq!(statuses(&sound, "--reuse"), ("failed".into(), 4));
    assert_eq!(statuses(&sound, "--retry-failed"), ("converged".into(), 6));
}

#[test]
fn a_grid_of_parameters_gets_columns_plots_and_traces() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "mine.sh",
        format!(
            "echo $1 $2 >> seen; {} $3",
            example("gradient_descent").display()
        ),
    );
    let printed = sandbox.ok("bench tyler --solver bb --external 'mine=sh mine.sh {step} m{memory}' --vary step=0.1,0.3 --vary memory=3,5 --out out --trace trace.csv");
    assert!(
        sandbox
            .read("seen")
            .starts_with("0.1 m3\n0.1 m5\n0.3 m3\n0.3 m5\n")
            && printed.lines().next().unwrap().ends_with("step  memory"),
        "{printed}"
    );
    assert!(
        sandbox
            .read("trace.csv")
            .matches("mine(step=0.3,memory=5)")
            .count()
            > 10
    );
    sandbox.ok("report out");
    let report = sandbox.read("out/report.md");
    assert!(
        report.contains("evaluations against memory")
            && report.contains("Start-up (s)")
            && !report.contains(", its word")
    );
}

#[test]
fn sigterm_is_taken_as_ctrl_c_and_leaves_no_task_folder() {
    let sandbox = Sandbox::new();
    let mine = script(
        &sandbox,
        "mine",
        "pwd > $home/new; mv $home/new $home/place; sleep 99",
    );
    let mut child = sandbox.spawn(&format!(
        "maxcut --graph G11 --cut-effort 0 --solver auto {mine} --solution sides.csv"
    ));
    child.wait_until(|| sandbox.path("place").exists());
    child.signal("TERM");
    assert!(child.finish().code == 130 && sandbox.read("sides.csv").lines().count() == 801);
    assert!(
        !Path::new(sandbox.read("place").trim())
            .parent()
            .unwrap()
            .exists()
    );
}

fn octave(name: &str, solver: &str) -> String {
    let root = env!("CARGO_MANIFEST_DIR");
    format!(
        "--external '{name}=octave --no-history -qf -p {root}/examples/external {root}/matlab/enter.m {solver}'"
    )
}

#[test]
#[ignore = "needs Octave"]
fn octave_enters_any_family_over_the_channel() {
    let runs = Sandbox::new().runs(&format!(
        "bench completion,karcher,svd,kohn-sham --solver spectral {}",
        octave("spectral", "spectral_descent")
    ));
    assert_eq!(runs.len(), 8);
    for run in runs {
        assert!(
            run["status"] == "converged"
                && run["counted_by_suite"] == true
                && run["gap_left"].as_f64().is_none_or(|left| left < 1e-6),
            "{run}"
        );
        assert!(
            figure(&run, "cost_evals") == figure(&run, "iterations") + 1.0
                && figure(&run, "startup_s") < figure(&run, "time_s"),
            "{run}"
        );
    }
}
