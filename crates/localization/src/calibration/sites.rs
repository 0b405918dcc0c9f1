//! A model's groups as sites to calibrate, and a sample of them on which to choose the kinds of error.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use rdrsom_core::solver::Deadline;

use super::estimate::Data;
use super::site::Site;
use crate::estimation::{Group, Groups};
use crate::geometry::vec3::Vec3;
use crate::model::Model;

/// The delays are solved for densely. Beyond this many devices, only anchors have one.
const MAX_DEVICES: usize = 1200;
/// A sample has about so many groups, and so many sensors of any one.
const SAMPLED_GROUPS: usize = 400;
const SAMPLED_SENSORS: usize = 1500;

/// For each of the network's sensors and then its anchors, its place among the delays; and their number.
pub(super) fn devices(model: &Model) -> (Vec<Option<usize>>, usize) {
    let network = model.network;
    let mut numbers = HashMap::new();
    let mut of_sensors = vec![None; network.sensor_count()];
    for &sensor in &model.sensors {
        let next = numbers.len();
        of_sensors[sensor] = Some(
            *numbers
                .entry(network.tag(sensor).ok_or(sensor))
                .or_insert(next),
        );
    }
    let anchors = network.anchors().rows();
    let sensors = if numbers.len() + anchors <= MAX_DEVICES {
        numbers.len()
    } else {
        0
    };
    let of_anchors = (0..anchors).map(|k| (anchors <= MAX_DEVICES).then_some(sensors + k));
    let all: Vec<_> = of_sensors
        .into_iter()
        .map(|device| device.filter(|_| sensors > 0))
        .chain(of_anchors)
        .collect();
    let count = all.iter().flatten().max().map_or(0, |last| last + 1);
    (all, count)
}

pub(super) fn whole<'a>(model: &Model, groups: &'a Groups, deadline: Deadline) -> Data<'a> {
    let network = model.network;
    let (of_nodes, devices) = devices(model);
    let site = |group: &'a Group| {
        let sensors = &model.sensors[group.rows.clone()];
        let nodes = sensors
            .iter()
            .copied()
            .chain(group.anchors.iter().map(|k| network.sensor_count() + k));
        let known = |&(sensor, axis, value): &(usize, usize, f64)| {
            let node = sensors
                .iter()
                .position(|&own| own == sensor)
                .filter(|_| axis < group.site.axes)?;
            Some((node, axis, (value - model.origin[axis]) / model.unit))
        };
        Site {
            net: Cow::Borrowed(&group.site),
            anchors: group.anchors.clone(),
            devices: nodes.map(|node| of_nodes[node]).collect(),
            known: network.known.iter().filter_map(known).collect(),
        }
    };
    Data {
        sites: groups.list.iter().map(site).collect(),
        devices,
        prior: groups.prior,
        deadline,
    }
}

/// The sample with its points, unless it would be everything.
pub(super) fn sample<'a>(
    whole: &'a Data,
    points: &[Vec<Vec3>],
) -> Option<(Data<'a>, Vec<Vec<Vec3>>)> {
    let stride = whole.sites.len() / SAMPLED_GROUPS + 1;
    if stride == 1
        && whole
            .sites
            .iter()
            .all(|site| site.net.free <= SAMPLED_SENSORS)
    {
        return None;
    }
    let part = |(site, points): (&Site, &Vec<Vec3>)| {
        let net = &*site.net;
        let anchored = net
            .links
            .iter()
            .find(|link| link.ends[1] >= net.free)
            .map_or(0, |link| link.ends[0]);
        let free = net.around(&[anchored], SAMPLED_SENSORS);
        let inside: HashSet<usize> = free.iter().copied().collect();
        let patch = net.patch(points, &free, |node| {
            node >= net.free || inside.contains(&node)
        });
        let anchors = patch.nodes[free.len()..]
            .iter()
            .map(|node| site.anchors[node - net.free])
            .collect();
        let devices = patch.nodes.iter().map(|&node| site.devices[node]).collect();
        (
            Site {
                net: Cow::Owned(patch.site),
                anchors,
                devices,
                known: Vec::new(),
            },
            patch.points,
        )
    };
    let chosen =
        (0..points.len()).filter(|&k| k % stride == 0 || whole.sites[k].net.free > SAMPLED_GROUPS);
    let (sites, points) = chosen.map(|k| part((&whole.sites[k], &points[k]))).unzip();
    Some((
        Data {
            sites,
            deadline: whole.deadline.clone(),
            ..*whole
        },
        points,
    ))
}
