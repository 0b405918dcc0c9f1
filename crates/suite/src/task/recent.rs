//! The last points that a solver asked about, for interfaces that pass a bare `x` with each request.

use ndarray::ArrayView2;

use crate::solver::{Objective, Point};

/// A trust-region method goes back to its iterate after any number of rejected trials.
const KEPT: usize = 3;

struct Visit {
    point: Point,
    has_gradient: bool,
}

/// The latest comes first.
#[derive(Default)]
pub struct RecentPoints {
    visits: Vec<Visit>,
}

impl RecentPoints {
    /// The point at `x` with its cost, and with its gradient if that is wanted. Neither is evaluated twice.
    pub fn visit(
        &mut self,
        objective: &dyn Objective,
        x: ArrayView2<f64>,
        wants_gradient: bool,
    ) -> &Point {
        let visits = &mut self.visits;
        if let Some(index) = visits.iter().position(|visit| visit.point.x.view() == x) {
            visits[..=index].rotate_right(1);
        } else {
            // A trial whose gradient was never wanted is the first to go.
            let spent = visits
                .iter()
                .rposition(|visit| !visit.has_gradient)
                .unwrap_or(KEPT - 1);
            let mut point = if visits.len() == KEPT {
                visits.remove(spent).point
            } else {
                Point::new(x.into())
            };
            point.x.view_mut().assign(&x);
            if wants_gradient {
                objective.evaluate(&mut point, &[], &mut []);
            } else {
                objective.evaluate_cost(&mut point);
            }
            visits.insert(
                0,
                Visit {
                    point,
                    has_gradient: wants_gradient,
                },
            );
        }
        let latest = &mut visits[0];
        if wants_gradient && !latest.has_gradient {
            objective.complete_evaluation(&mut latest.point);
            latest.has_gradient = true;
        }
        &latest.point
    }
}
