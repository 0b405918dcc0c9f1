//! Linear combinations and inner products, on tiles and on whole matrices.

use std::ops::Range;

use super::parallel::tiled_loop::TiledLoop;
use super::simd::{
    LOOKAHEAD, Lanes, Vectors, ZERO, blocks, blocks_mut, prefetch, prefetch_for_write, vectorized,
};
use super::{Matrix, Term};

/// A longer row is taken in parts, each of which stays in the cache from one sweep to the next.
const LONG_ROW: usize = 2048;

impl Matrix {
    /// The Frobenius inner product.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn dot(&self, other: &Self) -> f64 {
        let mut product = [0.0];
        dots(self, &[other], &mut product);
        product[0]
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    /// Sets `self` to `keep * self + Σ coefficient * matrix`. With `keep` zero the old entries are not read.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn combine(&mut self, keep: f64, terms: &[Term]) {
        combine(self, keep, terms, &[], &mut []);
    }
}

/// The inner product of two slices of equal length.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorized!(|simd| {
        let (a_groups, a_rest) = a.as_chunks::<32>();
        let (b_groups, b_rest) = b.as_chunks::<32>();
        let mut sums = [ZERO; 4];
        for (a, b) in a_groups.iter().zip(b_groups) {
            for (k, sum) in sums.iter_mut().enumerate() {
                prefetch(b[8 * k..].as_ptr().wrapping_add(LOOKAHEAD));
                *sum = simd.fma(blocks(a)[k], blocks(b)[k], *sum);
            }
        }
        let mut sum = simd.add(simd.add(sums[0], sums[1]), simd.add(sums[2], sums[3]));
        for (a, b) in blocks(a_rest).iter().zip(blocks(b_rest)) {
            sum = simd.fma(*a, *b, sum);
        }
        let whole = a.len() / 8 * 8;
        a[whole..]
            .iter()
            .zip(&b[whole..])
            .fold(simd.sum(sum), |sum, (a, b)| sum + a * b)
    })
}

/// The sum of a long slice. Summing by parts keeps its rounding well below what solvers allow for.
pub fn sum(values: &[f64]) -> f64 {
    if values.len() > 1024 {
        let (left, right) = values.split_at(values.len() / 2);
        return sum(left) + sum(right);
    }
    vectorized!(|simd| {
        let (whole, rest) = values.as_chunks::<8>();
        let mut total = ZERO;
        for block in whole {
            total = simd.add(total, *block);
        }
        simd.sum(total) + rest.iter().sum::<f64>()
    })
}

/// The index of the first of the least values, or zero if none is below infinity.
pub fn first_least(values: impl Iterator<Item = f64>) -> usize {
    let mut first = 0;
    let mut least = f64::INFINITY;
    for (i, value) in values.enumerate() {
        if value < least {
            first = i;
            least = value;
        }
    }
    first
}

/// Sorts by a real key, rising as in [`f64::total_cmp`]. Ties keep their order.
///
/// Cached integer keys let all callers share one compiled sort, which shortens the build.
pub fn sort_by_real<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    items.sort_by_cached_key(|item| {
        let bits = key(item).to_bits();
        if bits >> 63 == 1 {
            !bits
        } else {
            bits | 1 << 63
        }
    });
}

/// Sorts the values, of which there must be some, and returns the middle one or the mean of the middle two.
pub fn sorted_middle(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

/// The upper median, or zero if there are no values. Reorders them.
pub fn median(values: &mut [f64]) -> f64 {
    if values.is_empty() {
        0.0
    } else {
        *values
            .select_nth_unstable_by(values.len() / 2, f64::total_cmp)
            .1
    }
}

/// `out = keep * out + Σ terms` in one sweep, so that the terms stream from memory side by side.
#[inline(always)]
fn accumulate<const N: usize>(
    simd: impl Vectors,
    out: &mut [f64],
    keep: f64,
    terms: [(f64, &[f64]); N],
) {
    let whole = out.len() / 8 * 8;
    let mut sources = [blocks(&[]); N];
    for (source, (_, values)) in sources.iter_mut().zip(terms) {
        *source = &blocks(values)[..whole / 8];
    }
    for (i, block) in blocks_mut(out).iter_mut().enumerate() {
        prefetch_for_write(block.as_ptr().wrapping_add(LOOKAHEAD));
        let mut sum = if keep == 0.0 {
            ZERO
        } else {
            simd.scale(keep, *block)
        };
        for (source, (coefficient, _)) in sources.iter().zip(terms) {
            prefetch(source[i].as_ptr().wrapping_add(LOOKAHEAD));
            sum = simd.axpy(coefficient, source[i], sum);
        }
        *block = sum;
    }
    for (i, value) in out.iter_mut().enumerate().skip(whole) {
        let kept = if keep == 0.0 { 0.0 } else { keep * *value };
        *value = terms.iter().fold(kept, |sum, (coefficient, values)| {
            sum + coefficient * values[i]
        });
    }
}

/// `out = keep * out + Σ terms` on the given rows of the terms.
pub fn combine_tile<'a>(
    out: &mut [f64],
    keep: f64,
    terms: impl IntoIterator<Item = Term<'a>>,
    rows: &Range<usize>,
) {
    let tiles = terms
        .into_iter()
        .map(|(coefficient, matrix)| (coefficient, matrix.tile(rows)));
    combine_slices(out, keep, tiles);
}

fn combine_slices<'a>(
    out: &mut [f64],
    mut keep: f64,
    terms: impl Iterator<Item = (f64, &'a [f64])>,
) {
    let mut terms = terms.peekable();
    loop {
        let group = [terms.next(), terms.next(), terms.next()];
        vectorized!(|simd| match group {
            [Some(a), Some(b), Some(c)] => accumulate(simd, out, keep, [a, b, c]),
            [Some(a), Some(b), _] => accumulate(simd, out, keep, [a, b]),
            [Some(a), ..] => accumulate(simd, out, keep, [a]),
            _ => accumulate(simd, out, keep, []),
        });
        if terms.peek().is_none() {
            return;
        }
        keep = 1.0;
    }
}

/// Adds the products of `tile` with each of `others` to `totals`, in one sweep so that they stream side by side.
#[inline(always)]
fn add_dots<const N: usize>(
    simd: impl Vectors,
    tile: &[f64],
    others: [&[f64]; N],
    totals: &mut [f64],
) {
    let (whole, rest) = tile.as_chunks::<8>();
    let mut sums = [ZERO; N];
    let mut sources = [whole; N];
    for (source, other) in sources.iter_mut().zip(others) {
        *source = &blocks(other)[..whole.len()];
    }
    for (i, block) in whole.iter().enumerate() {
        for (sum, source) in sums.iter_mut().zip(sources) {
            prefetch(source[i].as_ptr().wrapping_add(LOOKAHEAD));
            *sum = simd.fma(*block, source[i], *sum);
        }
    }
    for ((total, sum), other) in totals.iter_mut().zip(sums).zip(others) {
        *total += rest
            .iter()
            .zip(&other[8 * whole.len()..])
            .fold(simd.sum(sum), |sum, (a, b)| sum + a * b);
    }
}

/// Adds the tile's products with `against` to `sums`. A further entry of `sums` gets its squared norm.
pub fn measure_tile(tile: &[f64], rows: &Range<usize>, against: &[&Matrix], sums: &mut [f64]) {
    measure_part(tile, (rows, 0), against, sums);
}

/// The same for the part of a tile that begins so many entries into it.
fn measure_part(
    tile: &[f64],
    (rows, offset): (&Range<usize>, usize),
    against: &[&Matrix],
    sums: &mut [f64],
) {
    for (first, sums) in (0..).step_by(4).zip(sums.chunks_mut(4)) {
        let [a, b, c, d] = std::array::from_fn(|k| {
            against
                .get(first + k)
                .map_or(tile, |other| &other.tile(rows)[offset..][..tile.len()])
        });
        match sums.len() {
            1 => sums[0] += dot(tile, a),
            2 => vectorized!(|simd| add_dots(simd, tile, [a, b], sums)),
            3 => vectorized!(|simd| add_dots(simd, tile, [a, b, c], sums)),
            _ => vectorized!(|simd| add_dots(simd, tile, [a, b, c, d], sums)),
        }
    }
}

/// The products of `matrix` with each of `against`, laid out as by [`measure_tile`].
pub fn dots(matrix: &Matrix, against: &[&Matrix], products: &mut [f64]) {
    assert!(
        against.iter().all(|other| other.shape() == matrix.shape()),
        "matrix shapes differ"
    );
    TiledLoop::over(matrix).run([], products, |rows, [], sums| {
        measure_tile(matrix.tile(&rows), &rows, against, sums)
    });
}

/// `out = keep * out + Σ terms`, and the result's products as by [`dots`], in one pass.
pub fn combine(
    out: &mut Matrix,
    keep: f64,
    terms: &[Term],
    against: &[&Matrix],
    products: &mut [f64],
) {
    assert!(
        terms.iter().all(|(_, term)| term.shape() == out.shape()),
        "matrix shapes differ"
    );
    combine_from(out, keep, terms, None, against, products);
}

/// The same with `base` added last, so that small terms are summed at their own precision.
pub(crate) fn combine_from(
    out: &mut Matrix,
    keep: f64,
    terms: &[Term],
    base: Option<&Matrix>,
    against: &[&Matrix],
    products: &mut [f64],
) {
    let part_len = if out.stride() > LONG_ROW {
        LONG_ROW
    } else {
        usize::MAX
    };
    TiledLoop::over(out).run([out.padded_mut()], products, |rows, [tile], sums| {
        for (index, part) in tile.chunks_mut(part_len).enumerate() {
            let offset = index * part_len;
            let all = terms.iter().copied().chain(base.map(|base| (1.0, base)));
            let parts =
                all.map(|(coefficient, matrix)| (coefficient, &matrix.tile(&rows)[offset..]));
            combine_slices(part, keep, parts);
            measure_part(part, (&rows, offset), against, sums);
        }
    });
}

/// `step += size * direction`, then `direction = beta * direction − residual`, in one pass.
pub fn step_and_turn(
    (step, size): (&mut Matrix, f64),
    (direction, beta): (&mut Matrix, f64),
    residual: &Matrix,
) {
    TiledLoop::over(residual).run(
        [step.padded_mut(), direction.padded_mut()],
        &mut [],
        |rows, [step, direction], _| {
            vectorized!(|simd| {
                accumulate(simd, step, 1.0, [(size, direction)]);
                accumulate(simd, direction, beta, [(-1.0, residual.tile(&rows))]);
            });
        },
    );
}

/// Moves `gradient` by `share` of the way to `target`, then sets `direction = beta * last − gradient`, in one pass.
/// Returns `‖gradient‖²`, `⟨gradient, direction⟩` and `‖direction‖²`.
pub(crate) fn blend_and_turn(
    (gradient, share, target): (&mut Matrix, f64, &Matrix),
    (direction, beta, last): (&mut Matrix, f64, &Matrix),
) -> [f64; 3] {
    let mut totals = [0.0; 3];
    let pass = TiledLoop::over(target).row_by_row();
    pass.run(
        [gradient.padded_mut(), direction.padded_mut()],
        &mut totals,
        |rows, [gradient, direction], totals| {
            let target = target.tile(&rows);
            let last = last.tile(&rows);
            let whole = gradient.len() / 8 * 8;
            vectorized!(|simd| {
                let outputs = blocks_mut(gradient).iter_mut().zip(blocks_mut(direction));
                let mut sums = [ZERO; 3];
                for ((g, d), (target, last)) in outputs.zip(blocks(target).iter().zip(blocks(last)))
                {
                    prefetch_for_write(g.as_ptr().wrapping_add(LOOKAHEAD));
                    prefetch_for_write(d.as_ptr().wrapping_add(LOOKAHEAD));
                    prefetch(target.as_ptr().wrapping_add(LOOKAHEAD));
                    prefetch(last.as_ptr().wrapping_add(LOOKAHEAD));
                    *g = simd.axpy(share, simd.sub(*target, *g), *g);
                    *d = simd.sub(simd.scale(beta, *last), *g);
                    sums = [
                        simd.fma(*g, *g, sums[0]),
                        simd.fma(*g, *d, sums[1]),
                        simd.fma(*d, *d, sums[2]),
                    ];
                }
                for (total, sum) in totals.iter_mut().zip(sums) {
                    *total += simd.sum(sum);
                }
            });
            for i in whole..gradient.len() {
                let g = gradient[i] + share * (target[i] - gradient[i]);
                let d = beta * last[i] - g;
                gradient[i] = g;
                direction[i] = d;
                totals
                    .iter_mut()
                    .zip([g * g, g * d, d * d])
                    .for_each(|(total, product)| *total += product);
            }
        },
    );
    totals
}

/// The squared norm of the negative entries.
pub fn negative_square(values: &[f64]) -> f64 {
    vectorized!(|simd| {
        let (groups, rest) = values.as_chunks::<16>();
        let mut sums = [ZERO; 2];
        for group in groups {
            for (sum, block) in sums.iter_mut().zip(blocks(group)) {
                let negative = block.negative_part(simd);
                *sum = simd.fma(negative, negative, *sum);
            }
        }
        rest.iter()
            .fold(simd.sum(simd.add(sums[0], sums[1])), |sum, value| {
                sum + value.min(0.0).powi(2)
            })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn real_keys_sort_in_the_total_order_and_ties_stay() {
        let keys = [2.5, f64::NAN, -0.0, -3.0, f64::INFINITY, 0.0, 2.5, -1e-300];
        let mut order: Vec<usize> = (0..keys.len()).collect();
        sort_by_real(&mut order, |&i| keys[i]);
        assert_eq!(order, [3, 7, 2, 5, 0, 6, 4, 1]);
    }
}
