//! The rows to cluster, and the passes that measure them all against a few means.

use std::borrow::Cow;

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::packed::{GROUP, pack};
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::simd::{
    Block, Vectors, ZERO, blocks, blocks_mut, prefetch_stream, row, vectorized,
};

/// Means that are measured side by side, which hides the latency of each one's sum. Wide registers hold twice as many.
const PANEL: usize = 4;

pub(crate) struct Rows<'a> {
    pub(crate) plain: &'a Matrix,
    pub(crate) packed: Matrix,
    /// Each row's weight, padded to whole groups. None if all count alike.
    pub(crate) weights: Option<Vec<f64>>,
}

/// The rows divided by their nearest means.
pub(crate) struct Assignment {
    pub(crate) labels: Vec<usize>,
    pub(crate) sizes: Vec<f64>,
    pub(crate) sums: Matrix,
    pub(crate) square_distances: f64,
    /// How much farther each row is from its second mean than from its first. Padded to whole groups.
    pub(crate) margins: Vec<f64>,
}

/// Calls `visit` with each mean's index and its squared distances from a group of rows.
#[inline(always)]
fn measure<V: Vectors>(
    simd: V,
    group: &[Block],
    means: &Matrix,
    mut visit: impl FnMut(usize, Block),
) {
    prefetch_stream(group.as_flattened());
    let whole = means.rows() - means.rows() % PANEL;
    let doubled = if V::WIDE {
        whole - whole % (2 * PANEL)
    } else {
        0
    };
    for first in (0..doubled).step_by(2 * PANEL) {
        measure_panel::<{ 2 * PANEL }>(simd, group, means, first, &mut visit);
    }
    for first in (doubled..whole).step_by(PANEL) {
        measure_panel::<PANEL>(simd, group, means, first, &mut visit);
    }
    match means.rows() - whole {
        1 => measure_panel::<1>(simd, group, means, whole, &mut visit),
        2 => measure_panel::<2>(simd, group, means, whole, &mut visit),
        3 => measure_panel::<3>(simd, group, means, whole, &mut visit),
        _ => {}
    }
}

#[inline(always)]
fn measure_panel<const WIDTH: usize>(
    simd: impl Vectors,
    group: &[Block],
    means: &Matrix,
    first: usize,
    visit: &mut impl FnMut(usize, Block),
) {
    let mut panel = [&[][..]; WIDTH];
    let mut squares = [ZERO; WIDTH];
    for (offset, mean) in panel.iter_mut().enumerate() {
        *mean = &means.row(first + offset)[..group.len()];
    }
    for (j, column) in group.iter().enumerate() {
        for (square, mean) in squares.iter_mut().zip(panel) {
            let difference = simd.sub(*column, [mean[j]; GROUP]);
            *square = simd.fma(difference, difference, *square);
        }
    }
    for (offset, square) in squares.into_iter().enumerate() {
        visit(first + offset, square);
    }
}

/// The nearest mean of each row in a group, and the squared distances from that and from the next.
pub(super) struct Nearest {
    labels: Block,
    least: Block,
    next: Block,
}

#[inline(always)]
fn lesser(a: Block, b: Block) -> Block {
    std::array::from_fn(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] })
}

impl Nearest {
    #[inline(always)]
    pub(crate) fn among(simd: impl Vectors, group: &[Block], means: &Matrix) -> Self {
        let mut nearest = Self {
            labels: ZERO,
            least: [f64::INFINITY; GROUP],
            next: [f64::INFINITY; GROUP],
        };
        measure(
            simd,
            group,
            means,
            #[inline(always)]
            |label, squares| {
                let mut farther = squares;
                for lane in 0..GROUP {
                    let is_nearer = squares[lane] < nearest.least[lane];
                    nearest.labels[lane] = if is_nearer {
                        label as f64
                    } else {
                        nearest.labels[lane]
                    };
                    farther[lane] = if is_nearer {
                        nearest.least[lane]
                    } else {
                        squares[lane]
                    };
                }
                nearest.least = lesser(squares, nearest.least);
                nearest.next = lesser(farther, nearest.next);
            },
        );
        nearest
    }

    #[inline(always)]
    pub(crate) fn label(&self, lane: usize) -> usize {
        self.labels[lane] as u32 as usize
    }

    /// `offset` plus the difference of the two distances.
    #[inline(always)]
    pub(crate) fn margins(&self, offset: f64) -> Block {
        std::array::from_fn(|lane| offset + (self.next[lane].sqrt() - self.least[lane].sqrt()))
    }
}

impl<'a> Rows<'a> {
    pub(crate) fn new(plain: &'a Matrix) -> Self {
        Self {
            plain,
            packed: pack(plain),
            weights: None,
        }
    }

    pub(crate) fn weighted(self, weights: Option<&[f64]>) -> Self {
        Self {
            weights: weights.map(|weights| self.padded(|i| weights[i])),
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// Each row's value times its weight.
    pub(crate) fn weigh<'v>(&self, values: &'v [f64]) -> Cow<'v, [f64]> {
        match &self.weights {
            Some(weights) => values
                .iter()
                .zip(weights)
                .map(|(value, weight)| value * weight)
                .collect(),
            None => values.into(),
        }
    }

    pub(crate) fn pass(&self, means: usize) -> TiledLoop {
        TiledLoop::over(&self.packed).costing(means).row_by_row()
    }

    /// A value for each row, and zeros up to a whole number of groups.
    pub(crate) fn padded(&self, value: impl FnMut(usize) -> f64) -> Vec<f64> {
        let mut values = Vec::with_capacity(GROUP * self.packed.rows());
        values.extend((0..self.plain.rows()).map(value));
        values.resize(GROUP * self.packed.rows(), 0.0);
        values
    }

    pub(crate) fn assign(&self, means: &Matrix) -> Assignment {
        let k = means.rows();
        let stride = means.stride();
        let mut totals = vec![0.0; k * stride + k + 1];
        let [mut labels, mut margins] = [(); 2].map(|()| vec![0.0; GROUP * self.packed.rows()]);
        self.pass(k).run(
            [&mut labels, &mut margins],
            &mut totals,
            |groups, [labels, margins], totals| {
                let (sums, sizes) = totals.split_at_mut(k * stride);
                let mut square_distances = 0.0;
                vectorized!(|simd| {
                    for (group, (labels, margins)) in
                        groups.zip(blocks_mut(labels).iter_mut().zip(blocks_mut(margins)))
                    {
                        let nearest = Nearest::among(simd, blocks(self.packed.row(group)), means);
                        *labels = nearest.labels;
                        *margins = nearest.margins(0.0);
                        for (lane, i) in (GROUP * group..self.plain.rows()).take(GROUP).enumerate()
                        {
                            let label = nearest.label(lane);
                            row::blend(
                                simd,
                                &mut sums[label * stride..][..stride],
                                1.0,
                                1.0,
                                self.plain.streamed_row(i),
                            );
                            sizes[label] += 1.0;
                            square_distances += nearest.least[lane];
                        }
                    }
                });
                sizes[k] += square_distances;
            },
        );
        labels.truncate(self.plain.rows());
        Assignment {
            labels: labels
                .into_iter()
                .map(|label| label as u32 as usize)
                .collect(),
            sizes: totals[k * stride..][..k].to_vec(),
            sums: Matrix::from_fn(k, means.cols(), |label, j| totals[label * stride + j]),
            square_distances: totals[k * stride + k],
            margins,
        }
    }

    /// The sum of the rows' squared distances from their nearest means.
    pub(crate) fn inertia_about(&self, means: &Matrix) -> f64 {
        let mut inertia = [0.0];
        self.pass(means.rows())
            .run([], &mut inertia, |groups, [], inertia| {
                vectorized!(|simd| {
                    let mut total = ZERO;
                    for group in groups {
                        let mut least = [f64::INFINITY; GROUP];
                        measure(
                            simd,
                            blocks(self.packed.row(group)),
                            means,
                            #[inline(always)]
                            |_, squares| least = lesser(squares, least),
                        );
                        least
                            .iter_mut()
                            .skip(self.plain.rows() - GROUP * group)
                            .for_each(|padding| *padding = 0.0);
                        total = simd.add(total, least);
                    }
                    inertia[0] += simd.sum(total);
                });
            });
        inertia[0]
    }

    /// Lowers each row's entry of the [padded](Self::padded) `squares` to its squared distance from row `centre`.
    pub(super) fn lower(&self, squares: &mut [f64], centre: usize) {
        let centre = self.plain.select_rows(&[centre]);
        self.pass(1)
            .run([squares], &mut [], |groups, [squares], _| {
                vectorized!(|simd| {
                    for (group, least) in groups.zip(blocks_mut(squares)) {
                        measure(
                            simd,
                            blocks(self.packed.row(group)),
                            &centre,
                            #[inline(always)]
                            |_, squares| *least = lesser(squares, *least),
                        );
                    }
                });
            });
    }

    /// For each candidate, the weighted sum of `squares` if it were to [lower](Self::lower) them.
    pub(super) fn totals_with(&self, squares: &[f64], candidates: &Matrix) -> Vec<f64> {
        let mut lanes = vec![0.0; GROUP * candidates.rows()];
        self.pass(candidates.rows())
            .run([], &mut lanes, |groups, [], lanes| {
                let totals = blocks_mut(lanes);
                vectorized!(|simd| {
                    for group in groups {
                        let least = blocks(squares)[group];
                        let weights = self
                            .weights
                            .as_ref()
                            .map_or([1.0; GROUP], |weights| blocks(weights)[group]);
                        measure(
                            simd,
                            blocks(self.packed.row(group)),
                            candidates,
                            #[inline(always)]
                            |index, squares| {
                                totals[index] =
                                    simd.fma(weights, lesser(squares, least), totals[index])
                            },
                        );
                    }
                });
            });
        blocks(&lanes)
            .iter()
            .map(|total| total.iter().sum())
            .collect()
    }

    /// The rows that would lower the inertia if each alone were moved to another cluster, up to rounding.
    pub(super) fn movable(&self, means: &Matrix, sizes: &[f64], labels: &[usize]) -> Vec<usize> {
        let shares: Vec<[f64; 2]> = sizes
            .iter()
            .map(|&size| [-1.0, 1.0].map(|change| size / (size + change).max(1.0)))
            .collect();
        let mut gains = vec![0.0; GROUP * self.packed.rows()];
        self.pass(means.rows())
            .run([&mut gains], &mut [], |groups, [gains], _| {
                vectorized!(|simd| {
                    for (group, gains) in groups.zip(blocks_mut(gains)) {
                        let own: [usize; GROUP] = std::array::from_fn(|lane| {
                            labels[(GROUP * group + lane).min(labels.len() - 1)]
                        });
                        let mut leaving = ZERO;
                        let mut joining = [f64::INFINITY; GROUP];
                        measure(
                            simd,
                            blocks(self.packed.row(group)),
                            means,
                            #[inline(always)]
                            |label, squares| {
                                let [out, into] = shares[label];
                                for lane in 0..GROUP {
                                    let cost = if own[lane] == label {
                                        f64::INFINITY
                                    } else {
                                        into * squares[lane]
                                    };
                                    leaving[lane] = if own[lane] == label {
                                        out * squares[lane]
                                    } else {
                                        leaving[lane]
                                    };
                                    joining[lane] = if cost < joining[lane] {
                                        cost
                                    } else {
                                        joining[lane]
                                    };
                                }
                            },
                        );
                        *gains = simd.sub(leaving, joining);
                    }
                });
            });
        (0..labels.len()).filter(|&i| gains[i] > 0.0).collect()
    }
}
