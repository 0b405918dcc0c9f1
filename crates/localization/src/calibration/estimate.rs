//! Positions, biases and the law of the errors together, by expectation propagation (Minka 2001).
//!
//! Each range's likelihood is replaced by a normal factor, so that a round is one Gauss–Newton step. The positions are
//! eliminated site by site, which leaves a small dense system for the biases. A round also yields each range's
//! prediction from the others, and models are compared by those predictions.

use rdrsom_core::linalg::dense::square::symmetric_part;
use rdrsom_core::linalg::{Matrix, parallel, vector};
use rdrsom_core::solver::Deadline;

use super::biases::{Biases, FIRST_DELAY, SCALE, Term};
use super::inverse::symmetric_inverse;
use super::mixture::{Cavity, Mixture, Posterior};
use super::site::{Approximation, LONGEST_STEP, Reduced, Site, State};
use crate::estimation::{DECISIVE, Link, Loss, Noise, NormalEquations, Prior};
use crate::geometry::vec3::Vec3;

/// A fit ends after so many rounds, or after so many without a better score.
const MAX_ROUNDS: usize = 60;
const PATIENCE: usize = 8;
/// A range keeps this share of a direct one's weight, where its likelihood curves less or the wrong way.
const LEAST_WEIGHT: f64 = 0.003;
/// All factors are renewed at once, which oscillates unless each goes this part of the way: without blocked paths, and with.
const RENEWALS: [f64; 2] = [0.8, 0.5];
/// The shares of blocked paths and of outliers at which a trial of the former starts, and the most that they may reach.
const FIRST_SHARES: [f64; 2] = [0.25, 1e-3];
const MOST_SHARES: [f64; 2] = [0.8, 0.15];
/// As how many outliers the chance of one counts, so that their share is never zero.
pub(super) const PRIOR_OUTLIERS: f64 = 0.2;
/// The most by which one round changes the noise's variance, as it starts from stale cavities.
const MOST_CHANGE: f64 = 5.0;
/// Twice the nats that noise must gain by growing with distance.
const PRICE_OF_GROWTH: f64 = 8.0;
/// An anchor's share of blocked paths starts from the whole network's, which counts as so many of its ranges.
const POOLED_RANGES: f64 = 20.0;
/// The noise level is at least this share of a typical range.
pub(super) const LEAST_LEVEL: f64 = 1e-6;

/// The sites that are fitted together.
pub(super) struct Data<'a> {
    pub(super) sites: Vec<Site<'a>>,
    pub(super) devices: usize,
    pub(super) prior: Prior,
    pub(super) deadline: Deadline,
}

#[derive(Clone)]
pub(super) struct Estimate {
    pub(super) states: Vec<State>,
    pub(super) biases: Biases,
    pub(super) mixture: Mixture,
    /// The share of blocked paths at each anchor, since a wall can hide one and no other. Empty until they are fitted.
    pub(super) blocked_at: Vec<f64>,
    /// The logarithm of the density that each range gets from the others, summed and times the share that is spare.
    pub(super) score: f64,
}

/// The joint equations of the biases.
pub(super) struct Joint {
    pub(super) sites: Vec<Reduced>,
    pub(super) matrix: Matrix,
    right: Vec<f64>,
}

type Entry<'a> = (&'a Site<'a>, &'a Link, &'a Approximation);

impl Data<'_> {
    pub(super) fn range_count(&self) -> usize {
        self.sites.iter().map(|site| site.net.links.len()).sum()
    }

    /// The ranges beyond those that the positions use up.
    pub(super) fn spare(&self) -> usize {
        self.range_count()
            - self
                .sites
                .iter()
                .map(|site| site.net.unknowns())
                .sum::<usize>()
    }

    pub(super) fn analyse(&self) -> Vec<NormalEquations> {
        parallel::map_items(&self.sites, Site::analyse)
    }
}

pub(super) fn variance(noise: Noise, link: &Link) -> f64 {
    (noise.level * noise.shape(link, link.distance)).powi(2)
}

impl Estimate {
    pub(super) fn ranges<'a>(&'a self, data: &'a Data) -> impl Iterator<Item = Entry<'a>> + Clone {
        let sites = data.sites.iter().zip(&self.states);
        sites.flat_map(|(site, state)| {
            site.net
                .links
                .iter()
                .zip(&state.ranges)
                .map(move |(link, range)| (site, link, range))
        })
    }

    /// The law of one range's error.
    pub(super) fn law(&self, site: &Site, link: &Link) -> Mixture {
        let own = site
            .anchor(link)
            .and_then(|anchor| self.blocked_at.get(anchor));
        Mixture {
            blocked: own.copied().unwrap_or(self.mixture.blocked),
            ..self.mixture
        }
    }

    pub(super) fn posterior(&self, site: &Site, link: &Link, cavity: Cavity) -> Posterior {
        self.law(site, link)
            .posterior(cavity, variance(self.mixture.noise, link))
    }

    /// The logarithm of the density that these ranges get from the others, and their number.
    pub(super) fn score_of(
        &self,
        data: &Data,
        is_counted: impl Fn(&Site, &Link) -> bool,
    ) -> (f64, f64) {
        let counted = self
            .ranges(data)
            .filter(|(site, link, _)| is_counted(site, link));
        let densities =
            counted.map(|(site, link, range)| self.posterior(site, link, range.cavity).log_density);
        densities.fold((0.0, 0.0), |(sum, count), density| {
            (sum + density, count + 1.0)
        })
    }

    /// Takes up these positions, with each range weighed by how it fits there.
    pub(super) fn restart(&mut self, data: &Data, points: impl Iterator<Item = Vec<Vec3>>) {
        let state = |(site, mut points): (&Site, Vec<_>)| {
            site.move_anchors(&mut points, &self.biases);
            let range = |link: &Link| {
                let variance = variance(self.mixture.noise, link);
                let residual = site.residual(link, &points, &self.biases);
                let direct = self
                    .law(site, link)
                    .posterior(Cavity { residual, variance }, variance)
                    .chances[0];
                let information = LEAST_WEIGHT * (1.0 - direct) * residual / variance;
                Approximation {
                    weight: direct.max(LEAST_WEIGHT) / variance,
                    information,
                    cavity: Cavity::default(),
                }
            };
            State {
                ranges: site.net.links.iter().map(range).collect(),
                points,
                damping: 1.0,
            }
        };
        self.states = data.sites.iter().zip(points).map(state).collect();
    }

    /// The same estimate with one more kind of error, yet to be fitted.
    pub(super) fn with(mut self, data: &Data, term: Term) -> Self {
        self.biases.terms.push(term);
        let noise = self.mixture.noise;
        match term {
            Term::Blocked => {
                let residuals = self.ranges(data).map(|(_, _, range)| range.cavity.residual);
                let [blocked, gross] = FIRST_SHARES;
                let long = residuals.filter(|&z| z > 2.0 * noise.level && z < noise.typical_length);
                let (sum, count) = long.fold((2.0 * noise.level, 1.0), |(sum, count), z| {
                    (sum + z, count + 1.0)
                });
                self.mixture = Mixture {
                    blocked,
                    excess: sum / count,
                    gross: self.mixture.gross.min(gross),
                    noise,
                };
            }
            Term::Delays => {
                self.biases.values.resize(FIRST_DELAY + data.devices, 0.0);
                self.biases.delay_deviation = noise.level;
            }
            Term::Anchor(anchor) => {
                self.biases.moved.push(anchor);
                // Its ranges may all have been given up as outliers.
                return self.readmitting(data, |site, link| site.anchor(link) == Some(anchor));
            }
            Term::Offset | Term::Scale => {}
        }
        self
    }

    /// The same estimate with full weight on these ranges, yet to be fitted.
    pub(super) fn readmitting(
        mut self,
        data: &Data,
        is_chosen: impl Fn(&Site, &Link) -> bool,
    ) -> Self {
        for (site, state) in data.sites.iter().zip(&mut self.states) {
            for (link, range) in site
                .net
                .links
                .iter()
                .zip(&mut state.ranges)
                .filter(|(link, _)| is_chosen(site, link))
            {
                range.weight = variance(self.mixture.noise, link).recip();
                range.information = 0.0;
            }
        }
        self
    }

    /// The same estimate without one kind of error, yet to be fitted.
    pub(super) fn without(mut self, term: Term) -> Self {
        let places = self.biases.places(term);
        self.biases.values[places].fill(0.0);
        self.biases.terms.retain(|&other| other != term);
        match term {
            Term::Blocked => (self.mixture.blocked, self.blocked_at) = (0.0, Vec::new()),
            Term::Delays => self.biases.values.truncate(FIRST_DELAY),
            Term::Anchor(anchor) => self
                .biases
                .moved
                .iter_mut()
                .filter(|moved| **moved == anchor)
                .for_each(|moved| *moved = usize::MAX),
            Term::Offset | Term::Scale => {}
        }
        self
    }

    /// What is known of a bias beforehand, as a precision.
    pub(super) fn prior_precision(&self, place: usize) -> f64 {
        match place {
            SCALE => 1.0,
            FIRST_DELAY.. => self.biases.delay_deviation.powi(-2),
            _ => self.mixture.noise.typical_length.powi(-2),
        }
    }

    pub(super) fn joint(&self, data: &Data, equations: &mut [NormalEquations]) -> Joint {
        let reduce = |((site, state), equations): ((&Site, &State), _)| {
            parallel::sequentially(|| {
                site.reduce(state, &self.biases, self.mixture.noise.level, equations)
            })
        };
        let sites: Vec<Reduced> =
            parallel::map_items(data.sites.iter().zip(&self.states).zip(equations), reduce);
        let size = self.biases.values.len();
        let mut matrix = Matrix::zeros(size, size);
        let mut right = vec![0.0; size];
        for Reduced {
            places, equations, ..
        } in &sites
        {
            for (i, &a) in places.iter().enumerate() {
                places
                    .iter()
                    .zip(equations.row(i))
                    .for_each(|(&b, entry)| matrix[(a, b)] += entry);
                right[a] += equations[(i, places.len())];
            }
        }
        Joint {
            sites,
            matrix,
            right,
        }
    }

    /// The biases' covariance, from their matrix and these priors.
    pub(super) fn covariance(mut matrix: Matrix, precision: impl Fn(usize) -> f64) -> Matrix {
        (0..matrix.rows()).for_each(|place| matrix[(place, place)] += precision(place));
        symmetric_inverse(&symmetric_part(&matrix))
    }

    fn step(&mut self, data: &Data, equations: &mut [NormalEquations]) {
        let Joint {
            sites,
            matrix,
            mut right,
        } = self.joint(data, equations);
        let covariance = Self::covariance(matrix, |place| self.prior_precision(place));
        (0..right.len()).for_each(|place| {
            right[place] -= self.prior_precision(place) * self.biases.values[place]
        });
        let mut change: Vec<f64> = (0..right.len())
            .map(|a| vector::dot(covariance.row(a), &right))
            .collect();
        let unit = |place: usize| {
            if place == SCALE {
                1.0
            } else {
                self.mixture.noise.typical_length
            }
        };
        let longest = (0..change.len())
            .map(|place| change[place].abs() / unit(place))
            .fold(0.0, f64::max);
        change
            .iter_mut()
            .for_each(|value| *value *= (LONGEST_STEP / longest).min(1.0));
        self.biases
            .values
            .iter_mut()
            .zip(&change)
            .for_each(|(value, change)| *value += change);
        let solved = (&self.biases, &change[..], &covariance);
        let level = self.mixture.noise.level;
        let advance = |((site, state), reduced): ((&Site, &mut State), &Reduced)| {
            parallel::sequentially(|| site.advance(state, reduced, solved, level))
        };
        parallel::map_items(data.sites.iter().zip(&mut self.states).zip(&sites), advance);
        if self.biases.has(Term::Delays) {
            // MacKay's update: the delays' squares over the number that the ranges determine.
            let places = self.biases.places(Term::Delays);
            let determined: f64 = places
                .clone()
                .map(|place| 1.0 - covariance[(place, place)] * self.prior_precision(place))
                .sum();
            let squares: f64 = self.biases.values[places]
                .iter()
                .map(|delay| delay * delay)
                .sum();
            self.biases.delay_deviation = (squares / determined.max(1e-3)).sqrt().max(0.01 * level);
        }
    }

    /// The growth of the noise with distance that suits the direct ranges best, and the level that goes with it.
    fn regrown(&self, data: &Data, chances: &[f64]) -> Noise {
        let now = self.mixture.noise;
        let count = chances.iter().sum::<f64>();
        let assess = |growth: f64| {
            let law = Noise { growth, ..now };
            let mut squares = 0.0;
            let mut logarithms = 0.0;
            for ((_, link, range), chance) in self.ranges(data).zip(chances) {
                let own = variance(now, link);
                let other = variance(law, link);
                squares += chance * range.cavity.residual.powi(2) / (own + range.cavity.variance)
                    * own
                    / other;
                logarithms += chance * other.ln();
            }
            (
                count * squares.ln()
                    + logarithms
                    + if growth > 0.0 { PRICE_OF_GROWTH } else { 0.0 },
                squares,
                law,
            )
        };
        let best = [0.0, 0.5, 1.0]
            .map(assess)
            .into_iter()
            .min_by(|(a, ..), (b, ..)| a.total_cmp(b));
        let (_, squares_now, _) = assess(now.growth);
        let level = |squares: f64| now.level * (squares / squares_now).sqrt();
        best.map_or(now, |(_, squares, law)| Noise {
            level: level(squares),
            ..law
        })
    }

    /// Scores the cavities, and takes a step of expectation maximisation on the mixture.
    fn learn_mixture(&mut self, data: &Data, learns_growth: bool) {
        let mut sums = [0.0; 6];
        let mut direct = Vec::new();
        let count = data.range_count() as f64;
        let mut at_anchors: Vec<[f64; 2]> = Vec::new();
        for (site, link, range) in self.ranges(data) {
            let variance = variance(self.mixture.noise, link);
            let seen = self.law(site, link).posterior(range.cavity, variance);
            if let Some(anchor) = site.anchor(link) {
                at_anchors.resize(at_anchors.len().max(anchor + 1), [0.0; 2]);
                at_anchors[anchor] = [
                    at_anchors[anchor][0] + seen.chances[1],
                    at_anchors[anchor][1] + 1.0,
                ];
            }
            let [_, blocked, gross] = seen.chances;
            let kept = (1.0 - seen.chances[2]) * variance;
            let [squares, freedom] =
                [seen.slope_square, seen.curvature].map(|moment| kept * moment);
            let parts = [
                seen.log_density,
                squares,
                freedom,
                blocked,
                blocked * seen.excess,
                gross,
            ];
            sums.iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum += part);
            direct.push(seen.chances[0]);
        }
        let [score, squares, freedom, blocked, excess, gross] = sums;
        self.score = score * data.spare() as f64 / count;
        let mut noise = if learns_growth && !data.prior.has_spreads {
            self.regrown(data, &direct)
        } else {
            self.mixture.noise
        };
        // Where few ranges are spare, the level that was known counts as one more.
        let ratio = ((squares + 1.0) / (freedom + 1.0)).clamp(MOST_CHANGE.recip(), MOST_CHANGE);
        noise.level = (noise.level * ratio.sqrt()).max(
            data.prior
                .stated
                .unwrap_or(LEAST_LEVEL * noise.typical_length),
        );
        self.mixture.noise = noise;
        let gross = ((gross + PRIOR_OUTLIERS) / count).min(MOST_SHARES[1]);
        self.mixture.gross = if data.prior.loss == Loss::Squared {
            0.0
        } else {
            gross
        };
        if self.mixture.blocked > 0.0 {
            self.mixture.blocked = (blocked / count).clamp(1e-4, MOST_SHARES[0]);
            self.mixture.excess = (excess / blocked).max(noise.level);
            let share = |&[blocked, count]: &[f64; 2]| {
                (blocked + POOLED_RANGES * self.mixture.blocked) / (count + POOLED_RANGES)
            };
            self.blocked_at = at_anchors
                .iter()
                .map(|own| share(own).min(0.98 - self.mixture.gross))
                .collect();
        }
    }

    /// Matches each factor to its range's likelihood. The noise's variance has just grown by `growth`.
    fn renew_factors(&mut self, data: &Data, growth: f64) {
        let mixture = self.mixture;
        let share = RENEWALS[usize::from(self.mixture.blocked > 0.0)];
        let mut states = std::mem::take(&mut self.states);
        parallel::map_items(data.sites.iter().zip(&mut states), |(site, state)| {
            for (link, range) in site.net.links.iter().zip(&mut state.ranges) {
                let variance = variance(mixture.noise, link);
                let cavity = Cavity {
                    variance: growth * range.cavity.variance,
                    ..range.cavity
                };
                let seen = self.law(site, link).posterior(cavity, variance);
                let curvature = seen.curvature - seen.slope_square + seen.slope.powi(2);
                let weight = (curvature / (1.0 - cavity.variance * curvature))
                    .clamp(LEAST_WEIGHT / variance, variance.recip());
                let information =
                    weight * (cavity.residual - cavity.variance * seen.slope) - seen.slope;
                // Matching moments with the outliers' wide law would weaken every range of a loosely held sensor, until it
                // drifted off. So an outlier's factor is only scaled down, and what remains of it pulls nowhere.
                let kept = 1.0 - seen.chances[2];
                let rest = (LEAST_WEIGHT / variance - kept * weight).max(0.0);
                let weight = kept * weight + rest;
                let information = kept * information + rest * cavity.residual;
                range.weight = share * weight + (1.0 - share) * range.weight / growth;
                range.information =
                    share * information + (1.0 - share) * range.information / growth;
            }
        });
        self.states = states;
    }

    /// Goes through rounds until two in a row change the score by less than `precision`, or it has stopped rising.
    pub(super) fn fitted(mut self, data: &Data, precision: f64) -> Self {
        let mut equations = data.analyse();
        let precision = precision * (1.0 + data.spare() as f64 / 1000.0);
        let mut calm = 0;
        let mut idle = 0;
        let mut best = None::<Self>;
        for round in (0..MAX_ROUNDS).take_while(|_| !data.deadline.has_passed()) {
            let score = self.score;
            let level = self.mixture.noise.level;
            self.step(data, &mut equations);
            self.learn_mixture(data, round % 4 == 1);
            self.renew_factors(data, (self.mixture.noise.level / level).powi(2));
            calm = if (self.score - score).abs() > precision {
                0
            } else {
                calm + 1
            };
            idle += 1;
            if best
                .as_ref()
                .is_none_or(|best| self.score > best.score + precision)
            {
                best = Some(self.clone());
                idle = 0;
            }
            if calm == 2 || idle == PATIENCE {
                break;
            }
        }
        best.filter(|best| self.score.is_nan() || best.score > self.score + DECISIVE)
            .unwrap_or(self)
    }
}
