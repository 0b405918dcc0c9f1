//! The report's first sentences: where each of the user's own solvers wins, and where it loses.

use super::section::{Section, order, ratio_text};
use crate::ranking::{Pairwise, Verdict};
use crate::text::{counted, listed};

/// Of more, only the best are told of.
const MOST_SOLVERS: usize = 5;

/// A solver against one rival, in all and family by family.
fn against(section: &Section, solver: &str, rival: &str) -> String {
    let solvers = [solver, rival];
    let measure = section.verdict_measure(solvers);
    let effort = section.effort(measure, solvers);
    let whole = Pairwise::new(&section.comparison, solvers, effort);
    let mut text = format!(
        "{solver} solves {} of {}",
        whole.solved[0],
        counted(whole.races, "run")
    );
    if let Some(ratio) = ratio_text(&whole) {
        text += &format!(
            ", and takes {ratio} times {} as {rival}, the best of the rest",
            measure.as_much()
        );
    }
    let [mut wins, mut losses, mut ties] = [(); 3].map(|()| Vec::new());
    for family in section.families() {
        let pairwise = Pairwise::among(&section.comparison, solvers, effort, |run| {
            run.experiment == family
        });
        let [own, theirs] = pairwise.solved;
        match pairwise.estimate().map(|estimate| estimate.verdict()) {
            _ if pairwise.races == 0 => {}
            _ if own < theirs => losses.push(family),
            Some(Verdict::Slower) if own == theirs => losses.push(family),
            Some(Verdict::Faster) => wins.push(family),
            _ => ties.push(family),
        }
    }
    let place = |families: &[&str]| {
        if families.is_empty() {
            "no family".into()
        } else {
            listed(families)
        }
    };
    text += &format!(
        ". It wins on {}, and loses on {}.",
        place(&wins),
        place(&losses)
    );
    if !ties.is_empty() {
        text += &format!(" Neither surely leads on {}.", listed(&ties));
    }
    text
}

pub(super) fn sentences(section: &Section) -> Vec<String> {
    let ranked = order(section, None)
        .into_iter()
        .map(|standing| standing.solver);
    let solvers =
        crate::grouping::distinct(ranked.chain(section.comparison.solvers.iter().copied()));
    let own: Vec<&str> = solvers
        .iter()
        .copied()
        .filter(|solver| section.is_outside(solver))
        .collect();
    let sentence = |&solver: &&str| {
        let others = || solvers.iter().copied().filter(|&other| other != solver);
        let rival = others()
            .find(|other| !section.is_outside(other))
            .or_else(|| others().next())?;
        Some(against(section, solver, rival))
    };
    let mut sentences: Vec<String> = own.iter().take(MOST_SOLVERS).filter_map(sentence).collect();
    if own.len() > MOST_SOLVERS {
        sentences.push(format!(
            "Your {} other solvers did less well.",
            own.len() - MOST_SOLVERS
        ));
    }
    sentences
}
