//! Rows of a product of sphere intersections one at a time, whatever their sections.

use std::ops::Range;

use super::sparse_rows::ByRow;
use crate::linalg::simd::{Vectors, row, vectorized};
use crate::linalg::{Matrix, with_scratch};
use crate::manifold::SphereSection;

/// A row whose squared distance from its sphere's axis is below this share of the squared radius needs care.
pub(super) const NEAR_AXIS: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(super) struct SpheresSingly {
    constraints: ByRow<Constraint>,
    /// Each constraint's centre, followed by its normals.
    frames: Matrix,
}

#[derive(Clone, Debug)]
struct Constraint {
    frame: Range<usize>,
    radius: f64,
    inverse_square_radius: f64,
    /// One point or two: nothing is tangent to it.
    discrete: bool,
}

#[inline(always)]
fn remove_normals(simd: impl Vectors, v: &mut [f64], normals: &[f64]) {
    let stride = v.len();
    let mut rest = normals;
    while let Some((normal, tail)) = rest.split_at_checked(stride) {
        row::blend(simd, v, 1.0, -row::dot(simd, v, normal), normal);
        rest = tail;
    }
}

impl SpheresSingly {
    /// The rows that `is_taken` accepts, of some sections in one space. The others are left as they are.
    pub(crate) fn new(sections: &[SphereSection], is_taken: impl Fn(usize) -> bool) -> Self {
        let mut vectors = Vec::new();
        let constraints = ByRow::new(sections.iter().enumerate().map(|(row, section)| {
            (section.radius.is_finite() && is_taken(row)).then(|| {
                let start = vectors.len();
                vectors.extend([&section.centre].into_iter().chain(&section.normals));
                Constraint {
                    frame: start..vectors.len(),
                    radius: section.radius,
                    inverse_square_radius: if section.dimension() == 0 {
                        0.0
                    } else {
                        section.radius.powi(-2)
                    },
                    discrete: section.dimension() == 0,
                }
            })
        }));
        Self {
            constraints,
            frames: Matrix::from_fn(vectors.len(), sections[0].space, |i, j| vectors[i][j]),
        }
    }

    /// A row with no direction from its centre is equally near to every point: take the best coordinate axis.
    #[cold]
    fn pick_direction(&self, x: &mut [f64], normals: &[f64]) {
        let blocked = |axis: &usize| {
            normals
                .chunks_exact(x.len())
                .map(|normal| normal[*axis].powi(2))
                .sum::<f64>()
        };
        let axis = (0..self.frames.cols())
            .min_by(|a, b| blocked(a).total_cmp(&blocked(b)))
            .unwrap_or(0);
        x.fill(0.0);
        x[axis] = 1.0;
        remove_normals(pulp::Scalar::new(), x, normals);
    }

    pub(crate) fn restore(&self, rows: &Range<usize>, x: &mut [f64]) {
        vectorized!(|simd| row::with_stride!(stride = self.frames.stride(), {
            for (i, constraint) in self.constraints.within(rows) {
                let x = &mut x[i * stride..][..stride];
                let (centre, normals) = self.frames.tile(&constraint.frame).split_at(stride);
                row::blend(simd, x, 1.0, -1.0, centre);
                remove_normals(simd, x, normals);
                let mut square = row::dot(simd, x, x);
                if square <= NEAR_AXIS * constraint.radius * constraint.radius {
                    // What is left may be the rounding of the normal part.
                    remove_normals(simd, x, normals);
                    if row::dot(simd, x, x) <= 0.25 * square {
                        self.pick_direction(x, normals);
                    }
                    square = row::dot(simd, x, x);
                }
                let factor = if constraint.radius == 0.0 {
                    0.0
                } else {
                    constraint.radius / square.sqrt()
                };
                row::blend(simd, x, factor, 1.0, centre);
            }
        }));
    }

    pub(crate) fn project(
        &self,
        rows: &Range<usize>,
        x: &Matrix,
        v: &mut [f64],
        multipliers: &mut [f64],
    ) {
        if self.constraints.within(rows).len() == 0 {
            return;
        }
        let x = x.tile(rows);
        with_scratch(self.frames.stride(), |radial| {
            vectorized!(|simd| row::with_stride!(stride = self.frames.stride(), {
                let radial = &mut radial[..stride];
                for (i, constraint) in self.constraints.within(rows) {
                    let v = &mut v[i * stride..][..stride];
                    let (centre, normals) = self.frames.tile(&constraint.frame).split_at(stride);
                    radial.copy_from_slice(&x[i * stride..][..stride]);
                    row::blend(simd, radial, 1.0, -1.0, centre);
                    let along = row::dot(simd, v, radial) * constraint.inverse_square_radius;
                    row::blend(simd, v, f64::from(!constraint.discrete), -along, radial);
                    remove_normals(simd, v, normals);
                    if let Some(multiplier) = multipliers.get_mut(i) {
                        *multiplier = along;
                    }
                }
            }));
        });
    }
}
