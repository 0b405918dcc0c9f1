//! Headers that state what a model is, the forms of Matrix Market, and tables as other programs write them.

use crate::{Sandbox, figure};

fn with_cases() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/files"),
        ".",
    );
    sandbox
}

#[test]
fn a_model_is_what_its_header_says() {
    let sandbox = with_cases();
    let cases = [
        ("spin-header.coo", -3.5),
        ("offset.qs --symmetric", 1.0),
        ("offset.qs.xz --symmetric", 1.0),
        ("offset.qs --symmetric --maximize", 10.0),
        ("skew.mtx", 0.0),
        ("tab-banner.mtx", -2.0),
        ("array.mtx", -2.0),
        ("ruled-comment.qubo", -2.0),
        ("count-only.txt", -2.5),
    ];
    for (model, energy) in cases {
        let run = &sandbox.runs(&format!("qubo --model {model}"))[0];
        let margin = (energy - figure(run, "energy_bound"))
            * if model.ends_with("maximize") {
                -1.0
            } else {
                1.0
            };
        assert!(
            run["energy"] == energy && run["optimal"] == true && (0.0..1.0).contains(&margin),
            "{run}"
        );
    }
    sandbox.write("bits.coo", "# vartype=BINARY\n0 1 1\n");
    sandbox.refuses(
        "qubo --model bits.coo --spins",
        &["bits.coo, line 1", "contradicts"],
    );
    sandbox.refuses("qubo --model not-square.mtx", &["line 2", "3 by 7"]);
}

#[test]
fn no_bound_lies_below_its_cut() {
    let sandbox = with_cases();
    for (graph, cut) in [
        ("long-ids.npy", 4.0),
        ("ncon0.graph", 2.0),
        ("array.mtx", 2.0),
        ("small-constant.dat-s", 1e15 + 90.0),
    ] {
        let run = &sandbox.runs(&format!("maxcut --graph {graph}"))[0];
        assert!(
            run["cut"] == cut && figure(run, "upper_bound") >= cut,
            "{run}"
        );
    }
    assert!(
        sandbox
            .ok("maxcut --graph eleven-digits.txt")
            .contains(" 1.23456790e10 ")
    );
    sandbox.refuses("maxcut --graph three-edges.npy", &["--input-format"]);
    assert!(
        sandbox
            .run("maxcut --graph cut-short.graph")
            .stderr
            .contains("last 2 vertices have no line")
    );
}

#[test]
fn tables_are_read_or_refused_by_their_formats_name() {
    let sandbox = with_cases();
    for (table, rows, inertia) in [
        ("count-line.txt", 6, 2.6667),
        ("dotted-dates.csv", 4, 1.0004),
        ("two-line-cell.csv", 4, 1.0),
        ("three-edges.npy", 3, 1.5),
    ] {
        let run = &sandbox.runs(&format!("kmeans --k 2 --scale none --data {table}"))[0];
        assert!(
            run["n"] == rows && (figure(run, "inertia") - inertia).abs() < 1e-4,
            "{run}"
        );
    }
    sandbox.refuses("kmeans --data pots.arff", &["ARFF"]);
    sandbox.refuses("kmeans --data four.tsp", &["TSPLIB"]);
    sandbox.write("stray.csv", "x,note\n1,\"a\n2,b\n3,\"c\n4,d\n");
    sandbox.refuses("kmeans --k 2 --data stray.csv", &["line 2", "not closed"]);
}

#[test]
fn centres_are_in_the_datas_units() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", "=x,y\n0,100\n2,100\n16,400\n16,400\n");
    let output = sandbox.run("kmeans --data table.csv --k 2 --scale max-abs --centres centres.csv");
    assert!(output.stderr.contains("rescaled"));
    assert_eq!(
        sandbox.read("centres.csv"),
        "cluster,'=x,y\n0,1.0,100.0\n1,16.0,400.0\n"
    );
}

#[test]
fn a_start_may_have_been_through_a_spreadsheet() {
    let sandbox = Sandbox::new();
    let first = sandbox
        .runs("snl --n 30 --solver tr --solution start.csv")
        .remove(0);
    let resaved = sandbox
        .read("start.csv")
        .replace(',', ";")
        .replace('.', ",")
        .replace('\n', "\r\n")
        .replacen("id;x", "ID;X", 1);
    sandbox.write(
        "resaved.csv",
        format!("\u{feff}sep=;\r\n{resaved}gone;1;2;3;;;;;;\r\n;;;;;;;;;\r\n"),
    );
    let second = sandbox
        .runs("snl --n 30 --solver cg --max-iter 0 --init resaved.csv")
        .remove(0);
    assert!((figure(&second, "fval") / figure(&first, "fval") - 1.0).abs() < 1e-9);
}

#[test]
fn a_start_passes_over_blank_lines_and_names_the_line_of_a_bad_row() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.csv", "from,to\na,b\nb,c\n");
    let command = "maxcut --graph edges.csv --init start.csv";
    sandbox.write("start.csv", "id,side\na,0\n  \nb,1\nc,0\n");
    assert_eq!(figure(&sandbox.runs(command)[0], "cut"), 2.0);
    for row in ["b,", "b", "b,1,1"] {
        sandbox.write("start.csv", format!("id,side\na,0\n{row}\nc,0\n"));
        sandbox.refuses(command, &["start.csv, line 3"]);
    }
}
