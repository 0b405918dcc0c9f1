use crate::{figure, with_data};

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn graph_files_give_their_published_values() {
    let sandbox = with_data("graphs");
    for (file, n, value) in [
        ("G1.mtx", 800, 12083.197655),
        ("G14-utf16.txt", 800, 3191.566804),
        ("g05_60.0", 60, 550.045421),
        ("t2g10_5555", 100, 6398931.793),
        ("toruspm3-8-50.dat", 512, 527.808663),
        ("huck.col", 74, 194.87449),
        ("mcp100.dat-s", 100, 226.157351),
        ("power.graph", 4941, 6135.93158),
        ("hep-th.graph", 8361, 11939.53910),
        ("spaceStation_1.mtx", 99, 8209531.807),
    ] {
        let run = &sandbox.runs(&format!("maxcut --graph data/{file}"))[0];
        assert!(run["n"] == n && run["certified"] == true, "{run}");
        assert!(
            ["sdp_value", "upper_bound"]
                .iter()
                .all(|name| (figure(run, name) / value - 1.0).abs() <= 1e-6),
            "{run}"
        );
    }
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn real_networks_are_located_in_any_units_and_at_any_origin() {
    let sandbox = with_data("snl");
    for (name, anchors, most) in [("uwb", " --anchors anchors", 0.45), ("1LFB", "", 0.9)] {
        let rmse = |(unit, origin): (f64, f64)| {
            for (kind, ids, shift) in [
                ("ranges", 2, 0.0),
                ("truth", 1, origin),
                ("anchors", 1, origin),
            ]
            .into_iter()
            .take(2 + anchors.len().min(1))
            {
                let convert = |(column, cell): (usize, &str)| {
                    cell.parse::<f64>()
                        .ok()
                        .filter(|_| column >= ids)
                        .map_or(cell.into(), |value| (value * unit + shift).to_string())
                };
                let line = |line: &str| {
                    line.split(',')
                        .enumerate()
                        .map(convert)
                        .collect::<Vec<_>>()
                        .join(",")
                        + "\n"
                };
                sandbox.write(
                    kind,
                    sandbox
                        .read(&format!("data/{name}-{kind}.csv"))
                        .lines()
                        .map(line)
                        .collect::<String>(),
                );
            }
            figure(
                &sandbox.runs(&format!("snl --ranges ranges --truth truth{anchors}"))[0],
                "rmse",
            ) / unit
        };
        let [plain, millimetres, shifted] = [(1.0, 0.0), (1000.0, 0.0), (1.0, 5e6)].map(rmse);
        assert!(
            plain <= most && (millimetres - plain).abs() < 1e-5 && (shifted - plain).abs() < 1e-5,
            "{name}: {plain} {millimetres} {shifted}"
        );
    }
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn uci_sets_match_the_paper_to_its_printed_digit() {
    let sandbox = with_data("uci");
    for (name, fval) in [
        ("yeast", -2102.8),
        ("segment", -8734.4),
        ("magic04", -20209.3),
    ] {
        let run = &sandbox.runs(&format!(
            "kmeans --data {name} --data-dir data --solver rdrsom"
        ))[0];
        assert!((figure(run, "fval") - fval).abs() <= 0.05, "{run}");
    }
    let notes = sandbox
        .run("kmeans --data data/segmentation.data --k 7")
        .stderr;
    assert!(
        notes.contains("210 rows of 19 features and a label in column 1"),
        "{notes}"
    );
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn spin_glasses_are_certified_and_nearly_all_cut_optimally() {
    let sandbox = with_data("ising");
    let share_missed = |line: &str| {
        let (file, best) = line.split_once(',').unwrap();
        1.0 - figure(
            &sandbox.runs(&format!("maxcut --graph data/{file}"))[0],
            "cut",
        ) / best.parse::<f64>().unwrap()
    };
    let misses: Vec<f64> = sandbox
        .read("data/optima.csv")
        .lines()
        .skip(1)
        .map(share_missed)
        .collect();
    assert!(
        misses.iter().filter(|&&miss| miss == 0.0).count() >= 14
            && misses.iter().all(|miss| (0.0..=1e-3).contains(miss)),
        "{misses:?}"
    );
}
