//! Tables over the seeds: the paper's layout, and where its minima lie among ours.

use super::section::Section;
use crate::grouping::{distinct, grouped};
use crate::linalg::vector::sorted_middle;
use crate::paper::agreement::{Place, place_among};
use crate::ranking::mean;
use crate::record::{Record, parameters};
use crate::render::grid::Grid;
use crate::render::numbers::{field, heading, number};
use crate::text::significant;

/// The runs of each problem under each value of its parameters, with a name.
fn problems<'a>(section: &Section<'a>) -> Vec<(String, Vec<&'a Record>)> {
    let varying = parameters::varying(&section.runs());
    let label = |run: &Record| {
        let own = parameters::of_problem(run)
            .into_iter()
            .filter(|(name, ..)| varying.contains(name));
        own.fold(section.problem(run), |text, (name, value)| {
            format!("{text} {name}={value}")
        })
    };
    grouped(section.runs(), |run| label(run))
        .into_iter()
        .map(|own| (label(own[0]), own))
        .collect()
}

/// A solver's mean and deviation, and the value by which it may be the best.
fn summary(runs: &[&Record], figure: &str) -> (String, Option<f64>) {
    let value = |run: &&Record| {
        if figure == "evaluations" {
            run.evaluations().map(|count| count as f64)
        } else {
            run.figure(figure)
        }
    };
    let values: Vec<f64> = runs
        .iter()
        .filter(|run| !run.is_skipped())
        .filter_map(value)
        .collect();
    if values.is_empty() {
        return (
            runs.first()
                .filter(|run| run.fval.is_none() || run.is_skipped())
                .map_or("-".into(), |run| field(run, "status")),
            None,
        );
    }
    let centre = mean(&values);
    let is_converged = runs.iter().all(|run| run.is_converged());
    let variance = values
        .iter()
        .map(|value| (value - centre).powi(2))
        .sum::<f64>()
        / (values.len() - 1) as f64;
    let spread = if values.len() > 1 {
        format!(" ± {}", significant(variance.sqrt(), 2))
    } else {
        String::new()
    };
    let shown = number(centre, figure);
    (
        format!("{shown}{spread}{}", if is_converged { "" } else { "*" }),
        shown.parse().ok().filter(|_| is_converged),
    )
}

/// A few rows for each problem, one for each figure, and a column for each solver.
pub(super) fn across(section: &Section) -> Grid {
    let solvers = distinct(section.runs().into_iter().map(|run| &*run.solver));
    let mut grid = Grid::new(&[&["Problem", ""], &solvers[..]].concat(), 2, Vec::new());
    for (mut name, runs) in problems(section) {
        let own: Vec<Vec<&Record>> = solvers
            .iter()
            .map(|&solver| {
                runs.iter()
                    .copied()
                    .filter(|run| run.solver == solver)
                    .collect()
            })
            .collect();
        for figure in section
            .table
            .map_or(&["fval", "evaluations", "time_s"][..], |table| {
                table.figures
            })
        {
            grid.push_with_best(
                vec![std::mem::take(&mut name), heading(figure).into()],
                own.iter().map(|runs| summary(runs, figure)).collect(),
            );
        }
    }
    grid
}

/// The median and the range, then the paper's figure with its place.
fn cells(runs: &[&Record], figure: &str) -> [String; 2] {
    let mut values: Vec<f64> = runs.iter().filter_map(|run| run.figure(figure)).collect();
    if values.is_empty() {
        return ["-".into(), String::new()];
    }
    let median = sorted_middle(&mut values);
    let [median, least, most] = [median, values[0], values[values.len() - 1]]
        .map(|value| significant(value, if median.abs() > 1.0 { 6 } else { 3 }));
    let placed = place_among(runs, figure).map(|(theirs, place)| match place {
        Place::Below => format!("{theirs}, below all"),
        Place::Above => format!("{theirs}, above all"),
        Place::Within(below) => format!("{theirs}, within: above {below}"),
    });
    [
        format!("{median} ({least} to {most})"),
        placed.unwrap_or_default(),
    ]
}

/// One row for each problem and solver that has several seeds. None in the tables whose optimum is unique.
pub(super) fn over_seeds(section: &Section) -> Option<Grid> {
    let figures = section.table?.varying_figures;
    let mut rows = Vec::new();
    for (mut name, runs) in problems(section) {
        for own in grouped(runs, |run| &run.solver)
            .iter()
            .filter(|own| own.iter().any(|run| run.seed != own[0].seed))
        {
            let names = [
                std::mem::take(&mut name),
                own[0].solver.clone(),
                own.len().to_string(),
            ];
            rows.push(
                names
                    .into_iter()
                    .chain(figures.iter().flat_map(|figure| cells(own, figure)))
                    .collect(),
            );
        }
    }
    let header: Vec<&str> = ["Problem", "Solver", "Seeds"]
        .into_iter()
        .chain(figures.iter().flat_map(|figure| [heading(figure), "paper"]))
        .collect();
    (!rows.is_empty() && !figures.is_empty()).then(|| Grid::new(&header, 2, rows))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::paper::Table;
    use crate::solver::Status;

    #[test]
    fn the_papers_figure_is_placed_among_the_seeds_and_the_best_mean_is_bold() {
        let row = &Table::ALL[4].rows()[0];
        let rmse = row.figure("rmse").unwrap();
        let run = |((solver, factor), seed): ((&str, f64), u64)| {
            let mut run = row.clone();
            run.solver = solver.into();
            run.seed = seed;
            run.status = Some(Status::Converged);
            run.fval = row.fval.map(|fval| 9.0 * fval);
            run.time_s = Some(factor);
            run.figures.set("rmse", factor * rmse);
            (run, Default::default())
        };
        let runs: Vec<_> = [
            ("rdrsom", 1.5),
            ("rdrsom", 0.5),
            ("rdrsom", 2.5),
            ("cg", 1.6),
        ]
        .into_iter()
        .zip(0..)
        .map(run)
        .collect();
        let section = &Section::all(&runs, None, Default::default())[0];
        let cells = &over_seeds(section).unwrap().rows[0];
        assert!(
            cells[2] == "3" && cells[4].ends_with(" all") && cells[6].ends_with("within: above 1"),
            "{cells:?}"
        );
        assert!(cells[5].starts_with(&significant(1.5 * rmse, 3)));
        assert!(
            across(section)
                .markdown()
                .contains("| Time (s) | **1.50 ± 1.0** | 1.60 |")
        );
    }
}
