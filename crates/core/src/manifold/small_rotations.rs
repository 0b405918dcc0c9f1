//! The polar factors of four small square matrices at once, one in each lane of a register.

use crate::linalg::simd::Vectors;
use crate::linalg::simd::f64x4::{self, F64x4};

/// Newton–Schulz steps converge while `‖I − XᵀX‖²` is below this, and after the last it was below the other.
const NEAR: f64 = 0.8;
const EXACT: f64 = 1e-16;

type Lanes<const N: usize> = [[F64x4; N]; N];

/// `(I − XᵀX)/2`, and a bound on `‖I − XᵀX‖²` in every lane.
#[inline(always)]
fn correction<const N: usize>(simd: impl Vectors, x: &Lanes<N>) -> (Lanes<N>, f64) {
    let mut half = [[[0.0; 4]; N]; N];
    let mut square = [0.0; 4];
    for i in 0..N {
        for j in 0..=i {
            let mut entry = [-f64::from(i == j); 4];
            for row in x {
                entry = f64x4::fma(simd, row[i], row[j], entry);
            }
            square = f64x4::fma(simd, entry, entry, square);
            half[i][j] = f64x4::mul(simd, [-0.5; 4], entry);
            half[j][i] = half[i][j];
        }
    }
    (half, 2.0 * f64x4::total(square))
}

/// Replaces four `N` by `N` blocks with padded rows by their polar factors, unless they are far from them.
#[inline(always)]
pub(super) fn orthonormalize_four<const N: usize>(simd: impl Vectors, rows: &mut [F64x4]) -> bool {
    let rows = &mut rows[..4 * N];
    let mut x = [[[0.0; 4]; N]; N];
    for i in 0..N {
        for j in 0..N {
            x[i][j] = [
                rows[i][j],
                rows[N + i][j],
                rows[2 * N + i][j],
                rows[3 * N + i][j],
            ];
        }
    }
    loop {
        let (half, error) = correction(simd, &x);
        if error.is_nan() || error > NEAR {
            return false;
        }
        for row in &mut x {
            let old = *row;
            for (entry, column) in row.iter_mut().zip(&half) {
                for k in 0..N {
                    *entry = f64x4::fma(simd, old[k], column[k], *entry);
                }
            }
        }
        if error < EXACT {
            break;
        }
    }
    for lane in 0..4 {
        for i in 0..N {
            for j in 0..N {
                rows[lane * N + i][j] = x[i][j][lane];
            }
        }
    }
    true
}
