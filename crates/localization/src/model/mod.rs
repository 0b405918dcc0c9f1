//! A network made ready for solvers: cut-off sensors left out, the rest renumbered for locality, units normalised.

#[cfg(feature = "constrained")]
pub mod constrained;
mod kernels;
pub(super) mod objective;
mod shortcuts;

use std::ops::Range;

use objective::Snl;
use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::random::{RngExt, seeded};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::vector::median;
use rdrsom_core::manifold::{Sphere, SphereIntersections, SphereSection};

use super::geometry::centroid;
use super::network::Network;
use super::settings::AnchorRanges;

/// A range in the model's units. The deviation is zero where unknown.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measurement {
    pub(super) distance: f64,
    pub(super) deviation: f64,
    /// Its place among the network's ranges.
    pub(super) index: usize,
}

/// The solvers' view of a network.
///
/// A point has a row for each sensor that can be located, then one pinned row for each anchor whose ranges are noisy.
#[derive(Clone, Debug)]
pub struct Model<'a> {
    pub(super) network: &'a Network,
    /// The network's index of each sensor row.
    pub(super) sensors: Vec<usize>,
    /// The rows of each group of sensors that shares only anchors with the others.
    pub(super) groups: Vec<Range<usize>>,
    pub(super) anchors: Matrix,
    /// Sensor rows, then all anchors.
    pub(super) graph: Adjacency<Measurement>,
    pub(super) anchor_ranges: AnchorRanges,
    pub(super) origin: Vec<f64>,
    /// The network's length that is 1 in the model.
    pub(super) unit: f64,
    typical_range: f64,
    /// The regulariser's weight, where it is not the paper's.
    pub lambda: Option<f64>,
}

/// The paper's radio range, at which `sensors` in a unit box have about 15 neighbours each.
pub(crate) fn paper_radio_range(sensors: usize, dimension: usize) -> f64 {
    let volume = 15.0 / (std::f64::consts::PI * sensors as f64);
    if dimension == 2 {
        volume.sqrt()
    } else {
        (0.75 * volume).cbrt()
    }
}

fn paper_median_range(sensors: usize, dimension: usize) -> f64 {
    paper_radio_range(sensors, dimension) * 0.5_f64.powf(1.0 / dimension as f64)
}

/// Drops the last 18 bits, so that the same data in other units become the same numbers and follow the same path.
fn snapped(value: f64) -> f64 {
    f64::from_bits((value.to_bits() + (1 << 17)) & !((1 << 18) - 1))
}

fn consecutive(lengths: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    lengths
        .scan(0, |end, length| {
            Some(std::mem::replace(end, *end + length)..*end)
        })
        .collect()
}

impl<'a> Model<'a> {
    /// Prepares a network. With exact anchor ranges, fails if some sensor's spheres do not meet.
    pub fn new(network: &'a Network, anchor_ranges: AnchorRanges) -> Result<Self> {
        Self::in_order(
            network,
            anchor_ranges,
            &(0..network.sensor_count()).collect::<Vec<_>>(),
        )
    }

    /// The model with the sensors taken by name, so that the order of a file's rows cannot change a search's path.
    pub fn by_name(network: &'a Network, anchor_ranges: AnchorRanges) -> Result<Self> {
        let mut order: Vec<usize> = (0..network.sensor_count()).collect();
        order.sort_by_key(|&i| network.names.get(i).map(|name| (name.len(), name)));
        Self::in_order(network, anchor_ranges, &order)
    }

    fn in_order(
        network: &'a Network,
        anchor_ranges: AnchorRanges,
        order: &[usize],
    ) -> Result<Self> {
        let graph = network.graph();
        let dimension = network.dimension();
        let mut groups = network.groups(&graph, order);
        // The regulariser would push a group that no anchor holds to infinity. With no anchors at all, separate groups
        // share no frame, so only the largest is kept.
        if network.anchors().rows() == 0 {
            groups.sort_by_cached_key(|(group, _)| std::cmp::Reverse(group.len()));
            let (largest, _) = &groups[0];
            groups.truncate(usize::from(largest.len() > 1));
        } else {
            groups.retain(|(_, is_anchored)| *is_anchored);
        }
        let sensors: Vec<usize> = groups
            .iter()
            .flat_map(|(group, _)| group)
            .copied()
            .collect();
        let groups = consecutive(groups.iter().map(|(group, _)| group.len()));
        ensure!(
            !sensors.is_empty(),
            "no sensor can be located: no range joins a sensor to an anchor"
        );

        let mut origin = vec![0.0; dimension];
        let mut unit = 1.0;
        if !network.in_paper_units {
            // Scale the median range to that of the paper's network with as many sensors.
            let mut distances: Vec<f64> = network
                .ranges()
                .iter()
                .map(|range| range.distance)
                .filter(|&d| d > 0.0)
                .collect();
            if !distances.is_empty() {
                unit = median(&mut distances) / paper_median_range(sensors.len(), dimension);
            }
            origin = centroid(network.anchors());
        }
        let snap = |value: f64| {
            if network.in_paper_units {
                value
            } else {
                snapped(value / unit)
            }
        };
        let anchors = Matrix::from_fn(network.anchors().rows(), dimension, |k, j| {
            snap(network.anchors()[(k, j)] - origin[j])
        });
        let nodes: Vec<usize> = sensors
            .iter()
            .copied()
            .chain(network.sensor_count()..graph.size())
            .collect();
        let graph = graph.induced(&nodes).map(|k| {
            let range = network.ranges()[k];
            Measurement {
                distance: snap(range.distance),
                deviation: range.deviation.map_or(0.0, snap),
                index: k,
            }
        });
        let typical_range = paper_median_range(sensors.len(), dimension);
        let model = Self {
            network,
            sensors,
            groups,
            anchors,
            graph,
            anchor_ranges,
            origin,
            unit,
            typical_range,
            lambda: None,
        };
        if anchor_ranges == AnchorRanges::Exact {
            model.manifold(dimension)?;
        }
        Ok(model)
    }

    /// The model of some of the groups, in the same units.
    pub(super) fn restricted(&self, groups: &[usize]) -> Self {
        let rows: Vec<usize> = groups
            .iter()
            .flat_map(|&group| self.groups[group].clone())
            .collect();
        let nodes: Vec<usize> = rows
            .iter()
            .copied()
            .chain(self.sensors.len()..self.graph.size())
            .collect();
        Self {
            sensors: rows.iter().map(|&row| self.sensors[row]).collect(),
            groups: consecutive(groups.iter().map(|&group| self.groups[group].len())),
            graph: self.graph.induced(&nodes),
            anchors: self.anchors.clone(),
            origin: self.origin.clone(),
            ..*self
        }
    }

    /// A point with the anchors in place and the sensors at the origin.
    pub(super) fn blank_point(&self) -> Matrix {
        let entry = |row: usize, j| {
            row.checked_sub(self.sensors.len())
                .map_or(0.0, |k| self.anchors[(k, j)])
        };
        Matrix::from_fn(self.rows(), self.dimension(), entry)
    }

    /// How many sensors are left out.
    pub fn unlocalizable(&self) -> usize {
        self.network.sensor_count() - self.sensors.len()
    }

    /// The paper's objective with `rank` columns, from the network's dimension up to 24.
    pub fn objective(&self, rank: usize) -> Result<Snl> {
        let least = self.dimension();
        ensure!(
            (least..=24).contains(&rank),
            "the rank must be from {least} to 24, not {rank}"
        );
        let squared_ranges = self
            .graph
            .leading(self.rows(), |range| range.distance.powi(2));
        Ok(
            Snl::new(self.manifold(rank)?, squared_ranges, self.sensors.len())
                .with_lambda(self.lambda()),
        )
    }

    pub fn lambda(&self) -> f64 {
        self.lambda
            .unwrap_or(kernels::paper_lambda(self.sensors.len()))
    }

    /// The leading rows of a point, which are sensors.
    pub fn sensor_rows(&self) -> usize {
        self.sensors.len()
    }

    /// Each range in the objective once, as two rows and a distance.
    pub fn row_ranges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.graph
            .edges()
            .filter(|&(_, other, _)| other < self.rows())
            .map(|(i, j, range)| (i, j, range.distance))
    }

    /// The paper's start: uniform in the unit box.
    pub fn random_start(&self, rank: usize, seed: u64) -> Matrix {
        let mut rng = seeded(seed);
        Matrix::from_fn(self.rows(), rank, |_, _| rng.random::<f64>() - 0.5)
    }

    /// The sensors' positions at the point `x`, in the network's order and units; NaN for those left out.
    pub fn positions(&self, x: &Matrix) -> Matrix {
        let mut positions =
            Matrix::from_fn(self.network.sensor_count(), self.dimension(), |_, _| {
                f64::NAN
            });
        for (row, &sensor) in self.sensors.iter().enumerate() {
            (0..self.dimension())
                .for_each(|j| positions[(sensor, j)] = self.origin[j] + self.unit * x[(row, j)]);
        }
        positions
    }

    /// The inverse of [`positions`](Self::positions). Further columns become those of a lifted point.
    pub fn point(&self, positions: &Matrix) -> Result<Matrix> {
        let (rows, cols) = positions.shape();
        let sensors = self.network.sensor_count();
        let dimension = self.dimension();
        let fits = rows == sensors && cols >= dimension;
        ensure!(
            fits,
            "the positions must be {sensors} by {dimension}, not {rows} by {cols}"
        );
        let x = Matrix::from_fn(self.rows(), cols, |row, j| match self.sensors.get(row) {
            Some(&sensor) => {
                (positions[(sensor, j)] - self.origin.get(j).unwrap_or(&0.0)) / self.unit
            }
            None => self
                .anchors
                .row(row - self.sensors.len())
                .get(j)
                .copied()
                .unwrap_or(0.0),
        });
        ensure!(
            x.is_finite(),
            "the positions of the sensors that can be located must be finite"
        );
        Ok(x)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.anchors.cols()
    }

    /// The median range, which the units are chosen to give.
    pub(super) fn typical_range(&self) -> f64 {
        self.typical_range
    }

    /// The rows of a point.
    pub fn rows(&self) -> usize {
        if self.anchor_ranges == AnchorRanges::Exact {
            self.sensors.len()
        } else {
            self.graph.size()
        }
    }

    /// The anchors and distances that constrain a row.
    pub fn spheres(&self, row: usize) -> Vec<(&[f64], f64)> {
        match row.checked_sub(self.sensors.len()) {
            Some(anchor) => vec![(self.anchors.row(anchor), 0.0)],
            None => {
                let constraining = self
                    .graph
                    .neighbours(row)
                    .filter(|&(j, _)| j >= self.rows());
                constraining
                    .map(|(j, range)| (self.anchors.row(j - self.sensors.len()), range.distance))
                    .collect()
            }
        }
    }

    pub(super) fn manifold(&self, rank: usize) -> Result<SphereIntersections> {
        let section = |row: usize| {
            let spheres: Vec<_> = self
                .spheres(row)
                .into_iter()
                .map(|(centre, radius)| Sphere::new(centre, radius))
                .collect();
            SphereSection::new(rank, &spheres)
        };
        let sections: Vec<_> = (0..self.rows()).map(section).collect();
        let mut empty: Vec<usize> = self
            .sensors
            .iter()
            .zip(&sections)
            .filter(|(_, row)| row.is_none())
            .map(|(sensor, _)| *sensor)
            .collect();
        empty.sort_unstable();
        let names = self.network.list_sensors(&empty);
        ensure!(
            empty.is_empty(),
            "the anchor ranges cannot all be exact: the spheres do not meet for sensor {names}"
        );
        SphereIntersections::new(sections.into_iter().flatten().collect())
    }
}
