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

fn point(coordinates: &[f64]) -> Vec3 {
    Vec3(std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0)))
}

/// The network in which each range to a wrong anchor may be off by as far as that anchor would have to move.
fn discounted(network: &Network, freed: &Corrections, positions: &Matrix) -> Network {
    let place = |node: Node| match node {
        Node::Sensor(i) => point(positions.row(i)),
        Node::Anchor(k) => point(freed.network.anchors.row(k)),
    };
    let miss = |range: &Range| ((place(range.ends[0]) - place(range.ends[1])).square().sqrt() - range.distance).abs();
    let mut misses: Vec<f64> = freed.network.ranges.iter().map(miss).filter(|miss| miss.is_finite()).collect();
    let noise = freed.noise.unwrap_or_else(|| NORMAL_SCALE * median(&mut misses));
    let shift = |node: Node| match node {
        Node::Anchor(k) => (place(node) - point(network.anchors.row(k))).square().sqrt(),
        Node::Sensor(_) => 0.0,
    };
    let mut discounted = network.clone();
    discounted.has_relative_deviations |= network.ranges.iter().all(|range| range.deviation.is_none());
    for range in &mut discounted.ranges {
        let doubt = shift(range.ends[0]) + shift(range.ends[1]);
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
    for (&sensor, &block) in weighed.sensors.iter().zip(&corrections.widening) {
        let offset = (point(rival.row(sensor)) - point(positions.row(sensor))) * COVERED.recip();
        widening[sensor] = block;
        widening[sensor].add_outer(offset, offset);
    }
    corrections.widening = model.sensors.iter().map(|&sensor| widening[sensor]).collect();
    corrections.findings.discounted_anchors = freed.findings.moved_anchors;
    located.solution.x = model.point(&positions)?;
    located.solution.cost = again.solution.cost;
    Ok(corrections)
}
