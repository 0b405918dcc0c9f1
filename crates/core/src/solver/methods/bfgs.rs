//! Limited-memory Riemannian BFGS, with the two-loop recursion of Nocedal (1980).
//!
//! The pairs stay in the ambient space and only the direction is projected. The two-loop recursion runs on inner
//! products, so an iteration reads the pairs twice: once to measure the new gradient, once to form the direction.

use super::line_search::LineSearch;
use crate::linalg::{Matrix, vector};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

pub(in crate::solver) const MEMORY: usize = 8;
/// A pair is kept only if the cosine between its step and its change of gradient exceeds this.
const CAUTION: f64 = 1e-8;
const FLATNESS: f64 = 0.9;

/// A step `s` (up to `size`) and the change `y` of the gradient over it.
struct Pair {
    direction: Matrix,
    size: f64,
    change: Matrix,
    /// `⟨s, g⟩` and `⟨y, g⟩` for the current gradient.
    on_gradient: [f64; 2],
    /// `⟨s, y'⟩` and `⟨y, y'⟩` for this pair's own `y'`, then for each newer one's.
    on_changes: [[f64; 2]; MEMORY],
}

pub(in crate::solver) struct Bfgs {
    /// The `count` pairs in use, the oldest first, and then room for the next.
    pairs: Vec<Pair>,
    count: usize,
    /// The multiple of the identity, or of the preconditioner, that the recursion starts from.
    scale: Option<f64>,
    /// Under a preconditioner, room for its operand and its result.
    preconditioning: Option<[Matrix; 2]>,
    trial: Point,
}

impl Bfgs {
    /// With `memory` pairs, which are at most [`MEMORY`].
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point, memory: usize) -> Self {
        let blank = |_| Pair {
            direction: start.x.zeros_like(),
            size: 0.0,
            change: start.x.zeros_like(),
            on_gradient: [0.0; 2],
            on_changes: [[0.0; 2]; MEMORY],
        };
        let preconditioning = oracle.preconditioner_workspace(start).map(|room| [room.clone(), room]);
        let scale = preconditioning.is_none().then(|| oracle.first_step_length() / start.gradient_norm);
        Self { pairs: (0..=memory).map(blank).collect(), count: 0, scale, preconditioning, trial: start.blank() }
    }

    /// Forms the quasi-Newton direction in the spare pair, and returns its slope and squared length.
    fn form_direction(&mut self, oracle: &mut Oracle, point: &Point) -> [f64; 2] {
        let (pairs, spare) = self.pairs.split_at_mut(self.count);
        let [mut on_y, mut on_s] = [[0.0; MEMORY]; 2];
        for (i, pair) in pairs.iter().enumerate().rev() {
            let newer: f64 = (i + 1..pairs.len()).map(|j| on_y[j] * pair.on_changes[j - i][0]).sum();
            on_y[i] = (pair.on_gradient[0] - newer) / pair.on_changes[0][0];
        }
        // Between its two loops the recursion applies the first matrix to `q = g − Σ on_y·y`, and needs `⟨y, Pq⟩`.
        let (mut terms, mut middles) = ([(1.0, &point.gradient); 2 * MEMORY + 1], [0.0; MEMORY]);
        let is_preconditioned = self.preconditioning.is_some();
        if let Some([q, image]) = &mut self.preconditioning {
            pairs.iter().enumerate().for_each(|(i, pair)| terms[i + 1] = (-on_y[i], &pair.change));
            oracle.manifold.project_sum(&point.x, (0.0, &terms[..=pairs.len()]), q, &[], &mut []);
            oracle.precondition(point, q, image);
            pairs.iter().zip(&mut middles).for_each(|(pair, middle)| *middle = pair.change.dot(image));
            terms[0].1 = image;
        } else {
            for (i, (pair, middle)) in pairs.iter().zip(&mut middles).enumerate() {
                *middle = pair.on_gradient[1]
                    - (0..pairs.len()).map(|j| on_y[j] * pairs[i.min(j)].on_changes[i.abs_diff(j)][1]).sum::<f64>();
            }
        }
        let scale = *self.scale.get_or_insert_with(|| oracle.first_step_length() / terms[0].1.norm());
        for (i, pair) in pairs.iter().enumerate() {
            let older: f64 = (0..i).map(|j| on_s[j] * pairs[j].on_changes[i - j][0]).sum();
            on_s[i] = on_y[i] - (scale * middles[i] + older) / pair.on_changes[0][0];
        }
        terms[0].0 = -scale;
        for (i, pair) in pairs.iter().enumerate() {
            terms[2 * i + 1] = (-on_s[i] * pair.size, &pair.direction);
            terms[2 * i + 2] = (if is_preconditioned { 0.0 } else { scale * on_y[i] }, &pair.change);
        }
        let (sum, mut products) = ((0.0, &terms[..=2 * pairs.len()]), [0.0; 2]);
        oracle.manifold.project_sum(&point.x, sum, &mut spare[0].direction, &[&point.gradient], &mut products);
        products
    }
}

impl Stepper for Bfgs {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let [mut slope, mut square] = self.form_direction(oracle, point);
        if slope.is_nan() || slope >= 0.0 {
            self.count = 0;
            [slope, square] = self.form_direction(oracle, point);
        }
        let (pairs, spare) = self.pairs.split_at_mut(self.count);
        let (new, count) = (&mut spare[0], self.count);
        let mut against = [&new.direction; 2 * MEMORY + 1];
        for (i, pair) in pairs.iter().enumerate() {
            (against[2 * i + 1], against[2 * i + 2]) = (&pair.direction, &pair.change);
        }
        let mut products = [0.0; 2 * MEMORY + 1];
        let search = LineSearch { slope, reference_cost: point.cost, flatness: FLATNESS };
        let measured = (&against[..=2 * count], &mut products[..=2 * count]);
        let guess = (8.0 * oracle.first_step_length() / square.sqrt()).min(1.0);
        new.size = search.run(oracle, point, (1.0, &new.direction), guess, &mut self.trial, measured)?;

        // The old gradient's storage becomes the change of gradient.
        let mut of_change = [0.0; 2];
        std::mem::swap(&mut new.change, &mut point.gradient);
        vector::combine(&mut new.change, -1.0, &[(1.0, &self.trial.gradient)], &[&self.trial.gradient], &mut of_change);
        std::mem::swap(point, &mut self.trial);
        let (sy, yy) = (new.size * (products[0] - slope), of_change[1]);
        new.on_gradient = [new.size * products[0], of_change[0]];
        new.on_changes[0] = [sy, yy];
        for (i, pair) in pairs.iter_mut().enumerate() {
            let now = [pair.size * products[2 * i + 1], products[2 * i + 2]];
            if let Some(entry) = pair.on_changes.get_mut(count - i) {
                *entry = [now[0] - pair.on_gradient[0], now[1] - pair.on_gradient[1]];
            }
            pair.on_gradient = now;
        }
        if sy > CAUTION * new.size * (square * yy).sqrt() {
            let weighted = self.preconditioning.as_mut().map_or(yy, |[change, image]| {
                oracle.manifold.project_sum(&point.x, (0.0, &[(1.0, &new.change)]), change, &[], &mut []);
                oracle.precondition(point, change, image)
            });
            self.scale = Some(sy / weighted);
            if count + 1 == self.pairs.len() {
                self.pairs.rotate_left(1);
            } else {
                self.count += 1;
            }
        }
        Ok(())
    }
}
