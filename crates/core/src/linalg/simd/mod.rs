//! Vector arithmetic on 64-byte blocks, with the instruction set chosen at run time.
//!
//! A kernel is written once against [`Vectors`] and compiled for every level by [`vectorized!`].

pub mod f64x4;
pub mod row;
pub(super) mod transpose;

use std::ops::{Add, Div, Mul, Sub};
use std::sync::LazyLock;

use bytemuck::Pod;
pub use pulp::Scalar;
use pulp::Simd;

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

/// The environment variable that names a level to use in place of the best one.
pub const LEVEL_VARIABLE: &str = "RDRSOM_SIMD";

/// Why [`Level::available`] is empty.
pub const NO_LEVEL: &str =
    "this build of rdrsom has kernels for another processor alone; build it again here";

/// Which levels have kernels in this build: all of them, unless an `only-` feature names some.
pub mod built {
    pub const PORTABLE: bool = !cfg!(all(
        target_arch = "x86_64",
        any(feature = "only-avx2", feature = "only-avx512")
    ));
    pub const AVX2: bool = PORTABLE || cfg!(feature = "only-avx2");
    pub const AVX512: bool = PORTABLE || cfg!(feature = "only-avx512");
    pub const NEON: bool = true;
}

impl Level {
    /// Every usable level, the best last.
    pub fn available() -> Vec<Self> {
        let levels = [
            built::PORTABLE.then_some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new()
                .filter(|_| built::AVX2)
                .map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new()
                .filter(|_| built::AVX512)
                .map(Self::Avx512),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
        ];
        levels.into_iter().flatten().collect()
    }

    #[inline]
    pub fn current() -> Self {
        static CURRENT: LazyLock<Level> = LazyLock::new(|| {
            let levels = Level::available();
            let wanted = std::env::var(LEVEL_VARIABLE).unwrap_or_default();
            *levels
                .iter()
                .find(|level| level.name() == wanted)
                .or(levels.last())
                .expect(NO_LEVEL)
        });
        *CURRENT
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// The `FnOnce` bound makes `body` a closure of that kind. Any other kind is called through a shim that may not be
/// inlined, which leaves every intrinsic in it a function call.
#[inline(always)]
pub fn run_with<T>(simd: impl Simd, body: impl FnOnce() -> T) -> T {
    simd.vectorize(body)
}

/// Runs the body at the current [`Level`]. Whatever it calls must be `#[inline(always)]` to get that level too.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorized {
    (|$simd:ident| $body:expr) => {{
        use $crate::linalg::simd::Level;
        match Level::current() {
            Level::Portable => $crate::vectorized!(@with PORTABLE, $simd, $crate::linalg::simd::Scalar::new(), $body),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(token) => $crate::vectorized!(@with AVX2, $simd, token, $body),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(token) => $crate::vectorized!(@with AVX512, $simd, token, $body),
            #[cfg(target_arch = "aarch64")]
            Level::Neon(token) => $crate::vectorized!(@with NEON, $simd, token, $body),
        }
    }};
    (@with $level:ident, $simd:ident, $token:expr, $body:expr) => {
        // No code is generated for a branch that a constant rules out.
        if $crate::linalg::simd::built::$level {
            let $simd = $token;
            $crate::linalg::simd::run_with($simd, #[inline(always)] || $body)
        } else {
            unreachable!()
        }
    };
}
pub use vectorized;

/// Eight doubles: the unit to which matrix rows are padded.
pub type Block = [f64; 8];
pub const ZERO: Block = [0.0; 8];

/// A cache line of floating-point numbers.
pub trait Lanes: Pod + Send + Sync + AsRef<[Self::Real]> + AsMut<[Self::Real]> {
    type Real: Pod
        + Send
        + Sync
        + PartialOrd
        + Into<f64>
        + Add<Output = Self::Real>
        + Sub<Output = Self::Real>
        + Mul<Output = Self::Real>
        + Div<Output = Self::Real>;
    const COUNT: usize;
    fn real(value: f64) -> Self::Real;
    fn splat(value: Self::Real) -> Self;
    fn plus<S: Simd>(self, simd: S, other: Self) -> Self;
    fn minus<S: Simd>(self, simd: S, other: Self) -> Self;
    fn times<S: Simd>(self, simd: S, other: Self) -> Self;
    fn times_plus<S: Simd>(self, simd: S, factor: Self, addend: Self) -> Self;
    fn inverse_sqrt<S: Simd>(self, simd: S) -> Self;
    fn negative_part<S: Simd>(self, simd: S) -> Self;
    fn total<S: Simd>(self, simd: S) -> Self::Real;
}

/// Applies a register operation across the registers that make up each block.
macro_rules! by_register {
    ($register:ty, |$($block:ident),+| $operation:expr) => {{
        let mut result: Self = bytemuck::Zeroable::zeroed();
        for index in 0..size_of::<Self>() / size_of::<$register>() {
            // SAFETY: the index is within the block, and registers and blocks are both plain data.
            unsafe {
                $(let $block = $block.as_ptr().cast::<$register>().add(index).read_unaligned();)+
                result.as_mut_ptr().cast::<$register>().add(index).write_unaligned($operation);
            }
        }
        result
    }};
}

macro_rules! impl_lanes {
    ($real:ty, $count:expr, $register:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident, $div:ident,
     $fma:ident, $sqrt:ident, $min:ident, $sum:ident) => {
        impl Lanes for [$real; $count] {
            type Real = $real;
            const COUNT: usize = $count;
            #[inline(always)]
            fn real(value: f64) -> $real {
                value as $real
            }
            #[inline(always)]
            fn splat(value: $real) -> Self {
                [value; $count]
            }
            #[inline(always)]
            fn plus<S: Simd>(self, simd: S, b: Self) -> Self {
                let a = self;
                by_register!(S::$register, |a, b| simd.$add(a, b))
            }
            #[inline(always)]
            fn minus<S: Simd>(self, simd: S, b: Self) -> Self {
                let a = self;
                by_register!(S::$register, |a, b| simd.$sub(a, b))
            }
            #[inline(always)]
            fn times<S: Simd>(self, simd: S, b: Self) -> Self {
                let a = self;
                by_register!(S::$register, |a, b| simd.$mul(a, b))
            }
            #[inline(always)]
            fn times_plus<S: Simd>(self, simd: S, b: Self, c: Self) -> Self {
                let a = self;
                by_register!(S::$register, |a, b, c| simd.$fma(a, b, c))
            }
            #[inline(always)]
            fn inverse_sqrt<S: Simd>(self, simd: S) -> Self {
                let a = self;
                by_register!(S::$register, |a| simd.$div(simd.$splat(1.0), simd.$sqrt(a)))
            }
            #[inline(always)]
            fn negative_part<S: Simd>(self, simd: S) -> Self {
                let a = self;
                by_register!(S::$register, |a| simd.$min(a, simd.$splat(0.0)))
            }
            #[inline(always)]
            fn total<S: Simd>(self, simd: S) -> $real {
                let registers = self.as_ptr().cast::<S::$register>();
                // SAFETY: as in `by_register`.
                let mut sum = unsafe { registers.read_unaligned() };
                for index in 1..size_of::<Self>() / size_of::<S::$register>() {
                    sum = simd.$add(sum, unsafe { registers.add(index).read_unaligned() });
                }
                simd.$sum(sum)
            }
        }
    };
}
#[rustfmt::skip]
impl_lanes!(f64, 8, f64s, splat_f64s, add_f64s, sub_f64s, mul_f64s, div_f64s, mul_add_e_f64s, sqrt_f64s, min_f64s, reduce_sum_f64s);
#[rustfmt::skip]
impl_lanes!(f32, 16, f32s, splat_f32s, add_f32s, sub_f32s, mul_f32s, div_f32s, mul_add_e_f32s, sqrt_f32s, min_f32s, reduce_sum_f32s);

/// Lane-wise arithmetic, spelled as methods of the instruction set.
pub trait Vectors: Simd + sealed::Token {
    /// Whether a block fits one register, which leaves room for many accumulators.
    const WIDE: bool = Self::F64_LANES == 8;

    #[inline(always)]
    fn add<L: Lanes>(self, a: L, b: L) -> L {
        a.plus(self, b)
    }
    #[inline(always)]
    fn sub<L: Lanes>(self, a: L, b: L) -> L {
        a.minus(self, b)
    }
    #[inline(always)]
    fn scale<L: Lanes>(self, factor: L::Real, a: L) -> L {
        a.times(self, L::splat(factor))
    }
    /// `a * b + c`.
    #[inline(always)]
    fn fma<L: Lanes>(self, a: L, b: L, c: L) -> L {
        a.times_plus(self, b, c)
    }
    /// `factor * a + b`.
    #[inline(always)]
    fn axpy<L: Lanes>(self, factor: L::Real, a: L, b: L) -> L {
        a.times_plus(self, L::splat(factor), b)
    }
    #[inline(always)]
    fn sum<L: Lanes>(self, a: L) -> L::Real {
        a.total(self)
    }
}
impl<S: Simd + sealed::Token> Vectors for S {}

/// Kernels infer the instruction set from the count of lanes, which is sound only for these tokens.
mod sealed {
    pub trait Token {}

    impl Token for pulp::Scalar {}
    #[cfg(target_arch = "x86_64")]
    impl Token for pulp::x86::V3 {}
    #[cfg(target_arch = "x86_64")]
    impl Token for pulp::x86::V4 {}
    #[cfg(target_arch = "aarch64")]
    impl Token for pulp::aarch64::Neon {}
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// [`prefetch`] for a line about to be written, which other cores must first give up.
#[inline(always)]
pub fn prefetch_for_write<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: the instruction never faults, and is a no-op on processors that lack it.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Asks for the cache lines of `len` doubles from `start`, which need not be valid.
#[inline(always)]
pub fn prefetch_span(start: *const f64, len: usize) {
    for offset in (0..len).step_by(8) {
        prefetch(start.wrapping_add(offset));
    }
}

/// How many doubles ahead of a stream its cache lines are asked for.
pub const LOOKAHEAD: usize = 256;

/// Asks for as much of a stream, a little further on, as `part` holds.
#[inline(always)]
pub fn prefetch_stream(part: &[f64]) {
    prefetch_span(part.as_ptr().wrapping_add(LOOKAHEAD), part.len());
}

/// [`prefetch_stream`] for a stream that is written.
#[inline(always)]
pub fn prefetch_stream_for_write(part: &[f64]) {
    for offset in (0..part.len()).step_by(8) {
        prefetch_for_write(part.as_ptr().wrapping_add(LOOKAHEAD + offset));
    }
}

#[inline(always)]
pub fn blocks(values: &[f64]) -> &[Block] {
    values.as_chunks().0
}

#[inline(always)]
pub fn blocks_mut(values: &mut [f64]) -> &mut [Block] {
    values.as_chunks_mut().0
}
