//! What the report and `check` say of folders that are not a stock run.

use serde_json::Value;

use crate::{Sandbox, figure, output_of};

fn report(sandbox: &Sandbox, folder: &str) -> String {
    sandbox.ok(&format!("report {folder}"));
    sandbox.read(&format!("{folder}/report.md"))
}

#[test]
fn a_run_from_another_start_or_simd_level_is_not_raced() {
    let sandbox = Sandbox::new();
    sandbox.ok("snl --n 500 --solver rdrsom --solution solved.npy --out out");
    sandbox.ok("snl --n 500 --solver bb --init solved.npy --max-iter 0 --out out");
    let text = report(&sandbox, "out");
    assert!(
        text.contains("There is no verdict")
            && text.contains("no other solver ran with the same start: "),
        "{text}"
    );
    output_of(
        sandbox
            .command("snl --n 500 --solver cg --out out")
            .env("RDRSOM_SIMD", "portable"),
    );
    assert!(
        report(&sandbox, "out").contains("with the same SIMD level: ")
            || sandbox.json("out/snl.json")["environment"]["simd"] == "portable"
    );
    sandbox.ok("snl --n 500 --solver tr --out out");
    assert!(report(&sandbox, "out").contains(" times as long"));
}

#[test]
fn a_capped_rdrsom_is_not_the_fastest() {
    let sandbox = Sandbox::new();
    let graphs = |list: &str, flags: &str| {
        sandbox.ok(&format!(
            "maxcut --graph {list} --cut-effort 0 --out out {flags}"
        ))
    };
    graphs("G1,G6,G14", "--solver rdrsom,bfgs");
    graphs("G2,G3,G4,G5,G7,G15", "--solver bfgs");
    graphs("G2,G3,G4,G5,G7,G15", "--solver rdrsom --max-iter 20");
    let text = report(&sandbox, "out");
    assert!(
        text.contains("Of 9 runs bfgs solved 9, and rdrsom 3.")
            && !text.contains("rdrsom is the fastest"),
        "{text}"
    );
}

#[test]
fn a_parameter_is_a_column_and_an_axis_and_no_new_problem() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("maxcut --graph G14 --cut-effort 0 --solver rdrsom,cg --rank 20,30 --tol 1e-2,1e-3 --past-steps 1,2 --out out --trace trace.csv");
    assert!(
        printed.lines().count() == 13
            && printed
                .lines()
                .next()
                .unwrap()
                .ends_with("past-steps    tol"),
        "{printed}"
    );
    let row = report(&sandbox, "out")
        .lines()
        .find(|line| line.starts_with("| cg | 4 of 4 |"))
        .map(String::from)
        .unwrap();
    assert_eq!(row.split(" | ").nth(5), Some("1"), "problems compared");
    for parameter in ["rank", "tol", "past-steps"] {
        assert!(
            sandbox
                .read("out/report.html")
                .contains(&format!("G14: evaluations against {parameter}"))
        );
    }
    sandbox.ok("check out --against out");
    let trace = sandbox.read("trace.csv");
    let sizes = |solver: &str| {
        trace
            .lines()
            .filter(|line| line.contains(solver))
            .filter_map(|line| line.split(',').nth(13)?.parse::<u8>().ok())
            .max()
    };
    assert!(
        trace.contains("seed,gamma,step_norm,subspace_size")
            && [",cg,", ",rdrsom,", ",rdrsom-r2,"].map(sizes) == [None, Some(2), Some(3)]
    );

    for (problem, paper) in [
        ("kmeans --data blobs", "--lambda 100,10"),
        ("snl --n 100", "--lambda 0.001,0.002"),
        ("snl --n 100 --warm-start", "--warm-rank 20,5"),
    ] {
        let [plain, varied] =
            ["", paper].map(|flags| sandbox.runs(&format!("{problem} --solver rdrsom {flags}")));
        assert!(
            plain[0]["fval"] == varied[0]["fval"] && plain[0]["fval"] != varied[1]["fval"],
            "{problem}"
        );
    }
}

#[test]
fn the_report_counts_the_papers_own_figures_and_judges_its_claims() {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("results"),
        "kept",
    );
    let text = report(&sandbox, "kept");
    assert!(
        text.contains("Kohn-Sham. Yes: all 50 of the paper's figures")
            && text.contains("The largest difference is")
    );
    assert!(
        text.lines()
            .any(|line| line.contains("RMSE is below 0.1") && line.ends_with("| no |"))
    );
    let page = sandbox.read("kept/report.html");
    assert!(
        ["<nav", "Data profile", "iterations to each gradient norm"]
            .iter()
            .all(|part| page.contains(part))
    );

    let unsolved = figure(
        &sandbox.runs("snl --n 100 --solver rdrsom --max-iter 0")[0],
        "rmse",
    );
    for (table, is_chosen, name, value) in [
        (3, "yeast 20", "fval", -2102.8),
        (4, "n=100 null", "rmse", unsolved),
    ] {
        let mut document = sandbox.json(&format!("kept/table{table}.json"));
        let named = |run: &&mut Value| {
            format!("{} {}", run["instance"].as_str().unwrap(), run["k"]) == is_chosen
        };
        document["runs"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .find(named)
            .unwrap()[name] = value.into();
        sandbox.write("bad.json", document.to_string());
        assert!(
            sandbox
                .run("check bad.json --quiet")
                .stdout
                .contains(" 1 failed"),
            "table {table}"
        );
    }
}

#[test]
fn check_speaks_to_ci_and_csv_keeps_the_strict_limit() {
    let sandbox = Sandbox::new();
    let solve = "kohn-sham --solver rdrsom,cg";
    sandbox.write("kept.csv", sandbox.ok(&format!("{solve} --format csv")));
    let mut slower: Value =
        serde_json::from_str(&sandbox.ok(&format!("{solve} --format json"))).unwrap();
    slower["runs"][0]["iterations"] =
        (2 * figure(&slower["runs"][0], "iterations") as usize).into();
    sandbox.write("new.json", slower.to_string());
    let [json, junit, markdown] = ["json", "junit", "markdown"].map(|format| {
        sandbox.run(&format!(
            "check new.json --against kept.csv --format {format}"
        ))
    });
    assert!(
        [&json, &junit, &markdown]
            .iter()
            .all(|output| output.code == 1 && output.stderr.contains("CSV does not say"))
    );
    assert_eq!(
        serde_json::from_str::<Value>(&json.stdout).unwrap()["failed"],
        1
    );
    assert!(
        junit.stdout.contains(r#"tests="2" failures="1""#)
            && junit.stdout.contains("<failure message=\"iterations: ")
    );
    assert!(
        markdown.stdout.starts_with("## rdrsom check failed")
            && markdown.stdout.matches("| FAIL |").count() == 1
    );
}

#[test]
fn a_cached_folder_does_not_pass_for_a_run_of_changed_code() {
    let sandbox = Sandbox::new();
    let command = "reproduce --quick --table 2 --solver bb --out cached";
    sandbox.ok(command);
    let mut manifest = sandbox.json("cached/manifest.json");
    manifest["build"] = "0123456789abcdef".into();
    sandbox.write("cached/manifest.json", manifest.to_string());
    sandbox.refuses(command, &["the code has changed"]);
}
