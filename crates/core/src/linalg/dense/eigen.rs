//! The eigenpairs of a symmetric matrix, by Householder's reduction and implicit QL steps (Golub and Van Loan, section
//! 8.3). Every update is one of whole rows, and nothing allocates, so that an objective can afford it.

use crate::linalg::simd::{Vectors, blocks_mut, row, vectorized};
use crate::linalg::{Matrix, with_scratch};

const MAX_SWEEPS: usize = 60;

/// Reduces `matrix` to the tridiagonal one with this `diagonal`, and `coupling[i]` between `i` and `i + 1`. Row `k` is
/// left holding the `u` of the kth reflection `I − uuᵀ`.
#[inline(always)]
fn tridiagonalize(
    simd: impl Vectors,
    matrix: &mut [f64],
    diagonal: &mut [f64],
    coupling: &mut [f64],
    w: &mut [f64],
) {
    let stride = w.len();
    for k in 0..diagonal.len() {
        let (u, rest) = matrix[k * stride..].split_at_mut(stride);
        diagonal[k] = u[k];
        u[..=k].fill(0.0);
        let norm = row::dot(simd, u, u).sqrt();
        if norm == 0.0 || k + 1 == diagonal.len() {
            continue;
        }
        coupling[k] = -norm.copysign(u[k + 1]);
        u[k + 1] -= coupling[k];
        row::scale(simd, u, (norm * u[k + 1].abs()).sqrt().recip());
        let first = (k + 1) / 8 * 8;
        w.fill(0.0);
        for (i, other) in (k + 1..).zip(rest.chunks_exact(stride)) {
            row::blend(simd, &mut w[first..], 1.0, u[i], &other[first..]);
        }
        let along = row::dot(simd, w, u);
        row::blend(simd, w, 1.0, -0.5 * along, u);
        for (i, other) in (k + 1..).zip(rest.chunks_exact_mut(stride)) {
            row::blend(simd, &mut other[first..], 1.0, -u[i], &w[first..]);
            row::blend(simd, &mut other[first..], 1.0, -w[i], &u[first..]);
        }
    }
}

/// Sets the zero matrix `vectors` to the transposed product of the reflections.
#[inline(always)]
fn accumulate(simd: impl Vectors, reflections: &[f64], vectors: &mut [f64], stride: usize) {
    for (k, u) in reflections.chunks_exact(stride).enumerate().rev() {
        vectors[k * (stride + 1)] = 1.0;
        let first = k / 8 * 8;
        for vector in vectors[(k + 1) * stride..].chunks_exact_mut(stride) {
            let along = row::dot(simd, &vector[first..], &u[first..]);
            row::blend(simd, &mut vector[first..], 1.0, -along, &u[first..]);
        }
    }
}

/// Turns two neighbouring rows in their plane.
#[inline(always)]
fn rotate(simd: impl Vectors, pair: &mut [f64], cosine: f64, sine: f64) {
    let (upper, lower) = pair.split_at_mut(pair.len() / 2);
    for (a, b) in blocks_mut(upper).iter_mut().zip(blocks_mut(lower)) {
        (*a, *b) = (
            simd.axpy(cosine, *a, simd.scale(-sine, *b)),
            simd.axpy(sine, *a, simd.scale(cosine, *b)),
        );
    }
    if upper.len() == 4 {
        upper
            .iter_mut()
            .zip(lower)
            .for_each(|(a, b)| (*a, *b) = (cosine * *a - sine * *b, sine * *a + cosine * *b));
    }
}

/// Diagonalises a tridiagonal matrix whose entries are of size 1 at most, and turns the `vectors` with it.
#[inline(always)]
fn diagonalize(
    simd: impl Vectors,
    d: &mut [f64],
    e: &mut [f64],
    vectors: &mut [f64],
    stride: usize,
) {
    for top in 0..d.len() {
        for _ in 0..MAX_SWEEPS {
            let is_negligible = |i: usize| {
                e[i].abs() <= 0.5 * f64::EPSILON * (d[i].abs() + d[i + 1].abs()) + 1e-100
            };
            let end = (top..d.len() - 1)
                .find(|&i| is_negligible(i))
                .unwrap_or(d.len() - 1);
            if end == top {
                break;
            }
            // Wilkinson's shift.
            let ratio = (d[top + 1] - d[top]) / (2.0 * e[top]);
            let mut head =
                d[end] - d[top] + e[top] / (ratio + (ratio * ratio + 1.0).sqrt().copysign(ratio));
            let mut sine = 1.0;
            let mut cosine = 1.0;
            let mut moved = 0.0;
            for i in (top..end).rev() {
                let bulge = sine * e[i];
                let kept = cosine * e[i];
                e[i + 1] = (bulge * bulge + head * head).sqrt();
                (sine, cosine) = if e[i + 1] > 0.0 {
                    (bulge / e[i + 1], head / e[i + 1])
                } else {
                    (0.0, 1.0)
                };
                let lower = d[i + 1] - moved;
                let mixed = (d[i] - lower) * sine + 2.0 * cosine * kept;
                moved = sine * mixed;
                d[i + 1] = lower + moved;
                head = cosine * mixed - kept;
                rotate(
                    simd,
                    &mut vectors[i * stride..(i + 2) * stride],
                    cosine,
                    sine,
                );
            }
            d[top] -= moved;
            e[top] = head;
            e[end] = 0.0;
        }
    }
}

/// Replaces the symmetric `matrix` by its eigenvectors as rows, and writes their `values`, in no order. They are NaN if
/// the matrix is not finite.
pub fn decompose(matrix: &mut Matrix, values: &mut [f64]) {
    if !matrix.is_finite() {
        return values.fill(f64::NAN);
    }
    let size = matrix.rows();
    let stride = matrix.stride();
    let scale = matrix
        .padded()
        .iter()
        .fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    with_scratch((size + 2) * stride, |scratch| {
        let [reflections, coupling, spare] =
            super::small::split(scratch, [size * stride, stride, stride]);
        let vectors = matrix.padded_mut();
        reflections
            .iter_mut()
            .zip(&mut *vectors)
            .for_each(|(copy, value)| *copy = std::mem::take(value) / scale);
        vectorized!(|simd| {
            tridiagonalize(simd, reflections, values, coupling, spare);
            accumulate(simd, reflections, vectors, stride);
            diagonalize(simd, values, coupling, vectors, stride);
        });
    });
    values.iter_mut().for_each(|value| *value *= scale);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::square::symmetric_part;
    use crate::linalg::dense::{gram, product};
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn the_vectors_are_orthonormal_and_belong_to_their_values() {
        let mut rng = seeded(0);
        for size in [1, 2, 3, 4, 5, 9, 40] {
            let thin = gaussian_matrix(2, size, &mut rng);
            let full = symmetric_part(&gaussian_matrix(size, size, &mut rng));
            let tiny = Matrix::from_fn(size, size, |i, j| 1e-200 * full[(i, j)]);
            for matrix in [
                full,
                tiny,
                gram(&thin, &thin),
                Matrix::identity(size),
                Matrix::zeros(size, size),
            ] {
                let mut vectors = matrix.clone();
                let mut values = vec![0.0; size];
                decompose(&mut vectors, &mut values);
                let largest = values
                    .iter()
                    .fold(0.0, |most: f64, value| most.max(value.abs()));
                let image = product(&vectors, &matrix);
                let square = gram(&vectors, &vectors);
                for ((i, j), entry) in vectors.view().indexed_iter() {
                    assert!(
                        (image[(i, j)] - values[i] * entry).abs() <= 1e-13 * largest,
                        "size {size}"
                    );
                    assert!((square[(i, j)] - f64::from(i == j)).abs() < 1e-13);
                }
            }
        }
    }
}
