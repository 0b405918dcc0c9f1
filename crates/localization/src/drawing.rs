//! A located network seen from above, as plots show it and results keep it.

use serde::{Deserialize, Serialize};

use crate::Flag;

/// Larger networks would swell a results folder and be a blur in the report.
pub const MAX_DRAWN_SENSORS: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Drawing {
    pub sensors: Vec<[f64; 2]>,
    pub anchors: Vec<[f64; 2]>,
    /// An estimated position, then the true one.
    pub errors: Vec<[f64; 4]>,
    #[serde(skip)]
    pub links: Vec<[f64; 4]>,
    #[serde(skip)]
    pub discounted: Vec<[f64; 4]>,
    /// Flagged sensors.
    #[serde(skip)]
    pub doubtful: Vec<(Flag, [f64; 2])>,
    #[serde(skip)]
    pub ellipses: Vec<Ellipse>,
    /// In three dimensions, the same seen from the side: x and z.
    #[serde(skip)]
    pub side_view: Option<Box<Drawing>>,
    /// The ids of the sensors, and then of the anchors.
    #[serde(skip)]
    pub labels: Vec<(String, [f64; 2])>,
    /// Each moving tag's positions in the order of time.
    #[serde(skip)]
    pub tracks: Vec<Vec<[f64; 2]>>,
    #[serde(skip)]
    pub unit: Option<&'static str>,
}

/// A position with the variances of its two coordinates and their covariance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ellipse {
    pub centre: [f64; 2],
    pub variances: [f64; 2],
    pub covariance: f64,
}

impl Drawing {
    /// The drawing without its links, and with no more digits than a plot can show.
    pub fn rounded(&self) -> Self {
        let Some(&[x, y]) = self.sensors.first() else {
            return Self::default();
        };
        let extent = self
            .sensors
            .iter()
            .map(|point| (point[0] - x).hypot(point[1] - y))
            .fold(1e-30, f64::max);
        let factor = 10f64.powf(4.0 - extent.log10().round());
        let round = |value: f64| (value * factor).round() / factor;
        let [sensors, anchors] = [&self.sensors, &self.anchors]
            .map(|points| points.iter().map(|point| point.map(round)).collect());
        Self {
            sensors,
            anchors,
            errors: self
                .errors
                .iter()
                .map(|segment| segment.map(round))
                .collect(),
            ..Self::default()
        }
    }
}
