//! Matrices whose rows each lie in an intersection of spheres.

use std::ops::Range;

use super::rowwise::{RowGeometry, rowwise_methods};
use super::spheres_abreast::SpheresAbreast;
use super::{Manifold, SphereSection};
use crate::Result;
use crate::error::ensure;
use crate::linalg::pass::Pass;
use crate::linalg::simd::{Vectors, vectorized};
use crate::linalg::{Matrix, Term, row, vector, with_scratch};

/// A row whose squared distance from its sphere's axis is below this share of the squared radius needs care.
const NEAR_AXIS: f64 = 1e-6;

/// A product of [`SphereSection`]s, one per row: the feasible set of sensor network localization.
#[derive(Clone, Debug)]
pub struct SphereIntersections {
    sections: Vec<SphereSection>,
    /// The constrained rows alone, so that the loops need not branch on free ones.
    constraints: Vec<Constraint>,
    /// For each row, the first constraint at or after it.
    first_constraint: Vec<usize>,
    /// Each constraint's centre, followed by its normals.
    frames: Matrix,
    /// For each eight rows, the same constraints where they can be worked at once. Empty if that is nowhere.
    abreast: Vec<Option<SpheresAbreast>>,
}

#[derive(Clone, Debug)]
struct Constraint {
    row: usize,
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

impl SphereIntersections {
    /// The product of the sections, which must all lie in a space of one dimension.
    pub fn new(sections: Vec<SphereSection>) -> Result<Self> {
        let space = sections.first().map_or(0, |section| section.space);
        ensure!(space > 0, "a product of sphere intersections needs at least one row and one column");
        ensure!(sections.iter().all(|section| section.space == space), "the sections lie in different spaces");
        let (mut constraints, mut first_constraint, mut vectors) = (Vec::new(), vec![0], Vec::new());
        for (row, section) in sections.iter().enumerate() {
            if section.radius.is_finite() {
                let start = vectors.len();
                vectors.extend([&section.centre].into_iter().chain(&section.normals));
                constraints.push(Constraint {
                    row,
                    frame: start..vectors.len(),
                    radius: section.radius,
                    inverse_square_radius: if section.dimension() == 0 { 0.0 } else { section.radius.powi(-2) },
                    discrete: section.dimension() == 0,
                });
            }
            first_constraint.push(constraints.len());
        }
        let frames = Matrix::from_fn(vectors.len(), space, |i, j| vectors[i][j]);
        let mut abreast: Vec<_> = sections.chunks(8).map(SpheresAbreast::new).collect();
        if abreast.iter().all(Option::is_none) {
            abreast = Vec::new();
        }
        Ok(Self { sections, constraints, first_constraint, frames, abreast })
    }

    #[inline(always)]
    fn constraints_in(&self, rows: &Range<usize>) -> &[Constraint] {
        &self.constraints[self.first_constraint[rows.start]..self.first_constraint[rows.end]]
    }

    /// A row with no direction from its centre is equally near to every point: take the best coordinate axis.
    #[cold]
    fn pick_direction(&self, x: &mut [f64], normals: &[f64]) {
        let blocked = |axis: &usize| normals.chunks_exact(x.len()).map(|normal| normal[*axis].powi(2)).sum::<f64>();
        let axis = (0..self.frames.cols()).min_by(|a, b| blocked(a).total_cmp(&blocked(b))).unwrap_or(0);
        x.fill(0.0);
        x[axis] = 1.0;
        remove_normals(pulp::Scalar::new(), x, normals);
    }

    fn restore_singly(&self, rows: &Range<usize>, x: &mut [f64]) {
        vectorized!(|simd| row::with_stride!(stride = self.frames.stride(), {
            for constraint in self.constraints_in(rows) {
                let x = &mut x[(constraint.row - rows.start) * stride..][..stride];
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
                let factor = if constraint.radius == 0.0 { 0.0 } else { constraint.radius / square.sqrt() };
                row::blend(simd, x, factor, 1.0, centre);
            }
        }));
    }

    fn project_singly(&self, rows: &Range<usize>, x: &Matrix, v: &mut [f64], multipliers: &mut [f64]) {
        let x = x.tile(rows);
        with_scratch(self.frames.stride(), |radial| {
            vectorized!(|simd| row::with_stride!(stride = self.frames.stride(), {
                let radial = &mut radial[..stride];
                for constraint in self.constraints_in(rows) {
                    let i = constraint.row - rows.start;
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

    /// A tile's rows eight at a time, with their constraints if those can be worked at once.
    #[inline(always)]
    fn groups_in(&self, rows: &Range<usize>) -> impl Iterator<Item = (Range<usize>, Option<&SpheresAbreast>)> {
        let end = rows.end;
        rows.clone().step_by(8).map(move |first| {
            let is_whole = first.is_multiple_of(8) && first + 8 <= end;
            (first..end.min(first + 8), self.abreast[first / 8].as_ref().filter(|_| is_whole))
        })
    }
}

impl RowGeometry for SphereIntersections {
    fn restore_tile(&self, rows: &Range<usize>, x: &mut [f64]) {
        if self.abreast.is_empty() {
            return self.restore_singly(rows, x);
        }
        vectorized!(|simd| {
            for ((rows, spheres), x) in self.groups_in(rows).zip(x.chunks_mut(32)) {
                match spheres {
                    Some(spheres) if spheres.restore(simd, x, NEAR_AXIS) => {}
                    _ if self.constraints_in(&rows).is_empty() => {}
                    _ => self.restore_singly(&rows, x),
                }
            }
        });
    }

    fn project_tile(&self, rows: &Range<usize>, x: &Matrix, v: &mut [f64], multipliers: &mut [f64]) {
        if self.abreast.is_empty() {
            return self.project_singly(rows, x, v, multipliers);
        }
        vectorized!(|simd| {
            let mut multipliers = multipliers.chunks_mut(8);
            for ((rows, spheres), v) in self.groups_in(rows).zip(v.chunks_mut(32)) {
                let multipliers = multipliers.next().unwrap_or_default();
                if let Some(spheres) = spheres {
                    let along = spheres.project(simd, x.tile(&rows), v);
                    if let Some(multipliers) = multipliers.first_chunk_mut() {
                        *multipliers = along;
                    }
                } else if !self.constraints_in(&rows).is_empty() {
                    self.project_singly(&rows, x, v, multipliers);
                }
            }
        });
    }
}

impl Manifold for SphereIntersections {
    fn shape(&self) -> (usize, usize) {
        (self.sections.len(), self.frames.cols())
    }

    fn dimension(&self) -> usize {
        self.sections.iter().map(SphereSection::dimension).sum()
    }

    fn typical_distance(&self) -> f64 {
        (self.sections.len() as f64).sqrt()
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.sections.iter().enumerate().map(|(i, section)| section.squared_violation(x.row(i))).sum::<f64>().sqrt()
    }

    rowwise_methods!();
}
