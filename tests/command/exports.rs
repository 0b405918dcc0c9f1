//! Files that other programs export, each as it is and as Windows and spreadsheets save it.

use crate::cases::{cases, locate, miss};
use crate::{Sandbox, figure, runs_in};

/// A folder's files as they are, with a byte-order mark and Windows line ends, and in UTF-16.
fn saved_forms(folder: &str) -> [Sandbox; 3] {
    let forms: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
    ];
    forms.map(|form| {
        let sandbox = cases(folder);
        for name in sandbox
            .path("")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect::<Vec<_>>()
        {
            sandbox.write(&name, form(&sandbox.read(&name)));
        }
        sandbox
    })
}

/// A command, some figures of its first run, and words that it must say even when quiet.
type Expected<'a> = (&'a str, &'a [(&'a str, f64)], &'a str);

fn assert_figures(sandbox: &Sandbox, cases: &[Expected]) {
    for (arguments, figures, warning) in cases {
        let output = sandbox.run(&format!("{arguments} --quiet --format json"));
        assert!(
            output.code == 0
                && output.stderr.contains(warning)
                && output.stderr.is_empty() == warning.is_empty(),
            "{arguments}: {}",
            output.stderr
        );
        let run = &runs_in(&output.stdout)[0];
        for (name, value) in *figures {
            let found = run[name]
                .as_bool()
                .map_or_else(|| figure(run, name), f64::from);
            assert!(
                (found - value).abs() <= 1e-13 * value.abs(),
                "{arguments}: {name} is {found}"
            );
        }
    }
}

#[test]
fn models_give_their_optima_by_their_own_terms() {
    for sandbox in saved_forms("models") {
        assert_figures(
            &sandbox,
            &[
                (
                    "qubo --model close-values.csv",
                    &[("energy", -1.00000002), ("optimal", 1.0)],
                    "",
                ),
                (
                    "qubo --model false-optimal.csv --solver cg",
                    &[("energy", -0.5), ("optimal", 1.0)],
                    "",
                ),
                (
                    "qubo --model small-not-best.csv --no-bound",
                    &[("energy", -6.0)],
                    "",
                ),
                (
                    "qubo --model planted40.txt --spins",
                    &[("energy", -77624.0)],
                    "",
                ),
                (
                    "qubo --model tiny.qplib",
                    &[("energy", 4.0), ("maximize", 1.0)],
                    "",
                ),
                ("qubo --model pandas-qubo.csv", &[("energy", -2.0)], ""),
                (
                    "qubo --model pandas-qubo.csv --columns 0,1,2",
                    &[("energy", -2.0)],
                    "",
                ),
                (
                    "qubo --model pandas-qubo.csv --columns 1,2,3",
                    &[("energy", -1.5)],
                    "",
                ),
            ],
        );
    }
    let sandbox = cases("models");
    assert!(
        sandbox
            .run("qubo --model planted40.txt --spins --cut-effort 0")
            .stderr
            .contains("--cut-effort 1 searches longer")
    );
    sandbox.write(
        "bounded.qplib",
        sandbox.read("tiny.qplib").replace("QBB", "QBL"),
    );
    sandbox.refuses(
        "qubo --model bounded.qplib",
        &["line 2", "without constraints"],
    );
}

#[test]
fn headers_and_ids_are_told_from_data() {
    for sandbox in saved_forms("exports") {
        assert_figures(
            &sandbox,
            &[
                (
                    "maxcut --graph pandas-header.csv",
                    &[("n", 3.0), ("cut", 6.0)],
                    "",
                ),
                (
                    "maxcut --graph repeated-header.csv",
                    &[("n", 4.0), ("cut", 3.0)],
                    "",
                ),
                ("maxcut --graph quoted-hash.csv", &[("m", 4.0)], ""),
                ("kmeans --k 2 --data year-header.csv", &[("n", 6.0)], ""),
                ("kmeans --k 2 --data concat-header.csv", &[("n", 10.0)], ""),
                (
                    "kmeans --k 2 --scale none --data counts.mtx",
                    &[("n", 6.0), ("inertia", 8.0 / 3.0)],
                    "",
                ),
                (
                    "kmeans --k 2 --scale none --data counts-array.mtx",
                    &[("n", 6.0), ("inertia", 8.0 / 3.0)],
                    "",
                ),
                (
                    "kmeans --k 2 --scale none --data customer-id.csv",
                    &[("inertia", 11.0 / 6.0)],
                    "",
                ),
            ],
        );
        sandbox.refuses(
            "kmeans --k 2 --data decimal-commas.csv",
            &["line 1", "decimal commas"],
        );
        sandbox
            .ok("kmeans --k 2 --scale standard --data tiny-features.csv --solution clusters.csv");
        assert_eq!(
            sandbox.read("clusters.csv"),
            "row,cluster\n1,0\n2,0\n3,1\n4,1\n"
        );
    }
    let sandbox = Sandbox::new();
    sandbox.write("counts.csv", "2019,2020\n1,1\n2,1\n8,8\n9,8\n");
    sandbox.write(
        "tags.csv",
        "source,target,weight\nrust,java,1\n#go,rust,9\n",
    );
    sandbox.refuses(
        "kmeans --k 2 --data counts.csv",
        &["line 1", "--header yes"],
    );
    sandbox.refuses("maxcut --graph tags.csv", &["line 3", "--comments no"]);
    assert_figures(
        &sandbox,
        &[
            (
                "kmeans --k 2 --data counts.csv --header no",
                &[("n", 5.0)],
                "",
            ),
            (
                "kmeans --k 2 --data counts.csv --columns 2019,2020",
                &[("n", 4.0)],
                "",
            ),
            ("maxcut --graph tags.csv --comments yes", &[("m", 1.0)], ""),
            ("maxcut --graph tags.csv --comments no", &[("m", 2.0)], ""),
        ],
    );
    for (command, text) in [
        ("kmeans --k 1 --data", "#DIV/0!,2\n#DIV/0!,3\n1,4\n"),
        ("maxcut --graph", "oak,elm,#DIV/0!\nash,fir,2\n"),
    ] {
        sandbox.write("broken.csv", text);
        sandbox.refuses(&format!("{command} broken.csv"), &["line 1", "#DIV/0!"]);
    }
}

#[test]
fn logs_are_read_in_the_usual_spellings_of_time() {
    for sandbox in saved_forms("logs") {
        for log in [
            "excel-serial-log.csv",
            "day-first-log.csv",
            "iso-offset-log.csv",
        ] {
            assert_eq!(
                locate(
                    &sandbox,
                    &format!("{log} --anchors log-anchors.csv --window 0.5")
                )
                .0
                .len(),
                3,
                "{log}"
            );
        }
        assert!(
            miss(
                &locate(&sandbox, "error-column.csv --anchors square-anchors.csv").0[0],
                &[3.07, 4.01]
            ) < 0.02
        );
        sandbox.refuses(
            "snl --ranges amplitudes.csv",
            &["there is no column for one end", "--columns"],
        );
    }
}
