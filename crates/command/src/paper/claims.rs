//! The claims of the paper's numerical section, in our words, each beside what the runs show.
//!
//! Claims of speed are judged on what the paper raced: its literal algorithm against Manopt's solvers at their defaults.

use super::reproduce::CONTENDERS;
use super::tables::{Table, follows_protocol, row_of};
use crate::grouping::grouped;
use crate::ranking::{Comparison, Effort, Estimate, Pairwise, Placed, Verdict, mean};
use crate::record::Record;
use crate::text::significant;

/// The paper's algorithm in Tables 1 to 3.
pub(crate) const LITERAL: &str = "rdrsom-fd";
pub(crate) const TUNED: [&str; 4] = ["tr", "cg", "bfgs", "bb"];
const CONSTRAINED: [&str; 2] = ["sqp", "ipm"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holds {
    Yes,
    No,
    Undecided,
    NotTested,
}

pub(crate) struct Claim {
    pub(crate) table: u8,
    pub(crate) claim: &'static str,
    pub(crate) measured: String,
    pub(crate) holds: Holds,
}

/// What was measured, and whether the claim holds. None if the folder lacks the runs.
type Finding = Option<(String, Holds)>;

fn holds(is_true: bool) -> Holds {
    if is_true { Holds::Yes } else { Holds::No }
}

/// The runs of a table that repeat the paper's experiment: those of built-in solvers under its protocol.
pub(crate) fn comparison<'a>(
    table: &Table,
    runs: impl IntoIterator<Item = &'a Placed>,
) -> Comparison<'a> {
    Comparison::new(
        runs.into_iter()
            .filter(|(run, _)| table.has(run) && follows_protocol(run) && !run.is_external()),
    )
}

/// For each problem on which all the `rivals` ran, their times over that of `solver`.
fn leads(comparison: &Comparison, solver: &str, rivals: &[&str]) -> Vec<Vec<Estimate>> {
    let pairings: Vec<Pairwise> = rivals
        .iter()
        .map(|rival| Pairwise::new(comparison, [rival, solver], Effort::Time))
        .collect();
    let problems = grouped(
        pairings.iter().flat_map(Pairwise::by_problem),
        |(run, _)| run.problem(),
    );
    problems
        .into_iter()
        .filter(|own| own.len() == rivals.len())
        .map(|own| own.into_iter().map(|(_, lead)| lead).collect())
        .collect()
}

/// On how many problems a solver is the fastest beyond doubt, on how many it is beaten beyond doubt, and how many there are.
pub(crate) fn standing(comparison: &Comparison, solver: &str, rivals: &[&str]) -> [usize; 3] {
    let leads = leads(comparison, solver, rivals);
    let won = leads
        .iter()
        .filter(|own| own.iter().all(|lead| lead.verdict() == Verdict::Slower))
        .count();
    [
        won,
        leads
            .iter()
            .filter(|own| own.iter().any(|lead| lead.verdict() == Verdict::Faster))
            .count(),
        leads.len(),
    ]
}

/// The paper's own time for `rival` over RDRSOM's, as a geometric mean over the problems of a pairwise.
pub(crate) fn paper_ratio(pairwise: &Pairwise, rival: &str) -> Option<f64> {
    let logarithm = |(run, _): (&Record, _)| {
        let [theirs, own] = [rival, "rdrsom"].map(|solver| row_of(solver, run)?.time_s);
        Some((theirs? / own?).ln())
    };
    let logarithms: Vec<f64> = pairwise.by_problem().filter_map(logarithm).collect();
    (!logarithms.is_empty()).then(|| mean(&logarithms).exp())
}

/// How many of the cases are true, and whether `is_enough(that many, all)`.
fn tally(
    cases: impl IntoIterator<Item = bool>,
    what: &str,
    is_enough: impl Fn(usize, usize) -> bool,
) -> Finding {
    let (count, all) = cases.into_iter().fold((0, 0), |(count, all), case| {
        (count + usize::from(case), all + 1)
    });
    (all > 0).then(|| {
        (
            format!("{count} of {all} {what}"),
            holds(is_enough(count, all)),
        )
    })
}

fn always(count: usize, all: usize) -> bool {
    count == all
}

fn mostly(count: usize, all: usize) -> bool {
    2 * count > all
}

/// Whether `solver` is the fastest on enough problems. A lead within its interval decides nothing.
fn fastest(
    comparison: &Comparison,
    solver: &str,
    rivals: &[&str],
    is_enough: impl Fn(usize, usize) -> bool,
) -> Finding {
    let [won, lost, all] = standing(comparison, solver, rivals);
    let verdict = if is_enough(won, all) && won > 0 {
        Holds::Yes
    } else if is_enough(all - lost, all) {
        Holds::Undecided
    } else {
        Holds::No
    };
    (all > 0).then(|| {
        (
            format!(
                "of {all} problems, {solver} is the fastest on {won}, beaten on {lost}, and undecided on {}",
                all - won - lost
            ),
            verdict,
        )
    })
}

/// Whether the lead over the nearest rival passes `claimed` on some problem: upwards, or downwards if `side` is −1.
fn extreme_lead(leads: Vec<Vec<Estimate>>, claimed: f64, side: f64) -> Finding {
    let nearest: Vec<Estimate> = leads
        .into_iter()
        .filter_map(|own| own.into_iter().min_by(|a, b| a.ratio.total_cmp(&b.ratio)))
        .collect();
    let most = nearest
        .iter()
        .map(|lead| side * lead.ratio)
        .reduce(f64::max)?;
    let passes = |end: &f64| side * end >= side * claimed;
    let verdict = match (
        nearest.iter().any(|lead| lead.interval.iter().all(passes)),
        nearest.iter().any(|lead| lead.interval.iter().any(passes)),
    ) {
        (false, true) => Holds::Undecided,
        (surely, _) => holds(surely),
    };
    Some((
        format!(
            "the {} ratio on a problem is {}",
            if side > 0.0 { "largest" } else { "least" },
            significant(side * most, 3)
        ),
        verdict,
    ))
}

fn runs_of<'a>(comparison: &Comparison<'a>, solver: &str) -> Vec<&'a Record> {
    let raced = comparison.races().flat_map(|race| &race.runs);
    raced
        .chain(comparison.left_out.values().flatten())
        .copied()
        .filter(|run| run.solver == solver)
        .collect()
}

fn converges(comparison: &Comparison, solver: &str) -> Finding {
    tally(
        runs_of(comparison, solver)
            .iter()
            .map(|run| run.is_converged()),
        &format!("runs of {solver}"),
        always,
    )
}

/// The largest factor by which a solver's figure and a converged rival's differ in a race.
fn spread(
    comparison: &Comparison,
    figure: &str,
    (solver, rivals): (&str, &[&str]),
    limit: f64,
) -> Finding {
    let pairs = comparison.races().flat_map(|race| {
        rivals.iter().map(move |rival| {
            [solver, rival].map(|name| {
                race.run_of(name)
                    .filter(|run| run.is_converged())?
                    .figure(figure)
            })
        })
    });
    let most = pairs
        .filter_map(|[own, other]| Some((own? / other?).ln().abs().exp()))
        .reduce(f64::max)?;
    Some((
        format!("within a factor of {}", significant(most, 4)),
        holds(most <= limit),
    ))
}

/// Whether RDRSOM's figure is lower from the warm start than from the cold on enough networks, over the same seeds.
fn warm_beats_cold(runs: &[Placed], figure: &str, is_enough: fn(usize, usize) -> bool) -> Finding {
    let of = |table: usize| {
        runs.iter().filter(move |(run, _)| {
            run.solver == "rdrsom" && Table::ALL[table].has(run) && follows_protocol(run)
        })
    };
    let logarithm = |(run, environment): &Placed| {
        let is_twin = |(other, there): &&Placed| {
            (&other.instance, other.seed, there) == (&run.instance, run.seed, environment)
        };
        Some((run.figure(figure)? / of(3).rfind(is_twin)?.0.figure(figure)?).ln())
    };
    let logarithms = grouped(of(4), |(run, _)| run.n)
        .into_iter()
        .map(|own| own.into_iter().filter_map(logarithm).collect::<Vec<_>>());
    tally(
        logarithms
            .filter(|own| !own.is_empty())
            .map(|own| mean(&own) < 0.0),
        "networks",
        is_enough,
    )
}

fn warm_errors(warm: &Comparison) -> Finding {
    let errors: Vec<f64> = runs_of(warm, "rdrsom")
        .iter()
        .filter_map(|run| run.own_figure("rmse"))
        .collect();
    let (text, holds) = tally(errors.iter().map(|&rmse| rmse < 0.1), "runs", always)?;
    Some((
        format!(
            "{text}; the largest is {}",
            significant(errors.into_iter().fold(0.0, f64::max), 3)
        ),
        holds,
    ))
}

/// Each claim about a table that the folder has runs of.
pub(crate) fn claims(runs: &[Placed]) -> Vec<Claim> {
    let [cuts, orbitals, clusters, cold, warm] =
        Table::ALL.each_ref().map(|table| comparison(table, runs));
    let over_constrained = CONSTRAINED
        .iter()
        .flat_map(|&rival| leads(&cold, "rdrsom", &[rival]))
        .collect();
    let claims = [
        (
            1,
            "RDRSOM is the fastest on every graph",
            fastest(&cuts, LITERAL, &CONTENDERS, always),
        ),
        (
            1,
            "CG comes close on some (within a quarter)",
            extreme_lead(leads(&cuts, LITERAL, &["paper-cg"]), 1.25, -1.0),
        ),
        (
            2,
            "RDRSOM is the fastest on every problem",
            fastest(&orbitals, LITERAL, &CONTENDERS, always),
        ),
        (
            2,
            "Its lead over the next reaches about 5 times (4 or more)",
            extreme_lead(leads(&orbitals, LITERAL, &CONTENDERS), 4.0, 1.0),
        ),
        (
            3,
            "RDRSOM always reaches the tolerance",
            converges(&clusters, LITERAL),
        ),
        (
            3,
            "It is the fastest on all problems but one",
            fastest(&clusters, LITERAL, &CONTENDERS, |won, all| won + 1 >= all),
        ),
        (
            3,
            "All solvers end at about the same value (within 1%)",
            spread(&clusters, "fval", (LITERAL, &CONTENDERS), 1.01),
        ),
        (
            3,
            "CG is mostly the best baseline",
            fastest(
                &clusters,
                "paper-cg",
                &["paper-tr", "paper-bfgs", "paper-bb"],
                mostly,
            ),
        ),
        (
            4,
            "RDRSOM solves networks of every size",
            converges(&cold, "rdrsom"),
        ),
        (
            4,
            "It is over 100 times faster than SQP or IPM on some",
            extreme_lead(over_constrained, 100.0, 1.0),
        ),
        (
            4,
            "Its RMSE is about theirs (within a factor of 2)",
            spread(&cold, "rmse", ("rdrsom", &CONSTRAINED), 2.0),
        ),
        (
            4,
            "SQP and IPM cannot solve more than 1,000 sensors",
            Some(("reproduce does not run them there".into(), Holds::NotTested)),
        ),
        (
            5,
            "The warm start ends at a lower value than the cold",
            warm_beats_cold(runs, "fval", always),
        ),
        (5, "Every warm-start RMSE is below 0.1", warm_errors(&warm)),
        (
            5,
            "The warm start is mostly faster than the cold",
            warm_beats_cold(runs, "time_s", mostly),
        ),
    ];
    let has_runs = |table: u8| {
        runs.iter()
            .any(|(run, _)| Table::ALL[usize::from(table - 1)].has(run) && follows_protocol(run))
    };
    let claim = |(table, claim, finding): (u8, &'static str, Finding)| {
        let (measured, holds) = finding.unwrap_or((
            "the folder lacks the solvers or the runs that it needs".into(),
            Holds::NotTested,
        ));
        Claim {
            table,
            claim,
            measured,
            holds,
        }
    };
    claims
        .into_iter()
        .filter(|&(table, ..)| has_runs(table))
        .map(claim)
        .collect()
}
