//! Conjugate gradients with one evaluation for each iteration, in place of a line search.
//!
//! The slopes at the two ends of a trial step give the line's minimum, and the two gradients give the gradient there. That
//! point is never evaluated: the next direction starts from the prediction. On a quadratic the prediction is exact, and the
//! predicted points are the iterates of linear conjugate gradients. The trial points are the run's iterates, and each must
//! lower the cost.

use super::line_search::{ARMIJO, MAX_TRIALS};
use crate::linalg::{Matrix, vector};
use crate::solver::oracle::{Oracle, Stepper, failure};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

/// A prediction lies at most this many trial steps along its line, since its error grows with that distance.
const FARTHEST: f64 = 10.0;
/// After so many trials from a predicted point, the prediction is doubted and the method restarts.
const TRIALS: usize = 3;
/// Powell's restart, when successive gradients' product is this share of the newer one's square. Without it a singular minimum
/// takes eight times the evaluations.
const RESTART_THRESHOLD: f64 = 0.5;
/// A line is taken for a parabola while its cost misses that of one by at most this share of the fall that its first slope
/// promised. Elsewhere a prediction beyond the trial overshoots, and in matrix completion can land in a valley that takes
/// hundreds of steps to leave.
const MISFIT: f64 = 0.1;
/// Beyond the manifold's typical distance, a step is at most this many times as long as the last.
const GROWTH: f64 = 4.0;

pub(in crate::solver) struct PredictiveCg {
    /// The gradient at the predicted point, which is the iterate plus `offset * last_direction`.
    predicted: Matrix,
    predicted_cost: f64,
    offset: f64,
    offset_length: f64,
    last_direction: Matrix,
    direction: Matrix,
    line: Line,
    /// The cost's second derivative along the last direction, per squared length.
    curvature: f64,
    last_length: f64,
    /// Room for a step's projection, if the retraction needs one.
    tangent: Option<Matrix>,
    trial: Point,
}

/// The inner products of the predicted gradient and the direction.
#[derive(Clone, Copy, Default)]
struct Line {
    gradient_square: f64,
    slope: f64,
    square: f64,
}

/// A trial that lowered the cost, with its gradient's products with the direction and with the predicted gradient.
struct Accepted {
    size: f64,
    slope: f64,
    gradient_product: f64,
}

impl PredictiveCg {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        Self {
            predicted: start.x.zeros_like(),
            predicted_cost: start.cost,
            offset: 0.0,
            offset_length: 0.0,
            last_direction: start.x.zeros_like(),
            direction: start.x.zeros_like(),
            line: Line::default(),
            curvature: start.gradient_norm / oracle.first_step_length(),
            last_length: 0.0,
            tangent: oracle
                .manifold
                .longest_unprojected_step()
                .is_finite()
                .then(|| start.x.zeros_like()),
            trial: start.blank(),
        }
    }

    /// Forgets the prediction, and turns down the true gradient.
    fn restart(&mut self, point: &Point) {
        self.predicted.combine(0.0, &[(1.0, &point.gradient)]);
        self.direction.combine(0.0, &[(-1.0, &point.gradient)]);
        let square = point.gradient_norm.powi(2);
        self.predicted_cost = point.cost;
        self.offset = 0.0;
        self.offset_length = 0.0;
        self.line = Line {
            gradient_square: square,
            slope: -square,
            square,
        };
    }

    /// The farthest that a prediction, or a trial from it, may go. Together they stay within the manifold's limit.
    fn reach(&self, oracle: &Oracle) -> f64 {
        oracle
            .typical_distance
            .max(GROWTH * self.last_length)
            .min(0.5 * oracle.manifold.longest_step())
    }

    /// Leaves in `trial` a point that lowers the cost, if one of so many `trials` does.
    fn search(&mut self, oracle: &mut Oracle, point: &Point, trials: usize) -> Option<Accepted> {
        let Line { slope, square, .. } = self.line;
        let mut products = [0.0; 2];
        let largest = self.reach(oracle) / square.sqrt();
        let mut size = (-slope / (self.curvature * square)).min(largest);
        for attempt in 1..=trials {
            let step = [(self.offset, &self.last_direction), (size, &self.direction)];
            let against = [&self.direction, &self.predicted];
            if let Some(tangent) = &mut self.tangent
                && self.offset_length + size * square.sqrt()
                    >= oracle.manifold.longest_unprojected_step()
            {
                oracle
                    .manifold
                    .project_sum(&point.x, (0.0, &step), tangent, &[], &mut []);
                oracle.try_step(
                    point,
                    &[(1.0, tangent)],
                    &mut self.trial,
                    &against,
                    &mut products,
                );
            } else {
                oracle.try_step(point, &step, &mut self.trial, &against, &mut products);
            }
            // The line's minimum, in trial steps.
            let minimum = if products[0] > slope {
                slope / (slope - products[0])
            } else {
                f64::INFINITY
            };
            let ceiling = point.cost + ARMIJO * size * slope + oracle.rounding_slack(point.cost);
            if !(self.trial.is_finite() && self.trial.cost <= ceiling) {
                size *= if minimum < 1.0 {
                    minimum.clamp(0.02, 0.5)
                } else {
                    0.25
                };
            } else if minimum > FARTHEST && size < largest && attempt < TRIALS {
                size = largest.min(FARTHEST * size);
            } else {
                return Some(Accepted {
                    size,
                    slope: products[0],
                    gradient_product: products[1],
                });
            }
        }
        None
    }

    /// Predicts the last line's minimum from the trial that led to `point`, and forms the next direction there.
    fn predict(
        &mut self,
        oracle: &Oracle,
        point: &Point,
        Accepted {
            size,
            slope,
            gradient_product,
        }: Accepted,
    ) {
        let growth = slope - self.line.slope;
        let Line {
            gradient_square,
            slope: first_slope,
            square,
        } = self.line;
        self.last_length = size * square.sqrt();
        if growth <= 0.0 {
            self.curvature = point.gradient_norm / (GROWTH * self.last_length);
            self.line = Line::default();
            return;
        }
        let misfit = point.cost - self.predicted_cost - 0.5 * size * (first_slope + slope);
        let is_parabola =
            misfit.abs() <= -MISFIT * size * first_slope + oracle.rounding_slack(point.cost);
        let share = (-first_slope / growth)
            .min(if is_parabola { FARTHEST } else { 1.0 })
            .min(1.0 + self.reach(oracle) / self.last_length);
        // The new prediction's products with the true gradient and with the old prediction.
        let on_true = (1.0 - share) * gradient_product + share * point.gradient_norm.powi(2);
        let on_old = (1.0 - share) * gradient_square + share * gradient_product;
        let new_square = share * on_true + (1.0 - share) * on_old;
        // The lesser of the rules of Hestenes and Stiefel and of Dai and Yuan.
        let beta = (on_true - on_old).min(new_square / share) / growth;
        // Powell's test holds at the line's minimum, where a prediction that was held back is not.
        let is_held_back = !is_parabola && slope < 0.0;
        let beta = if !is_held_back && on_old.abs() > RESTART_THRESHOLD * new_square {
            0.0
        } else {
            beta.max(0.0)
        };
        std::mem::swap(&mut self.direction, &mut self.last_direction);
        self.offset = (share - 1.0) * size;
        self.predicted_cost =
            point.cost + 0.5 * self.offset * (slope + first_slope + share * growth);
        self.offset_length = (share - 1.0).abs() * self.last_length;
        self.curvature = growth / (size * square);
        let [gradient_square, slope, square] = vector::blend_and_turn(
            (&mut self.predicted, share, &point.gradient),
            (&mut self.direction, beta, &self.last_direction),
        );
        self.line = Line {
            gradient_square,
            slope,
            square,
        };
    }
}

impl Stepper for PredictiveCg {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let descends = self.line.slope < -1e-3 * self.line.gradient_square;
        let accepted = descends
            .then(|| self.search(oracle, point, TRIALS))
            .flatten()
            .or_else(|| {
                self.restart(point);
                self.search(oracle, point, MAX_TRIALS)
            });
        let accepted = accepted.ok_or_else(|| failure(&self.trial))?;
        std::mem::swap(point, &mut self.trial);
        self.predict(oracle, point, accepted);
        Ok(())
    }
}
