//! The proof that a critical point of a pose graph is its minimum.
//!
//! Let `Q = BᵀB`, and let `Λ` have the blocks `sym((QZ)ᵢZᵢᵀ)` for the rotations. If `Q − Λ` is positive definite once `δ` is
//! added on the rotations and one translation is held, then no cost is below `tr Λ − δnd`.

use std::sync::Arc;

use rdrsom_core::Matrix;
use rdrsom_core::solver::{Method, Options, Point, Preconditioner, Problem, minimize};
use rdrsom_problems::linalg::factored::Factored;

use super::gauss_newton::GaussNewton;
use super::{Graph, Poses, normal_matrix};
use crate::kernels::{entries, sparse_product};
use crate::model::Model;
use crate::protocol::{Reference, ReferenceKind};

/// The bound must lie within this share of the cost.
const TIGHT: f64 = 1e-6;
/// The preconditioner is made again so often, each time for so many iterations.
const ROUNDS: usize = 5;
const ITERATIONS: usize = 60;

fn polished(graph: &Arc<Graph>, start: &Matrix) -> Option<Point> {
    let model = Poses {
        manifold: graph.manifold().ok()?,
        graph: graph.clone(),
    };
    let problem = || {
        Problem::new(&model.manifold, |x, gradient| {
            model.cost(x, gradient, &mut Vec::new())
        })
    };
    let mut point = Point::evaluated(&problem(), start.clone());
    let options = Options::default()
        .with_tolerance(1e-11 * point.gradient_norm)
        .with_max_iterations(ITERATIONS);
    for _ in 0..ROUNDS {
        let preconditioner = GaussNewton::at(graph.clone(), &point.x).ok()?;
        let problem =
            problem().with_preconditioner(|x, v, result| preconditioner.apply(x, v, result));
        let earlier = point.cost;
        point = Point::evaluated(
            &problem,
            minimize(&problem, &point.x, Method::Bfgs, &options).ok()?.x,
        );
        if earlier - point.cost <= 1e-12 * point.cost {
            break;
        }
    }
    Some(point)
}

fn is_proved(graph: &Graph, point: &Point) -> bool {
    let d = graph.dimension;
    let held = graph.rotation_rows();
    let z = graph.stacked(&point.x);
    let image = sparse_product(&graph.transposed, &sparse_product(&graph.residuals, &z));
    let along = |i: usize, j: usize| {
        image
            .row(i)
            .iter()
            .zip(z.row(j))
            .map(|(a, b)| a * b)
            .sum::<f64>()
    };
    let trace: f64 = (0..held).map(|i| along(i, i)).sum();
    let shift = (trace - (1.0 - TIGHT) * point.cost) / held as f64;
    let block = |i: usize| {
        (i - i % d..i - i % d + d).map(move |j| {
            (
                i,
                j,
                shift * f64::from(i == j) - 0.5 * (along(i, j) + along(j, i)),
            )
        })
    };
    let form = normal_matrix(&graph.residuals);
    let pin = (held, held, form.get(held, held).copied().unwrap_or(1.0));
    Factored::new(
        form.rows(),
        entries(&form).chain((0..held).flat_map(block)).chain([pin]),
    )
    .is_ok()
}

pub(super) fn reference(graph: &Arc<Graph>, start: &Matrix) -> Reference {
    let proved = polished(graph, start).filter(|point| is_proved(graph, point));
    proved.map_or(Reference::BEST_RUN, |point| {
        Reference::new(ReferenceKind::DualBound, point.cost)
    })
}
