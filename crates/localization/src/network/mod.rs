//! A network as measured: anchors, and ranges between nodes.

mod repeats;

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::sparse::Adjacency;

use super::geometry::alignment;

/// One end of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    /// The sensor with this index.
    Sensor(usize),
    /// The anchor in this row.
    Anchor(usize),
}

/// A measured distance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// The nodes it joins.
    pub ends: [Node; 2],
    /// The measurement.
    pub distance: f64,
    /// Its standard deviation, if known.
    pub deviation: Option<f64>,
}

impl Range {
    /// A range whose standard deviation is unknown.
    pub fn new(a: Node, b: Node, distance: f64) -> Self {
        Self {
            ends: [a, b],
            distance,
            deviation: None,
        }
    }

    /// The same range with a standard deviation.
    pub fn with_deviation(self, deviation: f64) -> Self {
        Self {
            deviation: Some(deviation),
            ..self
        }
    }
}

/// Sensors at unknown positions, anchors at known ones, and at most one range per pair.
#[derive(Clone, Debug)]
pub struct Network {
    sensors: usize,
    pub(super) anchors: Matrix,
    pub(super) ranges: Vec<Range>,
    /// Repeated readings that were too far from the others to be combined with them.
    pub(super) rejected: Vec<Range>,
    /// Whether the deviations come from weights, and so have no unit.
    pub(crate) has_relative_deviations: bool,
    /// Whether the coordinates are already those for which the paper's λ and tolerances were chosen.
    pub in_paper_units: bool,
    /// The sensors' names for messages, where they have any.
    pub(crate) names: Vec<String>,
    /// With epochs, the length of the tag's part in each sensor's name.
    pub(crate) tag_lengths: Vec<usize>,
    /// How much a range changes while the others of its epoch are taken, since the tag moves.
    pub(crate) motion_in_epoch: f64,
    /// A sensor, an axis, and the coordinate that it is known to have there.
    pub known: Vec<(usize, usize, f64)>,
}

/// The rows that are finite in both; none if the shapes differ.
fn known_rows(positions: &Matrix, truth: &Matrix) -> Vec<usize> {
    let is_known = |&i: &usize| {
        positions
            .row(i)
            .iter()
            .chain(truth.row(i))
            .all(|value| value.is_finite())
    };
    (0..if positions.shape() == truth.shape() {
        truth.rows()
    } else {
        0
    })
        .filter(is_known)
        .collect()
}

impl Network {
    /// A network in as many dimensions as `anchors` has columns, 2 or 3; it may have no rows. Repeated ranges are
    /// combined, less any wild ones, and ranges between two anchors are dropped. Either every range has a deviation or none has.
    pub fn new(
        sensors: usize,
        anchors: Matrix,
        ranges: impl IntoIterator<Item = Range>,
    ) -> Result<Self> {
        ensure!(
            (2..=3).contains(&anchors.cols()),
            "a network has 2 or 3 dimensions, not {}",
            anchors.cols()
        );
        ensure!(
            (1..=100_000_000).contains(&sensors),
            "a network has 1 to 100,000,000 sensors, not {sensors}"
        );
        ensure!(
            anchors.padded().iter().all(|value| value.abs() <= 1e50),
            "anchor coordinates must be finite"
        );
        let mut ranges: Vec<Range> = ranges.into_iter().collect();
        let has_deviations = ranges
            .first()
            .is_some_and(|range| range.deviation.is_some());
        for range in &mut ranges {
            let [a, b] = range.ends;
            let exists = |node| match node {
                Node::Sensor(i) => i < sensors,
                Node::Anchor(k) => k < anchors.rows(),
            };
            let is_joining = exists(a) && exists(b) && a != b;
            ensure!(
                is_joining,
                "a range must join two nodes of the network, not {a:?} and {b:?}"
            );
            ensure!(
                (0.0..=1e50).contains(&range.distance),
                "{a:?} and {b:?} cannot be {} apart",
                range.distance
            );
            ensure!(
                range.deviation.is_some() == has_deviations,
                "either every range has a deviation or none has"
            );
            ensure!(
                range
                    .deviation
                    .is_none_or(|value| value > 0.0 && value <= 1e50),
                "a deviation must be positive"
            );
            range.ends.sort_unstable();
        }
        ranges.retain(|range| matches!(range.ends[0], Node::Sensor(_)));
        ranges.sort_by_key(|range| range.ends);
        let mut rejected = Vec::new();
        let combined = |same: &[Range]| {
            if let [only] = same {
                return *only;
            }
            let range = |(distance, deviation)| Range {
                ends: same[0].ends,
                distance,
                deviation,
            };
            let (mean, wild) = repeats::combine(
                &same
                    .iter()
                    .map(|range| (range.distance, range.deviation))
                    .collect::<Vec<_>>(),
            );
            rejected.extend(wild.into_iter().map(range));
            range(mean)
        };
        let ranges = ranges
            .chunk_by(|a, b| a.ends == b.ends)
            .map(combined)
            .collect();
        Ok(Self {
            sensors,
            anchors,
            ranges,
            rejected,
            has_relative_deviations: false,
            motion_in_epoch: 0.0,
            in_paper_units: false,
            names: Vec::new(),
            tag_lengths: Vec::new(),
            known: Vec::new(),
        })
    }

    /// The tag of which a sensor is one epoch.
    pub(crate) fn tag(&self, sensor: usize) -> Option<&str> {
        self.names
            .get(sensor)?
            .get(..*self.tag_lengths.get(sensor)?)
    }

    /// The number of sensors.
    pub fn sensor_count(&self) -> usize {
        self.sensors
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.anchors.cols()
    }

    /// The anchors' positions.
    pub fn anchors(&self) -> &Matrix {
        &self.anchors
    }

    /// The ranges, sorted, each with a sensor as its first end.
    pub fn ranges(&self) -> &[Range] {
        &self.ranges
    }

    /// How many ranges end at an anchor: the paper's m1.
    pub fn anchor_range_count(&self) -> usize {
        self.ranges
            .iter()
            .filter(|range| matches!(range.ends[1], Node::Anchor(_)))
            .count()
    }

    /// The root mean square distance between `positions` and `truth`, over the rows that are finite in both. With no
    /// anchors the positions are first moved rigidly, or mirrored, onto the truth. `None` if there is no such row.
    pub fn rmse(&self, positions: &Matrix, truth: &Matrix) -> Option<f64> {
        let rows = known_rows(positions, truth);
        let mut errors = self.aligned(positions, truth).select_rows(&rows);
        errors.combine(
            1.0,
            &[(-1.0, &truth.with_cols(positions.cols()).select_rows(&rows))],
        );
        (!rows.is_empty()).then(|| errors.norm() / (rows.len() as f64).sqrt())
    }

    /// The positions as [`rmse`](Self::rmse) compares them.
    pub fn aligned(&self, positions: &Matrix, truth: &Matrix) -> Matrix {
        let rows = known_rows(positions, truth);
        if self.anchors.rows() > 0 || !self.known.is_empty() || rows.is_empty() {
            return positions.clone();
        }
        alignment(&positions.select_rows(&rows), &truth.select_rows(&rows))(positions)
    }

    /// A node's index when the anchors are numbered after the sensors.
    pub(crate) fn index(&self, node: Node) -> usize {
        match node {
            Node::Sensor(i) => i,
            Node::Anchor(k) => self.sensors + k,
        }
    }

    /// The graph of all nodes by [`index`](Self::index), whose weights are positions in [`ranges`](Self::ranges).
    pub(super) fn graph(&self) -> Adjacency<usize> {
        let edges = self
            .ranges
            .iter()
            .enumerate()
            .map(|(k, range)| (self.index(range.ends[0]), self.index(range.ends[1]), k));
        Adjacency::from_edges(self.sensors + self.anchors.rows(), edges)
    }

    /// The groups of sensors connected without passing through an anchor, and whether each reaches one. Searches begin
    /// and branch in the given order of sensors.
    pub(super) fn groups(
        &self,
        graph: &Adjacency<usize>,
        order: &[usize],
    ) -> Vec<(Vec<usize>, bool)> {
        let renumbered = |mut group: Vec<usize>| {
            group.iter_mut().for_each(|i| *i = order[*i]);
            let is_anchored = group
                .iter()
                .any(|&i| graph.neighbours(i).any(|(j, _)| j >= self.sensors));
            (group, is_anchored)
        };
        graph
            .induced(order)
            .components()
            .into_iter()
            .map(renumbered)
            .collect()
    }

    /// The names of some sensors, cut short after the first ten.
    pub fn list_sensors(&self, sensors: &[usize]) -> String {
        let name = |&i: &usize| {
            self.names
                .get(i)
                .cloned()
                .unwrap_or_else(|| (i + 1).to_string())
        };
        let listed = sensors
            .iter()
            .take(10)
            .map(name)
            .collect::<Vec<_>>()
            .join(", ");
        if sensors.len() > 10 {
            format!("{listed} and {} more", sensors.len() - 10)
        } else {
            listed
        }
    }
}
