use crate::{Sandbox, figure, runs_in, untimed};

const PROBLEMS: [&str; 4] = [
    "maxcut --graph g14 --cut-effort 0.05",
    "kohn-sham --n 1500 --rank 10",
    "kmeans --data blobs --n 4000 --k 5",
    "snl --n 500 --warm-start",
];

#[test]
fn json_and_csv_have_the_promised_fields() {
    let sandbox = Sandbox::new();
    let common = "experiment instance solver seed n status fval gradnorm iterations cost_evals grad_evals hess_evals time_s";
    let own = [
        "m rank resp resd pdgap residue sdp_value upper_bound gap certified cut",
        "rank pfeas",
        "k pfeas inertia ari",
        "m1 m2 warm_start pfeas rmse unlocalizable",
    ];
    for (problem, own) in PROBLEMS.into_iter().zip(own) {
        let runs = sandbox.runs(problem);
        assert_eq!(
            runs.iter()
                .map(|run| run["solver"].as_str().unwrap())
                .collect::<Vec<_>>(),
            ["rdrsom", "tr", "cg", "bfgs", "bb"]
        );
        assert!(
            common
                .split(' ')
                .chain(own.split(' '))
                .all(|name| !runs[0][name].is_null()),
            "{}",
            runs[0]
        );
        let names: Vec<&str> = runs[0]
            .as_object()
            .unwrap()
            .keys()
            .map(String::as_str)
            .collect();
        assert_eq!(
            sandbox
                .ok(&format!("{problem} --solver cg --format csv"))
                .lines()
                .next()
                .unwrap(),
            names.join(",")
        );
    }
}

#[test]
fn figures_do_not_depend_on_the_thread_count() {
    let sandbox = Sandbox::new();
    for problem in PROBLEMS
        .into_iter()
        .chain(["maxcut --graph G57 --rank 8 --cut-effort 0.05"])
    {
        let cap = if problem.contains("G57") {
            "rdrsom,auto"
        } else {
            "rdrsom,tr,cg,bfgs,bb,auto"
        };
        let [one, two] = [1, 2].map(|threads| {
            untimed(sandbox.runs(&format!(
                "{problem} --solver {cap} --seed 7 --threads {threads}"
            )))
        });
        assert_eq!(one, two, "{problem}");
    }
}

#[test]
fn each_simd_level_agrees_with_the_portable_one() {
    let sandbox = Sandbox::new();
    let at_level = |level: &str, arguments: &str| {
        crate::output_of(sandbox.command(arguments).env("RDRSOM_SIMD", level))
    };
    let refusal = at_level("none", "kohn-sham").stderr;
    let levels: Vec<&str> = refusal
        .trim()
        .split_once("has only ")
        .unwrap()
        .1
        .split(", ")
        .collect();
    assert_eq!(levels[0], "portable");
    let short = PROBLEMS.iter().chain(&[
        "maxcut --graph G14 --rank 150 --cut-effort 0",
        "kohn-sham --n 300 --rank 50",
        "snl --n 300",
    ]);
    let short = short.map(|problem| {
        (
            format!("{problem} --solver rdrsom,tr,cg,bfgs,bb --max-iter 4"),
            1e-6,
        )
    });
    for (problem, tolerance) in short.chain([(
        "maxcut --graph G14 --solver auto --cut-effort 0".to_string(),
        1e-6,
    )]) {
        let outputs: Vec<String> = levels
            .iter()
            .map(|level| at_level(level, &format!("{problem} --format json")).stdout)
            .collect();
        for (level, output) in levels.iter().zip(&outputs) {
            assert!(output.contains(&format!("\"simd\": \"{level}\"")));
            for (run, portable) in runs_in(output).iter().zip(runs_in(&outputs[0])) {
                assert!(
                    (figure(run, "fval") / figure(&portable, "fval") - 1.0).abs() < tolerance,
                    "{level}: {run} and {portable}"
                );
            }
        }
        // Rounding decides some of localization's minima, so the two x86 levels must round alike.
        if let ([_, "avx2", "avx512"], true) = (&levels[..], problem.starts_with("snl")) {
            for (narrow, wide) in runs_in(&outputs[1]).iter().zip(&runs_in(&outputs[2])) {
                assert!(
                    ["fval", "gradnorm"]
                        .iter()
                        .all(|name| figure(narrow, name) == figure(wide, name)),
                    "{narrow}"
                );
            }
        }
    }
}

#[test]
fn a_saved_factor_restarts_at_the_solution() {
    let sandbox = Sandbox::new();
    for problem in PROBLEMS.map(|problem| problem.trim_end_matches(" --warm-start")) {
        let first = sandbox.runs(&format!(
            "{problem} --solver tr --tol 1e-6 --solution x.npy --trace trace.csv"
        ));
        assert_eq!(
            sandbox.read("trace.csv").lines().count() as f64,
            figure(&first[0], "iterations") + 2.0
        );
        let second = sandbox.runs(&format!("{problem} --solver rdrsom --init x.npy"));
        assert!(
            second[0]["iterations"] == 0
                && (figure(&second[0], "fval") - figure(&first[0], "fval")).abs() < 1e-8,
            "{problem}"
        );
    }
    sandbox.refuses("kohn-sham --init x.npy", &["500 by 3", "1000 by 20"]);
}

#[test]
fn auto_leaves_a_saddle_and_says_when_it_misses() {
    let sandbox = Sandbox::new();
    sandbox.write("graph", "3 3\n1 2 1\n2 3 1\n1 3 1\n");
    let header = format!(
        "{:<117}\n",
        "{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2), }"
    );
    sandbox.write(
        "same.npy",
        [
            &b"\x93NUMPY\x01\x00\x76\x00"[..],
            header.as_bytes(),
            &1f64.to_le_bytes().repeat(6),
        ]
        .concat(),
    );
    let runs = sandbox.runs("maxcut --graph graph --init same.npy --solver rdrsom,auto");
    assert!(figure(&runs[0], "residue") > 0.5 && figure(&runs[0], "upper_bound") >= 2.25);
    assert!((figure(&runs[1], "sdp_value") - 2.25).abs() < 1e-5);

    let missed = sandbox.run("maxcut --graph G11 --solver auto --max-iter 3 --format json");
    let run = &runs_in(&missed.stdout)[0];
    assert!(
        missed.code == 1
            && run["status"] == "max_iterations"
            && figure(run, "upper_bound") > 629.16
    );
}

#[test]
fn snl_auto_beats_the_paper_and_the_warm_start() {
    let runs = Sandbox::new().runs(
        "snl --n 100,200,300,400,500,1000,2000,3000,5000,10000 --warm-start --solver rdrsom,auto",
    );
    for pair in runs.chunks(2) {
        assert!(
            figure(&pair[1], "rmse") <= figure(&pair[0], "rmse"),
            "{}",
            pair[1]
        );
    }
    for (index, paper) in [(11, 0.0402), (17, 0.0212), (19, 0.0168)] {
        assert!(
            figure(&runs[index], "rmse") <= 0.65 * paper,
            "{}",
            runs[index]
        );
    }
}

#[test]
#[cfg(feature = "constrained")]
fn the_constrained_solvers_end_where_the_riemannian_gradient_vanishes() {
    let sandbox = Sandbox::new();
    for run in sandbox.runs("snl --n 100 --solver sqp,ipm") {
        assert!(
            run["status"] == "converged"
                && figure(&run, "gradnorm") < 1e-4
                && figure(&run, "pfeas") < 1e-5,
            "{run}"
        );
    }
    assert!(
        sandbox
            .runs("snl --n 200 --solver sqp,ipm --max-time 0")
            .iter()
            .all(|run| run["status"] == "max_time")
    );
    sandbox.refuses("snl --n 20000 --solver sqp", &["at most", "20000"]);
}

#[test]
fn bad_arguments_are_refused_before_any_run() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.csv", "1,2\n2,3\n");
    for (arguments, part) in [
        ("maxcut --graph G68", "not a Gset name"),
        (
            "maxcut --graph G1 --solver rdrsom,sqp",
            "sqp does not solve",
        ),
        ("maxcut --graph G81 --rank 1000000000", "GB"),
        ("maxcut --graph G1 --gap 0", "positive"),
        ("maxcut --graph G1 --tol NaN", "--tol"),
        ("maxcut --graph G1,G2 --solution s.csv", "single instance"),
        (
            "maxcut --graph G1 --solution missing/s.csv",
            "cannot be written",
        ),
        (
            "maxcut --graph edges.csv --solution ./edges.csv",
            "is an input",
        ),
        ("kohn-sham --n 10 --rank 11", "between 1 and n"),
        ("kohn-sham --n 1000000000000", "GB"),
        ("kohn-sham --past-steps 17", "1 to 16"),
        ("kmeans --data ecoli", "rdrsom data fetch ecoli"),
        ("snl --n 1000000000000", "GB"),
        ("reproduce --out out --shard 3/2", "I from 1 to N"),
    ] {
        sandbox.refuses(arguments, &[part]);
    }
}

#[test]
fn help_and_completions_are_there() {
    let sandbox = Sandbox::new();
    for command in [
        "maxcut",
        "kohn-sham",
        "kmeans",
        "snl",
        "reproduce",
        "check",
        "report",
        "data",
    ] {
        assert!(
            sandbox
                .ok(&format!("{command} --help"))
                .contains(&format!("\n  rdrsom {command} "))
        );
    }
    assert!(sandbox.ok("completions bash").contains("--warm-start"));
}

#[test]
fn the_literal_probe_takes_about_as_many_iterations() {
    let sandbox = Sandbox::new();
    for problem in [
        "maxcut --graph G14 --cut-effort 0",
        "kohn-sham",
        "kmeans --data blobs",
        "snl --n 1000 --warm-start",
    ] {
        let runs = sandbox.runs(&format!("{problem} --solver rdrsom,rdrsom-fd --seeds 5"));
        assert!(
            runs.iter()
                .all(|run| run["status"] == "converged" && run["probes"] == run["iterations"])
        );
        let [cheap, literal] = [0, 1].map(|form| {
            runs[form..]
                .iter()
                .step_by(2)
                .map(|run| figure(run, "iterations"))
                .sum::<f64>()
        });
        assert!(
            (0.8..1.25).contains(&(cheap / literal)),
            "{problem}: {cheap} and {literal}"
        );
    }
}
