//! Recovers a matrix of rank 2 from a tenth of its entries, on the manifold of that rank. No full matrix is formed.

mod common;

use rdrsom::Matrix;
use rdrsom::manifold::{FixedRank, Manifold, Stiefel};
use rdrsom::solver::Problem;

const ROWS: usize = 300;
const COLS: usize = 200;
const RANK: usize = 2;

/// An entry of `WVᵀ`, from `W` above `V`.
fn entry(factors: &Matrix, (i, j): (usize, usize)) -> f64 {
    factors
        .row(i)
        .iter()
        .zip(factors.row(ROWS + j))
        .map(|(w, v)| w * v)
        .sum()
}

pub fn main() -> rdrsom::Result<()> {
    let manifold = FixedRank::new(ROWS, COLS, RANK)?;
    let truth = common::scrambled_matrix(ROWS + COLS, RANK, 0);
    let cells = (0..ROWS * COLS).map(|index| (index / COLS, index % COLS));
    let seen: Vec<_> = cells
        .clone()
        .filter(|(i, j)| common::scrambled(10_000 + i * COLS + j) > 0.8)
        .map(|cell| (cell, entry(&truth, cell)))
        .collect();
    let problem = Problem::new(&manifold, |x, gradient| {
        gradient.view_mut().fill(0.0);
        let mut cost = 0.0;
        for &((i, j), value) in &seen {
            let miss = entry(x, (i, j)) - value;
            for k in 0..RANK {
                gradient[(i, k)] += miss * x[(ROWS + j, k)];
                gradient[(ROWS + j, k)] += miss * x[(i, k)];
            }
            cost += 0.5 * miss * miss;
        }
        cost
    });
    // From a random point some factors run off to infinity. The usual start is the seen entries' leading subspace, which
    // power iterations find.
    let mut start = manifold.random_point(1);
    for _ in 0..20 {
        let mut next = Matrix::zeros(ROWS + COLS, RANK);
        for (&((i, j), value), k) in seen
            .iter()
            .flat_map(|cell| (0..RANK).map(move |k| (cell, k)))
        {
            next[(i, k)] += 10.0 * value * start[(ROWS + j, k)];
        }
        for (&((i, j), value), k) in seen
            .iter()
            .flat_map(|cell| (0..RANK).map(move |k| (cell, k)))
        {
            next[(ROWS + j, k)] += value * next[(i, k)];
        }
        let mut basis = Matrix::from(manifold.factors(&next)[1]);
        Stiefel::new(COLS, RANK)?.restore(&mut basis);
        next.view_mut()
            .slice_mut(ndarray::s![ROWS.., ..])
            .assign(&basis.view());
        start = next;
    }
    for solution in common::solve_by_every_method(&problem, &start, 1e-7)? {
        assert!(
            cells
                .clone()
                .all(|cell| (entry(&solution.x, cell) - entry(&truth, cell)).abs() < 1e-5)
        );
    }
    Ok(())
}
