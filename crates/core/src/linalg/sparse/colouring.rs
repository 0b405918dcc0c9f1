//! Multicolour ordering for parallel Gauss–Seidel sweeps (Adams and Ortega 1982).
//!
//! Vertices of one colour are not adjacent, so threads can write their rows while reading their neighbours'.
//! [`ColouredGraph`] checks that once, and then lends out rows safely.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Adjacency;
use crate::linalg::parallel;
use crate::linalg::simd::prefetch;

/// The least work worth handing to another thread, in cache lines read.
const GRAIN: usize = 8192;
const MAX_CHUNKS: usize = 64;

/// The order in which vertices are swept. Isolated vertices are left out.
pub struct Colouring {
    pub order: Vec<usize>,
    classes: Vec<Range<usize>>,
    /// Of the breadth-first search: small on a mesh, and a good share of the vertices on an expander.
    pub widest_level: usize,
}

impl Colouring {
    /// Colours greedily in breadth-first order, which also keeps neighbours near each other in memory.
    pub fn new(graph: &Adjacency) -> Self {
        let (components, widest_level) = graph.components_and_widest_level();
        let mut order = components.concat();
        order.retain(|&v| graph.neighbours(v).len() > 0);
        let mut colours = vec![u32::MAX; graph.size()];
        let mut taken_by = Vec::new();
        for (place, &v) in order.iter().enumerate() {
            graph.prefetch_rows(&order[place..]);
            for (j, _) in graph.neighbours(v) {
                if let Some(slot) = taken_by.get_mut(colours[j] as usize) {
                    *slot = v;
                }
            }
            colours[v] = taken_by
                .iter()
                .position(|&taker| taker != v)
                .unwrap_or_else(|| {
                    taken_by.push(usize::MAX);
                    taken_by.len() - 1
                }) as u32;
        }
        // Runs of equal degree make the neighbour loop's exit predictable.
        order.sort_by_cached_key(|&v| (colours[v], graph.neighbours(v).len() as u32));
        let ends = order
            .chunk_by(|&u, &v| colours[u] == colours[v])
            .scan(0, |end, class| {
                *end += class.len();
                Some(*end - class.len()..*end)
            });
        Self {
            classes: ends.collect(),
            order,
            widest_level,
        }
    }
}

/// A graph renumbered by colour, in which no edge joins two vertices of one colour.
pub struct ColouredGraph<W> {
    graph: Adjacency<W>,
    classes: Vec<Range<usize>>,
}

/// One thread's part of a colour: it may write its own rows, and read their neighbours'.
pub struct ColourChunk<'a, W, T> {
    graph: &'a Adjacency<W>,
    rows: Range<usize>,
    values: *mut T,
    width: usize,
    borrowed: PhantomData<&'a mut [T]>,
}

struct SharedRows<T>(*mut T);

// SAFETY: the pointer is used only through `ColourChunk`s, whose writes are disjoint from all other accesses.
unsafe impl<T: Send + Sync> Sync for SharedRows<T> {}

impl<W: Copy + Sync> ColouredGraph<W> {
    /// From a graph that is renumbered in the colouring's order. It converts each row's weights as [`Adjacency::map_rows`] does.
    ///
    /// # Panics
    /// If the colouring is not a proper one of this graph.
    pub fn new<F: Fn(f64) -> W>(
        graph: &Adjacency,
        colouring: &Colouring,
        converter: impl Fn(&[f64]) -> F,
    ) -> Self {
        let graph = graph.map_rows(converter);
        for class in &colouring.classes {
            let is_proper = class.end <= graph.size()
                && graph
                    .columns_of(class.clone())
                    .iter()
                    .all(|&j| !class.contains(&(j as usize)));
            assert!(is_proper, "the colouring is of another graph");
        }
        Self {
            graph,
            classes: colouring.classes.clone(),
        }
    }

    pub fn colours(&self) -> Range<usize> {
        0..self.classes.len()
    }

    /// Calls `update` on chunks that partition a colour, in parallel, and sums its results in a fixed order.
    /// `values` holds `width` entries for each vertex.
    pub fn update_colour<T: Copy + Send + Sync>(
        &self,
        colour: usize,
        (values, width): (&mut [T], usize),
        update: impl Fn(ColourChunk<W, T>) -> f64 + Sync,
    ) -> f64 {
        assert_eq!(
            Some(values.len()),
            width.checked_mul(self.graph.size()),
            "the values do not fit the graph"
        );
        let class = &self.classes[colour];
        let shared = &SharedRows(values.as_mut_ptr());
        let work = (self.graph.columns_of(class.clone()).len() + 4 * class.len()) * width;
        let chunks = ((work / GRAIN).min(MAX_CHUNKS) & !1).max(1);
        let boundary = |chunk: usize| class.start + chunk * class.len() / chunks;
        let parts = [const { AtomicU64::new(0) }; MAX_CHUNKS];
        parallel::parallel_for(chunks, &|chunk| {
            let rows = boundary(chunk)..boundary(chunk + 1);
            let own = ColourChunk {
                graph: &self.graph,
                rows,
                values: shared.0,
                width,
                borrowed: PhantomData,
            };
            parts[chunk].store(update(own).to_bits(), Relaxed);
        });
        parts
            .into_iter()
            .take(chunks)
            .map(|part| f64::from_bits(part.into_inner()))
            .sum()
    }
}

impl<W: Copy, T: Copy> ColourChunk<'_, W, T> {
    #[inline(always)]
    pub fn rows(&self) -> Range<usize> {
        self.rows.clone()
    }

    /// The weight of each neighbour of row `i`, and `B` of its entries from `first` on. `width` must be the rows' own,
    /// and is passed so that it can be a constant.
    #[inline(always)]
    pub fn neighbours<const B: usize>(
        &self,
        i: usize,
        first: usize,
        width: usize,
    ) -> impl Iterator<Item = (W, &[T; B])> {
        assert!(self.rows.contains(&i) && width == self.width && B <= width && first <= width - B);
        // SAFETY: `j` is a row of the values, and of another colour than any being written.
        self.graph.neighbours(i).map(move |(j, weight)| {
            (weight, unsafe {
                &*self.values.add(j * width + first).cast()
            })
        })
    }

    /// Asks for the rows of the neighbours of `i`, which need not exist.
    #[inline(always)]
    pub fn prefetch_neighbours(&self, i: usize, width: usize) {
        for &j in self.graph.columns_of(i..i + 1) {
            (0..width).for_each(|k| prefetch(self.values.wrapping_add(j as usize * width + k)));
        }
    }

    /// Some of this chunk's own rows, for writing.
    #[inline(always)]
    pub fn rows_mut(&mut self, rows: &Range<usize>) -> &mut [T] {
        assert!(
            self.rows.start <= rows.start && rows.start <= rows.end && rows.end <= self.rows.end
        );
        // SAFETY: these rows belong to this chunk alone, and none is the neighbour of a row of their colour.
        unsafe {
            std::slice::from_raw_parts_mut(
                self.values.add(rows.start * self.width),
                rows.len() * self.width,
            )
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "the colouring is of another graph")]
    fn a_colouring_of_another_graph_is_refused() {
        let path = Adjacency::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)].into_iter());
        let triangle =
            Adjacency::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)].into_iter());
        let colouring = Colouring::new(&path);
        ColouredGraph::new(&triangle.induced(&colouring.order), &colouring, |_| {
            |weight| weight
        });
    }
}
