//! Hamerly's (2010) bounds, which let Lloyd's iterations skip most rows: a row keeps its mean until the means have
//! moved by the gap between its nearest and second nearest.

use std::sync::{Mutex, PoisonError};

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::packed::GROUP;
use rdrsom_core::linalg::simd::{Block, ZERO, blocks, blocks_mut, prefetch_span, vectorized};

use super::rows::{Nearest, Rows};

/// Picking a row out costs about as much as measuring this many in their places.
const PICKING_COST: usize = 3;

pub(super) struct HamerlyBounds {
    /// For each row, the travel at which it is due to be measured again. Padded to whole groups.
    deadlines: Vec<f64>,
    /// The sum over iterations of how much any row's margin can have shrunk.
    travel: f64,
}

/// A row that is nearer to another mean than to its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Move {
    pub(crate) row: usize,
    pub(crate) to: usize,
}

impl HamerlyBounds {
    /// From each row's margin, padded to whole groups.
    pub(crate) fn new(margins: Vec<f64>) -> Self {
        Self {
            deadlines: margins,
            travel: 0.0,
        }
    }

    /// Bounds by which every row is due.
    pub(super) fn unknown(rows: usize) -> Self {
        Self::new(vec![0.0; rows.next_multiple_of(GROUP)])
    }

    /// Allows for each mean having moved by one of these distances.
    pub(super) fn shrink(&mut self, distances: impl Iterator<Item = f64>) {
        let [longest, next] = distances.fold([0.0_f64; 2], |[a, b], distance| {
            [a.max(distance), b.max(a.min(distance))]
        });
        self.travel += longest + next;
    }

    /// Measures the rows that are due, and returns in order those whose label is not their nearest mean.
    pub(crate) fn moves(&mut self, rows: &Rows, means: &Matrix, labels: &[usize]) -> Vec<Move> {
        let travel = self.travel;
        let all_moves = Mutex::new(Vec::new());
        rows.pass(means.rows())
            .run([&mut self.deadlines], &mut [], |groups, [deadlines], _| {
                let first = GROUP * groups.start;
                let mut moves = Vec::new();
                let due = due_rows(
                    &deadlines[..deadlines.len().min(labels.len() - first)],
                    first,
                    travel,
                );
                let mut note = |row: usize, to: usize| {
                    moves.extend((labels[row] != to).then_some(Move { row, to }))
                };
                if PICKING_COST * due.len() > deadlines.len() {
                    vectorized!(|simd| {
                        for (group, deadlines) in groups.zip(blocks_mut(deadlines)) {
                            let nearest =
                                Nearest::among(simd, blocks(rows.packed.row(group)), means);
                            *deadlines = nearest.margins(travel);
                            for (lane, row) in (GROUP * group..labels.len()).take(GROUP).enumerate()
                            {
                                note(row, nearest.label(lane));
                            }
                        }
                    });
                } else {
                    let mut group = vec![ZERO; means.cols()];
                    vectorized!(|simd| {
                        for (start, picked) in (0..).step_by(GROUP).zip(due.chunks(GROUP)) {
                            pick(rows.plain, &due[start..], &mut group);
                            let nearest = Nearest::among(simd, &group, means);
                            for (lane, (&row, deadline)) in
                                picked.iter().zip(nearest.margins(travel)).enumerate()
                            {
                                deadlines[row - first] = deadline;
                                note(row, nearest.label(lane));
                            }
                        }
                    });
                }
                if !moves.is_empty() {
                    all_moves
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .append(&mut moves);
                }
            });
        let mut moves = all_moves
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        moves.sort_unstable();
        moves
    }
}

/// The rows, counted from `first`, whose deadlines have come. There is no branch, since none could be predicted.
fn due_rows(deadlines: &[f64], first: usize, travel: f64) -> Vec<usize> {
    let mut due = vec![0; deadlines.len()];
    let mut count = 0;
    for (row, deadline) in (first..).zip(deadlines) {
        due[count] = row;
        count += usize::from(*deadline <= travel);
    }
    due.truncate(count);
    due
}

/// Packs the first of the listed rows into `group`, and fetches the next ones meanwhile.
#[inline(always)]
fn pick(plain: &Matrix, listed: &[usize], group: &mut [Block]) {
    for &row in listed.iter().skip(GROUP).take(GROUP) {
        prefetch_span(plain.row(row).as_ptr(), plain.cols());
    }
    for (lane, &row) in listed.iter().take(GROUP).enumerate() {
        group
            .iter_mut()
            .zip(plain.row(row))
            .for_each(|(column, value)| column[lane] = *value);
    }
}
