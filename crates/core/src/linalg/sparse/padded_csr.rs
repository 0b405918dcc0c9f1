//! CSR with each row padded to a multiple of four edges, for points of more than four coordinates. Four edges share one
//! horizontal sum.
//!
//! AVX2 and AVX-512 round alike here, and must: rounding can decide which minimum a run finds.

use std::marker::PhantomData;

use super::Adjacency;
use crate::linalg::Matrix;
use crate::linalg::simd::Vectors;
use crate::linalg::simd::f64x4::{self, F64x4};
use crate::linalg::simd::row::ShortRow;

/// Each row's edges are padded to groups of four with self-loops of weight zero.
#[derive(Clone, Debug)]
pub struct PaddedCsr {
    stride: usize,
    starts: Vec<usize>,
    groups: Vec<Neighbours>,
    longest: usize,
}

#[derive(Clone, Debug)]
#[repr(C, align(16))]
struct Neighbours {
    negated_weights: F64x4,
    /// Where the neighbours' rows begin, in doubles.
    offsets: [u32; 4],
}

/// Four neighbours of a row, with the graph whose rows they are.
#[derive(Clone, Copy)]
pub struct EdgeGroup<'a>(&'a Neighbours, &'a PaddedCsr);

/// A matrix that is known to have a row of type `R` for each of the graph's.
#[derive(Clone, Copy)]
pub struct Source<'a, R> {
    graph: &'a PaddedCsr,
    values: &'a [f64],
    row: PhantomData<R>,
}

impl PaddedCsr {
    /// For matrices whose rows are `stride` doubles apart.
    pub fn new(graph: &Adjacency, stride: usize) -> Self {
        assert!(
            u32::try_from(stride * graph.size()).is_ok(),
            "too many rows"
        );
        let lengths = (0..graph.size()).map(|i| graph.degree(i).div_ceil(4));
        let mut starts = vec![0];
        let mut groups = Vec::with_capacity(lengths.clone().sum());
        for i in 0..graph.size() {
            let (columns, weights) = graph.row(i);
            groups.extend(
                columns
                    .chunks(4)
                    .zip(weights.chunks(4))
                    .map(|(columns, weights)| Neighbours {
                        negated_weights: std::array::from_fn(|k| -weights.get(k).unwrap_or(&0.0)),
                        offsets: std::array::from_fn(|k| {
                            stride as u32 * columns.get(k).unwrap_or(&(i as u32))
                        }),
                    }),
            );
            starts.push(groups.len());
        }
        Self {
            stride,
            starts,
            groups,
            longest: lengths.max().unwrap_or(0),
        }
    }

    /// The most groups that a row has.
    pub fn longest(&self) -> usize {
        self.longest
    }

    #[inline(always)]
    pub fn of_row(&self, i: usize) -> impl ExactSizeIterator<Item = EdgeGroup<'_>> + Clone {
        self.groups[self.starts[i]..self.starts[i + 1]]
            .iter()
            .map(move |neighbours| EdgeGroup(neighbours, self))
    }

    #[inline(always)]
    pub fn source<'a, R: ShortRow>(&'a self, matrix: &'a Matrix) -> Source<'a, R> {
        let fits = matrix.rows() + 1 == self.starts.len()
            && [matrix.stride(), R::STRIDE] == [self.stride; 2];
        assert!(fits, "the matrix does not fit the graph");
        Source {
            graph: self,
            values: matrix.padded(),
            row: PhantomData,
        }
    }
}

impl EdgeGroup<'_> {
    /// The sum of each edge's `parts`, less its weight.
    #[inline(always)]
    pub fn excesses(self, simd: impl Vectors, parts: [F64x4; 4]) -> F64x4 {
        f64x4::add_totals(simd, self.0.negated_weights, parts)
    }
}

impl<R: ShortRow> Source<'_, R> {
    #[inline(always)]
    pub fn own(self, i: usize) -> R {
        R::load(self.values, i)
    }

    #[inline(always)]
    pub fn neighbour(self, edges: EdgeGroup, k: usize) -> R {
        assert!(
            std::ptr::eq(edges.1, self.graph),
            "the edges are of another graph"
        );
        let start = edges.0.offsets[k] as usize;
        // SAFETY: the offsets are those of the graph's rows, and the matrix has as many, of the same stride.
        R::load(
            unsafe { std::slice::from_raw_parts(self.values.as_ptr().add(start), R::STRIDE) },
            0,
        )
    }

    /// `sum + Σ factor * (neighbour − own)` over the edges of row `i`. Its own row is taken out once, at the end.
    #[inline(always)]
    pub fn add_offsets(self, simd: impl Vectors, mut sum: R, i: usize, factors: &[F64x4]) -> R {
        let mut total = [0.0; 4];
        for (edges, factors) in self.graph.of_row(i).zip(factors) {
            for (k, &factor) in factors.iter().enumerate() {
                sum = sum.plus(simd, factor, self.neighbour(edges, k));
            }
            total = f64x4::sub(simd, total, *factors);
        }
        sum.plus(simd, f64x4::total(total), self.own(i))
    }
}
