//! Joins files of ranges, anchors and true positions into a network.

mod epochs;
mod matrix;
mod motion;
mod points;
mod ranges;
mod readings;
mod wide;

use std::path::{Path, PathBuf};

use points::Points;
use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use readings::{Context, Readings};

use crate::{Network, Node, Range};
use rdrsom_problems::formats::table::Table;
use rdrsom_problems::formats::table::ids::{Ids, examine_lookalikes};
use rdrsom_problems::formats::table::names::Unit;
use rdrsom_problems::formats::text::{Dialect, Text};

/// What [`read_network`] needs besides the ranges.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NetworkOptions {
    /// A file of `id,x,y[,z]` for the nodes whose positions are known.
    pub anchors: Option<PathBuf>,
    /// The same for true positions, which no solver sees.
    pub truth: Option<PathBuf>,
    /// Default: that of the anchors or the truth, or else 3.
    pub dimension: Option<usize>,
    /// The columns of the two ends, the distance and any deviation, by name or by number from 1. Default: found.
    pub columns: Vec<String>,
    /// The column whose every value gives each tag a position of its own; `none` says that no tag moves.
    pub epoch: Option<String>,
    /// The seconds within which a tag's ranges belong to one epoch. Default: only equal values do.
    pub window: Option<f64>,
    /// Further cells that mean no reading.
    pub missing: Vec<String>,
    /// How the file of ranges is written.
    pub dialect: Dialect,
    /// How those of the anchors and the truth are.
    pub points_dialect: Dialect,
}

impl NetworkOptions {
    fn epoch_column(&self) -> Option<&str> {
        self.epoch.as_deref().filter(|&column| column != "none")
    }

    fn has_epochs(&self) -> bool {
        self.epoch_column().is_some() || self.window.is_some()
    }
}

/// A network as read from files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkFile {
    /// The network, in the anchors' unit.
    pub network: Network,
    /// The true positions, if they were given; NaN for sensors that have none.
    pub truth: Option<Matrix>,
    /// What the user should know about how the files were read.
    pub notes: Vec<String>,
    /// Reasons to think that the files do not mean what they were read as.
    pub warnings: Vec<String>,
    /// The symbol of the unit of length, if a header names one.
    pub unit: Option<&'static str>,
    anchor_ids: Vec<String>,
}

impl NetworkFile {
    pub fn generated(network: Network, truth: Matrix) -> Self {
        let anchor_ids = (1..=network.anchors().rows())
            .map(|k| format!("A{k}"))
            .collect();
        Self {
            network,
            truth: Some(truth),
            notes: Vec::new(),
            warnings: Vec::new(),
            anchor_ids,
            unit: None,
        }
    }

    /// The file's own id for a node. With epochs a sensor's is `tag@epoch`.
    ///
    /// # Panics
    /// If there is no such anchor.
    pub fn id(&self, node: Node) -> String {
        match node {
            Node::Sensor(i) => self.network.list_sensors(&[i]),
            Node::Anchor(k) => self.anchor_ids[k].clone(),
        }
    }

    /// The tag and the epoch of a sensor, if the ranges were read by epochs.
    pub fn tag_and_epoch(&self, sensor: usize) -> Option<(&str, &str)> {
        let tag = self.network.tag(sensor)?;
        Some((tag, self.network.names[sensor].get(tag.len() + 1..)?))
    }
}

/// Reads a file of ranges in any of its layouts, with the anchors and true positions that `options` names.
pub fn read_network(ranges: &Path, options: &NetworkOptions) -> Result<NetworkFile> {
    let read = |path: &Option<PathBuf>| {
        path.as_deref()
            .map(|path| Text::read(path, &options.points_dialect))
            .transpose()
    };
    NetworkTexts {
        ranges: Text::read(ranges, &options.dialect)?,
        anchors: read(&options.anchors)?,
        truth: read(&options.truth)?,
    }
    .parse(options)
}

pub(super) struct NetworkTexts {
    pub(super) ranges: Text,
    pub(super) anchors: Option<Text>,
    pub(super) truth: Option<Text>,
}

fn read_ranges(text: &Text, context: Context) -> Result<Readings> {
    let mut table = Table::parse(text, &ranges::ROLES.map(|role| role.names))?;
    let is_open = context.columns.is_empty();
    if is_open
        && context.epoch.is_none()
        && context.window.is_none()
        && let Some(readings) = matrix::read(&table, context)?
    {
        return Ok(readings);
    }
    wide::settle_header(&mut table, context);
    if !is_open {
        table.settle_header(context.columns)?;
    }
    let epoch = epochs::column(&table, context)?;
    let wide = if is_open {
        wide::read(&table, context, epoch)?
    } else {
        None
    };
    let readings = wide.map_or_else(|| ranges::read(&table, context, epoch), Ok)?;
    if context.may_move {
        motion::refuse_moving_tag(&table, &readings, context)?;
    }
    Ok(readings)
}

/// The factor from a file's unit to the network's.
fn conversion(text: &Text, own: Option<Unit>, wanted: Option<Unit>) -> f64 {
    let Some((own, wanted)) = own.zip(wanted).filter(|(own, wanted)| own != wanted) else {
        return 1.0;
    };
    text.note(format!(
        "converted from {} to {}",
        own.symbol, wanted.symbol
    ));
    own.metres / wanted.metres
}

impl NetworkTexts {
    fn dimension(&self, asked: Option<usize>, files: [&Option<Points>; 2]) -> Result<usize> {
        let dimension = asked
            .or(files
                .into_iter()
                .flatten()
                .next()
                .map(|points| points.dimension))
            .unwrap_or_else(|| {
                self.ranges
                    .note("solving in 3 dimensions; pass --dim 2 for a flat network");
                3
            });
        match files
            .into_iter()
            .flatten()
            .find(|points| points.dimension != dimension)
        {
            Some(other) => Err(other.text.file_error(format!(
                "its points have {} coordinates, but the network has {dimension} dimensions",
                other.dimension
            ))),
            None => Ok(dimension),
        }
    }

    /// The readings, after every check that needs only them and the anchors.
    fn readings(&self, anchors: Option<&Points>, options: &NetworkOptions) -> Result<Readings> {
        let text = &self.ranges;
        let none = Ids::default();
        rdrsom_core::error::ensure!(
            options.window.is_none_or(|window| window > 0.0),
            "the window must be positive"
        );
        if options.has_epochs() && anchors.is_none() {
            return Err(text.file_error("epochs need anchors, which stay where they are"));
        }
        let context = Context {
            anchors: anchors.map_or(&none, |points| &points.ids),
            columns: &options.columns,
            epoch: options.epoch_column(),
            window: options.window,
            missing: &options.missing,
            may_move: anchors.is_some() && options.epoch.is_none() && options.window.is_none(),
        };
        let readings = read_ranges(text, context)?;
        if readings.list.is_empty() {
            let cause = if readings.dropouts > 0 {
                "every distance in it is blank, zero or negative"
            } else {
                "there are no ranges in it"
            };
            return Err(text.file_error(cause));
        }
        match (
            anchors.map(|points| points.unit),
            readings.unit,
            &readings.unknown_unit,
        ) {
            (Some(Some(unit)), _, Some(name)) => {
                return Err(text.file_error(format!(
                    "the unit of {name} is no known length, and the anchors are in {}",
                    unit.symbol
                )));
            }
            (Some(None), Some(unit), _) => text.note(format!(
                "the anchors name no unit, and are taken to be in {} too",
                unit.symbol
            )),
            _ => {}
        }
        if readings.dropouts > 0 {
            text.note(format!(
                "{} blank, zero or negative {}reading(s) left out as dropouts",
                readings.dropouts,
                if options.missing.is_empty() {
                    ""
                } else {
                    "or missing "
                }
            ));
        }
        if context.may_move && !readings.is_matrix && readings.repeats_disagree() {
            text.warn("repeated readings disagree, and were combined. If a tag moves, give --epoch COLUMN for one position per epoch");
        }
        if options.window.is_none()
            && readings.list.len() > 3
            && 2 * readings.tag_lengths.iter().flatten().count() > readings.list.len()
        {
            text.warn(
                "most epochs have a single range. If each range has its own time, give --window SECONDS to group them",
            );
        }
        Ok(readings)
    }

    pub(super) fn parse(&self, options: &NetworkOptions) -> Result<NetworkFile> {
        let anchors = self
            .anchors
            .as_ref()
            .map(|text| Points::parse(text, false, None))
            .transpose()?;
        let truth = self
            .truth
            .as_ref()
            .map(|text| Points::parse(text, true, options.epoch_column()))
            .transpose()?;
        let readings = self.readings(anchors.as_ref(), options)?;
        let dimension = self.dimension(options.dimension, [&anchors, &truth])?;
        let unit = anchors
            .as_ref()
            .and_then(|points| points.unit)
            .or(readings.unit);
        let scale = conversion(&self.ranges, readings.unit, unit);

        let placed = anchors
            .as_ref()
            .map(|points| points.matched(&readings.ids, "a node"))
            .transpose()?
            .unwrap_or_default();
        // Anchors that are known in part are sensors with known coordinates. So are all, if the rest are too few to set a frame.
        let is_whole =
            |(_, position): &(usize, [f64; 3])| position.iter().all(|value| value.is_finite());
        let sets_frame = placed.iter().all(is_whole)
            || placed.iter().filter(|anchor| is_whole(anchor)).count() > dimension;
        let (placed, partial): (Vec<_>, Vec<_>) = placed
            .into_iter()
            .partition(|anchor| sets_frame && is_whole(anchor));
        let anchor_ids = placed
            .iter()
            .map(|&(id, _)| readings.ids.names[id].clone())
            .collect();
        let count = readings.ids.names.len();
        let (ids, places) = if readings.is_matrix {
            (readings.ids.names, (0..count).collect())
        } else {
            readings.ids.sorted()
        };
        if !options.has_epochs() {
            examine_lookalikes(&self.ranges, &ids)?;
        }
        let mut nodes = vec![Node::Sensor(0); count];
        placed
            .iter()
            .enumerate()
            .for_each(|(k, &(id, _))| nodes[places[id]] = Node::Anchor(k));
        let mut names = Vec::new();
        for (node, id) in nodes
            .iter_mut()
            .zip(ids)
            .filter(|(node, _)| matches!(node, Node::Sensor(_)))
        {
            *node = Node::Sensor(names.len());
            names.push(id);
        }
        if names.is_empty() {
            return Err(self
                .ranges
                .file_error("every node is an anchor, so there is nothing to locate"));
        }
        let ranges = readings.list.iter().map(|reading| Range {
            ends: reading.ends.map(|id| nodes[places[id]]),
            distance: scale * reading.distance,
            deviation: reading.deviation.map(|deviation| scale * deviation),
        });
        let among_anchors = ranges
            .clone()
            .filter(|range| range.ends.iter().all(|end| matches!(end, Node::Anchor(_))))
            .count();
        let network = Network::new(
            names.len(),
            Matrix::from_fn(placed.len(), dimension, |k, j| {
                let (_, position) = placed[k];
                position[j]
            }),
            ranges,
        );
        let mut network = network.map_err(|error| self.ranges.file_error(error.to_string()))?;
        let mut tag_lengths = vec![usize::MAX; if options.has_epochs() { names.len() } else { 0 }];
        for (id, length) in readings.tag_lengths.iter().enumerate() {
            if let (Node::Sensor(i), Some(length)) = (nodes[places[id]], length) {
                tag_lengths[i] = *length;
            }
        }
        for (id, point) in &partial {
            let Node::Sensor(i) = nodes[places[*id]] else {
                continue;
            };
            network.known.extend(
                (0..dimension)
                    .filter(|&axis| point[axis].is_finite())
                    .map(|axis| (i, axis, point[axis])),
            );
        }
        if let Some(text) = self.anchors.as_ref().filter(|_| !partial.is_empty()) {
            text.note(format!("{} anchor(s) are located with the sensors, at the coordinates given; an axis whose sign those leave open points towards the sensors", partial.len()));
        }
        let repeats = readings.list.len() - among_anchors - network.ranges().len();
        for (count, what) in [
            (among_anchors, "range(s) between two anchors go unused"),
            (repeats, "repeated measurement(s) combined"),
        ] {
            if count > 0 {
                self.ranges.note(format!("{count} {what}"));
            }
        }
        self.ranges.summarize(format!(
            "read as {}; {} ranges, {} sensors and {} anchors",
            readings.description,
            network.ranges().len(),
            names.len(),
            placed.len()
        ));

        let positions = |points: &Points| -> Result<Matrix> {
            let mut positions = Matrix::from_fn(names.len(), dimension, |_, _| f64::NAN);
            let scale = conversion(points.text, points.unit, unit);
            for (i, point) in points.matched(&Ids::of(&names), "a sensor")? {
                positions
                    .row_mut(i)
                    .copy_from_slice(&point.map(|coordinate| scale * coordinate)[..dimension]);
            }
            Ok(positions)
        };
        let truth = truth.as_ref().map(positions).transpose()?;
        network.names = names;
        network.tag_lengths = tag_lengths;
        network.has_relative_deviations = readings.has_relative_deviations;
        network.motion_in_epoch = scale * readings.motion_in_epoch;
        let texts = || {
            [&self.ranges]
                .into_iter()
                .chain(&self.anchors)
                .chain(&self.truth)
        };
        Ok(NetworkFile {
            network,
            truth,
            notes: texts().flat_map(Text::take_notes).collect(),
            warnings: texts().flat_map(Text::take_warnings).collect(),
            anchor_ids,
            unit: unit.map(|unit| unit.symbol),
        })
    }
}
