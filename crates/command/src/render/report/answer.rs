//! Which solver is better, in a few sentences.

use super::comparison;
use super::section::{Section, order, ratio_text, verdict_text};
use super::view::Measure;
use crate::grouping::grouped;
use crate::paper::claims::{LITERAL, TUNED, paper_ratio};
use crate::ranking::{Effort, LEAST_FAMILIES, Pairwise, Placed, Verdict};
use crate::text::{counted, listed, significant};

/// The rival that makes the strongest case against a solver.
struct Nearest<'a> {
    subject: &'a str,
    rival: &'a str,
    pairwise: Pairwise<'a>,
    verdict: Verdict,
}

impl<'a> Nearest<'a> {
    fn of(section: &Section<'a>, subject: &'a str, rivals: &[&'a str]) -> Option<Self> {
        let case = |&rival: &&'a str| {
            let pairwise = section.race([rival, subject]);
            let (ratio, verdict) = pairwise
                .estimate()
                .map(|estimate| (estimate.ratio, estimate.verdict()))?;
            Some((
                (verdict != Verdict::Faster, verdict == Verdict::Slower),
                ratio,
                Self {
                    subject,
                    rival,
                    pairwise,
                    verdict,
                },
            ))
        };
        rivals
            .iter()
            .filter_map(case)
            .min_by(|(rank, ratio, _), (other_rank, other_ratio, _)| {
                rank.cmp(other_rank).then(ratio.total_cmp(other_ratio))
            })
            .map(|(_, _, case)| case)
    }

    fn sentence(&self, section: &Section) -> String {
        let Self {
            subject,
            rival,
            pairwise,
            ..
        } = self;
        let ratio = ratio_text(&self.pairwise).unwrap_or_default();
        let as_much = section.measure.as_much();
        let [theirs, own] = pairwise.solved;
        let finding = match self.verdict {
            Verdict::Slower if own < theirs => {
                format!("{rival} takes {ratio} times {as_much} as {subject}, but solves more.")
            }
            Verdict::Slower => {
                format!(
                    "{subject} is the fastest: the nearest, {rival}, takes {ratio} times {as_much}."
                )
            }
            Verdict::Faster => {
                format!("{rival} is faster than {subject}: it takes {ratio} times {as_much}.")
            }
            Verdict::Level => {
                format!("{rival} is level with {subject}: it takes {ratio} times {as_much}.")
            }
            undecided => {
                format!(
                    "{rival} takes {ratio} times {as_much} as {subject}, which is {}.",
                    verdict_text(undecided)
                )
            }
        };
        if theirs.min(own) == pairwise.races {
            return finding;
        }
        let runs = counted(pairwise.races, "run");
        let mut text = format!("{finding} Of {runs} {rival} solved {theirs}, and {subject} {own}.");
        let solvers = [*rival, *subject];
        let unpenalised =
            Pairwise::where_both_solve(&section.comparison, solvers, section.clock(solvers));
        if let Some(estimate) = unpenalised.estimate() {
            let ratio = significant(estimate.ratio, 3);
            text += &format!(" On the problems where neither failed, the ratio is {ratio}.");
        }
        text
    }
}

/// What the counts show of why a tuned baseline and the paper's of the same name fare differently.
fn cause(section: &Section, tuned: &str) -> Option<String> {
    let ratio = |solvers, effort| {
        Some(significant(
            Pairwise::where_both_solve(&section.comparison, solvers, effort)
                .estimate()?
                .ratio,
            2,
        ))
    };
    let papers = format!("paper-{tuned}");
    Some(format!(
        " The two answers differ: on the problems that both solve, {tuned} needs {} times the evaluations of {papers} and {} times its time, and {} takes {} times that of {LITERAL}.",
        ratio([tuned, &papers], Effort::Evaluations)?,
        ratio([tuned, &papers], Effort::Time)?,
        section.baseline,
        ratio([section.baseline, LITERAL], Effort::Time)?,
    ))
}

/// Whether the baseline is the fastest in a table: first as the paper raced, if the folder has those runs.
fn of_table(section: &Section) -> Option<String> {
    let baseline = section.baseline;
    let contenders = section.contenders();
    // RDRSOM's other forms are no rivals to it.
    let is_rival = |solver: &&str| {
        *solver != baseline
            && !contenders.contains(solver)
            && !(solver.starts_with("rdrsom") && baseline.starts_with("rdrsom"))
    };
    let mut rivals: Vec<&str> = section
        .comparison
        .solvers
        .iter()
        .copied()
        .filter(is_rival)
        .collect();
    if rivals.is_empty() && contenders.is_empty() {
        rivals = section
            .comparison
            .solvers
            .iter()
            .copied()
            .filter(|&solver| solver != baseline)
            .collect();
    }
    let papers = Nearest::of(section, LITERAL, &contenders);
    let tuned = Nearest::of(section, baseline, &rivals);
    let Some(papers) = papers else {
        return tuned.map(|tuned| tuned.sentence(section));
    };
    let theirs = paper_ratio(&papers.pairwise, papers.rival)
        .map(|ratio| format!(" The paper has {}.", significant(ratio, 3)));
    let mut text = format!(
        "Against the paper's baselines, {}{}",
        papers.sentence(section),
        theirs.unwrap_or_default()
    );
    if let Some(tuned) = tuned {
        text += &format!(
            " Against {}, {}",
            if rivals.iter().all(|rival| TUNED.contains(rival)) {
                "tuned ones"
            } else {
                "the others"
            },
            tuned.sentence(section)
        );
        if (papers.verdict == Verdict::Slower) != (tuned.verdict == Verdict::Slower) {
            text.extend(cause(
                section,
                tuned.rival.strip_prefix("paper-").unwrap_or(tuned.rival),
            ));
        }
    }
    Some(text)
}

/// On which families another solver beats `best` beyond doubt.
fn exceptions(section: &Section, best: &str) -> Vec<String> {
    let winner = |&family: &&str| {
        let lead = |&solver: &&'_ str| {
            let pairwise = Pairwise::among(
                &section.comparison,
                [solver, best],
                section.clock([solver, best]),
                |run| run.experiment == family,
            );
            let lead = pairwise.estimate().filter(|lead| {
                lead.verdict() == Verdict::Faster && pairwise.solved[0] >= pairwise.solved[1]
            })?;
            Some((lead.ratio, solver.to_string()))
        };
        Some((
            section
                .comparison
                .solvers
                .iter()
                .filter_map(lead)
                .min_by(|(a, _), (b, _)| a.total_cmp(b))
                .map(|(_, solver)| solver)?,
            family.to_string(),
        ))
    };
    let winners = grouped(
        section.families().iter().filter_map(winner),
        |(solver, _)| solver.clone(),
    );
    winners
        .iter()
        .map(|own| {
            let (solver, _) = &own[0];
            format!(
                "{solver} on {}",
                listed(&own.iter().map(|(_, family)| family).collect::<Vec<_>>())
            )
        })
        .collect()
}

/// Where time would compare languages too, the answer opens with evaluations.
fn across_languages(section: &Section) -> Option<String> {
    let languages = Some(section.languages(&section.comparison.solvers))
        .filter(|languages| languages.len() > 1 && section.measure == Measure::Time)?;
    let counted = match order(section, Some(Effort::Evaluations))[..] {
        [first, second, ..] if first.is_reliable => {
            let pairwise = Pairwise::new(
                &section.comparison,
                [second.solver, first.solver],
                Effort::Evaluations,
            );
            let ratio = ratio_text(&pairwise).unwrap_or_default();
            format!(
                "By evaluations {} leads, and {} needs {ratio} times as many. ",
                first.solver, second.solver
            )
        }
        _ => String::new(),
    };
    Some(format!(
        "{counted}Time compares the languages too: {}. ",
        listed(&languages)
    ))
}

fn on_other_problems(section: &Section, nearest: &Nearest) -> String {
    let Some(general) = nearest.pairwise.in_general() else {
        let is_few = section.families().len() < LEAST_FAMILIES;
        return if is_few {
            format!(" Fewer than {LEAST_FAMILIES} families say nothing of other problems.")
        } else {
            String::new()
        };
    };
    let [low, high] = general.interval.map(|end| significant(end, 3));
    match general.verdict() {
        Verdict::Slower => {
            format!(" On other problems, expect that lead to hold ({low} to {high}).")
        }
        _ => format!(" On other problems either may lead ({low} to {high})."),
    }
}

/// Which solver to use when.
fn of_benchmark(section: &Section) -> Option<String> {
    let by_time = order(section, None);
    let (first, others) = by_time.split_first()?;
    let best = first.solver;
    // A solver that fails clearly more often is a rival only if there is no other.
    let has_reliable = others.iter().any(|own| own.is_reliable);
    let rivals: Vec<&str> = others
        .iter()
        .filter(|own| own.is_reliable || !has_reliable)
        .map(|own| own.solver)
        .collect();
    let nearest = Nearest::of(section, best, &rivals)?;
    let mut text = format!(
        "On these {}, {}",
        counted(section.comparison.problems.len(), "instance"),
        nearest.sentence(section)
    );
    text += &on_other_problems(section, &nearest);
    if ![best, nearest.rival].contains(&section.baseline)
        && let Some(ratio) = ratio_text(&section.race([best, section.baseline]))
    {
        text += &format!(
            " {best} takes {ratio} times {} as {}.",
            section.measure.as_much(),
            section.baseline
        );
    }

    let exceptions = exceptions(section, best);
    if !first.is_reliable {
        text += " No solver both ran everywhere and solved about as many runs as any other.";
    } else if exceptions.is_empty() {
        text +=
            &format!(" Start with {best}: no other solver is surely faster on any family here.");
    } else {
        text += &format!(" Start with {best}, but use {}.", exceptions.join("; "));
    }
    if section.languages(&section.comparison.solvers).len() == 1
        && section.measure == Measure::Time
        && let Some(frugal) = order(section, Some(Effort::Evaluations)).first()
    {
        text += &format!(
            " Where evaluations are what costs, {} needs the fewest.",
            frugal.solver
        );
    }
    if let Some(surest) = others
        .iter()
        .rev()
        .max_by_key(|own| own.solved)
        .filter(|own| own.solved > first.solved)
    {
        text += &format!(
            " Judged against all the solvers at once, {} solves the most runs: {}, where {best} solves {}.",
            surest.solver, surest.solved, first.solved
        );
    }
    Some(text)
}

pub(super) fn answer(section: &Section) -> String {
    let found = if section.is_benchmark() {
        of_benchmark(section).or_else(|| of_table(section))
    } else {
        of_table(section)
    };
    let found = found.map(|text| across_languages(section).unwrap_or_default() + &text);
    found.unwrap_or_else(|| match section.baseline {
        "" => "There is no verdict: no two solvers ran under the same conditions.".into(),
        _ => match section
            .comparison
            .solvers
            .iter()
            .filter(|solver| section.comparison.solved(solver)[0] > 0)
            .collect::<Vec<_>>()[..]
        {
            [only] => format!("Only {only} solved any run."),
            _ => "There is no verdict: no two solvers both have a time to compare.".into(),
        },
    })
}

/// The ranking with which `bench` ends, as plain text.
pub(crate) fn ranking(runs: &[Placed], baseline: Option<&str>) -> String {
    let shown = |section: &Section| {
        format!(
            "\n{}\n{}\n",
            comparison::ranked(section).plain(),
            answer(section).replace(". ", ".\n")
        )
    };
    Section::all(runs, baseline, Measure::Time)
        .iter()
        .filter(|section| !section.baseline.is_empty())
        .map(shown)
        .collect()
}
