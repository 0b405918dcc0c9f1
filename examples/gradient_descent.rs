//! An outside solver for all five tables: gradient descent with Barzilai–Borwein steps and backtracking.
//!
//! `cargo build --release --example gradient_descent`, then
//! `rdrsom reproduce --quick --out out --external gd=target/release/examples/gradient_descent`.

use rdrsom::solver::{Objective, Point};
use rdrsom::task::Task;

fn main() -> rdrsom::Result<()> {
    let task = Task::from_arguments()?;
    let mut point = Point::evaluated(&task, task.start().clone());
    let (mut trial, mut size, mut reference, mut iterations) = (point.clone(), 1e-3, point.cost, 0);
    while !task.is_done(point.gradient_norm, iterations) {
        task.manifold().retract(&point.x, &[(-size, &point.gradient)], &mut trial.x);
        let (square, mut overlap) = (point.gradient_norm.powi(2), [0.0]);
        task.evaluate(&mut trial, &[&point.gradient], &mut overlap);
        // The cost may rise above the last one, but not above a running mean.
        if trial.cost <= reference - 1e-4 * size * square + 1e-13 * reference.abs() {
            size *= if overlap[0] < square { square / (square - overlap[0]) } else { 2.0 };
            reference = 0.95 * reference + 0.05 * trial.cost;
            std::mem::swap(&mut point, &mut trial);
            iterations += 1;
        } else {
            size /= 4.0;
        }
    }
    task.finish(&point.x, iterations)
}
