//! Joins files of ranges, anchors and true positions into a network.

use std::collections::HashMap;

use super::points::Points;
use super::ranges::Readings;
use super::text::{Text, quoted};
use crate::Result;
use crate::linalg::Matrix;
use crate::problem::snl::{Network, Node, Range};

pub(crate) struct NetworkFiles {
    pub(crate) ranges: Text,
    pub(crate) anchors: Option<Text>,
    pub(crate) truth: Option<Text>,
    pub(crate) dimension: Option<usize>,
}

pub(crate) struct NetworkFile {
    pub(crate) network: Network,
    pub(crate) anchor_ids: Vec<String>,
    /// NaN for sensors whose true position is unknown.
    pub(crate) truth: Option<Matrix>,
    pub(crate) notes: Vec<String>,
}

impl NetworkFile {
    pub(crate) fn id(&self, node: Node) -> String {
        match node {
            Node::Sensor(i) => self.network.list_sensors(&[i]),
            Node::Anchor(k) => self.anchor_ids[k].clone(),
        }
    }
}

/// The points whose ids are among `numbers`, with those numbers.
fn matched<'a>(
    text: &Text,
    points: &'a Points,
    numbers: &HashMap<&str, usize>,
    what: &str,
) -> Result<Vec<(usize, &'a [f64])>> {
    let (known, unknown): (Vec<_>, Vec<_>) = points.entries.iter().partition(|(id, _)| numbers.contains_key(&**id));
    if known.is_empty() {
        return Err(text.file_error(format!(
            "none of its ids is {what} in the ranges; ids are compared as text, with their letter case"
        )));
    } else if let Some((id, _)) = unknown.first() {
        text.note(format!(
            "{} id(s) are not {what} in the ranges and go unused, the first {}",
            unknown.len(),
            quoted(id)
        ));
    }
    Ok(known.into_iter().map(|(id, coordinates)| (numbers[&**id], &coordinates[..])).collect())
}

fn numbering(ids: &[String]) -> HashMap<&str, usize> {
    ids.iter().map(String::as_str).zip(0..).collect()
}

impl NetworkFiles {
    pub(crate) fn parse(&self) -> Result<NetworkFile> {
        let Readings { ids, readings } = Readings::parse(&self.ranges)?;
        let anchors =
            self.anchors.as_ref().map(|text| Points::parse(text, false).map(|points| (text, points))).transpose()?;
        let truth =
            self.truth.as_ref().map(|text| Points::parse(text, true).map(|points| (text, points))).transpose()?;
        let shown = anchors.as_ref().or(truth.as_ref()).map(|(_, points)| points.dimension);
        let dimension = self.dimension.or(shown).unwrap_or_else(|| {
            self.ranges.note("solving in 3 dimensions; pass --dim 2 for a flat network");
            3
        });
        if let Some((text, points)) = anchors.iter().chain(&truth).find(|(_, points)| points.dimension != dimension) {
            return Err(text.file_error(format!(
                "its points have {} coordinates, but the network has {dimension} dimensions",
                points.dimension
            )));
        }

        let placed = anchors
            .as_ref()
            .map(|(text, points)| matched(text, points, &numbering(&ids), "a node"))
            .transpose()?
            .unwrap_or_default();
        let mut nodes = vec![None; ids.len()];
        placed.iter().enumerate().for_each(|(k, &(id, _))| nodes[id] = Some(Node::Anchor(k)));
        let mut names = Vec::new();
        let as_sensor = |(node, id): (Option<Node>, &String)| {
            node.unwrap_or_else(|| {
                names.push(id.clone());
                Node::Sensor(names.len() - 1)
            })
        };
        let nodes: Vec<Node> = nodes.into_iter().zip(&ids).map(as_sensor).collect();
        if names.is_empty() {
            return Err(self.ranges.file_error("every node is an anchor, so there is nothing to locate"));
        }
        let ranges: Vec<Range> = readings
            .iter()
            .map(|reading| Range {
                ends: reading.ends.map(|id| nodes[id]),
                distance: reading.distance,
                deviation: reading.deviation,
            })
            .collect();
        let among_anchors =
            ranges.iter().filter(|range| range.ends.iter().all(|end| matches!(end, Node::Anchor(_)))).count();
        let mut network =
            Network::new(names.len(), Matrix::from_fn(placed.len(), dimension, |k, j| placed[k].1[j]), ranges)?;
        let repeats = readings.len() - among_anchors - network.ranges().len();
        for (count, what) in
            [(among_anchors, "range(s) between two anchors go unused"), (repeats, "repeated measurement(s) combined")]
        {
            if count > 0 {
                self.ranges.note(format!("{count} {what}"));
            }
        }

        let positions = |(text, points): &(&Text, Points)| -> Result<Matrix> {
            let mut positions = Matrix::from_fn(names.len(), dimension, |_, _| f64::NAN);
            matched(text, points, &numbering(&names), "a sensor")?
                .into_iter()
                .for_each(|(i, point)| positions.row_mut(i).copy_from_slice(point));
            Ok(positions)
        };
        let truth = truth.as_ref().map(positions).transpose()?;
        network.names = names;
        let notes =
            [&self.ranges].into_iter().chain(&self.anchors).chain(&self.truth).flat_map(Text::take_notes).collect();
        Ok(NetworkFile { network, anchor_ids: placed.iter().map(|&(id, _)| ids[id].clone()).collect(), truth, notes })
    }
}
