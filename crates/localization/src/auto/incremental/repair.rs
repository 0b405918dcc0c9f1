//! Mends a layout where it fits badly: by growing parts afresh, or by reflecting them.

use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::vector::sort_by_real;

use super::refinement::Refiner;
use crate::estimation::{
    Effort, Layout, Loss, Noise, Outcome, SEARCH_NOISE, Subnetwork, Trial, mirrors,
};

/// How many nodes around a troubled one are grown afresh, in successive sweeps.
const BALLS: [usize; 5] = [1, 8, 25, 70, 200];
/// One range counts for no more than this many squared deviations, so that a lone outlier troubles no well-held node.
const MOST_SQUARE: f64 = 12.0;
/// A node is troubled beyond so many squared deviations, and so many more for each range: about one in a hundred is.
const TROUBLE: f64 = 5.0;
const TROUBLE_PER_RANGE: f64 = 1.2;
/// The nats of chance in each choice of a regrowth, so that it differs from the first growth.
pub(super) const WHIM: f64 = 0.5;
/// A node with this much crowding may be folded in, however well its ranges fit.
const CROWDED: f64 = 0.3;
/// Later rounds seldom mend anything.
const ROUNDS: usize = 3;

/// The nats by which two rough descents to one minimum differ.
pub(super) fn slack(site: &Subnetwork) -> f64 {
    2.0 + 0.003 * site.links.len() as f64
}

/// The nodes whose ranges fit worse than noise explains, the worst first.
pub(crate) fn troubled(site: &Subnetwork, layout: &Layout) -> Vec<usize> {
    let noise = layout.fit.noise.at_least(0.1 * SEARCH_NOISE, site);
    let mut excess: Vec<f64> = (0..site.size())
        .map(|node| -TROUBLE - TROUBLE_PER_RANGE * site.degree(node) as f64)
        .collect();
    for link in &site.links {
        let square = noise
            .deviations(link, link.length(&layout.points))
            .powi(2)
            .min(MOST_SQUARE);
        link.ends.iter().for_each(|&end| excess[end] += square);
    }

    let mut nodes: Vec<usize> = (0..site.free).filter(|&node| excess[node] > 0.0).collect();
    sort_by_real(&mut nodes, |&i| -excess[i]);
    nodes
}

pub(crate) struct Repair<'a, 'b> {
    pub(crate) site: &'a Subnetwork,
    pub(crate) effort: &'a Effort<'a>,
    pub(crate) refiner: &'a mut Refiner<'b>,
    pub(crate) layout: Layout,
}

impl Repair<'_, '_> {
    fn noise(&self) -> Noise {
        self.layout.fit.noise.at_least(SEARCH_NOISE, self.site)
    }

    fn trial(&self, core: &[usize]) -> Trial<'_> {
        Trial::new(
            self.site,
            &self.layout.points,
            core,
            self.noise(),
            self.effort,
        )
    }

    /// The ranges that the trials of one sweep may work on, so that it costs about as much as a refinement.
    fn budget(&self) -> usize {
        self.site.links.len() / 2 + 2000
    }

    fn adopt(&mut self, outcome: &Outcome) -> bool {
        let is_better = outcome.is_better(self.site, &self.layout.points);
        if is_better {
            outcome.patch.store(&mut self.layout.points);
        }
        is_better
    }

    /// Runs a sweep, and refines the whole if it changed anything, which it then says.
    fn sweep(&mut self, sweep: impl FnOnce(&mut Self) -> bool) -> bool {
        let has_changed = !self.effort.is_spent() && sweep(self);
        if has_changed {
            self.layout = self.refiner.refine(std::mem::take(&mut self.layout.points));
        }
        has_changed
    }

    fn regrow_balls(&mut self, size: usize, rng: &mut Rng) -> bool {
        let mut is_tried = vec![false; self.site.free];
        let mut work = 0;
        let mut has_changed = false;
        for node in troubled(self.site, &self.layout) {
            if !is_tried[node] && work < self.budget() && !self.effort.is_spent() {
                let ball = self.site.around(&[node], size);
                ball[..ball.len().div_ceil(2)]
                    .iter()
                    .for_each(|&node| is_tried[node] = true);
                let trial = self.trial(&ball);
                work += trial.work();
                let outcome = trial.regrown(WHIM, rng);
                has_changed |= self.adopt(&outcome);
            }
        }
        has_changed
    }

    fn reflect_groups(&mut self) -> bool {
        let site = self.site;
        let weights = self
            .layout
            .fit
            .weights(site, &self.layout.points, Loss::Tukey);
        let mut is_troubled = vec![false; site.free];
        troubled(site, &self.layout)
            .into_iter()
            .for_each(|node| is_troubled[node] = true);
        let mut has_moved = vec![false; site.free];
        let mut work = 0;
        for mirror in mirrors(site, &self.layout.points, &weights, self.noise()) {
            let points = &self.layout.points;
            let is_suspect = |&node: &usize| {
                is_troubled[node]
                    || site.crowding(node, points[node], |other| Some(points[other])) > CROWDED
            };
            let is_stale = mirror.nodes.iter().any(|&node| has_moved[node]);
            if !is_stale && work < 4 * self.budget() && mirror.nodes.iter().any(is_suspect) {
                let trial = self.trial(&mirror.nodes);
                work += trial.work();
                let outcome = trial.moved(|node| mirror.plane.mirror(points[node]));
                if self.adopt(&outcome) {
                    outcome
                        .moved
                        .iter()
                        .for_each(|&(node, _)| has_moved[node] = true);
                }
            }
        }
        has_moved.contains(&true)
    }

    /// Sweeps with ever larger balls, and again for as long as that helps.
    pub(crate) fn mend(&mut self, rng: &mut Rng) {
        for _ in 0..ROUNDS {
            let before = self.layout.fit.misfit;
            self.sweep(Self::reflect_groups);
            let mut fruitless = 0;
            self.sweep(|repair| {
                let mut has_changed = false;
                for size in BALLS.into_iter().filter(|&size| size < repair.site.free) {
                    // Where two sizes in a row mend nothing, the trouble is outliers and not a fold.
                    let has_mended = fruitless < 2 && repair.regrow_balls(size, rng);
                    fruitless = if has_mended { 0 } else { fruitless + 1 };
                    has_changed |= has_mended;
                }
                has_changed
            });
            if self.layout.fit.misfit > before - slack(self.site) {
                break;
            }
        }
    }
}
