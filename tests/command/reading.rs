//! Files that could be misread. Each gives the right answer, or is refused with the way to it.

use std::path::Path;

use crate::{Sandbox, figure};

fn with_cases() -> Sandbox {
    let sandbox = Sandbox::new();
    for entry in
        std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/misread"))
            .unwrap()
    {
        let entry = entry.unwrap();
        sandbox.write(
            entry.file_name().to_str().unwrap(),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    sandbox
}

fn assert_figure(sandbox: &Sandbox, command: &str, name: &str, right: f64) {
    let found = figure(&sandbox.runs(command)[0], name);
    assert!(
        (found - right).abs() < 1e-3,
        "{command}: {name} is {found}, not {right}"
    );
}

#[test]
fn exports_of_pandas_r_and_spss_need_no_flag() {
    let sandbox = with_cases();
    for (command, name, right) in [
        ("maxcut --graph 01-row-col-data.csv", "cut", 41.0),
        ("qubo --model 02-row-col-index.csv", "energy", -24.0),
        ("qubo --model 03-row-col-value.csv", "energy", -24.0),
        ("kmeans --k 3 --data 04-sodium.csv", "inertia", 1.8479),
        (
            "kmeans --k 3 --data 05-sodium-id.csv --drop-incomplete",
            "inertia",
            1.8479,
        ),
        ("kmeans --k 3 --data 06-row-numbers.csv", "inertia", 1.8479),
        ("maxcut --graph 07-rownames-weight.csv", "cut", 9.0),
        ("qubo --model 13-series.csv", "energy", -24.0),
        (
            "kmeans --k 3 --data 14-spss-missing.csv --drop-incomplete",
            "inertia",
            1.7464,
        ),
        ("maxcut --graph 15-write-table.txt", "cut", 41.0),
    ] {
        assert_figure(&sandbox, command, name, right);
    }
    sandbox.ok("snl --ranges 11-numbered-columns.csv --anchors anchors.csv --solution found.csv");
    let found = sandbox.read("found.csv");
    let position = found
        .lines()
        .nth(1)
        .unwrap()
        .split(',')
        .skip(1)
        .map(|cell| cell.parse::<f64>().unwrap());
    assert!(
        [3.0, 2.0, 1.0]
            .into_iter()
            .zip(position)
            .all(|(right, own)| (own - right).abs() < 0.1),
        "{found}"
    );
}

#[test]
fn a_file_with_two_readings_is_refused_with_both() {
    let sandbox = with_cases();
    for (command, words) in [
        (
            "qubo --model 08-counts-no-banner.mtx",
            "a term or the matrix's sizes",
        ),
        ("qubo --model 09-matrix-3x3.csv", "three terms or a matrix"),
        (
            "snl --ranges 10-slots.csv --anchors anchors.csv --epoch time",
            "one row for each range",
        ),
        ("maxcut --graph 12-signed-laplacian.csv", "Laplacian"),
        ("qubo --model 16-not-a-table.txt", "JSON or a dictionary"),
        ("kmeans --k 3 --data 17-average-row.csv", "summary"),
        ("qubo --model 18-short-linear.txt", "i i value"),
    ] {
        sandbox.refuses(command, &[words]);
    }
    assert_figure(
        &sandbox,
        "qubo --model 08-counts-no-banner.mtx --header yes",
        "energy",
        -40.0,
    );
}

#[test]
fn the_flag_that_a_refusal_names_settles_it() {
    let sandbox = Sandbox::new();
    let cut = ("maxcut --graph", "cut");
    let energy = ("qubo --model", "energy");
    let inertia = ("kmeans --k 1 --data", "inertia");
    let cases: [(_, &[u8], _, _); 9] = [
        (cut, b"a|1,b|2\nb|2,c|3\nc|3,a|1\n", "--delimiter ','", 2.0),
        (
            cut,
            b"source,target\n#a,#b\n#b,c\nc,#a\nc,d\nd,#b\n",
            "--comments no",
            4.0,
        ),
        (
            cut,
            b"a,b\nb,Z\xfcrich\nZ\xfcrich,a\n",
            "--encoding windows-1252",
            2.0,
        ),
        (
            cut,
            b"1 2 1082040961\n2 3 1082155839\n3 1 1082414391\n3 4 1082439619\n",
            "--columns 1,2",
            3.0,
        ),
        (
            energy,
            b"0,1,2\n0,0,-2\n1,1,-2\n2,2,1\n1,2,1\n",
            "--header yes",
            -4.0,
        ),
        (
            energy,
            b"# ObjectiveOffset 10\n2 3\n1 1 -1\n2 2 -1\n1 2 0.75\n",
            "--symmetric",
            9.0,
        ),
        (
            inertia,
            b"2019,2020,2021\n1,5,5\n3,5,5\n",
            "--header yes",
            2.0,
        ),
        (
            inertia,
            b"a;b\n1.250;3\n3.250;3\n",
            "--decimal-comma no",
            2.0,
        ),
        (
            inertia,
            b"a\tb\n1,250\t3\n3,250\t3\n",
            "--decimal-comma yes",
            2.0,
        ),
    ];
    for ((command, name), content, flag, right) in cases {
        sandbox.write("input", content);
        sandbox.refuses(&format!("{command} input"), &["input, line", flag]);
        assert_figure(&sandbox, &format!("{command} input {flag}"), name, right);
    }
}

#[test]
fn a_file_with_one_sensible_reading_gets_it() {
    let sandbox = Sandbox::new();
    let triangle = "3 3 3\n1 2 1\n2 3 1\n1 3 1\n";
    for graph in [
        "source,target\nTP53|7157,MDM2|4193\nMDM2|4193,ATM|472\nATM|472,TP53|7157\n",
        "source,target,weight,tags\na,b,1,x;y\nb,c,1,x;z\nc,a,1,y;z\n",
        "a,\tb,\t1\nb,\tc,\t1\nc,\ta,\t1\n",
        "\"a, 1\", \"b\", 1\n\"b\", c, 1\nc, \"a, 1\", 1\n",
        &format!(
            "%%MatrixMarket matrix coordinate unsigned-integer general\n%2024 1 4\n{triangle}"
        ),
    ] {
        sandbox.write("graph", graph);
        assert_figure(&sandbox, "maxcut --graph graph", "cut", 2.0);
    }
    sandbox.write(
        "scaled",
        "c scale : 2.5\nc offset : 4\np qubo 0 2 2 1\n0 0 -3\n1 1 2\n0 1 -4\n",
    );
    assert_figure(&sandbox, "qubo --model scaled", "energy", -2.5);
    sandbox.write("gases", "NO2,NO,Index\n5,1.5,0.5\n5,3.5,2.5\n");
    assert_figure(&sandbox, "kmeans --k 1 --data gases", "inertia", 4.0);
    sandbox.write("masses", "a,mass\n5,1.5 kg\n6,3.5 kg\n");
    sandbox.refuses("kmeans --k 1 --data masses", &["line 2", "1.5 kg"]);
}

/// Writes `log.csv`, in which a tag is at these places at these times.
fn write_log(sandbox: &Sandbox, visits: &[(String, [f64; 2])]) -> &'static str {
    let anchors = [
        ("A", [0.0, 0.0]),
        ("B", [10.0, 0.0]),
        ("C", [0.0, 10.0]),
        ("D", [10.0, 10.0]),
    ];
    sandbox.write(
        "anchors.csv",
        anchors
            .map(|(id, [x, y])| format!("{id},{x},{y}\n"))
            .concat(),
    );
    let mut log = String::from("time,tag,anchor,range\n");
    for (time, [x, y]) in visits {
        for ((id, anchor), tag) in anchors
            .into_iter()
            .zip(["Caf\u{e9}", "Cafe\u{301}"].into_iter().cycle())
        {
            log += &format!(
                "{time},{tag},{id},{}\n",
                (x - anchor[0]).hypot(y - anchor[1])
            );
        }
    }
    sandbox.write("log.csv", log);
    "snl --ranges log.csv --anchors anchors.csv"
}

#[test]
fn a_log_is_not_solved_on_a_guess_about_its_times_or_its_motion() {
    let sandbox = with_cases();
    assert!(
        sandbox.runs("snl --ranges 19-moving.csv --anchors 19-anchors.csv --window 1")[0]["range_offset"].is_null()
    );

    let walk: Vec<_> = (0..20)
        .map(|step| (step.to_string(), [1.0 + 0.4 * f64::from(step), 5.0]))
        .collect();
    let command = write_log(&sandbox, &walk);
    sandbox.refuses(command, &["--epoch 1 for a track", "--epoch none"]);
    for (flag, located) in [
        ("--epoch 1", 20.0),
        ("--window 2", 10.0),
        ("--epoch none", 1.0),
    ] {
        assert_figure(&sandbox, &format!("{command} {flag}"), "located", located);
    }
    for (times, window, words) in [
        (["1/1/2024 10:00", "2/1/2024 10:00"], 604_800, "yyyy-mm-dd"),
        (["45352.500000", "45352.500116"], 1, "time_days"),
    ] {
        let command = write_log(&sandbox, &times.map(|time| (time.to_string(), [2.0, 3.0])));
        sandbox.refuses(&format!("{command} --window {window}"), &[words]);
    }
}
