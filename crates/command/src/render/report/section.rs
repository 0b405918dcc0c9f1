//! The runs that are compared with one another: one of the paper's tables, or one size of the collection.

use std::collections::{HashMap, HashSet};

use super::view::Measure;
use crate::grouping::{distinct, grouped};
use crate::paper::Table;
use crate::paper::claims::LITERAL;
use crate::paper::reproduce::CONTENDERS;
use crate::ranking::{
    Bound, Comparison, Effort, Estimate, Pairwise, Placed, Standing, Verdict, standings,
};
use crate::record::Record;
use crate::text::significant;

pub(super) struct Section<'a> {
    pub(super) title: String,
    /// Its name in a legend.
    pub(super) label: String,
    pub(super) table: Option<&'static Table>,
    pub(super) placed: Vec<&'a Placed>,
    pub(super) comparison: Comparison<'a>,
    /// Whom the ratios are over. Empty if no two solvers raced.
    pub(super) baseline: &'a str,
    pub(super) measure: Measure,
    outside: HashSet<&'a str>,
    /// The outside solvers whose start-up is unknown.
    untimed: HashSet<&'a str>,
    languages: HashMap<&'a str, &'a str>,
}

impl<'a> Section<'a> {
    pub(super) fn all(runs: &'a [Placed], wanted: Option<&str>, measure: Measure) -> Vec<Self> {
        let names = |run: &Record| match (&run.size, Table::of(run)) {
            (Some(size), _) => (format!("The benchmark at the {size} size"), size.clone()),
            (None, Some(table)) => (table.heading(), format!("Table {}", table.number)),
            (None, None) => (
                format!("Runs of {}", run.experiment),
                run.experiment.clone(),
            ),
        };
        let section = |placed: Vec<&'a Placed>| {
            let (first, _) = &placed[0];
            let comparison = Comparison::new(placed.iter().copied());
            let (title, label) = names(first);
            let baseline = comparison.baseline(wanted).unwrap_or("");
            let runs = || placed.iter().map(|&(run, _)| run);
            let outside = || runs().filter(|run| run.is_external());
            let untimed = outside()
                .filter(|run| run.solve_s.or(run.startup_s).is_none() && run.is_converged());
            let language =
                |run: &'a Record| (&*run.solver, run.language.as_deref().unwrap_or("Rust"));
            Self {
                measure,
                outside: outside().map(|run| &*run.solver).collect(),
                untimed: untimed.map(|run| &*run.solver).collect(),
                languages: runs()
                    .filter(|run| !run.is_failed())
                    .map(language)
                    .collect(),
                title,
                label,
                table: Table::of(first).filter(|_| first.size.is_none()),
                placed,
                comparison,
                baseline,
            }
        };
        let mut sections: Vec<Self> = grouped(runs, |(run, _)| names(run))
            .into_iter()
            .map(section)
            .collect();
        sections.sort_by_key(|own| {
            (
                own.table.map(|table| table.number),
                ["small", "medium", "large"]
                    .iter()
                    .position(|size| *size == own.label),
            )
        });
        sections
    }

    pub(super) fn runs(&self) -> Vec<&'a Record> {
        self.placed.iter().map(|(run, _)| run).collect()
    }

    pub(super) fn is_benchmark(&self) -> bool {
        let (first, _) = &self.placed[0];
        first.size.is_some()
    }

    pub(super) fn families(&self) -> Vec<&'a str> {
        distinct(
            self.comparison
                .races()
                .map(|race| &*race.runs[0].experiment),
        )
    }

    /// A problem's name among those of this section.
    pub(super) fn problem(&self, run: &Record) -> String {
        if self.is_benchmark() && run.instance != run.experiment {
            format!("{} {}", run.experiment, run.problem())
        } else {
            run.problem()
        }
    }

    /// The paper's own baselines, if they raced its literal algorithm here.
    pub(super) fn contenders(&self) -> Vec<&'a str> {
        let has_literal =
            self.table.is_some_and(Table::has_manopt) && self.comparison.solvers.contains(&LITERAL);
        let is_contender =
            |solver: &&str| has_literal && CONTENDERS.contains(solver) && !self.is_outside(solver);
        self.comparison
            .solvers
            .iter()
            .copied()
            .filter(is_contender)
            .collect()
    }

    pub(super) fn is_outside(&self, solver: &str) -> bool {
        self.outside.contains(solver)
    }

    /// A solver against the baseline.
    pub(super) fn pairwise(&self, solver: &str, effort: Effort) -> Pairwise<'a> {
        Pairwise::new(&self.comparison, [solver, self.baseline], effort)
    }

    /// What two solvers are charged for. Where the suite timed an outside solver's start-up, that is left out.
    pub(super) fn effort(&self, measure: Measure, solvers: [&str; 2]) -> Effort {
        let is_timed = solvers.iter().all(|solver| !self.untimed.contains(solver));
        if measure == Measure::Time && is_timed {
            Effort::SolvingTime
        } else {
            measure.effort()
        }
    }

    /// The same by the report's own measure.
    pub(super) fn clock(&self, solvers: [&str; 2]) -> Effort {
        self.effort(self.measure, solvers)
    }

    /// The languages of these solvers, each once.
    pub(super) fn languages(&self, solvers: &[&str]) -> Vec<&'a str> {
        distinct(
            solvers
                .iter()
                .filter_map(|solver| self.languages.get(solver).copied()),
        )
    }

    /// What a verdict on two solvers goes by: evaluations where time would compare their languages.
    pub(super) fn verdict_measure(&self, solvers: [&str; 2]) -> Measure {
        let is_counted = || {
            Pairwise::new(&self.comparison, solvers, Effort::Evaluations)
                .estimate()
                .is_some()
        };
        let is_unfair = self.measure == Measure::Time && self.languages(&solvers).len() > 1;
        if is_unfair && is_counted() {
            Measure::Evaluations
        } else {
            self.measure
        }
    }

    /// Two solvers' efforts, by the report's measure.
    pub(super) fn race(&self, solvers: [&str; 2]) -> Pairwise<'a> {
        Pairwise::new(&self.comparison, solvers, self.clock(solvers))
    }
}

/// A ratio with its interval.
pub(super) fn ratio_text(pairwise: &Pairwise) -> Option<String> {
    let Estimate {
        ratio,
        interval: [low, high],
        is_assumed,
        ..
    } = pairwise.estimate()?;
    let bound = match pairwise.bound {
        Bound::Exact => "",
        Bound::AtLeast => "at least ",
        Bound::AtMost => "at most ",
        Bound::Neither => "roughly ",
    };
    let [ratio, low, high] = [ratio, low, high].map(|value| significant(value, 3));
    Some(format!(
        "{bound}{ratio} ({low} to {high}{})",
        if is_assumed { ", assumed" } else { "" }
    ))
}

pub(super) fn verdict_text(verdict: Verdict) -> String {
    match verdict {
        Verdict::Faster => "faster".into(),
        Verdict::Slower => "slower".into(),
        Verdict::Level => "level".into(),
        Verdict::Undecided(None) => "undecided".into(),
        Verdict::Undecided(Some(seeds)) => format!("undecided; try --seeds {seeds}"),
    }
}

/// By the report's measure, unless another effort is given.
pub(super) fn order<'a>(section: &Section<'a>, effort: Option<Effort>) -> Vec<Standing<'a>> {
    let effort = |solver: &str| effort.unwrap_or_else(|| section.clock([solver, section.baseline]));
    standings(&section.comparison, section.baseline, effort)
}
