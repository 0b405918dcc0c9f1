//! Runs as a command prints them.

use super::grid::Grid;
use super::numbers::{field, parameter_field};
use crate::record::{Record, parameters};
use crate::text::significant;

/// The main figures of the runs of one command.
pub(crate) fn runs(runs: &[Record]) -> Grid {
    let is_benchmark = runs.iter().any(|run| run.size.is_some());
    let is_all_auto = runs.iter().all(|run| run.solver == "auto");
    let experiment = runs
        .first()
        .filter(|_| !is_benchmark)
        .map_or("", |run| &run.experiment);
    let own = match experiment {
        "maxcut" if is_all_auto => "n m rank sdp_value upper_bound gap certified cut cut_gap",
        "maxcut" => "n m rank fval residue upper_bound certified cut cut_gap",
        "qubo" => "n m energy energy_bound certified",
        "kohn-sham" => "fval gradnorm pfeas",
        "kmeans" => "n k fval gradnorm inertia ari",
        "snl" => "m1 m2 warm_start fval gradnorm pfeas rmse unlocalizable",
        _ if runs
            .iter()
            .all(|run| run.figures.entry("sdp_value").is_some() && run.has_constraints()) =>
        {
            "sdp_value dual_bound primal_residue dual_residue gap_residue evaluations"
        }
        _ if runs.iter().any(Record::has_constraints) => {
            "fval gap_left constraint_violation evaluations"
        }
        _ => "fval gap_left gradnorm evaluations",
    };
    let is_located = experiment == "snl" && is_all_auto;
    let seed = if runs.iter().all(Record::is_first_seed) {
        ""
    } else {
        "seed"
    };
    let has_auto = runs.iter().any(|run| run.solver == "auto");
    let is_cut = matches!(experiment, "maxcut" | "qubo");
    let appended = if !has_auto {
        ""
    } else if is_cut {
        "wall_s proof optimal"
    } else {
        "wall_s"
    };
    let groups = [
        if is_benchmark {
            "experiment problem solver status"
        } else {
            "instance solver status"
        },
        own,
        "iterations time_s",
        if is_located { "noise flagged" } else { "" },
        seed,
        if runs.iter().any(Record::is_external) {
            "time_reported_s"
        } else {
            ""
        },
        appended,
        if runs.iter().any(|run| run.startup_s.is_some()) {
            "startup_s"
        } else {
            ""
        },
    ];
    let header: Vec<&str> = groups
        .iter()
        .flat_map(|names| names.split_whitespace())
        .collect();
    let mut varying = parameters::varying(&runs.iter().collect::<Vec<_>>());
    varying.retain(|parameter| !header.contains(&&**parameter));
    let row = |run| {
        header
            .iter()
            .map(|name| field(run, name))
            .chain(
                varying
                    .iter()
                    .map(|parameter| parameter_field(run, parameter)),
            )
            .collect()
    };
    let names: Vec<&str> = header
        .iter()
        .copied()
        .chain(varying.iter().map(String::as_str))
        .collect();
    Grid::new(
        &names,
        3 + usize::from(is_benchmark),
        runs.iter().map(row).collect(),
    )
}

/// What a run on the user's own network found, in one sentence.
pub(crate) fn located(run: &Record) -> Option<String> {
    let unit = run
        .figures
        .get("unit")
        .and_then(|unit| unit.as_str())
        .map_or(String::new(), |unit| format!(" {unit}"));
    let length = |name, words| {
        run.own_figure(name).map_or(String::new(), |value| {
            format!("; {words} {}{unit}", significant(value, 3))
        })
    };
    let noise = length("noise", "noise");
    let deviation = length("deviation", "typical deviation");
    Some(format!(
        "{} of {} sensors located, {} flagged{noise}{deviation}.",
        run.own_figure("located")?,
        run.n,
        run.own_figure("flagged")?
    ))
}
