//! The steps and changes of gradient that BFGS remembers, in single precision.
//!
//! They only shape a direction, which a line search then tests in double precision. So half the digits lose nothing,
//! and reading them, which is most of that method's own work, takes half the time.

use std::ops::Range;

use super::parallel::tiled_loop::TiledLoop;
use super::simd::{LOOKAHEAD, Vectors, prefetch, vectorized};
use super::{Buffer, Matrix};

type Line = [f32; 16];

/// The entries that are rounded at a time, which stay in the L1 cache while every pair meets them.
const STRETCH: usize = 1024;

/// Two matrices of a point's shape. Each is held over a unit near its norm, so that no scale of the cost overflows.
pub struct Pair {
    halves: [Buffer; 2],
    units: [f64; 2],
}

impl Pair {
    pub fn zeros_like(x: &Matrix) -> Self {
        Self {
            halves: [(); 2].map(|()| Buffer::zeros(x.padded().len() / 2)),
            units: [0.0; 2],
        }
    }

    #[inline(always)]
    fn entries(&self, span: &Range<usize>) -> [&[f32]; 2] {
        let [step, change] = &self.halves;
        [
            &bytemuck::cast_slice(step)[span.clone()],
            &bytemuck::cast_slice(change)[span.clone()],
        ]
    }
}

/// The stretches of some rows, each as a span of the whole matrix and of those rows.
#[inline(always)]
fn stretches(
    rows: &Range<usize>,
    stride: usize,
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let first = rows.start * stride;
    let len = rows.len() * stride;
    (0..len).step_by(STRETCH).map(move |from| {
        let to = len.min(from + STRETCH);
        (first + from..first + to, from..to)
    })
}

/// The inner products of `v` with two slices of its length.
#[inline(always)]
fn two_dots(simd: impl Vectors, v: &[f32], others: [&[f32]; 2]) -> [f64; 2] {
    let (whole, rest) = v.as_chunks::<32>();
    let mut sums: [[Line; 2]; 2] = [[[0.0; 16]; 2]; 2];
    for ((own, a), b) in whole
        .iter()
        .zip(others[0].as_chunks::<32>().0)
        .zip(others[1].as_chunks::<32>().0)
    {
        for (sums, other) in sums.iter_mut().zip([a, b]) {
            for (k, sum) in sums.iter_mut().enumerate() {
                prefetch(other[16 * k..].as_ptr().wrapping_add(2 * LOOKAHEAD));
                *sum = simd.fma(
                    own.as_chunks::<16>().0[k],
                    other.as_chunks::<16>().0[k],
                    *sum,
                );
            }
        }
    }
    let mut totals = [0.0; 2];
    for ((total, [even, odd]), other) in totals.iter_mut().zip(sums).zip(others) {
        let tail = rest.iter().zip(&other[32 * whole.len()..]);
        *total = tail
            .fold(simd.sum(simd.add(even, odd)), |sum, (a, b)| sum + a * b)
            .into();
    }
    totals
}

/// Sets `out` to the sum of each pair's step and change, times their `weights`.
pub fn combine(out: &mut Matrix, pairs: &[Pair], weights: &[[f64; 2]]) {
    let sizes = pairs
        .iter()
        .zip(weights)
        .flat_map(|(pair, own)| [0, 1].map(|k| (own[k] * pair.units[k]).abs()));
    let largest = sizes.fold(f64::MIN_POSITIVE, f64::max);
    let stride = out.stride();
    let inverse = largest.recip();
    TiledLoop::over(out).costing(1 + pairs.len() / 2).run(
        [out.padded_mut()],
        &mut [],
        |rows, [tile], _| {
            vectorized!(|simd| {
                for (span, local) in stretches(&rows, stride) {
                    let mut sum = [0.0_f32; STRETCH];
                    for (pair, own) in pairs.iter().zip(weights) {
                        let a = (own[0] * pair.units[0] * inverse) as f32;
                        let b = (own[1] * pair.units[1] * inverse) as f32;
                        let [step, change] = pair.entries(&span);
                        let (lines, rest) = sum[..span.len()].as_chunks_mut::<16>();
                        let (steps, step) = step.as_chunks::<16>();
                        let (changes, change) = change.as_chunks::<16>();
                        for ((sum, step), change) in lines.iter_mut().zip(steps).zip(changes) {
                            prefetch(step.as_ptr().wrapping_add(2 * LOOKAHEAD));
                            prefetch(change.as_ptr().wrapping_add(2 * LOOKAHEAD));
                            *sum = simd.axpy(a, *step, simd.axpy(b, *change, *sum));
                        }
                        for ((sum, step), change) in rest.iter_mut().zip(step).zip(change) {
                            *sum += a * step + b * change;
                        }
                    }
                    for (out, sum) in tile[local].iter_mut().zip(&sum) {
                        *out = largest * f64::from(*sum);
                    }
                }
            });
        },
    );
}

/// Rounds `v` over `unit` into `rounded`, and adds its products with each pair to `sums`.
#[inline(always)]
fn measure_stretch<'a>(
    simd: impl Vectors,
    (v, unit): (&[f64], f64),
    rounded: &'a mut [f32; STRETCH],
    (pairs, span): (&[Pair], &Range<usize>),
    sums: &mut [f64],
) -> &'a [f32] {
    let rounded = &mut rounded[..v.len()];
    let inverse = unit.recip();
    for (rounded, value) in rounded.iter_mut().zip(v) {
        *rounded = (inverse * value) as f32;
    }
    for (pair, sums) in pairs.iter().zip(sums.as_chunks_mut::<2>().0) {
        let products = two_dots(simd, rounded, pair.entries(span));
        *sums = [
            sums[0] + products[0] * pair.units[0] * unit,
            sums[1] + products[1] * pair.units[1] * unit,
        ];
    }
    rounded
}

/// The products of `v`, whose norm is about `unit`, with each pair's step and change.
pub fn measure((v, unit): (&Matrix, f64), pairs: &[Pair], products: &mut [[f64; 2]]) {
    TiledLoop::over(v).costing(1 + pairs.len() / 2).run(
        [],
        products.as_flattened_mut(),
        |rows, [], sums| {
            vectorized!(|simd| {
                for (span, _) in stretches(&rows, v.stride()) {
                    measure_stretch(
                        simd,
                        (&v.padded()[span.clone()], unit),
                        &mut [0.0; STRETCH],
                        (pairs, &span),
                        sums,
                    );
                }
            });
        },
    );
}

impl Pair {
    /// Becomes the step `size * direction` and the change from one gradient to the next. `norms` are the direction's, and
    /// about the gradients'. In the same pass it does [`measure`] on the new gradient. Two more entries of `products` get the
    /// same for this pair, and then for its change in place of the gradient.
    pub fn record(
        &mut self,
        (size, direction): (f64, &Matrix),
        [old, new]: [&Matrix; 2],
        norms: [f64; 2],
        others: &[Self],
        products: &mut [[f64; 2]],
    ) {
        let units = [size * norms[0], norms[1]];
        let inverses = norms.map(f64::recip);
        self.units = units;
        let [steps, changes] = &mut self.halves;
        let pass = TiledLoop::over(new).costing(2 + others.len() / 2);
        pass.run(
            [steps, changes],
            products.as_flattened_mut(),
            |rows, halves, sums| {
                let [steps, changes] = halves.map(bytemuck::cast_slice_mut::<f64, f32>);
                let (of_others, own) = sums.split_at_mut(2 * others.len());
                vectorized!(|simd| {
                    for (span, local) in stretches(&rows, new.stride()) {
                        let step = &mut steps[local.clone()];
                        let change = &mut changes[local];
                        let old = &old.padded()[span.clone()];
                        let new = &new.padded()[span.clone()];
                        for (step, direction) in
                            step.iter_mut().zip(&direction.padded()[span.clone()])
                        {
                            *step = (inverses[0] * direction) as f32;
                        }
                        for ((change, new), old) in change.iter_mut().zip(new).zip(old) {
                            *change = (inverses[1] * (new - old)) as f32;
                        }
                        let room = &mut [0.0; STRETCH];
                        let gradient = measure_stretch(
                            simd,
                            (new, norms[1]),
                            room,
                            (others, &span),
                            of_others,
                        );
                        for (v, sums) in [gradient, change]
                            .into_iter()
                            .zip(own.as_chunks_mut::<2>().0)
                        {
                            let products = two_dots(simd, v, [step, change]);
                            *sums = [
                                sums[0] + products[0] * units[0] * units[1],
                                sums[1] + products[1] * units[1].powi(2),
                            ];
                        }
                    }
                });
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn pairs_agree_with_double_precision_at_any_shape_and_scale() {
        let mut rng = seeded(0);
        for (rows, cols, scale) in [
            (1, 1, 1.0),
            (7, 3, 1e-100),
            (1, 2500, 1e100),
            (3001, 20, 1e-3),
        ] {
            let [direction, mut old, mut new] =
                [(); 3].map(|()| gaussian_matrix(rows, cols, &mut rng));
            [&mut old, &mut new]
                .into_iter()
                .for_each(|gradient| gradient.combine(scale, &[]));
            let mut change = new.clone();
            let norms = [direction.norm(), old.norm() + new.norm()];
            change.combine(1.0, &[(-1.0, &old)]);
            let [mut first, mut second] = [(); 2].map(|()| Pair::zeros_like(&old));
            let mut products = [[0.0; 2]; 4];
            first.record(
                (0.5, &direction),
                [&old, &new],
                norms,
                &[],
                &mut products[..2],
            );
            let first = [first];
            second.record(
                (0.5, &direction),
                [&old, &new],
                norms,
                &first,
                &mut products[..3],
            );
            measure((&old, old.norm()), &first, &mut products[3..]);
            for (found, v) in products.iter().zip([&new, &new, &change, &old]) {
                assert!(
                    (found[0] - 0.5 * direction.dot(v)).abs() < 1e-6 * norms[0] * norms[1],
                    "{rows} by {cols}"
                );
                assert!(
                    (found[1] - change.dot(v)).abs() < 1e-6 * norms[1] * norms[1],
                    "{rows} by {cols}"
                );
            }
            let mut sum = old.clone();
            combine(&mut sum, &[second], &[[4.0 * scale, -3.0]]);
            sum.combine(1.0, &[(-2.0 * scale, &direction), (3.0, &change)]);
            assert!(
                sum.norm() < 1e-6 * (scale * norms[0] + norms[1]),
                "{rows} by {cols}"
            );
        }
    }
}
