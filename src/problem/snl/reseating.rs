//! Moves single sensors out of local minima, such as the wrong side of a plane of neighbours, or the wrong one of two
//! points that exact anchor ranges allow. No gradient step can make such a move.

use super::geometry::distance;
use super::stress::Stress;
use crate::linalg::Matrix;
use crate::linalg::pass::Pass;
use crate::linalg::random::{RngExt, substream};
use crate::manifold::rowwise::RowGeometry;

const ATTEMPTS: usize = 3;
const STEPS: usize = 8;

/// Twice the cost of row `i` at `position`, and the position after one majorisation step.
fn local_step(stress: &Stress, x: &Matrix, i: usize, position: [f64; 4]) -> (f64, [f64; 4]) {
    let (mut cost, mut stiffness, mut gradient) = (0.0, 1e-30, [0.0; 4]);
    for (j, spring) in stress.springs.neighbours(i) {
        let length = distance(&position, x.row(j)).max(1e-30);
        let (twice_cost, force) = spring.at(length, stress.wall_weight);
        let trespasses = !(spring.allowed[0]..=spring.allowed[1]).contains(&(length as f32));
        cost += twice_cost;
        stiffness += spring.weight + if trespasses { stress.wall_weight } else { 0.0 };
        x.row(j).iter().enumerate().for_each(|(k, other)| gradient[k] += force * (position[k] - other) / length);
    }
    (cost, std::array::from_fn(|k| position[k] - 1.5 * gradient[k] / stiffness))
}

/// The best of a few restarts of row `i` with its neighbours held still, if it is a clearly different and better seat.
fn better_seat(stress: &Stress, x: &Matrix, i: usize, seed: u64) -> Option<[f64; 4]> {
    let here: [f64; 4] = x.tile(&(i..i + 1)).try_into().ok()?;
    let measured = stress.springs.neighbours(i).filter(|(_, spring)| spring.weight > 0.0);
    let reach = measured.map(|(_, spring)| spring.distance).fold(0.0, f64::max);
    let (mut best, mut rng) = ((0.9 * local_step(stress, x, i, here).0, None), substream(seed, i));
    for _ in 0..ATTEMPTS {
        let mut position = here;
        position[..x.cols()].iter_mut().for_each(|value| *value += 3.0 * reach * (rng.random::<f64>() - 0.5));
        for step in 0..=STEPS {
            stress.manifold.restore_tile(&(i..i + 1), &mut position);
            let (cost, next) = local_step(stress, x, i, position);
            if step == STEPS && cost < best.0 && distance(&position, &here) > 0.1 * reach {
                best = (cost, Some(position));
            }
            position = next;
        }
    }
    best.1
}

/// Reseats every sensor that gains by it, and returns how many moved.
pub(super) fn reseat(stress: &Stress, x: &mut Matrix, seed: u64) -> usize {
    let mut gains = vec![0.0; x.rows()];
    Pass::over(x).costing(1000).run([&mut gains], &mut [], |rows, [gains], _| {
        rows.zip(gains).for_each(|(i, gain)| *gain = f64::from(better_seat(stress, x, i, seed).is_some()));
    });
    // The moves are made one by one, and each checked again, since a neighbour may have moved meanwhile.
    let mut moved = 0;
    for i in (0..x.rows()).filter(|&i| gains[i] > 0.0) {
        if let Some(seat) = better_seat(stress, x, i, seed) {
            let cols = x.cols();
            x.row_mut(i).copy_from_slice(&seat[..cols]);
            moved += 1;
        }
    }
    moved
}
