//! Which solver is fastest, as the races have it.

use super::estimate::{Estimate, Sample, mean};
use super::grid::Grid;
use super::numbers::significant;
use super::races::{Cost, Race, Races, evaluations, grouped, is_rdrsom, own_time, time};
use crate::experiment::environment::Environment;
use crate::experiment::record::Record;

/// A solver that solves this share of the races fewer than another has lost, whatever its times.
const DECISIVE_SHARE: f64 = 0.1;
const NAMED_RUNS: usize = 3;

/// How a solver does beside RDRSOM, from the worst for RDRSOM to the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    SolvesMore,
    Faster,
    TooClose,
    Slower,
    SolvesFewer,
}

/// One solver against RDRSOM, in the races that have both.
struct Duel<'a> {
    solver: &'a str,
    races: usize,
    /// By this solver, and by RDRSOM.
    solved: [usize; 2],
    overall: Option<Estimate>,
    by_family: Vec<(&'a str, Estimate)>,
}

impl Duel<'_> {
    fn standing(&self) -> Standing {
        let lead = (self.solved[0] as f64 - self.solved[1] as f64) / self.races as f64;
        // Few families give a wide interval even if they differ only in how far one solver leads.
        let shows = |side: fn(&Estimate) -> bool| {
            self.overall.is_some_and(|overall| side(&overall) || self.by_family.iter().all(|(_, own)| side(own)))
        };
        match lead {
            DECISIVE_SHARE.. => Standing::SolvesMore,
            _ if lead <= -DECISIVE_SHARE => Standing::SolvesFewer,
            _ if lead >= 0.0 && shows(Estimate::is_below_one) => Standing::Faster,
            _ if lead <= 0.0 && shows(Estimate::is_above_one) => Standing::Slower,
            _ => Standing::TooClose,
        }
    }
}

/// The runs of one table, compared.
pub(super) struct Comparison<'a> {
    pub(super) solvers: Vec<&'a str>,
    pub(super) races: Races<'a>,
    reference: &'a str,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(runs: &[&'a (Record, Environment)]) -> Self {
        let races = Races::new(runs);
        let raced = races.list.iter().flat_map(|race| race.runs.iter().copied());
        Self {
            solvers: grouped(raced, |run| &run.solver).iter().map(|own| &*own[0].solver).collect(),
            reference: races.reference(),
            races,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.races.list.is_empty()
    }

    /// The races by problem. Seeds and parameters make more races of a problem, and not more problems.
    pub(super) fn problems(&self) -> Vec<Vec<&Race<'a>>> {
        grouped(&self.races.list, |race| (race.runs[0].problem(), race.runs[0].n, &race.runs[0].instance_hash))
    }

    /// For each problem that a solver ran on, the geometric mean of its cost, or of that over the race's least: Dolan
    /// and Moré's performance ratio. It is infinite unless the solver solved every race.
    pub(super) fn costs(&self, solver: &str, cost: Cost, is_relative: bool) -> Vec<f64> {
        let logarithm = |race: &&Race| {
            let run = race.run_of(solver)?;
            let least = race.runs.iter().filter_map(|run| race.charge(run, cost)).fold(f64::INFINITY, f64::min);
            if race.is_solved_by(run) {
                Some((race.charge(run, cost)? / if is_relative { least } else { 1.0 }).ln())
            } else {
                Some(f64::INFINITY)
            }
        };
        let logarithms =
            self.problems().into_iter().map(|races| races.iter().filter_map(logarithm).collect::<Vec<_>>());
        logarithms.filter(|own| !own.is_empty()).map(|own| mean(&own).exp()).collect()
    }

    /// The problems on which no other solver is the faster, over the races that they share.
    fn wins(&self, solver: &str) -> usize {
        let is_won = |races: &&Vec<&Race>| {
            let lead_over =
                |other: &str| races.iter().filter_map(|race| log_ratio(race, [other, solver], time)).sum::<f64>();
            let has_solved = races.iter().any(|race| race.run_of(solver).is_some_and(|run| race.is_solved_by(run)));
            has_solved && self.solvers.iter().all(|other| lead_over(other) >= 0.0)
        };
        self.problems().iter().filter(is_won).count()
    }

    fn duel<'s>(&'s self, solver: &'s str, cost: Cost) -> Option<Duel<'s>> {
        let pair = [solver, self.reference];
        let shared: Vec<&Race> =
            self.races.list.iter().filter(|race| pair.iter().all(|name| race.run_of(name).is_some())).collect();
        let sample = |race: &&'s Race| {
            Some(Sample {
                logarithm: log_ratio(race, pair, cost)?,
                family: &race.family,
                near_copies: &race.near_copies,
                seed: race.runs[0].seed,
            })
        };
        let samples: Vec<Sample> = shared.iter().filter_map(sample).collect();
        let solved = pair.map(|name| {
            shared.iter().filter(|race| race.run_of(name).is_some_and(|run| race.is_solved_by(run))).count()
        });
        let by_family = grouped(&samples, |sample| sample.family)
            .into_iter()
            .filter_map(|own| Some((own[0].family, Estimate::new(own)?)))
            .collect();
        (solver != self.reference && !shared.is_empty()).then(|| Duel {
            solver,
            races: shared.len(),
            solved,
            overall: Estimate::new(&samples),
            by_family,
        })
    }

    pub(super) fn grid(&self) -> Grid {
        let is_external =
            |solver: &str| self.races.list.iter().any(|race| race.run_of(solver).is_some_and(Record::is_external));
        let has_external = self.solvers.iter().any(|solver| is_external(solver));
        let row = |&solver: &&str| {
            let runs: Vec<(&Race, &Record)> =
                self.races.list.iter().filter_map(|race| Some((race, race.run_of(solver)?))).collect();
            let [converged, solved] = [
                runs.iter().filter(|(_, run)| run.is_converged()).count(),
                runs.iter().filter(|(race, run)| race.is_solved_by(run)).count(),
            ];
            let ratio = |cost: Cost| Some(self.duel(solver, cost)?.overall?.to_string());
            let finding = self.duel(solver, time).map(|duel| match duel.standing() {
                Standing::SolvesMore => "solves more",
                Standing::Faster => "faster",
                Standing::TooClose => "too close to call",
                Standing::Slower => "slower",
                Standing::SolvesFewer => "solves fewer",
            });
            let problems = self
                .problems()
                .iter()
                .filter(|races| races.iter().any(|race| race.run_of(solver).and(race.run_of(self.reference)).is_some()))
                .count();
            let word = |cell: Option<String>| {
                cell.map(|text| if is_external(solver) { format!("{text}, its word") } else { text })
            };
            let mut cells = vec![
                Some(solver.to_string()),
                Some(format!("{converged} of {}", runs.len())),
                Some(self.wins(solver).to_string()),
                ratio(time),
                word(ratio(evaluations)),
                finding.map(|_| problems.to_string()),
                finding.map(String::from),
                Some((converged - solved).to_string()),
            ];
            cells.extend(has_external.then(|| word(ratio(own_time).filter(|_| is_external(solver)))));
            cells.into_iter().map(|cell| cell.unwrap_or("-".into())).collect()
        };
        let mut header = vec![
            "Solver",
            "Converged",
            "Fastest on",
            "Time / RDRSOM's",
            "Evaluations / RDRSOM's",
            "Problems compared",
            "Beside RDRSOM",
            "Worse minima",
        ];
        header.extend(has_external.then_some("Time without start-up / RDRSOM's"));
        Grid::new(&header, 1, self.solvers.iter().map(row).collect())
    }

    /// Each solver's time over RDRSOM's in each family, if there are several.
    pub(super) fn family_grid(&self) -> Option<Grid> {
        let families: Vec<&str> =
            grouped(&self.races.list, |race| &race.family).iter().map(|own| &*own[0].family).collect();
        let duels: Vec<Duel> = self.solvers.iter().filter_map(|solver| self.duel(solver, time)).collect();
        let row = |&family: &&str| {
            let cell = |duel: &Duel| {
                duel.by_family.iter().find(|own| own.0 == family).map_or("-".into(), |own| own.1.to_string())
            };
            [family.to_string()].into_iter().chain(duels.iter().map(cell)).collect()
        };
        let header: Vec<&str> = ["Family"].into_iter().chain(duels.iter().map(|duel| duel.solver)).collect();
        (families.len() > 1 && !duels.is_empty()).then(|| Grid::new(&header, 1, families.iter().map(row).collect()))
    }

    /// A sentence for each reason for which runs were not raced.
    pub(super) fn omissions(&self) -> impl Iterator<Item = String> {
        self.races.left_out.iter().map(|(reason, runs)| {
            let named: Vec<String> =
                runs.iter().take(NAMED_RUNS).map(|run| format!("{} on {}", run.solver, run.problem())).collect();
            let rest =
                if runs.len() > NAMED_RUNS { format!(" and {} more", runs.len() - NAMED_RUNS) } else { String::new() };
            format!("Left out of the comparison, because {reason}: {}{rest}.", named.join(", "))
        })
    }

    /// Whether RDRSOM is the fastest here, in a few sentences. Its other forms are no baselines.
    pub(super) fn verdict(&self) -> String {
        let duels =
            self.solvers.iter().filter(|solver| !is_rdrsom(solver)).filter_map(|solver| self.duel(solver, time));
        // The answer is that of the baseline which makes the strongest case against RDRSOM.
        let case = |duel: &Duel| {
            (duel.standing().min(Standing::Slower), duel.overall.map_or(f64::INFINITY, |overall| overall.ratio))
        };
        let Some(duel) = duels.min_by(|a, b| case(a).0.cmp(&case(b).0).then(case(a).1.total_cmp(&case(b).1))) else {
            return "There is no verdict: RDRSOM and a baseline never ran under the same conditions.".into();
        };
        let (Duel { solver, races, solved, .. }, Some(overall)) = (&duel, duel.overall) else {
            return "There is no verdict: no solver solved any problem.".into();
        };
        let unraced_failures = self
            .races
            .left_out
            .values()
            .flatten()
            .filter(|run| run.solver == self.reference && !run.is_converged())
            .count();
        let answer = match duel.standing() {
            Standing::SolvesMore | Standing::Faster => "No",
            Standing::Slower | Standing::SolvesFewer if unraced_failures == 0 => "Yes",
            _ => "It is too close to call",
        };
        let mut text = format!("{answer}: {solver} takes {overall} times RDRSOM's time.");
        if (2..=6).contains(&duel.by_family.len()) {
            let own: Vec<String> = duel
                .by_family
                .iter()
                .map(|(family, own)| format!("{} on {family}", significant(own.ratio, 3)))
                .collect();
            text += &format!(" That is {}.", own.join(", "));
        }
        text += &format!(" Of {races} races it solved {} and RDRSOM {}.", solved[0], solved[1]);
        if unraced_failures > 0 {
            text += &format!(" RDRSOM also failed in {unraced_failures} run(s) that could not be raced.");
        }
        let form =
            if self.reference == "rdrsom" { String::new() } else { format!(" RDRSOM here is {}.", self.reference) };
        format!(
            "{text} RDRSOM is fastest on {} of {} problems.{form}",
            self.wins(self.reference),
            self.problems().len()
        )
    }
}

/// The logarithm of the first solver's charge over the second's.
pub(super) fn log_ratio(race: &Race, solvers: [&str; 2], cost: Cost) -> Option<f64> {
    let [first, second] = solvers.map(|name| race.charge(race.run_of(name)?, cost));
    Some((first? / second?).ln())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::record::Experiment;
    use crate::solver::Status;

    type Runs = Vec<(Record, Environment)>;

    /// RDRSOM takes a second on each problem, and `cg` the given times.
    fn runs(times_of_cg: &[f64]) -> Runs {
        let problem = |(index, &time): (usize, &f64)| {
            [("rdrsom", 1.0), ("cg", time)].map(|(solver, time)| {
                let (time_s, fval, status) = (Some(time), Some(1.0), Some(Status::Converged));
                (
                    Record {
                        instance: index.to_string(),
                        solver: solver.into(),
                        time_s,
                        fval,
                        status,
                        ..Record::default()
                    },
                    Environment::default(),
                )
            })
        };
        times_of_cg.iter().enumerate().flat_map(problem).collect()
    }

    fn verdict(runs: &Runs) -> String {
        let comparison = Comparison::new(&runs.iter().collect::<Vec<_>>());
        comparison.omissions().fold(comparison.verdict(), |text, omission| text + &omission)
    }

    #[test]
    fn the_verdict_follows_the_interval() {
        assert!(verdict(&runs(&[2.0, 2.1, 1.9])).starts_with("Yes: cg takes 2.00 (1.76 to 2.26) times"));
        assert!(verdict(&runs(&[2.0, 0.9, 1.9])).starts_with("It is too close to call: cg"));
        assert!(verdict(&runs(&[2.0])).starts_with("It is too close to call: cg takes 2.00 (one sample"));
        assert!(verdict(&runs(&[0.2, 0.21, 0.19])).starts_with("No: cg takes 0.200"));
    }

    #[test]
    fn a_failure_counts_against_its_solver() {
        let mut capped = runs(&[5.0, 5.1, 4.9, 5.0, 5.0, 5.0, 5.0, 5.1, 4.9]);
        capped.iter_mut().step_by(2).take(6).for_each(|(run, _)| run.status = Some(Status::MaxIterations));
        assert!(verdict(&capped).starts_with("No: cg") && verdict(&capped).contains("it solved 9 and RDRSOM 3"));
        capped.iter_mut().step_by(2).take(6).for_each(|(run, _)| run.seed = 1);
        assert!(verdict(&capped).starts_with("It is too close") && verdict(&capped).contains("failed in 6 run(s)"));
    }

    #[test]
    fn a_clearly_worse_minimum_is_no_win() {
        let mut folded = runs(&[0.1, 0.11, 0.09]);
        for (run, _) in &mut folded {
            let (fval, rmse) = if run.solver == "cg" { (1.1, 0.2) } else { (1.0, 0.02) };
            (run.experiment, run.fval, run.rmse) = (Experiment::Snl, Some(fval), Some(rmse));
        }
        assert!(verdict(&folded).starts_with("Yes: cg takes 2.00") && verdict(&folded).contains("fastest on 3 of 3"));
    }

    #[test]
    fn only_runs_under_the_same_conditions_are_raced() {
        type Change = fn(&mut (Record, Environment));
        let changes: [(Change, &str); 8] = [
            (|own| own.0.start_hash = Some("h1".into()), "same start"),
            (|own| own.0.instance_hash = Some("h1".into()), "same instance"),
            (|own| own.0.tol = Some(0.1), "same tol"),
            (|own| own.0.settings = Some("exact-anchors=true".into()), "same settings"),
            (|own| own.1.simd = "portable".into(), "same SIMD level"),
            (|own| own.1.threads = 8, "same thread count"),
            (|own| own.1.cpu = "another".into(), "same machine"),
            (|own| (own.0.status, own.0.max_time_s) = (Some(Status::MaxTime), Some(0.01)), "stopped at a limit"),
        ];
        for (change, reason) in changes {
            let mut pair = runs(&[0.01]);
            change(&mut pair[1]);
            assert!(verdict(&pair).starts_with("There is no verdict") && verdict(&pair).contains(reason), "{reason}");
        }
    }

    #[test]
    fn families_are_told_apart_and_near_copies_count_once() {
        let mut graphs = runs(&[1.1, 1.11, 1.5, 1.6]);
        for (pair, name) in graphs.chunks_mut(2).zip(["G55", "G56", "G57", "G62"]) {
            pair.iter_mut().for_each(|(run, _)| run.instance = name.into());
        }
        assert!(verdict(&graphs).contains("1.10 on random graphs, 1.55 on tori"));
        assert!(verdict(&graphs[..4].to_vec()).contains("one sample, no interval"));
    }
}
