//! Leaves an anchor that does not fit where it was surveyed, and trusts its ranges only as far as they agree with that.

use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::vector::median;
use rdrsom_core::solver::Session;

use super::{Anchors, Corrections, fit};
use crate::auto::{Located, auto};
use crate::geometry::vec3::{Mat3, Vec3};
use crate::model::Model;
use crate::network::{Network, Node, Range};
use crate::settings::Settings;

/// The other explanation, in which the anchor has moved, lies within so many deviations.
const COVERED: f64 = 2.0;
/// A normal deviation over the median size of its errors.
const NORMAL_SCALE: f64 = 1.4826;

/// How far the fit that freed the anchors has moved this node.
fn shift(network: &Network, freed: &Corrections, node: Node) -> f64 {
    let place = |network: &Network, k: usize| Vec3::from_slice(network.anchors.row(k));
    match node {
        Node::Anchor(k) => (place(&freed.network, k) - place(network, k)).norm(),
        Node::Sensor(_) => 0.0,
    }
}

/// For each sensor that has no range to spare without the wrong anchors, the largest of their shifts. Nothing checks its
/// other ranges, so the fault may as well be in those.
fn unchecked_faults(network: &Network, freed: &Corrections, dimension: usize) -> Vec<f64> {
    let mut trusted = vec![0; network.sensor_count()];
    let mut faults = vec![0.0_f64; network.sensor_count()];
    for range in &network.ranges {
        let [first, second] = range.ends;
        for (own, other) in [(first, second), (second, first)] {
            if let Node::Sensor(i) = own {
                let fault = shift(network, freed, other);
                faults[i] = faults[i].max(fault);
                trusted[i] += usize::from(fault == 0.0);
            }
        }
    }
    let unchecked = |(fault, trusted): (f64, usize)| if trusted > dimension { 0.0 } else { fault };
    faults.into_iter().zip(trusted).map(unchecked).collect()
}

/// The network in which each range to a wrong anchor may be off by as far as that anchor would have to move.
fn discounted(network: &Network, freed: &Corrections, positions: &Matrix) -> Network {
    let place = |node: Node| match node {
        Node::Sensor(i) => Vec3::from_slice(positions.row(i)),
        Node::Anchor(k) => Vec3::from_slice(freed.network.anchors.row(k)),
    };
    let miss = |range: &Range| {
        ((place(range.ends[0]) - place(range.ends[1])).norm() - range.distance).abs()
    };
    let mut misses: Vec<f64> = freed
        .network
        .ranges
        .iter()
        .map(miss)
        .filter(|miss| miss.is_finite())
        .collect();
    let noise = freed
        .noise
        .unwrap_or_else(|| NORMAL_SCALE * median(&mut misses));
    let mut discounted = network.clone();
    discounted.has_relative_deviations |=
        network.ranges.iter().all(|range| range.deviation.is_none());
    for range in &mut discounted.ranges {
        let doubt = shift(network, freed, range.ends[0]) + shift(network, freed, range.ends[1]);
        let factor = 1.0_f64.hypot(doubt / noise.max(1e-6 * doubt).max(f64::MIN_POSITIVE));
        range.deviation = Some(factor * range.deviation.unwrap_or(1.0));
    }
    discounted
}

/// Solves again with every anchor in its place. `located` and `freed` are of the fit in which some were moved.
pub(super) fn wrong_anchors(
    model: &Model,
    settings: &Settings,
    freed: Corrections,
    located: &mut Located,
    session: &mut Session,
) -> Result<Corrections> {
    let rival = model.positions(&located.solution.x);
    let network = discounted(model.network, &freed, &rival);
    let weighed = Model::by_name(&network, settings.anchor_ranges)?;
    let mut again = auto(&weighed, settings, Some(weighed.point(&rival)?), session)?;
    let found = fit(&weighed, settings, Anchors::Discounted, &mut again, session)?;
    let positions = weighed.positions(&again.solution.x);
    let mut corrections = found.unwrap_or_else(|| Corrections {
        findings: Default::default(),
        is_blocked: vec![false; network.ranges.len()],
        network: network.clone(),
        noise: None,
        widening: vec![Mat3::default(); model.sensors.len()],
        framed: None,
    });
    let mut widening = vec![Mat3::default(); network.sensor_count()];
    let faults = unchecked_faults(model.network, &freed, model.dimension());
    for (&sensor, &block) in weighed.sensors.iter().zip(&corrections.widening) {
        let offset = (Vec3::from_slice(rival.row(sensor))
            - Vec3::from_slice(positions.row(sensor)))
            * COVERED.recip();
        widening[sensor] = block;
        widening[sensor].add_outer(offset, offset);
        widening[sensor].add_diagonal((faults[sensor] / COVERED).powi(2), model.dimension());
    }
    corrections.widening = model
        .sensors
        .iter()
        .map(|&sensor| widening[sensor])
        .collect();
    corrections.findings.discounted_anchors = freed.findings.moved_anchors;
    located.solution.x = model.point(&positions)?;
    located.solution.cost = again.solution.cost;
    Ok(corrections)
}
