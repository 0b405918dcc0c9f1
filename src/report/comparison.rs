//! Which solver is fastest, as the data have it.

use super::grid::Grid;
use super::numbers::significant;
use crate::experiment::record::Record;

/// Gradients plus Hessian products.
pub(super) fn evaluations(run: &Record) -> Option<f64> {
    Some((run.grad_evals? + run.hess_evals?) as f64)
}

pub(super) fn time(run: &Record) -> Option<f64> {
    run.time_s
}

/// The runs of one table by problem and solver. `auto` is left out: it does not follow the protocol.
pub(super) struct Comparison<'a> {
    pub(super) solvers: Vec<&'a str>,
    problems: Vec<Vec<&'a Record>>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(runs: &[&'a Record]) -> Self {
        let (mut solvers, mut problems) = (Vec::new(), Vec::<Vec<&Record>>::new());
        for &run in runs.iter().filter(|run| run.solver != "auto") {
            solvers.extend((!solvers.contains(&&*run.solver)).then_some(&*run.solver));
            let setting = |run: &Record| (run.problem(), run.seed, run.rank, run.tol);
            match problems.iter_mut().find(|group| setting(group[0]) == setting(run)) {
                Some(group) => group.push(run),
                None => problems.push(vec![run]),
            }
        }
        problems.retain(|group| group.iter().any(|run| run.solver != group[0].solver));
        Self { solvers, problems }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.problems.is_empty()
    }

    /// For each problem that the solver was run on, its cost over the least of any converged run: Dolan and Moré's
    /// performance ratio. Infinite where it did not converge.
    pub(super) fn ratios(&self, solver: &str, cost: fn(&Record) -> Option<f64>) -> Vec<f64> {
        let converged_cost = |run: &&Record| cost(run).filter(|_| run.is_converged()).map(|cost| cost.max(1e-9));
        let ratio = |group: &Vec<&Record>| {
            let least = group.iter().filter_map(converged_cost).fold(f64::INFINITY, f64::min);
            Some(
                converged_cost(group.iter().rfind(|run| run.solver == solver)?)
                    .map_or(f64::INFINITY, |cost| cost / least),
            )
        };
        self.problems.iter().filter_map(ratio).collect()
    }

    fn wins(&self, solver: &str) -> usize {
        self.ratios(solver, time).into_iter().filter(|&ratio| ratio == 1.0).count()
    }

    /// The geometric mean of the solver's cost over RDRSOM's, on the problems where RDRSOM converged, and whether it is
    /// only a lower bound because the solver was stopped early on some.
    fn against_rdrsom(&self, solver: &str, cost: fn(&Record) -> Option<f64>) -> Option<(f64, bool)> {
        let pair = |group: &Vec<&Record>| {
            let [own, rdrsom] = [solver, "rdrsom"].map(|name| group.iter().rfind(|run| run.solver == name).copied());
            let (own, rdrsom) = (own?, rdrsom.filter(|run| run.is_converged())?);
            Some(((cost(own)?.max(1e-9) / cost(rdrsom)?.max(1e-9)).ln(), !own.is_converged()))
        };
        let pairs: Vec<_> = self.problems.iter().filter_map(pair).collect();
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len() as f64;
        (!pairs.is_empty()).then(|| (mean.exp(), pairs.iter().any(|pair| pair.1)))
    }

    pub(super) fn grid(&self) -> Grid {
        let row = |&solver: &&str| {
            let ratios = self.ratios(solver, time);
            let relative = |cost| {
                self.against_rdrsom(solver, cost).map_or("-".into(), |(mean, is_bound)| {
                    format!("{}{}", if is_bound { "over " } else { "" }, significant(mean, 3))
                })
            };
            let converged = format!("{} of {}", ratios.iter().filter(|ratio| ratio.is_finite()).count(), ratios.len());
            vec![solver.to_string(), converged, self.wins(solver).to_string(), relative(time), relative(evaluations)]
        };
        Grid::new(
            &["Solver", "Converged", "Fastest on", "Time / RDRSOM's", "Evaluations / RDRSOM's"],
            1,
            self.solvers.iter().map(row).collect(),
        )
    }

    /// Whether RDRSOM is the fastest here, in a sentence.
    pub(super) fn verdict(&self) -> String {
        let rivals = self.solvers.iter().filter(|&&solver| solver != "rdrsom");
        let rivals: Vec<_> = rivals.filter_map(|&solver| Some((solver, self.against_rdrsom(solver, time)?))).collect();
        // A solver that was stopped early has no time of its own to win with.
        let finishers = rivals.iter().filter(|(_, (mean, is_bound))| !is_bound || *mean >= 1.0);
        let Some(&(rival, (mean, is_bound))) = finishers.min_by(|a, b| a.1.0.total_cmp(&b.1.0)) else {
            return "There is no problem on which RDRSOM and a baseline both converged.".into();
        };
        let answer = match mean {
            ..0.95 => "No",
            ..1.05 => "It is a tie",
            _ => "Yes",
        };
        let (wins, problems, bound) = (self.wins("rdrsom"), self.problems.len(), if is_bound { "over " } else { "" });
        format!(
            "{answer}: RDRSOM is fastest on {wins} of {problems} problems, and the best baseline, {rival}, takes {bound}{} times its time.",
            significant(mean, 3)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::Status;

    fn verdict(times: [(f64, Status); 3]) -> String {
        let run = |(solver, (time, status)): (&str, (f64, Status))| Record {
            solver: solver.into(),
            time_s: Some(time),
            status: Some(status),
            ..Record::default()
        };
        let runs: Vec<Record> = ["rdrsom", "cg", "bb"].into_iter().zip(times).map(run).collect();
        Comparison::new(&runs.iter().collect::<Vec<_>>()).verdict()
    }

    #[test]
    fn the_verdict_follows_the_times_of_converged_runs() {
        let done = |time| (time, Status::Converged);
        assert!(verdict([done(1.0), done(2.0), done(3.0)]).starts_with("Yes: RDRSOM is fastest on 1 of 1"));
        assert!(
            verdict([done(1.0), done(2.0), done(0.5)])
                .starts_with("No: RDRSOM is fastest on 0 of 1 problems, and the best baseline, bb,")
        );
        assert!(verdict([done(1.0), done(2.0), (0.5, Status::Stalled)]).starts_with("Yes"));
    }
}
