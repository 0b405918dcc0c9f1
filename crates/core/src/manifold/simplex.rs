//! Probability vectors with the Fisher metric, in which they are a part of the sphere of radius 2 (Åström, Petra,
//! Schmitzer and Schnörr 2017).

use super::formulas::sum;
use super::geometry::Manifold;
use super::oblique::Oblique;
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term};

/// Rows of positive numbers that add up to 1, with the metric `Σ uᵢvᵢ / xᵢ`. A velocity `v` is held as `v / √x`.
/// A minimum may lie on the boundary.
#[derive(Clone, Copy, Debug)]
pub struct Simplex {
    /// Where the square roots lie.
    spheres: Oblique,
}

impl Simplex {
    /// `count` vectors of so many probabilities.
    pub fn new(count: usize, size: usize) -> Result<Self> {
        ensure!(
            count > 0 && size > 0,
            "a simplex needs at least one row and one column"
        );
        Ok(Self {
            spheres: Oblique::new(count, size),
        })
    }
}

fn mapped(x: &Matrix, function: impl Fn(f64) -> f64) -> Matrix {
    Matrix::from_fn(x.rows(), x.cols(), |i, j| function(x[(i, j)]))
}

fn roots(x: &Matrix) -> Matrix {
    mapped(x, f64::sqrt)
}

/// Changes each entry of `v`, given the square root of its probability.
fn update(x: &Matrix, v: &mut Matrix, change: impl Fn(f64, f64) -> f64) {
    v.view_mut().zip_mut_with(&x.view(), |entry, probability| {
        *entry = change(*entry, probability.sqrt())
    });
}

impl Manifold for Simplex {
    fn shape(&self) -> (usize, usize) {
        self.spheres.shape()
    }

    fn dimension(&self) -> usize {
        self.spheres.dimension()
    }

    fn typical_distance(&self) -> f64 {
        (self.rows() as f64).sqrt()
    }

    fn restore(&self, x: &mut Matrix) {
        for mut row in x.view_mut().rows_mut() {
            row.mapv_inplace(|value| value.abs().max(f64::MIN_POSITIVE));
            let total = row.sum();
            row /= total;
        }
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        for i in 0..x.rows() {
            let radial: f64 = x
                .row(i)
                .iter()
                .zip(v.row(i))
                .map(|(x, v)| x.sqrt() * v)
                .sum();
            v.row_mut(i)
                .iter_mut()
                .zip(x.row(i))
                .for_each(|(v, x)| *v -= radial * x.sqrt());
        }
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let violation = |row: &[f64]| {
            let negative: f64 = row.iter().map(|value| value.min(0.0)).sum();
            negative.hypot(row.iter().sum::<f64>() - 1.0)
        };
        (0..x.rows())
            .map(|i| violation(x.row(i)))
            .fold(0.0, f64::hypot)
    }

    /// The multipliers are the Euclidean gradient, less each row's mean under its probabilities.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        for i in 0..x.rows() {
            let mean: f64 = x
                .row(i)
                .iter()
                .zip(gradient.row(i))
                .map(|(x, g)| x * g)
                .sum();
            gradient
                .row_mut(i)
                .iter_mut()
                .for_each(|entry| *entry -= mean);
        }
        multipliers.clear();
        multipliers.extend(gradient.padded());
        self.tangent_to_velocity(x, gradient);
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.tangent_to_velocity(x, product);
        for ((entry, centred), tangent) in product
            .padded_mut()
            .iter_mut()
            .zip(multipliers)
            .zip(v.padded())
        {
            *entry += 0.5 * centred * tangent;
        }
        self.project(x, product);
    }

    /// The sphere's, which is reflected at the boundary.
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        out.combine(0.0, step);
        update(x, out, |step, root| (root + 0.5 * step).powi(2));
        self.restore(out);
    }

    fn is_embedded(&self) -> bool {
        false
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        update(x, v, |entry, root| entry * root);
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        update(x, v, |entry, root| entry / root);
        self.project(x, v);
    }

    fn retraction_order(&self) -> usize {
        2
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        Some(mapped(
            &self.spheres.exp(&roots(x), &sum(&[(0.5, v)]))?,
            |root| root * root,
        ))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        Some(sum(&[(2.0, &self.spheres.log(&roots(x), &roots(y))?)]))
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        self.spheres.transport(&roots(x), &roots(y), v)
    }
}
