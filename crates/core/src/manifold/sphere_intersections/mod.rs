//! Matrices whose rows each lie in an intersection of spheres.

mod general;
mod lifted;
mod low_dimensional;
pub(super) mod section;
mod sparse_rows;

use std::ops::Range;

use general::{NEAR_AXIS, SpheresSingly};
use lifted::LiftedSphere;
use low_dimensional::SpheresAbreast;
use sparse_rows::ByRow;

use super::rowwise::{RowGeometry, rowwise_methods};
use super::{Manifold, SphereSection};
use crate::Result;
use crate::error::ensure;
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::simd::{blocks, blocks_mut, row, vectorized};
use crate::linalg::{Matrix, Term, stride_for, vector};

/// A product of [`SphereSection`]s, one per row: the feasible set of sensor network localization.
#[derive(Clone, Debug)]
pub struct SphereIntersections {
    sections: Vec<SphereSection>,
    plain: Plain,
    /// The rows that `plain` leaves out.
    others: SpheresSingly,
}

/// A quicker form of the [plain](SphereSection::plain) sections.
#[derive(Clone, Debug)]
enum Plain {
    /// In up to three columns. The rows here are groups of eight.
    SlicedEllpack(ByRow<SpheresAbreast>),
    /// In more than four.
    Lifted(ByRow<LiftedSphere>),
    None,
}

impl SphereIntersections {
    /// The product of the sections, which must all lie in a space of one dimension.
    pub fn new(sections: Vec<SphereSection>) -> Result<Self> {
        let space = sections.first().map_or(0, |section| section.space);
        ensure!(
            space > 0,
            "a product of sphere intersections needs at least one row and one column"
        );
        ensure!(
            sections.iter().all(|section| section.space == space),
            "the sections lie in different spaces"
        );
        let (plain, covered) = match space {
            ..=3 => (
                Plain::SlicedEllpack(ByRow::new(sections.chunks(8).map(SpheresAbreast::new))),
                sections.len() / 8 * 8,
            ),
            4 => (Plain::None, 0),
            _ => (
                Plain::Lifted(ByRow::new(sections.iter().map(LiftedSphere::new))),
                sections.len(),
            ),
        };
        let others = SpheresSingly::new(&sections, |row| {
            row >= covered || sections[row].plain().is_none()
        });
        Ok(Self {
            sections,
            plain,
            others,
        })
    }

    /// Restores a copy of any rows, however near to their spheres' axes.
    #[cold]
    pub(crate) fn restorer(&self, rows: Range<usize>) -> impl Fn(&mut [f64]) {
        let spheres = SpheresSingly::new(&self.sections[rows.clone()], |_| true);
        move |x| spheres.restore(&(0..rows.len()), x)
    }
}

/// The groups of eight that lie wholly in a tile.
#[inline(always)]
fn groups_in(rows: &Range<usize>) -> Range<usize> {
    assert!(rows.start.is_multiple_of(8), "a tile begins within a group");
    rows.start / 8..rows.end / 8
}

impl RowGeometry for SphereIntersections {
    fn restore_tile(&self, rows: &Range<usize>, x: &mut [f64]) {
        match &self.plain {
            Plain::SlicedEllpack(groups) => vectorized!(|simd| {
                for (group, spheres) in groups.within(&groups_in(rows)) {
                    let x = &mut x.as_chunks_mut::<32>().0[group];
                    if !spheres.restore(simd, x, NEAR_AXIS) {
                        self.restorer(rows.start + 8 * group..rows.start + 8 * (group + 1))(x);
                    }
                }
            }),
            Plain::Lifted(spheres) => {
                vectorized!(|simd| row::with_stride!(stride = stride_for(self.cols()), {
                    for (i, sphere) in spheres.within(rows) {
                        let x = &mut x[i * stride..][..stride];
                        if !sphere.restore(simd, blocks_mut(x), NEAR_AXIS) {
                            self.restorer(rows.start + i..rows.start + i + 1)(x);
                        }
                    }
                }))
            }
            Plain::None => {}
        }
        self.others.restore(rows, x);
    }

    fn project_tile(
        &self,
        rows: &Range<usize>,
        x: &Matrix,
        v: &mut [f64],
        multipliers: &mut [f64],
    ) {
        let own = x.tile(rows);
        match &self.plain {
            Plain::SlicedEllpack(groups) => vectorized!(|simd| {
                let own = own.as_chunks::<32>().0;
                let v = v.as_chunks_mut::<32>().0;
                for (group, spheres) in groups.within(&groups_in(rows)) {
                    let along = spheres.project(simd, &own[group], &mut v[group]);
                    if let Some(multipliers) = blocks_mut(multipliers).get_mut(group) {
                        *multipliers = along;
                    }
                }
            }),
            Plain::Lifted(spheres) => vectorized!(|simd| row::with_stride!(stride = x.stride(), {
                for (i, sphere) in spheres.within(rows) {
                    let own = &own[i * stride..][..stride];
                    let v = &mut v[i * stride..][..stride];
                    let along = sphere.project(simd, blocks(own), blocks_mut(v));
                    if let Some(multiplier) = multipliers.get_mut(i) {
                        *multiplier = along;
                    }
                }
            })),
            Plain::None => {}
        }
        self.others.project(rows, x, v, multipliers);
    }
}

impl Manifold for SphereIntersections {
    fn shape(&self) -> (usize, usize) {
        (self.sections.len(), self.sections[0].space)
    }

    fn dimension(&self) -> usize {
        self.sections.iter().map(SphereSection::dimension).sum()
    }

    fn typical_distance(&self) -> f64 {
        (self.sections.len() as f64).sqrt()
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.sections
            .iter()
            .enumerate()
            .map(|(i, section)| section.squared_violation(x.row(i)))
            .sum::<f64>()
            .sqrt()
    }

    rowwise_methods!();

    fn retraction_order(&self) -> usize {
        2
    }
}
