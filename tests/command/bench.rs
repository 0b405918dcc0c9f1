//! `bench`, and folders that another program filled.

use serde_json::Value;

use crate::{Sandbox, example, figure, output_of, runs_in, untimed};

#[test]
fn families_are_listed_and_unknown_names_get_the_known_ones() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.ok("bench --list").lines().count(), 21);
    sandbox.refuses(
        "bench subspac",
        &["no family subspac", "maxcut", "lyapunov"],
    );
    sandbox.refuses("bench --size huge", &["small, medium, large"]);
    sandbox.refuses("bench karcher --baseline sd", &["rdrsom, tr"]);
    sandbox.refuses(
        "bench karcher --vary step=1,2",
        &["no --external command has {step}"],
    );
}

#[test]
fn shards_merge_into_what_one_command_makes_and_it_resumes() {
    let sandbox = Sandbox::new();
    let command = "bench karcher,svd,kohn-sham --seeds 2 --solver cg,paper-cg";
    let printed = sandbox.ok(&format!("{command} --out whole --trace trace.csv"));
    assert!(
        printed.contains("time / cg's") && printed.contains("On these 6 instances"),
        "{printed}"
    );
    assert!(
        sandbox
            .read("trace.csv")
            .lines()
            .last()
            .unwrap()
            .ends_with(",kohn-sham")
    );
    ["1/2 --out a", "2/2 --out b"]
        .iter()
        .for_each(|shard| _ = sandbox.ok(&format!("{command} --shard {shard}")));
    assert_eq!(sandbox.run("check a").code, 1);
    sandbox.ok("merge b --out a");
    sandbox.ok("check a --against whole --require-all");
    let [merged, whole] =
        ["a", "whole"].map(|folder| untimed(runs_in(&sandbox.read(&format!("{folder}/svd.json")))));
    assert!(merged == whole && whole.len() == 8 && whole[0]["reference"] == "closed_form");
    assert!(
        sandbox
            .run(&format!("{command} --out a"))
            .stderr
            .contains("24 run(s) are already saved, 0 to go")
    );
    sandbox.refuses("reproduce --quick --out a", &["belongs to `rdrsom bench`"]);
}

#[test]
fn a_run_below_a_proved_optimum_fails_and_a_worse_minimum_is_not_solved() {
    let sandbox = Sandbox::new();
    let sound: Value =
        serde_json::from_str(&sandbox.ok("bench brockett --solver bfgs --format json")).unwrap();
    for (change, code, words) in [
        (0.0, 0, "0 failed, 0 skipped"),
        (-1e-6, 1, "FAIL"),
        (0.1, 0, "a worse minimum"),
    ] {
        let mut changed = sound.clone();
        changed["runs"][0]["fval"] = (figure(&sound["runs"][0], "fval") + change).into();
        sandbox.write("runs.json", changed.to_string());
        let output = sandbox.run("check runs.json");
        assert!(
            output.code == code && output.stdout.contains(words),
            "{}",
            output.stdout
        );
    }
}

#[test]
fn check_names_what_the_earlier_results_had_and_these_lack() {
    let sandbox = Sandbox::new();
    sandbox.ok("bench karcher,tyler --solver bfgs,bb --out old");
    sandbox.ok("bench karcher --solver bfgs --out new");
    for format in ["table", "json", "junit", "markdown"] {
        let output = sandbox.run(&format!(
            "check new --against old --subset --format {format}"
        ));
        assert!(
            output.code == 0
                && output.stdout.contains("tyler")
                && output.stderr.contains("all those of bb and tyler"),
            "{format}"
        );
    }
    assert_eq!(sandbox.run("check new --against old").code, 1);
}

#[test]
fn a_folder_from_another_program_needs_none_of_its_code() {
    let sandbox = Sandbox::new();
    let printed =
        output_of(std::process::Command::new(example("own_benchmark")).arg(sandbox.path("own")))
            .stdout;
    assert_eq!(printed.matches(": solved, ").count(), 24, "{printed}");
    sandbox.ok("merge own --out all");
    sandbox.ok("check all --against own --require-all");
    sandbox.ok("report all --baseline descent");
    assert!(sandbox.read("all/report.md").contains("| ladder | "));
    let run = &runs_in(&sandbox.read("all/ladder.json"))[1];
    assert!(
        run["solver"] == "descent"
            && run["counted_by_suite"] == true
            && figure(run, "alignment") > 0.999
    );
}

#[test]
fn every_figure_has_its_own_files_and_an_older_reports_are_removed() {
    let sandbox = Sandbox::new();
    sandbox.ok("bench karcher,tyler --solver bfgs,bb --out out");
    let names = |extension: &str| {
        let names = sandbox
            .path("out/report-figures")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names
            .filter(|name| name.ends_with(extension))
            .collect::<Vec<_>>()
    };
    sandbox.ok("report out");
    sandbox.write("out/report-figures/mine.txt", "kept");
    sandbox.ok("bench svd --solver bfgs,bb --out out");
    sandbox.ok("report out");
    let page = sandbox.read("out/report.html");
    let latex = sandbox.read("out/report.tex");
    let count = page.matches("<svg").count();
    assert_eq!(
        [
            names(".svg").len(),
            names(".csv").len(),
            latex.matches("\\begin{tikzpicture}").count(),
            names(".txt").len()
        ],
        [count, count, count, 1]
    );
    let ratios = sandbox.read("out/report-figures/01-ratios-with-their-95.csv");
    assert!(
        ratios.starts_with("series,ratio,solvers,low,high\ntime,")
            && ratios.contains(",bb / bfgs,"),
        "{ratios}"
    );
    sandbox.refuses("report out --baseline cg", &["bfgs, bb"]);
}

#[test]
fn a_family_is_exported_with_its_start_and_its_optimum() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.ok("data export modes --out files").lines().count(),
        8
    );
    assert!(
        sandbox
            .read("files/modes-n100-p4/K.mtx")
            .contains("\n100 100 298\n")
    );
    assert_eq!(
        sandbox.json("files/modes-n100-p4/instance.json")["optimum"],
        sandbox.runs("bench modes --solver bb --max-iter 0")[0]["optimum"]
    );
}

#[test]
fn the_papers_contenders_take_the_steps_that_manopt_took() {
    let sandbox = Sandbox::new();
    let rows = include_str!("../cases/manopt-iterates.csv").lines().skip(2);
    assert_eq!(rows.clone().count(), 30);
    for row in rows.map(|line| line.split(',').collect::<Vec<_>>()) {
        let effort = if row[0].starts_with("maxcut") {
            "--cut-effort 0"
        } else {
            ""
        };
        let run = &sandbox.runs(&format!(
            "{} --solver {} --max-iter {} {effort}",
            row[0], row[1], row[2]
        ))[0];
        for (name, column, share) in [
            ("fval", 3, 2e-9),
            ("gradnorm", 4, 1e-4),
            ("cost_evals", 5, 0.0),
            ("hess_evals", 6, 0.0),
        ] {
            let theirs: f64 = row[column].parse().unwrap();
            assert!(
                (figure(run, name) - theirs).abs() <= share * theirs.abs(),
                "{row:?}: {name} is {}",
                run[name]
            );
        }
    }
}
