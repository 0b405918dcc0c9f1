//! Eight rows of a product of sphere intersections at once, in the plane or in space.

use super::SphereSection;
use crate::linalg::abreast::{self, Points};
use crate::linalg::simd::{Block, Lanes, Vectors, ZERO};

/// Eight rows, each free or on a sphere or a circle. A free row has zeros throughout.
#[derive(Clone, Debug)]
pub(super) struct SpheresAbreast {
    centres: Points<3>,
    normals: Points<3>,
    radii: Block,
    inverse_square_radii: Block,
}

impl SpheresAbreast {
    /// `None` unless there are eight such sections, and one at least is not free.
    pub(super) fn new(sections: &[SphereSection]) -> Option<Self> {
        let sections: &[SphereSection; 8] = sections.try_into().ok()?;
        let is_held = |section: &SphereSection| section.radius.is_finite();
        let fits = |section: &SphereSection| section.space <= 3 && section.dimension() > 0;
        let by_axis = |vector: fn(&SphereSection) -> Option<&Vec<f64>>| {
            [0, 1, 2].map(|axis| sections.each_ref().map(|s| *vector(s).and_then(|v| v.get(axis)).unwrap_or(&0.0)))
        };
        (sections.iter().all(fits) && sections.iter().any(is_held)).then(|| Self {
            centres: by_axis(|section| Some(&section.centre)),
            normals: by_axis(|section| section.normals.first()),
            radii: sections.each_ref().map(|section| if is_held(section) { section.radius } else { 0.0 }),
            inverse_square_radii: sections.each_ref().map(|section| section.radius.powi(-2)),
        })
    }

    #[inline(always)]
    fn offsets(&self, simd: impl Vectors, x: &[f64]) -> Points<3> {
        let mut offsets = abreast::load(simd, x);
        abreast::add_scaled(simd, &mut offsets, [-1.0; 8], &self.centres);
        offsets
    }

    #[inline(always)]
    fn remove_normals(&self, simd: impl Vectors, v: &mut Points<3>) {
        let along = abreast::dots(simd, v, &self.normals);
        abreast::add_scaled(simd, v, simd.sub(ZERO, along), &self.normals);
    }

    /// Moves the rows to their nearest points, unless one is within `least_share` of its radius, squared, from its axis.
    /// Says whether it did.
    #[inline(always)]
    pub(super) fn restore(&self, simd: impl Vectors, x: &mut [f64], least_share: f64) -> bool {
        let mut offsets = self.offsets(simd, x);
        self.remove_normals(simd, &mut offsets);
        let squares = abreast::dots(simd, &offsets, &offsets);
        let shares = squares.times(simd, self.inverse_square_radii);
        let mut factors = squares.inverse_sqrt(simd).times(simd, self.radii);
        let mut is_clear = true;
        for lane in 0..8 {
            let is_free = self.radii[lane] == 0.0;
            factors[lane] = if is_free { 1.0 } else { factors[lane] };
            is_clear &= is_free | (shares[lane] > least_share);
        }
        if is_clear {
            let mut restored = self.centres;
            abreast::add_scaled(simd, &mut restored, factors, &offsets);
            abreast::store(simd, &restored, x);
        }
        is_clear
    }

    /// Projects the rows of `v`, and returns their coefficients on the radii.
    #[inline(always)]
    pub(super) fn project(&self, simd: impl Vectors, x: &[f64], v: &mut [f64]) -> Block {
        let (radial, mut tangent) = (self.offsets(simd, x), abreast::load(simd, v));
        let along = abreast::dots(simd, &tangent, &radial).times(simd, self.inverse_square_radii);
        abreast::add_scaled(simd, &mut tangent, simd.sub(ZERO, along), &radial);
        self.remove_normals(simd, &mut tangent);
        abreast::store(simd, &tangent, v);
        along
    }
}
