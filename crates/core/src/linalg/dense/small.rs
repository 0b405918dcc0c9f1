//! Jacobi's eigenvalue method and the Newton–Schulz inverse square root, for small symmetric matrices. They run inside
//! an iteration, and so may not allocate.

use super::{Rows, add_product, add_upper_gram, mirror_upper, padded_len, stride_for};
use crate::linalg::{vector, with_scratch, with_uncleared_scratch};

/// Diagonalises the unpadded symmetric `matrix` by Jacobi rotations. Column `k` of `vectors` belongs to its `k`th
/// diagonal entry.
pub fn diagonalize(matrix: &mut [f64], vectors: &mut [f64], size: usize) {
    for (index, entry) in vectors[..size * size].iter_mut().enumerate() {
        *entry = f64::from(index % (size + 1) == 0);
    }
    for _ in 0..60 {
        let mut rotated = false;
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let pp = matrix[p * size + p];
            let qq = matrix[q * size + q];
            let pq = matrix[p * size + q];
            if pq.abs() > 0.25 * f64::EPSILON * (pp.abs() + qq.abs()) {
                rotated = true;
                let theta = (qq - pp) / (2.0 * pq);
                let tangent = 1.0_f64.copysign(theta) / (theta.abs() + theta.hypot(1.0));
                let cosine = 1.0 / tangent.hypot(1.0);
                let rotate = |values: &mut [f64], a: usize, b: usize| {
                    (values[a], values[b]) = (
                        cosine * (values[a] - tangent * values[b]),
                        cosine * (tangent * values[a] + values[b]),
                    );
                };
                for k in 0..size {
                    rotate(matrix, k * size + p, k * size + q);
                    rotate(vectors, k * size + p, k * size + q);
                }
                (0..size).for_each(|k| rotate(matrix, p * size + k, q * size + k));
                matrix[p * size + q] = 0.0;
                matrix[q * size + p] = 0.0;
            }
        }
        if !rotated {
            return;
        }
    }
}

/// Replaces the padded positive definite `matrix` by its inverse square root, through coupled Newton–Schulz steps.
/// Returns their number, which grows with the logarithm of the condition number. A singular matrix becomes NaN.
pub fn inverse_sqrt(matrix: &mut [f64], size: usize) -> usize {
    const MAX_STEPS: usize = 60;
    let stride = stride_for(size);
    let len = padded_len(size, size);
    let multiply = |a: &[f64], b: &[f64], out: &mut [f64]| {
        out.fill(0.0);
        add_product(Rows::new(a, size), Rows::new(b, size), out);
    };
    // The iteration converges for eigenvalues in (0, 3), and Gershgorin's bound brings them into (0, 1].
    let bound = matrix
        .chunks_exact(stride)
        .map(|row| row.iter().map(|v| v.abs()).sum())
        .fold(0.0, f64::max);
    with_scratch(4 * len, |scratch| {
        let [mut root, mut inverse, correction, mut spare] = split(scratch, [len; 4]);
        root.iter_mut()
            .zip(&*matrix)
            .for_each(|(scaled, value)| *scaled = value / bound);
        for step in 1..=MAX_STEPS {
            // The inverse starts as the identity.
            let times_inverse = |a: &[f64], b: &[f64], other: &[f64], out: &mut [f64]| {
                if step == 1 {
                    out.copy_from_slice(other)
                } else {
                    multiply(a, b, out)
                }
            };
            times_inverse(inverse, root, root, correction);
            (0..size).for_each(|i| correction[i * stride + i] -= 1.0);
            let error = vector::dot(correction, correction).sqrt();
            correction.iter_mut().for_each(|value| *value *= -0.5);
            (0..size).for_each(|i| correction[i * stride + i] += 1.0);
            times_inverse(correction, inverse, correction, spare);
            std::mem::swap(&mut inverse, &mut spare);
            if error < 1e-8 {
                let factor = bound.sqrt().recip();
                matrix
                    .iter_mut()
                    .zip(&*inverse)
                    .for_each(|(out, value)| *out = value * factor);
                return step;
            }
            multiply(root, correction, spare);
            std::mem::swap(&mut root, &mut spare);
        }
        matrix
            .chunks_exact_mut(stride)
            .for_each(|row| row[..size].fill(f64::NAN));
        MAX_STEPS
    })
}

/// [`inverse_sqrt`], for a matrix `I + E` that is likely near the identity, as after a step. There the binomial series, by
/// Horner's rule in `E²`, takes fewer products, and only half of each, since they are symmetric.
pub fn inverse_sqrt_near_identity(matrix: &mut [f64], size: usize) -> usize {
    const MOST_TERMS: usize = 24;
    let stride = stride_for(size);
    let len = padded_len(size, size);
    let add_to_diagonal = |square: &mut [f64], value: f64| {
        square
            .iter_mut()
            .step_by(stride + 1)
            .for_each(|entry| *entry += value);
    };
    let add_symmetric_product = |a: &[f64], b: &[f64], out: &mut [f64]| {
        add_upper_gram(Rows::new(a, size), Rows::new(b, size), out);
        mirror_upper(out, size);
    };
    with_uncleared_scratch(3 * len, |scratch| {
        let [error, square, inner] = split(scratch, [len; 3]);
        error.copy_from_slice(matrix);
        add_to_diagonal(error, -1.0);
        square.fill(0.0);
        add_symmetric_product(error, error, square);
        let radius = vector::dot(square, square).powf(0.25);
        let is_enough = |&terms: &usize| radius.powi(terms as i32) <= 2.0 * f64::EPSILON;
        let Some(terms) = (2..=MOST_TERMS).step_by(2).find(is_enough) else {
            return inverse_sqrt(matrix, size);
        };
        let mut coefficients = [1.0; MOST_TERMS];
        for k in 1..terms {
            coefficients[k] = coefficients[k - 1] * (0.5 - k as f64) / k as f64;
        }
        for (index, &[even, odd]) in coefficients[..terms].as_chunks().0.iter().rev().enumerate() {
            inner.copy_from_slice(matrix);
            matrix
                .iter_mut()
                .zip(&*error)
                .for_each(|(out, entry)| *out = odd * entry);
            add_to_diagonal(matrix, even);
            if index > 0 {
                add_symmetric_product(square, inner, matrix);
            }
        }
        0
    })
}

/// Consecutive parts of `values` with the given lengths.
pub fn split<const N: usize>(mut values: &mut [f64], lengths: [usize; N]) -> [&mut [f64]; N] {
    lengths.map(|len| {
        values
            .split_off_mut(..len)
            .expect("the parts fit the slice")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::Matrix;
    use crate::linalg::dense::product;
    use crate::linalg::dense::square::symmetric_part;
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn the_series_gives_the_root_to_rounding_at_every_distance_from_the_identity() {
        for size in [1, 3, 9, 40] {
            let noise = symmetric_part(&gaussian_matrix(size, size, &mut seeded(0)));
            for distance in [0.0, 1e-12, 1e-8, 1e-5, 1e-2, 0.2, 0.9] {
                let mut matrix = Matrix::identity(size);
                matrix.combine(1.0, &[(distance / noise.norm(), &noise)]);
                let mut root = matrix.clone();
                inverse_sqrt_near_identity(root.padded_mut(), size);
                let mut error = product(&root, &product(&matrix, &root));
                error.combine(1.0, &[(-1.0, &Matrix::identity(size))]);
                assert!(error.norm() < 1e-14, "{size} {distance}: {}", error.norm());
            }
        }
    }
}
