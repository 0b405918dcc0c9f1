//! The paper's random sensor networks.

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::{Matrix, memory};

use super::matlab::MatlabRandom;
use crate::{Network, Node, Range, close_pairs, paper_radio_range};

const ANCHORS: [[f64; 3]; 4] = [
    [0.3, -0.3, -0.3],
    [-0.3, 0.3, -0.3],
    [-0.3, -0.3, 0.3],
    [0.3, 0.3, 0.3],
];
const ANCHOR_REACH: f64 = 0.33 * std::f64::consts::SQRT_2;

/// What to generate. [`NetworkRecipe::paper`] gives the paper's own network.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NetworkRecipe {
    /// The number of sensors.
    pub sensors: usize,
    /// 2 or 3; the paper's is 3.
    pub dimension: usize,
    /// The relative standard deviation of ranges between sensors; the paper's is 0.2.
    pub noise: f64,
    /// The paper's is 0.
    pub seed: u32,
}

/// A network with what only its generator knows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GeneratedNetwork {
    /// The measurements. Ranges to anchors are exact.
    pub network: Network,
    /// The true positions.
    pub truth: Matrix,
    /// Two sensors have a range exactly when they are within this distance.
    pub radio_range: f64,
}

impl NetworkRecipe {
    /// The paper's network with this many sensors.
    pub fn paper(sensors: usize) -> Self {
        Self {
            sensors,
            dimension: 3,
            noise: 0.2,
            seed: 0,
        }
    }

    /// Scatters the sensors in the unit box and measures their ranges.
    pub fn generate(&self) -> Result<GeneratedNetwork> {
        let Self {
            sensors,
            dimension,
            noise,
            seed,
        } = *self;
        ensure!(sensors >= 1, "a network needs at least one sensor");
        ensure!(
            (2..=3).contains(&dimension),
            "a network has 2 or 3 dimensions, not {dimension}"
        );
        ensure!(
            (0.0..=100.0).contains(&noise),
            "the noise must be between 0 and 100, but is {noise}"
        );
        memory::ensure_fits(12, sensors, 24)?;
        let mut random = MatlabRandom::new(seed);
        let mut truth = Matrix::zeros(sensors, dimension);
        for (axis, i) in (0..dimension).flat_map(|axis| (0..sensors).map(move |i| (axis, i))) {
            truth[(i, axis)] = random.uniform() - 0.5;
        }
        let anchors = Matrix::from_fn(ANCHORS.len(), dimension, |k, axis| ANCHORS[k][axis]);
        let mut ranges = Vec::new();
        for (i, k) in (0..sensors).flat_map(|i| (0..ANCHORS.len()).map(move |k| (i, k))) {
            let distance = crate::distance(truth.row(i), anchors.row(k));
            ranges.extend(
                (distance <= ANCHOR_REACH)
                    .then(|| Range::new(Node::Sensor(i), Node::Anchor(k), distance)),
            );
        }
        let radio_range = paper_radio_range(sensors, dimension);
        for (i, j, distance) in close_pairs(&truth, sensors, radio_range, usize::MAX) {
            ranges.push(Range::new(
                Node::Sensor(i),
                Node::Sensor(j),
                (1.0 + noise * random.normal()).abs() * distance,
            ));
        }
        let mut network = Network::new(sensors, anchors, ranges)?;
        network.in_paper_units = true;
        Ok(GeneratedNetwork {
            network,
            truth,
            radio_range,
        })
    }
}
