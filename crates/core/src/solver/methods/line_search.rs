//! The line search that conjugate gradients, BFGS and Barzilai–Borwein share.

use crate::linalg::{Matrix, Term};
use crate::solver::in_place::{Along, InPlace};
use crate::solver::oracle::{Oracle, failure};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

pub(super) const ARMIJO: f64 = 1e-4;
pub(super) const MAX_TRIALS: usize = 60;
/// Trials after which sufficient decrease is enough, whatever the slope.
const MAX_REFINEMENTS: usize = 4;

/// What a step along some direction must achieve.
pub(super) struct LineSearch {
    /// The cost's derivative along it, which is negative.
    pub(super) slope: f64,
    /// The cost that a trial must undercut.
    pub(super) reference_cost: f64,
    /// The largest acceptable ratio of the final slope's size to the first's; infinite for plain backtracking.
    pub(super) flatness: f64,
}

/// An end of the interval that holds an acceptable step.
#[derive(Clone, Copy)]
struct End {
    size: f64,
    slope: f64,
}

impl LineSearch {
    /// The most that a trial of this size may cost, from a point of the given cost.
    fn ceiling(&self, oracle: &Oracle, size: f64, cost: f64) -> f64 {
        self.reference_cost + ARMIJO * (size * self.slope) + oracle.rounding_slack(cost)
    }

    fn is_flat(&self, slope: f64) -> bool {
        slope.abs() <= -self.flatness * self.slope
    }

    /// Makes one trial over the gradient of `point`, along `direction` or else down that gradient. If it is accepted,
    /// returns what [`InPlace::evaluate_over`] does; if not, leaves `point` as it was.
    pub(super) fn try_in_place(
        &self,
        oracle: &mut Oracle,
        passes: &dyn InPlace,
        point: &mut Point,
        (size, direction): (f64, Option<&Matrix>),
        spare: &mut Matrix,
    ) -> Option<[f64; 2]> {
        let ceiling = self.ceiling(oracle, size, point.cost);
        let step = direction.map_or((-size, &point.gradient), |direction| (size, direction));
        oracle.manifold.retract(&point.x, &[step], spare);
        std::mem::swap(&mut point.x, spare);
        let [gradient_product, slope] = oracle.evaluate_over(
            passes,
            point,
            direction.map_or(Along::Nothing, Along::Direction),
        );
        if point.is_finite() && point.cost <= ceiling && self.is_flat(slope) {
            return Some([gradient_product, slope]);
        }
        oracle.go_back(passes, point, spare);
        None
    }

    /// Searches along `scale * direction`. Leaves the accepted point in `trial` and its gradient's `products` with
    /// `against`, whose first entry must be the direction. Returns the step size.
    pub(super) fn run(
        &self,
        oracle: &mut Oracle,
        point: &Point,
        (scale, direction): Term,
        mut size: f64,
        trial: &mut Point,
        (against, products): (&[&Matrix], &mut [f64]),
    ) -> Result<f64, Status> {
        // Step sizes on either side of the minimum, with their slopes.
        let mut short = End {
            size: 0.0,
            slope: self.slope,
        };
        let mut long = End {
            size: f64::INFINITY,
            slope: f64::NAN,
        };
        for attempt in 0..MAX_TRIALS {
            oracle.try_step(
                point,
                &[(size * scale, direction)],
                trial,
                against,
                products,
            );
            let slope = scale * products[0];
            let decreased =
                trial.is_finite() && trial.cost <= self.ceiling(oracle, size, point.cost);
            if decreased && (attempt >= MAX_REFINEMENTS || self.is_flat(slope)) {
                return Ok(size);
            }
            // Slopes keep their precision long after differences of costs have drowned in rounding.
            let zero_of_slope =
                |a: End, b: End| a.size + (b.size - a.size) * a.slope / (a.slope - b.slope);
            let earlier = short;
            *(if decreased && slope < 0.0 {
                &mut short
            } else {
                &mut long
            }) = End { size, slope };
            let width = long.size - short.size;
            size = if width.is_infinite() {
                let farther = if slope > earlier.slope {
                    zero_of_slope(earlier, short).min(10.0 * size)
                } else {
                    4.0 * size
                };
                let reach = oracle.manifold.longest_step();
                let largest = if reach.is_finite() {
                    reach / (scale.abs() * direction.norm())
                } else {
                    reach
                };
                if size >= 0.99 * largest {
                    return Ok(size);
                }
                farther.min(largest)
            } else if long.slope > 0.0 {
                let reach = if decreased { 0.95 } else { 0.5 };
                zero_of_slope(short, long)
                    .max(short.size + 0.02 * width)
                    .min(short.size + reach * width)
            } else {
                short.size + 0.25 * width
            };
        }
        Err(failure(trial))
    }
}
