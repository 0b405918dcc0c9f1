use std::collections::HashMap;
use std::io::Write;

use crate::{Sandbox, figure, runs_in, untimed};

/// A triangle with weights 1, 2 and 3.5, and an edge of weight 1 hanging from it: the best cut is 6.5.
const GRAPHS: [&str; 10] = [
    "4 4\n1 2 1\n2 3 2\n1 3 3.5\n3 4 1\n",
    "%%MatrixMarket matrix coordinate real symmetric\n% note\n4 4 5\n2 1 1\n3 2 2\n3 1 3.5\n4 3 1\n4 4 9\n",
    "%%MatrixMarket matrix coordinate real general\n4 4 6\n2 1 0.5\n1 2 0.5\n3 2 2\n3 1 1.5\n1 3 2\n4 3 1\n",
    "c note\np edge 4 4\ne 1 2 1\ne 2 3 2\ne 1 3 3.5\ne 3 4 1\n",
    "# FromNodeId ToNodeId\n0\t10\t1\n10\t2000\t2\n0\t2000\t3.5\n2000\t7\t1\n",
    "My graph\n\nWeight;Target;Source\n1;\"b; c\";a\n2;d;\"b; c\"\n3,5;d;a\n1;é;d\n",
    "a b 1\nb c 1\nb c 1\na c 3.5\nc d 1\n",
    ",source,target,weight\n0,a,b,1\n1,b,c,2\n2,a,c,3.5\n3,c,d,1\n",
    "1 2 1\n2 3 2\n1 3 3,5\n3 4 1\n",
    "\"a note\n4 = mDIM\n1\n4\n{1, 1, 1, 1}\n0 1 1 1 1.125\n0 1 2 2 0.75\n0 1 3 3 1.625\n0 1 4 4 0.25\n0 1 1 2 -0.25\n0 1 2 3 -0.5\n\
     0 1 1 3 -0.875\n0 1 3 4 -0.25\n1 1 1 1 1\n2 1 2 2 1\n3 1 3 3 1\n4 1 4 4 1\n",
];

/// The text as various programs save it.
fn encodings(text: &str) -> Vec<Vec<u8>> {
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    zipped.write_all(text.as_bytes()).unwrap();
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little = windows.encode_utf16().flat_map(u16::to_le_bytes);
    let big = windows.encode_utf16().flat_map(u16::to_be_bytes);
    vec![
        text.into(),
        zipped.finish().unwrap(),
        little.collect(),
        big.collect(),
        text.replace('\n', " \r").into(),
        windows.into(),
    ]
}

#[test]
fn every_graph_format_and_encoding_gives_the_same_cut() {
    let sandbox = Sandbox::new();
    for text in GRAPHS {
        for bytes in encodings(text) {
            sandbox.write("graph", bytes);
            let run = &sandbox.runs("maxcut --graph graph")[0];
            assert!(
                run["solver"] == "auto"
                    && run["n"] == 4
                    && run["m"] == 4
                    && run["cut"] == 6.5
                    && run["certified"] == true,
                "{text}: {run}"
            );
        }
        let piped = crate::output_of(
            sandbox
                .command("maxcut --graph - --format json")
                .stdin(std::fs::File::open(sandbox.path("graph")).unwrap()),
        );
        assert_eq!(runs_in(&piped.stdout)[0]["cut"], 6.5);
    }
}

#[test]
fn the_solution_file_holds_the_cut_under_the_users_ids() {
    let sandbox = Sandbox::new();
    let edges: Vec<_> = (0..60)
        .map(|k| {
            (
                format!("n{}", k % 17),
                format!("v{}", k * k % 13),
                f64::from(k % 7 - 2),
            )
        })
        .collect();
    sandbox.write(
        "graph.csv",
        edges
            .iter()
            .map(|(a, b, weight)| format!("{a},{b},{weight}\n"))
            .collect::<String>()
            + "n0,n0,1\n",
    );
    let output = sandbox.run("maxcut --graph graph.csv --solution sides.csv --format json");
    assert!(
        output.stderr.contains("1 self-loop(s) dropped"),
        "{}",
        output.stderr
    );
    let solution = sandbox.read("sides.csv");
    let sides: HashMap<&str, &str> = solution
        .lines()
        .map(|line| line.split_once(',').unwrap())
        .collect();
    let cut: f64 = edges
        .iter()
        .filter(|(a, b, _)| sides[&**a] != sides[&**b])
        .map(|edge| edge.2)
        .sum();
    assert_eq!(
        (sides["id"], cut),
        ("side", figure(&runs_in(&output.stdout)[0], "cut"))
    );
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_cause() {
    let sandbox = Sandbox::new();
    let graph = "maxcut --graph";
    let ranges = "snl --ranges";
    let table = "kmeans --k 2 --data";
    for (command, content, line, cause) in [
        (
            graph,
            "3 3\n1 2 1\n2 3 1\n",
            1,
            "claims 3 edges, but the file lists 2",
        ),
        (graph, "3 1\n1 2 1\n2 3 1\n", 3, "more edges than the 1"),
        (graph, "3 2\n1 2 1\n2 4 1\n", 3, "not in the range 1 to 3"),
        (graph, "3 2\n1 2 1\n2 3\n", 3, "two vertices and a weight"),
        (graph, "3 1\n1 2 inf\n", 2, "not a finite number"),
        (graph, "a,b,1\nb,c,NaN\n", 2, "not a finite number"),
        (
            graph,
            "from,to,weight\na,b,inf\nb,c,1\nc,a,1\n",
            2,
            "not a finite number",
        ),
        (graph, "1000000000000 1\n1 2 1\n", 1, "the limits are"),
        (graph, "3 2\n1 2\n2 3\n", 1, "--input-format"),
        (graph, "p cnf 3 1\n1 2 0\n", 1, "only \"p edge\""),
        (
            graph,
            "%%MatrixMarket vector array real general\n1 1\n1\n",
            1,
            "matrix",
        ),
        (
            graph,
            "2\n1\n2\n1 1\n1 1 1 1 1\n2 1 1 2 1\n",
            6,
            "unit diagonal",
        ),
        (ranges, "a,b,distance,sigma\n1,2,1,-1\n", 2, "negative"),
        (ranges, "a,b,distance\n1,2,3\n1,3,4\n2,3\n", 4, "missing"),
        (ranges, "a,b,distance\n1,2,3,5\n2,3,4,5\n", 1, "semicolons"),
        (
            ranges,
            "a\tb\tdistance\n1\t2\t1,234\n",
            2,
            "decimals or thousands",
        ),
        (ranges, "a,b,distance\n\"1,2,3\n2,3,4\n1,3,4\n", 2, "quote"),
        (
            table,
            "x,y\n1,2\n3,\n5,6\n",
            3,
            "column 2 (\"y\") is missing",
        ),
        (table, "1,2\n3,4\n5,six\n7,8\n", 3, "\"six\""),
        (table, "1,2\n3,4\n5,6,7\n7,8\n", 3, "3 cells where 2"),
    ] {
        sandbox.write("input", content);
        sandbox.refuses(
            &format!("{command} input"),
            &[&format!("input, line {line}: "), cause],
        );
    }
}

#[test]
fn ranges_as_a_list_or_a_matrix_give_the_same_positions() {
    let sandbox = Sandbox::new();
    sandbox.write("anchors", "Y,X,Name\n0,0,p\n0,6,q\n8,0,é\n");
    sandbox.write("truth", "s 3 4\n");
    for text in [
        "p,s,5\nq,s,5\né,s,5\n",
        "Survey of 2026\n;;\n# metres\nSigma;Range (m);To;From\n0,1; 4,5;s;p\n0,1;5,5;p;s\n0,1;5;s;q\n0,1;5;s;é\n",
        ",p,q,é,s\np,0,,,5\nq,,0,NaN,5\né,,,0,5\ns,5,5,5,0\n",
    ] {
        for bytes in encodings(text) {
            sandbox.write("ranges", bytes);
            assert!(
                figure(
                    &sandbox.runs("snl --ranges ranges --anchors anchors --truth truth")[0],
                    "rmse"
                ) < 1e-6,
                "{text}"
            );
        }
    }
    sandbox.ok("snl --ranges ranges --anchors anchors --exact-anchors --solution found.csv --plot found.svg");
    assert!(
        sandbox
            .read("found.csv")
            .starts_with("id,x,y,ranges,residual,flag,sd_x,sd_y\ns,")
            && sandbox.read("found.svg").contains("<circle")
    );
    sandbox.write("ranges", "p,s,5\nq,s,5\né,s,5.5\n");
    sandbox.refuses(
        "snl --ranges ranges --anchors anchors --exact-anchors",
        &["do not meet for sensor s"],
    );
}

#[test]
fn a_table_is_read_for_its_features_and_label() {
    let sandbox = Sandbox::new();
    let rows: String = (0..12)
        .map(|i| {
            format!(
                "{},item {i},{}.5,0,{}\n",
                i + 1,
                10 * (i % 2) + i % 3,
                ["even", "odd"][i % 2]
            )
        })
        .collect();
    sandbox.write(
        "table.csv",
        format!("Stock\n\nNr,Item,Size,Zero,Kind\n{rows}"),
    );
    let output = sandbox
        .run("kmeans --data table.csv --k 2 --scale none --solution clusters.csv --format json");
    assert!(
        output
            .stderr
            .contains("12 rows of 2 features and a label in column 5 (\"Kind\"); header on line 3"),
        "{}",
        output.stderr
    );
    let run = &runs_in(&output.stdout)[0];
    assert!(
        run["ari"] == 1.0
            && (figure(run, "inertia") - 8.0).abs() < 1e-12
            && sandbox
                .read("clusters.csv")
                .starts_with("row,cluster\n1,0\n2,1\n")
    );
    sandbox.refuses(
        "kmeans --data table.csv --k 7 --columns size",
        &["6 distinct rows"],
    );
}

#[test]
fn exported_instances_read_back_as_the_same_problem() {
    let sandbox = Sandbox::new();
    for (name, file, named) in [
        ("G11", "maxcut --graph G11.txt", "maxcut --graph G11"),
        (
            "blobs",
            "kmeans --data blobs.csv --scale max-abs",
            "kmeans --data blobs",
        ),
    ] {
        sandbox.ok(&format!("data export {name}"));
        let [mut from_file, by_name] =
            [file, named].map(|command| untimed(sandbox.runs(&format!("{command} --solver cg"))));
        from_file[0]["instance"] = name.into();
        assert_eq!(from_file, by_name);
    }
    sandbox.ok("data export snl --n 200");
    let run = &sandbox
        .runs("snl --ranges ranges.csv --anchors anchors.csv --truth truth.csv --exact-anchors --radio-range 0.2616")
        [0];
    assert!(
        run["m1"] == 175 && run["m2"] == 1132 && figure(run, "rmse") < 0.06,
        "{run}"
    );
    sandbox.refuses("data export snl --n 100", &["exists with other content"]);
}

#[test]
fn a_users_text_stays_text_in_every_format() {
    let sandbox = Sandbox::new();
    let name = "=<b>&a_1%|";
    sandbox.write(name, "=SUM(A1),@b\n@b,-5\n");
    let printed = |format: &str| {
        sandbox.ok(&format!(
            "maxcut --graph {name} --format {format} --solution sides.csv --out out"
        ))
    };
    let markdown = "=&lt;b&gt;&amp;a\\_1%\\|";
    let latex = "=\\textless{}b\\textgreater{}\\&a\\_1\\%\\textbar{}";
    for (format, expected) in [
        ("table", name),
        ("json", name),
        ("csv", ",'=<b>&a_1%|,"),
        ("markdown", markdown),
        ("latex", latex),
    ] {
        assert!(printed(format).contains(expected), "{format}");
    }
    assert_eq!(
        sandbox.read("sides.csv"),
        "id,side\n'=SUM(A1),0\n'@b,1\n-5,0\n"
    );
    assert_eq!(
        sandbox.json("out/maxcut.json")["runs"]
            .as_array()
            .unwrap()
            .len(),
        5
    );
    sandbox.ok("report out");
    assert!(
        sandbox
            .read("out/report.html")
            .contains("=&lt;b&gt;&amp;a_1%|")
            && !sandbox.read("out/report.html").contains("<b>")
    );
    assert!(
        sandbox.read("out/report.md").contains(markdown)
            && sandbox.read("out/report.tex").contains(latex)
    );
}

#[test]
fn a_spreadsheets_errors_and_totals_are_not_passed_over() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", "a,b\n1,2\n#DIV/0!,3\n4,5\n6,7\n");
    sandbox.refuses("kmeans --data table.csv --k 2", &["line 3", "#DIV/0!"]);
    sandbox.write("table.csv", "a,b\n1,2\n#N/A,3\n4,5\n6,7\n");
    sandbox.refuses(
        "kmeans --data table.csv --k 2",
        &["line 3", "--drop-incomplete"],
    );
    sandbox.write("anchors.csv", "id,x,y\nA,0,0\nB,6,0\nC,0,8\n");
    sandbox.write(
        "ranges.csv",
        "tag,A,B,C\nT,5,5,5\nU,10,8,6\nTotal,15,13,11\n",
    );
    sandbox.refuses(
        "snl --ranges ranges.csv --anchors anchors.csv",
        &["line 4", "summary"],
    );
}
