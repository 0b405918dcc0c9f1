//! A 500 by 400 matrix of rank 4, recovered from a tenth of its entries: `min Σ(Uᵢ·Vⱼ − Aᵢⱼ)²/2` over the product of
//! orthonormal `U` and free `V`.

pub mod common;

use std::array::from_fn;

use ndarray::ArrayView2;
use rdrsom::Matrix;
use rdrsom::manifold::{Euclidean, Product, Stiefel};
use rdrsom::solver::Problem;

const ROWS: usize = 500;
const COLS: usize = 400;
const RANK: usize = 4;

type Row = [f64; RANK];

fn rows<'a>(part: ArrayView2<'a, f64>) -> &'a [Row] {
    part.to_slice()
        .expect("a product's parts are contiguous")
        .as_chunks()
        .0
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Sets the two parts of `out` to the sums of what `term` gives for each seen entry.
fn gather(
    factors: &Product,
    seen: &[(usize, usize, f64)],
    out: &mut Matrix,
    mut term: impl FnMut(usize, usize, f64) -> [Row; 2],
) {
    let mut sums = [vec![[0.0; RANK]; ROWS], vec![[0.0; RANK]; COLS]];
    for &(i, j, value) in seen {
        let [to_row, to_column] = term(i, j, value);
        sums[0][i] = from_fn(|k| sums[0][i][k] + to_row[k]);
        sums[1][j] = from_fn(|k| sums[1][j][k] + to_column[k]);
    }
    sums.iter()
        .enumerate()
        .for_each(|(part, sums)| factors.part_mut(out, part).assign(&ndarray::aview2(sums)));
}

pub fn main() -> rdrsom::Result<()> {
    let [left, right] = [(ROWS, 0), (COLS, 10_000)]
        .map(|(count, first)| common::scrambled_matrix(count, RANK, first));
    let truth = |i: usize, j: usize| dot(left.row(i), right.row(j)) / 150.0;
    let all = (0..ROWS * COLS).map(|index| (index / COLS, index % COLS));
    let seen: Vec<_> = all
        .clone()
        .filter(|(i, j)| common::scrambled(50_000 + i * COLS + j) > 0.8)
        .map(|(i, j)| (i, j, truth(i, j)))
        .collect();

    let factors = Product::new(vec![
        Box::new(Stiefel::new(ROWS, RANK)?),
        Box::new(Euclidean::new(COLS, RANK)),
    ])?;
    let problem = Problem::new(&factors, |x, gradient| {
        let [u, v] = [0, 1].map(|part| rows(factors.part(x, part)));
        let mut cost = 0.0;
        gather(&factors, &seen, gradient, |i, j, value| {
            let error = dot(&u[i], &v[j]) - value;
            cost += 0.5 * error * error;
            [from_fn(|k| error * v[j][k]), from_fn(|k| error * u[i][k])]
        });
        cost
    })
    .with_hessian(|x, change, product| {
        let [u, v, du, dv] = [(x, 0), (x, 1), (change, 0), (change, 1)]
            .map(|(whole, part)| rows(factors.part(whole, part)));
        gather(&factors, &seen, product, |i, j, value| {
            let error = dot(&u[i], &v[j]) - value;
            let rate = dot(&du[i], &v[j]) + dot(&u[i], &dv[j]);
            [
                from_fn(|k| rate * v[j][k] + error * dv[j][k]),
                from_fn(|k| rate * u[i][k] + error * du[i][k]),
            ]
        });
    });

    let start = factors.join(&[
        &common::scrambled_matrix(ROWS, RANK, 20_000),
        &Matrix::zeros(COLS, RANK),
    ])?;
    for solution in common::solve_by_every_method(&problem, &start, 1e-9)? {
        let [u, v] = [0, 1].map(|part| rows(factors.part(&solution.x, part)));
        assert!(
            all.clone()
                .all(|(i, j)| (dot(&u[i], &v[j]) - truth(i, j)).abs() < 1e-7)
        );
    }
    Ok(())
}
