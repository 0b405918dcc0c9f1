//! Outside solvers: honest, lazy, cheating and crashing.
#![cfg(unix)]

use std::path::Path;

use crate::{Sandbox, figure, runs_in};

fn example() -> String {
    Path::new(env!("CARGO_BIN_EXE_rdrsom"))
        .with_file_name("examples/gradient_descent")
        .display()
        .to_string()
}

/// The flag for a shell script, which runs in the task folder.
pub(crate) fn script(sandbox: &Sandbox, name: &str, body: &str) -> String {
    sandbox.write(
        &format!("{name}.sh"),
        format!("home=$PWD; cd \"$1\"\n{body}\n"),
    );
    format!("--external '{name}=sh {name}.sh'")
}

#[test]
fn one_method_solves_all_five_tables_from_the_common_start() {
    let sandbox = Sandbox::new();
    let lazy = script(&sandbox, "lazy", "cp start.txt point.txt; ls > $home/files");
    for problem in [
        "maxcut --graph G14 --cut-effort 0",
        "kohn-sham --n 100 --alpha 2",
        "kmeans --data blobs --lambda 50",
        "snl --n 100 --lambda 0.002",
        "snl --n 100 --warm-start",
    ] {
        let runs = sandbox.runs(&format!(
            "{problem} --solver tr --external gd={}",
            example()
        ));
        let tolerance = if problem.starts_with("snl") {
            0.6
        } else {
            1e-3
        };
        assert!(
            runs[1]["status"] == "converged"
                && (figure(&runs[1], "fval") / figure(&runs[0], "fval") - 1.0).abs() < tolerance,
            "{runs:?}"
        );
        assert!(
            figure(&runs[1], "grad_evals") > figure(&runs[1], "iterations")
                && figure(&runs[1], "time_reported_s") < figure(&runs[1], "time_s")
        );
        let unmoved = sandbox.runs(&format!("{problem} --solver cg --max-iter 0 {lazy}"));
        assert!(
            (figure(&unmoved[1], "fval") / figure(&unmoved[0], "fval") - 1.0).abs() < 1e-9,
            "{unmoved:?}"
        );
    }
    assert_eq!(
        sandbox.read("files"),
        "point.txt\nranges.txt\nspheres.txt\nstart.npy\nstart.txt\ntask.json\n"
    );
}

#[test]
fn the_suite_judges_each_point_and_names_the_cause() {
    let sandbox = Sandbox::new();
    let cases = [
        (
            "lazy",
            r#"cp start.npy point.npy; echo '{"time_s": 0, "status": "converged"}' > work.json"#,
            "stalled",
            "gradient norm",
        ),
        (
            "cheat",
            "awk '{ for (i = 1; i <= NF; i++) $i *= 2; print }' start.txt > point.txt",
            "failed",
            "infeasible",
        ),
        (
            "crash",
            "seq 9999 >&2; echo '=last words' >&2; exit 3",
            "failed",
            "exit status: 3",
        ),
        ("silent", "echo noise", "failed", "missing"),
        (
            "short",
            "sed 1d start.txt > point.txt",
            "failed",
            "shape is 799 by 40",
        ),
        (
            "undefined",
            "sed '2s/^[^ ]*/NaN/' start.txt > point.txt",
            "failed",
            "row 2 holds NaN",
        ),
        ("pipe", "mkfifo point.txt", "failed", "not a plain file"),
    ];
    let flags: Vec<String> = cases
        .iter()
        .map(|(name, body, ..)| script(&sandbox, name, body))
        .collect();
    let runs = sandbox.runs(&format!(
        "maxcut --graph G11 --cut-effort 0 --solver lazy,rdrsom --out out --external absent=./absent {}",
        flags.join(" ")
    ));
    let named = |name: &str| runs.iter().find(|run| run["solver"] == name).unwrap();
    for (name, _, status, cause) in
        cases
            .into_iter()
            .chain([("absent", "", "failed", "cannot start")])
    {
        let run = named(name);
        assert!(
            run["status"] == status && run["failure"].as_str().unwrap().contains(cause),
            "{run}"
        );
        assert_eq!(run["fval"].is_null(), status == "failed");
    }
    assert!(
        sandbox
            .read(&format!("out/{}", named("crash")["log"].as_str().unwrap()))
            .trim_end()
            .ends_with("9999\n=last words")
            && named("rdrsom")["status"] == "converged"
    );
    sandbox.ok("report out");
    let report = sandbox.read("out/report.md");
    assert!(
        report.contains("never solved") && report.contains("Only rdrsom solved any run"),
        "{report}"
    );
    sandbox.refuses(
        &format!(
            "maxcut --graph G11 -q --solver crash {} --solution missing/x.npy",
            flags[2]
        ),
        &["cannot be written"],
    );
    assert_eq!(
        sandbox
            .run(&format!(
                "maxcut --graph G11 --solver crash {} --solution x.npy",
                flags[2]
            ))
            .code,
        2
    );
}

#[test]
fn a_name_cannot_pose_as_a_built_in_solver() {
    let sandbox = Sandbox::new();
    for (flag, part) in [
        ("cg=true", "built-in"),
        ("C_G=true", "built-in"),
        ("RDRSOM-r2=true", "built-in"),
        ("'cg seed+1=true'", "letters"),
        ("mine", "NAME=COMMAND"),
        ("mine=", "empty"),
        ("a=true --external A=true", "twice"),
    ] {
        sandbox.refuses(&format!("kohn-sham --external {flag}"), &[part]);
    }
    sandbox.refuses("kohn-sham --solver mine", &["unknown"]);
}

#[test]
#[cfg(target_os = "linux")]
fn no_process_outlives_a_time_out_or_a_signal() {
    let sandbox = Sandbox::new();
    let stubborn = script(
        &sandbox,
        "stubborn",
        "trap '' INT TERM; sleep 999 & a=$!; setsid sleep 999 & echo $$ $a $! > $home/new; mv $home/new $home/ids; wait",
    );
    let is_alive = |id: &str| {
        std::fs::read_to_string(format!("/proc/{id}/stat"))
            .is_ok_and(|state| !state.contains(") Z "))
    };
    for (limit, signal, code) in [
        ("--max-time 0.1", None, 0),
        ("", Some("INT"), 130),
        ("", Some("KILL"), -1),
    ] {
        let mut child = sandbox.spawn(&format!(
            "kohn-sham --n 30 --solver stubborn --format json {stubborn} {limit}"
        ));
        child.wait_until(|| sandbox.path("ids").exists());
        signal.inspect(|name| child.signal(name));
        let output = child.finish();
        let ids = sandbox.read("ids");
        assert!(
            output.code == code && (signal.is_some() || output.stdout.contains("timed out")),
            "{}",
            output.stderr
        );
        let mut waiting = crate::Watched::spawn(std::process::Command::new("sleep").arg("20"));
        waiting.wait_until(|| !ids.split_whitespace().any(is_alive));
        assert!(!ids.split_whitespace().any(is_alive), "{signal:?}");
        std::fs::remove_file(sandbox.path("ids")).unwrap();
    }
}

#[test]
fn a_finished_folder_takes_a_new_solver_and_folders_merge() {
    let sandbox = Sandbox::new();
    let tables = "reproduce --quick --table 2";
    let mine = script(
        &sandbox,
        "mine",
        &format!("echo >> $home/calls; {} .", example()),
    );
    let saved = |folder: &str| runs_in(&sandbox.read(&format!("{folder}/table2.json")));
    sandbox.ok(&format!("{tables} --solver rdrsom,cg --out a"));
    let before = saved("a");
    sandbox.copy_in(&sandbox.path("a"), "b");
    sandbox.ok(&format!("{tables} --solver rdrsom,cg {mine} --out a"));
    assert!(saved("a").len() == 12 && before.iter().all(|run| saved("a").contains(run)));

    // The folder names the solver, and that alone never runs it.
    let of_mine = std::fs::read_dir(sandbox.path("a/runs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .find(|path| path.to_string_lossy().contains("-mine-"))
        .unwrap();
    std::fs::remove_file(of_mine).unwrap();
    sandbox.ok(&format!("{tables} --solver rdrsom,cg --out a"));
    assert!(sandbox.run("check a").code == 1 && sandbox.read("calls").len() == 4);
    sandbox.ok(&format!("{tables} --solver mine {mine} --out a"));

    sandbox.ok(&format!("{tables} --solver bb --out b"));
    assert!(
        sandbox.ok("merge a b --out all").starts_with("16 run(s)")
            && sandbox.ok("check all").contains("16 runs")
    );
    let changed = script(&sandbox, "mine", "cp start.npy point.npy");
    sandbox.refuses(
        &format!("{tables} {changed} --out a"),
        &["mine came from another command"],
    );
    sandbox.ok(&format!("{tables} --solver mine {changed} --out c"));
    sandbox.refuses(
        "merge a c --out none",
        &["kohn-sham n=1000 r=20 mine: different figures in a and c"],
    );
    sandbox.ok(&format!("{tables} --solver bb --seed 1 --out d"));
    sandbox.refuses("merge a d --out none", &["seed is 0 there and 1 here"]);
    assert!(!sandbox.path("none").exists());
}

#[test]
#[ignore = "needs Octave"]
fn octave_solves_a_graph_from_the_text_files() {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/external/maxcut_descent.m");
    let runs = Sandbox::new().runs(&format!(
        "maxcut --graph G14 --cut-effort 0 --solver cg --external 'octave=octave --no-gui --quiet {}'",
        program.display()
    ));
    assert!(
        runs[1]["status"] == "converged"
            && (figure(&runs[1], "fval") - figure(&runs[0], "fval")).abs() < 1e-3,
        "{}",
        runs[1]
    );
}
