//! Manopt's `rlbfgs` (Huang, Absil and Gallivan 2016): cautious updates, and every stored vector transported in every
//! iteration.

use super::backtracking::{FROM_ONE, SHORTEST_STEP};
use crate::linalg::{Matrix, vector};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

pub(in crate::solver) const MEMORY: usize = 30;
/// A pair is kept if its curvature is at least this multiple of the gradient's norm.
const CAUTION: f64 = 1e-4;

/// A unit step `s`, the change `y` of the gradient over it, and `1/⟨s, y⟩` as it was when they were made.
struct Pair {
    step: Matrix,
    change: Matrix,
    weight: f64,
}

pub(in crate::solver) struct Bfgs {
    /// The `count` pairs in use, the oldest first, and then room for the next.
    pairs: Vec<Pair>,
    count: usize,
    scale: f64,
    /// How many of the last steps were too short.
    short_steps: usize,
    trial: Point,
}

impl Bfgs {
    pub(in crate::solver) fn new(start: &Point) -> Self {
        let blank = |_| Pair {
            step: start.x.zeros_like(),
            change: start.x.zeros_like(),
            weight: 0.0,
        };
        let pairs = (0..=MEMORY).map(blank).collect();
        Self {
            pairs,
            count: 0,
            scale: start.gradient_norm.recip(),
            short_steps: 0,
            trial: start.blank(),
        }
    }

    /// The two-loop recursion. Leaves minus the direction in the spare pair's step, and returns its product with the
    /// gradient and its squared norm. Each pass also takes the product that the next one needs.
    fn form_direction(&mut self, gradient: &Matrix) -> [f64; 2] {
        let (pairs, spare) = self.pairs.split_at_mut(self.count);
        let q = &mut spare[0].step;
        let mut along = [0.0; MEMORY];
        let mut products = [0.0; 2];
        let mut keep = 0.0;
        let mut term = (1.0, gradient);
        for (pair, along) in pairs.iter().zip(&mut along).rev() {
            vector::combine(q, keep, &[term], &[&pair.step], &mut products[..1]);
            *along = pair.weight * products[0];
            keep = 1.0;
            term = (-*along, &pair.change);
        }
        keep *= self.scale;
        term.0 *= self.scale;
        for (pair, along) in pairs.iter().zip(along) {
            vector::combine(q, keep, &[term], &[&pair.change], &mut products[..1]);
            keep = 1.0;
            term = (along - pair.weight * products[0], &pair.step);
        }
        vector::combine(q, keep, &[term], &[gradient], &mut products);
        products
    }
}

impl Stepper for Bfgs {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        match self.short_steps {
            0 => {}
            1 => self.count = 0,
            _ => return Err(Status::Stalled),
        }
        let [descent, square] = self.form_direction(&point.gradient);
        let (pairs, spare) = self.pairs.split_at_mut(self.count);
        let new = &mut spare[0];
        let old_norm = point.gradient_norm;
        let taken = FROM_ONE.run(
            oracle,
            point,
            ((-1.0, &new.step), 1.0),
            (point.cost, -descent),
            &mut self.trial,
        );
        let size = taken.map_or(0.0, |(size, _)| size);
        self.short_steps = if size * square.sqrt() < SHORTEST_STEP {
            self.short_steps + 1
        } else {
            0
        };
        if taken.is_none() {
            return Ok(());
        }
        std::mem::swap(point, &mut self.trial);

        let mut ss = [0.0];
        let mut of_change = [0.0; 2];
        oracle.transport(point, (-size, &mut new.step), &[], &mut ss);
        let unit = ss[0].sqrt().recip();
        new.step.combine(unit, &[]);
        let difference = [(unit, &point.gradient), (-unit, &self.trial.gradient)];
        oracle.manifold.project_sum(
            &point.x,
            (0.0, &difference),
            &mut new.change,
            &[&new.step],
            &mut of_change,
        );
        let [sy, yy] = of_change;
        let is_kept = sy >= CAUTION * old_norm;
        let is_full = is_kept && self.count == MEMORY;
        for pair in &mut pairs[usize::from(is_full)..] {
            oracle.manifold.project(&point.x, &mut pair.step);
            oracle.manifold.project(&point.x, &mut pair.change);
        }
        if is_kept {
            new.weight = sy.recip();
            self.scale = sy / yy;
            self.pairs.rotate_left(usize::from(is_full));
            self.count += usize::from(!is_full);
        }
        Ok(())
    }
}
