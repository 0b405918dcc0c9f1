//! Runs as a command prints them.

use super::grid::Grid;
use super::numbers::{field, parameter_field};
use crate::grouping::distinct;
use crate::paper::{counterpart, follows_protocol};
use crate::ranking::{Comparison, Placed};
use crate::record::{Record, parameters};
use crate::text::significant;

/// The paper's figure for the same problem and method.
fn published(run: &Record, figure: &str) -> Option<f64> {
    counterpart(run)
        .filter(|_| follows_protocol(run))?
        .figure(figure)
}

/// Whether a run converged, and clearly above the optimum or above another solver from the same start.
fn is_in_worse_minimum(run: &Record, comparison: &Comparison) -> bool {
    let race = comparison
        .races()
        .find(|race| race.run_of(&run.solver) == Some(run));
    run.is_converged() && !run.is_as_good_as(race.map_or(&[], |race| &race.runs))
}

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
        "maxcut" => "n m rank fval paper_fval residue upper_bound certified cut cut_gap",
        "qubo" => "n m energy energy_bound certified",
        "kohn-sham" => "fval paper_fval gradnorm pfeas",
        "kmeans" => "n k fval paper_fval gradnorm inertia ari",
        "snl" => "m1 m2 warm_start fval paper_fval gradnorm pfeas rmse paper_rmse left_out",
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
        if is_all_auto { "" } else { "evaluations" },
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
    // A column that only the paper could fill, or that only counts what was left out, must have something to say.
    let is_wanted = |name: &&str| match *name {
        "left_out" => runs
            .iter()
            .any(|run| run.own_figure("unlocalizable") > Some(0.0)),
        _ if let Some(figure) = name.strip_prefix("paper_") => {
            runs.iter().any(|run| published(run, figure).is_some())
        }
        _ => true,
    };
    let header = distinct(
        groups
            .iter()
            .flat_map(|names| names.split_whitespace())
            .filter(is_wanted),
    );
    let placed: Vec<Placed> = runs
        .iter()
        .map(|run| (run.clone(), Default::default()))
        .collect();
    let comparison = Comparison::new(&placed);
    let cell = |run: &Record, name: &str| match name {
        "status" if is_in_worse_minimum(run, &comparison) => "worse_minimum".into(),
        "left_out" => field(run, "unlocalizable"),
        _ if let Some(figure) = name.strip_prefix("paper_") => {
            published(run, figure).map_or("-".into(), |value| value.to_string())
        }
        _ => field(run, name),
    };
    let mut varying = parameters::varying(&runs.iter().collect::<Vec<_>>());
    varying.retain(|parameter| !header.contains(&&**parameter));
    let row = |run| {
        header
            .iter()
            .map(|name| cell(run, name))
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
