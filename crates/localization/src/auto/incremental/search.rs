//! Keeps the best layout of one site as attempts come in, and the runners-up as evidence of ambiguity.

use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::random::substream;

use super::refinement::Refiner;
use super::repair::{Repair, WHIM, slack, troubled};
use crate::estimation::{
    Effort, Growth, Layout, Noise, Prior, Subnetwork, lone_layouts, onto_allowed_side, pinned,
    unpinned,
};
use crate::geometry::vec3::Vec3;

/// The nodes that are grown to learn the noise.
const PROBE_NODES: usize = 70;
/// Attempts run two at a time. The count is fixed, so that results do not depend on the threads.
const PAIR: usize = 2;
/// Beyond this many, braces between anchors cost more than a start from the anchors loses.
const MAX_BRACED_ANCHORS: usize = 3000;
/// The sensors of a small, a medium and a large site. The larger it is, the dearer an attempt and the plainer a fold.
const SMALL: usize = 120;
const MEDIUM: usize = 400;
const LARGE: usize = 3000;
/// One node in so many may be troubled in a right layout, of a site up to the large size and beyond it.
const TROUBLED_ONE_IN: [usize; 2] = [400, 50];
/// The layouts that are judged again. The others are too far behind.
const REVIEWED: usize = 4;

/// How many pairs of attempts a site gets at least and at most. A fold in a small one raises the noise level unseen.
fn pairs_of_attempts(site: &Subnetwork) -> (usize, usize) {
    match site.free {
        0..=3 => (1, 2),
        4..=30 => (4, 8),
        31..=SMALL => (2, 6),
        free if free <= if site.axes == 2 { LARGE } else { MEDIUM } => (1, 4),
        _ => (1, 1),
    }
}

/// How many typical ranges the links are stretched in all, beyond half of one each.
fn tearing(site: &Subnetwork, points: &[Vec3]) -> f64 {
    site.links
        .iter()
        .map(|link| ((link.length(points) - link.distance) / site.typical - 0.5).max(0.0))
        .sum()
}

/// The noise that a small grown part of the site shows, if it has ranges to spare.
pub(crate) fn probe(site: &Subnetwork, prior: &Prior, effort: &Effort, seed: u64) -> Option<Noise> {
    let levels = parallel::map_tasks(PAIR, |attempt| {
        let mut rng = substream(seed, attempt);
        let effort = effort.fresh();
        let growth = Growth::new(
            site,
            site.blank(),
            site.free,
            prior.noise,
            &effort,
            &mut rng,
        );
        Some(
            growth
                .learning(prior)
                .grow(PROBE_NODES)
                .refined()
                .refined()
                .fit?
                .noise,
        )
    });
    levels
        .into_iter()
        .flatten()
        .min_by(|a, b| a.level.total_cmp(&b.level))
}

/// The layouts found for one site, the best first.
#[derive(Default)]
pub(crate) struct Candidates {
    pub(crate) layouts: Vec<Layout>,
}

/// One site with what its search needs.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) site: &'a Subnetwork,
    pub(crate) prior: &'a Prior,
    pub(crate) effort: &'a Effort<'a>,
    pub(crate) seed: u64,
}

impl Candidates {
    pub(crate) fn is_at_noise(&self, site: &Subnetwork) -> bool {
        let most = site.free / TROUBLED_ONE_IN[usize::from(site.free > LARGE)];
        self.layouts
            .first()
            .is_some_and(|best| troubled(site, best).len() <= most)
    }

    fn add(&mut self, layout: Layout) {
        self.layouts.insert(
            self.layouts
                .partition_point(|known| known.fit.misfit < layout.fit.misfit),
            layout,
        );
    }
}

impl Search<'_> {
    /// Refines and repairs a first layout.
    fn improved(self, points: Vec<Vec3>, stream: usize) -> Layout {
        if self.effort.is_overdue(self.site.free) {
            return Layout::assessed(self.site, points, self.prior);
        }
        let mut refiner = self.refiner();
        let layout = refiner.refine(points);
        let mut repair = Repair {
            site: self.site,
            effort: self.effort,
            refiner: &mut refiner,
            layout,
        };
        repair.mend(&mut substream(!self.seed, stream));
        if tearing(self.site, &repair.layout.points) > 1.0 {
            let closed = repair.refiner.close_tears(repair.layout.points.clone());
            let torn = std::mem::replace(&mut repair.layout, repair.refiner.refine(closed));
            repair.mend(&mut substream(!self.seed, stream));
            if torn.fit.misfit < repair.layout.fit.misfit {
                repair.layout = torn;
            }
        }
        let layout = repair.layout;
        refiner.reconsider(layout)
    }

    /// Every other attempt starts from the anchors, if they can hold a node; the rest from a well-connected node.
    fn grown(self, braced: Option<&Subnetwork>, attempt: usize) -> Layout {
        let whole = self.site;
        let mut rng = substream(self.seed, attempt);
        let site = braced.unwrap_or(whole);
        let growth = Growth::new(
            site,
            site.blank(),
            site.free,
            self.prior.noise,
            self.effort,
            &mut rng,
        );
        let growth = growth
            .learning(self.prior)
            .with_whim(WHIM * (attempt / PAIR) as f64);
        self.improved(pinned(whole, growth.grow(usize::MAX).points), attempt)
    }

    /// Grows layouts until one fits at the noise, or further ones bring nothing.
    pub(crate) fn grow(self, candidates: &mut Candidates) {
        let site = self.site;
        if site.free == 1 {
            candidates.layouts = lone_layouts(site, self.prior);
            return;
        }
        let is_held = |node: usize| {
            site.neighbours(node)
                .filter(|&other| other >= site.free)
                .count()
                >= site.axes
        };
        let can_start_pinned = (0..site.free).any(is_held);
        let braced = (1..=MAX_BRACED_ANCHORS)
            .contains(&site.pinned.len())
            .then(|| unpinned(site));
        let (least, most) = pairs_of_attempts(site);
        let mut fruitless = 0;
        for pair in 0..most {
            let attempts = parallel::map_tasks(PAIR, |offset| {
                let effort = self.effort.fresh();
                let frame = braced.as_ref().filter(|_| offset == 1 || !can_start_pinned);
                (
                    Search {
                        effort: &effort,
                        ..self
                    }
                    .grown(frame, PAIR * pair + offset),
                    effort,
                )
            });
            attempts
                .iter()
                .for_each(|(_, effort)| self.effort.absorb(effort));
            let (first, _) = &attempts[0];
            let before = candidates.layouts.first().unwrap_or(first).fit.misfit;
            let is_repeat = attempts
                .iter()
                .all(|(layout, _)| (layout.fit.misfit - before).abs() < slack(site));
            attempts
                .into_iter()
                .for_each(|(layout, _)| candidates.add(layout));
            fruitless = if is_repeat { fruitless + 1 } else { 0 };
            let needs_repeat = site.free <= MEDIUM && !candidates.is_at_noise(site);
            let is_settled = fruitless > usize::from(needs_repeat);
            let is_exact =
                candidates.layouts[0].fit.is_exact(site) && (pair > 0 || site.free > SMALL);
            if self.effort.is_spent() || is_exact || (is_settled && pair + 1 >= least) {
                break;
            }
        }
    }

    /// Refines and repairs a layout from elsewhere, and lets it compete.
    pub(crate) fn consider(self, candidates: &mut Candidates, points: Vec<Vec3>) {
        candidates.add(self.improved(onto_allowed_side(self.site, points), usize::MAX));
    }

    pub(crate) fn refiner(&self) -> Refiner<'_> {
        Refiner::new(self.site, self.prior, self.effort)
    }

    /// Judges the candidates again, under a prior that is not the one they were found with.
    pub(crate) fn review(self, candidates: &mut Candidates) {
        if self.site.free == 1 {
            return self.grow(candidates);
        }
        let mut refiner = self.refiner();
        for layout in std::mem::take(&mut candidates.layouts)
            .into_iter()
            .take(REVIEWED)
        {
            let refined = refiner.refine(layout.points);
            candidates.add(refiner.reconsider(refined));
        }
    }
}
