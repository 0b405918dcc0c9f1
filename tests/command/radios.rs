//! The errors that real radios make, and the logs that they write.

use serde_json::Value;

use crate::cases::{cases, locate, miss, rows};
use crate::{Output, figure, runs_in, with_data};

const FILES: &str = "ranges.csv --anchors anchors.csv --truth truth.csv";
const FINDINGS: [&str; 5] = ["range_offset", "range_scale", "delay_deviation", "blocked_share", "moved_anchors"];

fn solved(case: &str, flags: &str) -> (Value, String) {
    let Output { code, stdout, stderr } =
        cases(&format!("radios/{case}")).run(&format!("snl --ranges {FILES} {flags} --format json"));
    assert_eq!(code, 0, "{case}: {stderr}");
    (runs_in(&stdout).remove(0), stderr)
}

fn findings(run: &Value) -> Vec<&str> {
    FINDINGS.into_iter().filter(|name| !run[name].is_null()).collect()
}

#[test]
fn each_kind_of_error_is_found_alone_and_at_its_size() {
    for (case, flags, field, truth, within, rmse) in [
        ("common-offset-ceiling", "--side below", "range_offset", 0.3, 0.03, 0.124),
        ("scale", "", "range_scale", 1.02, 0.001, 0.04),
        ("sound-speed", "--side below", "range_scale", 1500.0 / 1507.0, 0.001, 5.0),
        ("device-delays", "", "delay_deviation", 0.15, 0.03, 0.06),
        ("nlos-mesh", "", "blocked_share", 0.4, 0.06, 0.07),
        ("nlos-tags", "", "blocked_share", 0.3, 0.06, 0.091),
        ("side-stall", "--side below", "blocked_share", 0.3, 0.1, 0.6),
    ] {
        let (run, _) = solved(case, flags);
        assert_eq!(findings(&run), [field], "{case}");
        assert!((figure(&run, field) - truth).abs() < within && figure(&run, "rmse") < rmse, "{case}: {run}");
    }
}

#[test]
fn a_wrong_anchor_is_named_and_bends_nothing() {
    let (run, said) = solved("wrong-anchor", "");
    assert!(said.contains("anchor A1 seems to be entered wrongly") && figure(&run, "rmse") < 0.065, "{said}");
    let place = run["moved_anchors"].as_str().unwrap().strip_prefix("A1=").unwrap().split(' ');
    assert!(place.zip([30.165, -0.652]).all(|(found, truth)| (found.parse::<f64>().unwrap() - truth).abs() < 0.1));
}

#[test]
fn ordinary_wifi_noise_raises_no_alarm() {
    let (run, said) = solved("small-room-rtt", "");
    assert!(findings(&run).is_empty() && run["flagged"] == 0 && !said.contains("warning"), "{run} {said}");
}

#[test]
fn flags_force_and_forbid_each_part() {
    assert_eq!(findings(&solved("scale", "--calibrate none --loss tukey").0), [""; 0]);
    assert_eq!(findings(&solved("scale", "--calibrate offset --loss huber").0), ["range_offset"]);
    assert_eq!(findings(&solved("small-room-rtt", "--loss nlos").0), ["blocked_share"]);
    assert!(solved("nlos-tags", "--loss squared").0["blocked_share"].is_null());
}

#[test]
fn anchors_known_in_part_level_a_site() {
    let sandbox = cases("radios/self-calibration");
    let (found, _) = locate(&sandbox, "ranges.csv --anchors partial-anchors.csv");
    assert!(found.iter().all(|row| row["flag"].is_empty()));
    for anchor in rows(&sandbox.read("true-anchors.csv")) {
        let truth = ["x", "y", "z"].map(|axis| anchor[axis].parse().unwrap());
        assert!(miss(found.iter().find(|row| row["id"] == anchor["id"]).unwrap(), &truth) < 0.15, "{anchor:?}");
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
        assert!(found.len() == 1 && miss(&found[0], &[3.0, 4.0]) < 1e-3, "{arguments}: {found:?}");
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
        lead.starts_with("40 of 40 sensors located, 0 flagged; noise 0.04") && lead.contains("--solution"),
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
        let files = ["ranges", "anchors", "truth"].map(|kind| format!("--{kind} data/{set}-{kind}.csv")).join(" ");
        let run = &sandbox.runs(&format!("snl {files} {flags}"))[0];
        assert!(figure(run, "rmse") < rmse && run["moved_anchors"].is_null(), "{run}");
    }
}
