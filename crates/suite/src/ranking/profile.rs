//! Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009).

use super::pairwise::Effort;
use super::races::{Comparison, Race};

/// The share of all the problems that a solver solves within each effort.
pub struct Curve<'a> {
    pub solver: &'a str,
    /// On how many of the problems it ran.
    pub problems: usize,
    /// Each effort at which the share rises, and the share from there on.
    pub steps: Vec<(f64, f64)>,
}

/// A curve for each solver whose effort is known. If `is_relative`, efforts are over the least that solved the same race.
/// Every problem weighs the same in every curve, so one on which a solver did not run counts as unsolved.
pub fn profile<'a>(
    comparison: &Comparison<'a>,
    effort: Effort,
    is_relative: bool,
) -> Vec<Curve<'a>> {
    let least_of = |race: &Race| {
        let solving = race
            .runs
            .iter()
            .filter(|run| is_relative && race.is_solved_by(run));
        solving
            .filter_map(|run| effort.of(run))
            .reduce(f64::min)
            .unwrap_or(1.0)
    };
    let leasts: Vec<Vec<f64>> = comparison
        .problems
        .iter()
        .map(|races| races.iter().map(least_of).collect())
        .collect();
    let curve = |&solver: &&'a str| {
        let mut steps = Vec::new();
        let mut problems = 0;
        let mut is_known = false;
        for (races, leasts) in comparison.problems.iter().zip(&leasts) {
            problems += usize::from(races.iter().any(|race| race.run_of(solver).is_some()));
            for (race, least) in races.iter().zip(leasts) {
                let Some(run) = race.run_of(solver) else {
                    continue;
                };
                let Some(spent) = effort.of(run) else {
                    continue;
                };
                let weight = ((races.len() * comparison.problems.len()) as f64).recip();
                steps.extend(race.is_solved_by(run).then_some((spent / least, weight)));
                is_known = true;
            }
        }
        steps.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let mut total = 0.0;
        for (_, share) in &mut steps {
            total += *share;
            *share = total;
        }
        is_known.then_some(Curve {
            solver,
            problems,
            steps,
        })
    };
    comparison.solvers.iter().filter_map(curve).collect()
}
