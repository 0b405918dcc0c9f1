//! Which runs may be compared. A race is the runs of several solvers under the same conditions.

use std::collections::{BTreeMap, HashMap};

use crate::grouping::{distinct, grouped};
use crate::record::{Environment, Record, parameters};

/// Recorded flags that change no step of a raced solver, or that are compared as parameters or as the start.
const IRRELEVANT_FLAGS: [&str; 13] = [
    "past-steps",
    "rank",
    "warm-rank",
    "lambda",
    "init",
    "cut-effort",
    "gap",
    "proof",
    "no-bound",
    "loss",
    "radio-range",
    "truth",
    "input-format",
];

/// A run with the machine that made it.
pub type Placed = (Record, Environment);

/// What must be the same for two runs to be raced, each under its name.
fn conditions((run, environment): &Placed) -> Vec<(String, String)> {
    let is_relevant =
        |entry: &&str| !IRRELEVANT_FLAGS.contains(&entry.split('=').next().unwrap_or(entry));
    let flags: Vec<&str> = run
        .settings
        .iter()
        .flat_map(|flags| flags.split(' '))
        .filter(is_relevant)
        .collect();
    let start = run.start_hash.as_deref().or(run.setting("init"));
    let sizes = ["m", "m1", "m2"].map(|name| run.own_figure(name));
    let Environment {
        version,
        cpu,
        simd,
        threads,
        platform,
        ..
    } = environment;
    let conditions = [
        (
            "instance",
            format!("{:?}", (run.problem(), run.n, sizes, &run.instance_hash)),
        ),
        ("start", format!("{:?}", (run.seed, start))),
        ("settings", flags.join(" ")),
        ("thread count", threads.to_string()),
        ("SIMD level", simd.clone()),
        ("machine", format!("{cpu} {platform}")),
        ("version", version.clone()),
        ("protocol", format!("{:?}", run.protocol_revision)),
    ];
    conditions
        .into_iter()
        .map(|(name, value)| (name.into(), value))
        .chain(parameters::of_problem(run))
        .collect()
}

pub struct Race<'a> {
    /// The latest run of each solver.
    pub runs: Vec<&'a Record>,
    by_solver: HashMap<&'a str, &'a Record>,
    /// The converged runs that have the least cost, and the least figure of error. They alone decide who solved it.
    leaders: Vec<&'a Record>,
}

impl<'a> Race<'a> {
    fn new(runs: Vec<&'a Record>) -> Self {
        let leader = |figure: &str| {
            let converged = runs.iter().filter(|run| run.is_converged());
            let measured = converged.filter_map(|&run| Some((run.figure(figure)?, run)));
            measured
                .min_by(|(a, _), (b, _)| a.total_cmp(b))
                .map(|(_, run)| run)
        };
        let leaders = ["fval"]
            .into_iter()
            .chain(runs[0].error_figure.as_deref())
            .filter_map(leader)
            .collect();
        Self {
            by_solver: runs.iter().map(|&run| (&*run.solver, run)).collect(),
            leaders,
            runs,
        }
    }

    pub fn run_of(&self, solver: &str) -> Option<&'a Record> {
        self.by_solver.get(solver).copied()
    }

    /// The runs of two solvers, if both took part.
    pub(super) fn pair_of(&self, [first, second]: [&str; 2]) -> Option<[&'a Record; 2]> {
        Some([self.run_of(first)?, self.run_of(second)?])
    }

    /// Whether one of its runs is as good as the optimum, or else as the best of them.
    pub fn is_solved_by(&self, run: &Record) -> bool {
        run.is_as_good_as(&self.leaders)
    }
}

/// The races among some runs, and for each reason the runs that are in none.
pub struct Comparison<'a> {
    pub solvers: Vec<&'a str>,
    /// For each problem, its races. Seeds and parameters make more races of a problem, and not more problems.
    pub problems: Vec<Vec<Race<'a>>>,
    pub left_out: BTreeMap<String, Vec<&'a Record>>,
}

impl<'a> Comparison<'a> {
    pub fn new(runs: impl IntoIterator<Item = &'a Placed>) -> Self {
        let mut comparison = Self {
            solvers: Vec::new(),
            problems: Vec::new(),
            left_out: BTreeMap::new(),
        };
        let mut entered = Vec::new();
        for placed @ (run, _) in runs {
            match run {
                run if run.off_protocol => {
                    comparison.leave_out(run, "auto does not follow the protocol")
                }
                run if run.is_skipped() => {
                    comparison.leave_out(run, "the solver skipped the problem")
                }
                _ => entered.push(placed),
            }
        }
        for problem in grouped(entered, |(run, _)| (&run.experiment, run.problem())) {
            let mut races = Vec::new();
            for alike in grouped(problem.iter().copied(), |run| conditions(run)) {
                let mut own: Vec<&Record> = Vec::new();
                for same in grouped(alike.iter().map(|(run, _)| run), |run| &run.solver) {
                    same[..same.len() - 1].iter().for_each(|run| {
                        comparison.leave_out(run, "a later run of the same solver replaces it")
                    });
                    own.extend(same.last());
                }
                if own.len() > 1 {
                    races.push(Race::new(own));
                } else {
                    comparison.leave_out(
                        own[0],
                        &Self::nearest_difference(alike[0], own[0], &problem),
                    );
                }
            }
            comparison.problems.extend(grouped(races, |race| {
                (race.runs[0].n, &race.runs[0].instance_hash)
            }));
        }
        comparison.solvers = distinct(
            comparison
                .races()
                .flat_map(|race| &race.runs)
                .map(|&run| &*run.solver),
        );
        comparison
    }

    pub fn races(&self) -> impl Iterator<Item = &Race<'a>> {
        self.problems.iter().flatten()
    }

    /// How many of its races a solver solved, and how many it ran in. Here the best of all the solvers stands in for an
    /// unknown optimum.
    pub fn solved(&self, solver: &str) -> [usize; 2] {
        let outcomes = self
            .races()
            .filter_map(|race| Some(race.is_solved_by(race.run_of(solver)?)));
        outcomes.fold([0, 0], |[solved, all], is_solved| {
            [solved + usize::from(is_solved), all + 1]
        })
    }

    /// Whom the ratios are over: the `wanted` solver if it raced, or else RDRSOM, or else the first that raced the most.
    pub fn baseline(&self, wanted: Option<&str>) -> Option<&'a str> {
        let rank = |&solver: &&'a str| {
            let races = self
                .races()
                .filter(|race| race.run_of(solver).is_some())
                .count();
            (
                Some(solver) != wanted,
                solver != "rdrsom",
                !solver.starts_with("rdrsom"),
                std::cmp::Reverse(races),
            )
        };
        self.solvers.iter().copied().min_by_key(rank)
    }

    fn leave_out(&mut self, run: &'a Record, reason: &str) {
        self.left_out.entry(reason.into()).or_default().push(run);
    }

    /// What keeps a run from racing the most similar run of another solver.
    fn nearest_difference(like: &Placed, run: &Record, problem: &[&Placed]) -> String {
        let own = conditions(like);
        let differences = |other| {
            own.iter()
                .zip(conditions(other))
                .filter(|(a, b)| *a != b)
                .map(|((name, _), _)| name.clone())
                .collect::<Vec<_>>()
        };
        let nearest = problem
            .iter()
            .filter(|(other, _)| other.solver != run.solver)
            .map(|other| differences(other))
            .min_by_key(Vec::len);
        match nearest {
            None => "no other solver ran on the problem".into(),
            Some(names) => format!("no other solver ran with the same {}", names.join(" and ")),
        }
    }
}
