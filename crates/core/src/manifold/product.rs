//! The Cartesian product of several manifolds, whose points lie side by side in one matrix.

use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2};

use super::geometry::{Factor, Manifold};
use crate::Result;
use crate::error::ensure;
use crate::linalg::{Matrix, Term};

/// At this width a matrix has no padding, so its entries are one run of numbers.
const WIDTH: usize = 8;
const TOTAL: &str = "every factor has a result";

/// The product of manifolds of any shapes. A point holds their entries one after another; [`part`](Self::part) and
/// [`part_mut`](Self::part_mut) give each in its own shape, without a copy.
pub struct Product<'a> {
    factors: Vec<Box<dyn Manifold + 'a>>,
    /// Where each factor's entries begin, and where the last one's end.
    starts: Vec<usize>,
    spare: Mutex<Vec<Workspace>>,
}

type Retraction = fn(&dyn Manifold, &Matrix, &[Term], &mut Matrix);

/// One factor's operands in its own layout.
struct Workspace {
    x: Matrix,
    v: Matrix,
    out: Matrix,
    multipliers: Vec<f64>,
}

impl<'a> Product<'a> {
    /// The product of the factors, in this order.
    pub fn new(factors: Vec<Box<dyn Manifold + 'a>>) -> Result<Self> {
        let sizes = factors.iter().map(|factor| factor.rows() * factor.cols());
        ensure!(
            !factors.is_empty() && sizes.clone().all(|size| size > 0),
            "a product needs factors, and none may be empty"
        );
        let ends = sizes.scan(0, |end, size| {
            *end += size;
            Some(*end)
        });
        Ok(Self {
            starts: [0].into_iter().chain(ends).collect(),
            factors,
            spare: Mutex::default(),
        })
    }

    /// Factor `k` of a point, a gradient or a tangent vector.
    ///
    /// # Panics
    /// If there is no such factor, or `whole` is smaller than a point.
    pub fn part<'m>(&self, whole: &'m Matrix, k: usize) -> ArrayView2<'m, f64> {
        ArrayView2::from_shape(
            self.factors[k].shape(),
            &whole.padded()[self.starts[k]..self.starts[k + 1]],
        )
        .expect("the entries fit the shape")
    }

    /// [`part`](Self::part), for writing.
    pub fn part_mut<'m>(&self, whole: &'m mut Matrix, k: usize) -> ArrayViewMut2<'m, f64> {
        let entries = &mut whole.padded_mut()[self.starts[k]..self.starts[k + 1]];
        ArrayViewMut2::from_shape(self.factors[k].shape(), entries)
            .expect("the entries fit the shape")
    }

    /// The point that has these parts.
    pub fn join(&self, parts: &[&Matrix]) -> Result<Matrix> {
        let shapes = self.factors.iter().map(|factor| factor.shape());
        ensure!(
            shapes.eq(parts.iter().map(|part| part.shape())),
            "the parts must have the shapes of the product's factors"
        );
        let mut whole = Matrix::zeros(self.rows(), WIDTH);
        parts
            .iter()
            .enumerate()
            .for_each(|(k, part)| self.part_mut(&mut whole, k).assign(&part.view()));
        Ok(whole)
    }

    /// Applies `formula` to each factor's parts of the operands, and joins the results.
    fn map<const N: usize>(
        &self,
        operands: [&Matrix; N],
        formula: impl Fn(&dyn Manifold, [&Matrix; N]) -> Option<Matrix>,
    ) -> Option<Matrix> {
        let mut whole = operands[0].zeros_like();
        for (k, factor) in self.factors.iter().enumerate() {
            let parts = operands.map(|operand| Matrix::from(self.part(operand, k)));
            self.part_mut(&mut whole, k)
                .assign(&formula(&**factor, parts.each_ref())?.view());
        }
        Some(whole)
    }

    fn retract_each(&self, x: &Matrix, step: &[Term], out: &mut Matrix, retract: Retraction) {
        out.combine(0.0, step);
        self.update([Some(x), None], out, |factor, space| {
            std::mem::swap(&mut space.v, &mut space.out);
            retract(factor, &space.x, &[(1.0, &space.v)], &mut space.out);
        });
    }

    /// Has `body` change each part of `out`, beside the same parts of `x` and `v`.
    fn update(
        &self,
        [x, v]: [Option<&Matrix>; 2],
        out: &mut Matrix,
        mut body: impl FnMut(&dyn Manifold, &mut Workspace),
    ) {
        // The lock is not held meanwhile, so that several solves can share the manifold.
        let lock = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let mut spaces = std::mem::take(&mut *lock());
        for factor in &self.factors[spaces.len()..] {
            let [x, v, out] = [(); 3].map(|()| Matrix::zeros(factor.rows(), factor.cols()));
            spaces.push(Workspace {
                x,
                v,
                out,
                multipliers: Vec::new(),
            });
        }
        for (k, (factor, space)) in self.factors.iter().zip(&mut spaces).enumerate() {
            let entries = self.starts[k]..self.starts[k + 1];
            let cols = factor.cols();
            for (whole, part) in [
                (x, &mut space.x),
                (v, &mut space.v),
                (Some(&*out), &mut space.out),
            ] {
                let rows = whole
                    .into_iter()
                    .flat_map(|whole| whole.padded()[entries.clone()].chunks_exact(cols));
                rows.enumerate()
                    .for_each(|(i, row)| part.row_mut(i).copy_from_slice(row));
            }
            for part in [&mut space.x, &mut space.v, &mut space.out] {
                part.clear_padding_if_spoilt();
            }
            body(&**factor, space);
            out.padded_mut()[entries]
                .chunks_exact_mut(cols)
                .enumerate()
                .for_each(|(i, row)| row.copy_from_slice(space.out.row(i)));
        }
        out.padded_mut()[self.starts[self.factors.len()]..].fill(0.0);
        *lock() = spaces;
    }
}

impl Manifold for Product<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.starts[self.factors.len()].div_ceil(WIDTH), WIDTH)
    }

    fn dimension(&self) -> usize {
        self.factors.iter().map(|factor| factor.dimension()).sum()
    }

    fn typical_distance(&self) -> f64 {
        self.factors
            .iter()
            .map(|factor| factor.typical_distance().powi(2))
            .sum::<f64>()
            .sqrt()
    }

    fn longest_step(&self) -> f64 {
        let least = self
            .factors
            .iter()
            .map(|factor| factor.longest_step())
            .fold(f64::INFINITY, f64::min);
        least.max(self.typical_distance())
    }

    fn restore(&self, x: &mut Matrix) {
        self.update([None, None], x, |factor, space| {
            factor.restore(&mut space.out)
        });
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.update([Some(x), None], v, |factor, space| {
            factor.project(&space.x, &mut space.out)
        });
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.retract_each(x, step, out, |factor, x, step, out| {
            factor.retract(x, step, out)
        });
    }

    fn retract_by_qr(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.retract_each(x, step, out, |factor, x, step, out| {
            factor.retract_by_qr(x, step, out)
        });
    }

    fn is_embedded(&self) -> bool {
        self.factors.iter().all(|factor| factor.is_embedded())
    }

    fn tangent_to_velocity(&self, x: &Matrix, v: &mut Matrix) {
        self.update([Some(x), None], v, |factor, space| {
            factor.tangent_to_velocity(&space.x, &mut space.out)
        });
    }

    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        self.update([Some(x), None], v, |factor, space| {
            factor.velocity_to_tangent(&space.x, &mut space.out)
        });
    }

    fn longest_unprojected_step(&self) -> f64 {
        self.factors
            .iter()
            .map(|factor| factor.longest_unprojected_step())
            .fold(f64::INFINITY, f64::min)
    }

    fn factors(&self, x: &Matrix) -> Vec<Factor> {
        self.factors
            .iter()
            .enumerate()
            .map(|(k, own)| Factor {
                entries: self.starts[k]..self.starts[k + 1],
                extent: own.extent(&self.part(x, k).into()),
                typical_distance: own.typical_distance(),
            })
            .collect()
    }

    fn turn_basis(&self, x: &mut Matrix) {
        self.update([None, None], x, |factor, space| {
            factor.turn_basis(&mut space.out)
        });
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        let squares = self
            .factors
            .iter()
            .enumerate()
            .map(|(k, factor)| factor.infeasibility(&self.part(x, k).into()).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// Each factor's multipliers follow their count.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.clear();
        self.update([Some(x), None], gradient, |factor, space| {
            factor.riemannian_gradient(&space.x, &mut space.out, &mut space.multipliers);
            multipliers.push(space.multipliers.len() as f64);
            multipliers.extend(&space.multipliers);
        });
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        mut multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.update([Some(x), Some(v)], product, |factor, space| {
            let own;
            (own, multipliers) = multipliers[1..].split_at(multipliers[0] as usize);
            factor.riemannian_hessian(&space.x, own, &space.v, &mut space.out);
        });
    }

    fn retraction_order(&self) -> usize {
        self.factors
            .iter()
            .map(|factor| factor.retraction_order())
            .fold(2, usize::min)
    }

    fn retract_to_second_order(&self, x: &Matrix, v: &Matrix) -> Matrix {
        self.map([x, v], |factor, [x, v]| {
            Some(factor.retract_to_second_order(x, v))
        })
        .expect(TOTAL)
    }

    fn towards(&self, x: &Matrix, y: &Matrix) -> Matrix {
        self.map([x, y], |factor, [x, y]| Some(factor.towards(x, y)))
            .expect(TOTAL)
    }

    fn inverse_retraction(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        self.map([x, y], |factor, [x, y]| factor.inverse_retraction(x, y))
    }

    fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        self.map([x, v], |factor, [x, v]| factor.exp(x, v))
    }

    fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        self.map([x, y], |factor, [x, y]| factor.log(x, y))
    }

    fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        self.map([x, y, v], |factor, [x, y, v]| {
            Some(factor.transport(x, y, v))
        })
        .expect(TOTAL)
    }

    fn place_gaussian(&self, x: &mut Matrix) {
        self.update([None, None], x, |factor, space| {
            factor.place_gaussian(&mut space.out)
        });
    }
}
