//! Over-relaxed Gauss–Seidel sweeps on unit vectors, one per vertex: the kernel of max-cut's `auto`.
//!
//! Vertices are grouped by colour. No two of one colour are adjacent, so their updates can overlap in the pipeline and
//! run on several threads without changing the result.

#![allow(unsafe_code)]

use std::ops::Range;

use crate::linalg::parallel::tiled_loop::Pass;
use crate::linalg::simd::{Lanes, Vectors, prefetch, vectorized};
use crate::linalg::sparse::Adjacency;
use crate::linalg::{Buffer, Matrix, parallel, with_scratch};

/// The least work worth handing to another thread, in cache lines read.
const GRAIN: usize = 8192;
const MAX_CHUNKS: usize = 64;
/// Beyond this many bytes the vectors no longer sit in the nearest caches, and neighbours are fetched ahead.
const PREFETCH_BYTES: usize = 4 << 20;

/// The order in which vertices are swept. Isolated vertices are left out.
pub(crate) struct Colouring {
    pub(crate) order: Vec<usize>,
    classes: Vec<Range<usize>>,
}

impl Colouring {
    /// Colours greedily in breadth-first order, which also keeps neighbours near each other in memory.
    pub(crate) fn new(graph: &Adjacency) -> Self {
        let mut order = graph.components().0.concat();
        order.retain(|&v| graph.neighbours(v).len() > 0);
        let (mut colours, mut taken_by) = (vec![u32::MAX; graph.size()], Vec::new());
        for &v in &order {
            for (j, _) in graph.neighbours(v) {
                if let Some(slot) = taken_by.get_mut(colours[j] as usize) {
                    *slot = v;
                }
            }
            colours[v] = taken_by.iter().position(|&taker| taker != v).unwrap_or_else(|| {
                taken_by.push(usize::MAX);
                taken_by.len() - 1
            }) as u32;
        }
        // Runs of equal degree make the neighbour loop's exit predictable.
        order.sort_by_cached_key(|&v| (colours[v], graph.neighbours(v).len() as u32));
        let ends = order.chunk_by(|&u, &v| colours[u] == colours[v]).scan(0, |end, class| {
            *end += class.len();
            Some(*end - class.len()..*end)
        });
        Self { classes: ends.collect(), order }
    }
}

/// Unit vectors in the precision of `L`, in sweep order.
pub(crate) struct Relaxation<'a, L: Lanes> {
    colouring: &'a Colouring,
    /// Row `i` holds `−wᵢⱼ / Σⱼ|wᵢⱼ|`: only a sum's direction matters, and this keeps any weights within range.
    pulls: Adjacency<L::Real>,
    vectors: Buffer,
    /// Blocks per vector.
    width: usize,
}

/// The vectors, shared between the threads that update one colour.
#[derive(Clone, Copy)]
struct Shared<L>(*mut L);

// SAFETY: threads write distinct vectors of one colour, and read only those and vectors of other colours.
unsafe impl<L> Sync for Shared<L> {}

impl<'a, L: Lanes> Relaxation<'a, L> {
    pub(crate) fn new(graph: &Adjacency, colouring: &'a Colouring, start: &Matrix) -> Self {
        let pulls = graph.induced(&colouring.order).map_rows(|weights| {
            let total = weights.iter().map(|weight| weight.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
            move |weight: f64| L::real(-weight / total)
        });
        let mut relaxation = Self { colouring, pulls, vectors: Buffer::default(), width: 0 };
        relaxation.load(start);
        relaxation
    }

    /// Replaces the vectors by the unit rows of `x`.
    pub(crate) fn load(&mut self, x: &Matrix) {
        self.width = x.cols().div_ceil(L::COUNT);
        self.vectors = Buffer::zeros(self.colouring.order.len() * self.width * 8);
        let values: &mut [L::Real] = bytemuck::cast_slice_mut(&mut self.vectors);
        for (vector, &v) in values.chunks_exact_mut(self.width * L::COUNT).zip(&self.colouring.order) {
            vector.iter_mut().zip(x.row(v)).for_each(|(out, &value)| *out = L::real(value));
        }
    }

    /// Writes the vectors back to the rows of `x`.
    pub(crate) fn store(&self, x: &mut Matrix) {
        let values: &[L::Real] = bytemuck::cast_slice(&self.vectors);
        for (vector, &v) in values.chunks_exact(self.width * L::COUNT).zip(&self.colouring.order) {
            x.row_mut(v).iter_mut().zip(vector).for_each(|(out, &value)| *out = value.into());
        }
    }

    /// Moves every vector `omega` times the way to the best direction for it, and returns the root mean square of that
    /// way's length.
    pub(crate) fn sweep(&mut self, omega: f64) -> f64 {
        self.sweep_classes(self.colouring.classes.iter(), omega)
    }

    fn sweep_classes(&mut self, classes: impl Iterator<Item = &'a Range<usize>>, omega: f64) -> f64 {
        let vectors = Shared(bytemuck::cast_slice_mut::<_, L>(&mut self.vectors).as_mut_ptr());
        let mut square = 0.0;
        for class in classes {
            let work = (self.pulls.columns_of(class.clone()).len() + 4 * class.len()) * self.width;
            let chunks = ((work / GRAIN).min(MAX_CHUNKS) & !1).max(1);
            let boundary = |chunk: usize| class.start + chunk * class.len() / chunks;
            let parts = [const { std::sync::atomic::AtomicU64::new(0) }; MAX_CHUNKS];
            parallel::for_each_chunk(chunks, &|chunk| {
                let part = self.relax(&vectors, boundary(chunk)..boundary(chunk + 1), omega);
                parts[chunk].store(part.to_bits(), std::sync::atomic::Ordering::Relaxed);
            });
            square += parts.into_iter().take(chunks).map(|part| f64::from_bits(part.into_inner())).sum::<f64>();
        }
        (square / self.colouring.order.len().max(1) as f64).sqrt()
    }

    fn relax(&self, vectors: &Shared<L>, rows: Range<usize>, omega: f64) -> f64 {
        with_scratch(L::COUNT * self.width * 8, |scratch| {
            let sums = bytemuck::cast_slice_mut(scratch);
            vectorized!(|simd| match self.width {
                1 => self.relax_rows::<1>(simd, *vectors, rows, omega, 1, sums),
                2 => self.relax_rows::<2>(simd, *vectors, rows, omega, 2, sums),
                3 => self.relax_rows::<3>(simd, *vectors, rows, omega, 3, sums),
                width if width % 4 == 0 => self.relax_rows::<4>(simd, *vectors, rows, omega, width, sums),
                width => self.relax_rows::<1>(simd, *vectors, rows, omega, width, sums),
            })
        })
    }

    /// Updates rows of one colour, a batch at a time so that one vector square root serves the whole batch.
    /// `B` blocks, which must divide `width`, are summed in registers.
    #[inline(always)]
    fn relax_rows<const B: usize>(
        &self,
        simd: impl Vectors,
        Shared(vectors): Shared<L>,
        rows: Range<usize>,
        omega: f64,
        width: usize,
        sums: &mut [L],
    ) -> f64 {
        let (zero, mut way) = (L::zeroed(), L::zeroed());
        let (omega, fetch_ahead) = (L::real(omega), 8 * self.vectors.len() > PREFETCH_BYTES);
        for first in rows.clone().step_by(L::COUNT) {
            let batch = first..rows.end.min(first + L::COUNT);
            let mut squares = L::splat(L::real(1.0));
            for ((i, sum), square) in batch.clone().zip(sums.chunks_exact_mut(width)).zip(squares.as_mut()) {
                if fetch_ahead {
                    for &j in self.pulls.columns_of(i + 8..i + 9) {
                        (0..width).for_each(|k| prefetch(vectors.wrapping_add(j as usize * width + k)));
                    }
                }
                let mut norm = zero;
                for (group, sum) in sum.as_chunks_mut::<B>().0.iter_mut().enumerate() {
                    let mut blocks = [zero; B];
                    for (j, pull) in self.pulls.neighbours(i) {
                        for (k, block) in blocks.iter_mut().enumerate() {
                            // SAFETY: `j` is a row of `vectors`, and of another colour than any being written.
                            *block = simd.axpy(pull, unsafe { *vectors.add(j * width + group * B + k) }, *block);
                        }
                    }
                    for block in blocks {
                        norm = simd.fma(block, block, norm);
                    }
                    *sum = blocks;
                }
                *square = simd.sum(norm);
            }
            let factors = simd.add(squares, L::splat(L::real(1e-30))).inverse_sqrt(simd);
            // SAFETY: these rows belong to this call alone, and none is another's neighbour.
            let own = unsafe { std::slice::from_raw_parts_mut(vectors.add(first * width), batch.len() * width) };
            for (i, (vector, sum)) in own.chunks_exact_mut(width).zip(sums.chunks_exact(width)).enumerate() {
                let (mut norm, mut row_way) = (zero, zero);
                for (block, sum) in vector.iter_mut().zip(sum) {
                    let difference = simd.sub(simd.scale(factors.as_ref()[i], *sum), *block);
                    *block = simd.axpy(omega, difference, *block);
                    row_way = simd.fma(difference, difference, row_way);
                    norm = simd.fma(*block, *block, norm);
                }
                way = simd.add(way, row_way);
                squares.as_mut()[i] = simd.sum(norm);
            }
            let factors = squares.inverse_sqrt(simd);
            for (vector, &factor) in own.chunks_exact_mut(width).zip(factors.as_ref()) {
                for block in vector {
                    *block = simd.scale(factor, *block);
                }
            }
        }
        simd.sum(way).into()
    }
}

/// Sweeps there and back, with Nesterov's momentum between them. A one-way sweep is not symmetric, and momentum would
/// make it unstable.
pub(crate) struct Momentum<'a, L: Lanes> {
    relaxation: Relaxation<'a, L>,
    previous: Buffer,
    velocity: Buffer,
    /// Iterations since the last restart, and the share of the velocity that the last one started with.
    run: f64,
    share: f64,
}

impl<'a, L: Lanes> Momentum<'a, L> {
    pub(crate) fn new(relaxation: Relaxation<'a, L>) -> Self {
        let (previous, velocity) = (relaxation.vectors.clone(), Buffer::zeros(relaxation.vectors.len()));
        Self { relaxation, previous, velocity, run: 0.0, share: 0.0 }
    }

    pub(crate) fn relaxation(&self) -> &Relaxation<'a, L> {
        &self.relaxation
    }

    /// Carries the vectors on, and returns how much the last sweeps pushed along the velocity.
    fn extrapolate(&mut self, share: f64) -> f64 {
        let (width, earlier, share) = (self.relaxation.width, L::real(-self.share), L::real(share));
        let (mut push, rows) = ([0.0], self.relaxation.colouring.order.len());
        let buffers = [&mut *self.relaxation.vectors, &mut *self.previous, &mut *self.velocity];
        Pass::over_rows(rows, 8 * width).costing(2).row_by_row().run(buffers, &mut push, |_, tiles, push| {
            let [vectors, previous, velocity] =
                tiles.map(|tile| bytemuck::cast_slice_mut::<_, L>(tile).chunks_exact_mut(width));
            vectorized!(|simd| {
                let mut along = L::zeroed();
                for ((vector, previous), velocity) in vectors.zip(previous).zip(velocity) {
                    let mut norm = L::zeroed();
                    for ((block, previous), velocity) in vector.iter_mut().zip(previous).zip(velocity) {
                        let moved = simd.sub(*block, *previous);
                        along = simd.fma(simd.axpy(earlier, *velocity, moved), moved, along);
                        (*previous, *velocity) = (*block, moved);
                        *block = simd.axpy(share, moved, *block);
                        norm = simd.fma(*block, *block, norm);
                    }
                    let factor = L::real(simd.sum(norm).into().sqrt().recip());
                    for block in vector {
                        *block = simd.scale(factor, *block);
                    }
                }
                push[0] += simd.sum(along).into();
            });
        });
        push[0]
    }

    /// One iteration. Returns the root mean square length of the way that the first sweep had to go.
    pub(crate) fn iterate(&mut self) -> f64 {
        let share = self.run / (self.run + 3.0);
        // Once the sweeps push against the velocity, it has overshot.
        self.run = if self.extrapolate(share) < 0.0 { 0.0 } else { self.run + 1.0 };
        self.share = share;
        let classes = self.relaxation.colouring.classes.iter();
        let step = self.relaxation.sweep_classes(classes.clone(), 1.0);
        self.relaxation.sweep_classes(classes.rev().skip(1), 1.0);
        step
    }
}
