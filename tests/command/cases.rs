//! Files as people bring them, each with its right answer.

use std::collections::HashMap;
use std::path::Path;

use crate::{Output, Sandbox, figure, runs_in};

pub(crate) fn cases(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_in(
        &Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/cases")
            .join(folder),
        "",
    );
    sandbox
}

pub(crate) type Rows = Vec<HashMap<String, String>>;

pub(crate) fn rows(text: &str) -> Rows {
    csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

/// The solution's rows, and what was said on the way.
pub(crate) fn locate(sandbox: &Sandbox, arguments: &str) -> (Rows, String) {
    let Output { code, stderr, .. } =
        sandbox.run(&format!("snl --ranges {arguments} --solution found.csv"));
    assert_eq!(code, 0, "{arguments}: {stderr}");
    (rows(&sandbox.read("found.csv")), stderr)
}

pub(crate) fn miss(row: &HashMap<String, String>, truth: &[f64]) -> f64 {
    ["x", "y", "z"]
        .iter()
        .zip(truth)
        .map(|(&axis, truth)| (row[axis].parse::<f64>().unwrap() - truth).powi(2))
        .sum::<f64>()
        .sqrt()
}

#[test]
fn graph_cases_give_their_cuts() {
    let sandbox = cases("graphs");
    for (arguments, cut, said) in [
        ("diamond.txt", 4.0, "read as a rudy graph"),
        ("weighted-torus.txt", 46364.0, "100 vertices and 200 edges"),
        ("one-huge-weight.txt", 2.0, ""),
        ("konect-bipartite.txt", 4.0, "4 vertices"),
        (
            "counts-then-zero-based.txt --input-format rudy",
            3.0,
            "vertices from 0",
        ),
        ("counts-on-two-lines.txt", 2.0, ""),
        ("id-column.csv", 2.0, "not used: column 1 (\"id\")"),
        ("timestamps.txt", 2.0, "UNIXTS"),
        ("unknown-header.csv", 5.0, "header on line 1"),
        ("nearly-symmetric.mtx", 0.3, "counted once"),
        ("metis-k4.graph", 4.0, "METIS"),
        ("adjacency.csv --input-format matrix", 2.0, "3 vertices"),
        ("networkx.edgelist", 4.0, "networkx"),
        ("couplings.csv", 1.0, "the weight is column 3"),
        ("vertex-weights.clq", 2.0, "ignored"),
        ("commented-size.mtx", 2.0, ""),
        ("four-columns.csv --columns 1,2,3", 5.0, ""),
        ("linear-terms.txt", 0.0, "rdrsom qubo"),
    ] {
        let Output {
            code,
            stdout,
            stderr,
        } = sandbox.run(&format!("maxcut --graph {arguments} --format json"));
        assert!(
            code == 0 && stderr.contains(said) && stderr.contains("read as"),
            "{arguments}: {stderr}"
        );
        let run = &runs_in(&stdout)[0];
        assert!(
            run["cut"] == cut && figure(run, "iterations") < 5000.0,
            "{run}"
        );
        assert!(
            figure(run, "upper_bound") - figure(run, "sdp_value")
                <= 1e-6 * figure(run, "sdp_value").max(1.0),
            "{run}"
        );
    }
    for (file, parts) in [
        ("counts-then-zero-based.txt", &["--input-format rudy"][..]),
        ("laplacian.mtx", &["Laplacian"]),
        ("adjacency.csv", &["--input-format matrix"]),
        ("four-columns.csv", &["--columns", "column 4"]),
        ("pajek.net", &["Pajek", "read_pajek"]),
        (
            "missing-column.csv",
            &["\"target\"", "\"weight\"", "no column for one end"],
        ),
        ("two-bits.qubo", &["rdrsom qubo"]),
    ] {
        sandbox.refuses(&format!("maxcut --graph {file}"), parts);
    }
    for (arguments, energy) in [
        ("two-bits.qubo", -1.0),
        ("linear-terms.txt --maximize", 5.0),
        ("couplings.csv --spins", -2.0),
        ("couplings.csv --symmetric", -2.0),
    ] {
        let run = &sandbox.runs(&format!(
            "qubo --model {arguments} --solution values.csv --out out"
        ))[0];
        assert!(
            run["energy"] == energy
                && run["certified"] == true
                && (figure(run, "energy_bound") - energy).abs() < 0.5,
            "{run}"
        );
    }
    assert!(
        sandbox.read("values.csv").ends_with("\n2,1\n3,1\n")
            && sandbox.read("values.csv").starts_with("id,value\n")
    );
    sandbox.ok("check out --against out");
}

#[test]
fn other_graph_files_of_the_same_kinds_are_read_or_refused() {
    let sandbox = Sandbox::new();
    for (text, cut, said) in [
        ("3 3\n1 2 1e16\n1 2 1\n1 2 -1e16\n", 1.0, "added"),
        ("2 1\n1 2 2.5D+00\n", 2.5, ""),
        ("1 2 1\n2 1 1\n2 3 1\n3 2 2\n", 5.0, "were added"),
        (
            "year,from,to,rssi\n2020,a,b,-70\n2021,b,c,-60\n",
            2.0,
            "not used",
        ),
        (
            "follower,followee\nAnn,Bob\nBob,Cy\n",
            2.0,
            "header on line 1",
        ),
        ("Ann,Bob\nCy,Di\n", 2.0, "no header"),
        ("caf\u{e9},b\nb,c\nc,cafe\u{301}\n", 2.0, "3 vertices"),
        (
            "4 2 11\n7 2 5\n7 1 5 4 1\n7\n7 2 1\n",
            6.0,
            "vertex weights",
        ),
        ("4 2\n2\n1 4\n\n2\n", 2.0, "METIS"),
        (
            ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
            3.0,
            "adjacency matrix",
        ),
        (
            "(0, 0) (0, 1) {'weight': np.float64(2.5)}\n(0, 1) (1, 1) {}\n",
            3.5,
            "3 vertices",
        ),
        (
            "2 constraints\n1 block\n2 is its size\n1 1 c\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n",
            2.0,
            "SDPA",
        ),
    ] {
        sandbox.write("graph", text);
        let Output { stdout, stderr, .. } = sandbox.run("maxcut --graph graph --format json");
        assert!(
            stderr.contains(said) && !stdout.is_empty() && runs_in(&stdout)[0]["cut"] == cut,
            "{text}: {stderr}{stdout}"
        );
    }
    for (text, part) in [
        ("graph [\n node [ id 1 ]\n]\n", "GML"),
        (
            "<?xml version=\"1.0\"?>\n<graphml>\n</graphml>\n",
            "GraphML",
        ),
        ("<?xml version=\"1.0\"?>\n<gexf>\n</gexf>\n", "GEXF"),
        ("from,to,price,volume\na,b,1,2\n", "\"volume\""),
        (
            "one,two\nann,bob\nbob,cy\ncy,ann\nann,di\n",
            "may be a header",
        ),
        ("4 3\n2 3 4\n1\n1\n2\n", "both of its ends"),
    ] {
        sandbox.write("graph", text);
        sandbox.refuses("maxcut --graph graph", &[part]);
    }
}

#[test]
fn networks_that_are_not_convex_do_not_fold() {
    let sandbox = cases("ranges");
    // The second one's ranges have four decimals, which leaves least squares from the truth 1.96e-4 off.
    for (name, most) in [("hallway", 1e-6), ("fourteen", 1.97e-4)] {
        let run = &sandbox.runs(&format!(
            "snl --ranges {name}-ranges.csv --anchors {name}-anchors.csv --truth {name}-truth.csv"
        ))[0];
        assert!(
            figure(run, "rmse") < most && run["flagged"] == 0 && figure(run, "noise") < 1e-4,
            "{run}"
        );
    }
}

#[test]
fn a_tag_is_found_whatever_its_file_looks_like() {
    let sandbox = cases("ranges");
    sandbox.write("variances", "anchor_id,tag_id,rssi,range_cm,variance (m^2)\nA,T,-70,500,0.01\nB,T,-75,806,0.01\nC,T,-72,671,0.04\nD,T,-80,1500,1e4\n");
    sandbox.write(
        "weights",
        "a,b,d,weight\nT,A,5,9\nT,B,8.06,9\nT,C,6.71,9\nT,D,20,0\n",
    );
    sandbox.write("shuffled", "8.06 7 B T\n5 8 A T\n6.71 9 C T\n");
    sandbox.write(
        "prefixed",
        "time,dist_A (m),dist_B (m),dist_C (m),rssi_A\n0.5,5,8.06,6.71,-60\n",
    );
    for (arguments, said) in [
        ("spike.csv", "T to D: measured 25"),
        ("spike-among-repeats.csv", "T to A: measured 30"),
        ("log.csv", "not used: column 1 (\"time\")"),
        ("log-with-ids.csv", "from_id"),
        ("dropouts.csv", "2 blank, zero or negative"),
        ("zero.csv", "1 blank, zero or negative"),
        ("column-per-anchor.csv", "one column per anchor"),
        ("weights", "its weight"),
        ("shuffled --columns 3,4,1", ""),
        ("prefixed", "one tag"),
        (
            "millimetres-ranges.csv --anchors millimetres-anchors.csv",
            "converted from mm to m",
        ),
        (
            "variances --anchors millimetres-anchors.csv",
            "its variance",
        ),
    ] {
        let anchors = if arguments.contains("--anchors") {
            ""
        } else {
            " --anchors anchors.csv"
        };
        let (found, stderr) = locate(&sandbox, &format!("{arguments}{anchors}"));
        assert!(
            miss(&found[0], &[3.0, 4.0]) < 0.02
                && stderr.contains(said)
                && !stderr.contains("warning"),
            "{arguments}: {found:?} {stderr}"
        );
        assert_eq!(
            stderr.contains("stand out"),
            arguments.starts_with("spike"),
            "{stderr}"
        );
    }
    assert!(
        miss(
            &locate(&sandbox, "column-per-anchor.csv --anchors anchors.csv").0[1],
            &[5.0, 5.0]
        ) < 1e-3
    );
    sandbox.refuses(
        "snl --ranges degrees-ranges.csv --anchors degrees-anchors.csv",
        &["anchor_lat", "degrees"],
    );
    sandbox.write("headless", "0.1,7,1,5\n0.2,7,2,8.06\n0.3,7,3,6.71\n");
    sandbox.refuses("snl --ranges headless", &["--columns"]);

    let corners = locate(&sandbox, "lower-triangle.csv --dim 2").0;
    let first = ["x", "y"].map(|axis| corners[0][axis].parse().unwrap());
    assert!(
        corners
            .iter()
            .zip([0.0, 3.0, 4.0, 5.0])
            .all(|(corner, distance)| (miss(corner, &first) - distance).abs() < 1e-6)
    );
}

#[test]
fn residuals_list_every_range_and_the_plot_has_a_legend() {
    let sandbox = cases("ranges");
    locate(
        &sandbox,
        "spike.csv --anchors anchors.csv --residuals residuals.csv --plot plot.svg",
    );
    let residuals = rows(&sandbox.read("residuals.csv"));
    let discounted: Vec<_> = residuals
        .iter()
        .filter(|row| row["discounted"] == "true")
        .collect();
    assert!(residuals.len() == 6 && discounted.len() == 1 && discounted[0]["b"] == "D");
    assert!(discounted[0]["studentized"].parse::<f64>().unwrap() > 100.0);
    assert!(
        ["discounted range (1)", "95% ellipse"]
            .iter()
            .all(|entry| sandbox.read("plot.svg").contains(entry))
    );
}

#[test]
fn what_the_ranges_leave_open_is_flagged_until_the_user_settles_it() {
    let sandbox = cases("ranges");
    let flags: Vec<String> = locate(&sandbox, "hinge.csv --anchors anchors.csv")
        .0
        .iter()
        .map(|row| row["flag"].clone())
        .collect();
    assert_eq!(flags, ["", "ambiguous", "ambiguous", "ambiguous"]);
    let ceiling = |flags: &str| {
        locate(
            &sandbox,
            &format!("ceiling-ranges.csv --anchors ceiling-anchors.csv{flags}"),
        )
        .0
        .remove(0)
    };
    assert_eq!(ceiling(" --plot plot.svg")["flag"], "ambiguous");
    assert!(sandbox.read("plot.svg").contains("from the side"));
    for (flags, height) in [
        (" --side below", 1.0),
        (" --height 1", 1.0),
        (" --side above", 4.4),
    ] {
        let tag = ceiling(flags);
        assert!(
            miss(&tag, &[3.0, 4.0, height]) < 0.3 && tag["flag"].is_empty(),
            "{flags}: {tag:?}"
        );
    }
    sandbox.write(
        "unitless",
        sandbox.read("millimetres-ranges.csv").replace(" (mm)", ""),
    );
    let (found, stderr) = locate(&sandbox, "unitless --anchors anchors.csv --quiet");
    assert!(
        found[0]["flag"] == "bad_fit" && stderr.contains("same units"),
        "{stderr}"
    );
}

#[test]
fn a_moving_tag_gets_one_position_per_epoch() {
    let sandbox = cases("ranges");
    sandbox.write(
        "log",
        "step,tag,anchor,range\n1,T,A,5\n1,T,B,8.0623\n1,T,C,6.7082\n2,T,A,7.0711\n2,T,B,7.0711\n2,T,C,7.0711\n",
    );
    assert!(
        locate(&sandbox, "log --anchors anchors.csv")
            .1
            .contains("--epoch")
    );
    let found = locate(&sandbox, "log --anchors anchors.csv --epoch step").0;
    for (row, (epoch, truth)) in found.iter().zip([("1", [3.0, 4.0]), ("2", [5.0, 5.0])]) {
        assert!(
            found.len() == 2
                && row["id"] == "T"
                && row["epoch"] == epoch
                && miss(row, &truth) < 1e-3,
            "{row:?}"
        );
    }
    sandbox.ok("snl --ranges log --anchors anchors.csv --epoch step --init found.csv");
}

#[test]
fn a_numbered_header_and_incomplete_rows_are_no_samples() {
    let sandbox = cases("tables");
    sandbox.ok("kmeans --data numbered-header.csv --k 2 --solution clusters.csv");
    assert_eq!(
        sandbox.read("clusters.csv"),
        "row,cluster\n1,0\n2,0\n3,0\n4,1\n5,1\n6,1\n"
    );
    sandbox.write("gaps", "x,y\n1,1\n2,\n1,2\nNA,3\n9,9\n");
    sandbox.refuses("kmeans --data gaps --k 2", &["line 3", "--drop-incomplete"]);
    sandbox.ok("kmeans --data gaps --k 2 --drop-incomplete --solution clusters.csv");
    assert_eq!(sandbox.read("clusters.csv"), "row,cluster\n1,0\n3,0\n5,1\n");
}

#[test]
fn control_characters_in_ids_never_reach_the_terminal() {
    let sandbox = cases("ranges");
    sandbox.write("ranges", "\u{1b}[2JT\u{7},A,5\n\u{1b}[2JT\u{7},B,8\n");
    let (found, stderr) = locate(&sandbox, "ranges --anchors anchors.csv");
    assert!(
        stderr.contains("[2JT") && !stderr.contains(['\u{1b}', '\u{7}']),
        "{stderr:?}"
    );
    assert_eq!(found[0]["id"], "\u{1b}[2JT\u{7}");
}
