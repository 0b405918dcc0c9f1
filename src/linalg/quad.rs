//! Arithmetic on half blocks, for use inside a `vectorized!` body.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::simd::{Block, Vectors};

pub(crate) type Quad = [f64; 4];

/// Uses the first form where a register holds a quad, and the second elsewhere.
macro_rules! by_level {
    ($level:ty, |$($quad:ident),+| $avx:expr, $plain:expr) => {{
        #[cfg(target_arch = "x86_64")]
        if <$level>::F64_LANES >= 4 {
            $(let $quad: __m256d = bytemuck::cast($quad);)+
            // SAFETY: registers of four doubles or more mean AVX2 and FMA.
            return bytemuck::cast(unsafe { $avx });
        }
        std::array::from_fn($plain)
    }};
}

#[inline(always)]
pub(crate) fn add<S: Vectors>(_: S, a: Quad, b: Quad) -> Quad {
    by_level!(S, |a, b| _mm256_add_pd(a, b), |k| a[k] + b[k])
}

#[inline(always)]
pub(crate) fn sub<S: Vectors>(_: S, a: Quad, b: Quad) -> Quad {
    by_level!(S, |a, b| _mm256_sub_pd(a, b), |k| a[k] - b[k])
}

/// `a * b + c`.
#[inline(always)]
pub(crate) fn fma<S: Vectors>(_: S, a: Quad, b: Quad, c: Quad) -> Quad {
    by_level!(S, |a, b, c| _mm256_fmadd_pd(a, b, c), |k| a[k] * b[k] + c[k])
}

#[inline(always)]
pub(crate) fn total(a: Quad) -> f64 {
    (a[0] + a[2]) + (a[1] + a[3])
}

/// The sum of each of four quads, for little more than the price of one.
#[inline(always)]
pub(crate) fn totals<S: Vectors>(_: S, quads: [Quad; 4]) -> Quad {
    let [a, b, c, d] = quads;
    by_level!(
        S,
        |a, b, c, d| {
            let front = _mm256_add_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
            let back = _mm256_add_pd(_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
            _mm256_add_pd(_mm256_permute2f128_pd::<0x21>(front, back), _mm256_blend_pd::<0b1100>(front, back))
        },
        |k| total([a, b, c, d][k])
    )
}

#[inline(always)]
pub(crate) fn halves(block: Block) -> [Quad; 2] {
    bytemuck::cast(block)
}

/// The quad, followed by zeros.
#[inline(always)]
pub(crate) fn widened(quad: Quad) -> Block {
    bytemuck::cast([quad, [0.0; 4]])
}
