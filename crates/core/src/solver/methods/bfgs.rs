//! Limited-memory Riemannian BFGS, with the two-loop recursion of Nocedal (1980).
//!
//! The pairs stay in the ambient space and only the direction is projected. The two-loop recursion runs on inner
//! products, so an iteration reads the pairs twice: once to measure the new gradient, once to form the direction.

use super::line_search::LineSearch;
use crate::linalg::Matrix;
use crate::linalg::pairs::{self, Pair};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

pub(in crate::solver) const MEMORY: usize = 8;
/// Every iteration reads the pairs twice, so a large point gets only as many as fit these bytes of a shared cache.
const CACHED_BYTES: usize = 16 << 20;
/// With fewer pairs the evaluations grow faster than the passes shrink.
const LEAST_MEMORY: usize = 4;
/// A pair is kept only if `⟨s, y⟩` exceeds this share of the most that the step and the two gradients allow.
const CAUTION: f64 = 1e-8;
const FLATNESS: f64 = 0.9;

/// The inner products of a step `s` and of the change `y` of the gradient over it.
#[derive(Clone, Copy, Default)]
struct Products {
    /// `⟨s, g⟩` and `⟨y, g⟩` for the current gradient.
    on_gradient: [f64; 2],
    /// `⟨s, y'⟩` and `⟨y, y'⟩` for this pair's own `y'`, then for each newer one's.
    on_changes: [[f64; 2]; MEMORY],
}

pub(in crate::solver) struct Bfgs {
    /// The first `count` are in use, the oldest first.
    pairs: Vec<Pair>,
    products: [Products; MEMORY],
    count: usize,
    /// The multiple of the identity, or of the preconditioner, that the recursion starts from.
    scale: Option<f64>,
    /// Under a preconditioner, room for its result.
    preconditioned: Option<Matrix>,
    direction: Matrix,
    trial: Point,
}

impl Bfgs {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        let preconditioned = oracle.preconditioner_workspace(start);
        let memory = (CACHED_BYTES / size_of_val(start.x.padded())).clamp(LEAST_MEMORY, MEMORY);
        Self {
            pairs: (0..memory).map(|_| Pair::zeros_like(&start.x)).collect(),
            products: Default::default(),
            count: 0,
            scale: preconditioned
                .is_none()
                .then(|| oracle.first_step_length() / start.gradient_norm),
            preconditioned,
            direction: start.x.zeros_like(),
            trial: start.blank(),
        }
    }

    /// Forms the quasi-Newton direction, and returns its slope and squared length.
    fn form_direction(&mut self, oracle: &mut Oracle, point: &Point) -> [f64; 2] {
        let count = self.count;
        let direction = &mut self.direction;
        let pairs = &self.pairs[..count];
        let known = &self.products[..count];
        let [mut on_y, mut on_s] = [[0.0; MEMORY]; 2];
        for (i, own) in known.iter().enumerate().rev() {
            let newer: f64 = (i + 1..count)
                .map(|j| on_y[j] * own.on_changes[j - i][0])
                .sum();
            on_y[i] = (own.on_gradient[0] - newer) / own.on_changes[0][0];
        }
        // Between its two loops the recursion applies the first matrix to `q = g − Σ on_y·y`, and needs `⟨y, Pq⟩`.
        let mut middles = [[0.0; 2]; MEMORY];
        if let Some(image) = &mut self.preconditioned {
            pairs::combine(direction, pairs, &on_y.map(|weight| [0.0, -weight]));
            oracle.manifold.project_sum(
                &point.x,
                (1.0, &[(1.0, &point.gradient)]),
                direction,
                &[],
                &mut [],
            );
            oracle.precondition(point, direction, image);
            pairs::measure(
                (image, image.norm().max(f64::MIN_POSITIVE)),
                pairs,
                &mut middles[..count],
            );
        } else {
            for (i, (own, middle)) in known.iter().zip(&mut middles).enumerate() {
                middle[1] = own.on_gradient[1]
                    - (0..count)
                        .map(|j| on_y[j] * known[i.min(j)].on_changes[i.abs_diff(j)][1])
                        .sum::<f64>();
            }
        }
        let steepest = self.preconditioned.as_ref().unwrap_or(&point.gradient);
        let scale = *self
            .scale
            .get_or_insert_with(|| oracle.first_step_length() / steepest.norm());
        for (i, own) in known.iter().enumerate() {
            let older: f64 = (0..i)
                .map(|j| on_s[j] * known[j].on_changes[i - j][0])
                .sum();
            on_s[i] = on_y[i] - (scale * middles[i][1] + older) / own.on_changes[0][0];
        }
        let of_y = if self.preconditioned.is_some() {
            0.0
        } else {
            scale
        };
        let mut products = [0.0; 2];
        pairs::combine(
            direction,
            pairs,
            &std::array::from_fn::<_, MEMORY, _>(|i| [-on_s[i], of_y * on_y[i]]),
        );
        oracle.manifold.project_sum(
            &point.x,
            (1.0, &[(-scale, steepest)]),
            direction,
            &[&point.gradient],
            &mut products,
        );
        products
    }

    /// Takes the pairs' products with a gradient whose norm is at most `bound`.
    fn measure_gradient(&mut self, point: &Point, bound: f64) {
        let mut now = [[0.0; 2]; MEMORY];
        pairs::measure(
            (&point.gradient, bound),
            &self.pairs[..self.count],
            &mut now[..self.count],
        );
        self.products
            .iter_mut()
            .zip(now)
            .for_each(|(own, now)| own.on_gradient = now);
    }

    /// Keeps the step of this size that led to `point`, in place of the oldest pair if there is no room. `sy` is `⟨s, y⟩`.
    fn remember(
        &mut self,
        oracle: &mut Oracle,
        point: &Point,
        (size, norms): (f64, [f64; 2]),
        sy: f64,
    ) {
        if self.count == self.pairs.len() {
            self.pairs.rotate_left(1);
            self.products.rotate_left(1);
            self.count -= 1;
        }
        let count = self.count;
        let old_gradient = &self.trial.gradient;
        let mut now = [[0.0; 2]; MEMORY + 1];
        let (older, new) = self.pairs.split_at_mut(count);
        new[0].record(
            (size, &self.direction),
            [old_gradient, &point.gradient],
            norms,
            older,
            &mut now[..count + 2],
        );
        for (i, (own, now)) in self.products.iter_mut().zip(now).enumerate().take(count) {
            own.on_changes[count - i] = [now[0] - own.on_gradient[0], now[1] - own.on_gradient[1]];
            own.on_gradient = now;
        }
        let own = &mut self.products[count];
        let yy = now[count + 1][1];
        own.on_gradient = now[count];
        own.on_changes[0] = [sy, yy];
        let weighted = self.preconditioned.as_mut().map_or(yy, |image| {
            let change = [(1.0, &point.gradient), (-1.0, old_gradient)];
            oracle.manifold.project_sum(
                &point.x,
                (0.0, &change),
                &mut self.direction,
                &[],
                &mut [],
            );
            oracle.precondition(point, &self.direction, image)
        });
        self.scale = Some(sy / weighted);
        self.count = count + 1;
    }
}

impl Stepper for Bfgs {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let [mut slope, mut square] = self.form_direction(oracle, point);
        if slope.is_nan() || slope >= 0.0 {
            self.count = 0;
            [slope, square] = self.form_direction(oracle, point);
        }
        let search = LineSearch {
            slope,
            reference_cost: point.cost,
            flatness: FLATNESS,
        };
        let guess = (8.0 * oracle.first_step_length() / square.sqrt()).min(1.0);
        let mut new_slope = [0.0];
        let measured = (&[&self.direction][..], &mut new_slope[..]);
        let size = search.run(
            oracle,
            point,
            (1.0, &self.direction),
            guess,
            &mut self.trial,
            measured,
        )?;
        std::mem::swap(point, &mut self.trial);

        let growth = new_slope[0] - slope;
        let norms = [
            square.sqrt(),
            point.gradient_norm + self.trial.gradient_norm,
        ];
        if growth > CAUTION * norms[0] * norms[1] {
            self.remember(oracle, point, (size, norms), size * growth);
        } else {
            // A minimum may be so far off that no step shows its curvature. The next step is then as long as this one.
            if size > 1.0 && growth >= -CAUTION * norms[0] * norms[1] {
                self.scale = self.scale.map(|scale| size * scale);
            }
            self.measure_gradient(point, norms[1]);
        }
        Ok(())
    }

    fn resume(&mut self, point: &Point) -> bool {
        self.measure_gradient(point, point.gradient_norm.max(f64::MIN_POSITIVE));
        true
    }
}
