//! Riemannian Barzilai–Borwein steps with a non-monotone line search.

use super::driver::{Oracle, Stepper, first_step_length};
use super::line_search::LineSearch;
use super::{Point, Status};
use crate::manifold::Manifold;

const COST_MEMORY: usize = 10;
const SHORT_STEP_MEMORY: usize = 9;
/// Take a short step when the short formula gives less than this fraction of the long one.
const ALIGNMENT: f64 = 0.8;

pub(super) struct BarzilaiBorwein {
    trial: Point,
    size: f64,
    longest_step: f64,
    recent_costs: [f64; COST_MEMORY],
    recent_short_sizes: [f64; SHORT_STEP_MEMORY],
}

impl BarzilaiBorwein {
    pub(super) fn new(manifold: &dyn Manifold, start: &Point) -> Self {
        Self {
            trial: start.blank(),
            size: first_step_length(manifold) / start.gradient_norm,
            longest_step: manifold.typical_distance(),
            recent_costs: [start.cost; COST_MEMORY],
            recent_short_sizes: [f64::INFINITY; SHORT_STEP_MEMORY],
        }
    }
}

fn remember(recent: &mut [f64], value: f64) {
    recent.rotate_right(1);
    recent[0] = value;
}

impl Stepper for BarzilaiBorwein {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let (square, mut overlap) = (point.gradient_norm.powi(2), [0.0]);
        let reference_cost = self.recent_costs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let search =
            LineSearch { direction: (-1.0, &point.gradient), slope: -square, reference_cost, flatness: f64::INFINITY };
        // A bound on the step's length, unlike one on its size, does not depend on the scale of the cost.
        let guess = self.size.min(self.longest_step / point.gradient_norm);
        let size = search.run(oracle, point, guess, &mut self.trial, (&[&point.gradient], &mut overlap))?;

        // With s = −size·g and y the change of gradient, all of ⟨s,s⟩, ⟨s,y⟩ and ⟨y,y⟩ follow from the overlap.
        let sy = size * (square - overlap[0]);
        let yy = self.trial.gradient_norm.powi(2) - 2.0 * overlap[0] + square;
        self.size = if sy > 0.0 && yy > 0.0 {
            let (long, short) = (size * size * square / sy, sy / yy);
            remember(&mut self.recent_short_sizes, short);
            if short < ALIGNMENT * long { self.recent_short_sizes.into_iter().fold(short, f64::min) } else { long }
        } else {
            10.0 * size
        };
        std::mem::swap(point, &mut self.trial);
        remember(&mut self.recent_costs, point.cost);
        Ok(())
    }
}
