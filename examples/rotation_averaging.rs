//! Rotation averaging on a loop of 200 cameras: `min Σ‖Rₖ₊₁ − MₖRₖ‖²` for measured relative rotations `Mₖ`.
//! The measurements fail to close the loop by some angle, and the optimum spreads that angle evenly.

pub mod common;

use std::array::from_fn;

use rdrsom::Matrix;
use rdrsom::manifold::{Manifold, StiefelStack};
use rdrsom::solver::Problem;

const CAMERAS: usize = 200;

type Block = [[f64; 3]; 3];

fn block(stack: &Matrix, k: usize) -> Block {
    from_fn(|i| from_fn(|j| stack[(3 * k + i, j)]))
}

fn times(a: Block, b: Block) -> Block {
    from_fn(|i| from_fn(|j| a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j]))
}

/// The cost is quadratic, so this gives the Hessian's products too.
fn cost_and_gradient(measured: &[Block], x: &Matrix, gradient: &mut Matrix) -> f64 {
    gradient.combine(0.0, &[]);
    for (k, &measured) in measured.iter().enumerate() {
        let next = (k + 1) % CAMERAS;
        let found = block(x, next);
        let expected = times(measured, block(x, k));
        let error: Block = from_fn(|i| from_fn(|j| 2.0 * (found[i][j] - expected[i][j])));
        let back = times(from_fn(|i| from_fn(|j| measured[j][i])), error);
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            gradient[(3 * next + i, j)] += error[i][j];
            gradient[(3 * k + i, j)] -= back[i][j];
        }
    }
    0.5 * x.dot(gradient)
}

pub fn main() -> rdrsom::Result<()> {
    let rotations = StiefelStack::rotations(CAMERAS, 3)?;
    let mut turns = Matrix::from_fn(3 * CAMERAS, 3, |i, j| {
        f64::from(i % 3 == j) + 0.1 * common::scrambled(3 * i + j)
    });
    rotations.restore(&mut turns);
    let measured: Vec<Block> = (0..CAMERAS).map(|k| block(&turns, k)).collect();
    let problem = Problem::new(&rotations, |x, gradient| {
        cost_and_gradient(&measured, x, gradient)
    })
    .with_hessian(|_, v, product| _ = cost_and_gradient(&measured, v, product));

    // Chaining the measurements leaves the whole error on the last one.
    let mut chained: Vec<Block> = vec![from_fn(|i| from_fn(|j| f64::from(i == j)))];
    measured
        .iter()
        .for_each(|&turn| chained.push(times(turn, chained[chained.len() - 1])));
    let start = Matrix::from_fn(3 * CAMERAS, 3, |i, j| chained[i / 3][i % 3][j]);
    let angle = (0.5 * ((0..3).map(|i| chained[CAMERAS][i][i]).sum::<f64>() - 1.0)).acos();
    let least = 4.0 * CAMERAS as f64 * (1.0 - (angle / CAMERAS as f64).cos());
    for solution in common::solve_by_every_method(&problem, &start, 1e-7)? {
        assert!((solution.cost / least - 1.0).abs() < 1e-8);
    }
    Ok(())
}
