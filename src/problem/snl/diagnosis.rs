//! What should not be trusted in a set of positions.

use super::geometry::{distance, is_flat};
use super::{Network, Node, Range};
use crate::linalg::Matrix;

const WORST_RANGES: usize = 5;

/// Why a sensor's position is missing or doubtful.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flag {
    /// No chain of ranges leads to an anchor, or with no anchors to the largest group. It has no position.
    CutOff,
    /// It has no more ranges than dimensions, not counting those to sensors flagged so: another position fits as well.
    TooFewRanges,
}

/// How well one sensor is held.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SensorFit {
    /// How many ranges it has.
    pub ranges: usize,
    /// The root mean square misfit of those ranges; NaN if it has no position.
    pub residual: f64,
    /// What is wrong, if anything.
    pub flag: Option<Flag>,
}

/// A range, and the distance between its ends as they were placed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Misfit {
    /// The measurement.
    pub range: Range,
    /// The distance in the solution.
    pub fitted: f64,
}

/// What should not be trusted in a set of positions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// One entry per sensor.
    pub sensors: Vec<SensorFit>,
    /// Sensors whose group reaches only collinear anchors, or in three dimensions coplanar ones, so that its mirror
    /// image fits as well.
    pub mirrorable: Vec<usize>,
    /// The five worst-fitting ranges, the worst first.
    pub worst_ranges: Vec<Misfit>,
}

impl Diagnosis {
    /// Examines `positions`, which has a row for each sensor.
    pub(crate) fn new(network: &Network, positions: &Matrix) -> Self {
        let (graph, count) = (network.graph(), network.sensor_count());
        let place = |node| match node {
            Node::Sensor(i) => positions.row(i),
            Node::Anchor(k) => network.anchors().row(k),
        };
        let fit = |&range: &Range| Misfit { range, fitted: distance(place(range.ends[0]), place(range.ends[1])) };
        let mut fits: Vec<Misfit> = network.ranges().iter().map(fit).collect();
        let error = |fit: &Misfit| (fit.fitted - fit.range.distance).abs();

        // A sensor that is not fixed cannot fix another. Without anchors, the last few sensors define the frame.
        let mut support: Vec<usize> = (0..count).map(|i| graph.neighbours(i).len()).collect();
        let placed = (0..count).filter(|&i| positions[(i, 0)].is_finite()).count();
        let needed = if network.anchors().rows() == 0 { placed - 1 } else { usize::MAX }.min(network.dimension() + 1);
        let mut loose: Vec<usize> = (0..count).filter(|&i| support[i] < needed).collect();
        while let Some(i) = loose.pop() {
            for (j, _) in graph.neighbours(i).filter(|&(j, _)| j < count) {
                support[j] -= 1;
                loose.extend((support[j] + 1 == needed).then_some(j));
            }
        }
        let sensor = |i: usize| {
            let ranges = graph.neighbours(i).len();
            let square: f64 = graph.neighbours(i).map(|(_, k)| error(&fits[k]).powi(2)).sum();
            let flag = if positions[(i, 0)].is_finite() {
                (support[i] < needed).then_some(Flag::TooFewRanges)
            } else {
                Some(Flag::CutOff)
            };
            SensorFit { ranges, residual: (square / ranges as f64).sqrt(), flag }
        };
        let sensors = (0..count).map(sensor).collect();

        let mut groups = network.groups(&graph);
        groups.retain(|(_, anchors)| !anchors.is_empty() && is_flat(&network.anchors().select_rows(anchors)));
        let mut mirrorable: Vec<usize> = groups.into_iter().flat_map(|(group, _)| group).collect();
        mirrorable.sort_unstable();

        fits.retain(|fit| fit.fitted.is_finite());
        fits.sort_by(|a, b| error(b).total_cmp(&error(a)));
        fits.truncate(WORST_RANGES);
        Self { sensors, mirrorable, worst_ranges: fits }
    }

    /// The sensors that carry `flag`.
    pub fn flagged(&self, flag: Flag) -> Vec<usize> {
        (0..self.sensors.len()).filter(|&i| self.sensors[i].flag == Some(flag)).collect()
    }
}
