//! An outside solver for all five tables: gradient descent with Barzilai–Borwein steps and backtracking.
//!
//! `cargo build --release --example gradient_descent`, then
//! `rdrsom reproduce --quick --out out --external gd=target/release/examples/gradient_descent`.

use rdrsom::solver::{Objective, Point};
use rdrsom::task::Task;

fn main() -> rdrsom::Result<()> {
    let task = Task::from_arguments()?;
    let mut point = Point::evaluated(&task, task.start().clone());
    let mut trial = point.clone();
    let mut size = 1e-3;
    let mut reference = point.cost;
    let mut iterations = 0;
    while !task.is_done(point.gradient_norm, iterations) {
        task.manifold()
            .retract(&point.x, &[(-size, &point.gradient)], &mut trial.x);
        let square = point.gradient_norm.powi(2);
        let mut gradient_product = [0.0];
        task.evaluate(&mut trial, &[&point.gradient], &mut gradient_product);
        // The cost may rise above the last one, but not above a running mean.
        if trial.cost <= reference - 1e-4 * size * square + 1e-13 * reference.abs() {
            size *= if gradient_product[0] < square {
                square / (square - gradient_product[0])
            } else {
                2.0
            };
            reference = 0.95 * reference + 0.05 * trial.cost;
            std::mem::swap(&mut point, &mut trial);
            iterations += 1;
        } else {
            size /= 4.0;
        }
    }
    task.finish(&point.x, iterations)
}
