//! Two solvers compared by their own runs alone, so that no third can move their ratio.

use super::estimate::{Estimate, Scatter, mean};
use super::races::{Comparison, Race};
use crate::grouping::grouped;
use crate::record::Record;
use crate::solver::{METHODS, Status};

/// A run that fails is charged this many times what its rival spent, and no success counts for more. So giving up never
/// pays, however slow a solver is.
const PENALTY: f64 = 1000.0;
/// Under the first protocol it was charged this many times, or what it spent itself if that was more.
const FIRST_PENALTY: f64 = 2.0;
/// An outside solver that asks for no more than the start and its answer has done its work elsewhere.
const TOKEN_EVALUATIONS: usize = 2;

/// What a run is charged for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Time,
    /// Without the time that a program takes to start, and to end.
    SolvingTime,
    Evaluations,
    Iterations,
}

impl Effort {
    pub fn is_time(self) -> bool {
        matches!(self, Self::Time | Self::SolvingTime)
    }

    pub fn of(self, run: &Record) -> Option<f64> {
        let is_unasked = run.is_external()
            && run
                .evaluations()
                .is_some_and(|count| count <= TOKEN_EVALUATIONS);
        let spent = match self {
            Self::SolvingTime if run.solve_s.is_some() => run.solve_s,
            // The first protocol timed only the requests.
            Self::SolvingTime if run.is_external() && !is_unasked => run
                .time_s
                .zip(run.startup_s)
                .map(|(all, idle)| all - idle)
                .or(run.time_reported_s),
            Self::Time | Self::SolvingTime => run.time_s,
            Self::Evaluations => run
                .evaluations()
                .filter(|_| !is_unasked)
                .map(|count| count as f64),
            Self::Iterations => run.iterations.map(|count| count as f64),
        };
        spent.map(|spent| spent.max(if self.is_time() { 1e-9 } else { 1.0 }))
    }
}

/// How a ratio stands to the one that would have been measured without limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    Exact,
    AtLeast,
    AtMost,
    /// Each solver was stopped somewhere.
    Neither,
}

/// Whether a run stopped at a limit that its rival was allowed to pass, and did. Then it may yet have been the faster.
fn was_held_back(run: &Record, rival: &Record) -> bool {
    // Trust regions have a lower cap, since each of their iterations is a whole inner solve.
    let is_nested = |run: &Record| {
        METHODS
            .iter()
            .any(|listed| listed.has_inner_iterations && listed.name == run.method)
    };
    match run.status {
        Some(Status::MaxTime) => rival.time_s > run.time_s && run.max_time_s != rival.max_time_s,
        Some(Status::MaxIterations) => {
            rival.iterations > run.max_iter
                && run.max_iter != rival.max_iter
                && (!is_nested(run) || run.max_iter < Some(1000))
        }
        _ => false,
    }
}

/// What a run counts as, in multiples of the effort of a rival that solved the race.
struct Charge {
    ratio: f64,
    /// What it would count as, were a run that the clock stopped charged as a failure.
    at_most: f64,
    /// Whether a limit makes it a lower bound.
    is_bound: bool,
}

impl Charge {
    fn of(run: &Record, is_solved: bool, effort: Effort, rivals_effort: f64) -> Option<Self> {
        let own = effort.of(run).map(|spent| spent / rivals_effort);
        let is_timed_out = run.status == Some(Status::MaxTime);
        let exact = |ratio| Self {
            ratio,
            at_most: ratio,
            is_bound: false,
        };
        if !run.is_judged_by_accuracy() {
            let penalty = own.unwrap_or(0.0).max(FIRST_PENALTY);
            return match own {
                _ if is_solved => own.map(exact),
                Some(ratio) if is_timed_out => Some(Self {
                    ratio,
                    at_most: penalty,
                    is_bound: true,
                }),
                _ => Some(Self {
                    is_bound: run.is_capped() && own >= Some(penalty),
                    ..exact(penalty)
                }),
            };
        }
        match own.map(|own| own.clamp(PENALTY.recip(), PENALTY)) {
            capped if is_solved => capped.map(exact),
            // It would have spent more, and nobody knows how much. Its count of evaluations only shows how slow it was.
            Some(ratio) if is_timed_out && effort.is_time() => Some(Self {
                ratio,
                at_most: PENALTY,
                is_bound: true,
            }),
            _ => Some(exact(PENALTY)),
        }
    }
}

/// One problem's pairs of runs.
struct Pairs<'a> {
    /// One of its runs, which names it.
    run: &'a Record,
    logarithms: Vec<f64>,
    /// How far their mean would fall and rise, were the runs that the clock stopped charged as failures.
    leeway: [f64; 2],
}

fn leeway(problems: &[Pairs]) -> [f64; 2] {
    [0, 1].map(|side| {
        problems.iter().map(|own| own.leeway[side]).sum::<f64>() / problems.len() as f64
    })
}

/// One solver's effort over a baseline's, in the races that have both.
pub struct Pairwise<'a> {
    pub races: usize,
    /// By the solver, and by the baseline.
    pub solved: [usize; 2],
    /// Races that give no ratio, because one of the two was stopped sooner than the other.
    pub held_back: usize,
    pub bound: Bound,
    problems: Vec<Pairs<'a>>,
    scatter: Scatter,
}

impl<'a> Pairwise<'a> {
    /// On the problems that `is_counted` picks.
    pub fn among(
        comparison: &Comparison<'a>,
        solvers: [&str; 2],
        effort: Effort,
        is_counted: impl Fn(&Record) -> bool,
    ) -> Self {
        Self::of_problems(comparison, solvers, effort, |races| {
            is_counted(races[0].runs[0])
        })
    }

    fn of_problems(
        comparison: &Comparison<'a>,
        solvers: [&str; 2],
        effort: Effort,
        is_counted: impl Fn(&[Race]) -> bool,
    ) -> Self {
        let mut races = 0;
        let mut solved = [0; 2];
        let mut held_back = 0;
        let mut was_capped = [false; 2];
        let mut problems = Vec::new();
        let mut has_measure = [false; 2];
        for own in comparison.problems.iter().filter(|own| is_counted(own)) {
            let mut logarithms = Vec::new();
            let mut leeway = [0.0; 2];
            for pair in own.iter().filter_map(|race| race.pair_of(solvers)) {
                let is_solved = pair.map(|run| run.is_as_good_as(&pair));
                let spent = pair.map(|run| effort.of(run));
                races += 1;
                for k in 0..2 {
                    solved[k] += usize::from(is_solved[k]);
                    has_measure[k] |= is_solved[k] && spent[k].is_some();
                }
                let Some(winner) = is_solved.iter().position(|&is_solved| is_solved) else {
                    // Leaving the race out would reward a solver for failing where its rival does.
                    logarithms.extend(pair[0].is_judged_by_accuracy().then_some(0.0));
                    continue;
                };
                let other = 1 - winner;
                let Some(least) = spent[winner] else { continue };
                if !is_solved[other] && was_held_back(pair[other], pair[winner]) {
                    held_back += 1;
                    continue;
                }
                let Some(charge) = Charge::of(pair[other], is_solved[other], effort, least) else {
                    continue;
                };
                was_capped[other] |= charge.is_bound;
                if is_solved[other] && pair[0].is_judged_by_accuracy() {
                    was_capped[other] |= charge.ratio == PENALTY;
                    was_capped[winner] |= charge.ratio == PENALTY.recip();
                }
                leeway[winner] += (charge.at_most / charge.ratio).ln();
                logarithms.push(if other == 0 {
                    charge.ratio.ln()
                } else {
                    -charge.ratio.ln()
                });
            }
            let leeway = leeway.map(|sum| sum / logarithms.len() as f64);
            problems.extend((!logarithms.is_empty()).then(|| Pairs {
                run: own[0].runs[0],
                logarithms,
                leeway,
            }));
        }
        // A ratio of penalties alone would measure nothing, unless limits make it a bound.
        // One solver's failures must not take away the ratios of all the others over it, though.
        let is_penalised = comparison
            .races()
            .all(|race| race.runs[0].is_judged_by_accuracy());
        let lacks_measure = |k: usize| {
            let is_all_penalty = is_penalised && k == 1 && solved[1] == 0;
            !(has_measure[k] || was_capped[k] || is_all_penalty)
        };
        if (0..2).any(lacks_measure) {
            problems.clear();
        }
        let bound = match was_capped {
            [false, false] => Bound::Exact,
            [true, false] => Bound::AtLeast,
            [false, true] => Bound::AtMost,
            [true, true] => Bound::Neither,
        };
        let scatter = Scatter::pooled(
            &problems
                .iter()
                .map(|own| &own.logarithms[..])
                .collect::<Vec<_>>(),
        );
        Self {
            races,
            solved,
            held_back,
            bound,
            problems,
            scatter,
        }
    }

    pub fn new(comparison: &Comparison<'a>, solvers: [&str; 2], effort: Effort) -> Self {
        Self::among(comparison, solvers, effort, |_| true)
    }

    /// On the problems where both solved every race, so that the ratio is of work done and holds no penalty.
    pub fn where_both_solve(
        comparison: &Comparison<'a>,
        solvers: [&str; 2],
        effort: Effort,
    ) -> Self {
        Self::of_problems(comparison, solvers, effort, |races| {
            let mut pairs = races.iter().filter_map(|race| race.pair_of(solvers));
            pairs.all(|pair| pair.iter().all(|run| run.is_as_good_as(&pair)))
        })
    }

    pub fn problem_count(&self) -> usize {
        self.problems.len()
    }

    /// On these instances.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate_on(&self.problems)
    }

    fn estimate_on(&self, problems: &[Pairs]) -> Option<Estimate> {
        let logarithms: Vec<&[f64]> = problems.iter().map(|own| &own.logarithms[..]).collect();
        let scatter = if matches!(logarithms[..], [[_]]) {
            self.scatter.of_single_pair()
        } else {
            self.scatter
        };
        Some(Estimate::on_instances(&logarithms, scatter)?.widened(leeway(problems)))
    }

    /// On each instance, which one of its runs names.
    pub fn by_problem(&self) -> impl Iterator<Item = (&'a Record, Estimate)> {
        self.problems
            .iter()
            .filter_map(|own| Some((own.run, self.estimate_on(std::slice::from_ref(own))?)))
    }

    /// On other problems, if there are enough families to say.
    pub fn in_general(&self) -> Option<Estimate> {
        let family = |own: Vec<&Pairs>| {
            mean(
                &own.iter()
                    .map(|own| mean(&own.logarithms))
                    .collect::<Vec<_>>(),
            )
        };
        Estimate::on_other_problems(
            &grouped(&self.problems, |own| &own.run.experiment)
                .into_iter()
                .map(family)
                .collect::<Vec<_>>(),
        )
        .map(|estimate| estimate.widened(leeway(&self.problems)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranking::{Placed, Verdict, profile};

    /// On each instance RDRSOM takes a second, and `cg` the given time.
    fn runs(times_of_cg: &[f64]) -> Vec<Placed> {
        let run = |index: usize, solver: &str, time: f64| {
            let time_s = Some(time);
            let fval = Some(1.0);
            let status = Some(Status::Converged);
            let named = Record {
                instance: index.to_string(),
                solver: solver.into(),
                ..Record::default()
            };
            (
                Record {
                    time_s,
                    fval,
                    status,
                    excess_allowed: Some(0.01),
                    ..named
                },
                Default::default(),
            )
        };
        times_of_cg
            .iter()
            .enumerate()
            .flat_map(|(index, &time)| [run(index, "rdrsom", 1.0), run(index, "cg", time)])
            .collect()
    }

    fn pairwise(runs: &[Placed]) -> Pairwise<'_> {
        Pairwise::new(&Comparison::new(runs), ["cg", "rdrsom"], Effort::Time)
    }

    #[test]
    fn one_failure_is_charged_once_and_vetoes_no_lead() {
        let mut runs = runs(&[0.01; 10]);
        runs[1].0.status = Some(Status::Stalled);
        let pairwise = pairwise(&runs);
        let expected = (0.01f64.powi(9) * 2.0).powf(0.1);
        let estimate = pairwise.estimate().unwrap();
        assert!(
            pairwise.solved == [9, 10]
                && estimate.verdict() == Verdict::Faster
                && (estimate.ratio - expected).abs() < 1e-12
        );
    }

    #[test]
    fn where_both_solve_no_penalty_enters_the_ratio() {
        let mut runs = runs(&[0.1, 2.0, 8.0]);
        runs[1].0.status = Some(Status::Stalled);
        let comparison = Comparison::new(&runs);
        let pairwise = Pairwise::where_both_solve(&comparison, ["cg", "rdrsom"], Effort::Time);
        assert_eq!(pairwise.problem_count(), 2);
        assert!((pairwise.estimate().unwrap().ratio - 4.0).abs() < 1e-12);
    }

    #[test]
    fn a_problem_with_one_seed_borrows_no_certainty_from_the_others() {
        let mut runs = runs(&[0.6, 0.6, 0.61, 0.59, 0.6, 0.6]);
        for (index, (run, _)) in runs.iter_mut().enumerate().skip(2) {
            run.instance = "steady".into();
            run.seed = index as u64 / 2;
            run.seed_index = Some(index / 2 - 1);
        }
        let verdicts: Vec<Verdict> = pairwise(&runs)
            .by_problem()
            .map(|(_, estimate)| estimate.verdict())
            .collect();
        assert!(
            matches!(verdicts[..], [Verdict::Undecided(_), Verdict::Faster]),
            "{verdicts:?}"
        );
    }

    #[test]
    fn a_third_solver_moves_no_ratio() {
        let mut runs = runs(&[2.0, 3.0, 0.5]);
        runs[5].0.status = Some(Status::Stalled);
        let alone = pairwise(&runs).estimate().unwrap().ratio;
        // The third is far slower, and finds a far better minimum.
        let third = |(run, place): &Placed| {
            (
                Record {
                    solver: "bfgs".into(),
                    time_s: Some(99.0),
                    fval: Some(0.1),
                    ..run.clone()
                },
                place.clone(),
            )
        };
        let more: Vec<Placed> = runs.iter().step_by(2).map(third).collect();
        runs.extend(more);
        assert_eq!(pairwise(&runs).estimate().unwrap().ratio, alone);
    }

    #[test]
    fn a_worse_minimum_is_no_win_and_a_cap_gives_a_bound() {
        let mut runs = runs(&[0.1, 0.1]);
        runs[1].0.fval = Some(1.1);
        assert!(pairwise(&runs).solved == [1, 2] && pairwise(&runs).bound == Bound::Exact);
        runs[1].0.status = Some(Status::MaxTime);
        runs[1].0.time_s = Some(300.0);
        runs[1].0.max_time_s = Some(300.0);
        assert!(
            pairwise(&runs).bound == Bound::AtLeast
                && (pairwise(&runs).estimate().unwrap().ratio - 30f64.sqrt()).abs() < 1e-9
        );
        runs[1].0.time_s = Some(0.01);
        runs[1].0.max_time_s = Some(0.01);
        assert!(pairwise(&runs).held_back == 1 && pairwise(&runs).problem_count() == 1);
    }

    #[test]
    fn a_run_that_the_clock_stopped_before_its_rival_ended_neither_wins_nor_loses() {
        let mut runs = runs(&[0.1; 10]);
        for (run, _) in runs.iter_mut().filter(|(run, _)| run.solver == "cg") {
            run.status = Some(Status::MaxTime);
        }
        let estimate = pairwise(&runs).estimate().unwrap();
        let pairwise = pairwise(&runs);
        assert!(pairwise.bound == Bound::AtLeast && (estimate.ratio - 0.1).abs() < 1e-12);
        assert!(estimate.interval[1] > 2.0 && estimate.verdict() == Verdict::Undecided(None));
    }

    #[test]
    fn only_runs_under_the_same_conditions_are_raced() {
        type Change = fn(&mut Placed);
        let changes: [(Change, &str); 8] = [
            (|(run, _)| run.protocol_revision = Some(2), "same protocol"),
            (|(run, _)| run.start_hash = Some("h1".into()), "same start"),
            (
                |(run, _)| run.instance_hash = Some("h1".into()),
                "same instance",
            ),
            (|(run, _)| run.tol = Some(0.1), "same tol"),
            (
                |(run, _)| run.settings = Some("exact-anchors=true".into()),
                "same settings",
            ),
            (
                |(_, environment)| environment.simd = "portable".into(),
                "same SIMD level",
            ),
            (
                |(_, environment)| environment.threads = 8,
                "same thread count",
            ),
            (
                |(_, environment)| environment.cpu = "another".into(),
                "same machine",
            ),
        ];
        for (change, reason) in changes {
            let mut pair = runs(&[0.01]);
            pair.iter_mut().for_each(|(run, _)| run.tol = Some(1e-4));
            change(&mut pair[1]);
            let comparison = Comparison::new(&pair);
            assert!(
                comparison.problems.is_empty()
                    && comparison.left_out.keys().all(|own| own.contains(reason)),
                "{reason}"
            );
        }
    }

    #[test]
    fn a_profile_has_one_set_of_problems_and_no_curve_without_counts() {
        let mut runs = runs(&[2.0; 15]);
        runs.push((
            Record {
                solver: "rare".into(),
                grad_evals: Some(7),
                ..runs[0].0.clone()
            },
            Default::default(),
        ));
        let comparison = Comparison::new(&runs);
        let heights: Vec<f64> = profile(&comparison, Effort::Time, true)
            .iter()
            .map(|curve| curve.steps.last().unwrap().1)
            .collect();
        assert!(
            heights
                .iter()
                .zip([1.0, 1.0, 1.0 / 15.0])
                .all(|(found, share)| (found - share).abs() < 1e-12),
            "{heights:?}"
        );
        let counted = profile(&comparison, Effort::Evaluations, true);
        assert!(counted.len() == 1 && counted[0].solver == "rare" && counted[0].problems == 1);
    }
}
