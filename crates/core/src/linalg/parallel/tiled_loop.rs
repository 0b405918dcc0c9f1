//! A loop over the rows of some matrices, split into chunks for the threads and into tiles that fit the L1 cache.
//! Several operations on one tile cost one pass over memory.
//!
//! Chunks depend on the sizes alone and their sums are added in order, so no result depends on the thread count.

use std::marker::PhantomData;
use std::ops::Range;

use crate::linalg::{Matrix, parallel, with_scratch};

const MAX_CHUNKS: usize = 64;
/// The least work worth handing to another thread, in doubles streamed.
const GRAIN: usize = 4096;
const TILE_DOUBLES: usize = 1024;

/// Writes the given rows of a matrix, as the first part of a pass.
pub type Fill<'a> = &'a (dyn Fn(&Range<usize>, &mut [f64]) + Sync);

/// The shape and cost of a pass.
#[derive(Clone, Copy)]
pub struct TiledLoop {
    rows: usize,
    width: usize,
    row_work: usize,
    tile_rows: usize,
    /// Tiles begin at multiples of this.
    alignment: usize,
}

/// A slice from which threads take disjoint parts.
struct Disjoint<'a>(*mut f64, PhantomData<&'a mut [f64]>);

// SAFETY: `part` obliges its callers to keep their ranges apart.
unsafe impl Sync for Disjoint<'_> {}

impl<'a> Disjoint<'a> {
    fn new(values: &'a mut [f64]) -> Self {
        Self(values.as_mut_ptr(), PhantomData)
    }

    /// # Safety
    /// The rows must lie within the slice and overlap no other part in use.
    #[inline(always)]
    unsafe fn part(&self, rows: &Range<usize>, width: usize) -> &'a mut [f64] {
        unsafe {
            std::slice::from_raw_parts_mut(self.0.add(rows.start * width), rows.len() * width)
        }
    }
}

impl TiledLoop {
    /// A pass that streams matrices shaped like `matrix`.
    pub fn over(matrix: &Matrix) -> Self {
        Self::over_rows(matrix.rows(), matrix.stride())
    }

    /// A pass that streams `rows` rows of `width` doubles.
    pub fn over_rows(rows: usize, width: usize) -> Self {
        Self {
            rows,
            width,
            row_work: width,
            tile_rows: (TILE_DOUBLES / width / 8).max(1) * 8,
            alignment: 8,
        }
    }

    /// A pass over a few long tasks in place of rows, each of which costs about as much as streaming `work` doubles.
    pub fn over_tasks(tasks: usize, work: usize) -> Self {
        Self {
            rows: tasks,
            width: work.max(1),
            row_work: work.max(1),
            tile_rows: 1,
            alignment: 1,
        }
    }

    /// The same pass, where a row costs `factor` times as much as streaming it.
    pub fn costing(self, factor: usize) -> Self {
        Self {
            row_work: self.width * factor.max(1),
            ..self
        }
    }

    /// The same pass, with a dense product of inner size `depth` on each row. Taller tiles amortise its accumulators.
    pub fn multiplying(self, depth: usize) -> Self {
        Self {
            tile_rows: self.tile_rows.max(32),
            ..self.costing(1 + depth / 4)
        }
    }

    /// The same pass, for a body that finishes each row before the next and so gains nothing from short tiles.
    pub fn row_by_row(self) -> Self {
        Self {
            tile_rows: self.tile_rows.max(128),
            ..self
        }
    }

    /// The same pass, with tiles that begin at multiples of `rows`, itself a multiple of eight.
    pub fn aligned(self, rows: usize) -> Self {
        Self {
            tile_rows: self.tile_rows.next_multiple_of(rows),
            alignment: rows,
            ..self
        }
    }

    /// Calls `body(rows, output tiles, partial sums)` for every tile, and leaves the totals in `sums`.
    /// Each output holds a whole number of values per row.
    pub fn run<const K: usize>(
        self,
        outputs: [&mut [f64]; K],
        sums: &mut [f64],
        body: impl Fn(Range<usize>, [&mut [f64]; K], &mut [f64]) + Sync,
    ) {
        let widths = outputs
            .each_ref()
            .map(|output| output.len() / self.rows.max(1));
        let outputs = outputs.map(Disjoint::new);
        self.for_each_tile(sums, &|tile, partial| {
            // SAFETY: tiles partition the rows.
            let parts = std::array::from_fn(|k| unsafe { outputs[k].part(&tile, widths[k]) });
            body(tile, parts, partial);
        });
    }

    /// Not generic, so that it is compiled once and not for each of the many passes.
    fn for_each_tile(self, sums: &mut [f64], body: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) {
        sums.fill(0.0);
        // A chunk must also outweigh the adding of its partial sums.
        let least_rows = (GRAIN / self.row_work)
            .max(8 * sums.len() / self.width)
            .max(self.tile_rows);
        let chunks = (self.rows / least_rows).min(MAX_CHUNKS) & !1;
        let run_rows = |rows: Range<usize>, partial: &mut [f64]| {
            for start in rows.clone().step_by(self.tile_rows) {
                body(start..rows.end.min(start + self.tile_rows), partial);
            }
        };
        if chunks < 2 {
            return run_rows(0..self.rows, sums);
        }
        let boundary = |chunk: usize| {
            (chunk * self.rows / chunks)
                .next_multiple_of(self.alignment)
                .min(self.rows)
        };
        let count = sums.len();
        let spacing = sums.len().max(1).next_multiple_of(8);
        with_scratch(chunks * spacing, |partials| {
            let shared = Disjoint::new(partials);
            parallel::parallel_for(chunks, &|chunk| {
                // SAFETY: each chunk runs once.
                let partial = unsafe { shared.part(&(chunk..chunk + 1), spacing) };
                run_rows(boundary(chunk)..boundary(chunk + 1), &mut partial[..count]);
            });
            for partial in partials.chunks_exact(spacing) {
                sums.iter_mut()
                    .zip(partial)
                    .for_each(|(sum, part)| *sum += part);
            }
        });
    }
}
