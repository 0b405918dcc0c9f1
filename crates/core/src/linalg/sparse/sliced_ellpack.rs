//! A graph in sliced ELLPACK form (SELL-C-σ; Kreutzer et al. 2014), for points of up to four coordinates. Each of eight
//! SIMD lanes walks one row's neighbours, so no horizontal sum is needed.

use std::ops::Range;

use super::Adjacency;
use crate::linalg::Matrix;
use crate::linalg::simd::transpose::by_axis;
pub use crate::linalg::simd::transpose::{Points, by_row, load, store};
use crate::linalg::simd::{Block, Vectors};

pub const MAX_COLUMNS: usize = 4;

/// Rows are grouped by their degrees within runs of this many, so that few lanes idle. A tile must hold whole runs.
pub const RUN: usize = 128;

/// Lanes that have run out of neighbours get their own row, with a weight of zero.
#[derive(Clone, Debug)]
pub struct SlicedEllpack {
    size: usize,
    /// Each group's rows. In the last, lanes past the last row repeat another.
    rows: Vec<[u32; 8]>,
    starts: Vec<usize>,
    slots: Vec<Neighbours>,
}

/// One neighbour of each of a group's rows.
#[derive(Clone, Debug)]
#[repr(C, align(32))]
struct Neighbours {
    negated_weights: Block,
    /// Where the neighbours' rows begin, in doubles.
    offsets: [u32; 8],
}

/// Neighbours, with the graph whose rows they are.
#[derive(Clone, Copy)]
pub struct Slot<'a>(&'a Neighbours, &'a SlicedEllpack);

/// A matrix that is known to have a row for each of the graph's.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    graph: &'a SlicedEllpack,
    rows: &'a [[f64; 4]],
}

impl SlicedEllpack {
    pub fn new(graph: &Adjacency) -> Self {
        let size = graph.size();
        let mut sliced = Self {
            size,
            rows: Vec::new(),
            starts: vec![0],
            slots: Vec::new(),
        };
        assert!(u32::try_from(4 * size).is_ok(), "too many rows");
        let mut order: Vec<[usize; 2]> = (0..size).map(|i| [graph.degree(i), i]).collect();
        order.chunks_mut(RUN).for_each(<[_]>::sort_unstable);
        for group in order.chunks(8) {
            let own: [u32; 8] =
                std::array::from_fn(|lane| group.get(lane).unwrap_or(&group[0])[1] as u32);
            let rows: [_; 8] = std::array::from_fn(|lane| {
                group
                    .get(lane)
                    .map_or((&[][..], &[][..]), |row| graph.row(row[1]))
            });
            for slot in 0..group[group.len() - 1][0] {
                sliced.slots.push(Neighbours {
                    negated_weights: rows
                        .map(|(_, weights)| -weights.get(slot).copied().unwrap_or(0.0)),
                    offsets: std::array::from_fn(|lane| {
                        4 * rows[lane].0.get(slot).copied().unwrap_or(own[lane])
                    }),
                });
            }
            sliced.rows.push(own);
            sliced.starts.push(sliced.slots.len());
        }
        sliced
    }

    /// The groups that hold a tile's rows.
    #[inline(always)]
    pub fn groups(&self, rows: &Range<usize>) -> Range<usize> {
        assert!(
            rows.start.is_multiple_of(RUN)
                && (rows.end.is_multiple_of(RUN) || rows.end == self.size)
        );
        rows.start / 8..rows.end.div_ceil(8)
    }

    /// A group's rows, by lane. The last group may have fewer than eight.
    #[inline(always)]
    pub fn rows_of(&self, group: usize) -> &[u32] {
        &self.rows[group][..(self.size - 8 * group).min(8)]
    }

    #[inline(always)]
    pub fn source<'a>(&'a self, matrix: &'a Matrix) -> Source<'a> {
        assert!(
            matrix.rows() == self.size && matrix.stride() == 4,
            "the matrix does not fit the graph"
        );
        Source {
            graph: self,
            rows: matrix.padded().as_chunks().0,
        }
    }
}

impl<'a> Source<'a> {
    /// The slots in which a group's neighbours stand.
    #[inline(always)]
    pub fn slots(self, group: usize) -> impl Iterator<Item = Slot<'a>> {
        let graph = self.graph;
        graph.slots[graph.starts[group]..graph.starts[group + 1]]
            .iter()
            .map(move |neighbours| Slot(neighbours, graph))
    }

    #[inline(always)]
    pub fn own<const D: usize>(self, simd: impl Vectors, group: usize) -> Points<D> {
        let mut rows = [&[0.0; 4]; 8];
        for (row, &index) in rows.iter_mut().zip(&self.graph.rows[group]) {
            // SAFETY: indices are the graph's rows, and the matrix has as many.
            *row = unsafe { self.rows.get_unchecked(index as usize) };
        }
        by_axis(simd, rows)
    }

    /// `own` less the neighbours in a slot.
    #[inline(always)]
    pub fn differences<const D: usize>(
        self,
        simd: impl Vectors,
        own: &Points<D>,
        slot: Slot,
    ) -> Points<D> {
        assert!(
            std::ptr::eq(slot.1, self.graph),
            "the slot is of another graph"
        );
        let mut rows = [&[0.0; 4]; 8];
        for (row, &offset) in rows.iter_mut().zip(&slot.0.offsets) {
            // SAFETY: the offsets are those of the graph's rows, and the matrix has as many.
            *row = unsafe { &*self.rows.as_ptr().cast::<f64>().add(offset as usize).cast() };
        }
        let mut points: Points<D> = by_axis(simd, rows);
        for (point, own) in points.iter_mut().zip(own) {
            *point = simd.sub(*own, *point);
        }
        points
    }
}

/// Each lane's squared length, less its weight in the slot.
#[inline(always)]
pub fn excesses<const D: usize>(simd: impl Vectors, differences: &Points<D>, slot: Slot) -> Block {
    let mut sum = slot.0.negated_weights;
    for difference in differences {
        sum = simd.fma(*difference, *difference, sum);
    }
    sum
}

/// Each lane's inner product.
#[inline(always)]
pub fn dots<const D: usize>(simd: impl Vectors, a: &Points<D>, b: &Points<D>) -> Block {
    let mut sum = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sum = simd.fma(*a, *b, sum);
    }
    sum
}

/// `sum += factors * points`, lane by lane.
#[inline(always)]
pub fn add_scaled<const D: usize>(
    simd: impl Vectors,
    sum: &mut Points<D>,
    factors: Block,
    points: &Points<D>,
) {
    for (sum, point) in sum.iter_mut().zip(points) {
        *sum = simd.fma(factors, *point, *sum);
    }
}
