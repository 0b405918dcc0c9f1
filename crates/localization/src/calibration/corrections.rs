//! An estimate in the network's order and units, as the diagnostics and the user need it.

use rdrsom_core::linalg::vector::median;

use super::biases::{FIRST_DELAY, OFFSET, Term};
use super::estimate::{Data, Estimate};
use super::findings::Calibration;
use super::rivals;
use super::selection::{Doubt, is_implausible};
use super::sites::devices;
use crate::estimation::Groups;
use crate::geometry::vec3::Mat3;
use crate::model::Model;
use crate::network::Network;

/// A shift by so many deviations is no chance.
const CLEAR_SHIFT: f64 = 2.0;
/// The scatter of the positions passes for geometry that reveals the delays, so their doubt counts so many times.
const DELAYS_MARGIN: f64 = 2.0;
/// A rival position is brought within so many deviations.
const COVERED: f64 = 3.0;
/// Where a turn or a shift is still free, only the damping holds a sensor: to more than this share of a typical range.
const HELD: f64 = 0.2;

pub struct Corrections {
    pub(crate) findings: Calibration,
    /// The network as it would have been measured with centred, normal errors.
    pub(crate) network: Network,
    /// For each of its ranges, whether its path is likely blocked.
    pub(crate) is_blocked: Vec<bool>,
    /// With blocked paths, the noise of the direct ones.
    pub(crate) noise: Option<f64>,
    /// For each of the model's sensors, what the biases add to its covariance.
    pub(crate) widening: Vec<Mat3>,
    /// Where known coordinates fix the frame, each sensor's covariance in that frame, with the biases held.
    pub(crate) framed: Option<Vec<Mat3>>,
}

/// The network with the biases taken off its ranges, and its anchors moved.
pub(super) fn unbiased(model: &Model, groups: &Groups, estimate: &Estimate) -> Network {
    let mut network = model.network.clone();
    let biases = &estimate.biases;
    let (of_nodes, _) = devices(model);
    for range in &mut network.ranges {
        let added =
            model.unit * biases.added(range.ends.map(|end| of_nodes[model.network.index(end)]));
        range.distance = ((range.distance - added) / biases.factor()).max(0.0);
    }
    for anchor in 0..network.anchors.rows() {
        let moves = biases
            .displacement(anchor)
            .0
            .into_iter()
            .take(groups.list[0].site.axes);
        network
            .anchors
            .row_mut(anchor)
            .iter_mut()
            .zip(moves)
            .for_each(|(value, own)| *value += model.unit * own);
    }
    network
}

fn findings(
    model: &Model,
    network: &Network,
    estimate: &Estimate,
    doubts: &[Doubt],
) -> Calibration {
    let Estimate {
        biases, mixture, ..
    } = estimate;
    let fitted = |term: Term, value: f64| biases.has(term).then_some(value);
    let delay = |device: Option<usize>| {
        device.map_or(0.0, |device| {
            model.unit * biases.values[FIRST_DELAY + device]
        })
    };
    let moved = biases
        .moved
        .iter()
        .filter(|&&anchor| biases.has(Term::Anchor(anchor)));
    let doubted = |term: Term, name| {
        doubts
            .iter()
            .any(|doubt| doubt.term == term)
            .then_some(name)
    };
    Calibration {
        offset: fitted(Term::Offset, model.unit * biases.values[OFFSET]),
        scale: fitted(Term::Scale, biases.factor()),
        delay_deviation: fitted(Term::Delays, model.unit * biases.delay_deviation),
        delays: if biases.has(Term::Delays) {
            let (of_nodes, _) = devices(model);
            of_nodes.into_iter().map(delay).collect()
        } else {
            Vec::new()
        },
        blocked_share: fitted(Term::Blocked, mixture.blocked),
        blocked_excess: fitted(Term::Blocked, model.unit * mixture.excess),
        discounted_anchors: Vec::new(),
        moved_anchors: moved
            .map(|&anchor| (anchor, network.anchors.row(anchor).to_vec()))
            .collect(),
        undetermined: [
            doubted(Term::Offset, "offset"),
            doubted(Term::Scale, "scale"),
        ]
        .into_iter()
        .flatten()
        .collect(),
        is_loose: false,
        rival_anchor: doubts.iter().find_map(|doubt| {
            if let Term::Anchor(k) = doubt.term {
                Some(k)
            } else {
                None
            }
        }),
    }
}

/// For each sensor, what the biases add to its covariance, the doubtful ones included; and the covariance without them.
fn covariances(data: &Data, estimate: &Estimate, doubts: &[Doubt]) -> (Vec<Mat3>, Vec<Mat3>) {
    let mut widened = doubts.iter().fold(estimate.clone(), |estimate, doubt| {
        estimate.with(data, doubt.term)
    });
    widened
        .states
        .iter_mut()
        .for_each(|state| state.damping = 1.0);
    let mut joint = widened.joint(data, &mut data.analyse());
    let place = |doubt: &Doubt| widened.biases.places(doubt.term).start;
    // What the ranges seem to say of a hidden bias cannot be trusted.
    for hidden in doubts.iter().filter(|doubt| doubt.is_hidden).map(place) {
        (0..joint.matrix.rows()).for_each(|other| {
            (joint.matrix[(hidden, other)], joint.matrix[(other, hidden)]) = (0.0, 0.0)
        });
    }
    let precision = |own: usize| {
        let doubt = doubts.iter().find(|doubt| place(doubt) == own);
        widened.prior_precision(own)
            / doubt
                .map_or(1.0, |doubt| {
                    doubt.size / widened.mixture.noise.typical_length
                })
                .powi(2)
    };
    let covariance = Estimate::covariance(joint.matrix, precision);
    let widening = joint
        .sites
        .iter()
        .flat_map(|site| site.widening(&covariance))
        .collect();
    (
        widening,
        joint
            .sites
            .into_iter()
            .flat_map(|site| site.covariances)
            .collect(),
    )
}

/// Infinite if the covariances are unknown.
fn typical_variance(blocks: &[Mat3]) -> f64 {
    if blocks.is_empty() {
        f64::INFINITY
    } else {
        median(&mut blocks.iter().map(Mat3::trace).collect::<Vec<_>>())
    }
}

/// Whether the biases are the main doubt of the positions, and are either implausible or move the `plain` positions by
/// no more than that doubt.
pub(super) fn is_guesswork(data: &Data, plain: &Estimate, estimate: &Estimate) -> bool {
    let (widening, own) = covariances(data, estimate, &[]);
    let sites = data
        .sites
        .iter()
        .zip(plain.states.iter().zip(&estimate.states));
    let shifts = sites.flat_map(|(site, (from, to))| {
        (0..site.net.free).map(|k| (to.points[k] - from.points[k]).square())
    });
    let doubt = typical_variance(&widening);
    let is_slight = median(&mut shifts.collect::<Vec<_>>()) < CLEAR_SHIFT.powi(2) * doubt;
    doubt > typical_variance(&own) && (is_slight || is_implausible(estimate, data))
}

impl Corrections {
    pub(super) fn new(
        model: &Model,
        (groups, data): (&Groups, &Data),
        estimate: &Estimate,
        doubts: &[Doubt],
    ) -> Self {
        let mut network = unbiased(model, groups, estimate);
        let mixture = estimate.mixture;
        let mut is_blocked = vec![false; network.ranges.len()];
        let noise = estimate
            .biases
            .has(Term::Blocked)
            .then_some(model.unit * mixture.noise.level);
        if let Some(noise) = noise {
            // Each range becomes its normal factor. An outlier stays as it is, and so still stands out.
            network.has_relative_deviations = false;
            network
                .ranges
                .iter_mut()
                .for_each(|range| range.deviation = Some(noise));
            for ((site, state), group) in data.sites.iter().zip(&estimate.states).zip(&groups.list)
            {
                for ((link, factor), &index) in
                    site.net.links.iter().zip(&state.ranges).zip(&group.ranges)
                {
                    let chances = estimate.posterior(site, link, factor.cavity).chances;
                    let range = &mut network.ranges[index];
                    let deviation = factor.weight.sqrt().recip();
                    if chances[2] < 0.5 {
                        let residual = site
                            .residual(link, &state.points, &estimate.biases)
                            .clamp(-deviation, deviation);
                        range.distance =
                            (model.unit * (link.length(&state.points) + residual)).max(0.0);
                        range.deviation = Some(model.unit * deviation);
                    }
                    is_blocked[index] = chances[1] > 0.5;
                }
            }
        }
        let (mut widening, own) = covariances(data, estimate, doubts);
        if estimate.biases.has(Term::Delays) {
            widening
                .iter_mut()
                .for_each(|block| *block = block.scaled(DELAYS_MARGIN.powi(2)));
        }
        let is_loose = doubts.iter().any(|doubt| doubt.term == Term::Delays)
            || typical_variance(&widening) > typical_variance(&own);
        if noise.is_some() {
            for (block, rival) in widening
                .iter_mut()
                .zip(rivals::offsets(data, estimate, &own))
            {
                block.add_outer(rival * COVERED.recip(), rival * COVERED.recip());
            }
        }
        let held = own
            .iter()
            .filter(|block| block.trace().sqrt() < HELD * mixture.noise.typical_length)
            .count();
        let scaled = |blocks: Vec<Mat3>| {
            blocks
                .into_iter()
                .map(|block| block.scaled(model.unit.powi(2)))
                .collect()
        };
        let framed =
            (!network.known.is_empty() && own.len() == widening.len() && 2 * held > own.len())
                .then(|| scaled(own));
        let findings = Calibration {
            is_loose,
            ..findings(model, &network, estimate, doubts)
        };
        Self {
            findings,
            network,
            is_blocked,
            noise,
            widening: scaled(widening),
            framed,
        }
    }
}
