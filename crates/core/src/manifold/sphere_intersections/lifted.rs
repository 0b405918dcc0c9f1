//! One long row of a product of sphere intersections, whose anchors lie in its first few coordinates.

use crate::linalg::simd::f64x4::{self, F64x4};
use crate::linalg::simd::{Block, Lanes, Vectors};
use crate::manifold::SphereSection;

/// A [plain](SphereSection::plain) section. Its frame is far shorter than its row, which spares the memory.
#[derive(Clone, Debug)]
pub(super) struct LiftedSphere {
    centre: F64x4,
    normal: F64x4,
    inverse_square_radius: f64,
}

impl LiftedSphere {
    pub(crate) fn new(section: &SphereSection) -> Option<Self> {
        let [centre, normal] = section.plain()?.map(|[x, y, z]| [x, y, z, 0.0]);
        Some(Self {
            centre,
            normal,
            inverse_square_radius: section.radius.powi(-2),
        })
    }

    #[inline(always)]
    fn without_normal(&self, simd: impl Vectors, head: Block) -> Block {
        let across = f64x4::total(f64x4::fma(
            simd,
            f64x4::halves(head)[0],
            self.normal,
            [0.0; 4],
        ));
        simd.axpy(-across, f64x4::widened(self.normal), head)
    }

    /// Moves the row to its nearest point, unless it is within `least_share` of the radius, squared, from the axis.
    /// Says whether it did.
    #[inline(always)]
    pub(crate) fn restore(&self, simd: impl Vectors, x: &mut [Block], least_share: f64) -> bool {
        let offset = self.without_normal(simd, simd.sub(x[0], f64x4::widened(self.centre)));
        let mut squares = offset.times(simd, offset);
        for block in &x[1..] {
            squares = simd.fma(*block, *block, squares);
        }
        let share = simd.sum(squares) * self.inverse_square_radius;
        let is_clear = share > least_share;
        if is_clear {
            let factor = share.sqrt().recip();
            x[0] = simd.axpy(factor, offset, f64x4::widened(self.centre));
            for block in &mut x[1..] {
                *block = simd.scale(factor, *block);
            }
        }
        is_clear
    }

    /// Projects `v`, and returns its coefficient on the radius.
    #[inline(always)]
    pub(crate) fn project(&self, simd: impl Vectors, x: &[Block], v: &mut [Block]) -> f64 {
        let radial = simd.sub(x[0], f64x4::widened(self.centre));
        let mut products = v[0].times(simd, radial);
        for (v, x) in v[1..].iter().zip(&x[1..]) {
            products = simd.fma(*v, *x, products);
        }
        let along = simd.sum(products) * self.inverse_square_radius;
        v[0] = simd.axpy(-along, radial, self.without_normal(simd, v[0]));
        for (v, x) in v[1..].iter_mut().zip(&x[1..]) {
            *v = simd.axpy(-along, *x, *v);
        }
        along
    }
}
