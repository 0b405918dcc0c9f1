//! What the benchmarks share.

use rdrsom::Matrix;
use rdrsom::solver::{Method, Objective, Options, minimize_observed};

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The mean time of RDRSOM's first `iterations` from `x`, in seconds.
pub fn iteration_time(objective: &dyn Objective, x: &Matrix, iterations: usize) -> f64 {
    let (options, mut clock) = (Options::default().with_tolerance(0.0).with_max_iterations(iterations), Vec::new());
    minimize_observed(objective, x, Method::RDRSOM, &options, &mut |progress| clock.push(progress.elapsed))
        .expect("the start fits the problem");
    (clock[clock.len() - 1] - clock[0]).as_secs_f64() / (clock.len() - 1) as f64
}
