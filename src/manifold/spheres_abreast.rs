//! Eight rows of a product of sphere intersections at once, in the plane or in space.

use super::SphereSection;
use crate::linalg::abreast::{self, Points};
use crate::linalg::simd::{Block, Lanes, Vectors, ZERO};

/// Eight rows. Those that are not [plain](SphereSection::plain) have zeros throughout, and are left as they are.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(super) struct SpheresAbreast {
    centres: Points<3>,
    normals: Points<3>,
    inverse_square_radii: Block,
}

impl SpheresAbreast {
    /// `None` unless there are eight sections, and one at least is plain.
    pub(super) fn new(sections: &[SphereSection]) -> Option<Self> {
        let sections: &[SphereSection; 8] = sections.first_chunk()?;
        let frames = sections.each_ref().map(SphereSection::plain);
        let by_axis = |part: usize| [0, 1, 2].map(|axis| frames.map(|frame| frame.map_or(0.0, |f| f[part][axis])));
        frames.iter().any(Option::is_some).then(|| Self {
            centres: by_axis(0),
            normals: by_axis(1),
            inverse_square_radii: std::array::from_fn(|k| frames[k].map_or(0.0, |_| sections[k].radius.powi(-2))),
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
        let shares = abreast::dots(simd, &offsets, &offsets).times(simd, self.inverse_square_radii);
        let (mut factors, mut is_clear) = (shares.inverse_sqrt(simd), true);
        for lane in 0..8 {
            let is_left = self.inverse_square_radii[lane] == 0.0;
            factors[lane] = if is_left { 1.0 } else { factors[lane] };
            is_clear &= is_left | (shares[lane] > least_share);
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
        self.remove_normals(simd, &mut tangent);
        abreast::add_scaled(simd, &mut tangent, simd.sub(ZERO, along), &radial);
        abreast::store(simd, &tangent, v);
        along
    }
}
