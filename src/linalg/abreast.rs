//! A graph's rows eight abreast, for points of up to four coordinates. Each lane walks one row's neighbours, so the
//! arithmetic on eight ranges is that of one, with no sum across lanes.

use super::Matrix;
use super::simd::{Block, Vectors};
use super::sparse::Adjacency;

/// Eight points, coordinate by coordinate.
pub(crate) type Points<const D: usize> = [Block; D];

/// Lanes that have run out of neighbours get their own row, with a weight of zero.
#[derive(Clone, Debug)]
pub(crate) struct Abreast {
    size: usize,
    starts: Vec<usize>,
    columns: Vec<[u32; 8]>,
    weights: Vec<Block>,
}

/// A matrix that is known to have a row for each of the graph's.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    graph: &'a Abreast,
    rows: &'a [[f64; 4]],
}

/// # Safety
/// The processor must have AVX.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn transposed(rows: &[&[f64; 4]; 4]) -> [[f64; 4]; 4] {
    use std::arch::x86_64::{_mm256_loadu2_m128d, _mm256_unpackhi_pd, _mm256_unpacklo_pd};
    // SAFETY: each load is of half a row.
    unsafe {
        let [a, b, c, d] = [rows[0].as_ptr(), rows[1].as_ptr(), rows[2].as_ptr(), rows[3].as_ptr()];
        let front = (_mm256_loadu2_m128d(c, a), _mm256_loadu2_m128d(d, b));
        let back = (_mm256_loadu2_m128d(c.add(2), a.add(2)), _mm256_loadu2_m128d(d.add(2), b.add(2)));
        std::mem::transmute([
            _mm256_unpacklo_pd(front.0, front.1),
            _mm256_unpackhi_pd(front.0, front.1),
            _mm256_unpacklo_pd(back.0, back.1),
            _mm256_unpackhi_pd(back.0, back.1),
        ])
    }
}

impl Abreast {
    pub(crate) fn new(graph: &Adjacency) -> Self {
        let mut abreast = Self { size: graph.size(), starts: vec![0], columns: Vec::new(), weights: Vec::new() };
        for group in 0..graph.size().div_ceil(8) {
            let own = abreast.rows_of(group);
            let rows: [_; 8] = std::array::from_fn(|lane| {
                if 8 * group + lane < graph.size() { graph.row(8 * group + lane) } else { (&[][..], &[][..]) }
            });
            for slot in 0..rows.iter().map(|row| row.0.len()).max().unwrap_or(0) {
                abreast.columns.push(std::array::from_fn(|lane| rows[lane].0.get(slot).copied().unwrap_or(own[lane])));
                abreast.weights.push(rows.map(|row| row.1.get(slot).copied().unwrap_or(0.0)));
            }
            abreast.starts.push(abreast.columns.len());
        }
        abreast
    }

    /// Lanes past the last row repeat it.
    #[inline(always)]
    fn rows_of(&self, group: usize) -> [u32; 8] {
        std::array::from_fn(|lane| (8 * group + lane).min(self.size - 1) as u32)
    }

    #[inline(always)]
    pub(crate) fn source<'a>(&'a self, matrix: &'a Matrix) -> Source<'a> {
        assert!(matrix.rows() == self.size && matrix.stride() == 4, "the matrix does not fit the graph");
        Source { graph: self, rows: matrix.padded().as_chunks().0 }
    }

    /// The slots in which a group's neighbours stand.
    #[inline(always)]
    pub(crate) fn slots(&self, group: usize) -> std::ops::Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    #[inline(always)]
    pub(crate) fn weights(&self, slot: usize) -> Block {
        self.weights[slot]
    }
}

impl Source<'_> {
    #[inline(always)]
    fn gather<S: Vectors, const D: usize>(self, _: S, indices: &[u32; 8]) -> Points<D> {
        let mut rows = [&[0.0; 4]; 8];
        for (row, &index) in rows.iter_mut().zip(indices) {
            // SAFETY: indices are the graph's rows, and the matrix has as many.
            *row = unsafe { self.rows.get_unchecked(index as usize) };
        }
        let mut points = [[0.0; 8]; D];
        #[cfg(target_arch = "x86_64")]
        if S::F64_LANES >= 4 {
            for (half, rows) in rows.as_chunks::<4>().0.iter().enumerate() {
                // SAFETY: registers of four doubles or more mean AVX.
                let columns = unsafe { transposed(rows) };
                for axis in 0..D {
                    points[axis].as_chunks_mut::<4>().0[half] = columns[axis];
                }
            }
            return points;
        }
        for (axis, block) in points.iter_mut().enumerate() {
            for (value, row) in block.iter_mut().zip(rows) {
                *value = row[axis];
            }
        }
        points
    }

    #[inline(always)]
    pub(crate) fn own<const D: usize>(self, simd: impl Vectors, group: usize) -> Points<D> {
        self.gather(simd, &self.graph.rows_of(group))
    }

    /// `own` less the neighbours in a slot.
    #[inline(always)]
    pub(crate) fn differences<const D: usize>(self, simd: impl Vectors, own: &Points<D>, slot: usize) -> Points<D> {
        let mut points: Points<D> = self.gather(simd, &self.graph.columns[slot]);
        for (point, own) in points.iter_mut().zip(own) {
            *point = simd.sub(*own, *point);
        }
        points
    }
}

/// Each lane's inner product.
#[inline(always)]
pub(crate) fn dots<const D: usize>(simd: impl Vectors, a: &Points<D>, b: &Points<D>) -> Block {
    let mut sum = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sum = simd.fma(*a, *b, sum);
    }
    sum
}

/// `sum += factors * points`, lane by lane.
#[inline(always)]
pub(crate) fn add_scaled<const D: usize>(simd: impl Vectors, sum: &mut Points<D>, factors: Block, points: &Points<D>) {
    for (sum, point) in sum.iter_mut().zip(points) {
        *sum = simd.fma(factors, *point, *sum);
    }
}

/// Writes as many of the points as `out` has padded rows.
#[inline(always)]
pub(crate) fn store<const D: usize>(points: &Points<D>, out: &mut [f64]) {
    for (lane, row) in out.as_chunks_mut::<4>().0.iter_mut().enumerate().take(8) {
        for (value, block) in row.iter_mut().zip(points) {
            *value = block[lane];
        }
    }
}
