//! A start for layouts that growth cannot reach: shortest paths, unfolded in a higher dimension, where folds can open.

mod pivot_mds;

pub(super) use pivot_mds::first_layout;
use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::random::{gaussian, substream};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::solver::{Method, Session};

use crate::estimation::{Group, Layout, Link, Loss, Noise};
use crate::model::Model;
use crate::model::objective::Snl;
use crate::settings::Settings;

/// One cache line per row.
const LIFTED_RANK: usize = 8;
/// The tolerance and the iterations by which folds have opened.
const UNFOLDING_TOLERANCE: f64 = 1e-4;
const UNFOLDING_ITERATIONS: usize = 300;
/// The random height, over a typical range, that takes a layout off the saddle in its own dimensions.
const JITTER: f64 = 0.1;
/// A range that misses by well over so many deviations is replaced by its fitted length.
const WILD: f64 = 2.6;

fn tempered(noise: Noise, link: &Link, length: f64) -> f64 {
    length + (link.distance - length) / (1.0 + (noise.deviations(link, length) / WILD).powi(8))
}

/// Lifts a layout of each of the model's groups, and lets the paper's objective stretch them out there.
pub(super) fn unfolded(
    model: &Model,
    settings: &Settings,
    layouts: &[(&Group, Layout)],
    session: &mut Session,
) -> Result<Matrix> {
    let sensors = model.sensors.len();
    let mut x = model.blank_point();
    let mut squares = Vec::new();
    for ((group, layout), rows) in layouts.iter().zip(&model.groups) {
        for (row, point) in rows.clone().zip(&layout.points) {
            x.row_mut(row)
                .copy_from_slice(&point.0[..model.dimension()]);
        }
        let row = |node: usize| {
            node.checked_sub(rows.len())
                .map_or(rows.start + node, |k| sensors + group.anchors[k])
        };
        for link in group.site.links.iter().filter(|link| !link.is_exact) {
            // That objective is quartic, and one wild range would tear it apart.
            let is_robust = settings.loss != Loss::Squared;
            let target = if is_robust {
                tempered(layout.fit.noise, link, link.length(&layout.points))
            } else {
                link.distance
            };
            squares.push((row(link.ends[0]), row(link.ends[1]), target * target));
        }
    }
    let objective = Snl::new(
        model.manifold(LIFTED_RANK)?,
        Adjacency::from_edges(x.rows(), squares.iter().copied()),
        sensors,
    );
    let mut rng = substream(settings.seed, 0);
    let jitter = JITTER * model.typical_range();
    let lifted = Matrix::from_fn(x.rows(), LIFTED_RANK, |i, j| {
        x.row(i).get(j).unwrap_or(&0.0) + jitter * gaussian(&mut rng)
    });
    Ok(session
        .run(
            &objective,
            lifted,
            Method::RDRSOM,
            UNFOLDING_TOLERANCE,
            UNFOLDING_ITERATIONS,
        )?
        .x)
}
