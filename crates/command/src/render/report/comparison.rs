//! The tables that set solvers beside the baseline.

use super::section::{Section, order, ratio_text, verdict_text};
use super::view::Measure;
use crate::grouping::distinct;
use crate::paper::claims::{self, Holds, LITERAL, paper_ratio};
use crate::ranking::{Effort, LEAST_FAMILIES, Pairwise, Placed, Race};
use crate::record::Record;
use crate::render::grid::Grid;
use crate::text::{counted, significant};

const NAMED_RUNS: usize = 3;

fn filled(cells: impl IntoIterator<Item = Option<String>>) -> Vec<String> {
    cells
        .into_iter()
        .map(|cell| cell.unwrap_or("-".into()))
        .collect()
}

fn verdict(pairwise: &Pairwise) -> Option<String> {
    let unsolved = (pairwise.races > 0 && pairwise.solved[0] == 0).then(|| "never solved".into());
    pairwise
        .estimate()
        .map(|estimate| verdict_text(estimate.verdict()))
        .or(unsolved)
}

/// That of a solver against the baseline.
fn verdict_on(section: &Section, solver: &str) -> Option<String> {
    let solvers = [solver, section.baseline];
    let measure = section.verdict_measure(solvers);
    let text = verdict(&Pairwise::new(
        &section.comparison,
        solvers,
        section.effort(measure, solvers),
    ))?;
    Some(if measure == Measure::Time {
        text
    } else {
        format!("by {}, {text}", measure.name())
    })
}

fn in_general(pairwise: &Pairwise) -> Option<String> {
    let general = pairwise.in_general()?;
    let [low, high] = general.interval.map(|end| significant(end, 3));
    Some(format!(
        "{} ({low} to {high})",
        verdict_text(general.verdict())
    ))
}

/// For each problem, the solver that beat the best before it, if that one solved a race.
fn winners<'a>(section: &Section<'a>) -> Vec<&'a str> {
    let winner = |races: &Vec<Race<'a>>| {
        let is_this = |run: &Record| std::ptr::eq(run, races[0].runs[0]);
        let better = |best: &'a str, other: &'a str| {
            let pairwise = Pairwise::among(
                &section.comparison,
                [other, best],
                section.clock([other, best]),
                is_this,
            );
            if pairwise.estimate().is_some_and(|lead| lead.ratio < 1.0) {
                other
            } else {
                best
            }
        };
        let solving = races
            .iter()
            .flat_map(|race| race.runs.iter().filter(|run| race.is_solved_by(run)));
        distinct(solving.map(|&run| &*run.solver))
            .into_iter()
            .reduce(better)
    };
    section
        .comparison
        .problems
        .iter()
        .filter_map(winner)
        .collect()
}

/// Each solver's work by kind, as a mean over the runs that it solved.
pub(super) fn counts(section: &Section) -> Grid {
    type Count = fn(&Record) -> Option<usize>;
    let kinds: [(&str, Count); 6] = [
        ("Iterations", |run| run.iterations),
        ("Costs", |run| run.cost_evals),
        ("Gradients", |run| run.grad_evals),
        ("Hessian products", |run| run.hess_evals),
        ("Preconditioner", |run| run.preconditioner_evals),
        ("Exp, log, transport", |run| run.geometry_evals),
    ];
    let row = |&solver: &&str| {
        let races = section.comparison.races();
        let solved: Vec<&Record> = races
            .filter_map(|race| race.run_of(solver).filter(|run| race.is_solved_by(run)))
            .collect();
        let means = kinds.map(|(_, count)| {
            let total: usize = solved
                .iter()
                .filter_map(|run| count(run))
                .reduce(usize::saturating_add)?;
            Some(format!("{:.0}", total as f64 / solved.len() as f64))
        });
        filled(
            [Some(solver.into()), Some(solved.len().to_string())]
                .into_iter()
                .chain(means),
        )
    };
    let header: Vec<&str> = ["Solver", "Solved"]
        .into_iter()
        .chain(kinds.map(|(name, _)| name))
        .collect();
    Grid::new(
        &header,
        1,
        section.comparison.solvers.iter().map(row).collect(),
    )
}

/// Every solver's record, in the order of the runs.
pub(super) fn full(section: &Section) -> Grid {
    let comparison = &section.comparison;
    let name = if section.baseline == "rdrsom" {
        "RDRSOM"
    } else {
        section.baseline
    };
    let has_outside = comparison
        .solvers
        .iter()
        .any(|solver| section.is_outside(solver));
    let winners = winners(section);
    let has_families = section.families().len() >= LEAST_FAMILIES;
    let row = |&solver: &&str| {
        let runs: Vec<&Record> = comparison
            .races()
            .filter_map(|race| race.run_of(solver))
            .collect();
        let converged = runs.iter().filter(|run| run.is_converged()).count();
        let all = runs.len();
        let is_worse = |race: &&Race| {
            race.run_of(solver)
                .is_some_and(|run| run.is_converged() && !race.is_solved_by(run))
        };
        let race =
            Some(section.race([solver, section.baseline])).filter(|_| solver != section.baseline);
        let ratio = |effort| {
            race.as_ref()
                .and_then(|_| ratio_text(&section.pairwise(solver, effort)))
        };
        let word = |is_word: fn(&Record) -> bool, text: String| {
            if runs.iter().any(|run| run.is_external() && is_word(run)) {
                text + ", its word"
            } else {
                text
            }
        };
        let mut cells = vec![
            Some(solver.to_string()),
            Some(format!("{converged} of {all}")),
            Some(
                winners
                    .iter()
                    .filter(|&&winner| winner == solver)
                    .count()
                    .to_string(),
            ),
            ratio(Effort::Time),
            ratio(Effort::Evaluations).map(|text| {
                word(
                    |run| !run.counted_by_suite && run.evaluations().is_some(),
                    text,
                )
            }),
            race.as_ref().map(|race| race.problem_count().to_string()),
            race.as_ref().and_then(|_| verdict_on(section, solver)),
            Some(comparison.races().filter(is_worse).count().to_string()),
        ];
        let solving = ratio(Effort::SolvingTime)
            .filter(|_| section.is_outside(solver) || section.is_outside(section.baseline));
        cells.extend(has_outside.then(|| {
            solving.map(|text| {
                word(
                    |run| run.solve_s.or(run.startup_s).is_none() && run.time_reported_s.is_some(),
                    text,
                )
            })
        }));
        cells.push(
            race.as_ref()
                .map(|race| format!("{} to {} of {}", race.solved[0], race.solved[1], race.races)),
        );
        cells.extend(has_families.then(|| race.as_ref().and_then(in_general)));
        filled(cells)
    };
    let mut header = format!(
        "Solver|Converged|Fastest on|Time / {name}'s|Evaluations / {name}'s|Problems compared|Beside {name}|Worse minima"
    );
    header.extend(has_outside.then(|| format!("|Time without start-up / {name}'s")));
    header += &format!(
        "|Solved, to {name}'s{}",
        if has_families {
            "|On other problems"
        } else {
            ""
        }
    );
    Grid::new(
        &header.split('|').collect::<Vec<_>>(),
        1,
        comparison.solvers.iter().map(row).collect(),
    )
}

/// The main figures, from the fastest solver down.
pub(super) fn ranked(section: &Section) -> Grid {
    let row = |solver: &str| {
        let race = section.race([solver, section.baseline]);
        let [solved, all] = section.comparison.solved(solver);
        let ratios = [
            ratio_text(&race),
            ratio_text(&section.pairwise(solver, Effort::Evaluations)),
            verdict_on(section, solver),
        ];
        let baseline = ["1", "1", "the baseline"].map(|text| Some(text.into()));
        filled(
            [Some(solver.into()), Some(format!("{solved} of {all}"))]
                .into_iter()
                .chain(if solver == section.baseline {
                    baseline
                } else {
                    ratios
                }),
        )
    };
    let solvers = distinct(
        order(section, None)
            .into_iter()
            .map(|own| own.solver)
            .chain(section.comparison.solvers.iter().copied()),
    );
    let [time, evaluations] =
        ["time", "evaluations"].map(|effort| format!("{effort} / {}'s", section.baseline));
    Grid::new(
        &["solver", "solved", &time, &evaluations, "verdict"],
        1,
        solvers.into_iter().map(row).collect(),
    )
}

/// Each solver's time over the baseline's in each family. The least among those that solved the most is bold.
pub(super) fn by_family(section: &Section) -> Grid {
    let solvers = &section.comparison.solvers;
    let mut grid = Grid::new(&[&["Family"], &solvers[..]].concat(), 1, Vec::new());
    for family in section.families() {
        let races: Vec<_> = section
            .comparison
            .races()
            .filter(|race| race.runs[0].experiment == family)
            .collect();
        let cell = |&solver: &&str| {
            let pair = [solver, section.baseline];
            let pairwise = Pairwise::among(&section.comparison, pair, section.clock(pair), |run| {
                run.experiment == family
            });
            let solved: Vec<bool> = races
                .iter()
                .filter_map(|race| Some(race.is_solved_by(race.run_of(solver)?)))
                .collect();
            let ratio = pairwise.estimate().map(|estimate| estimate.ratio);
            let count = solved.iter().filter(|&&is_solved| is_solved).count();
            let failures = if count < solved.len() {
                format!(" ({count} of {})", solved.len())
            } else {
                String::new()
            };
            (
                ratio.map_or("-".into(), |ratio| significant(ratio, 2)) + &failures,
                (count > 0).then(|| (-(count as isize), ratio.unwrap_or(f64::MAX))),
            )
        };
        grid.push_with_best(vec![family.into()], solvers.iter().map(cell).collect());
    }
    grid
}

/// The paper's own race, with its ratios beside ours.
pub(super) fn contenders(section: &Section) -> Option<Grid> {
    let row = |solver: &str| {
        let [time, evaluations] = [Effort::Time, Effort::Evaluations]
            .map(|effort| Pairwise::new(&section.comparison, [solver, LITERAL], effort));
        let theirs = paper_ratio(&time, solver);
        let solved = format!("{} to {} of {}", time.solved[0], time.solved[1], time.races);
        filled([
            Some(solver.into()),
            ratio_text(&time),
            theirs.map(|ratio| significant(ratio, 3)),
            ratio_text(&evaluations),
            verdict(&time),
            Some(solved),
        ])
    };
    let rows: Vec<_> = section.contenders().into_iter().map(row).collect();
    let header = [
        "Solver",
        "Time / rdrsom-fd's",
        "In the paper",
        "Evaluations / rdrsom-fd's",
        "Verdict",
        "Solved, to rdrsom-fd's",
    ];
    (!rows.is_empty()).then(|| Grid::new(&header, 1, rows))
}

pub(super) fn claims(runs: &[Placed]) -> Option<Grid> {
    let row = |claim: claims::Claim| {
        let holds = match claim.holds {
            Holds::Yes => "yes",
            Holds::No => "no",
            Holds::Undecided => "undecided",
            Holds::NotTested => "not tested",
        };
        vec![
            claim.table.to_string(),
            claim.claim.into(),
            claim.measured,
            holds.into(),
        ]
    };
    let rows: Vec<_> = claims::claims(runs).into_iter().map(row).collect();
    (!rows.is_empty()).then(|| {
        Grid::new(
            &["Table", "The paper's claim", "Measured here", "Holds"],
            4,
            rows,
        )
    })
}

/// A sentence for each reason for which runs were not compared.
pub(super) fn omissions(section: &Section) -> Vec<String> {
    let left_out = section.comparison.left_out.iter().map(|(reason, runs)| {
        let named: Vec<String> = runs
            .iter()
            .take(NAMED_RUNS)
            .map(|run| format!("{} on {}", run.solver, section.problem(run)))
            .collect();
        let rest = if runs.len() > NAMED_RUNS {
            format!(" and {} more", runs.len() - NAMED_RUNS)
        } else {
            String::new()
        };
        format!(
            "Left out of the comparison, because {reason}: {}{rest}.",
            named.join(", ")
        )
    });
    let held_back = section.comparison.solvers.iter().filter_map(|solver| {
        let count = Some(section.pairwise(solver, Effort::Time).held_back).filter(|&count| count > 0)?;
        Some(format!("Left out of the ratio of {solver}: {}, in which one of the two stopped at a limit that the other was allowed to pass.", counted(count, "race")))
    });
    left_out.chain(held_back).collect()
}
