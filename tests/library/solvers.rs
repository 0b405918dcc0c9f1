use std::time::Duration;

use rdrsom::Matrix;
use rdrsom::manifold::{Euclidean, Manifold, Oblique};
use rdrsom::solver::*;

use crate::{all_methods, is_manopts, solve};

struct Function<M, F>(M, F);

impl<M: Manifold, F: Fn(&[f64], &mut [f64]) -> f64 + Sync> Objective for Function<M, F> {
    fn manifold(&self) -> &dyn Manifold {
        &self.0
    }
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.1(x.row(0), gradient.row_mut(0))
    }
}

/// Least at the first axis, where it is 1; every other axis is a saddle or the maximum.
fn rayleigh(x: &[f64], gradient: &mut [f64]) -> f64 {
    (0..x.len()).for_each(|i| gradient[i] = 2.0 * (i + 1) as f64 * x[i]);
    (0..x.len()).map(|i| 0.5 * gradient[i] * x[i]).sum()
}

fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> f64 {
    let bend = x[1] - x[0] * x[0];
    gradient.copy_from_slice(&[2.0 * (x[0] - 1.0) - 400.0 * x[0] * bend, 200.0 * bend]);
    (x[0] - 1.0).powi(2) + 100.0 * bend * bend
}

#[test]
fn every_method_finds_known_minima() {
    for method in all_methods() {
        for (objective, least) in [
            (
                &Function(Oblique::new(1, 40), rayleigh) as &dyn Objective,
                1.0,
            ),
            (&Function(Euclidean::new(1, 2), rosenbrock), 0.0),
        ] {
            let solution = solve(objective, method, 1e-7);
            assert_eq!(solution.status, Status::Converged, "{method:?}");
            assert!((solution.cost - least).abs() < 1e-11, "{method:?}");
        }
    }
}

#[test]
fn a_subspace_that_can_grow_to_the_tangent_space_converges_like_newton() {
    let objective = Function(Oblique::new(1, 40), rayleigh);
    let iterations = |method| solve(&objective, method, 1e-8).counts.iterations;
    assert!(iterations(Method::RdrsomGrowing { max_dimension: 39 }) <= 12);
    assert!(iterations(Method::RDRSOM) > 30);
}

#[test]
fn a_stationary_start_ends_at_once_and_a_nudged_saddle_is_left() {
    let objective = Function(Oblique::new(1, 10), rayleigh);
    for method in all_methods() {
        for (axis, nudge, cost) in [(0, 0.0, 1.0), (4, 0.0, 5.0), (4, 1e-5, 1.0)] {
            let start = Matrix::from_fn(1, 10, |_, j| {
                f64::from(j == axis) + if j == 0 { nudge } else { 0.0 }
            });
            let solution = minimize(&objective, &start, method, &Options::default()).unwrap();
            let cost = if method.listed().unwrap().name == "auto" {
                1.0
            } else {
                cost
            };
            let has_moved = cost != (axis + 1) as f64;
            assert_eq!(
                (solution.status, solution.counts.iterations > 0),
                (Status::Converged, has_moved),
                "{method:?}"
            );
            assert!((solution.cost - cost).abs() < 1e-10, "{method:?}");
        }
    }
}

#[test]
fn nan_is_reported_and_never_accepted() {
    for method in all_methods() {
        assert_eq!(
            solve(
                &Function(Euclidean::new(1, 2), |_: &[f64], _: &mut [f64]| f64::NAN),
                method,
                1e-6
            )
            .status,
            Status::NumericalError
        );
        // Downhill all the way to a region of NaN.
        let cliff = Function(Euclidean::new(1, 1), |x: &[f64], gradient: &mut [f64]| {
            gradient[0] = if x[0] < 10.0 { -1.0 } else { f64::NAN };
            gradient[0] * x[0]
        });
        let solution = solve(&cliff, method, 1e-6);
        assert_ne!(solution.status, Status::Converged, "{method:?}");
        assert!(
            is_manopts(method) || (-10.0..-9.0).contains(&solution.cost),
            "{method:?}: {solution:?}"
        );
    }
}

#[test]
fn limits_and_cancellation_give_their_status() {
    let objective = Function(Oblique::new(1, 200), rayleigh);
    let start = objective.0.random_point(0);
    for method in all_methods() {
        let ending = |options: Options| {
            minimize(&objective, &start, method, &options)
                .map(|s| (s.status, s.counts.iterations))
                .unwrap()
        };
        assert_eq!(
            ending(Options::default().with_max_iterations(2)),
            (Status::MaxIterations, 2)
        );
        assert_eq!(
            ending(Options::default().with_max_time(Duration::ZERO)),
            (Status::MaxTime, 0)
        );

        let options = Options::default();
        let mut seen = Vec::new();
        let mut observer = |progress: &Progress| {
            seen.push(progress.counts.iterations);
            if seen.len() == 3 {
                options.cancellation.cancel();
            }
        };
        assert_eq!(
            minimize_observed(&objective, &start, method, &options, &mut observer)
                .unwrap()
                .status,
            Status::Interrupted
        );
        assert_eq!(seen, [0, 1, 2]);
    }
}

#[test]
fn the_counts_are_the_calls_made() {
    for method in [
        Method::RDRSOM,
        Method::ConjugateGradient,
        Method::Bfgs,
        Method::BarzilaiBorwein,
        Method::TrustRegion,
    ] {
        let calls = std::sync::atomic::AtomicUsize::new(0);
        let counted = |x: &[f64], gradient: &mut [f64]| {
            calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            rayleigh(x, gradient)
        };
        let counts = solve(&Function(Oblique::new(1, 30), counted), method, 1e-6).counts;
        // The default Hessian takes two gradients.
        assert_eq!(
            counts.grad_evals + 2 * counts.hess_evals,
            calls.into_inner(),
            "{method:?}"
        );
    }
}

#[test]
fn bad_arguments_are_errors() {
    let objective = Function(Oblique::new(1, 3), rayleigh);
    let start = objective.0.random_point(0);
    let options = Options::default();
    assert!(minimize(&objective, &Matrix::zeros(2, 3), Method::RDRSOM, &options).is_err());
    assert!(
        minimize(
            &objective,
            &start,
            Method::Rdrsom {
                past_steps: 0,
                curvature: Curvature::Exact
            },
            &options
        )
        .is_err()
    );
    assert!(
        minimize(
            &objective,
            &start,
            Method::RDRSOM,
            &options.with_tolerance(-1.0)
        )
        .is_err()
    );
}

/// The sphere without its Weingarten term.
struct Flawed(Oblique);

impl Manifold for Flawed {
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
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) {
        self.project(x, gradient);
    }
    fn riemannian_hessian(&self, x: &Matrix, _: &[f64], _: &Matrix, product: &mut Matrix) {
        self.project(x, product);
    }
}

#[test]
fn the_taylor_checks_catch_small_mistakes() {
    let sphere = Oblique::new(1, 10);
    let x = Oblique::new(1, 10).random_point(0);
    let skewed = Function(sphere, |x: &[f64], gradient: &mut [f64]| {
        1.001 * rayleigh(x, gradient)
    });
    assert!(!taylor::check_gradient(&skewed, &x, 0).passed());
    assert!(taylor::check_gradient(&Function(Flawed(sphere), rayleigh), &x, 0).passed());
    assert!(!taylor::check_hessian(&Function(Flawed(sphere), rayleigh), &x, 0).passed());
    assert!(taylor::check_hessian(&Function(sphere, rayleigh), &x, 0).passed());
    // Off the manifold, the retraction does not even start at the point.
    assert!(!taylor::check_retraction(&sphere, &Matrix::from(&(1.001 * &x.view())), 0).passed());
}

/// A quadratic on the sphere whose curvatures span four decades, times `scale`.
fn stiff(sphere: &Oblique, scale: f64) -> Problem<'_> {
    Problem::new(sphere, move |x, gradient| {
        (0..60)
            .for_each(|j| gradient[(0, j)] = 2.0 * scale * 10f64.powf(j as f64 / 15.0) * x[(0, j)]);
        0.5 * x.dot(gradient)
    })
}

fn divide_by_curvature(scale: f64) -> impl Fn(&Matrix, &Matrix, &mut Matrix) {
    move |_, v, result| {
        (0..60).for_each(|j| result[(0, j)] = scale * v[(0, j)] / 10f64.powf(j as f64 / 15.0))
    }
}

#[test]
fn no_method_depends_on_the_scale_of_the_cost_or_of_the_preconditioner() {
    let sphere = Oblique::new(1, 60);
    let work = |solution: Solution| {
        assert_eq!(solution.status, Status::Converged);
        (solution.counts.grad_evals + solution.counts.hess_evals) as f64
    };
    for method in all_methods()
        .into_iter()
        .filter(|&method| !is_manopts(method))
    {
        let plain = |scale| work(solve(&stiff(&sphere, scale), method, 1e-6 * scale));
        let helped = |scale, own| {
            work(solve(
                &stiff(&sphere, scale).with_preconditioner(divide_by_curvature(own)),
                method,
                1e-6 * scale,
            ))
        };
        let usual = plain(1.0);
        let usual_helped = helped(1.0, 1.0);
        assert!(
            matches!(method, Method::RdrsomGrowing { .. }) || 3.0 * usual_helped < usual,
            "{method:?}: {usual_helped} and {usual}"
        );
        for scale in [1e-60, 1e-14, 1e14, 1e60] {
            let ratios = [
                plain(scale) / usual,
                helped(scale, 1.0) / usual_helped,
                helped(1.0, scale) / usual_helped,
            ];
            assert!(
                ratios.iter().all(|ratio| (0.5..2.0).contains(ratio)),
                "{method:?} at {scale}: {ratios:?}"
            );
        }
    }
}

#[test]
fn a_preconditioner_that_is_not_positive_is_passed_over() {
    let sphere = Oblique::new(1, 60);
    for (method, factor) in all_methods()
        .into_iter()
        .filter(|&method| !is_manopts(method))
        .flat_map(|method| [-1.0, 0.0, f64::NAN].map(|factor| (method, factor)))
    {
        let solution = solve(
            &stiff(&sphere, 1.0).with_preconditioner(divide_by_curvature(factor)),
            method,
            1e-5,
        );
        assert!(
            solution.status == Status::Converged && (solution.cost - 1.0).abs() < 1e-8,
            "{method:?}, {factor}"
        );
    }
}
