//! The best route to a clustering: several starts, each rounded and polished, then moves of whole means.

use super::partition::Partition;
use super::{Clustering, KMeans};
use crate::Result;
use crate::linalg::random::substream;
use crate::linalg::{Matrix, dense, team};
use crate::solver::{Method, Objective, Point, Session, Solution, Status};

/// Starts from the relaxation, and RDRSOM's iterations on each: the labels settle long before the gradient is small.
const RELAXED_STARTS: usize = 2;
const RELAXED_ITERATIONS: usize = 100;
const SEEDED_STARTS: usize = 12;
/// Candidates polished side by side. A fixed number, so that the result does not depend on the thread count.
const BATCH: usize = 4;
/// Lloyd's iterations on a candidate stop at this relative gain.
const ROUGH_GAIN: f64 = 1e-4;

/// The point of the manifold that stands for the labels exactly.
fn indicator(labels: &[usize], k: usize) -> Matrix {
    let mut sizes = vec![0.0_f64; k];
    labels.iter().for_each(|&label| sizes[label] += 1.0);
    Matrix::from_fn(labels.len(), k, |i, j| if labels[i] == j { sizes[j].sqrt().recip() } else { 0.0 })
}

/// The solution holds the indicator matrix of the clustering.
pub(crate) fn auto(
    problem: &KMeans,
    start: Option<Matrix>,
    seed: u64,
    session: &mut Session,
) -> Result<(Solution, Clustering)> {
    let (rows, k) = (problem.data.rows(), problem.k);
    // Distances taken through inner products lose their digits far from the origin.
    let mean = dense::gram(&Matrix::from_fn(rows, 1, |_, _| 1.0 / rows as f64), problem.data);
    let data = Matrix::from_fn(rows, problem.data.cols(), |i, j| problem.data[(i, j)] - mean[(0, j)]);

    let mut candidates = Vec::new();
    let own_starts = (0..RELAXED_STARTS).map(|index| problem.manifold().random_point(seed.wrapping_add(index as u64)));
    for start in start.into_iter().chain(own_starts).take(RELAXED_STARTS) {
        let relaxed = session.run(problem, start, Method::RDRSOM, session.options.tolerance, RELAXED_ITERATIONS)?;
        candidates.push(Partition::from_factor(&data, &relaxed.x).lloyd(ROUGH_GAIN));
    }
    let mut best = candidates.swap_remove(0);
    let mut status = Status::Converged;
    let relocations = (3 * k).clamp(12, 96);
    for first in (0..SEEDED_STARTS + relocations).step_by(BATCH) {
        if let Some(reason) = session.exhausted() {
            status = reason;
            break;
        }
        candidates.extend(team::map_tasks(BATCH, |offset| {
            let (index, rng) = (first + offset, &mut substream(seed, first + offset));
            if index < SEEDED_STARTS { Partition::seeded(&data, k, rng) } else { best.relocated(index % k, rng) }
                .lloyd(ROUGH_GAIN)
        }));
        session.counts.iterations += BATCH;
        best = candidates.drain(..).fold(best, |best, other| if other.inertia < best.inertia { other } else { best });
    }
    let clustering = if status == Status::Converged { best.lloyd(1e-7).hartigan() } else { best }.into_clustering();
    let point = Point::evaluated(problem, indicator(&clustering.labels, k));
    session.report(point.cost, point.gradient_norm);
    Ok((session.conclude(point, status), clustering))
}
