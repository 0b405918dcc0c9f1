//! A benchmark of one's own: a family and a solver that the suite has never seen, beside a standard one of each.
//!
//! `cargo run --release --example own_benchmark -- out`, then `rdrsom report out`.

use rdrsom::bench::{Case, Family, Instance, ReferenceKind, Size, Solver, Suite, Task};
use rdrsom::manifold::{Manifold, UnitSphere};
use rdrsom::solver::{Objective, Point};
use rdrsom::{Matrix, Result};

/// The least of `Σ i·xᵢ²` on the sphere is 1, at the first axis.
struct Ladder(UnitSphere);

impl Objective for Ladder {
    fn manifold(&self) -> &dyn Manifold {
        &self.0
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        (0..x.rows()).for_each(|i| gradient[(i, 0)] = 2.0 * (i + 1) as f64 * x[(i, 0)]);
        0.5 * x.dot(gradient)
    }
}

struct Ladders;

impl Family for Ladders {
    fn name(&self) -> &str {
        "ladder"
    }

    fn cases(&self, size: Size) -> Vec<Case> {
        let scale = if size == Size::Small { 1.0 } else { 10.0 };
        [20.0, 50.0].map(|n| Case::new([("n", scale * n)])).into()
    }

    fn build(&self, case: &Case) -> Result<Instance<'_>> {
        let instance = Instance::new(Ladder(UnitSphere::new(case.count("n")?, 1)?));
        Ok(instance
            .with_optimum(ReferenceKind::ClosedForm, 1.0)
            .with_figure("alignment", |x| x[(0, 0)].abs()))
    }
}

/// Gradient descent with backtracking.
struct Descent;

impl Solver for Descent {
    fn name(&self) -> &str {
        "descent"
    }

    fn solve(&self, task: &Task) -> Result<Matrix> {
        let mut point = Point::evaluated(task, task.start().clone());
        let mut trial = point.clone();
        let mut size = 1.0;
        let mut iterations = 0;
        while !task.is_done(point.gradient_norm, iterations) {
            task.manifold()
                .retract(&point.x, &[(-size, &point.gradient)], &mut trial.x);
            task.evaluate(&mut trial, &[], &mut []);
            let is_accepted = trial.cost <= point.cost - 0.1 * size * point.gradient_norm.powi(2);
            if is_accepted {
                std::mem::swap(&mut point, &mut trial);
            }
            size *= if is_accepted { 1.5 } else { 0.5 };
            iterations += 1;
        }
        Ok(point.x)
    }
}

fn main() -> Result<()> {
    let folder = std::env::args().nth(1).unwrap_or("out".into());
    let suite = Suite::new()
        .family(Ladders)
        .standard_family("karcher")
        .solver(Descent)
        .built_in_solver("bfgs");
    for run in suite.seeds(0, 3).run(folder)? {
        let verdict = match run.solved(&[]) {
            Some(true) => "solved",
            Some(false) => "not solved",
            None => "no optimum to judge by",
        };
        let evaluations = run.evaluations().unwrap_or(0);
        println!(
            "{} {}, {}: {verdict}, in {evaluations} evaluations",
            run.experiment, run.instance, run.solver
        );
    }
    Ok(())
}
