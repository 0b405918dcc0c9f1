//! Arithmetic on vectors of four doubles, for use inside a `vectorized!` body.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::{Block, Vectors};

pub type F64x4 = [f64; 4];

/// Uses the first form where a register holds a vector, and the second elsewhere.
macro_rules! by_level {
    ($level:ty, |$($vector:ident),+| $avx:expr, $plain:expr) => {{
        #[cfg(target_arch = "x86_64")]
        if <$level>::F64_LANES >= 4 {
            $(let $vector: __m256d = bytemuck::cast($vector);)+
            // SAFETY: registers of four doubles or more mean AVX2 and FMA.
            return bytemuck::cast(unsafe { $avx });
        }
        std::array::from_fn($plain)
    }};
}

#[inline(always)]
pub fn add<S: Vectors>(_: S, a: F64x4, b: F64x4) -> F64x4 {
    by_level!(S, |a, b| _mm256_add_pd(a, b), |k| a[k] + b[k])
}

#[inline(always)]
pub fn sub<S: Vectors>(_: S, a: F64x4, b: F64x4) -> F64x4 {
    by_level!(S, |a, b| _mm256_sub_pd(a, b), |k| a[k] - b[k])
}

#[inline(always)]
pub fn mul<S: Vectors>(_: S, a: F64x4, b: F64x4) -> F64x4 {
    by_level!(S, |a, b| _mm256_mul_pd(a, b), |k| a[k] * b[k])
}

/// `a * b + c`.
#[inline(always)]
pub fn fma<S: Vectors>(_: S, a: F64x4, b: F64x4, c: F64x4) -> F64x4 {
    by_level!(S, |a, b, c| _mm256_fmadd_pd(a, b, c), |k| a[k] * b[k]
        + c[k])
}

#[inline(always)]
pub fn total(a: F64x4) -> f64 {
    (a[0] + a[2]) + (a[1] + a[3])
}

/// Adds the sum of each of four vectors to a lane of `start`, for little more than the price of one.
#[inline(always)]
pub fn add_totals<S: Vectors>(_: S, start: F64x4, vectors: [F64x4; 4]) -> F64x4 {
    let [a, b, c, d] = vectors;
    by_level!(
        S,
        |start, a, b, c, d| {
            let even = _mm256_add_pd(
                _mm256_permute2f128_pd::<0x21>(a, c),
                _mm256_blend_pd::<0b1100>(a, c),
            );
            let odd = _mm256_add_pd(
                _mm256_permute2f128_pd::<0x21>(b, d),
                _mm256_blend_pd::<0b1100>(b, d),
            );
            // With `start` between them, the last two sums cannot be compiled to the slow `vhaddpd`.
            let half = _mm256_add_pd(start, _mm256_blend_pd::<0b1010>(even, odd));
            _mm256_add_pd(half, _mm256_shuffle_pd::<0b0101>(even, odd))
        },
        |k| start[k] + total([a, b, c, d][k])
    )
}

#[inline(always)]
pub fn halves(block: Block) -> [F64x4; 2] {
    bytemuck::cast(block)
}

/// The vector, followed by zeros.
#[inline(always)]
pub fn widened(vector: F64x4) -> Block {
    bytemuck::cast([vector, [0.0; 4]])
}
