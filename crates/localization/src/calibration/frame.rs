//! Turns a layout that has no frame of its own so that it meets the coordinates that are known.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::product;
use rdrsom_core::manifold::{Manifold, Stiefel};

use crate::geometry::{alignment, centroid};

/// Enough random orientations to find each mirror image, and enough of the slow alternations to tell them apart.
const STARTS: u64 = 48;
const ALTERNATIONS: usize = 400;
/// Images fit alike within this factor of the least miss, plus this share of the layout's size.
const ALIKE_FACTOR: f64 = 1.2;
const ALIKE_SHARE: f64 = 1e-3;

/// Alternates between filling in the unknown coordinates and Procrustes' alignment, from many orientations. Of mirror
/// images that fit alike, it takes the one that lies most on the positive side. `known` lists rows, axes and values.
pub(super) fn levelled(
    positions: &Matrix,
    known: &[(usize, usize, f64)],
) -> rdrsom_core::Result<Matrix> {
    let axes = positions.cols();
    let located = |row: &usize| positions[(*row, 0)].is_finite();
    let mut rows: Vec<usize> = known.iter().map(|&(row, ..)| row).filter(located).collect();
    rows.sort_unstable();
    rows.dedup();
    let source = positions.select_rows(&rows);
    let turns = Stiefel::new(axes, axes)?;
    let entries: Vec<_> = known
        .iter()
        .filter_map(|&(row, axis, value)| Some(((rows.binary_search(&row).ok()?, axis), value)))
        .collect();
    let all = positions.select_rows(&(0..positions.rows()).filter(located).collect::<Vec<_>>());
    let attempt = |seed: u64| {
        let mut target = product(&source, &turns.random_point(seed));
        for _ in 0..ALTERNATIONS {
            entries
                .iter()
                .for_each(|&(place, value)| target[place] = value);
            target = alignment(&source, &target)(&source);
        }
        let miss = entries
            .iter()
            .map(|&(place, value)| (target[place] - value).powi(2))
            .sum::<f64>()
            .sqrt();
        (
            miss,
            centroid(&alignment(&source, &target)(&all))
                .iter()
                .sum::<f64>(),
            target,
        )
    };
    let attempts: Vec<_> = (0..STARTS).map(attempt).collect();
    let least = attempts
        .iter()
        .map(|&(misfit, ..)| misfit)
        .fold(f64::INFINITY, f64::min);
    let most =
        ALIKE_FACTOR * least + ALIKE_SHARE * source.view().std_axis(ndarray::Axis(0), 0.0).sum();
    let alike = attempts
        .iter()
        .filter(|&&(misfit, ..)| misfit <= most && !rows.is_empty());
    let best = alike.max_by(|(_, a, _), (_, b, _)| a.total_cmp(b));
    Ok(best.map_or_else(
        || positions.clone(),
        |(_, _, target)| alignment(&source, target)(positions),
    ))
}
