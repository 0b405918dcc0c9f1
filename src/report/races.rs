//! Which runs may be compared, and what each one is charged.
//!
//! A race is the runs of several solvers under the same conditions. A run solves its problem if it converges to a
//! minimum that is not clearly worse than the race's best.

use std::collections::BTreeMap;

use crate::experiment::environment::Environment;
use crate::experiment::parameters::{Parameter, without_past_steps};
use crate::experiment::record::{Experiment, Record};
use crate::input::generate::gset::{Family, Recipe};
use crate::solver::Status;

/// A run that does not solve its problem is charged this many times the most that it, or any run that did, has spent:
/// the PAR2 rule of SAT competitions.
const PENALTY: f64 = 2.0;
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

pub(super) type Cost = fn(&Record) -> Option<f64>;

/// Gradients plus Hessian products.
pub(super) fn evaluations(run: &Record) -> Option<f64> {
    Some(run.grad_evals? as f64 + run.hess_evals.unwrap_or(0) as f64)
}

pub(super) fn time(run: &Record) -> Option<f64> {
    run.time_s
}

/// The time without an outside solver's start-up, by its own word.
pub(super) fn own_time(run: &Record) -> Option<f64> {
    if run.is_external() { run.time_reported_s } else { run.time_s }
}

/// The items in groups of equal key, in order of first appearance.
pub(super) fn grouped<T, K: PartialEq>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let own = key(&item);
        match groups.iter_mut().find(|group| group.0 == own) {
            Some(group) => group.1.push(item),
            None => groups.push((own, vec![item])),
        }
    }
    groups.into_iter().map(|group| group.1).collect()
}

pub(super) fn is_rdrsom(solver: &str) -> bool {
    solver.starts_with("rdrsom")
}

/// What must be the same for two runs to be raced, each under its name.
fn conditions((run, environment): &(Record, Environment)) -> Vec<(&'static str, String)> {
    let is_relevant = |entry: &&str| !IRRELEVANT_FLAGS.contains(&entry.split('=').next().unwrap_or(entry));
    let flags: Vec<&str> = run.settings.iter().flat_map(|flags| flags.split(' ')).filter(is_relevant).collect();
    let start = run.start_hash.as_deref().or(run.setting("init"));
    let Environment { version, cpu, simd, threads, platform, .. } = environment;
    let mut conditions = vec![
        ("instance", format!("{:?}", (run.problem(), run.n, run.m, run.m1, run.m2, &run.instance_hash))),
        ("start", format!("{:?}", (run.seed, start))),
        ("settings", flags.join(" ")),
        ("thread count", threads.to_string()),
        ("SIMD level", simd.clone()),
        ("machine", format!("{cpu} {platform}")),
        ("version", version.clone()),
    ];
    let shared = Parameter::ALL.into_iter().filter(|&parameter| parameter != Parameter::PastSteps);
    conditions.extend(shared.map(|parameter| (parameter.name(), format!("{:?}", parameter.value(run)))));
    conditions
}

/// A problem's family, and within it the set of its near copies.
fn kinship(run: &Record) -> (String, String) {
    match run.experiment {
        // Gset has each pattern of edges with and without signs, and several draws of each size.
        Experiment::Maxcut if let Some(recipe) = Recipe::named(&run.instance) => {
            let family = match recipe.family {
                Family::Random => "random graphs",
                Family::Torus => "tori",
                Family::PlanarUnion => "planar unions",
            };
            (family.into(), format!("{} {}", recipe.n, recipe.m))
        }
        // The orbitals keep to the two ends, so a longer line is the same problem with more empty sites.
        Experiment::KohnSham => (format!("rank {}", run.rank.unwrap_or(0)), String::new()),
        Experiment::Snl if run.instance.starts_with("n=") => ("generated networks".into(), run.problem()),
        _ => (run.instance.clone(), run.problem()),
    }
}

pub(super) struct Race<'a> {
    /// The latest run of each solver.
    pub(super) runs: Vec<&'a Record>,
    pub(super) family: String,
    pub(super) near_copies: String,
}

impl<'a> Race<'a> {
    pub(super) fn run_of(&self, solver: &str) -> Option<&'a Record> {
        self.runs.iter().find(|run| run.solver == solver).copied()
    }

    fn is_clearly_worse(&self, run: &Record) -> bool {
        let least = |figure: Cost| {
            self.runs.iter().filter(|run| run.is_converged()).filter_map(|run| figure(run)).reduce(f64::min)
        };
        let excess = run.fval.zip(least(|run| run.fval)).map_or(0.0, |(own, best)| (own - best) / best.abs());
        let is_far_off = run.rmse.zip(least(|run| run.rmse)).is_some_and(|(own, best)| own > 2.0 * best);
        // Tables 1 and 2 have one optimum. In the others, good minima differ by about half of these limits.
        match run.table() {
            0..=2 => excess > 1e-3,
            3 => excess > 1e-2,
            _ => excess > 0.5 || (is_far_off && excess > 1e-2),
        }
    }

    pub(super) fn is_solved_by(&self, run: &Record) -> bool {
        run.is_converged() && !self.is_clearly_worse(run)
    }

    /// A run's cost, or its penalty if it did not solve the problem. None if that is unknown, or no run solved it.
    pub(super) fn charge(&self, run: &Record, cost: Cost) -> Option<f64> {
        let most =
            self.runs.iter().filter(|run| self.is_solved_by(run)).filter_map(|run| cost(run)).reduce(f64::max)?;
        let charge = if self.is_solved_by(run) { cost(run)? } else { PENALTY * cost(run).unwrap_or(0.0).max(most) };
        Some(charge.max(1e-9))
    }
}

/// Whether a baseline stopped at a limit that RDRSOM was allowed to pass, and did. Then it may yet have been the faster.
fn was_held_back(run: &Record, rdrsom: &Record) -> bool {
    match run.status {
        _ if is_rdrsom(&run.solver) || !rdrsom.is_converged() => false,
        Some(Status::MaxTime) => rdrsom.time_s > run.max_time_s && run.max_time_s != rdrsom.max_time_s,
        // The protocol gives trust regions fewer iterations, since each is a whole inner solve.
        Some(Status::MaxIterations) => {
            rdrsom.iterations > run.max_iter && !(run.solver == "tr" && run.max_iter == Some(1000))
        }
        _ => false,
    }
}

/// The races among the runs of one table, and for each reason the runs that are in none.
pub(super) struct Races<'a> {
    pub(super) list: Vec<Race<'a>>,
    pub(super) left_out: BTreeMap<String, Vec<&'a Record>>,
}

impl<'a> Races<'a> {
    pub(super) fn new(runs: &[&'a (Record, Environment)]) -> Self {
        let mut races = Self { list: Vec::new(), left_out: BTreeMap::new() };
        let (automatic, runs): (Vec<_>, Vec<_>) = runs.iter().copied().partition(|(run, _)| run.solver == "auto");
        automatic.iter().for_each(|(run, _)| races.leave_out(run, "auto does not follow the protocol"));
        for problem in grouped(runs, |(run, _)| run.problem()) {
            for alike in grouped(problem.iter().copied(), |run| conditions(run)) {
                let mut own: Vec<&Record> = Vec::new();
                for same in grouped(alike.iter().map(|(run, _)| run), |run| &run.solver) {
                    same[..same.len() - 1]
                        .iter()
                        .for_each(|run| races.leave_out(run, "a later run of the same solver replaces it"));
                    own.extend(same.last());
                }
                if let Some(rdrsom) = own.iter().copied().find(|run| run.solver == "rdrsom") {
                    let held_back = own.extract_if(.., |run| was_held_back(run, rdrsom));
                    held_back
                        .for_each(|run| races.leave_out(run, "it stopped at a limit that RDRSOM was allowed to pass"));
                }
                if own.len() > 1 {
                    let (family, near_copies) = kinship(own[0]);
                    races.list.push(Race { runs: own, family, near_copies });
                } else {
                    races.leave_out(own[0], &Self::nearest_difference(alike[0], own[0], &problem));
                }
            }
        }
        races
    }

    fn leave_out(&mut self, run: &'a Record, reason: &str) {
        self.left_out.entry(reason.into()).or_default().push(run);
    }

    /// What keeps a run from racing the most similar run of another solver.
    fn nearest_difference(like: &(Record, Environment), run: &Record, problem: &[&(Record, Environment)]) -> String {
        let own = conditions(like);
        let differences =
            |other| own.iter().zip(conditions(other)).filter(|(a, b)| *a != b).map(|(a, _)| a.0).collect::<Vec<_>>();
        let nearest = problem
            .iter()
            .filter(|(other, _)| other.solver != run.solver)
            .map(|other| differences(other))
            .min_by_key(Vec::len);
        match nearest {
            None => "no other solver ran on the problem".into(),
            Some(names) if names.is_empty() => "its only rivals were left out".into(),
            Some(names) => format!("no other solver ran with the same {}", names.join(" and ")),
        }
    }

    /// The form of RDRSOM that the others are compared with: the paper's, or else the first that raced.
    pub(super) fn reference(&self) -> &'a str {
        let solvers =
            self.list.iter().flat_map(|race| &race.runs).map(|run| &*run.solver).filter(|solver| is_rdrsom(solver));
        solvers.min_by_key(|&solver| (solver != "rdrsom", without_past_steps(solver).0 != "rdrsom")).unwrap_or("rdrsom")
    }
}
