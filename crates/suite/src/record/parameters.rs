//! The parameters that a study can vary. Runs that differ in one are runs of the same problem.

use std::collections::HashMap;

use super::fields::Record;
use crate::grouping::distinct;

/// A parameter's flag, and its value.
pub(crate) type Parameter = (String, String);

/// Those that shape the problem, and must be the same for runs to be compared.
pub fn of_problem(run: &Record) -> Vec<Parameter> {
    let figures = [
        ("rank", "rank"),
        ("warm-rank", "warm_rank"),
        ("lambda", "lambda"),
    ];
    let values = figures.map(|(flag, figure)| (flag, run.own_figure(figure)));
    let shown = |value: f64| {
        if value != 0.0 && value < 1e-3 {
            format!("{value:e}")
        } else {
            value.to_string()
        }
    };
    let all = [("tol", run.relative_tol.or(run.tol))]
        .into_iter()
        .chain(values)
        .filter(|_| !run.off_protocol);
    all.filter_map(|(flag, value)| Some((flag.into(), shown(value?))))
        .collect()
}

/// Those in which solvers of one method differ.
pub(crate) fn of_solver(run: &Record) -> Vec<Parameter> {
    let entries = run
        .parameters
        .iter()
        .flat_map(|all| all.split(' '))
        .filter_map(|entry| entry.split_once('='));
    entries
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

pub(crate) fn of(run: &Record) -> Vec<Parameter> {
    [of_solver(run), of_problem(run)].concat()
}

pub fn value(run: &Record, name: &str) -> Option<String> {
    of(run)
        .into_iter()
        .find(|(own, _)| own == name)
        .map(|(_, value)| value)
}

/// The names of those that take several values on some one problem.
pub fn varying(runs: &[&Record]) -> Vec<String> {
    let mut seen = HashMap::new();
    let mut names = Vec::new();
    for run in runs {
        for (name, value) in of(run) {
            let first = seen
                .entry((&run.experiment, run.problem(), run.n, name.clone()))
                .or_insert(value.clone());
            let is_varied = *first != value;
            names.push((name, is_varied));
        }
    }
    let varied = distinct(
        names
            .iter()
            .filter(|&&(_, varies)| varies)
            .map(|name| &name.0),
    );
    distinct(names.iter().map(|(name, _)| name.clone()))
        .into_iter()
        .filter(|name| varied.contains(&name))
        .collect()
}

/// Recorded flags with one of them set to a single value.
pub fn with_flag(flags: &str, name: &str, value: impl std::fmt::Display) -> String {
    let others = flags
        .split(' ')
        .filter(|entry| !entry.is_empty() && entry.split('=').next() != Some(name));
    let mut entries: Vec<String> = others.map(String::from).collect();
    entries.insert(
        entries.partition_point(|entry| entry.split('=').next() < Some(name)),
        format!("{name}={value}"),
    );
    entries.join(" ")
}
