//! Eight rows of a product of sphere intersections at once, in the plane or in space.

use crate::linalg::simd::{Block, Lanes, Vectors, ZERO};
use crate::linalg::sparse::sliced_ellpack::{self, Points};
use crate::manifold::SphereSection;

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
    pub(crate) fn new(sections: &[SphereSection]) -> Option<Self> {
        let sections: &[SphereSection; 8] = sections.first_chunk()?;
        let frames = sections.each_ref().map(SphereSection::plain);
        let by_axis = |part: usize| {
            [0, 1, 2].map(|axis| frames.map(|frame| frame.map_or(0.0, |f| f[part][axis])))
        };
        frames.iter().any(Option::is_some).then(|| Self {
            centres: by_axis(0),
            normals: by_axis(1),
            inverse_square_radii: std::array::from_fn(|k| {
                frames[k].map_or(0.0, |_| sections[k].radius.powi(-2))
            }),
        })
    }

    #[inline(always)]
    fn offsets(&self, simd: impl Vectors, x: &[f64]) -> Points<3> {
        let mut offsets = sliced_ellpack::load(simd, x);
        sliced_ellpack::add_scaled(simd, &mut offsets, [-1.0; 8], &self.centres);
        offsets
    }

    #[inline(always)]
    fn remove_normals(&self, simd: impl Vectors, v: &mut Points<3>) {
        let along = sliced_ellpack::dots(simd, v, &self.normals);
        sliced_ellpack::add_scaled(simd, v, simd.sub(ZERO, along), &self.normals);
    }

    /// Moves the rows to their nearest points, unless one is within `least_share` of its radius, squared, from its axis.
    /// Says whether it did.
    #[inline(always)]
    pub(crate) fn restore(&self, simd: impl Vectors, x: &mut [f64], least_share: f64) -> bool {
        let mut offsets = self.offsets(simd, x);
        self.remove_normals(simd, &mut offsets);
        let shares =
            sliced_ellpack::dots(simd, &offsets, &offsets).times(simd, self.inverse_square_radii);
        let mut factors = shares.inverse_sqrt(simd);
        let mut is_clear = true;
        for lane in 0..8 {
            let is_left = self.inverse_square_radii[lane] == 0.0;
            factors[lane] = if is_left { 1.0 } else { factors[lane] };
            is_clear &= is_left | (shares[lane] > least_share);
        }
        if is_clear {
            let mut restored = self.centres;
            sliced_ellpack::add_scaled(simd, &mut restored, factors, &offsets);
            sliced_ellpack::store(simd, &restored, x);
        }
        is_clear
    }

    /// Projects the rows of `v`, and returns their coefficients on the radii.
    #[inline(always)]
    pub(crate) fn project(&self, simd: impl Vectors, x: &[f64], v: &mut [f64]) -> Block {
        let radial = self.offsets(simd, x);
        let mut tangent = sliced_ellpack::load(simd, v);
        let along =
            sliced_ellpack::dots(simd, &tangent, &radial).times(simd, self.inverse_square_radii);
        self.remove_normals(simd, &mut tangent);
        sliced_ellpack::add_scaled(simd, &mut tangent, simd.sub(ZERO, along), &radial);
        sliced_ellpack::store(simd, &tangent, v);
        along
    }
}
