//! The order of the solvers. A run that is made slower, or made to fail, never moves its solver up.

use super::pairwise::{Effort, Pairwise};
use super::races::Comparison;

/// A solver is unreliable if another solved more runs than it by over this share.
const CLEARLY_FEWER: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Standing<'a> {
    pub solver: &'a str,
    /// Its effort over the baseline's.
    pub ratio: f64,
    pub solved: usize,
    pub is_reliable: bool,
}

/// The reliable solvers from the least effort up, and then the others. One that left instances out cannot be the best on
/// them all, and is not listed.
pub fn standings<'a>(
    comparison: &Comparison<'a>,
    baseline: &str,
    effort: impl Fn(&str) -> Effort,
) -> Vec<Standing<'a>> {
    let records: Vec<[usize; 2]> = comparison
        .solvers
        .iter()
        .map(|solver| comparison.solved(solver))
        .collect();
    let most_races = records.iter().map(|&[_, races]| races).max().unwrap_or(0);
    let most_solved = records.iter().map(|&[solved, _]| solved).max().unwrap_or(0);
    let standing = |(&solver, [solved, races]): (&&'a str, [usize; 2])| {
        let estimate = Pairwise::new(comparison, [solver, baseline], effort(solver)).estimate();
        let ratio = estimate.filter(|_| races == most_races)?.ratio;
        let is_reliable = solved as f64 >= (1.0 - CLEARLY_FEWER) * most_solved as f64;
        Some(Standing {
            solver,
            ratio,
            solved,
            is_reliable,
        })
    };
    let mut standings: Vec<Standing> = comparison
        .solvers
        .iter()
        .zip(records)
        .filter_map(standing)
        .collect();
    standings.sort_by(|a, b| {
        b.is_reliable
            .cmp(&a.is_reliable)
            .then(a.ratio.total_cmp(&b.ratio))
    });
    standings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{RngExt, gaussian, seeded};
    use crate::ranking::Placed;
    use crate::record::Record;
    use crate::solver::Status;

    const SOLVERS: [&str; 3] = ["base", "a", "b"];
    const TIME_LIMIT: f64 = 1e6;

    /// The solver's ratio over the baseline, or the baseline's over the next, and whether it is the one to start with.
    fn score(runs: &[Placed], solver: &str, effort: Effort) -> (f64, bool) {
        let comparison = Comparison::new(runs);
        let rival = if solver == "base" { "a" } else { "base" };
        let ratio = Pairwise::new(&comparison, [solver, rival], effort)
            .estimate()
            .map_or(f64::INFINITY, |own| own.ratio);
        let first = standings(&comparison, "base", |_| effort).first().copied();
        (
            ratio,
            first.is_some_and(|first| first.solver == solver && first.is_reliable),
        )
    }

    fn fail(run: &mut Record, way: usize) {
        let status = [
            Status::Failed,
            Status::Stalled,
            Status::MaxIterations,
            Status::MaxTime,
            Status::Converged,
        ][way];
        run.status = Some(status);
        run.fval = (status != Status::Failed).then_some(1.5);
        run.time_s = Some(if status == Status::MaxTime {
            TIME_LIMIT
        } else {
            1e-6
        });
        run.grad_evals = Some(3);
    }

    #[test]
    fn no_run_that_is_made_slower_or_made_to_fail_helps_its_solver() {
        let mut rng = seeded(0);
        for trial in 0..3000 {
            let mut runs = Vec::new();
            let spread = [0.3, 3.0][trial % 2];
            for race in 0..rng.random_range(1..12) {
                for solver in SOLVERS {
                    let mut run = Record {
                        instance: (race / 2).to_string(),
                        seed: race % 2,
                        solver: solver.into(),
                        status: Some(Status::Converged),
                        fval: Some(1.0),
                        optimum: Some(1.0),
                        start_fval: Some(9.0),
                        gap_allowed: Some(1e-6),
                        protocol_revision: Some(2),
                        time_s: Some((spread * gaussian(&mut rng)).exp().min(1e4)),
                        grad_evals: Some(
                            3 + (100.0 * (spread * gaussian(&mut rng)).exp()) as usize,
                        ),
                        max_time_s: Some(TIME_LIMIT),
                        ..Record::default()
                    };
                    if rng.random_bool(0.15) {
                        fail(&mut run, rng.random_range(0..5));
                    }
                    runs.push((run, Default::default()));
                }
            }
            let mut worse = runs.clone();
            let (run, _) = &mut worse[rng.random_range(0..runs.len())];
            if !run.is_solved(&[]) {
                continue;
            } else if rng.random_bool(0.3) {
                run.time_s = run.time_s.map(|time| 7.0 * time);
                run.grad_evals = run.grad_evals.map(|count| 7 * count);
            } else {
                fail(run, rng.random_range(0..5));
            }
            let solver = run.solver.clone();
            for effort in [Effort::Time, Effort::Evaluations] {
                let [(ratio, was_first), (new_ratio, is_first)] =
                    [&runs, &worse].map(|runs| score(runs, &solver, effort));
                assert!(
                    new_ratio >= ratio * (1.0 - 1e-12),
                    "trial {trial}, {effort:?}: {ratio} became {new_ratio}"
                );
                assert!(
                    was_first || !is_first,
                    "trial {trial}, {effort:?}: {solver} came first"
                );
            }
        }
    }
}
