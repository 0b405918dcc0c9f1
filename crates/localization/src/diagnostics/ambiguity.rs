//! Finds the nodes that have another position at which the ranges fit about as well.

use crate::estimation::{
    DECISIVE, Effort, Layout, NEAR, Noise, Outcome, Prior, Subnetwork, Trial, disagreements,
    lone_layouts, mirrors, overlaid,
};
use crate::geometry::vec3::Vec3;

/// The least noise by which two fits are compared, as a share of the typical range.
const LEAST_NOISE: f64 = 2e-4;
/// The ranges that trials may work on, per range of the site. Past that, a mirror is judged before anything gives way.
const BUDGET: usize = 3;
/// A region of more nodes than this holds small faults by chance.
const LARGE_REGION: usize = 10;
/// The most that one range adds to a region's cost, in squared deviations.
const MOST_SQUARE: f64 = 50.0;
/// A layout's own outliers may be the marks of a fold, so each of the first few excuses two of a rival's.
const EXCUSING_FAULTS: usize = 6;
/// A lone sensor's rival is elsewhere beyond so many deviations, and at least this share of a typical range.
const ELSEWHERE_DEVIATIONS: f64 = 10.0;
const ELSEWHERE_SHARE: f64 = 0.02;
/// The share of a mirror's strain, in nats, that is left once its surroundings have given way.
const LASTING_STRAIN: f64 = 0.25;

pub(super) struct Inquiry<'a> {
    pub(super) site: &'a Subnetwork,
    pub(super) layout: &'a Layout,
    pub(super) prior: &'a Prior,
    pub(super) weights: &'a [f64],
    /// Whether nodes without a range are known to be far apart.
    pub(super) has_walls: bool,
    pub(super) effort: &'a Effort<'a>,
}

impl Inquiry<'_> {
    fn noise(&self) -> Noise {
        self.layout.fit.noise.at_least(LEAST_NOISE, self.site)
    }

    /// The most nats by which a fit may be worse and still count. A noise level from few ranges may be far too low.
    fn tolerance(&self) -> f64 {
        let freedom = self.layout.fit.freedom.max(1.0);
        if self.prior.stated.is_some() {
            DECISIVE
        } else {
            0.5 * freedom * (2.0 * DECISIVE / freedom).exp_m1()
        }
    }

    fn note(&self, outcome: &Outcome, is_ambiguous: &mut [bool]) {
        if outcome.gain > -self.tolerance()
            && !(self.has_walls && outcome.relief(self.site, &self.layout.points) < -1.0)
        {
            outcome
                .moved
                .iter()
                .for_each(|&(node, _)| is_ambiguous[node] = true);
        }
    }

    /// Whether the ranges of a region fit about as well in another layout.
    fn fits_as_well(&self, region: &[usize], other: &[Vec3]) -> bool {
        let site = self.site;
        let noise = self.noise();
        let mut links: Vec<usize> = region
            .iter()
            .flat_map(|&node| site.graph.weights_of(node))
            .copied()
            .collect();
        links.sort_unstable();
        links.dedup();
        let cost = |points: &[Vec3]| {
            let deviations = links
                .iter()
                .map(|&k| noise.deviations(&site.links[k], site.links[k].length(points)));
            deviations
                .map(|deviations| 0.5 * deviations.powi(2).min(MOST_SQUARE))
                .sum::<f64>()
        };
        let Layout { points, fit } = self.layout;
        let faults = links
            .iter()
            .filter(|&&k| fit.is_outlier(&site.links[k], site.links[k].length(points)))
            .count();
        let excused =
            MOST_SQUARE * faults.min(EXCUSING_FAULTS) as f64 + 0.5 * (links.len() as f64).sqrt();
        region.len() > LARGE_REGION && cost(other) < cost(points) + excused + self.tolerance()
    }

    fn has_lone_rival(&self, known: &[Layout]) -> bool {
        let own = self.layout.points[0];
        let fit = self.layout.fit;
        let level = self.noise().level;
        let far = (NEAR * self.site.typical)
            .min(ELSEWHERE_DEVIATIONS * level)
            .max(ELSEWHERE_SHARE * self.site.typical);
        // Two exact fits are as good as each other, whatever their last digits.
        let searched = if known.is_empty() {
            lone_layouts(self.site, self.prior)
        } else {
            Vec::new()
        };
        known
            .iter()
            .chain(&searched)
            .filter(|rival| (rival.points[0] - own).norm() > far)
            .any(|rival| {
                let rival = Layout::assessed(self.site, rival.points.clone(), self.prior);
                let is_as_exact = rival.fit.outliers <= fit.outliers
                    && rival.fit.noise.level <= level
                    && self.prior.weight == 0.0;
                // A rival that presses against the limit of its side belongs on the other one.
                let is_inside = self
                    .site
                    .side
                    .is_none_or(|side| side.height(rival.points[0]) > 1e-6 * self.site.typical);
                is_inside && (rival.fit.misfit < fit.misfit + DECISIVE || is_as_exact)
            })
    }

    /// For each free node, whether a mirror image or one of the `rivals` puts it elsewhere at no real cost.
    pub(super) fn ambiguous(&self, rivals: &[Layout]) -> Vec<bool> {
        let site = self.site;
        let points = &self.layout.points;
        if site.free == 1 {
            return vec![self.has_lone_rival(rivals)];
        }
        let trial = |nodes: &[usize]| Trial::new(site, points, nodes, self.noise(), self.effort);
        let mut is_ambiguous = vec![false; site.free];
        let mut budget = BUDGET * site.links.len().min(10_000) + 10_000;
        let mut found = mirrors(site, points, self.weights, self.noise());
        found.sort_by_cached_key(|mirror| std::cmp::Reverse(mirror.nodes.len()));
        found.retain(|mirror| {
            mirror
                .nodes
                .iter()
                .any(|&node| site.allows(mirror.plane.mirror(points[node])))
        });
        for mirror in &found {
            let image = |node: usize| mirror.plane.mirror(points[node]);
            let far = mirror
                .nodes
                .iter()
                .copied()
                .filter(|&node| (image(node) - points[node]).norm() > NEAR * site.typical);
            if far.clone().all(|node| is_ambiguous[node]) {
                continue;
            } else if budget > 0 {
                let trial = trial(&mirror.nodes);
                budget = budget.saturating_sub(trial.work());
                self.note(&trial.moved(image), &mut is_ambiguous);
            } else if LASTING_STRAIN * mirror.strain < self.tolerance() && !self.has_walls {
                far.for_each(|node| is_ambiguous[node] = true);
            }
        }
        for rival in rivals {
            let other = overlaid(site, &rival.points, points);
            let is_as_good =
                rival.fit.misfit < self.layout.fit.misfit + DECISIVE && !self.has_walls;
            for region in disagreements(site, &other, points, NEAR * site.typical) {
                if is_as_good || (!self.has_walls && self.fits_as_well(&region, &other)) {
                    region.iter().for_each(|&node| is_ambiguous[node] = true);
                } else if region.iter().any(|&node| !is_ambiguous[node]) {
                    self.note(&trial(&region).moved(|node| other[node]), &mut is_ambiguous);
                }
            }
        }
        is_ambiguous
    }
}
