//! Moves single sensors out of local minima, such as the wrong side of a plane of neighbours, or the wrong one of two
//! points that exact anchor ranges allow. No gradient step can make such a move.

use super::objective::{Spring, Stress};
use crate::linalg::Matrix;
use crate::linalg::dense::small::diagonalize;
use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::random::{RngExt, substream};
use crate::problem::snl::geometry::distance;

/// Random restarts for a sensor of which many ranges fit badly. Any other gets one.
const RANDOM_SEATS: usize = 12;
const STEPS: i32 = 10;

/// Each of row `i`'s springs with the row at `position`: its other end, its length, and its misfit in units of `knee`.
fn strains<'a>(
    stress: &'a Stress,
    x: &'a Matrix,
    i: usize,
    position: [f64; 4],
    knee: f64,
) -> impl Iterator<Item = (usize, Spring, f64, f64)> {
    stress.springs.neighbours(i).map(move |(j, spring)| {
        let length = distance(&position, x.row(j)).max(1e-30);
        (j, spring, length, spring.weight.sqrt() * (length - spring.distance).abs() / knee)
    })
}

/// Twice the cost of row `i` at `position`, under Cauchy's loss so that outliers cannot decide the seat.
fn local_cost(stress: &Stress, x: &Matrix, i: usize, position: [f64; 4], knee: f64) -> f64 {
    let cost = |(_, spring, length, z): (_, Spring, _, f64)| {
        knee * knee * (z * z).ln_1p() + Spring { weight: 0.0, ..spring }.at(length, stress.wall_weight).0
    };
    strains(stress, x, i, position, knee).map(cost).sum()
}

/// The position after one majorisation step on that cost.
fn local_step(stress: &Stress, x: &Matrix, i: usize, position: [f64; 4], knee: f64) -> [f64; 4] {
    let (mut stiffness, mut gradient) = (1e-30, [0.0; 4]);
    for (j, mut spring, length, z) in strains(stress, x, i, position, knee) {
        spring.weight /= 1.0 + z * z;
        let force = spring.at(length, stress.wall_weight).1;
        let trespasses = !(spring.allowed[0]..=spring.allowed[1]).contains(&(length as f32));
        stiffness += spring.weight + if trespasses { stress.wall_weight } else { 0.0 };
        x.row(j).iter().enumerate().for_each(|(k, other)| gradient[k] += force * (position[k] - other) / length);
    }
    std::array::from_fn(|k| position[k] - 1.5 * gradient[k] / stiffness)
}

/// `position` reflected in the line or plane that best fits the given rows.
fn mirrored(x: &Matrix, rows: impl Iterator<Item = usize> + Clone, position: [f64; 4]) -> [f64; 4] {
    let (size, count) = (x.cols(), rows.clone().count().max(1) as f64);
    let (mut mean, mut scatter, mut axes) = ([0.0; 3], [0.0; 9], [0.0; 9]);
    (0..size).for_each(|k| mean[k] = rows.clone().map(|j| x[(j, k)]).sum::<f64>() / count);
    for j in rows {
        (0..size * size)
            .for_each(|k| scatter[k] += (x[(j, k / size)] - mean[k / size]) * (x[(j, k % size)] - mean[k % size]));
    }
    diagonalize(&mut scatter, &mut axes, size);
    let thinnest = (0..size).min_by(|a, b| scatter[a * (size + 1)].total_cmp(&scatter[b * (size + 1)])).unwrap_or(0);
    let normal = |k: usize| if k < size { axes[k * size + thinnest] } else { 0.0 };
    let height: f64 = (0..size).map(|k| (position[k] - mean[k]) * normal(k)).sum();
    std::array::from_fn(|k| position[k] - 2.0 * height * normal(k))
}

/// The best of a few restarts of row `i` with its neighbours held still, if it is a clearly different and better seat.
fn better_seat(stress: &Stress, x: &Matrix, i: usize, level: f64, seed: u64) -> Option<[f64; 4]> {
    let here: [f64; 4] = x.tile(&(i..i + 1)).try_into().ok()?;
    let measured = stress.springs.neighbours(i).filter(|(_, spring)| spring.weight > 0.0);
    let reach = measured.clone().map(|(_, spring)| spring.distance).fold(0.0, f64::max);
    let knee = (2.0 * level).max(0.02 * reach);
    let (mut best, mut rng) = ((0.9 * local_cost(stress, x, i, here, knee), None), substream(seed, i));
    let misfits = strains(stress, x, i, here, knee).filter(|strain| strain.3 > 1.5).count();
    let restarts = if 5 * misfits >= measured.clone().count() { RANDOM_SEATS } else { 1 };
    let scattered = |_| {
        std::array::from_fn(|k| if k < x.cols() { here[k] + 3.0 * reach * (rng.random::<f64>() - 0.5) } else { 0.0 })
    };
    let restore = stress.manifold.restorer(i..i + 1);
    for mut position in [mirrored(x, measured.map(|(j, _)| j), here)].into_iter().chain((0..restarts).map(scattered)) {
        // The knee comes down from the sensor's whole reach, so that far ranges guide the first steps.
        for step in 0..STEPS * if restarts > 1 { 2 } else { 1 } {
            position = local_step(stress, x, i, position, knee.max(reach * 0.6_f64.powi(step)));
            restore(&mut position);
        }
        let cost = local_cost(stress, x, i, position, knee);
        if cost < best.0 && distance(&position, &here) > 0.1 * reach {
            best = (cost, Some(position));
        }
    }
    best.1
}

/// Reseats every sensor that gains by it.
pub(super) fn reseat(stress: &Stress, x: &mut Matrix, level: f64, seed: u64) {
    let mut gains = vec![0.0; x.rows()];
    TiledLoop::over(x).costing(1000).run([&mut gains], &mut [], |rows, [gains], _| {
        rows.zip(gains).for_each(|(i, gain)| *gain = f64::from(better_seat(stress, x, i, level, seed).is_some()));
    });
    // The moves are made one by one, and each checked again, since a neighbour may have moved meanwhile.
    for i in (0..x.rows()).filter(|&i| gains[i] > 0.0) {
        if let Some(seat) = better_seat(stress, x, i, level, seed) {
            let cols = x.cols();
            x.row_mut(i).copy_from_slice(&seat[..cols]);
        }
    }
}
