//! The objective's loops over ranges: on sliced ELLPACK in up to four dimensions, and on padded CSR in more.
//!
//! Each row gathers over its own ranges. Every range is thus computed twice, but no two threads write one row.

use std::ops::Range;

use rdrsom_core::linalg::simd::f64x4::{self, F64x4};
use rdrsom_core::linalg::simd::row::{ShortRow, Wide};
use rdrsom_core::linalg::simd::{Block, Vectors, ZERO, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::sparse::padded_csr::PaddedCsr;
use rdrsom_core::linalg::sparse::sliced_ellpack::{self, Points, SlicedEllpack};
use rdrsom_core::linalg::{Matrix, stride_for, with_uncleared_scratch};

#[derive(Clone, Debug)]
pub(super) struct Kernels {
    pub(super) squared_ranges: Adjacency,
    arranged: Arranged,
    /// The leading rows, on which the regulariser acts.
    pub(crate) sensors: usize,
    pub(super) lambda: f64,
}

/// The same ranges, as the loops for one width take them.
#[derive(Clone, Debug)]
enum Arranged {
    SlicedEllpack(SlicedEllpack),
    PaddedCsr(PaddedCsr),
}

/// Calls the method for the matrix's width, which is a constant there: its columns if narrow, and its blocks if wide.
macro_rules! by_width {
    ($self:ident, $x:expr, $narrow:ident, $wide:ident, $($argument:expr),+) => {
        match &$self.arranged {
            Arranged::SlicedEllpack(graph) => vectorized!(|simd| match $x.cols() {
                2 => $self.$narrow::<2>(simd, graph, $($argument),+),
                3 => $self.$narrow::<3>(simd, graph, $($argument),+),
                _ => $self.$narrow::<4>(simd, graph, $($argument),+),
            }),
            // There is room for two numbers on each of a row's ranges.
            Arranged::PaddedCsr(graph) => with_uncleared_scratch(8 * graph.longest(), |room| {
                let graph = (graph, room.as_chunks_mut().0);
                vectorized!(|simd| match $x.cols() {
                    ..=8 => $self.$wide::<Wide<1, false>>(simd, graph, $($argument),+),
                    9..=16 => $self.$wide::<Wide<2, false>>(simd, graph, $($argument),+),
                    17..=20 => $self.$wide::<Wide<2, true>>(simd, graph, $($argument),+),
                    _ => $self.$wide::<Wide<3, false>>(simd, graph, $($argument),+),
                })
            }),
        }
    };
}

pub(super) fn paper_lambda(sensors: usize) -> f64 {
    0.1 / sensors as f64
}

impl Kernels {
    pub(crate) fn new(squared_ranges: Adjacency, sensors: usize, rank: usize) -> Self {
        let arranged = match rank {
            ..=sliced_ellpack::MAX_COLUMNS => {
                Arranged::SlicedEllpack(SlicedEllpack::new(&squared_ranges))
            }
            _ => Arranged::PaddedCsr(PaddedCsr::new(&squared_ranges, stride_for(rank))),
        };
        Self {
            squared_ranges,
            arranged,
            sensors,
            lambda: paper_lambda(sensors),
        }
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
            lambdas = std::array::from_fn(|lane| {
                rows.get(lane)
                    .map_or(0.0, |&row| -self.lambda_of(row as usize))
            });
        }
        let mut spread = own;
        for axis in 0..D {
            spread[axis] = simd.sub(own[axis], [mean[axis]; 8]);
            sum[axis] = simd.scale(2.0, simd.fma(lambdas, spread[axis], sum[axis]));
        }
        for (lane, values) in sliced_ellpack::by_row(simd, &sum).into_iter().enumerate() {
            if let Some(&row) = rows.get(lane) {
                tile.as_chunks_mut().0[row as usize - first] = values;
            }
        }
        simd.fma(lambdas, sliced_ellpack::dots(simd, &spread, &spread), ZERO)
    }

    #[inline(always)]
    fn gradient_narrow<const D: usize>(
        &self,
        simd: impl Vectors,
        graph: &SlicedEllpack,
        x: &Matrix,
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        let x = graph.source(x);
        let mut cost = ZERO;
        for group in graph.groups(rows) {
            let own: Points<D> = x.own(simd, group);
            let mut pull = [ZERO; D];
            let mut misfit = ZERO;
            for slot in x.slots(group) {
                let difference = x.differences(simd, &own, slot);
                let excess = sliced_ellpack::excesses(simd, &difference, slot);
                sliced_ellpack::add_scaled(simd, &mut pull, excess, &difference);
                misfit = simd.fma(excess, excess, misfit);
            }
            let regulariser = self.finish_group(
                simd,
                graph.rows_of(group),
                [own, pull],
                mean,
                (rows.start, tile),
            );
            cost = simd.add(cost, simd.axpy(0.25, misfit, regulariser));
        }
        simd.sum(cost)
    }

    #[inline(always)]
    fn hessian_narrow<const D: usize>(
        &self,
        simd: impl Vectors,
        graph: &SlicedEllpack,
        (x, v): (&Matrix, &Matrix),
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        let x = graph.source(x);
        let v = graph.source(v);
        for group in graph.groups(rows) {
            let [own, own_change]: [Points<D>; 2] = [x.own(simd, group), v.own(simd, group)];
            let mut sum = [ZERO; D];
            for slot in x.slots(group) {
                let difference = x.differences(simd, &own, slot);
                let change = v.differences(simd, &own_change, slot);
                let excess = sliced_ellpack::excesses(simd, &difference, slot);
                sliced_ellpack::add_scaled(simd, &mut sum, excess, &change);
                sliced_ellpack::add_scaled(
                    simd,
                    &mut sum,
                    simd.scale(2.0, sliced_ellpack::dots(simd, &difference, &change)),
                    &difference,
                );
            }
            self.finish_group(
                simd,
                graph.rows_of(group),
                [own_change, sum],
                mean,
                (rows.start, tile),
            );
        }
    }

    /// Each row takes two sweeps over its ranges, since the differences of four would not fit AVX2's registers.
    #[inline(always)]
    fn gradient_wide<R: ShortRow>(
        &self,
        simd: impl Vectors,
        (graph, excesses): (&PaddedCsr, &mut [F64x4]),
        x: &Matrix,
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        let x = graph.source::<R>(x);
        let mean = R::load(mean, 0);
        let [mut misfit, mut regulariser] = [[0.0; 4]; 2];
        for (i, out) in rows.clone().zip(tile.chunks_exact_mut(R::STRIDE)) {
            let own = x.own(i);
            for (edges, excesses) in graph.of_row(i).zip(&mut *excesses) {
                let mut squares = [[0.0; 4]; 4];
                for (k, squares) in squares.iter_mut().enumerate() {
                    let difference = own.minus(simd, x.neighbour(edges, k));
                    *squares = difference.partial_dot(simd, difference);
                }
                *excesses = edges.excesses(simd, squares);
                misfit = f64x4::fma(simd, *excesses, *excesses, misfit);
            }
            let spread = own.minus(simd, mean);
            let lambda = self.lambda_of(i);
            regulariser = f64x4::fma(
                simd,
                [lambda; 4],
                spread.partial_dot(simd, spread),
                regulariser,
            );
            x.add_offsets(simd, spread.times(simd, lambda), i, excesses)
                .times(simd, -2.0)
                .store(out, 0);
        }
        0.25 * f64x4::total(misfit) - f64x4::total(regulariser)
    }

    #[inline(always)]
    fn hessian_wide<R: ShortRow>(
        &self,
        simd: impl Vectors,
        (graph, room): (&PaddedCsr, &mut [F64x4]),
        (x, v): (&Matrix, &Matrix),
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        let x = graph.source::<R>(x);
        let v = graph.source::<R>(v);
        let mean = R::load(mean, 0);
        let (excesses, stretches) = room.split_at_mut(graph.longest());
        for (i, out) in rows.clone().zip(tile.chunks_exact_mut(R::STRIDE)) {
            let own = x.own(i);
            let own_change = v.own(i);
            for ((edges, excesses), stretches) in
                graph.of_row(i).zip(&mut *excesses).zip(&mut *stretches)
            {
                let [mut squares, mut products] = [[[0.0; 4]; 4]; 2];
                for k in 0..4 {
                    let difference = own.minus(simd, x.neighbour(edges, k));
                    squares[k] = difference.partial_dot(simd, difference);
                    products[k] =
                        difference.partial_dot(simd, own_change.minus(simd, v.neighbour(edges, k)));
                }
                let halves = f64x4::add_totals(simd, [0.0; 4], products);
                *excesses = edges.excesses(simd, squares);
                *stretches = f64x4::add(simd, halves, halves);
            }
            let sum = v.add_offsets(
                simd,
                own_change.minus(simd, mean).times(simd, self.lambda_of(i)),
                i,
                excesses,
            );
            x.add_offsets(simd, sum, i, stretches)
                .times(simd, -2.0)
                .store(out, 0);
        }
    }

    /// Writes rows of the Euclidean gradient, and returns their share of the cost. Narrow rows come in whole
    /// [runs](sliced_ellpack::RUN).
    pub(crate) fn gradient_tile(
        &self,
        x: &Matrix,
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) -> f64 {
        by_width!(self, x, gradient_narrow, gradient_wide, x, mean, rows, tile)
    }

    pub(super) fn hessian_tile(
        &self,
        (x, v): (&Matrix, &Matrix),
        mean: &[f64],
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        by_width!(
            self,
            x,
            hessian_narrow,
            hessian_wide,
            (x, v),
            mean,
            rows,
            tile
        );
    }
}
