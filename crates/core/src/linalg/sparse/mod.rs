//! Symmetric sparse matrices with a zero diagonal, in compressed sparse row (CSR) form: the weighted adjacency of a
//! graph.

pub mod colouring;
pub mod padded_csr;
pub mod sliced_ellpack;

use std::ops::Range;

use super::Matrix;
use super::simd::{Block, Vectors, ZERO, blocks, blocks_mut, prefetch, prefetch_span, vectorized};

/// How many cache lines ahead a gather fetches.
const FETCH_AHEAD: usize = 48;
/// How many rows ahead a walk in a given order fetches.
const ROWS_AHEAD: usize = 8;

/// Compressed rows, each sorted by column.
#[derive(Clone, Debug)]
pub struct Adjacency<W = f64> {
    starts: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<W>,
}

impl<W: Copy> Adjacency<W> {
    /// From edges `(u, v, weight)` with `u ≠ v`, each pair listed once.
    pub fn from_edges(size: usize, edges: impl Iterator<Item = (usize, usize, W)> + Clone) -> Self
    where
        W: Default,
    {
        let mut starts = vec![0; size + 1];
        for (u, v, _) in edges.clone() {
            starts[u + 1] += 1;
            starts[v + 1] += 1;
        }
        (0..size).for_each(|i| starts[i + 1] += starts[i]);
        let mut entries = vec![(0, W::default()); starts[size]];
        let mut next = starts.clone();
        for (u, v, weight) in edges {
            for (row, column) in [(u, v), (v, u)] {
                entries[next[row]] = (column as u32, weight);
                next[row] += 1;
            }
        }
        for bounds in starts.windows(2) {
            entries[bounds[0]..bounds[1]].sort_unstable_by_key(|&(column, _)| column);
        }
        let (columns, weights) = entries.into_iter().unzip();
        Self {
            starts,
            columns,
            weights,
        }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.columns.len() / 2
    }

    pub fn mean_degree(&self) -> usize {
        self.columns.len() / self.size().max(1)
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[W]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &self.weights[range])
    }

    #[inline(always)]
    pub fn degree(&self, i: usize) -> usize {
        self.starts[i + 1] - self.starts[i]
    }

    #[inline(always)]
    pub fn weights_of(&self, i: usize) -> &[W] {
        &self.weights[self.starts[i]..self.starts[i + 1]]
    }

    /// The columns of consecutive rows, as far as they exist.
    #[inline(always)]
    pub fn columns_of(&self, rows: Range<usize>) -> &[u32] {
        &self.columns
            [self.starts[rows.start.min(self.size())]..self.starts[rows.end.min(self.size())]]
    }

    #[inline(always)]
    pub fn neighbours(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, W)> + Clone {
        let (columns, weights) = self.row(i);
        columns
            .iter()
            .zip(weights)
            .map(|(&j, &weight)| (j as usize, weight))
    }

    pub fn has_edge(&self, u: usize, v: usize) -> bool {
        let (neighbours, _) = self.row(u);
        neighbours.binary_search(&(v as u32)).is_ok()
    }

    /// Every edge once, with `u < v`, in sorted order.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, W)> + Clone {
        (0..self.size()).flat_map(|u| {
            self.neighbours(u)
                .filter(move |&(v, _)| u < v)
                .map(move |(v, w)| (u, v, w))
        })
    }

    pub fn map<V>(&self, convert: impl Fn(W) -> V + Copy) -> Adjacency<V> {
        self.map_rows(|_| convert)
    }

    /// Converts each row's weights by a function chosen after a look at them.
    pub fn map_rows<V, F: Fn(W) -> V>(&self, converter: impl Fn(&[W]) -> F) -> Adjacency<V> {
        let mut weights = Vec::with_capacity(self.weights.len());
        for row in (0..self.size()).map(|i| self.weights_of(i)) {
            weights.extend(row.iter().copied().map(converter(row)));
        }
        Adjacency {
            starts: self.starts.clone(),
            columns: self.columns.clone(),
            weights,
        }
    }

    /// Changes each entry in place. Both entries of an edge must change alike.
    pub fn update(&mut self, change: impl Fn(usize, usize, &mut W)) {
        for (i, bounds) in self.starts.windows(2).enumerate() {
            (bounds[0]..bounds[1]).for_each(|entry| {
                change(i, self.columns[entry] as usize, &mut self.weights[entry])
            });
        }
    }

    /// Asks for the rows that come soon in `order`, for a walk that would otherwise wait for each in turn.
    #[inline(always)]
    pub fn prefetch_rows(&self, order: &[usize]) {
        if let Some(&far) = order.get(2 * ROWS_AHEAD) {
            let start = self.starts[order[ROWS_AHEAD]];
            prefetch(&self.starts[far]);
            prefetch(self.columns.as_ptr().wrapping_add(start));
            prefetch(self.weights.as_ptr().wrapping_add(start));
        }
    }

    /// The graph among the listed vertices, renumbered in that order.
    pub fn induced(&self, vertices: &[usize]) -> Self {
        let mut position = vec![u32::MAX; self.size()];
        vertices
            .iter()
            .enumerate()
            .for_each(|(new, &old)| position[old] = new as u32);
        let mut induced = Self {
            starts: vec![0],
            columns: Vec::new(),
            weights: Vec::new(),
        };
        let mut row = Vec::new();
        for (new, &old) in vertices.iter().enumerate() {
            self.prefetch_rows(&vertices[new..]);
            row.extend(
                self.neighbours(old)
                    .map(|(j, weight)| (position[j], weight))
                    .filter(|&(column, _)| column != u32::MAX),
            );
            row.sort_unstable_by_key(|&(column, _)| column);
            induced.columns.extend(row.iter().map(|(column, _)| column));
            induced
                .weights
                .extend(row.drain(..).map(|(_, weight)| weight));
            induced.starts.push(induced.columns.len());
        }
        induced
    }

    /// The graph among the first `size` vertices, with its weights converted.
    pub fn leading<V>(&self, size: usize, convert: impl Fn(W) -> V) -> Adjacency<V> {
        let room = self.starts[size];
        let mut leading = Adjacency {
            starts: vec![0],
            columns: Vec::with_capacity(room),
            weights: Vec::with_capacity(room),
        };
        for (columns, weights) in (0..size).map(|i| self.row(i)) {
            let count = columns
                .iter()
                .rposition(|&j| (j as usize) < size)
                .map_or(0, |last| last + 1);
            leading.columns.extend(&columns[..count]);
            leading
                .weights
                .extend(weights[..count].iter().map(|&weight| convert(weight)));
            leading.starts.push(leading.columns.len());
        }
        leading
    }

    /// Each edge at one end only, so no longer symmetric. It goes to the end of far lower degree, which makes the rows
    /// gathered the most the ones likeliest to be in the cache; otherwise edges are spread evenly.
    pub fn halved(&self) -> Self {
        let mut half = Self {
            starts: vec![0],
            columns: Vec::new(),
            weights: Vec::new(),
        };
        let class = |i: usize| self.degree(i).max(8).ilog2();
        for i in 0..self.size() {
            let is_kept = |j: usize| {
                if class(i) == class(j) {
                    (i < j) == ((i + j) % 2 == 1)
                } else {
                    class(i) < class(j)
                }
            };
            for (j, weight) in self.neighbours(i).filter(|&(j, _)| is_kept(j)) {
                half.columns.push(j as u32);
                half.weights.push(weight);
            }
            half.starts.push(half.columns.len());
        }
        half
    }

    /// The connected components, each in breadth-first order.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let (components, _) = self.components_and_widest_level();
        components
    }

    /// The same, and the size of the widest level met.
    pub fn components_and_widest_level(&self) -> (Vec<Vec<usize>>, usize) {
        let mut seen = vec![false; self.size()];
        let mut components = Vec::new();
        let mut widest = 0;
        for root in 0..self.size() {
            if std::mem::replace(&mut seen[root], true) {
                continue;
            }
            let mut order = vec![root];
            let mut level = 0..1;
            while !level.is_empty() {
                widest = level.len().max(widest);
                for index in level.clone() {
                    self.prefetch_rows(&order[index..]);
                    let unseen = self
                        .neighbours(order[index])
                        .filter(|&(j, _)| !std::mem::replace(&mut seen[j], true));
                    order.extend(unseen.map(|(j, _)| j));
                }
                level = level.end..order.len();
            }
            components.push(order);
        }
        (components, widest)
    }
}

impl Adjacency {
    /// From edges among which a pair may come again. Its weights are added, and dropped if they cancel.
    pub fn from_repeated_edges(size: usize, edges: &[(usize, usize, f64)]) -> Self {
        let listed = Self::from_edges(size, edges.iter().copied());
        let mut merged = Self {
            starts: vec![0],
            columns: Vec::new(),
            weights: Vec::new(),
        };
        for (columns, mut weights) in (0..size).map(|i| listed.row(i)) {
            for same in columns.chunk_by(|a, b| a == b) {
                let weight: f64 = weights
                    .split_off(..same.len())
                    .unwrap_or_default()
                    .iter()
                    .sum();
                if weight != 0.0 {
                    merged.columns.push(same[0]);
                    merged.weights.push(weight);
                }
            }
            merged.starts.push(merged.columns.len());
        }
        merged
    }

    /// `B` blocks of row `i` of `self * x`, summed in registers.
    #[inline(always)]
    pub fn gather<const B: usize>(
        &self,
        simd: impl Vectors,
        i: usize,
        x: &[Block],
        width: usize,
        out: &mut [Block],
    ) -> usize {
        let mut sums = [ZERO; B];
        // Each neighbour's turn fetches the one a few places on, which keeps a steady number of loads in flight.
        let ahead = (FETCH_AHEAD / B).max(2);
        for (entry, (j, weight)) in (self.starts[i]..).zip(self.neighbours(i)) {
            let later = self.columns.get(entry + ahead).map_or(0, |&j| j as usize);
            prefetch_span(x.as_ptr().wrapping_add(later * width).cast(), 8 * B);
            let source = &x[j * width..][..B];
            for k in 0..B {
                sums[k] = simd.axpy(weight, source[k], sums[k]);
            }
        }
        out[..B].copy_from_slice(&sums);
        B
    }

    /// Row `i` of `self * x`, for use inside a `vectorized!` body.
    #[inline(always)]
    pub fn multiply_row<S: Vectors>(&self, simd: S, i: usize, x: &Matrix, out: &mut [f64]) {
        if let Ok(out) = <&mut [f64; 4]>::try_from(&mut *out) {
            let x = x.padded().as_chunks::<4>().0;
            *out = self.neighbours(i).fold([0.0; 4], |sum, (j, w)| {
                std::array::from_fn(|k| sum[k] + w * x[j][k])
            });
            return;
        }
        let x = blocks(x.padded());
        let out = blocks_mut(out);
        let width = out.len();
        let mut first = 0;
        while first < width {
            let x = &x[first..];
            let out = &mut out[first..];
            macro_rules! widest_of {
                ($($count:literal)+) => {
                    match (width - first).min(if S::WIDE { 16 } else { 4 }) {
                        $($count => self.gather::<$count>(simd, i, x, width, out),)+
                        _ => unreachable!("the group holds 1 to 16 blocks"),
                    }
                };
            }
            first += widest_of!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
        }
    }

    /// The given rows of `self * x`.
    pub fn multiply_tile(&self, rows: Range<usize>, x: &Matrix, out: &mut [f64]) {
        vectorized!(|simd| {
            for (i, out) in rows.zip(out.chunks_exact_mut(x.stride())) {
                self.multiply_row(simd, i, x, out);
            }
        });
    }
}
