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

/// One of the paper's figures beside those of our seeds.
struct Beside<'a> {
    runs: &'a [&'a Record],
    figure: &'a str,
    theirs: f64,
    place: Place,
}

impl Beside<'_> {
    fn range(&self) -> [f64; 2] {
        let ours = self.runs.iter().filter_map(|run| run.figure(self.figure));
        [
            ours.clone().fold(f64::INFINITY, f64::min),
            ours.fold(f64::NEG_INFINITY, f64::max),
        ]
    }

    /// The share by which the nearest of our seeds misses it.
    fn miss(&self) -> f64 {
        let [least, most] = self.range();
        (self.theirs.clamp(least, most) / self.theirs - 1.0).abs()
    }
}

/// Where minima depend on the start: whether our seeds show that it explains the differences, and the reason.
fn by_seeds(table: &Table, runs: &[&Record]) -> (&'static str, String) {
    let seeded = grouped(runs.iter().copied(), |run| {
        run.key().split(" seed+").next().map(String::from)
    });
    let mut all = Vec::new();
    for runs in seeded.iter().filter(|own| own.len() > 1) {
        for figure in table.varying_figures {
            all.extend(place_among(runs, figure).map(|(theirs, place)| Beside {
                runs,
                figure,
                theirs,
                place,
            }));
        }
    }
    let outside: Vec<&Beside> = all
        .iter()
        .filter(|own| !matches!(own.place, Place::Within(_)))
        .collect();
    let within = format!(
        "{} of {} of the paper's values lie within the spread of our seeds",
        all.len() - outside.len(),
        all.len()
    );
    match outside.iter().max_by(|a, b| a.miss().total_cmp(&b.miss())) {
        None if all.is_empty() => (
            "Roughly",
            "One seed cannot show whether the start explains the differences; --seeds 5 would."
                .into(),
        ),
        None => ("Up to the start", format!("{within}.")),
        Some(farthest) => {
            let [least, most] = farthest.range().map(shown);
            let run = farthest.runs[0];
            let reason = format!(
                "{within}, so the start can explain those. For the other {} the difference is unexplained. The farthest is the {} of {} on {}: our {} seeds give {least} to {most}, and the paper has {}.",
                outside.len(),
                farthest.figure,
                run.solver,
                run.problem(),
                farthest.runs.len(),
                farthest.theirs
            );
            ("Roughly", reason)
        }
    }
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
        None if table.varying_figures.is_empty() => format!(
            "Yes: all {count} of the paper's figures that these runs have are within the tolerances of rdrsom check. {largest}"
        ),
        None => {
            let (verdict, reason) =
                by_seeds(table, &Vec::from_iter(repeating.iter().map(|(run, _)| run)));
            format!(
                "{verdict}: all {count} of the paper's figures are within the bands of rdrsom check. {reason} {largest}"
            )
        }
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
