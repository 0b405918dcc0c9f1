//! The errors that real radios make, and the logs that they write.

use rdrsom::manifold::{Euclidean, Manifold};
use serde_json::Value;

use crate::cases::{cases, locate, miss, rows};
use crate::{Output, Sandbox, figure, runs_in, with_data};

const FILES: &str = "ranges.csv --anchors anchors.csv --truth truth.csv";
const FINDINGS: [&str; 5] = [
    "range_offset",
    "range_scale",
    "delay_deviation",
    "blocked_share",
    "moved_anchors",
];

fn solved(case: &str, flags: &str) -> (Value, String) {
    let Output {
        code,
        stdout,
        stderr,
    } = cases(&format!("radios/{case}"))
        .run(&format!("snl --ranges {FILES} {flags} --format json"));
    assert_eq!(code, 0, "{case}: {stderr}");
    (runs_in(&stdout).remove(0), stderr)
}

fn findings(run: &Value) -> Vec<&str> {
    FINDINGS
        .into_iter()
        .filter(|name| !run[name].is_null())
        .collect()
}

#[test]
fn each_kind_of_error_is_found_alone_and_at_its_size() {
    for (case, flags, field, truth, within, rmse) in [
        (
            "common-offset-ceiling",
            "--side below",
            "range_offset",
            0.3,
            0.03,
            0.124,
        ),
        ("scale", "", "range_scale", 1.02, 0.001, 0.04),
        (
            "sound-speed",
            "--side below",
            "range_scale",
            1500.0 / 1507.0,
            0.001,
            5.0,
        ),
        ("device-delays", "", "delay_deviation", 0.15, 0.03, 0.06),
        ("nlos-mesh", "", "blocked_share", 0.4, 0.06, 0.07),
        ("nlos-tags", "", "blocked_share", 0.3, 0.06, 0.091),
        ("side-stall", "--side below", "blocked_share", 0.3, 0.1, 0.6),
    ] {
        let (run, _) = solved(case, flags);
        assert_eq!(findings(&run), [field], "{case}");
        assert!(
            (figure(&run, field) - truth).abs() < within && figure(&run, "rmse") < rmse,
            "{case}: {run}"
        );
    }
}

#[test]
fn a_wrong_anchor_is_named_and_bends_nothing() {
    // Left in place, the anchor is as good as lost.
    let (run, said) = solved("wrong-anchor", "");
    assert!(
        said.contains("anchor A1 does not fit")
            && findings(&run).is_empty()
            && figure(&run, "rmse") < 0.075,
        "{run}"
    );
    let (run, said) = solved("wrong-anchor", "--calibrate anchors");
    assert!(
        said.contains("anchor A1 does not fit") && figure(&run, "rmse") < 0.065,
        "{said}"
    );
    let place = run["moved_anchors"]
        .as_str()
        .unwrap()
        .strip_prefix("A1=")
        .unwrap()
        .split(' ');
    assert!(
        place
            .zip([30.165, -0.652])
            .all(|(found, truth)| (found.parse::<f64>().unwrap() - truth).abs() < 0.1)
    );
}

#[test]
fn walls_move_no_anchor_and_are_not_taken_for_a_scale() {
    for site in ["wall", "corridor"] {
        let run = &cases("walls").runs(&format!(
            "snl --ranges {site}.csv --anchors wall-anchors.csv --truth {site}-truth.csv"
        ))[0];
        assert!(
            findings(run).iter().all(|&found| found == "blocked_share")
                && figure(run, "rmse") < 0.5,
            "{run}"
        );
    }
}

#[test]
fn deviations_cover_the_rival_positions_of_blocked_paths() {
    let sandbox = cases("walls");
    let (found, _) = locate(&sandbox, "blocked-ranges.csv --anchors blocked-anchors.csv");
    for truth in rows(&sandbox.read("blocked-truth.csv")) {
        let row = found.iter().find(|row| row["id"] == truth["id"]).unwrap();
        let error = miss(row, &["x", "y"].map(|axis| truth[axis].parse().unwrap()));
        let deviation = || {
            row["sd_x"]
                .parse::<f64>()
                .unwrap()
                .hypot(row["sd_y"].parse().unwrap())
        };
        // Three ranges have no second peak, whichever of them are blocked.
        assert!(
            error < 0.3
                || row["ranges"] == "3"
                || !row["flag"].is_empty()
                || error < 4.0 * deviation(),
            "{error} off: {row:?}"
        );
    }
}

/// A sandbox with the [`FILES`] of a tag at these places, each range of which is off by `error(epoch, anchor)`.
fn tracked(
    anchors: &[[f64; 3]],
    truth: &[[f64; 3]],
    error: impl Fn(usize, usize) -> f64,
) -> Sandbox {
    let points = |prefix: &str, points: &[[f64; 3]]| {
        let rows = points
            .iter()
            .enumerate()
            .map(|(k, [x, y, z])| format!("{prefix}{k},{x},{y},{z}\n"));
        format!("id,x,y,z\n{}", rows.collect::<String>())
    };
    let range = |k: usize| {
        let epoch = k / anchors.len();
        let anchor = k % anchors.len();
        let squares = truth[epoch]
            .iter()
            .zip(anchors[anchor])
            .map(|(own, other)| (own - other).powi(2));
        format!(
            "t{epoch},A{anchor},{}\n",
            squares.sum::<f64>().sqrt() + error(epoch, anchor)
        )
    };
    let sandbox = Sandbox::new();
    let ranges = (0..truth.len() * anchors.len()).map(range);
    sandbox.write(
        "ranges.csv",
        format!("a,b,range\n{}", ranges.collect::<String>()),
    );
    sandbox.write("anchors.csv", points("A", anchors));
    sandbox.write("truth.csv", points("t", truth));
    sandbox
}

#[test]
fn an_offset_among_four_anchors_moves_none_and_does_no_harm() {
    let circle: fn(f64) -> [f64; 3] = |t| [3.0 + 2.0 * t.cos(), 3.0 + 2.0 * t.sin(), 0.8];
    let sites = [
        (
            [
                [0.0, 0.0, 0.0],
                [2.5, 0.0, 0.0],
                [0.0, 2.5, 0.0],
                [0.0, 0.0, 2.5],
            ],
            circle,
        ),
        (
            [
                [0.0, 0.0, 0.3],
                [6.0, 0.0, 2.5],
                [6.0, 6.0, 0.3],
                [0.0, 6.0, 2.5],
            ],
            circle,
        ),
        (
            [
                [0.0, 0.0, 2.6],
                [7.0, 0.0, 0.3],
                [7.0, 7.0, 2.6],
                [0.0, 7.0, 0.3],
            ],
            |t| [1.0 + 0.8 * t, 2.0 + 0.2 * t, 1.0],
        ),
    ];
    for ((anchors, track), seed) in sites
        .iter()
        .flat_map(|site| (0..4).map(move |seed| (site, seed)))
    {
        let noise = Euclidean::new(800, 1).random_point(seed);
        let truth: Vec<[f64; 3]> = (0..200).map(|k| track(0.0315 * f64::from(k))).collect();
        let sandbox = tracked(anchors, &truth, |epoch, anchor| {
            0.4 + 0.01 * noise[(4 * epoch + anchor, 0)]
        });
        let [own, plain] = ["", "--calibrate none --loss squared"].map(|flags| {
            sandbox
                .runs(&format!("snl --ranges {FILES} {flags}"))
                .remove(0)
        });
        assert!(
            own["moved_anchors"].is_null() && figure(&own, "rmse") < 1.2 * figure(&plain, "rmse"),
            "{own} {plain}"
        );
    }
}

/// A tag that rests among five anchors, whose ranges to each are lengthened by `excess(epoch, anchor)`. Returns the
/// default's RMSE over that of plain least squares, and what it said.
fn resting_tag(excess: impl Fn(usize, usize) -> f64) -> (f64, String) {
    let anchors = [
        [0.0, 0.0, 0.3],
        [12.0, 0.0, 2.8],
        [12.0, 9.0, 0.3],
        [0.0, 9.0, 2.8],
        [6.0, 0.0, 0.3],
    ];
    let noise = Euclidean::new(500, 1).random_point(0);
    let error =
        |epoch: usize, anchor: usize| excess(epoch, anchor) + 0.03 * noise[(5 * epoch + anchor, 0)];
    let sandbox = tracked(&anchors, &[[4.0, 5.5, 1.0]; 100], error);
    let [own, plain] = ["", "--calibrate none --loss squared"]
        .map(|flags| sandbox.run(&format!("snl --ranges {FILES} {flags} --format json")));
    let rmse = |output: &Output| figure(&runs_in(&output.stdout)[0], "rmse");
    (rmse(&own) / rmse(&plain), own.stderr)
}

#[test]
fn a_wall_before_a_resting_tag_is_not_taken_for_delays_of_metres() {
    let uneven = |epoch: usize| 0.7 + 0.06 * (epoch * 7 % 11) as f64;
    let (ratio, said) = resting_tag(|epoch, anchor| {
        if anchor == 1 && epoch >= 25 {
            uneven(epoch)
        } else {
            0.0
        }
    });
    assert!(
        ratio < 1.2 && !said.contains("entered wrongly"),
        "{ratio} {said}"
    );
}

#[test]
fn an_anchor_that_would_fit_as_well_as_delays_is_named_and_not_moved() {
    let (ratio, said) = resting_tag(|_, anchor| if anchor == 1 { 0.5 } else { 0.0 });
    assert!(
        ratio < 1.2
            && said.contains("would fit the ranges as well")
            && !said.contains("entered wrongly"),
        "{said}"
    );
}

#[test]
fn ordinary_wifi_noise_raises_no_alarm() {
    let (run, said) = solved("small-room-rtt", "");
    assert!(
        findings(&run).is_empty() && run["flagged"] == 0 && !said.contains("warning"),
        "{run} {said}"
    );
}

#[test]
fn flags_force_and_forbid_each_part() {
    assert_eq!(
        findings(&solved("scale", "--calibrate none --loss tukey").0),
        [""; 0]
    );
    assert_eq!(
        findings(&solved("scale", "--calibrate offset --loss huber").0),
        ["range_offset"]
    );
    assert_eq!(
        findings(&solved("small-room-rtt", "--loss nlos").0),
        ["blocked_share"]
    );
    assert!(solved("nlos-tags", "--loss squared").0["blocked_share"].is_null());
}

#[test]
fn anchors_known_in_part_level_a_site() {
    let sandbox = cases("radios/self-calibration");
    let (found, _) = locate(&sandbox, "ranges.csv --anchors partial-anchors.csv");
    assert!(found.iter().all(|row| row["flag"].is_empty()));
    for anchor in rows(&sandbox.read("true-anchors.csv")) {
        let truth = ["x", "y", "z"].map(|axis| anchor[axis].parse().unwrap());
        assert!(
            miss(
                found.iter().find(|row| row["id"] == anchor["id"]).unwrap(),
                &truth
            ) < 0.15,
            "{anchor:?}"
        );
    }
}

#[test]
fn logs_are_read_as_they_are_saved() {
    let sandbox = cases("radios/reading");
    for arguments in [
        "one-tag.csv --anchors anchors.csv --epoch time",
        "hex-header.csv --anchors anchors-hex.csv",
        "ros-header.csv --anchors anchors.csv --columns tag,field.id,field.dist",
        "long-header.csv --anchors anchors.csv --columns tag,anchor,range",
        "suffixed.csv --anchors anchors-ap.csv",
        "sentinel.csv --anchors anchors.csv --missing 100",
    ] {
        let (found, _) = locate(&sandbox, arguments);
        assert!(
            found.len() == 1 && miss(&found[0], &[3.0, 4.0]) < 1e-3,
            "{arguments}: {found:?}"
        );
    }
    let staggered = "staggered.csv --anchors anchors.csv --epoch time";
    assert!(locate(&sandbox, staggered).1.contains("--window"));
    let (found, said) = locate(&sandbox, &format!("{staggered} --window 0.5"));
    assert!(
        found.len() == 2
            && miss(&found[0], &[3.0, 4.0]) + miss(&found[1], &[2.0, 3.0]) < 1e-3
            && !said.contains("--window")
    );
}

#[test]
fn the_table_leads_with_what_was_located() {
    let printed = cases("radios/scale").ok(&format!("snl --ranges {FILES}"));
    let lead = printed.lines().next().unwrap();
    assert!(
        lead.starts_with("40 of 40 sensors located, 0 flagged; noise 0.04")
            && lead.contains("--solution"),
        "{lead}"
    );
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn real_radios_are_located_with_no_anchor_blamed() {
    let sandbox = with_data("snl");
    for (set, flags, rmse) in [
        ("office3", "--height 1.4", 7.2),
        ("office6", "--height 1.4", 3.5),
        ("outdoor", "--height 1", 0.76),
        ("seabed", "--side below", 5.0),
    ] {
        let files = ["ranges", "anchors", "truth"]
            .map(|kind| format!("--{kind} data/{set}-{kind}.csv"))
            .join(" ");
        let run = &sandbox.runs(&format!("snl {files} {flags}"))[0];
        assert!(
            figure(run, "rmse") < rmse && run["moved_anchors"].is_null(),
            "{run}"
        );
    }
}
