//! No output replaces an input, another output, or a file that is not ours.

use crate::{Sandbox, figure};

const TABLE: &str = "x,y\n1,1\n1,2\n9,9\n9,8\n";

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let sandbox = Sandbox::new();
    sandbox.write("kmeans.csv", TABLE);
    sandbox.ok("kmeans --data kmeans.csv --k 2 --solution start.npy");
    std::fs::hard_link(sandbox.path("kmeans.csv"), sandbox.path("hard")).unwrap();
    let mut cases = vec![
        ("--out .", "is an input"),
        ("--out new/..", "is an input"),
        ("--trace hard", "is an input"),
        ("--init start.npy --solution ./start.npy", "is an input"),
        ("--trace a.csv --solution ./a.csv", "two outputs"),
        ("--out out --solution out/kmeans.json", "two outputs"),
        ("--out out --trace out/runs/x.json", "two outputs"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("later.csv", sandbox.path("link")).unwrap();
        cases.push(("--trace link --solution later.csv", "two outputs"));
    }
    for (flags, part) in cases {
        sandbox.refuses(&format!("kmeans --data kmeans.csv --k 2 {flags}"), &[part]);
    }
    assert!(
        sandbox.read("kmeans.csv") == TABLE
            && !sandbox.path("out").exists()
            && !sandbox.path("runs").exists()
    );
}

#[test]
fn a_folder_keeps_files_that_are_not_our_results() {
    let sandbox = Sandbox::new();
    for (file, command) in [
        ("kmeans.csv", "kmeans --data blobs --out ."),
        ("table2.csv", "reproduce --quick --table 2 --out ."),
    ] {
        sandbox.write(file, TABLE);
        sandbox.refuses(command, &[file, "would be overwritten"]);
        assert_eq!(sandbox.read(file), TABLE);
    }
    sandbox.ok("kohn-sham --n 12 --rank 2 --out out");
    sandbox.ok("report out");
    sandbox.ok("report out");
    sandbox.write("out/report.md", "my own");
    sandbox.refuses("report out", &["report.md", "would be overwritten"]);
}

#[test]
fn a_solution_file_or_a_vector_of_integers_is_a_start() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "=a,b\nb,c\nc,=a\n");
    sandbox.ok("maxcut --graph graph --solution sides.csv");
    let header = format!(
        "{:<117}\n",
        "{'descr': '|i1', 'fortran_order': False, 'shape': (3,), }"
    );
    sandbox.write(
        "signs.npy",
        [
            &b"\x93NUMPY\x01\x00\x76\x00"[..],
            header.as_bytes(),
            &[1, 255, 1],
        ]
        .concat(),
    );
    for start in ["sides.csv", "signs.npy"] {
        let output = sandbox.run(&format!(
            "maxcut --graph graph --init {start} --solver cg,auto --format json"
        ));
        assert!(
            output.stderr.contains("warning: graph: cg stopped")
                && output.stderr.contains("not the optimum"),
            "{}",
            output.stderr
        );
        let values: Vec<f64> = crate::runs_in(&output.stdout)
            .iter()
            .map(|run| figure(run, "sdp_value"))
            .collect();
        assert!(
            values[0] == 2.0 && (values[1] - 2.25).abs() < 1e-5,
            "{values:?}"
        );
    }
    for problem in [
        "kohn-sham --n 50 --rank 3",
        "kmeans --data blobs --n 200",
        "snl --n 100",
    ] {
        let first = sandbox
            .runs(&format!("{problem} --solver auto --solution start.csv"))
            .remove(0);
        let second = sandbox
            .runs(&format!(
                "{problem} --solver cg --max-iter 0 --init start.csv"
            ))
            .remove(0);
        assert!(
            (figure(&second, "fval") / figure(&first, "fval") - 1.0).abs() < 1e-9,
            "{first} {second}"
        );
    }
    sandbox.refuses(
        "maxcut --graph G1 --init sides.csv",
        &["sides.csv, line 2", "not in this problem"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn an_output_respects_permissions_links_and_streams() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::new();
    let command = "kmeans --data table.csv --k 2 -q --solution";
    let shell = |script: &str| {
        crate::output_of(
            std::process::Command::new("sh")
                .args(["-c", script, env!("CARGO_BIN_EXE_rdrsom")])
                .current_dir(sandbox.path("")),
        )
    };
    let set_mode = |mode| {
        std::fs::set_permissions(sandbox.path("old.csv"), PermissionsExt::from_mode(mode)).unwrap()
    };
    sandbox.write("table.csv", TABLE);
    sandbox.write("old.csv", "kept");
    std::os::unix::fs::symlink("old.csv", sandbox.path("link")).unwrap();
    set_mode(0o444);
    ["old.csv", "link"]
        .iter()
        .for_each(|name| sandbox.refuses(&format!("{command} {name}"), &[name, "read-only"]));
    set_mode(0o600);
    assert_eq!(
        shell(&format!(
            "trap '' XFSZ; ulimit -f 0; \"$0\" {command} link > /dev/null 2>&1"
        ))
        .code,
        2
    );
    assert_eq!(sandbox.read("old.csv"), "kept");
    assert_eq!(
        shell(&format!("\"$0\" {command} /dev/stdout >> old.csv")).code,
        0
    );
    assert!(
        sandbox.read("old.csv").starts_with("keptinstance")
            && sandbox.read("old.csv").ends_with("4,1\n")
    );
    sandbox.ok(&format!("{command} link"));
    assert!(
        sandbox.path("link").is_symlink()
            && sandbox
                .path("old.csv")
                .metadata()
                .unwrap()
                .permissions()
                .mode()
                & 0o777
                == 0o600
    );
}

/// Every write is atomic, so a fault leaves each of the files that a merge touches either as it was or as it would be.
#[test]
fn a_merge_that_was_cut_off_at_any_write_can_be_finished() {
    for fill in [
        "bench karcher,tyler --solver",
        "kohn-sham --n 20,30 --rank 2 --solver",
    ] {
        let sandbox = Sandbox::new();
        [("cg", "a"), ("bb", "b")]
            .iter()
            .for_each(|(solver, folder)| {
                _ = sandbox.ok(&format!("{fill} {solver} --out {folder}"))
            });
        sandbox.copy_in(&sandbox.path("a"), "whole");
        sandbox.ok("merge b --out whole");
        let changed = |folder: &str| {
            let names = sandbox
                .path("whole")
                .join(folder)
                .read_dir()
                .into_iter()
                .flatten();
            let mut names: Vec<_> = names
                .map(|entry| std::path::Path::new(folder).join(entry.unwrap().file_name()))
                .collect();
            names.retain(|name| {
                std::fs::read(sandbox.path("whole").join(name)).ok()
                    != std::fs::read(sandbox.path("a").join(name)).ok()
            });
            // A table's JSON is written before its CSV.
            names.sort_by_key(|name| {
                (
                    name.with_extension(""),
                    name.extension().is_some_and(|extension| extension == "csv"),
                )
            });
            names
        };
        let writes = ["plans", "runs", ""].map(changed).concat();
        assert!(writes.len() >= 4);
        for done in 0..writes.len() {
            let folder = format!("cut{done}");
            sandbox.copy_in(&sandbox.path("a"), &folder);
            writes[..done].iter().for_each(|name| {
                sandbox.copy_in(
                    &sandbox.path("whole").join(name),
                    &format!("{folder}/{}", name.display()),
                )
            });
            sandbox.write(&format!("{folder}/runs/.partial-x"), "{\"sche");
            sandbox.ok(&format!("report {folder}"));
            sandbox.ok(&format!("merge b --out {folder}"));
            sandbox.ok(&format!("check {folder} --against whole --require-all"));
        }
    }
}
