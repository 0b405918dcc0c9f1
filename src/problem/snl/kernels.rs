//! The objective's loops over ranges: eight rows abreast in up to four dimensions, and row by row in more.
//!
//! Each row gathers over its own ranges. Every range is thus worked twice, but no two threads write one row.

use std::ops::Range;

use crate::linalg::abreast::{self, Abreast, Points};
use crate::linalg::row::{ShortRow, Wide};
use crate::linalg::simd::{Block, Vectors, ZERO, vectorized};
use crate::linalg::sparse::Adjacency;
use crate::linalg::{Matrix, quad};

#[derive(Clone, Debug)]
pub(super) struct Kernels {
    pub(super) squared_ranges: Adjacency,
    arranged: Arranged,
    /// The leading rows, on which the regulariser acts.
    pub(super) sensors: usize,
    pub(super) lambda: f64,
}

/// The same ranges, as the loops for one width take them.
#[derive(Clone, Debug)]
enum Arranged {
    Abreast(Abreast),
    /// Each row's are padded to whole fours.
    Fours(Adjacency),
}

/// Calls the method for the matrix's width, which is a constant there: its columns if narrow, and its blocks if wide.
macro_rules! by_width {
    ($self:ident, $x:expr, $narrow:ident, $wide:ident, $($argument:expr),+) => {
        vectorized!(|simd| match (&$self.arranged, $x.cols()) {
            (Arranged::Abreast(graph), 2) => $self.$narrow::<2>(simd, graph, $($argument),+),
            (Arranged::Abreast(graph), 3) => $self.$narrow::<3>(simd, graph, $($argument),+),
            (Arranged::Abreast(graph), _) => $self.$narrow::<4>(simd, graph, $($argument),+),
            (_, ..=8) => $self.$wide::<Wide<1, false>>(simd, $($argument),+),
            (_, ..=16) => $self.$wide::<Wide<2, false>>(simd, $($argument),+),
            (_, ..=20) => $self.$wide::<Wide<2, true>>(simd, $($argument),+),
            _ => $self.$wide::<Wide<3, false>>(simd, $($argument),+),
        })
    };
}

/// The pull on `own` of its ranges to rows of `x`, and the sum of their squared excesses.
#[inline(always)]
fn pull_singly<R: ShortRow>(simd: impl Vectors, x: &[f64], own: R, (columns, squares): (&[u32], &[f64])) -> (R, f64) {
    let (mut pull, mut misfit) = (R::ZERO, 0.0);
    for (&column, square) in columns.iter().zip(squares) {
        let difference = own.minus(simd, R::load(x, column as usize));
        let excess = difference.dot(simd, difference) - square;
        pull = pull.plus(simd, excess, difference);
        misfit += excess * excess;
    }
    (pull, misfit)
}

/// The same four ranges at a time, which then share their sums across lanes.
#[inline(always)]
fn pull_by_fours<R: ShortRow>(simd: impl Vectors, x: &[f64], own: R, (columns, squares): (&[u32], &[f64])) -> (R, f64) {
    let (mut pull, mut misfit) = (R::ZERO, [0.0; 4]);
    for (columns, squares) in columns.as_chunks::<4>().0.iter().zip(squares.as_chunks().0) {
        let (mut differences, mut parts) = ([own; 4], [[0.0; 4]; 4]);
        for k in 0..4 {
            differences[k] = own.minus(simd, R::load(x, columns[k] as usize));
            parts[k] = differences[k].partial_dot(simd, differences[k]);
        }
        let excesses = quad::sub(simd, quad::totals(simd, parts), *squares);
        for k in 0..4 {
            pull = pull.plus(simd, excesses[k], differences[k]);
        }
        misfit = quad::fma(simd, excesses, excesses, misfit);
    }
    (pull, quad::total(misfit))
}

/// Whether the differences of four wide rows fit the registers.
#[inline(always)]
fn holds_four<S: Vectors>(_: S) -> bool {
    S::WIDE
}

impl Kernels {
    pub(super) fn new(squared_ranges: Adjacency, sensors: usize, rank: usize) -> Self {
        let arranged = match rank {
            ..=abreast::MAX_COLUMNS => Arranged::Abreast(Abreast::new(&squared_ranges)),
            _ => Arranged::Fours(squared_ranges.padded(4)),
        };
        Self { squared_ranges, arranged, sensors, lambda: 0.1 / sensors as f64 }
    }

    #[inline(always)]
    fn lambda_of(&self, row: usize) -> f64 {
        if row < self.sensors { self.lambda } else { 0.0 }
    }

    /// Stores twice `sum` with the regulariser's part for a group's `own` rows, and returns the regulariser's value.
    #[inline(always)]
    fn finish_group<const D: usize>(
        &self,
        simd: impl Vectors,
        rows: &[u32],
        [own, mut sum]: [Points<D>; 2],
        mean: &[f64],
        (first, tile): (usize, &mut [f64]),
    ) -> Block {
        let mut lambdas = [-self.lambda; 8];
        if rows.len() < 8 || first + tile.len() / 4 > self.sensors {
            lambdas = std::array::from_fn(|lane| rows.get(lane).map_or(0.0, |&row| -self.lambda_of(row as usize)));
        }
        let mut spread = own;
        for axis in 0..D {
            spread[axis] = simd.sub(own[axis], [mean[axis]; 8]);
            sum[axis] = simd.scale(2.0, simd.fma(lambdas, spread[axis], sum[axis]));
        }
        for (lane, values) in abreast::by_row(simd, &sum).into_iter().enumerate() {
            if let Some(&row) = rows.get(lane) {
                tile.as_chunks_mut().0[row as usize - first] = values;
            }
        }
        simd.fma(lambdas, abreast::dots(simd, &spread, &spread), ZERO)
    }

    #[inline(always)]
    fn gradient_abreast<const D: usize>(
        &self,
        simd: impl Vectors,
        graph: &Abreast,
        x: &Matrix,
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        let (x, mut cost) = (graph.source(x), ZERO);
        for group in graph.groups(rows) {
            let own: Points<D> = x.own(simd, group);
            let (mut pull, mut misfit) = ([ZERO; D], ZERO);
            for slot in x.slots(group) {
                let difference = x.differences(simd, &own, slot);
                let excess = abreast::excesses(simd, &difference, slot);
                abreast::add_scaled(simd, &mut pull, excess, &difference);
                misfit = simd.fma(excess, excess, misfit);
            }
            let regulariser = self.finish_group(simd, graph.rows_of(group), [own, pull], mean, (rows.start, tile));
            cost = simd.add(cost, simd.axpy(0.25, misfit, regulariser));
        }
        simd.sum(cost)
    }

    #[inline(always)]
    fn hessian_abreast<const D: usize>(
        &self,
        simd: impl Vectors,
        graph: &Abreast,
        (x, v): (&Matrix, &Matrix),
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        let (x, v) = (graph.source(x), graph.source(v));
        for group in graph.groups(rows) {
            let [own, own_change]: [Points<D>; 2] = [x.own(simd, group), v.own(simd, group)];
            let mut sum = [ZERO; D];
            for slot in x.slots(group) {
                let (difference, change) = (x.differences(simd, &own, slot), v.differences(simd, &own_change, slot));
                let excess = abreast::excesses(simd, &difference, slot);
                abreast::add_scaled(simd, &mut sum, excess, &change);
                abreast::add_scaled(
                    simd,
                    &mut sum,
                    simd.scale(2.0, abreast::dots(simd, &difference, &change)),
                    &difference,
                );
            }
            self.finish_group(simd, graph.rows_of(group), [own_change, sum], mean, (rows.start, tile));
        }
    }

    #[inline(always)]
    fn gradient_rows<R: ShortRow>(
        &self,
        simd: impl Vectors,
        x: &Matrix,
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        let (x, mean, mut cost) = (x.padded(), R::load(mean, 0), 0.0);
        for i in rows.clone() {
            let own = R::load(x, i);
            let (pull, misfit) = match &self.arranged {
                Arranged::Fours(ranges) if holds_four(simd) => pull_by_fours(simd, x, own, ranges.row(i)),
                _ => pull_singly(simd, x, own, self.squared_ranges.row(i)),
            };
            let (spread, lambda) = (own.minus(simd, mean), self.lambda_of(i));
            cost += 0.25 * misfit - lambda * spread.dot(simd, spread);
            pull.plus(simd, 1.0, pull).plus(simd, -2.0 * lambda, spread).store(tile, i - rows.start);
        }
        cost
    }

    #[inline(always)]
    fn hessian_rows<R: ShortRow>(
        &self,
        simd: impl Vectors,
        (x, v): (&Matrix, &Matrix),
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        let (x, v, mean) = (x.padded(), v.padded(), R::load(mean, 0));
        for i in rows.clone() {
            let (own, own_change) = (R::load(x, i), R::load(v, i));
            let mut sum = R::ZERO;
            for (j, square) in self.squared_ranges.neighbours(i) {
                let (difference, change) = (own.minus(simd, R::load(x, j)), own_change.minus(simd, R::load(v, j)));
                let (excess, stretch) = (difference.dot(simd, difference) - square, 2.0 * difference.dot(simd, change));
                sum = sum.plus(simd, 1.0, R::ZERO.plus(simd, excess, change).plus(simd, stretch, difference));
            }
            sum.plus(simd, 1.0, sum)
                .plus(simd, -2.0 * self.lambda_of(i), own_change.minus(simd, mean))
                .store(tile, i - rows.start);
        }
    }

    /// Writes rows of the Euclidean gradient, and returns their share of the cost. Narrow rows come in whole
    /// [runs](abreast::RUN).
    pub(super) fn gradient_tile(&self, x: &Matrix, mean: &[f64], rows: &Range<usize>, tile: &mut [f64]) -> f64 {
        by_width!(self, x, gradient_abreast, gradient_rows, x, mean, rows, tile)
    }

    pub(super) fn hessian_tile(&self, (x, v): (&Matrix, &Matrix), mean: &[f64], rows: &Range<usize>, tile: &mut [f64]) {
        by_width!(self, x, hessian_abreast, hessian_rows, (x, v), mean, rows, tile);
    }
}
