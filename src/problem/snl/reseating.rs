//! Moves single sensors out of local minima, such as the wrong side of a plane of neighbours, or the wrong one of two
//! points that exact anchor ranges allow. No gradient step can make such a move.

use super::geometry::distance;
use super::stress::Stress;
use crate::linalg::Matrix;
use crate::linalg::pass::Pass;
use crate::linalg::random::{RngExt, substream};
use crate::linalg::small::diagonalize;
use crate::manifold::rowwise::RowGeometry;

const RANDOM_SEATS: usize = 1;
const STEPS: usize = 10;

/// Twice the cost of row `i` at `position`, and the position after one majorisation step. Misfits beyond `knee` count
/// only linearly, so that an outlier cannot decide the seat.
fn local_step(stress: &Stress, x: &Matrix, i: usize, position: [f64; 4], knee: f64) -> (f64, [f64; 4]) {
    let (mut cost, mut stiffness, mut gradient) = (0.0, 1e-30, [0.0; 4]);
    for (j, mut spring) in stress.springs.neighbours(i) {
        let length = distance(&position, x.row(j)).max(1e-30);
        let misfit = spring.weight.sqrt() * (length - spring.distance).abs();
        if misfit > knee {
            spring.weight *= knee / misfit;
            cost += knee * (misfit - knee);
        }
        let (twice_cost, force) = spring.at(length, stress.wall_weight);
        let trespasses = !(spring.allowed[0]..=spring.allowed[1]).contains(&(length as f32));
        cost += twice_cost;
        stiffness += spring.weight + if trespasses { stress.wall_weight } else { 0.0 };
        x.row(j).iter().enumerate().for_each(|(k, other)| gradient[k] += force * (position[k] - other) / length);
    }
    (cost, std::array::from_fn(|k| position[k] - 1.5 * gradient[k] / stiffness))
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
    let (mut best, mut rng) = ((0.9 * local_step(stress, x, i, here, knee).0, None), substream(seed, i));
    let scattered = |_| {
        std::array::from_fn(|k| if k < x.cols() { here[k] + 3.0 * reach * (rng.random::<f64>() - 0.5) } else { 0.0 })
    };
    for mut position in
        [mirrored(x, measured.map(|(j, _)| j), here)].into_iter().chain((0..RANDOM_SEATS).map(scattered))
    {
        for step in 0..=STEPS {
            stress.manifold.restore_tile(&(i..i + 1), &mut position);
            let (cost, next) = local_step(stress, x, i, position, knee);
            if step == STEPS && cost < best.0 && distance(&position, &here) > 0.1 * reach {
                best = (cost, Some(position));
            }
            position = next;
        }
    }
    best.1
}

/// Reseats every sensor that gains by it.
pub(super) fn reseat(stress: &Stress, x: &mut Matrix, level: f64, seed: u64) {
    let mut gains = vec![0.0; x.rows()];
    Pass::over(x).costing(1000).run([&mut gains], &mut [], |rows, [gains], _| {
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
