//! The claims of the paper's numerical section, in our words, each beside what the runs show.

use super::comparison::{Comparison, log_ratio};
use super::estimate::mean;
use super::grid::Grid;
use super::numbers::significant;
use super::races::{Race, grouped, time};
use crate::experiment::environment::Environment;
use crate::experiment::parameters::follows_protocol;
use crate::experiment::record::Record;

const BASELINES: [&str; 4] = ["tr", "cg", "bfgs", "bb"];
const CONSTRAINED: [&str; 2] = ["sqp", "ipm"];

/// What was measured, and whether the claim holds. None if the folder lacks the runs.
type Finding = Option<(String, bool)>;
type Run = (Record, Environment);

/// For each problem, the time of the fastest of the `rivals` over that of `solver`, failures charged.
fn leads(comparison: &Comparison, solver: &str, rivals: &[&str]) -> Vec<f64> {
    let lead = |races: Vec<&Race>| {
        let over = |rival: &&str| {
            let logarithms: Vec<f64> = races.iter().filter_map(|race| log_ratio(race, [rival, solver], time)).collect();
            (!logarithms.is_empty()).then(|| mean(&logarithms).exp())
        };
        rivals.iter().filter_map(over).reduce(f64::min)
    };
    comparison.problems().into_iter().filter_map(lead).collect()
}

/// How many of the cases are true, and whether `holds(that many, all)`.
fn tally(cases: impl IntoIterator<Item = bool>, what: &str, holds: impl Fn(usize, usize) -> bool) -> Finding {
    let (count, all) = cases.into_iter().fold((0, 0), |(count, all), case| (count + usize::from(case), all + 1));
    (all > 0).then(|| (format!("{count} of {all} {what}"), holds(count, all)))
}

fn always(count: usize, all: usize) -> bool {
    count == all
}

fn mostly(count: usize, all: usize) -> bool {
    2 * count > all
}

/// The claim is about the paper's literal form, so that is shown too where it ran.
fn fastest(comparison: &Comparison, exceptions: usize) -> Finding {
    let won = |solver| {
        tally(leads(comparison, solver, &BASELINES).into_iter().map(|lead| lead > 1.0), "problems", |count, all| {
            count + exceptions >= all && count > 0
        })
    };
    let (text, holds) = won("rdrsom")?;
    Some((won("rdrsom-fd").map_or(text.clone(), |literal| format!("{text}; rdrsom-fd on {}", literal.0)), holds))
}

fn largest_lead(leads: impl IntoIterator<Item = f64>, claimed: f64) -> Finding {
    let most = leads.into_iter().reduce(f64::max)?;
    Some((format!("at most {} times", significant(most, 3)), most >= claimed))
}

fn converges(runs: &[&Run]) -> Finding {
    tally(runs.iter().filter(|(run, _)| run.solver == "rdrsom").map(|(run, _)| run.is_converged()), "runs", always)
}

/// The largest factor by which RDRSOM's figure and a converged rival's differ in a race.
fn spread(comparison: &Comparison, figure: &str, rivals: &[&str], limit: f64) -> Finding {
    let factor = |(race, rival): (&Race, &str)| {
        let [own, other] =
            ["rdrsom", rival].map(|name| race.run_of(name).filter(|run| run.is_converged())?.figure(figure));
        Some((own? / other?).ln().abs().exp())
    };
    let most = comparison
        .races
        .list
        .iter()
        .flat_map(|race| rivals.iter().map(move |&rival| (race, rival)))
        .filter_map(factor)
        .reduce(f64::max)?;
    Some((format!("within a factor of {}", significant(most, 4)), most <= limit))
}

/// For each network, whether RDRSOM's figure is lower from the warm start than from the cold, over the same seeds.
fn warm_beats_cold(cold: &[&Run], warm: &[&Run], figure: &str) -> Vec<bool> {
    let logarithm = |(run, environment): &Run| {
        let is_twin = |(other, there): &&&Run| {
            (&other.solver, &other.instance, other.seed, there) == (&run.solver, &run.instance, run.seed, environment)
        };
        Some((run.figure(figure)? / cold.iter().rfind(is_twin)?.0.figure(figure)?).ln())
    };
    let networks = grouped(warm.iter().filter(|(run, _)| run.solver == "rdrsom"), |(run, _)| run.n);
    let logarithms =
        networks.into_iter().map(|own| own.into_iter().filter_map(|run| logarithm(run)).collect::<Vec<_>>());
    logarithms.filter(|own| !own.is_empty()).map(|own| mean(&own) < 0.0).collect()
}

fn warm_errors(warm: &[&Run]) -> Finding {
    let errors: Vec<f64> =
        warm.iter().filter(|(run, _)| run.solver == "rdrsom").filter_map(|(run, _)| run.rmse).collect();
    let (text, holds) = tally(errors.iter().map(|&rmse| rmse < 0.1), "runs", always)?;
    Some((format!("{text}; the largest is {}", significant(errors.into_iter().fold(0.0, f64::max), 3)), holds))
}

/// One row for each claim that the folder has runs for. Only the built-in solvers under the paper's protocol count.
pub(super) fn grid(runs: &[Run]) -> Option<Grid> {
    let counts = |run: &Record| follows_protocol(run) && !run.is_external();
    let tables = [1, 2, 3, 4, 5]
        .map(|table| runs.iter().filter(|(run, _)| run.table() == table && counts(run)).collect::<Vec<_>>());
    let [cuts, orbitals, clusters, cold] = [0, 1, 2, 3].map(|index| Comparison::new(&tables[index]));
    let near_cg = leads(&cuts, "rdrsom", &["cg"]).into_iter().map(|lead| lead < 1.25);
    let cg_second = leads(&clusters, "cg", &["tr", "bfgs", "bb"]).into_iter().map(|lead| lead > 1.0);
    let over_constrained = CONSTRAINED.iter().flat_map(|&rival| leads(&cold, "rdrsom", &[rival]));
    let claims = [
        (1, "RDRSOM is the fastest on every graph", fastest(&cuts, 0)),
        (1, "CG comes close on some (within a quarter)", tally(near_cg, "graphs", |count, _| count > 0)),
        (2, "RDRSOM is the fastest on every problem", fastest(&orbitals, 0)),
        (
            2,
            "Its lead over the next reaches about 5 times (4 or more)",
            largest_lead(leads(&orbitals, "rdrsom", &BASELINES), 4.0),
        ),
        (3, "RDRSOM always reaches the tolerance", converges(&tables[2])),
        (3, "It is the fastest on all problems but one", fastest(&clusters, 1)),
        (3, "All solvers end at about the same value (within 1%)", spread(&clusters, "fval", &BASELINES, 1.01)),
        (3, "CG is mostly the best baseline", tally(cg_second, "problems", mostly)),
        (4, "RDRSOM solves networks of every size", converges(&tables[3])),
        (4, "It is over 100 times faster than SQP or IPM on some", largest_lead(over_constrained, 100.0)),
        (4, "Its RMSE is about theirs (within a factor of 2)", spread(&cold, "rmse", &CONSTRAINED, 2.0)),
        (
            5,
            "The warm start ends at a lower value than the cold",
            tally(warm_beats_cold(&tables[3], &tables[4], "fval"), "networks", always),
        ),
        (5, "Every warm-start RMSE is below 0.1", warm_errors(&tables[4])),
        (
            5,
            "The warm start is mostly faster than the cold",
            tally(warm_beats_cold(&tables[3], &tables[4], "time_s"), "networks", mostly),
        ),
    ];
    let row = |(table, claim, finding): (u8, &str, Finding)| {
        finding.map(|(measured, holds)| {
            vec![table.to_string(), claim.into(), measured, if holds { "yes" } else { "no" }.into()]
        })
    };
    let mut rows: Vec<Vec<String>> = claims.into_iter().filter_map(row).collect();
    if let Some(place) = rows.iter().rposition(|row| row[0] == "4") {
        let untested = [
            "4",
            "SQP and IPM cannot solve more than 1,000 sensors",
            "reproduce does not run them there",
            "not tested",
        ];
        rows.insert(place + 1, untested.map(String::from).to_vec());
    }
    (!rows.is_empty()).then(|| Grid::new(&["Table", "The paper's claim", "Measured here", "Holds"], 4, rows))
}
