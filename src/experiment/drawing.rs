//! A located network seen from above, as plots show it and results keep it.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drawing {
    pub(crate) sensors: Vec<[f64; 2]>,
    pub(crate) anchors: Vec<[f64; 2]>,
    /// An estimated position, then the true one.
    pub(crate) errors: Vec<[f64; 4]>,
    #[serde(skip)]
    pub(crate) links: Vec<[f64; 4]>,
    #[serde(skip)]
    pub(crate) doubtful: Vec<[f64; 2]>,
}

impl Drawing {
    /// The drawing without its links, and with no more digits than a plot can show.
    pub(crate) fn rounded(&self) -> Self {
        let Some(&[x, y]) = self.sensors.first() else { return Self::default() };
        let extent = self.sensors.iter().map(|point| (point[0] - x).hypot(point[1] - y)).fold(1e-30, f64::max);
        let factor = 10f64.powf(4.0 - extent.log10().round());
        let round = |value: f64| (value * factor).round() / factor;
        let [sensors, anchors] =
            [&self.sensors, &self.anchors].map(|points| points.iter().map(|point| point.map(round)).collect());
        Self {
            sensors,
            anchors,
            errors: self.errors.iter().map(|segment| segment.map(round)).collect(),
            ..Self::default()
        }
    }
}
