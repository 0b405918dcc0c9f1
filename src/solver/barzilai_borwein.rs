//! Riemannian Barzilai–Borwein steps with a non-monotone line search.

use super::driver::{Oracle, Stepper, first_step_length};
use super::line_search::LineSearch;
use super::{InPlace, Point, Status};
use crate::manifold::Manifold;

const COST_MEMORY: usize = 10;
const SHORT_STEP_MEMORY: usize = 9;
/// Take a short step when the short formula gives less than this fraction of the long one.
const ALIGNMENT: f64 = 0.8;

pub(super) struct BarzilaiBorwein<'a> {
    passes: Option<Box<dyn InPlace + 'a>>,
    trial: Point,
    size: f64,
    longest_step: f64,
    recent_costs: [f64; COST_MEMORY],
    recent_short_sizes: [f64; SHORT_STEP_MEMORY],
}

impl<'a> BarzilaiBorwein<'a> {
    pub(super) fn new(passes: Option<Box<dyn InPlace + 'a>>, manifold: &dyn Manifold, start: &Point) -> Self {
        Self {
            passes,
            trial: start.blank(),
            size: first_step_length(manifold) / start.gradient_norm,
            longest_step: manifold.typical_distance(),
            recent_costs: [start.cost; COST_MEMORY],
            recent_short_sizes: [f64::INFINITY; SHORT_STEP_MEMORY],
        }
    }

    /// Moves `point` down its gradient, by `size` if the cost allows. Returns the size taken and the product of the
    /// gradients before and after.
    fn descend(&mut self, oracle: &mut Oracle, point: &mut Point, mut size: f64) -> Result<(f64, f64), Status> {
        let reference_cost = self.recent_costs.into_iter().fold(f64::NEG_INFINITY, f64::max);
        let search = LineSearch { slope: -point.gradient_norm.powi(2), reference_cost, flatness: f64::INFINITY };
        // Nearly every first trial is accepted, so it may overwrite the gradient that a search would need.
        if let Some(passes) = self.passes.as_deref() {
            if let Some([overlap, _]) = search.try_in_place(oracle, passes, point, (size, None), &mut self.trial.x) {
                return Ok((size, overlap));
            }
            size /= 4.0;
        }
        let (gradient, mut overlap) = (&point.gradient, [0.0]);
        size = search.run(oracle, point, (-1.0, gradient), size, &mut self.trial, (&[gradient], &mut overlap))?;
        std::mem::swap(point, &mut self.trial);
        Ok((size, overlap[0]))
    }
}

fn remember(recent: &mut [f64], value: f64) {
    recent.rotate_right(1);
    recent[0] = value;
}

impl Stepper for BarzilaiBorwein<'_> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let square = point.gradient_norm.powi(2);
        // A bound on the step's length, unlike one on its size, does not depend on the scale of the cost.
        let guess = self.size.min(self.longest_step / point.gradient_norm);
        let (size, overlap) = self.descend(oracle, point, guess)?;

        // With s = −size·g and y the change of gradient, all of ⟨s,s⟩, ⟨s,y⟩ and ⟨y,y⟩ follow from the overlap.
        let sy = size * (square - overlap);
        let yy = point.gradient_norm.powi(2) - 2.0 * overlap + square;
        self.size = if sy > 0.0 && yy > 0.0 {
            let (long, short) = (size * size * square / sy, sy / yy);
            remember(&mut self.recent_short_sizes, short);
            if short < ALIGNMENT * long { self.recent_short_sizes.into_iter().fold(short, f64::min) } else { long }
        } else {
            10.0 * size
        };
        remember(&mut self.recent_costs, point.cost);
        Ok(())
    }
}
