//! Arithmetic on single padded rows, for use inside a `vectorized!` body.

use super::f64x4::{self, F64x4};
use super::{Block, Lanes, Vectors, ZERO, blocks, blocks_mut};

#[inline(always)]
pub fn dot(simd: impl Vectors, a: &[f64], b: &[f64]) -> f64 {
    if let ([a0, a1, a2, a3], [b0, b1, b2, b3]) = (a, b) {
        return (a0 * b0 + a2 * b2) + (a1 * b1 + a3 * b3);
    }
    let mut sum = ZERO;
    for (a, b) in blocks(a).iter().zip(blocks(b)) {
        sum = simd.fma(*a, *b, sum);
    }
    simd.sum(sum)
}

#[inline(always)]
pub fn square_distance(simd: impl Vectors, a: &[f64], b: &[f64]) -> f64 {
    if a.len() == 4 {
        return (0..4).map(|k| (a[k] - b[k]).powi(2)).sum();
    }
    let mut sum = ZERO;
    for (a, b) in blocks(a).iter().zip(blocks(b)) {
        let difference = simd.sub(*a, *b);
        sum = simd.fma(difference, difference, sum);
    }
    simd.sum(sum)
}

/// `y = keep * y + factor * x`.
#[inline(always)]
pub fn blend(simd: impl Vectors, y: &mut [f64], keep: f64, factor: f64, x: &[f64]) {
    if let (Ok(y), Ok(x)) = (<&mut [f64; 4]>::try_from(&mut *y), <&[f64; 4]>::try_from(x)) {
        *y = std::array::from_fn(|k| keep * y[k] + factor * x[k]);
        return;
    }
    for (y, x) in blocks_mut(y).iter_mut().zip(blocks(x)) {
        *y = simd.axpy(factor, *x, simd.scale(keep, *y));
    }
}

#[inline(always)]
pub fn scale(simd: impl Vectors, y: &mut [f64], factor: f64) {
    if let Ok(y) = <&mut [f64; 4]>::try_from(&mut *y) {
        *y = y.map(|value| factor * value);
        return;
    }
    for y in blocks_mut(y) {
        *y = simd.scale(factor, *y);
    }
}

/// `out = diagonal * own − neighbours[0] − neighbours[1]`.
#[inline(always)]
pub fn stencil(
    simd: impl Vectors,
    out: &mut [f64],
    diagonal: f64,
    own: &[f64],
    [a, b]: [&[f64]; 2],
) {
    if out.len() == 4 {
        return (0..4).for_each(|k| out[k] = diagonal * own[k] - (a[k] + b[k]));
    }
    for (((out, own), a), b) in blocks_mut(out)
        .iter_mut()
        .zip(blocks(own))
        .zip(blocks(a))
        .zip(blocks(b))
    {
        *out = simd.sub(simd.scale(diagonal, *own), simd.add(*a, *b));
    }
}

/// Runs the body with `$stride` a constant for the common narrow rows, so that its loops unroll.
#[doc(hidden)]
#[macro_export]
macro_rules! with_stride {
    ($stride:ident = $value:expr, $body:expr) => {
        $crate::linalg::simd::row::with_stride!(@cases $stride, $value, $body, 4 8 24)
    };
    (@cases $stride:ident, $value:expr, $body:expr, $($case:literal)+) => {
        match $value {
            $($case => { let $stride: usize = $case; $body })+
            $stride => $body,
        }
    };
}
pub use with_stride;

/// A row short enough to live in registers.
pub trait ShortRow: Copy {
    const ZERO: Self;
    /// The doubles from one row to the next.
    const STRIDE: usize;
    fn load(values: &[f64], row: usize) -> Self;
    fn store(self, values: &mut [f64], row: usize);
    /// `self + factor * other`.
    fn plus(self, simd: impl Vectors, factor: f64, other: Self) -> Self;
    fn minus(self, simd: impl Vectors, other: Self) -> Self;
    fn times(self, simd: impl Vectors, factor: f64) -> Self;
    /// Four numbers whose sum is the inner product.
    fn partial_dot(self, simd: impl Vectors, other: Self) -> F64x4;
}

/// A row of `B` blocks, and if `TAIL` half of another.
#[derive(Clone, Copy)]
pub struct Wide<const B: usize, const TAIL: bool>([Block; B], F64x4);

impl<const B: usize, const TAIL: bool> Wide<B, TAIL> {
    const PADDED: usize = B + TAIL as usize;
}

impl<const B: usize, const TAIL: bool> ShortRow for Wide<B, TAIL> {
    const ZERO: Self = Self([ZERO; B], [0.0; 4]);
    const STRIDE: usize = 8 * Self::PADDED;
    #[inline(always)]
    fn load(values: &[f64], row: usize) -> Self {
        let row = &blocks(values)[row * Self::PADDED..(row + 1) * Self::PADDED];
        let mut loaded = Self::ZERO;
        loaded.0.copy_from_slice(&row[..B]);
        if TAIL {
            loaded.1 = f64x4::halves(row[B])[0];
        }
        loaded
    }
    #[inline(always)]
    fn store(self, values: &mut [f64], row: usize) {
        let row = &mut blocks_mut(values)[row * Self::PADDED..(row + 1) * Self::PADDED];
        row[..B].copy_from_slice(&self.0);
        if TAIL {
            row[B] = f64x4::widened(self.1);
        }
    }
    #[inline(always)]
    fn plus(mut self, simd: impl Vectors, factor: f64, other: Self) -> Self {
        for k in 0..B {
            self.0[k] = simd.axpy(factor, other.0[k], self.0[k]);
        }
        Self(self.0, f64x4::fma(simd, [factor; 4], other.1, self.1))
    }
    #[inline(always)]
    fn minus(mut self, simd: impl Vectors, other: Self) -> Self {
        for k in 0..B {
            self.0[k] = simd.sub(self.0[k], other.0[k]);
        }
        Self(self.0, f64x4::sub(simd, self.1, other.1))
    }
    #[inline(always)]
    fn times(mut self, simd: impl Vectors, factor: f64) -> Self {
        for k in 0..B {
            self.0[k] = simd.scale(factor, self.0[k]);
        }
        Self(self.0, f64x4::mul(simd, [factor; 4], self.1))
    }
    #[inline(always)]
    fn partial_dot(self, simd: impl Vectors, other: Self) -> F64x4 {
        let mut sum = self.0[0].times(simd, other.0[0]);
        for k in 1..B {
            sum = simd.fma(self.0[k], other.0[k], sum);
        }
        let [front, back] = f64x4::halves(sum);
        f64x4::add(
            simd,
            if TAIL {
                f64x4::fma(simd, self.1, other.1, front)
            } else {
                front
            },
            back,
        )
    }
}
