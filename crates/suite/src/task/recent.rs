//! The last points that a solver asked about, for interfaces that pass a bare `x` with each request.

use ndarray::ArrayView2;

use crate::solver::{Objective, Point};

/// A trust-region method goes back to its iterate after any number of rejected trials.
const KEPT: usize = 3;

/// The points, the latest first, each with whether its gradient is known.
#[derive(Default)]
#[doc(hidden)]
pub struct RecentPoints(Vec<(Point, bool)>);

impl RecentPoints {
    /// The point at `x` with its cost, and with its gradient if that is wanted. Neither is evaluated twice.
    pub fn visit(&mut self, objective: &dyn Objective, x: ArrayView2<f64>, wants_gradient: bool) -> &Point {
        if let Some(index) = self.0.iter().position(|(point, _)| point.x.view() == x) {
            self.0[..=index].rotate_right(1);
        } else {
            // A trial whose gradient was never wanted is the first to go.
            let spent = self.0.iter().rposition(|kept| !kept.1).unwrap_or(KEPT - 1);
            let mut point = if self.0.len() == KEPT { self.0.remove(spent).0 } else { Point::new(x.into()) };
            point.x.view_mut().assign(&x);
            if wants_gradient {
                objective.evaluate(&mut point, &[], &mut [])
            } else {
                objective.evaluate_cost(&mut point)
            }
            self.0.insert(0, (point, wants_gradient));
        }
        let (point, is_complete) = &mut self.0[0];
        if wants_gradient && !std::mem::replace(is_complete, true) {
            objective.complete_evaluation(point);
        }
        point
    }
}
