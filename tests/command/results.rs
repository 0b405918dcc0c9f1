use std::path::Path;

use serde_json::Value;

use crate::{Sandbox, runs_in, untimed};

const SMALL: &str = "reproduce --quick --table 2 --solver rdrsom,cg,bb --threads 1";

fn figures(sandbox: &Sandbox, folder: &str) -> Vec<Value> {
    untimed(runs_in(&sandbox.read(&format!("{folder}/table2.json"))))
}

#[test]
fn check_fails_on_any_damage() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{SMALL} --out good"));
    assert!(
        sandbox.ok("check good").contains(" 0 failed")
            && sandbox
                .ok("check good/table2.csv --against good")
                .contains(" 0 failed")
    );
    type Damage = fn(&mut Value);
    let damages: [(Damage, &str); 6] = [
        (|runs| runs[3]["fval"] = 210.9.into(), "210.9000"),
        (|runs| runs[3]["fval"] = Value::Null, "missing or NaN"),
        (|runs| runs[0]["status"] = "stalled".into(), "stalled"),
        (|runs| runs[0]["gradnorm"] = 2e-4.into(), "2.00e-4"),
        (|runs| _ = runs.as_array_mut().unwrap().remove(7), "present"),
        (|runs| runs.as_array_mut().unwrap().clear(), "present"),
    ];
    for (damage, found) in damages {
        let mut table = sandbox.json("good/table2.json");
        damage(&mut table["runs"]);
        sandbox.copy_in(&sandbox.path("good"), "bad");
        sandbox.write("bad/table2.json", table.to_string());
        for arguments in ["bad", "bad/table2.json", "bad/table2.json --against good"] {
            let output = sandbox.run(&format!("check {arguments} --quiet"));
            assert!(
                output.code == 1 && output.stdout.contains(found),
                "{arguments}: {}",
                output.stdout
            );
        }
    }
    let mut table = sandbox.json("good/table2.json");
    table["runs"][0]["grad_evals"] = 1000.into();
    table["runs"][1]["time_s"] = 1e6.into();
    sandbox.write("slow.json", table.to_string());
    assert!(
        sandbox
            .run("check slow.json --against good")
            .stdout
            .contains(" 1 failed")
    );

    std::fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.write("cut.json", &sandbox.read("good/table2.json")[..500]);
    sandbox.write(
        "good/table2.csv",
        sandbox
            .read("good/table2.csv")
            .replace("210.708", "210.608"),
    );
    for arguments in ["empty", "absent", "cut.json", "good"] {
        assert_eq!(
            sandbox.run(&format!("check {arguments}")).code,
            1,
            "{arguments}"
        );
    }
}

#[test]
fn a_killed_run_and_a_sharded_run_give_the_figures_of_an_unbroken_one() {
    let sandbox = Sandbox::new();
    let spawn = |arguments: &str| sandbox.spawn(&format!("{SMALL} {arguments}"));
    sandbox.ok(&format!("{SMALL} --out whole"));

    let mut victim = spawn("--out killed");
    victim.wait_until(|| sandbox.path("killed/table2.csv").exists());
    drop(victim);
    assert_eq!(sandbox.run("check killed").code, 1);
    assert!(
        sandbox
            .run(&format!("{SMALL} --out killed"))
            .stderr
            .contains("already saved")
    );

    for shard in [
        spawn("--out shards --shard 1/2"),
        spawn("--out shards --shard 2/2"),
    ] {
        assert_eq!(shard.finish().code, 0);
    }
    for folder in ["killed", "shards"] {
        assert_eq!(figures(&sandbox, folder), figures(&sandbox, "whole"));
        sandbox.ok(&format!("check {folder} --against whole"));
    }
    sandbox.refuses(
        &format!("{SMALL} --out whole --seed 1"),
        &["seed is 0 there and 1 here"],
    );
    sandbox.refuses("kohn-sham --out whole", &["belongs to `rdrsom reproduce`"]);
    sandbox.write(
        "whole/manifest.json",
        sandbox
            .read("whole/manifest.json")
            .replace(env!("CARGO_PKG_VERSION"), "0.0.1"),
    );
    sandbox.refuses(
        &format!("{SMALL} --out whole"),
        &["version is \"0.0.1\" there"],
    );
}

#[test]
fn without_the_uci_files_the_other_tables_run() {
    let sandbox = Sandbox::new();
    let output = sandbox.run("reproduce --quick --table 3,5 --out out");
    assert!(
        output.code == 0
            && output
                .stderr
                .contains("Table 3 leaves out ecoli, yeast, segment, spambase, magic04"),
        "{}",
        output.stderr
    );
    assert!(sandbox.ok("check out").contains("of tables [5]"));
}

#[test]
fn repeats_give_a_median_within_the_spread() {
    let run = &Sandbox::new().runs("kohn-sham --n 100 --solver cg --repeat 3")[0];
    let times = ["time_min_s", "time_s", "time_max_s"].map(|name| crate::figure(run, name));
    assert!(run["repeats"] == 3 && times.is_sorted());
}

#[test]
fn each_of_several_seeds_gives_what_it_gives_alone() {
    let sandbox = Sandbox::new();
    let runs = sandbox.runs(
        "kohn-sham --n 60 --rank 4 --alpha 2 --solver cg,bb,rdrsom --seed 7 --seeds 3 --repeat 2",
    );
    assert_eq!(runs.len(), 9);
    for (index, runs) in runs.chunks(3).enumerate() {
        let alone = sandbox.runs(&format!(
            "kohn-sham --n 60 --rank 4 --alpha 2 --solver cg,bb,rdrsom --seed {}",
            7 + index
        ));
        for (run, alone) in runs.iter().zip(alone) {
            assert!(
                ["solver", "seed", "fval", "grad_evals"]
                    .iter()
                    .all(|name| run[name] == alone[name]),
                "{run}"
            );
            assert!(run["seed_index"] == index && run["repeats"] == 2);
        }
    }
    assert_eq!(runs[0]["settings"], "alpha=2 past-steps=1 rank=4");
    let located = &sandbox.runs("snl --n 30 --solver auto --loss huber --radio-range 0.6")[0];
    assert!(
        located["settings"]
            .as_str()
            .unwrap()
            .contains("loss=huber past-steps=1 radio-range=0.6")
    );
}

#[test]
fn later_seeds_are_planned_sharded_and_resumed() {
    let sandbox = Sandbox::new();
    for (flags, seeds) in [
        ("--seeds 2", 2),
        ("--seeds 3 --seeds-within 1000", 3),
        ("--thorough", 5),
    ] {
        let command =
            format!("reproduce --quick --table 2 --solver rdrsom,cg {flags} --out {seeds}");
        sandbox.ok(&format!("{command} --shard 1/2"));
        assert_eq!(sandbox.run(&format!("check {seeds}")).code, 1);
        sandbox.ok(&format!("{command} --shard 2/2"));
        let whole = figures(&sandbox, &seeds.to_string());
        assert_eq!(whole.len(), 8 * seeds);
        std::fs::remove_file(sandbox.run_file(&seeds.to_string(), "kohn-sham-n1000-r20-cg-seed-1"))
            .unwrap();
        assert!(
            sandbox
                .run(&command)
                .stderr
                .contains("already saved, 1 to go")
        );
        assert_eq!(figures(&sandbox, &seeds.to_string()), whole);
        sandbox.ok(&format!("check {seeds}"));
    }
    sandbox.refuses(
        "reproduce --quick --table 2 --out 2",
        &["seeds is 2 there and 1 here"],
    );
    sandbox.ok(
        "reproduce --quick --table 2 --solver rdrsom,cg --seeds 3 --seeds-within 1e-9 --out slow",
    );
    sandbox.ok("check slow");
    assert_eq!(figures(&sandbox, "slow").len(), 8);
    sandbox.ok("report 5");
    let report = sandbox.read("5/report.md");
    assert!(
        report.contains("Table 2. Kohn-Sham. Yes: all")
            && report.contains("5 seeds in Tables 2 to 5"),
        "{report}"
    );
}

#[test]
fn a_whole_table_has_one_seed_and_no_time_limit_beside_tables_that_have_them() {
    let sandbox = Sandbox::new();
    let command = "reproduce --quick --table 2,5 --solver cg --seeds 2 --max-time 1e-9 --out out";
    sandbox.ok(&format!("{command} --whole 2"));
    for (table, count, status) in [(2, 4, "converged"), (5, 8, "max_time")] {
        let saved = sandbox.json(&format!("out/table{table}.json"));
        let runs = saved["runs"].as_array().unwrap();
        assert_eq!(runs.len(), count);
        assert!(runs.iter().all(|run| run["status"] == status));
    }
    sandbox.ok("report out");
    let report = sandbox.read("out/report.md");
    assert!(report.contains("But Table 2 has one seed and no limit on time."));
    sandbox.refuses(command, &["whole is [2] there and [] here"]);
}

#[test]
fn check_fails_impossible_bounds_lost_certificates_and_unfinished_runs() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "good.json",
        sandbox.ok("maxcut --graph G55,G11 --solver rdrsom,auto --cut-effort 0 --format json"),
    );
    sandbox.ok("check good.json");
    sandbox.ok("check good.json --against good.json");
    let damages = [
        (0, "upper_bound", Value::from(1)),
        (0, "upper_bound", 1e9.into()),
        (0, "upper_bound", Value::Null),
        (0, "certified", false.into()),
        (1, "certified", false.into()),
        (1, "status", "stalled".into()),
        (1, "gap", 0.1.into()),
        (2, "cut", 1e9.into()),
        (3, "upper_bound", 1.into()),
        (3, "status", "max_time".into()),
    ];
    for (run, figure, value) in damages {
        let mut table = sandbox.json("good.json");
        table["runs"][run][figure] = value;
        sandbox.write("bad.json", table.to_string());
        let alike = ["bad.json --against bad.json"]
            .into_iter()
            .filter(|_| ["status", "cut"].contains(&figure));
        for arguments in ["bad.json", "bad.json --against good.json"]
            .into_iter()
            .chain(alike)
        {
            let output = sandbox.run(&format!("check {arguments} --quiet"));
            assert!(
                output.code == 1 && output.stdout.contains(figure),
                "{run} {figure}, {arguments}: {}",
                output.stdout
            );
        }
    }
}

#[test]
fn localization_takes_one_path_under_any_openblas_kernel() {
    let sandbox = Sandbox::new();
    let run = |kernel: &str| {
        let mut command = sandbox.command("snl --n 100,300 --solver auto --format json");
        command.envs((!kernel.is_empty()).then_some(("OPENBLAS_CORETYPE", kernel)));
        untimed(runs_in(&crate::output_of(&mut command).stdout))
    };
    assert_eq!(run(""), run("Nehalem"));
}

/// The folder was saved by the first release, and must never be regenerated.
#[test]
fn results_of_schema_1_still_open() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/schema-1"),
        "old",
    );
    assert!(
        sandbox
            .ok("check old --against old")
            .contains("8 runs, of tables [1, 2, 3, 4, 5]")
    );
    sandbox.ok("report old");
    let page = sandbox.read("old/report.html");
    assert!(
        page.matches("<svg").count() >= 12
            && page.contains("warm start: RMSE")
            && !page.contains("http")
    );
    assert_eq!(
        sandbox.runs("kohn-sham --n 12 --rank 2 --solver rdrsom --init old/factor.npy")[0]["iterations"],
        0
    );
}

/// These were saved by 0.3.0, and must never be regenerated.
#[test]
fn results_and_solutions_of_0_3_still_open() {
    let sandbox = replayed("saved-by-0.3", "new");
    assert!(
        sandbox
            .ok("check new --against old/solves")
            .contains("12 runs, of tables [1, 2, 3, 4, 5]")
    );
    assert!(sandbox.ok("check old/tables").contains("of tables [2]"));
    for folder in ["solves", "tables"] {
        sandbox.ok(&format!("report old/{folder}"));
        assert!(
            sandbox
                .read(&format!("old/{folder}/report.md"))
                .contains("| n=1")
        );
    }
}

/// These were saved by 0.4.0, and must never be regenerated.
#[test]
fn results_and_solutions_of_0_4_still_open_and_its_runs_repeat() {
    let sandbox = replayed("saved-by-0.4", "new");
    assert!(
        sandbox
            .ok("check new --against old/solves")
            .contains("13 runs, of tables [1, 2, 3, 4, 5]")
    );
    // Localization's `auto` finds another minimum than 0.4's did, so `check` must not expect the same steps.
    assert!(sandbox.runs("snl --n 20 --solver auto")[0]["revision"].as_u64() > Some(4));
    for (folder, runs) in [("solves", 13), ("tables", 12)] {
        assert!(
            sandbox
                .ok(&format!("merge old/{folder} --out {folder}"))
                .starts_with(&format!("{runs} run(s)"))
        );
        sandbox.ok(&format!("check {folder} --against old/{folder}"));
        sandbox.ok(&format!("report old/{folder}"));
        assert!(
            sandbox
                .read(&format!("old/{folder}/report.md"))
                .contains("| n=1")
        );
    }
}

/// These were saved by 0.5.0, and must never be regenerated.
#[test]
fn results_and_solutions_of_0_5_still_open_and_keep_their_keys_hashes_and_fields() {
    let sandbox = replayed("saved-by-0.5", "solves");
    sandbox.ok("bench kmeans,snl,modes --solver cg,auto --threads 1 --out bench");
    for (folder, tables) in [
        ("solves", "maxcut qubo kohn-sham kmeans snl"),
        ("bench", "kmeans snl modes"),
    ] {
        sandbox.ok(&format!("check {folder} --against old/{folder}"));
        for table in tables.split(' ') {
            let [then, now] =
                ["old/", ""].map(|root| sandbox.json(&format!("{root}{folder}/{table}.json")));
            assert_eq!(then["planned"], now["planned"]);
            for (then, now) in then["runs"]
                .as_array()
                .unwrap()
                .iter()
                .zip(now["runs"].as_array().unwrap())
            {
                assert!(
                    ["instance", "solver", "instance_hash"]
                        .iter()
                        .all(|field| then[field] == now[field])
                );
                assert!(
                    then.as_object()
                        .unwrap()
                        .keys()
                        .all(|field| now.get(field).is_some()),
                    "{table}"
                );
            }
        }
    }
    for folder in ["solves", "bench", "outside"] {
        sandbox.ok(&format!("merge old/{folder} --out merged-{folder}"));
        sandbox.ok(&format!("report old/{folder}"));
    }
    assert!(
        sandbox
            .read("old/outside/report.md")
            .contains("| gd | 2 of 2 |")
    );
}

/// An outside solver that was written for 0.4.0 finds the files and the fields that it found then.
#[test]
#[cfg(unix)]
fn task_folders_hold_what_0_4_gave() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/saved-by-0.4"),
        "old",
    );
    let problems = [
        "maxcut --graph old/graph.txt",
        "kohn-sham --n 12 --rank 2",
        "kmeans --data blobs --n 30 --k 2",
        "snl --n 20",
    ];
    for problem in problems {
        let name = problem.split(' ').next().unwrap();
        sandbox.ok(&format!(
            r#"{problem} --solver keep --external 'keep=sh -c "cp -r $0 {name}"'"#
        ));
        let [then, now] =
            ["old/tasks/", ""].map(|folder| sandbox.json(&format!("{folder}{name}/task.json")));
        assert!(
            then.as_object()
                .unwrap()
                .iter()
                .all(|(field, value)| now[field] == *value || field == "threads")
        );
        for file in std::fs::read_dir(sandbox.path(&format!("old/tasks/{name}"))).unwrap() {
            let file = format!("{name}/{}", file.unwrap().file_name().display());
            assert!(sandbox.path(&file).exists(), "{file}");
            if file.ends_with(".txt") {
                let [then, now] = ["old/tasks/", ""].map(|folder| {
                    let text = sandbox.read(&format!("{folder}{file}"));
                    text.split_whitespace()
                        .map(|word| word.parse().unwrap())
                        .collect::<Vec<f64>>()
                });
                assert!(
                    then.len() == now.len()
                        && then.iter().zip(now).all(|(a, b)| (a - b).abs() < 1e-9),
                    "{file}"
                );
            }
        }
    }
}

/// A sandbox with a release's saved folder as `old`, whose commands were run again into `out` and from their solutions.
fn replayed(saved: &str, out: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests")
            .join(saved),
        "old",
    );
    for (line, solution) in sandbox.read("old/commands.txt").lines().zip(1..) {
        sandbox.ok(&format!("{line} --out {out}"));
        sandbox.ok(&format!("{line} --init old/solution{solution}.csv"));
    }
    sandbox
}

#[test]
fn a_packed_folder_has_the_same_runs_and_resumes() {
    let sandbox = Sandbox::new();
    let files = || std::fs::read_dir(sandbox.path("out/runs")).unwrap().count();
    sandbox.ok(&format!("{SMALL} --out out"));
    sandbox.ok("report out");
    let before = (
        files(),
        sandbox.read("out/report.md"),
        sandbox.read("out/table2.json"),
    );
    for _ in 0..2 {
        assert!(
            sandbox
                .ok("pack out")
                .starts_with(&format!("{} run(s)", before.0))
        );
    }
    assert_eq!(files(), 1);
    assert!(sandbox.ok("check out").contains(" 0 failed"));
    sandbox.ok("report out");
    assert_eq!(sandbox.read("out/report.md"), before.1);
    sandbox.ok("merge out --out merged");
    assert_eq!(figures(&sandbox, "merged"), figures(&sandbox, "out"));

    let packed = sandbox.read("out/runs/packed.jsonl");
    for (damaged, cause) in [
        (&packed[..packed.len() - 9], "not a packed run"),
        ("[\"../a.json\", {}]", "line 1"),
        ("", "holds no runs"),
    ] {
        sandbox.write("out/runs/packed.jsonl", damaged);
        sandbox.refuses(&format!("{SMALL} --out out"), &["packed.jsonl", cause]);
    }
    sandbox.write("out/runs/packed.jsonl", packed);
    sandbox.ok(&format!("{SMALL} --out out"));
    assert_eq!(
        (files(), sandbox.read("out/table2.json")),
        (before.0, before.2)
    );
}

#[test]
fn a_table_has_the_papers_figures_and_marks_a_worse_minimum() {
    let sandbox = Sandbox::new();
    let table = sandbox.ok("snl --n 100 --warm-start --solver rdrsom");
    assert!(
        table.contains("paper_rmse") && table.contains(" 0.0906 ") && table.contains("evaluations")
    );
    assert!(
        !table.contains("left_out") && !sandbox.ok("snl --n 101 --solver cg").contains("paper_")
    );

    // Under so loose a tolerance the solvers converge far apart.
    let command = "kohn-sham --n 200 --rank 10 --tol 3 --solver sd,tr";
    let runs = sandbox.runs(command);
    assert!(runs.iter().all(|run| run["status"] == "converged"));
    assert_eq!(sandbox.ok(command).matches("worse_minimum").count(), 1);
}

#[test]
fn the_start_is_blamed_only_for_what_the_seeds_show() {
    let sandbox = Sandbox::new();
    sandbox.ok("snl --n 100 --warm-start --solver rdrsom --seeds 3 --out out");
    sandbox.ok("report out");
    let report = sandbox.read("out/report.md");
    assert!(
        report.contains("the difference is unexplained") && !report.contains("Up to the start")
    );
}
