//! The other peaks of a sensor's likelihood, where other ranges are the blocked ones.

use rdrsom_core::linalg::parallel;

use super::estimate::{Data, Estimate, variance};
use super::mixture::Cavity;
use super::site::{Site, State};
use crate::estimation::{Link, Seating, Tie};
use crate::geometry::vec3::{Mat3, Vec3};

/// The nats by which a rival may be the less likely. Its neighbours are held where they suit the present position.
const PLAUSIBLE: f64 = 6.0;
/// The chance that a neighbour has followed a misplaced sensor. A rival is excused one such range.
const FOLLOWING: f64 = 0.1;
/// The rounds of expectation maximisation that take a guess to its peak.
const ROUNDS: usize = 3;
/// The nats that they can be expected to gain.
const MOST_CLIMB: f64 = 18.0;

/// From one sensor to its farthest plausible peak. `covariances` are those of the site's sensors, if they are known.
fn offset(
    site: &Site,
    state: &State,
    estimate: &Estimate,
    covariances: &[Mat3],
    node: usize,
) -> Vec3 {
    let net = &*site.net;
    let own = state.points[node];
    let noise = estimate.mixture.noise;
    let biases = &estimate.biases;
    let unbiased = |(other, k): (usize, usize)| {
        let link = net.links[k];
        let to = state.points[other];
        let distance = link.length(&state.points)
            + site.residual(&link, &state.points, biases) / biases.factor();
        let along = (own - to).unit();
        let doubt = covariances
            .get(other)
            .map_or(0.0, |block| block.times(along).dot(along).max(0.0));
        let tie = Tie {
            to,
            link: Link { distance, ..link },
            weight: (variance(noise, &link) + doubt).recip(),
        };
        (tie, estimate.law(site, &link))
    };
    let (ties, laws): (Vec<_>, Vec<_>) = net.graph.neighbours(node).map(unbiased).unzip();
    let posteriors = |point: Vec3| {
        let cavity = move |tie: &Tie| Cavity {
            residual: -tie.miss(point),
            variance: 0.0,
        };
        ties.iter()
            .zip(&laws)
            .map(move |(tie, law)| law.posterior(cavity(tie), tie.weight.recip()))
    };
    let least_density = |tie: &Tie| match tie.link.ends[1] < net.free {
        true => (FOLLOWING / estimate.mixture.excess).ln(),
        false => f64::NEG_INFINITY,
    };
    let height = |point: Vec3| {
        let densities = posteriors(point)
            .zip(&ties)
            .map(|(seen, tie)| (seen.log_density, least_density(tie)));
        let (sum, relief) = densities.fold((0.0, 0.0_f64), |(sum, relief), (own, least)| {
            (sum + own, relief.max(least - own))
        });
        sum + relief
    };
    let climb = |point: Vec3, _| {
        let direct = |(tie, chance): (&Tie, f64)| Tie {
            weight: tie.weight * chance,
            ..*tie
        };
        let ties: Vec<Tie> = ties
            .iter()
            .zip(posteriors(point).map(|seen| seen.chances[0]))
            .map(direct)
            .collect();
        Seating {
            site: net,
            ties: &ties,
            knee: f64::INFINITY,
        }
        .settle(point, 0.0, 1)
        .point
    };
    let all = Seating {
        site: net,
        ties: &ties,
        knee: f64::INFINITY,
    };
    let least = height(own) - PLAUSIBLE;
    let promising = all
        .subset_guesses()
        .filter(|&guess| height(guess) > least - MOST_CLIMB);
    let peaks = promising
        .map(|guess| (0..ROUNDS).fold(guess, climb))
        .filter(|&peak| height(peak) > least);
    peaks
        .map(|peak| peak - own)
        .max_by(|a, b| a.square().total_cmp(&b.square()))
        .unwrap_or(Vec3::ZERO)
}

/// That offset for every sensor of every site.
pub(super) fn offsets(data: &Data, estimate: &Estimate, covariances: &[Mat3]) -> Vec<Vec3> {
    let mut sensors = Vec::new();
    let mut first = 0;
    for (site, state) in data.sites.iter().zip(&estimate.states) {
        let own = covariances
            .get(first..first + site.net.free)
            .unwrap_or_default();
        sensors.extend((0..site.net.free).map(|node| (site, state, own, node)));
        first += site.net.free;
    }
    let find = |(site, state, own, node)| match data.deadline.has_passed() {
        true => Vec3::ZERO,
        false => offset(site, state, estimate, own, node),
    };
    parallel::map_items(sensors, find)
}
