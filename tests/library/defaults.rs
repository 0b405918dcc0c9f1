//! `minimize` with no options: right in any units, from any start, and with a reason when it fails.

use rdrsom::Matrix;
use rdrsom::manifold::{
    Complex, Euclidean, FixedRank, Grassmann, Manifold, PositiveDefinite, Product, StiefelStack,
    UnitSphere,
};
use rdrsom::solver::taylor::{Mistake, check_gradient};
use rdrsom::solver::{InMatrix, Method, Objective, Options, Problem, Solution, Status, minimize};

use crate::{all_methods, distance, is_manopts, ladder, manifolds::manifolds, rng, uniform};

fn by_default(objective: &dyn Objective, start: &Matrix, method: Method) -> Solution {
    minimize(objective, start, method, &Options::default()).unwrap()
}

/// `scale·(f + constant)`.
struct Affine<'a> {
    plain: &'a dyn Objective,
    scale: f64,
    constant: f64,
}

impl Objective for Affine<'_> {
    fn manifold(&self) -> &dyn Manifold {
        self.plain.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let cost = self.plain.cost_and_gradient(x, gradient);
        gradient.combine(self.scale, &[]);
        self.scale * (cost + self.constant)
    }
}

/// A weighted distance from a point of the manifold, in what `form` keeps of a point. It is zero there.
fn towards<'a>(manifold: &'a dyn Manifold, target: &'a Matrix, is_quotient: bool) -> Problem<'a> {
    Problem::new(manifold, move |x, gradient| {
        if is_quotient {
            let miss = x.view().dot(&x.view().t()) - target.view().dot(&target.view().t());
            *gradient = Matrix::from(&(4.0 * miss.dot(&x.view())));
            return miss.pow2().sum();
        }
        let weight = |i: usize, j: usize| 1.0 + ((3 * i + j) % 5) as f64;
        *gradient = Matrix::from_fn(x.rows(), x.cols(), |i, j| {
            2.0 * weight(i, j) * (x[(i, j)] - target[(i, j)])
        });
        0.5 * (gradient.dot(x) - gradient.dot(target))
    })
}

#[test]
fn every_method_on_every_manifold_ends_at_one_point_in_any_units() {
    let mut all = manifolds(6, 3, &mut rng(0));
    all.push(Box::new(PositiveDefinite::new(3).unwrap()));
    all.push(Box::new(Complex::positive_definite(2, false).unwrap()));
    all.push(Box::new(FixedRank::new(5, 4, 2).unwrap()));
    let mut faults = Vec::new();
    for (index, manifold) in all.iter().enumerate() {
        let mut target = manifold.random_point(index as u64);
        if !manifold.is_embedded() {
            // A well conditioned one.
            target = Matrix::from_fn(target.rows(), target.cols(), |i, j| {
                let is_diagonal = j
                    == if index == all.len() - 2 {
                        2 * i
                    } else {
                        i % target.cols()
                    };
                0.2 * target[(i, j)] + f64::from(is_diagonal)
            });
            manifold.restore(&mut target);
        }
        let mut turned = target.clone();
        manifold.turn_basis(&mut turned);
        let is_quotient = turned != target;
        let plain = towards(&**manifold, &target, is_quotient);
        let mut start = target.clone();
        manifold.retract(
            &target,
            &[(0.7, &manifold.random_tangent(&target, 1))],
            &mut start,
        );
        let error = |x: &Matrix| plain.cost_and_gradient(x, &mut x.clone()).abs().sqrt();
        for method in all_methods() {
            let answer = by_default(&plain, &start, method).x;
            for (scale, constant) in [
                (1.0, 0.0),
                (1e-20, 0.0),
                (1e20, 0.0),
                (1e-7, 1.0),
                (3e11, -1e3),
                (1.0, 1e5),
            ] {
                for (name, first) in [("start", &start), ("answer", &answer), ("target", &target)] {
                    let found = by_default(
                        &Affine {
                            plain: &plain,
                            scale,
                            constant,
                        },
                        first,
                        method,
                    );
                    if found.status != Status::Converged || error(&found.x) > 1e-4 {
                        faults.push(format!(
                            "manifold {index}, {method:?}, {scale:e}·(f + {constant}) from the {name}: {} {:?} at {:e} after {}",
                            found.status, found.mistake, error(&found.x), found.counts.iterations
                        ));
                    }
                }
            }
        }
    }
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults.join("\n")
    );
}

fn rosenbrock(plane: &Euclidean) -> Problem<'_> {
    Problem::new(plane, |x, gradient| {
        let bend = x[(0, 1)] - x[(0, 0)].powi(2);
        gradient.row_mut(0).copy_from_slice(&[
            2.0 * (x[(0, 0)] - 1.0) - 400.0 * x[(0, 0)] * bend,
            200.0 * bend,
        ]);
        (x[(0, 0)] - 1.0).powi(2) + 100.0 * bend * bend
    })
}

#[test]
fn a_very_bad_start_loosens_nothing() {
    let plane = Euclidean::new(1, 2);
    let cone = PositiveDefinite::new(3).unwrap();
    for far in [1e2, 1e3, 1e4] {
        for constant in [0.0, 1e4] {
            let valley = Affine {
                plain: &rosenbrock(&plane),
                scale: 1.0,
                constant,
            };
            let found = by_default(&valley, &Matrix::from_fn(1, 2, |_, _| far), Method::AUTO);
            assert!(
                found.status == Status::Converged && (found.x[(0, 0)] - 1.0).abs() < 1e-4,
                "{far}: {found:?}"
            );
        }
    }
    for size in [1e-12, 1e-6, 1e6, 1e12] {
        let target = Matrix::from_fn(3, 3, |i, j| {
            size * if i == j { 2.0 + i as f64 } else { 1.0 }
        });
        let squares = |x: &Matrix, gradient: &mut Matrix| {
            gradient.combine(0.0, &[(1.0, x), (-1.0, &target)]);
            0.5 * gradient.dot(gradient)
        };
        let flat = Euclidean::new(3, 3);
        for method in all_methods()
            .into_iter()
            .filter(|&method| !is_manopts(method))
        {
            let found = by_default(&Problem::new(&flat, squares), &flat.random_point(0), method);
            assert!(
                found.status == Status::Converged && distance(&found.x, &target) < 1e-5 * size,
                "{method:?} {size}: {found:?}"
            );
        }
        let found = by_default(
            &InMatrix(Problem::new(&cone, squares)),
            &Matrix::identity(3),
            Method::AUTO,
        );
        let miss = distance(&PositiveDefinite::matrix(&found.x), &target);
        assert!(
            found.status == Status::Converged && miss < 1e-4 * size,
            "{size}: {found:?}"
        );
    }
}

#[test]
fn a_rotation_and_a_translation_fit_in_any_unit() {
    let factors: Vec<Box<dyn Manifold>> = vec![
        Box::new(StiefelStack::rotations(1, 3).unwrap()),
        Box::new(Euclidean::new(1, 3)),
    ];
    let poses = Product::new(factors).unwrap();
    let turn = StiefelStack::rotations(1, 3).unwrap().random_point(1);
    let start = poses
        .join(&[&Matrix::identity(3), &Matrix::zeros(1, 3)])
        .unwrap();
    let evaluations = [1e-6, 1e-3, 1.0, 1e3, 1e9].map(|unit| {
        let cloud = unit * (&uniform(30, 3, &mut rng(0)).view() + 2.0);
        let seen = cloud.dot(&turn.view()) + 5.0 * unit;
        let fit = Problem::new(&poses, |x, gradient| {
            let miss = cloud.dot(&poses.part(x, 0)) + poses.part(x, 1) - &seen;
            poses.part_mut(gradient, 0).assign(&cloud.t().dot(&miss));
            poses
                .part_mut(gradient, 1)
                .assign(&miss.sum_axis(ndarray::Axis(0)));
            0.5 * miss.pow2().sum()
        });
        let found = by_default(&fit, &start, Method::AUTO);
        assert_eq!(found.status, Status::Converged, "{unit}");
        assert!(
            poses
                .part(&found.x, 1)
                .iter()
                .all(|shift| (shift / unit - 5.0).abs() < 1e-4),
            "{unit}: {found:?}"
        );
        found.counts.cost_evals
    });
    assert!(
        evaluations.iter().max().unwrap() <= &(3 * evaluations.iter().min().unwrap()),
        "{evaluations:?}"
    );
}

#[test]
fn a_symmetric_start_does_not_end_at_a_saddle() {
    for n in [8, 50, 400] {
        let sphere = UnitSphere::new(n, 1).unwrap();
        let chain = Problem::new(&sphere, |x, gradient| {
            let at = |i: usize| if i < n { x[(i, 0)] } else { 0.0 };
            (0..n).for_each(|i| {
                gradient[(i, 0)] = 2.0 * ((at(i.wrapping_sub(1)) + at(i + 1)) - 2.0 * at(i))
            });
            0.5 * x.dot(gradient)
        });
        let found = by_default(&chain, &Matrix::from_fn(n, 1, |_, _| 1.0), Method::AUTO);
        let least = -2.0 - 2.0 * (std::f64::consts::PI / (n + 1) as f64).cos();
        assert!(
            found.status == Status::Converged && found.cost - least < 1e-9,
            "{n}: {}",
            found.cost - least
        );
    }
}

#[test]
fn a_gradient_whose_square_underflows_is_not_zero() {
    let sphere = UnitSphere::new(10, 1).unwrap();
    for scale in [1e-165, 1e165] {
        let tiny = Affine {
            plain: &ladder(&sphere),
            scale,
            constant: 0.0,
        };
        for options in [
            Options::default(),
            Options::default().with_tolerance(1e-6 * scale),
        ] {
            let found = minimize(
                &tiny,
                &sphere.random_point(0),
                Method::ConjugateGradient,
                &options,
            )
            .unwrap();
            assert!(
                found.status == Status::Converged && (found.cost / scale - 1.0).abs() < 1e-9,
                "{found:?}"
            );
        }
    }
}

#[test]
fn a_wrong_objective_is_named_and_never_converges() {
    let sphere = UnitSphere::new(12, 1).unwrap();
    let right = ladder(&sphere);
    let with_gradient = |change: fn(&mut Matrix)| {
        let right = &right;
        Problem::new(&sphere, move |x, gradient| {
            let cost = right.cost_and_gradient(x, gradient);
            change(gradient);
            cost
        })
    };
    let start = sphere.random_point(0);
    let found = by_default(
        &with_gradient(|gradient| gradient.combine(-1.0, &[])),
        &start,
        Method::AUTO,
    );
    assert_eq!(
        (found.status, found.mistake),
        (Status::Stalled, Some(Mistake::Sign))
    );
    let found = by_default(
        &with_gradient(|gradient| gradient[(3, 0)] += 0.5),
        &start,
        Method::AUTO,
    );
    assert_eq!(
        (found.status, found.mistake),
        (Status::Stalled, Some(Mistake::Gradient))
    );
    let halved = check_gradient(
        &with_gradient(|gradient| gradient.combine(0.5, &[])),
        &start,
        0,
    );
    assert!(
        !halved.passed()
            && matches!(halved.mistake, Some(Mistake::Factor(factor)) if (factor - 2.0).abs() < 1e-3)
    );

    let planes = Grassmann::new(8, 2).unwrap();
    let weighted = Problem::new(&planes, |x, gradient| {
        *gradient = Matrix::from_fn(8, 2, |i, j| ((i + 1) * (j + 1)) as f64 * x[(i, j)]);
        0.5 * x.dot(gradient)
    });
    let found = by_default(&weighted, &planes.random_point(0), Method::AUTO);
    assert_eq!(
        (found.status, found.mistake),
        (Status::Stalled, Some(Mistake::Basis))
    );
}

#[test]
fn a_nan_at_a_trial_point_is_survived_on_every_shape() {
    for n in 3..12 {
        let sphere = UnitSphere::new(1, n).unwrap();
        let product = Product::new(vec![Box::new(sphere)]).unwrap();
        for manifold in [&sphere as &dyn Manifold, &product] {
            let roots = Problem::new(manifold, |x, gradient| {
                let entry = |k: usize| (k / x.cols(), k % x.cols());
                let weight = |k: usize| 1.0 + (7 * k % 10) as f64;
                (0..n).for_each(|k| gradient[entry(k)] = weight(k) - 1.0 / x[entry(k)].sqrt());
                (0..n)
                    .map(|k| weight(k) * x[entry(k)] - 2.0 * x[entry(k)].sqrt())
                    .sum()
            });
            let (rows, cols) = manifold.shape();
            for method in all_methods()
                .into_iter()
                .filter(|&method| !is_manopts(method))
            {
                let found = by_default(&roots, &Matrix::from_fn(rows, cols, |_, _| 1.0), method);
                assert_eq!(found.status, Status::Converged, "{n}, {method:?}");
            }
        }
    }
}

#[test]
fn trust_regions_spend_no_products_on_a_gradient_that_is_rounding() {
    // Any basis of the best subspace is optimal, so the Hessian is singular there.
    let manifold = rdrsom::manifold::Stiefel::new(200, 3).unwrap();
    let scaled = |x: &Matrix| Matrix::from_fn(200, 3, |i, j| (1.0 + i as f64).sqrt() * x[(i, j)]);
    let problem = Problem::new(&manifold, |x, gradient| {
        *gradient = scaled(x);
        0.5 * gradient.dot(x)
    })
    .with_hessian(|_, v, product| *product = scaled(v));
    for seed in 0..8 {
        let start = manifold.random_point(seed);
        let settled = by_default(&problem, &start, Method::TrustRegion);
        assert_eq!(settled.status, Status::Converged);
        let nearly = (1..=settled.counts.iterations)
            .map(|iterations| {
                let options = Options::default().with_max_iterations(iterations);
                minimize(&problem, &start, Method::TrustRegion, &options).unwrap()
            })
            .find(|run| run.gradient_norm < 1e-12)
            .unwrap();
        let tail = settled.counts.hess_evals - nearly.counts.hess_evals;
        assert!(tail <= 25, "seed {seed}: {tail} products");
    }
}
