//! Turns eight padded rows of up to four coordinates into one block per coordinate, and back.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::{Block, Vectors, ZERO};

/// Eight points, coordinate by coordinate.
pub type Points<const D: usize> = [Block; D];

/// # Safety
/// The processor must have AVX.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn transposed(rows: &[&[f64; 4]; 4]) -> [[f64; 4]; 4] {
    // SAFETY: each load is of half a row.
    unsafe {
        let [a, b, c, d] = [
            rows[0].as_ptr(),
            rows[1].as_ptr(),
            rows[2].as_ptr(),
            rows[3].as_ptr(),
        ];
        let front = (_mm256_loadu2_m128d(c, a), _mm256_loadu2_m128d(d, b));
        let back = (
            _mm256_loadu2_m128d(c.add(2), a.add(2)),
            _mm256_loadu2_m128d(d.add(2), b.add(2)),
        );
        std::mem::transmute([
            _mm256_unpacklo_pd(front.0, front.1),
            _mm256_unpackhi_pd(front.0, front.1),
            _mm256_unpacklo_pd(back.0, back.1),
            _mm256_unpackhi_pd(back.0, back.1),
        ])
    }
}

/// Takes a row from each half of `a` and of `b`. Gives their first and third coordinates, and their second and fourth,
/// or the rows again from those. It stays within pairs of lanes, where shuffles are the cheapest.
///
/// # Safety
/// The processor must have AVX-512.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn interleaved([a, b]: [__m512d; 2]) -> [__m512d; 2] {
    unsafe { [_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b)] }
}

#[inline(always)]
pub fn by_axis<S: Vectors, const D: usize>(_: S, rows: [&[f64; 4]; 8]) -> Points<D> {
    let mut points = [ZERO; D];
    #[cfg(target_arch = "x86_64")]
    if S::WIDE {
        // SAFETY: registers of eight doubles mean AVX-512.
        let axes: Points<4> = unsafe {
            let front = interleaved(bytemuck::cast([*rows[0], *rows[2], *rows[1], *rows[3]]));
            let back = interleaved(bytemuck::cast([*rows[4], *rows[6], *rows[5], *rows[7]]));
            bytemuck::cast([
                _mm512_shuffle_f64x2::<0x88>(front[0], back[0]),
                _mm512_shuffle_f64x2::<0x88>(front[1], back[1]),
                _mm512_shuffle_f64x2::<0xdd>(front[0], back[0]),
                _mm512_shuffle_f64x2::<0xdd>(front[1], back[1]),
            ])
        };
        points.copy_from_slice(&axes[..D]);
        return points;
    }
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES >= 4 {
        for (half, rows) in rows.as_chunks::<4>().0.iter().enumerate() {
            // SAFETY: registers of four doubles or more mean AVX.
            let columns = unsafe { transposed(rows) };
            for axis in 0..D {
                points[axis].as_chunks_mut::<4>().0[half] = columns[axis];
            }
        }
        return points;
    }
    for (axis, block) in points.iter_mut().enumerate() {
        for (value, row) in block.iter_mut().zip(rows) {
            *value = row[axis];
        }
    }
    points
}

/// The points as padded rows.
#[inline(always)]
pub fn by_row<S: Vectors, const D: usize>(_: S, points: &Points<D>) -> [[f64; 4]; 8] {
    #[cfg(target_arch = "x86_64")]
    if S::WIDE {
        let mut axes = [ZERO; 4];
        axes[..D].copy_from_slice(points);
        // SAFETY: as in `by_axis`.
        return unsafe {
            let [x, y, z, w]: [__m512d; 4] = bytemuck::cast(axes);
            let front = _mm512_setr_epi64(0, 2, 8, 10, 1, 3, 9, 11);
            let back = _mm512_setr_epi64(4, 6, 12, 14, 5, 7, 13, 15);
            bytemuck::cast([
                interleaved([
                    _mm512_permutex2var_pd(x, front, z),
                    _mm512_permutex2var_pd(y, front, w),
                ]),
                interleaved([
                    _mm512_permutex2var_pd(x, back, z),
                    _mm512_permutex2var_pd(y, back, w),
                ]),
            ])
        };
    }
    let mut rows = [[0.0; 4]; 8];
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES >= 4 {
        for (half, rows) in rows.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let mut columns = [&[0.0; 4]; 4];
            for axis in 0..D {
                columns[axis] = &points[axis].as_chunks().0[half];
            }
            // SAFETY: as in `by_axis`.
            *rows = unsafe { transposed(&columns) };
        }
        return rows;
    }
    for (lane, row) in rows.iter_mut().enumerate() {
        for (value, block) in row.iter_mut().zip(points) {
            *value = block[lane];
        }
    }
    rows
}

/// The first eight padded rows of `values`.
#[inline(always)]
pub fn load<const D: usize>(simd: impl Vectors, values: &[f64]) -> Points<D> {
    by_axis(
        simd,
        values.as_chunks::<4>().0.as_chunks::<8>().0[0].each_ref(),
    )
}

/// Writes the first eight padded rows of `out`.
#[inline(always)]
pub fn store<const D: usize>(simd: impl Vectors, points: &Points<D>, out: &mut [f64]) {
    out.as_chunks_mut::<4>().0.as_chunks_mut::<8>().0[0] = by_row(simd, points);
}
