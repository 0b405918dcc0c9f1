//! What the benchmarks share.

#![allow(dead_code, reason = "no one benchmark uses all of it")]

use std::hint::black_box;
use std::time::Instant;

use ndarray::Array2;
use rdrsom::Matrix;
use rdrsom::problem::maxcut;
use rdrsom::solver::{Method, Objective, Options, Point, minimize_observed};
use rdrsom_core::linalg::dense::{Rows, add_product};

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The mean time of a method's first `iterations` from `x`, in seconds.
pub fn iteration_time(
    objective: &dyn Objective,
    x: &Matrix,
    method: Method,
    iterations: usize,
) -> f64 {
    let options = Options::default()
        .with_tolerance(0.0)
        .with_max_iterations(iterations);
    let mut clock = Vec::new();
    minimize_observed(objective, x, method, &options, &mut |progress| {
        clock.push(progress.elapsed)
    })
    .expect("the start fits the problem");
    (clock[clock.len() - 1] - clock[0]).as_secs_f64() / (clock.len() - 1) as f64
}

/// The median time of a call, in seconds.
pub fn time(mut call: impl FnMut()) -> f64 {
    let started = Instant::now();
    let mut times = Vec::new();
    while times.len() < 5 || started.elapsed().as_secs_f64() < 0.4 {
        let before = Instant::now();
        call();
        times.push(before.elapsed().as_secs_f64());
    }
    median(times)
}

/// The time to read or write one matrix shaped like `x`, when a loop cycles through `count` of them.
pub fn stream_time(x: &Matrix, count: usize) -> f64 {
    let mut matrices = vec![x.clone(); count];
    let (target, sources) = matrices.split_first_mut().expect("there is a matrix");
    let terms: Vec<_> = sources.iter().map(|source| (0.5, source)).collect();
    time(|| target.combine(0.0, &terms)) / count as f64
}

pub fn gradient_time(objective: &dyn Objective, x: &Matrix) -> f64 {
    let mut point = Point::new(x.clone());
    time(|| objective.evaluate(&mut point, &[], &mut []))
}

/// Seconds per multiply-add, with every thread at the better of two rates: that of OpenBLAS on a large product, and that of
/// our own kernel on a product in the cache. An OpenBLAS that is older than the processor reaches only half the peak.
pub fn multiply_add_time() -> rdrsom::Result<f64> {
    const LARGE: usize = 768;
    const CACHED: usize = 48;
    const ROUNDS: usize = 2000;
    // A certificate is the library's use of LAPACK, which puts OpenBLAS on one thread.
    maxcut::solve(
        &maxcut::Graph::new(3, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0)])?,
        &Default::default(),
    )?;
    let square = Array2::from_elem((LARGE, LARGE), 0.5);
    let of_blas =
        time(|| _ = rayon::broadcast(|_| black_box(square.dot(&square)))) / LARGE.pow(3) as f64;
    let own_products = |_: rayon::BroadcastContext| {
        let factor = Matrix::identity(CACHED);
        let mut sum = Matrix::zeros(CACHED, CACHED);
        let rows = Rows::new(factor.padded(), CACHED);
        (0..ROUNDS).for_each(|_| add_product(rows, rows, black_box(sum.padded_mut())));
    };
    let of_ours = time(|| _ = rayon::broadcast(own_products)) / (ROUNDS * CACHED.pow(3)) as f64;
    Ok(of_blas.min(of_ours) / rayon::current_num_threads() as f64)
}
