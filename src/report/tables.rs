//! Runs as tables: on their own, and in the paper's layout beside its figures.

use super::grid::Grid;
use super::numbers::{field, parameter_field, significant};
use super::races::{evaluations, grouped};
use crate::experiment::paper;
use crate::experiment::parameters::{Parameter, has_paper_model};
use crate::experiment::record::{Experiment, Record};
use crate::solver::Status;

/// The main figures of runs of one experiment.
pub(crate) fn runs(runs: &[Record]) -> Grid {
    let own = match runs.first().map(|run| run.experiment).unwrap_or_default() {
        Experiment::Maxcut if runs.iter().all(|run| run.solver == "auto") => {
            "n m rank sdp_value upper_bound gap certified cut cut_gap"
        }
        Experiment::Maxcut => "n m rank fval residue upper_bound certified cut cut_gap",
        Experiment::Qubo => "n m energy energy_bound certified",
        Experiment::KohnSham => "fval gradnorm pfeas",
        Experiment::Kmeans => "n k fval gradnorm inertia ari",
        Experiment::Snl => "m1 m2 warm_start fval gradnorm pfeas rmse unlocalizable",
    };
    let is_located = runs.iter().all(|run| run.experiment == Experiment::Snl && run.solver == "auto");
    let seed = if runs.iter().all(Record::is_first_seed) { "" } else { "seed" };
    let has_auto = runs.iter().any(|run| run.solver == "auto");
    let is_cut = runs.iter().any(|run| matches!(run.experiment, Experiment::Maxcut | Experiment::Qubo));
    let appended = if !has_auto {
        ""
    } else if is_cut {
        "wall_s proof optimal"
    } else {
        "wall_s"
    };
    let groups = [
        "instance solver status",
        own,
        "iterations time_s",
        if is_located { "noise flagged" } else { "" },
        seed,
        if runs.iter().any(Record::is_external) { "time_reported_s" } else { "" },
        appended,
    ];
    let header: Vec<&str> = groups.iter().flat_map(|names| names.split_whitespace()).collect();
    let mut varying = Parameter::varying(&runs.iter().collect::<Vec<_>>());
    varying.retain(|parameter| !header.contains(&parameter.name()));
    let row = |run| {
        header
            .iter()
            .map(|name| field(run, name))
            .chain(varying.iter().map(|&parameter| parameter_field(run, parameter)))
            .collect()
    };
    let names: Vec<&str> = header.iter().copied().chain(varying.iter().map(|parameter| parameter.name())).collect();
    Grid::new(&names, 3, runs.iter().map(row).collect())
}

/// What a run on the user's own network found, in one sentence.
pub(crate) fn located(run: &Record) -> Option<String> {
    let length = |value: f64| {
        format!("{}{}", significant(value, 3), run.unit.as_ref().map_or(String::new(), |unit| format!(" {unit}")))
    };
    let noise = run.noise.map_or(String::new(), |noise| format!("; noise {}", length(noise)));
    let deviation =
        run.deviation.map_or(String::new(), |deviation| format!("; typical deviation {}", length(deviation)));
    Some(format!("{} of {} sensors located, {} flagged{noise}{deviation}.", run.located?, run.n, run.flagged?))
}

/// Why outside solvers' runs did not converge, if any did not.
pub(super) fn failures(runs: &[&Record]) -> Option<Grid> {
    let row = |run: &&Record| {
        let last_line = run.stderr.as_deref().and_then(|text| text.lines().last()).unwrap_or("");
        Some(vec![
            run.problem(),
            run.solver.clone(),
            field(run, "status"),
            run.failure.clone()?,
            last_line.chars().take(100).collect(),
        ])
    };
    let rows: Vec<_> = runs.iter().filter_map(row).collect();
    (!rows.is_empty()).then(|| Grid::new(&["Problem", "Solver", "Status", "Cause", "Last line of stderr"], 5, rows))
}

/// One of the paper's figures, with no more digits than it printed.
fn paper_field(row: Option<&Record>, name: &str) -> String {
    match (row.and_then(|row| row.figure(name)), name) {
        (Some(value), "fval") if value.abs() > 1.0 => format!("{value:.1}"),
        (Some(value), "time_s") => format!("{value}"),
        _ => row.map_or_else(String::new, |row| field(row, name)),
    }
}

fn ending(run: &Record) -> String {
    match (run.status, run.max_time_s) {
        (Some(Status::MaxTime), Some(limit)) => format!("capped at {} s", significant(limit, 2)),
        _ => field(run, "status"),
    }
}

/// The runs of one table, grouped by problem, each figure followed by the paper's.
pub(super) fn beside_paper(table: u8, runs: &[&Record]) -> Grid {
    let (sizes, figures): (&[&str], &[(&str, &str)]) = match table {
        1 => (&["n", "m"], &[("fval", "Fval"), ("residue", "Residue"), ("time_s", "Time (s)")]),
        2 => (&[], &[("fval", "Fval"), ("gradnorm", "Gradnorm"), ("time_s", "Time (s)")]),
        3 => (&["n"], &[("fval", "Fval"), ("gradnorm", "Gradnorm"), ("time_s", "Time (s)")]),
        _ => (
            &["m1", "m2"],
            &[("fval", "Fval"), ("gradnorm", "Gradnorm"), ("pfeas", "Pfeas"), ("rmse", "RMSE"), ("time_s", "Time (s)")],
        ),
    };
    let mut header = vec!["Problem", "Solver", "Status"];
    header.extend(figures.iter().flat_map(|figure| [figure.1, "paper"]).chain(["Iterations", "Evaluations"]));
    let (varying, has_external) = (Parameter::varying(runs), runs.iter().any(|run| run.is_external()));
    header.extend(
        has_external
            .then_some("Time by its word (s)")
            .into_iter()
            .chain(varying.iter().map(|parameter| parameter.name())),
    );
    let mut rows = Vec::new();
    for group in grouped(runs.iter().copied(), |run| run.problem()) {
        let size = sizes.iter().map(|name| format!("{name}={}", field(group[0], name))).collect::<Vec<_>>().join(" ");
        for (index, run) in group.iter().enumerate() {
            let problem =
                if index == 0 { format!("{} {size}", run.problem()).trim_end().to_string() } else { String::new() };
            let mut row = vec![problem, run.solver.clone(), ending(run)];
            row.extend(figures.iter().flat_map(|(name, _)| {
                [field(run, name), paper_field(paper::counterpart(run).filter(|_| has_paper_model(run)), name)]
            }));
            row.extend([field(run, "iterations"), evaluations(run).map_or("-".into(), |count| count.to_string())]);
            row.extend(has_external.then(|| field(run, "time_reported_s")));
            row.extend(varying.iter().map(|&parameter| parameter_field(run, parameter)));
            rows.push(row);
        }
    }
    Grid::new(&header, 3, rows)
}
