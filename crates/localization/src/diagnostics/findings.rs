//! The public results of the diagnostics: each sensor's flag and covariance, and each range's residual.

use crate::calibration::Calibration;
use crate::network::Range;

/// Why a sensor's position is missing or doubtful. A sensor gets the first of these that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flag {
    /// No chain of ranges leads to an anchor, or with no anchors to the largest group. It has no position.
    CutOff,
    /// It has no more ranges than dimensions, not counting those to sensors flagged so: another position fits as well.
    TooFewRanges,
    /// Its ranges do not fit at the noise level.
    BadFit,
    /// Another position, or a mirror image, fits about as well.
    Ambiguous,
}

impl Flag {
    /// The name in solution files.
    pub fn name(self) -> &'static str {
        match self {
            Self::CutOff => "cut_off",
            Self::TooFewRanges => "too_few_ranges",
            Self::BadFit => "bad_fit",
            Self::Ambiguous => "ambiguous",
        }
    }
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
    /// The covariance of its x, y and z; without anchors, in the frame that fits the whole network best. It is widened
    /// where few ranges show the noise, so that 1.96 deviations still make a 95% interval. It is infinite if the sensor
    /// can move without changing any range, and NaN if it has no position or nothing shows the noise.
    pub covariance: [[f64; 3]; 3],
}

impl SensorFit {
    /// The standard deviations of x, y and z.
    pub fn deviations(&self) -> [f64; 3] {
        [0, 1, 2].map(|axis| self.covariance[axis][axis].abs().sqrt())
    }
}

/// A range, and the distance between its ends as they were placed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Misfit {
    /// The measurement.
    pub range: Range,
    /// The distance in the solution; NaN if an end has no position.
    pub fitted: f64,
    /// The measurement less the fit, over that difference's own deviation. NaN if no other range checks this one.
    pub studentized: f64,
    /// Whether it misses by more than noise explains.
    pub stands_out: bool,
    /// Whether it was therefore given less weight, or none.
    pub discounted: bool,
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
    /// Every range in the network's order, then each repeated reading that was rejected before the solve.
    pub ranges: Vec<Misfit>,
    /// The standard deviation of a typical range. `None` if no range is spare and no deviation is stated.
    pub noise: Option<f64>,
    /// Whether the ranges as a whole fit too badly to be noise: the units or the anchors may be wrong.
    pub is_bad_fit: bool,
    /// The anchors of whose ranges half or more stand out.
    pub suspect_anchors: Vec<usize>,
    /// Whether a group was too large to factor, so that its deviations are estimates, good to about a fifth.
    pub is_sampled: bool,
    /// The systematic errors that were fitted.
    pub calibration: Calibration,
}

impl Diagnosis {
    /// The sensors that carry `flag`.
    pub fn flagged(&self, flag: Flag) -> Vec<usize> {
        (0..self.sensors.len())
            .filter(|&i| self.sensors[i].flag == Some(flag))
            .collect()
    }
}
