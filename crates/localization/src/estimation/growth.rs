//! A layout built outward, one node at a time, always placing next the node whose position is surest.

use std::collections::BinaryHeap;

use rdrsom_core::linalg::random::{Rng, RngExt, gaussian};
use rdrsom_core::linalg::vector::sort_by_real;

use super::{
    CandidatePosition, Cost, Descent, Effort, Fit, Noise, Prior, Seating, Stop, Subnetwork, Tie,
    USUAL_DEVIATIONS,
};
use crate::geometry::vec3::Vec3;

/// The knee of Cauchy's loss, in deviations.
pub(crate) const KNEE: f64 = 2.5;
/// A margin, in nats, beyond which a seat is as sure as any.
const SURE: f64 = 14.0;
/// What each close node without a range adds to a seat's cost, and the most that they add together.
const CROWDING_COST: f64 = 2.0;
const MOST_CROWDING: f64 = 10.0;
/// Placed nodes carry errors of their own, so a tie is less exact than its range.
const TIE_SLACK: f64 = 1.5;
/// The least noise that a search assumes, as a share of the typical range.
pub(crate) const SEARCH_NOISE: f64 = 2e-3;
/// The latest nodes are refined after at most this many have been added.
const WINDOW: usize = 200;
/// They are refined in so many steps once they are this many hundredths of all, before their errors can spread.
const REFINEMENT_STEPS: usize = 3;
const REFINEMENT_PERCENT: usize = 15;
/// The precision, over the noise, and the steps of a seat.
const SEAT_PRECISION: f64 = 0.3;
const SEAT_STEPS: usize = 8;
/// Seats farther apart than this share of a typical range are different minima.
const APART: f64 = 0.25;
/// Among equally sure nodes, each tie up to so many counts for half a nat, and chance for a little less.
const COUNTED_TIES: usize = 12;
const CHANCE: f64 = 0.4;
/// With fewer ranges to spare, a fit says too little of the noise.
const FREEDOM_TO_LEARN_NOISE: f64 = 8.0;

pub(crate) fn crowding_cost(crowding: f64) -> f64 {
    (CROWDING_COST * crowding).min(MOST_CROWDING)
}

pub(crate) struct Growth<'a> {
    site: &'a Subnetwork,
    effort: &'a Effort<'a>,
    rng: &'a mut Rng,
    /// Where present, the noise is learnt on the way.
    prior: Option<&'a Prior>,
    noise: Noise,
    /// The spread, in nats, of the chance that is added to each seat's cost, so that attempts differ.
    whim: f64,
    pub(crate) points: Vec<Vec3>,
    is_placed: Vec<bool>,
    /// The free nodes that have been placed, in order.
    order: Vec<usize>,
    /// The last fit of all placed nodes.
    pub(crate) fit: Option<Fit>,
    priorities: Vec<u64>,
    queue: BinaryHeap<(u64, usize)>,
    ties: Vec<Tie>,
}

impl<'a> Growth<'a> {
    /// Nodes from `unplaced` on stand where `points` has them.
    pub(crate) fn new(
        site: &'a Subnetwork,
        points: Vec<Vec3>,
        unplaced: usize,
        noise: Noise,
        effort: &'a Effort,
        rng: &'a mut Rng,
    ) -> Self {
        Self {
            site,
            effort,
            rng,
            prior: None,
            noise: noise.at_least(SEARCH_NOISE, site),
            whim: 0.0,
            points,
            is_placed: (0..site.size()).map(|node| node >= unplaced).collect(),
            order: (unplaced..site.free).collect(),
            fit: None,
            priorities: vec![0; site.free],
            queue: BinaryHeap::new(),
            ties: Vec::new(),
        }
    }

    pub(crate) fn learning(self, prior: &'a Prior) -> Self {
        Self {
            prior: Some(prior),
            ..self
        }
    }

    pub(crate) fn with_whim(self, whim: f64) -> Self {
        Self { whim, ..self }
    }

    /// The seats that the node's placed neighbours allow, by the ranges alone.
    fn seats(&mut self, node: usize) -> Vec<CandidatePosition> {
        let site = self.site;
        let noise = Noise {
            level: TIE_SLACK * self.noise.level,
            ..self.noise
        };
        let placed = site
            .graph
            .neighbours(node)
            .filter(|&(other, _)| self.is_placed[other]);
        self.ties.clear();
        self.ties.extend(
            placed.map(|(other, link)| Tie::new(self.points[other], site.links[link], noise)),
        );
        let all = Seating {
            site,
            ties: &self.ties,
            knee: KNEE,
        };
        let mut hint = || Vec3::gaussian(site.axes, self.rng);
        let precision = SEAT_PRECISION * noise.level;
        let steps = SEAT_STEPS;
        let mut seats_of = |ties: &[Tie]| {
            Seating { ties, ..all }
                .guesses(hint())
                .map(|guess| all.settle(guess, precision, steps))
        };
        let tries = if all.ties.len() < site.axes { 3 } else { 1 };
        let mut seats: Vec<CandidatePosition> =
            (0..tries).flat_map(|_| seats_of(all.ties)).collect();
        // One wrong range spoils a guess, so some are made from a part of the ties.
        let count = all.ties.len();
        if count > site.axes
            && seats
                .iter()
                .all(|seat| seat.cost > 3.0 + 0.5 * count as f64)
        {
            let kept = (count / 2).max(site.axes);
            for first in (0..count).step_by(count.div_ceil(4)) {
                let part: Vec<Tie> = (0..kept).map(|k| all.ties[(first + k) % count]).collect();
                seats.extend(seats_of(&part));
            }
        }
        seats
    }

    /// The node's best seat, and by how many nats it beats any that is far from it.
    fn choose(&mut self, node: usize) -> (CandidatePosition, f64) {
        let site = self.site;
        let mut seats = self.seats(node);
        let is_far = |a: &CandidatePosition, b: &CandidatePosition| {
            (a.point - b.point).norm() > APART * site.typical
        };
        let lead = |seats: &mut [CandidatePosition]| {
            sort_by_real(seats, |seat| seat.cost);
            seats
                .iter()
                .find(|seat| is_far(seat, &seats[0]))
                .map_or(f64::INFINITY, |rival| rival.cost - seats[0].cost)
        };
        let mut margin = lead(&mut seats);
        let strain = (seats[0].cost - self.ties.len() as f64).max(0.0);
        if margin < SURE {
            let position = |other: usize| self.is_placed[other].then(|| self.points[other]);
            for seat in &mut seats {
                seat.cost += crowding_cost(site.crowding(node, seat.point, position))
                    + self.whim * gaussian(self.rng);
            }
            margin = lead(&mut seats);
        }
        // Neighbours in a narrow cone leave a valley, and no second minimum.
        let matrix = Seating {
            site,
            ties: &self.ties,
            knee: KNEE,
        }
        .linearize(seats[0].point)
        .0;
        let [(least_curvature, _), ..] = matrix.eigenpairs(site.axes);
        let valley = 0.5 * least_curvature * (0.5 * site.typical).powi(2);
        // Without a tie to spare, a wrong range would go unseen.
        let most = if self.ties.len() > site.axes {
            SURE
        } else {
            0.5 * SURE
        };
        (
            seats[0],
            (margin.min(valley).min(most) - 0.5 * strain).max(0.0),
        )
    }

    fn enqueue(&mut self, node: usize) {
        if self.is_placed[node] {
            return;
        }
        let ties = self
            .site
            .neighbours(node)
            .filter(|&other| self.is_placed[other])
            .count();
        let was_sure = f64::from_bits(self.priorities[node]) >= SURE && ties > self.site.axes + 2;
        let margin = match ties {
            0 => return,
            _ if ties < self.site.axes || self.effort.is_overdue(self.site.free) => 0.0,
            _ if was_sure => SURE,
            _ => {
                let (_, sureness) = self.choose(node);
                sureness
            }
        };
        // The bits of positive doubles sort as the doubles do.
        self.priorities[node] =
            (margin + 0.5 * ties.min(COUNTED_TIES) as f64 + CHANCE * self.rng.random::<f64>())
                .to_bits();
        self.queue.push((self.priorities[node], node));
    }

    fn place(&mut self, node: usize, point: Vec3) {
        self.points[node] = point;
        self.is_placed[node] = true;
        self.order.push(node);
        self.site
            .neighbours(node)
            .for_each(|other| self.enqueue(other));
    }

    /// Refines the latest `count` nodes.
    fn refine(&mut self, count: usize) {
        let first = self.order.len().saturating_sub(count);
        let mut patch = self.site.patch(&self.points, &self.order[first..], |node| {
            self.is_placed[node]
        });
        let weights = self.noise.weights(&patch.site, &patch.points);
        let cost = Cost {
            weights: &weights,
            knee: KNEE * TIE_SLACK * self.noise.level,
        };
        let stop = Stop::rough(REFINEMENT_STEPS, USUAL_DEVIATIONS * self.noise.level);
        Descent::new(&patch.site, &self.effort.fresh()).run(&mut patch.points, cost, stop);
        patch.store(&mut self.points);
        if let Some(prior) = self.prior.filter(|_| first == 0) {
            let fit = prior.assess(&patch.site, &patch.points);
            if fit.freedom >= FREEDOM_TO_LEARN_NOISE {
                self.noise = fit.noise.at_least(SEARCH_NOISE, self.site);
                self.fit = Some(fit);
            }
        }
    }

    /// A well-connected node that is still unplaced.
    fn seed(&mut self) -> Option<usize> {
        let unplaced: Vec<usize> = (0..self.site.free)
            .filter(|&node| !self.is_placed[node])
            .collect();
        let drawn =
            (0..unplaced.len().min(5)).map(|_| unplaced[self.rng.random_range(0..unplaced.len())]);
        drawn.max_by_key(|&node| self.site.degree(node))
    }

    /// Places nodes until `count` free ones stand.
    pub(crate) fn grow(mut self, count: usize) -> Self {
        let site = self.site;
        let count = count.min(self.site.free);
        (0..site.free).for_each(|node| self.enqueue(node));
        let [mut refined, mut all_refined] = [self.order.len(); 2];
        while self.order.len() < count {
            match self.queue.pop() {
                Some((priority, node))
                    if self.is_placed[node] || priority != self.priorities[node] =>
                {
                    continue;
                }
                // With no time to try seats, a node goes near the mean of its placed neighbours.
                Some((_, node)) if self.effort.is_overdue(site.free) => {
                    let placed = site.neighbours(node).filter(|&other| self.is_placed[other]);
                    let (sum, count) = placed.fold((Vec3::ZERO, 0.0), |(sum, count), other| {
                        (sum + self.points[other], count + 1.0)
                    });
                    let offset = Vec3::gaussian(site.axes, self.rng) * (APART * site.typical);
                    self.place(node, sum * (1.0 / count) + offset);
                }
                Some((_, node)) => {
                    let (seat, _) = self.choose(node);
                    self.place(node, seat.point);
                }
                None => {
                    let Some(node) = self.seed() else { break };
                    self.place(node, self.points[node]);
                }
            }
            let placed = self.order.len();
            if placed - refined >= (placed * REFINEMENT_PERCENT / 100).clamp(4, WINDOW)
                && !self.effort.is_spent()
            {
                let is_due = 2 * placed >= 3 * all_refined;
                self.refine(if is_due {
                    placed
                } else {
                    3 * (placed - refined)
                });
                all_refined = if is_due { placed } else { all_refined };
                refined = placed;
            }
        }
        self
    }

    /// Refines all that stands, which brings [`fit`](Self::fit) up to date.
    pub(crate) fn refined(mut self) -> Self {
        self.refine(self.order.len());
        self
    }
}
