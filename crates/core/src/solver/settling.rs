//! The rule for stopping where no tolerance is given. It has no units, and `docs/method.md` gives its reasons.
//!
//! A run has converged when its gradient, its cost and its point have all settled, or when its gradient is rounding.

use super::noise::{Counted, Noise, SPACING};
use super::oracle::Oracle;
use super::outcome::Status;
use super::point::Point;
use super::rescaled::Rescaled;
use super::scales::{self, FactorLength};
use super::stagnation::Stagnation;
use super::stopping::{Finding, Rule};
use crate::Matrix;
use crate::linalg::temporary::Temporary;

/// A window is the last tenth of the iterations, and at least so many.
const LEAST_WINDOW: usize = 3;
/// The gradient has settled at this share of the start's.
const GRADIENT: f64 = 1e-6;
/// The cost has settled if it fell by this share of its size in a window. One that tends to zero never does, so this
/// smaller share of the start's gradient serves too.
const COST: f64 = 1e-8;
const GRADIENT_ALONE: f64 = 1e-10;
/// The point has settled if it moved by this share of its size in a window, and has no farther to go.
const MOVEMENT: f64 = 1e-5;
/// All that must hold for so many iterations. In fewer, a method may only have reached the floor of a narrow valley.
const SETTLED_ITERATIONS: usize = 6;
/// Where the gradient plunges by this factor within a window, as under Newton's method, and so little of the way is left,
/// it may be rounding already.
const PLUNGE: f64 = 1e-4;
const WAY_LEFT: f64 = 1e-12;
/// A point that tends to zero keeps this share of the largest size that it has had.
const LEAST_SIZE: f64 = 1e-9;
/// Up to so many standard deviations, a figure is rounding.
pub(super) const NOISE_MARGIN: f64 = 10.0;
/// Until its noise is measured, a cost is taken to be good to this share.
const ROUNDING: f64 = 1e2 * f64::EPSILON;
/// Noise is measured if the gradient sets no record for so many evaluations, while single precision could hide the
/// cost's fall.
const PATIENCE: usize = 8;
pub(super) const SINGLE_PRECISION: f64 = 1e-5;
/// After so many iterations in which neither the point nor the cost changes, a run is stuck.
const IDLE_ITERATIONS: usize = 10;
/// A product is balanced again after so many iterations, and then after twice as many.
const FIRST_REBALANCING: usize = 20;

/// The state at the start of a window.
struct Mark {
    x: Matrix,
    cost: f64,
    least_gradient: f64,
    moves: usize,
}

pub(super) struct Settling<'a> {
    rescaled: &'a Rescaled<'a>,
    first_cost: f64,
    first_gradient: f64,
    /// The cost when the method last started.
    restart_cost: f64,
    /// Whether the start may lie in a subspace that the cost's symmetry keeps, or is near the end.
    is_start_special: bool,
    travelled: f64,
    /// The iterations that changed the point, and the cost and the gradient norm after the last of them.
    moves: usize,
    latest: [f64; 2],
    mark: Mark,
    /// For how many iterations the run has been settled, and for how many nothing has changed.
    settled: usize,
    idle: usize,
    least_gradient: f64,
    /// The counts of evaluations at that record, and at the last measurement of the noise.
    record_at: usize,
    measured_at: usize,
    noise: Noise,
    size: f64,
    largest_size: f64,
    ceiling: Option<f64>,
    rebalance_at: usize,
    stagnation: Stagnation,
}

/// Whether two entries are equally large, as in a vector of ones or an identity, and never in a random point.
pub(super) fn has_repeats(x: &Matrix) -> bool {
    const SAMPLE: usize = 500;
    let entries = || {
        (0..x.rows())
            .flat_map(|i| x.row(i))
            .map(|value| value.abs())
    };
    let middle = (x.rows() * x.cols()).saturating_sub(2 * SAMPLE);
    let mut sizes: Vec<f64> = entries()
        .take(SAMPLE)
        .chain(entries().skip(SAMPLE + middle))
        .collect();
    sizes.sort_by(f64::total_cmp);
    sizes.windows(2).any(|pair| pair[0] == pair[1])
}

fn evaluations(oracle: &Oracle) -> usize {
    oracle.session.counts.cost_evals
}

impl<'a> Settling<'a> {
    pub(super) fn new(rescaled: &'a Rescaled<'a>, oracle: &mut Oracle, start: &Point) -> Self {
        let mut rule = Self {
            rescaled,
            first_cost: start.cost,
            first_gradient: start.gradient_norm,
            restart_cost: start.cost,
            is_start_special: has_repeats(&start.x),
            travelled: 0.0,
            moves: 0,
            latest: [start.cost, start.gradient_norm],
            mark: Mark {
                x: start.x.clone(),
                cost: start.cost,
                least_gradient: start.gradient_norm,
                moves: 0,
            },
            settled: 0,
            idle: 0,
            least_gradient: start.gradient_norm,
            record_at: 0,
            measured_at: 0,
            noise: Noise::default(),
            size: 0.0,
            largest_size: 0.0,
            ceiling: oracle.session.options.gradient_ceiling,
            rebalance_at: FIRST_REBALANCING.max(2 * oracle.session.counts.iterations),
            stagnation: Stagnation::new(oracle, start),
        };
        rule.begin_window(oracle, start);
        rule
    }

    /// Takes the scales from the point at hand, so that a bad start leaves no trace in them.
    fn begin_window(&mut self, oracle: &mut Oracle, point: &Point) {
        self.mark.x.combine(0.0, &[(1.0, &point.x)]);
        self.mark.cost = point.cost;
        self.mark.least_gradient = self.least_gradient;
        self.mark.moves = self.moves;
        self.measure_size(oracle, point);
        self.set_rounding(oracle, point);
    }

    fn measure_size(&mut self, oracle: &mut Oracle, point: &Point) {
        self.size = oracle.typical_distance;
        if let Some(extent) = oracle
            .manifold
            .extent(&point.x)
            .filter(|&extent| extent > 0.0)
        {
            self.largest_size = self.largest_size.max(extent);
            self.size = extent.max(LEAST_SIZE * self.largest_size);
            oracle.typical_distance = oracle.typical_distance.max(extent);
        }
    }

    fn set_rounding(&self, oracle: &mut Oracle, point: &Point) {
        oracle.rounding_share = ROUNDING;
        oracle.rounding_floor =
            (ROUNDING * point.gradient_norm * self.size).max(NOISE_MARGIN * self.noise.cost);
    }

    fn measure_noise(&mut self, oracle: &mut Oracle, point: &Point) {
        self.measure_size(oracle, point);
        let noise = Noise::measure(&mut oracle.counted(), point, self.size);
        // A kink, or a cost that is drawn at random, also has high differences. Rounding is far smaller.
        let is_rounding = noise.gradient
            <= (0.01 * noise.gradient_change).max(SINGLE_PRECISION * self.first_gradient);
        self.noise = if is_rounding { noise } else { Noise::default() };
        self.measured_at = evaluations(oracle);
        self.set_rounding(oracle, point);
    }

    fn is_gradient_rounding(&self, point: &Point) -> bool {
        point.gradient_norm <= NOISE_MARGIN * self.noise.gradient
    }

    /// Below this a gradient may be rounding.
    fn gradient_floor(&self) -> f64 {
        (ROUNDING * self.first_gradient).max(NOISE_MARGIN * self.noise.gradient)
    }

    /// How far an inner solve need go. It cannot reach a target below rounding, and would run to its limit. But it always
    /// gains a digit, since the floor is too high after a bad start.
    fn inner_tolerance(&self, point: &Point) -> f64 {
        let norm = point.gradient_norm;
        self.gradient_floor().min(0.2 * norm).max(GRADIENT * norm)
    }

    fn is_noise_suspected(&self, oracle: &Oracle, point: &Point) -> bool {
        let count = evaluations(oracle);
        let hidden = SINGLE_PRECISION * point.cost.abs().max(self.first_cost - point.cost);
        let is_overdue = count - self.record_at >= PATIENCE.max(count / 10);
        let has_no_progress = is_overdue && self.mark.cost - point.cost <= hidden;
        let is_tiny = point.gradient_norm <= self.gradient_floor();
        (has_no_progress || is_tiny) && count >= 2 * self.measured_at
    }

    /// How far the point has moved in this window, over its size.
    fn movement(&self, oracle: &Oracle, point: &Point) -> f64 {
        let mut change = Temporary::copy(&point.x);
        change.combine(1.0, &[(-1.0, &self.mark.x)]);
        oracle.manifold.velocity_to_tangent(&point.x, &mut change);
        change.norm() / self.size
    }

    fn is_above_ceiling(&self, point: &Point) -> bool {
        self.ceiling
            .is_some_and(|ceiling| self.rescaled.plain_gradient_norm(point) > ceiling)
    }

    /// Whether a run that has settled may end, which it may above the ceiling only if rounding would keep it there.
    fn may_end(&mut self, oracle: &mut Oracle, point: &Point) -> bool {
        let Some(ceiling) = self.ceiling.filter(|_| self.is_above_ceiling(point)) else {
            return true;
        };
        if self.noise.gradient == 0.0 && evaluations(oracle) >= 2 * self.measured_at {
            self.measure_noise(oracle, point);
        }
        point.gradient_norm * ceiling / self.rescaled.plain_gradient_norm(point)
            < NOISE_MARGIN * self.noise.gradient
    }

    fn examine_window(&mut self, oracle: &mut Oracle, point: &Point) -> Finding {
        let window = self.moves - self.mark.moves;
        let is_whole = window >= LEAST_WINDOW.max(self.moves / 10);
        let share_left = point.gradient_norm / self.first_gradient;
        let shrinkage = self.least_gradient / self.mark.least_gradient;
        if !is_whole && (share_left > GRADIENT || shrinkage > PLUNGE) {
            return Finding::Moving;
        }
        let moved = self.movement(oracle, point);
        let fall = self.mark.cost - point.cost;
        // The gradient is in proportion to the way that is left.
        let way_left = moved * shrinkage / (1.0 - shrinkage);
        if way_left <= WAY_LEFT && evaluations(oracle) >= 2 * self.measured_at {
            self.measure_noise(oracle, point);
            if self.is_gradient_rounding(point) {
                return Finding::Stationary;
            }
        }
        if !is_whole {
            return Finding::Moving;
        }

        let has_cost_settled = fall <= COST * point.cost.abs() || share_left <= GRADIENT_ALONE;
        let has_settled = share_left <= GRADIENT && has_cost_settled && moved <= MOVEMENT;
        self.settled = if has_settled {
            self.settled + window
        } else {
            0
        };
        if self.settled >= SETTLED_ITERATIONS && way_left <= MOVEMENT && self.may_end(oracle, point)
        {
            return Finding::Stationary;
        }

        let is_still = moved <= 0.1 * MOVEMENT && fall <= oracle.rounding_slack(point.cost);
        let nears_ceiling = shrinkage < 1.0 && self.is_above_ceiling(point);
        self.idle = if is_still && !nears_ceiling {
            self.idle + window
        } else {
            0
        };
        self.travelled += moved;
        // Rounding is that of the numbers at hand.
        if moved > 0.01 && self.measured_at < evaluations(oracle) {
            self.noise = Noise::default();
        }
        self.begin_window(oracle, point);
        if self.idle >= IDLE_ITERATIONS {
            Finding::Stuck
        } else {
            Finding::Moving
        }
    }

    /// Whether the best step down the gradient is a short one, and gains less than the cost can show.
    fn is_gain_hidden(&self, oracle: &mut Oracle, point: &Point) -> bool {
        let step = SPACING * self.size;
        let probe = oracle
            .counted()
            .along(&point.x, -step / point.gradient_norm, &point.gradient);
        let curvature = (point.gradient_norm
            - probe.gradient.dot(&point.gradient) / point.gradient_norm)
            / step;
        let length = point.gradient_norm / curvature;
        let is_short = (0.0..=10.0 * step).contains(&length);
        is_short && 0.5 * length * point.gradient_norm <= oracle.rounding_slack(point.cost)
    }
}

impl Rule for Settling<'_> {
    fn examine(&mut self, oracle: &mut Oracle, point: &Point) -> Finding {
        if point.gradient_norm == 0.0 {
            return Finding::Stationary;
        }
        oracle.tolerance = self.inner_tolerance(point);
        let figures = [point.cost, point.gradient_norm];
        self.moves += usize::from(std::mem::replace(&mut self.latest, figures) != figures);
        if point.gradient_norm < 0.9 * self.least_gradient {
            self.record_at = evaluations(oracle);
        }
        self.least_gradient = self.least_gradient.min(point.gradient_norm);
        // A noise that was measured elsewhere only prompts a new measurement.
        if self.is_gradient_rounding(point) || self.is_noise_suspected(oracle, point) {
            self.measure_noise(oracle, point);
            if self.is_gradient_rounding(point) {
                return Finding::Stationary;
            }
        }
        match self.examine_window(oracle, point) {
            Finding::Moving
                if oracle.session.options.detects_stall
                    && self.stagnation.is_reached(oracle, point) =>
            {
                Finding::Stuck
            }
            finding => finding,
        }
    }

    fn restart(&mut self, oracle: &mut Oracle, point: &Point) {
        self.restart_cost = point.cost;
        // After a saddle the gradient grows again.
        self.first_gradient = self.first_gradient.max(point.gradient_norm);
        self.least_gradient = point.gradient_norm;
        self.record_at = evaluations(oracle);
        self.settled = 0;
        self.idle = 0;
        self.stagnation = Stagnation::new(oracle, point);
        self.begin_window(oracle, point);
        oracle.unit = point.gradient_norm * oracle.typical_distance;
    }

    fn judge_stall(&mut self, oracle: &mut Oracle, point: &Point) -> Option<Status> {
        let assumed = oracle.rounding_slack(point.cost);
        let is_first = self.noise.cost == 0.0;
        self.measure_noise(oracle, point);
        let slack = oracle.rounding_slack(point.cost);
        if self.is_gradient_rounding(point) {
            Some(Status::Converged)
        } else if is_first && slack > 2.0 * assumed {
            // The method has been rejecting good steps.
            None
        } else if self.is_gain_hidden(oracle, point) {
            Some(Status::Converged)
        } else {
            let gain = self.restart_cost - point.cost;
            (gain <= slack.max(COST * (self.first_cost - point.cost))).then_some(Status::Stalled)
        }
    }

    fn rebalance(&mut self, oracle: &mut Oracle, point: &Point) -> Option<Vec<FactorLength>> {
        let Rescaled { plain, scales } = self.rescaled;
        let counts = &mut oracle.session.counts;
        if scales.factors.is_empty() || counts.iterations < self.rebalance_at {
            return None;
        }
        self.rebalance_at *= 2;
        let mut plain = Counted::new(*plain, counts);
        let here = plain.at(point.x.clone());
        Some(scales::balance(&mut plain, &here))
            .filter(|lengths| scales::differ(&scales.factors, lengths))
    }

    fn suspects_saddle(&self) -> bool {
        self.is_start_special || self.travelled < 0.01
    }

    fn better_than(&mut self, last: &Point) -> Option<Point> {
        self.stagnation.better_than(last)
    }
}
