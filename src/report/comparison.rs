//! Which solver is fastest, as the data have it.

use super::estimate::{Estimate, mean};
use super::grid::Grid;
use crate::experiment::record::Record;

/// Gradients plus Hessian products.
pub(super) fn evaluations(run: &Record) -> Option<f64> {
    Some((run.grad_evals? + run.hess_evals?) as f64)
}

pub(super) fn time(run: &Record) -> Option<f64> {
    run.time_s
}

type Cost = fn(&Record) -> Option<f64>;

/// The runs on one problem from one seed.
type PairedRuns<'a> = Vec<&'a Record>;

fn run_of<'a>(paired: &PairedRuns<'a>, solver: &str) -> Option<&'a Record> {
    paired.iter().rfind(|run| run.solver == solver).copied()
}

fn converged_cost(run: &Record, cost: Cost) -> Option<f64> {
    cost(run).filter(|_| run.is_converged()).map(|cost| cost.max(1e-9))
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

/// The runs of one table by problem, seed and solver. `auto` is left out: it does not follow the protocol.
pub(super) struct Comparison<'a> {
    pub(super) solvers: Vec<&'a str>,
    problems: Vec<Vec<PairedRuns<'a>>>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(runs: &[&'a Record]) -> Self {
        let runs = runs.iter().copied().filter(|run| run.solver != "auto");
        let solvers = grouped(runs.clone(), |run| run.solver.clone()).iter().map(|own| &*own[0].solver).collect();
        let mut by_seed = grouped(runs, |run| (run.problem(), run.seed, run.rank, run.tol));
        by_seed.retain(|paired| paired.iter().any(|run| run.solver != paired[0].solver));
        Self { solvers, problems: grouped(by_seed, |paired| (paired[0].problem(), paired[0].rank, paired[0].tol)) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.problems.is_empty()
    }

    /// For each problem that the solver was run on, its cost over the least of any solver: Dolan and Moré's performance
    /// ratio. A cost is the geometric mean over the seeds, and is infinite unless they all converged.
    pub(super) fn ratios(&self, solver: &str, cost: Cost) -> Vec<f64> {
        let cost_on = |by_seed: &[PairedRuns], solver: &str| {
            let runs = by_seed.iter().filter_map(|paired| run_of(paired, solver));
            let logarithms: Vec<f64> =
                runs.map(|run| converged_cost(run, cost).map_or(f64::INFINITY, f64::ln)).collect();
            (!logarithms.is_empty()).then(|| mean(&logarithms).exp())
        };
        let ratio = |by_seed: &Vec<PairedRuns>| {
            let least = self.solvers.iter().filter_map(|solver| cost_on(by_seed, solver)).fold(f64::MAX, f64::min);
            Some(cost_on(by_seed, solver)? / least)
        };
        self.problems.iter().filter_map(ratio).collect()
    }

    fn wins(&self, solver: &str) -> usize {
        self.ratios(solver, time).into_iter().filter(|&ratio| ratio == 1.0).count()
    }

    /// The solver's cost over RDRSOM's, from the pairs of runs that both converged.
    fn against_rdrsom(&self, solver: &str, cost: Cost) -> Option<Estimate> {
        let pair = |paired: &PairedRuns| {
            let [own, rdrsom] = [solver, "rdrsom"].map(|name| converged_cost(run_of(paired, name)?, cost));
            Some((own? / rdrsom?).ln())
        };
        let logarithms: Vec<Vec<f64>> =
            self.problems.iter().map(|by_seed| by_seed.iter().filter_map(pair).collect()).collect();
        Estimate::new(&logarithms).filter(|_| solver != "rdrsom")
    }

    pub(super) fn grid(&self) -> Grid {
        let row = |&solver: &&str| {
            let runs: Vec<&Record> =
                self.problems.iter().flatten().filter_map(|paired| run_of(paired, solver)).collect();
            let converged = format!("{} of {}", runs.iter().filter(|run| run.is_converged()).count(), runs.len());
            let [by_time, by_work] = [time as Cost, evaluations].map(|cost| self.against_rdrsom(solver, cost));
            let finding = by_time.map(|estimate| match (estimate.is_below_one(), estimate.is_above_one()) {
                (true, _) => "faster".to_string(),
                (_, true) => "slower".into(),
                _ => "too close to call".into(),
            });
            let [by_time_text, by_work_text] =
                [by_time, by_work].map(|estimate| estimate.map(|estimate| estimate.to_string()));
            let cells = [by_time_text, by_work_text, by_time.map(|estimate| estimate.problems.to_string()), finding];
            [solver.to_string(), converged, self.wins(solver).to_string()]
                .into_iter()
                .chain(cells.map(|cell| cell.unwrap_or("-".into())))
                .collect()
        };
        let header = [
            "Solver",
            "Converged",
            "Fastest on",
            "Time / RDRSOM's",
            "Evaluations / RDRSOM's",
            "Problems compared",
            "Beside RDRSOM",
        ];
        Grid::new(&header, 1, self.solvers.iter().map(row).collect())
    }

    /// Whether RDRSOM is the fastest here, in a sentence. Its other forms are no baselines.
    pub(super) fn verdict(&self) -> String {
        let baselines = self.solvers.iter().filter(|solver| !solver.starts_with("rdrsom"));
        let rivals = baselines.filter_map(|&solver| Some((solver, self.against_rdrsom(solver, time)?)));
        // The answer is that of the baseline which makes the strongest case against RDRSOM.
        let standing =
            |estimate: &Estimate| usize::from(!estimate.is_below_one()) + usize::from(estimate.is_above_one());
        let Some((rival, estimate)) =
            rivals.min_by(|(_, a), (_, b)| standing(a).cmp(&standing(b)).then(a.ratio.total_cmp(&b.ratio)))
        else {
            return "There is no problem on which RDRSOM and a baseline both converged.".into();
        };
        format!(
            "{}: {rival} takes {estimate} times RDRSOM's time, on the {} of {} problems where both converged. RDRSOM is fastest on {}.",
            ["No", "It is too close to call", "Yes"][standing(&estimate)],
            estimate.problems,
            self.problems.len(),
            self.wins("rdrsom"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::Status;

    /// RDRSOM takes a second on each problem, and `bb` five. A time of 9 for `cg` is a cap.
    fn verdict(times_of_cg: &[f64]) -> String {
        let problem = |(index, &time): (usize, &f64)| {
            [("rdrsom", 1.0), ("cg", time), ("bb", 5.0)].map(|(solver, time)| Record {
                instance: index.to_string(),
                solver: solver.into(),
                time_s: Some(time),
                status: Some(if time == 9.0 { Status::MaxTime } else { Status::Converged }),
                ..Record::default()
            })
        };
        let runs: Vec<Record> = times_of_cg.iter().enumerate().flat_map(problem).collect();
        Comparison::new(&runs.iter().collect::<Vec<_>>()).verdict()
    }

    #[test]
    fn the_verdict_follows_the_interval_of_converged_pairs() {
        assert!(verdict(&[2.0, 2.1, 1.9]).starts_with("Yes: cg takes 2.00 (1.76 to 2.26) times"));
        assert!(verdict(&[2.0, 0.9, 1.9]).starts_with("It is too close to call: cg"));
        assert!(verdict(&[2.0]).starts_with("It is too close to call: cg takes 2.00 (one pair"));
        let capped_once = verdict(&[0.2, 0.21, 0.19, 9.0]);
        assert!(capped_once.starts_with("No: cg takes 0.200") && capped_once.contains("on the 3 of 4 problems"));
    }
}
