//! How the minimum that a solver finds varies with the seed, and where the paper's lies among them.

use super::grid::Grid;
use super::numbers::{parameter_field, significant};
use super::races::grouped;
use crate::experiment::paper;
use crate::experiment::parameters::Parameter;
use crate::experiment::record::Record;
use crate::linalg::vector::sorted_middle;

/// The median and the range, then the paper's figure with its place.
fn cells(runs: &[&Record], figure: &str, digits: usize) -> [String; 2] {
    let mut values: Vec<f64> = runs.iter().filter_map(|run| run.figure(figure)).collect();
    let count = values.len();
    if count == 0 {
        return ["-".into(), String::new()];
    }
    let median = sorted_middle(&mut values);
    let [median, least, most] = [median, values[0], values[count - 1]].map(|value| significant(value, digits));
    let placed = paper::counterpart(runs[0]).and_then(|row| row.figure(figure)).map(|theirs| {
        // The paper prints one decimal of a large figure.
        let slack = if theirs.abs() > 1.0 { 0.05 } else { 0.0 };
        match values.partition_point(|&value| value < theirs - slack) {
            0 if values[0] > theirs + slack => format!("{theirs}, below all"),
            below if below == count => format!("{theirs}, above all"),
            below => format!("{theirs}, within: above {below}"),
        }
    });
    [format!("{median} ({least} to {most})"), placed.unwrap_or_default()]
}

/// One row for each problem and solver that has several seeds. None in the tables whose optimum is unique.
pub(super) fn over_seeds(table: u8, runs: &[&Record]) -> Option<Grid> {
    let figures: &[(&str, &str, usize)] = match table {
        3 => &[("fval", "Fval", 6)],
        4 | 5 => &[("fval", "Fval", 3), ("rmse", "RMSE", 3)],
        _ => return None,
    };
    let varying = Parameter::varying(runs);
    let label = |run: &Record| {
        let shared = varying.iter().filter(|&&parameter| parameter != Parameter::PastSteps);
        shared.fold(run.problem(), |text, &parameter| {
            format!("{text} {}={}", parameter.name(), parameter_field(run, parameter))
        })
    };
    let mut rows = Vec::new();
    for problem in grouped(runs.iter().copied(), |run| label(run)) {
        let solvers = grouped(problem, |run| run.solver.clone());
        for (index, own) in solvers.iter().filter(|own| own.iter().any(|run| run.seed != own[0].seed)).enumerate() {
            let names =
                [if index == 0 { label(own[0]) } else { String::new() }, own[0].solver.clone(), own.len().to_string()];
            rows.push(
                names
                    .into_iter()
                    .chain(figures.iter().flat_map(|&(figure, _, digits)| cells(own, figure, digits)))
                    .collect(),
            );
        }
    }
    let header: Vec<&str> = ["Problem", "Solver", "Seeds"]
        .into_iter()
        .chain(figures.iter().flat_map(|figure| [figure.1, "paper"]))
        .collect();
    (!rows.is_empty()).then(|| Grid::new(&header, 2, rows))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_figure_is_placed_among_the_seeds() {
        let row = paper::records().iter().find(|row| row.table() == 5).unwrap();
        let run = |(factor, seed): (f64, u64)| Record {
            seed,
            fval: row.fval.map(|fval| 9.0 * fval),
            rmse: row.rmse.map(|rmse| factor * rmse),
            ..row.clone()
        };
        let runs: Vec<Record> = [1.5, 0.5, 2.0].into_iter().zip(0..).map(run).collect();
        let cells = &over_seeds(5, &runs.iter().collect::<Vec<_>>()).unwrap().rows[0];
        assert!(cells[2] == "3" && cells[4].ends_with(" all") && cells[6].ends_with("within: above 1"), "{cells:?}");
        assert!(cells[5].starts_with(&significant(1.5 * row.rmse.unwrap(), 3)));
    }
}
