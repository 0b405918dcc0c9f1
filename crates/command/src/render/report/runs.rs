//! The report's tables of single runs.

use super::section::Section;
use crate::grouping::grouped;
use crate::paper::{counterpart, has_paper_model};
use crate::record::{Record, parameters};
use crate::render::grid::Grid;
use crate::render::numbers::{field, heading, parameter_field};
use crate::solver::Status;
use crate::text::significant;

/// Why outside solvers' runs did not converge, if any did not.
pub(super) fn failures(section: &Section) -> Option<Grid> {
    let row = |run: &&Record| {
        Some(vec![
            section.problem(run),
            run.solver.clone(),
            field(run, "status"),
            run.failure.clone()?,
            run.log.clone().unwrap_or_default(),
        ])
    };
    let rows: Vec<_> = section.runs().iter().filter_map(row).collect();
    (!rows.is_empty()).then(|| {
        Grid::new(
            &["Problem", "Solver", "Status", "Cause", "Its output"],
            5,
            rows,
        )
    })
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
        _ if run.is_converged() && run.optimum.is_some() && !run.is_as_good_as(&[]) => {
            "worse minimum".into()
        }
        _ => field(run, "status"),
    }
}

/// The runs by problem. In one of the paper's tables, each figure is followed by the paper's.
pub(super) fn listed(section: &Section, runs: &[&Record]) -> Grid {
    let (sizes, figures) = section.table.map_or(
        (
            &[][..],
            &["fval", "optimum", "gap_left", "gradnorm", "time_s"][..],
        ),
        |table| (table.sizes, table.figures),
    );
    let width = 1 + usize::from(section.table.is_some());
    let mut counts = vec![("iterations", "Iterations"), ("evaluations", "Evaluations")];
    counts.extend(
        runs.iter()
            .any(|run| run.is_external())
            .then_some(("time_reported_s", "Time by its word (s)")),
    );
    let varying = parameters::varying(runs);
    let has_start_up = runs.iter().any(|run| run.startup_s.is_some());
    let mut header = vec!["Problem", "Solver", "Status"];
    header.extend(
        figures
            .iter()
            .flat_map(|figure| [heading(figure), "paper"].into_iter().take(width)),
    );
    header.extend(
        counts
            .iter()
            .map(|&(_, heading)| heading)
            .chain(varying.iter().map(String::as_str))
            .chain(has_start_up.then_some("Start-up (s)")),
    );
    let mut rows = Vec::new();
    for group in grouped(runs.iter().copied(), |run| section.problem(run)) {
        let mut name = sizes.iter().fold(section.problem(group[0]), |text, size| {
            format!("{text} {size}={}", field(group[0], size))
        });
        for run in group {
            let mut row = vec![std::mem::take(&mut name), run.solver.clone(), ending(run)];
            let theirs = counterpart(run).filter(|_| has_paper_model(run));
            row.extend(figures.iter().flat_map(|figure| {
                [field(run, figure), paper_field(theirs, figure)]
                    .into_iter()
                    .take(width)
            }));
            row.extend(counts.iter().map(|(name, _)| field(run, name)));
            row.extend(
                varying
                    .iter()
                    .map(|parameter| parameter_field(run, parameter))
                    .chain(has_start_up.then(|| field(run, "startup_s"))),
            );
            rows.push(row);
        }
    }
    Grid::new(&header, 3, rows)
}
