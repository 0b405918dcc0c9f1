//! The general `auto` away from the collection: far optima, curved valleys, singular minima, strict retractions and two components.

use rdrsom::Matrix;
use rdrsom::manifold::{Euclidean, Manifold, StiefelStack, UnitSphere};
use rdrsom::solver::{Method, Objective, Options, Problem, Solution, Status, minimize};

fn solved(objective: &dyn Objective, start: &Matrix, method: Method, tolerance: f64) -> Solution {
    let found = minimize(
        objective,
        start,
        method,
        &Options::default().with_tolerance(tolerance),
    )
    .unwrap();
    assert_eq!(found.status, Status::Converged, "{method:?}");
    found
}

/// `Σ wⱼ(xⱼ − centre)²/2` with six distinct weights.
fn bowl(space: &Euclidean, centre: f64) -> Problem<'_> {
    Problem::new(space, move |x, gradient| {
        *gradient = Matrix::from_fn(1, x.cols(), |_, j| {
            (1 + j % 6) as f64 * (x[(0, j)] - centre)
        });
        (0..x.cols())
            .map(|j| 0.5 * gradient[(0, j)] * (x[(0, j)] - centre))
            .sum()
    })
}

#[test]
fn a_quadratic_takes_one_evaluation_for_each_distinct_eigenvalue() {
    let space = Euclidean::new(1, 600);
    let found = solved(
        &bowl(&space, 0.1),
        &Matrix::zeros(1, 600),
        Method::AUTO,
        1e-10,
    );
    // One more is the start's, and one more reaches the last prediction.
    assert!(found.counts.cost_evals <= 8, "{:?}", found.counts);
}

#[test]
fn an_optimum_at_any_distance_is_reached_in_few_steps() {
    let space = Euclidean::new(1, 600);
    for centre in [1e-9, 1e-3, 1e3, 1e9] {
        let found = solved(
            &bowl(&space, centre),
            &Matrix::zeros(1, 600),
            Method::AUTO,
            1e-7 * centre,
        );
        assert!((found.x[(0, 0)] / centre - 1.0).abs() < 1e-7, "{centre}");
        assert!(found.counts.grad_evals < 70, "{centre}: {:?}", found.counts);
    }
}

#[test]
fn a_curved_valley_takes_no_more_evaluations_than_a_line_search() {
    for size in [2, 10, 200] {
        let space = Euclidean::new(1, size);
        let rosenbrock = Problem::new(&space, |x, gradient| {
            *gradient = x.zeros_like();
            let link = |j: usize| {
                let wall = x[(0, j + 1)] - x[(0, j)].powi(2);
                let floor = 1.0 - x[(0, j)];
                gradient[(0, j)] -= 400.0 * wall * x[(0, j)] + 2.0 * floor;
                gradient[(0, j + 1)] += 200.0 * wall;
                100.0 * wall * wall + floor * floor
            };
            (0..size - 1).map(link).sum()
        });
        let start = Matrix::from_fn(1, size, |_, j| if j % 2 == 0 { -1.2 } else { 1.0 });
        let [auto, cg] = [Method::AUTO, Method::ConjugateGradient]
            .map(|own| solved(&rosenbrock, &start, own, 1e-8));
        assert!(auto.cost < 1e-14, "{size}");
        assert!(
            auto.counts.grad_evals <= cg.counts.grad_evals,
            "{size}: {:?} for {:?}",
            auto.counts,
            cg.counts
        );
    }
}

#[test]
fn a_singular_minimum_takes_no_more_evaluations_than_bfgs() {
    let space = Euclidean::new(50, 4);
    // Powell's singular function, on each row.
    let singular = Problem::new(&space, |x, gradient| {
        let of_row = |i: usize| {
            let x = x.row(i);
            let [a, b, c, d] = [
                x[0] + 10.0 * x[1],
                x[2] - x[3],
                x[1] - 2.0 * x[2],
                x[0] - x[3],
            ];
            let of_c = 4.0 * c.powi(3);
            let of_d = 40.0 * d.powi(3);
            gradient.row_mut(i).copy_from_slice(&[
                2.0 * a + of_d,
                20.0 * a + of_c,
                10.0 * b - 2.0 * of_c,
                -10.0 * b - of_d,
            ]);
            a * a + 5.0 * b * b + c.powi(4) + 10.0 * d.powi(4)
        };
        (0..x.rows()).map(of_row).sum()
    });
    let start = Matrix::from_fn(50, 4, |i, j| {
        [3.0, -1.0, 0.0, 1.0][j] + 0.3 * ((4 * i + j) as f64).sin()
    });
    let [auto, bfgs] = [Method::AUTO, Method::Bfgs]
        .map(|own| solved(&singular, &start, own, 3e-5).counts.grad_evals);
    assert!(auto <= bfgs, "{auto} for {bfgs}");
}

/// A sphere whose retraction is the exponential map, which leaves the sphere unless the step is tangent.
struct Geodesic(UnitSphere);

impl Manifold for Geodesic {
    fn shape(&self) -> (usize, usize) {
        self.0.shape()
    }
    fn dimension(&self) -> usize {
        self.0.dimension()
    }
    fn restore(&self, x: &mut Matrix) {
        self.0.restore(x);
    }
    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.0.project(x, v);
    }
    fn infeasibility(&self, x: &Matrix) -> f64 {
        self.0.infeasibility(x)
    }
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        self.0.riemannian_gradient(x, gradient, multipliers);
    }
    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        self.0.riemannian_hessian(x, multipliers, v, product);
    }
    fn retract(&self, x: &Matrix, step: &[rdrsom::Term], out: &mut Matrix) {
        out.combine(0.0, step);
        let angle = out.norm();
        assert!(out.dot(x).abs() <= 1e-10 * angle, "the step is not tangent");
        out.combine(angle.sin() / angle, &[(angle.cos(), x)]);
    }
}

#[test]
fn a_users_retraction_gets_only_tangent_steps() {
    let sphere = Geodesic(UnitSphere::new(200, 1).unwrap());
    let found = solved(
        &crate::ladder(&sphere),
        &sphere.random_point(0),
        Method::AUTO,
        1e-8,
    );
    assert!((found.cost - 1.0).abs() < 1e-10);
}

#[test]
fn rotations_stay_rotations_although_reflections_are_better() {
    let rotations = StiefelStack::rotations(120, 2).unwrap();
    for seed in 0..20 {
        // A few blocks pull far harder than the rest, and so take nearly all of a long step.
        let pull = |i: usize| if i < 4 { 1e3 } else { 1.0 };
        let weights = Matrix::from_fn(240, 2, |i, j| pull(i) * [[3.0, 0.5], [0.0, -2.0]][i % 2][j]);
        let alignment = Problem::new(&rotations, |x, gradient| {
            gradient.combine(0.0, &[(-1.0, &weights)]);
            x.dot(gradient)
        });
        let found = solved(
            &alignment,
            &rotations.random_point(seed),
            Method::AUTO,
            1e-6,
        );
        assert!(rotations.infeasibility(&found.x) < 1e-12, "seed {seed}");
    }
}

#[test]
fn a_completion_whose_first_lines_are_no_parabolas_does_not_crawl() {
    let instance = crate::collection::build("completion", "n=8000 rank=8 fall=1");
    let start = instance.evaluated_start(0).unwrap();
    let options = Options::default()
        .with_tolerance(1e-6 * start.gradient_norm)
        .with_max_iterations(60);
    let found = minimize(instance.objective(), &start.x, Method::AUTO, &options).unwrap();
    assert_eq!(found.status, Status::Converged);
}
