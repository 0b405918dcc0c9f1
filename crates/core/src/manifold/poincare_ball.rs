//! Hyperbolic space, as the Poincaré ball (Ungar 2008; Ganea, Bécigneul and Hofmann 2018).

use super::formulas::over_argument;
use super::geometry::Manifold;
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term};

/// A point outside the ball is restored to this radius.
const OUTERMOST: f64 = 1.0 - 1e-5;

/// Rows of a norm below 1, each with the metric `λ²⟨u, v⟩`, where `λ = 2 / (1 − ‖x‖²)`. A velocity `v` is held as `λv`.
#[derive(Clone, Copy, Debug)]
pub struct PoincareBall {
    rows: usize,
    cols: usize,
}

impl PoincareBall {
    /// `count` points in so many dimensions.
    pub fn new(count: usize, dimension: usize) -> Result<Self> {
        ensure!(
            count > 0 && dimension > 0,
            "a Poincaré ball needs at least one point and one dimension"
        );
        Ok(Self {
            rows: count,
            cols: dimension,
        })
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn conformal_factor(x: &[f64]) -> f64 {
    2.0 / (1.0 - dot(x, x))
}

/// Multiplies each row of `v` by this power of its point's `λ`.
fn scale_rows(x: &Matrix, power: i32, v: &mut Matrix) {
    for i in 0..x.rows() {
        let factor = conformal_factor(x.row(i)).powi(power);
        v.row_mut(i).iter_mut().for_each(|value| *value *= factor);
    }
}

/// Replaces `b` by Möbius's sum `(sign · a) ⊕ b`.
fn add_to(sign: f64, a: &[f64], b: &mut [f64]) {
    let [aa, ab, bb] = [dot(a, a), sign * dot(a, b), dot(b, b)];
    let denominator = 1.0 + 2.0 * ab + aa * bb;
    for (b, a) in b.iter_mut().zip(a) {
        *b = ((1.0 + 2.0 * ab + bb) * sign * a + (1.0 - aa) * *b) / denominator;
    }
}

impl Manifold for PoincareBall {
    fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    fn dimension(&self) -> usize {
        self.rows * self.cols
    }

    fn typical_distance(&self) -> f64 {
        2.0 * (self.rows as f64).sqrt()
    }

    /// A point that is 37 from the centre rounds to the boundary.
    fn longest_step(&self) -> f64 {
        self.typical_distance()
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn restore(&self, x: &mut Matrix) {
        for i in 0..self.rows {
            let norm = dot(x.row(i), x.row(i)).sqrt();
            if norm >= 1.0 {
                x.row_mut(i)
                    .iter_mut()
                    .for_each(|value| *value *= OUTERMOST / norm);
            }
        }
    }

    fn place_gaussian(&self, x: &mut Matrix) {
        let step = x.clone();
        self.retract(
            &step.zeros_like(),
            &[((self.cols as f64).sqrt().recip(), &step)],
            x,
        );
    }

    fn project(&self, _: &Matrix, _: &mut Matrix) {}

    fn infeasibility(&self, x: &Matrix) -> f64 {
        if (0..self.rows).all(|i| dot(x.row(i), x.row(i)) < 1.0) {
            0.0
        } else {
            f64::INFINITY
        }
    }

    /// The multipliers are the Euclidean gradient.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.clear();
        multipliers.extend(gradient.padded());
        scale_rows(x, -1, gradient);
    }

    /// The Christoffel symbols of a conformal metric, in which `∇ ln λ = λx`.
    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        for (i, gradient) in multipliers.chunks_exact(x.stride()).enumerate() {
            let [point, tangent] = [x.row(i), v.row(i)];
            let [xv, gv, xg] = [
                dot(point, tangent),
                dot(gradient, tangent),
                dot(point, gradient),
            ];
            for (j, entry) in product.row_mut(i).iter_mut().enumerate() {
                *entry += xg * tangent[j] - xv * gradient[j] - gv * point[j];
            }
        }
        scale_rows(x, -1, product);
    }

    /// The exponential.
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        for i in 0..self.rows {
            let row = out.row_mut(i);
            let factor = 0.5 * over_argument(f64::tanh, 0.5 * dot(row, row).sqrt());
            row.iter_mut().for_each(|value| *value *= factor);
            add_to(1.0, x.row(i), row);
            if dot(row, row) >= 1.0 {
                row.fill(f64::NAN);
            }
        }
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        scale_rows(x, -1, v);
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        scale_rows(x, 1, v);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(self.retract_to_second_order(x, v))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        let mut v = y.clone();
        for i in 0..self.rows {
            let row = v.row_mut(i);
            add_to(-1.0, x.row(i), row);
            let factor = 2.0 * over_argument(f64::atanh, dot(row, row).sqrt());
            row.iter_mut().for_each(|value| *value *= factor);
        }
        Some(v).filter(Matrix::is_finite)
    }

    /// The parallel transport is the gyration by `y` and `−x`.
    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        let mut carried = v.clone();
        for i in 0..self.rows {
            let [x, y, v] = [x.row(i), y.row(i), v.row(i)];
            let [xx, xy, yy, xv, yv] = [dot(x, x), dot(x, y), dot(y, y), dot(x, v), dot(y, v)];
            let denominator = 1.0 - 2.0 * xy + xx * yy;
            let along_y = 2.0 * xy * xv - xv - yv * xx;
            let along_x = yv - xv * yy;
            for (j, entry) in carried.row_mut(i).iter_mut().enumerate() {
                *entry += 2.0 * (along_y * y[j] + along_x * x[j]) / denominator;
            }
        }
        carried
    }
}
