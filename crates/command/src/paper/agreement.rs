//! Whether the paper's figures reproduce.

use std::collections::BTreeSet;

use super::tables::{Table, counterpart, follows_protocol};
use super::tolerances::Paper;
use crate::grouping::grouped;
use crate::ranking::Placed;
use crate::record::Record;
use crate::solver::Status;
use crate::store::check::{Verdict, check, shown};
use crate::store::results::Results;

/// How the figures that the paper prints compare with ours, from the first seed under the paper's protocol.
#[derive(Default)]
pub(crate) struct PaperFigures {
    pub(crate) count: usize,
    /// The largest relative difference, and the same in words.
    largest: Option<(f64, String)>,
}

impl PaperFigures {
    pub(crate) fn of<'a>(runs: impl IntoIterator<Item = &'a Record>) -> Self {
        let mut figures = Self::default();
        let mut seen = BTreeSet::new();
        for run in runs.into_iter().filter(|run| {
            run.is_first_seed() && run.status != Some(Status::MaxTime) && follows_protocol(run)
        }) {
            for name in ["fval", "rmse"] {
                let theirs = counterpart(run).and_then(|row| row.figure(name));
                let Some((ours, theirs)) = run.figure(name).zip(theirs) else {
                    continue;
                };
                let difference = (ours / theirs - 1.0).abs();
                figures.count +=
                    usize::from(seen.insert((counterpart(run).map(Record::key), name)));
                if figures
                    .largest
                    .as_ref()
                    .is_none_or(|&(largest, _)| difference > largest)
                {
                    let percent = format!(
                        "{:.*}",
                        (1.0 - (100.0 * difference).log10().floor()).clamp(0.0, 6.0) as usize,
                        100.0 * difference
                    );
                    figures.largest = Some((
                        difference,
                        format!(
                            "The largest difference is {percent}%, in the {name} of {} on {}: {} for the paper's {theirs}.",
                            run.solver,
                            run.problem(),
                            shown(ours)
                        ),
                    ));
                }
            }
        }
        figures
    }

    pub(crate) fn largest_difference(&self) -> &str {
        self.largest.as_ref().map_or("", |(_, name)| name)
    }
}

/// Where the paper's figure lies among those of several seeds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Below,
    /// With so many of ours below it.
    Within(usize),
    Above,
}

/// The paper's figure and its place among those of one solver's runs on one problem.
pub(crate) fn place_among(runs: &[&Record], figure: &str) -> Option<(f64, Place)> {
    let theirs = counterpart(runs[0])?.figure(figure)?;
    let ours = runs.iter().filter_map(|run| run.figure(figure));
    // The paper prints one decimal of a large figure.
    let slack = if theirs.abs() > 1.0 { 0.05 } else { 0.0 };
    let place = match ours.clone().filter(|&value| value < theirs - slack).count() {
        _ if ours.clone().all(|value| value > theirs + slack) => Place::Below,
        below if below == ours.count() => Place::Above,
        below => Place::Within(below),
    };
    Some((theirs, place))
}

/// Where minima depend on the start, how many of the paper's figures lie within the spread of our seeds.
fn spread(table: &Table, runs: &[&Record]) -> Option<String> {
    let seeded: Vec<_> = grouped(runs.iter().copied(), |run| {
        run.key().split(" seed+").next().map(String::from)
    })
    .into_iter()
    .filter(|own| own.len() > 1)
    .collect();
    let places: Vec<Place> = seeded
        .iter()
        .flat_map(|own| {
            table
                .varying_figures
                .iter()
                .filter_map(|figure| Some(place_among(own, figure)?.1))
        })
        .collect();
    let within = places
        .iter()
        .filter(|place| matches!(place, Place::Within(_)))
        .count();
    (!table.varying_figures.is_empty()).then(|| match places.len() {
        0 => "Each start leads to another minimum, and the paper's starts are unknown. One seed cannot show whether its values lie within our spread; --seeds 5 would.".into(),
        all => format!("Each start leads to another minimum: {within} of {all} of the paper's values lie within the spread of our seeds."),
    })
}

/// What `check` finds of one table against the paper, in a few sentences.
pub(crate) fn reproduction(table: &Table, runs: &[&Placed]) -> String {
    let repeating: Vec<&Placed> = runs
        .iter()
        .copied()
        .filter(|(run, _)| follows_protocol(run) && counterpart(run).is_some())
        .collect();
    let runs = repeating
        .iter()
        .filter(|(run, _)| run.is_first_seed())
        .map(|&run| run.clone())
        .collect();
    let results = Results {
        runs,
        ..Results::default()
    };
    let findings = check(&results, None, &Paper);
    let own = PaperFigures::of(results.runs.iter().map(|(run, _)| run));
    let count = own.count;
    let largest = own.largest_difference();
    match findings
        .list
        .iter()
        .find(|finding| finding.verdict == Verdict::Fail)
    {
        _ if findings.compared == 0 => "The paper has none of these runs.".into(),
        None => match spread(
            table,
            &repeating.iter().map(|(run, _)| run).collect::<Vec<_>>(),
        ) {
            None => format!(
                "Yes: all {count} of the paper's figures that these runs have are within the tolerances of rdrsom check. {largest}"
            ),
            Some(spread) => format!(
                "Up to the start: all {count} of the paper's figures are within the bands that rdrsom check allows for that. {spread} {largest}"
            ),
        },
        Some(first) => format!(
            "No: rdrsom check finds {} fault(s) in the runs behind {count} of the paper's figures. The first is the {} of {}: {}, where {} was expected. {largest}",
            findings.count(Verdict::Fail),
            first.figure,
            first.run,
            first.found,
            first.expected
        ),
    }
}
