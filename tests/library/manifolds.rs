use rand::RngExt;
use rdrsom::Matrix;
use rdrsom::manifold::*;
use rdrsom::solver::taylor::{check_gradient, check_hessian, check_retraction};
use rdrsom::solver::{Problem, Status};

use crate::{PAPER_METHODS, Rng, distance, rng, solve, uniform};

/// Up to six spheres through one point, whose centres may repeat or be collinear.
fn random_section(space: usize, rng: &mut Rng) -> SphereSection {
    let point = uniform(1, space, rng);
    let mut centres = uniform(rng.random_range(0..7), space.min(3), rng);
    for k in 2..centres.rows() {
        let share = [0.0, 0.3, f64::NAN][rng.random_range(0..3)];
        if !share.is_nan() {
            (0..centres.cols()).for_each(|j| {
                centres[(k, j)] = centres[(0, j)] + share * (centres[(1, j)] - centres[(0, j)])
            });
        }
    }
    let radius = |centre: &[f64]| {
        (0..space)
            .map(|j| (point[(0, j)] - centre.get(j).unwrap_or(&0.0)).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let spheres: Vec<_> = (0..centres.rows())
        .map(|k| Sphere::new(centres.row(k), radius(centres.row(k))))
        .collect();
    SphereSection::new(space, &spheres).expect("the spheres share a point")
}

pub(crate) fn manifolds(rows: usize, cols: usize, rng: &mut Rng) -> Vec<Box<dyn Manifold>> {
    let stretch = |x: &Matrix, product: &mut Matrix| {
        let entry = |i: usize, j| (2 + i % 3) as f64 * x[(i, j)] + 0.5 * x[(x.rows() - 1 - i, j)];
        *product = Matrix::from_fn(x.rows(), x.cols(), entry);
    };
    let factors: Vec<Box<dyn Manifold>> = vec![
        Box::new(Stiefel::new(rows, cols).unwrap()),
        Box::new(Euclidean::new(1, 3)),
        Box::new(StiefelStack::rotations(2, 3).unwrap()),
    ];
    vec![
        Box::new(Euclidean::new(rows, cols)),
        Box::new(Oblique::new(rows, cols)),
        Box::new(Stiefel::new(rows, cols).unwrap()),
        Box::new(FixedVectorStiefel::new(rows, cols).unwrap()),
        Box::new(
            SphereIntersections::new((0..rows).map(|_| random_section(cols, rng)).collect())
                .unwrap(),
        ),
        Box::new(UnitSphere::new(rows, cols).unwrap()),
        Box::new(Grassmann::new(rows, cols).unwrap()),
        Box::new(GeneralizedStiefel::new(rows, cols, stretch).unwrap()),
        Box::new(StiefelStack::new(rows, cols + 2, cols).unwrap()),
        Box::new(StiefelStack::rotations(rows, cols.min(5)).unwrap()),
        Box::new(Product::new(factors).unwrap()),
        Box::new(Complex::stiefel(rows, cols).unwrap()),
        Box::new(Complex::grassmann(rows, cols).unwrap()),
    ]
}

fn projected(manifold: &dyn Manifold, x: &Matrix, v: &Matrix) -> Matrix {
    let mut tangent = v.clone();
    manifold.project(x, &mut tangent);
    tangent
}

#[test]
fn projections_and_retractions_have_their_properties() {
    let mut rng = rng(1);
    for (seed, (rows, cols)) in [
        (5, 1),
        (2, 2),
        (9, 3),
        (31, 4),
        (40, 7),
        (21, 20),
        (3001, 10),
        (70, 37),
    ]
    .into_iter()
    .enumerate()
    {
        for (kind, manifold) in manifolds(rows, cols, &mut rng).iter().enumerate() {
            let case = format!("manifold {kind} at {rows} by {cols}");
            let manifold = &**manifold;
            let (rows, cols) = manifold.shape();
            let x = manifold.random_point(seed as u64);
            let u = uniform(rows, cols, &mut rng);
            let v = uniform(rows, cols, &mut rng);
            let pu = projected(manifold, &x, &u);
            let pv = projected(manifold, &x, &v);
            assert!(manifold.infeasibility(&x) < 1e-11, "{case}");
            assert!(
                distance(&projected(manifold, &x, &pu), &pu) < 1e-11,
                "{case}"
            );
            assert!((pu.dot(&v) - u.dot(&pv)).abs() < 1e-10, "{case}");
            assert!(check_retraction(manifold, &x, 5).passed(), "{case}");
            for length in [0.0, 1e-3, 1.0, 1e3] {
                let mut moved = u.clone();
                manifold.retract(&x, &[(length, &pu), (length, &pv)], &mut moved);
                assert!(
                    manifold.infeasibility(&moved) < 1e-11,
                    "{case}, length {length}"
                );
            }
            let mut fused = u.clone();
            let mut products = [0.0; 2];
            manifold.project_sum(&x, (2.0, &[(-1.0, &v)]), &mut fused, &[&v], &mut products);
            assert!(
                distance(&fused, &Matrix::from(&(2.0 * &pu.view() - pv.view()))) < 1e-11,
                "{case}"
            );
            assert!(
                (products[0] - fused.dot(&v)).abs() + (products[1] - fused.dot(&fused)).abs()
                    < 1e-8,
                "{case}"
            );
        }
    }
}

#[test]
fn the_dimension_is_the_trace_of_the_projection() {
    for manifold in manifolds(9, 3, &mut rng(2)) {
        let x = manifold.random_point(0);
        let (rows, cols) = manifold.shape();
        let diagonal = |k: usize| {
            projected(
                &*manifold,
                &x,
                &Matrix::from_fn(rows, cols, |i, j| f64::from(cols * i + j == k)),
            )[(k / cols, k % cols)]
        };
        assert!(
            ((0..rows * cols).map(diagonal).sum::<f64>() - manifold.dimension() as f64).abs()
                < 1e-10
        );
    }
}

#[test]
fn every_case_of_a_sphere_intersection_is_told_apart() {
    let section = |spheres: &[([f64; 3], f64)]| {
        let spheres: Vec<_> = spheres
            .iter()
            .map(|(centre, square)| Sphere::new(centre, square.sqrt()))
            .collect();
        SphereSection::new(3, &spheres).map(|section| {
            (
                section.dimension(),
                (section.radius().powi(2) * 1e9).round() / 1e9,
            )
        })
    };
    let [o, a, b, c, far] = [
        [0.0; 3],
        [2.0, 0.0, 0.0],
        [0.0, 2.0, 0.0],
        [0.0, 0.0, 2.0],
        [4.0, 0.0, 0.0],
    ];
    assert_eq!(section(&[]), Some((3, f64::INFINITY)));
    assert_eq!(
        section(&[(o, 3.0), (o, 3.0)]),
        Some((2, 3.0)),
        "a repeated anchor"
    );
    assert_eq!(section(&[(o, 3.0), (a, 3.0)]), Some((1, 2.0)), "a circle");
    assert_eq!(
        section(&[(o, 3.0), (a, 3.0), (far, 11.0)]),
        Some((1, 2.0)),
        "a redundant collinear anchor"
    );
    assert_eq!(
        section(&[(o, 3.0), (a, 3.0), (b, 3.0)]),
        Some((0, 1.0)),
        "two points"
    );
    assert_eq!(
        section(&[(o, 3.0), (a, 3.0), (b, 3.0), (c, 3.0)]),
        Some((0, 0.0)),
        "one point"
    );
    assert_eq!(
        section(&[(o, 1.0), (a, 1.0)]),
        Some((0, 0.0)),
        "tangent from outside"
    );
    assert_eq!(
        section(&[(o, 9.0), (a, 1.0)]),
        Some((0, 0.0)),
        "tangent from inside"
    );
    assert_eq!(section(&[(o, 0.0)]), Some((0, 0.0)), "radius zero");
    for empty in [
        &[(o, 0.9), (a, 0.9)][..],
        &[(o, 1.0), (o, 2.0)],
        &[(o, 3.0), (a, 3.0), (far, 12.0)],
        &[(o, 3.0), (a, 3.0), (b, 3.0), (c, 4.0)],
    ] {
        assert_eq!(section(empty), None, "{empty:?}");
    }
}

#[test]
fn a_point_at_the_centre_is_restored() {
    for (rows, space) in [(1, 3), (19, 3), (19, 4), (19, 20)] {
        let spheres = [
            Sphere::new(&[-1.0, -1.0, 0.0], 2.0),
            Sphere::new(&[1.0, 1.0, 0.0], 2.0),
        ];
        let circles =
            SphereIntersections::new(vec![SphereSection::new(space, &spheres).unwrap(); rows])
                .unwrap();
        for manifold in [&circles as &dyn Manifold, &Oblique::new(rows, space)] {
            let mut x = Matrix::from_fn(rows, space, |i, j| ((i % 3) * j) as f64);
            manifold.restore(&mut x);
            assert!(manifold.infeasibility(&x) < 1e-14, "{rows} by {space}");
        }
    }
}

#[test]
fn centres_beyond_the_third_coordinate_count() {
    let spheres = [
        Sphere::new(&[0.0, 1.0, 0.0, 0.0, 2.0], 3.0),
        Sphere::new(&[0.0, 1.0], 3.0),
    ];
    let sections = [&spheres[..1], &spheres[1..], &spheres[..]]
        .map(|spheres| SphereSection::new(9, spheres).unwrap());
    let manifold = SphereIntersections::new(sections.to_vec()).unwrap();
    let x = manifold.random_point(0);
    assert!(manifold.infeasibility(&x) < 1e-13);
    let mut moved = projected(&manifold, &x, &manifold.random_point(1));
    moved.combine(1e-6, &[(1.0, &x)]);
    assert!(manifold.infeasibility(&moved) < 1e-9);
}

/// `Σᵢ wᵢ‖xᵢ‖² + ‖Xᵀa‖⁴/4`, which depends only on the span where the columns are orthonormal.
fn weighted_rows(manifold: &dyn Manifold) -> Problem<'_> {
    Problem::new(manifold, |x, gradient| {
        let a = |i: usize| (i as f64).sin() / (x.rows() as f64).sqrt();
        let moments: Vec<f64> = (0..x.cols())
            .map(|j| (0..x.rows()).map(|i| a(i) * x[(i, j)]).sum())
            .collect();
        let square = moments.iter().map(|m| m * m).sum::<f64>();
        let weighted = Matrix::from_fn(x.rows(), x.cols(), |i, j| (1 + i % 7) as f64 * x[(i, j)]);
        *gradient = Matrix::from_fn(x.rows(), x.cols(), |i, j| {
            2.0 * weighted[(i, j)] + square * a(i) * moments[j]
        });
        x.dot(&weighted) + square * square / 4.0
    })
}

#[test]
fn every_manifold_passes_the_taylor_checks_and_every_method_converges_on_it() {
    for (rows, cols) in [(7, 2), (9, 3), (20, 5)] {
        for (kind, manifold) in manifolds(rows, cols, &mut rng(3)).iter().enumerate() {
            let problem = weighted_rows(&**manifold);
            let x = manifold.random_point(1);
            let slopes = [
                check_gradient(&problem, &x, 2),
                check_hessian(&problem, &x, 2),
            ];
            assert!(
                slopes.iter().all(|slope| slope.passed()),
                "manifold {kind} at {rows} by {cols}: {slopes:?}"
            );
            for method in PAPER_METHODS {
                let solution = solve(&problem, method, 1e-5);
                assert!(
                    solution.status == Status::Converged
                        && manifold.infeasibility(&solution.x) < 1e-11,
                    "manifold {kind} at {rows} by {cols}, {method:?}"
                );
            }
        }
    }
}

#[test]
fn rotations_are_never_reflections_and_a_product_gives_back_its_parts() {
    let rotations = StiefelStack::rotations(50, 2).unwrap();
    let free = Euclidean::new(3, 1);
    let x = rotations.random_point(0);
    let y = free.random_point(0);
    assert!((0..50).all(|k| {
        (x[(2 * k, 0)] * x[(2 * k + 1, 1)] - x[(2 * k, 1)] * x[(2 * k + 1, 0)] - 1.0).abs() < 1e-12
    }));
    let product = Product::new(vec![Box::new(rotations), Box::new(free)]).unwrap();
    let whole = product.join(&[&x, &y]).unwrap();
    assert!(
        product.part(&whole, 0) == x.view()
            && product.part(&whole, 1) == y.view()
            && product.join(&[&y, &x]).is_err()
    );
}

#[test]
fn manifolds_with_a_metric_of_their_own_pass_the_taylor_checks() {
    let pair: Vec<Box<dyn Manifold>> = vec![
        Box::new(PositiveDefinite::new(2).unwrap()),
        Box::new(FixedRank::new(5, 4, 2).unwrap()),
    ];
    let product = Product::new(pair).unwrap();
    let singles: [&dyn Manifold; 6] = [
        &PositiveDefinite::new(5).unwrap(),
        &PositiveDefinite::new(9).unwrap().with_unit_determinant(),
        &Complex::positive_definite(3, false).unwrap(),
        &Complex::positive_definite(3, true).unwrap(),
        &FixedRank::new(12, 9, 3).unwrap(),
        &FixedRank::new(7, 20, 6).unwrap(),
    ];
    for (kind, manifold) in singles
        .into_iter()
        .chain([&product as &dyn Manifold])
        .enumerate()
    {
        let x = manifold.random_point(1);
        let (rows, cols) = manifold.shape();
        let tangent = projected(manifold, &x, &uniform(rows, cols, &mut rng(4)));
        let mut there_and_back = tangent.clone();
        manifold.tangent_to_velocity(&x, &mut there_and_back);
        manifold.velocity_to_tangent(&x, &mut there_and_back);
        assert!(
            distance(&there_and_back, &tangent) < 1e-9 && manifold.infeasibility(&x) < 1e-11,
            "manifold {kind}"
        );
        assert!(
            check_retraction(manifold, &x, 5).passed(),
            "manifold {kind}"
        );
    }
    for (kind, manifold) in singles.into_iter().enumerate() {
        let problem = weighted_rows(manifold);
        let x = manifold.random_point(1);
        let slopes = [
            check_gradient(&problem, &x, 2),
            check_hessian(&problem, &x, 2),
        ];
        assert!(
            slopes.iter().all(|slope| slope.passed()),
            "manifold {kind}: {slopes:?}"
        );
        let flat =
            weighted_rows(manifold).with_hessian(|_, _, product| product.view_mut().fill(0.0));
        assert!(!check_hessian(&flat, &x, 2).passed(), "manifold {kind}");
    }
}

#[test]
fn a_run_that_cannot_progress_stalls_within_a_few_hundred_costs() {
    let sphere = UnitSphere::new(20, 1).unwrap();
    for (sign, is_single) in [(-1.0, false), (1.0, true)] {
        let rounded = |value: f64| {
            if is_single {
                f64::from(value as f32)
            } else {
                value
            }
        };
        let problem = Problem::new(&sphere, |x, gradient| {
            *gradient = Matrix::from_fn(20, 1, |i, _| {
                sign * rounded(2.0 * (i + 1) as f64 * rounded(x[(i, 0)]))
            });
            rounded(
                (0..20)
                    .map(|i| (i + 1) as f64 * rounded(x[(i, 0)]).powi(2))
                    .sum(),
            )
        });
        for method in PAPER_METHODS
            .into_iter()
            .chain([rdrsom::solver::Method::SteepestDescent])
        {
            let solution = solve(&problem, method, 1e-12);
            assert!(
                matches!(solution.status, Status::Stalled | Status::Converged)
                    && solution.counts.cost_evals < 900,
                "{method:?}: {:?}",
                solution.counts
            );
        }
    }
}

#[test]
fn every_manifolds_geodesics_and_retractions_agree() {
    use rdrsom::manifold::{PoincareBall, Simplex};
    use rdrsom::solver::taylor::check_manifold;
    let others = || -> Vec<Box<dyn Manifold>> {
        vec![
            Box::new(Stiefel::new(4, 4).unwrap()),
            Box::new(StiefelStack::rotations(3, 3).unwrap()),
            Box::new(PositiveDefinite::new(4).unwrap().with_unit_determinant()),
            Box::new(Complex::positive_definite(3, false).unwrap()),
            Box::new(Complex::unitary(3).unwrap()),
            Box::new(PoincareBall::new(2, 3).unwrap()),
            Box::new(Simplex::new(2, 4).unwrap()),
        ]
    };
    let product = Product::new(others()).unwrap();
    for seed in 0..3 {
        for (kind, manifold) in others()
            .iter()
            .chain(&manifolds(9, 3, &mut rng(3)))
            .enumerate()
        {
            check_manifold(&**manifold, seed)
                .unwrap_or_else(|error| panic!("manifold {kind}: {error}"));
        }
        check_manifold(&FixedRank::new(9, 7, 2).unwrap(), seed).unwrap();
        check_manifold(&product, seed).unwrap();
        // Far from the start too, a geodesic's velocity is parallel along it.
        let [x, y] = [seed, seed + 9].map(|seed| others()[5].random_point(seed));
        let mut sum = others()[5].transport(&x, &y, &others()[5].log(&x, &y).unwrap());
        sum.combine(1.0, &[(1.0, &others()[5].log(&y, &x).unwrap())]);
        assert!(sum.norm() < 1e-10);
    }
    for manifold in &others()[5..] {
        let problem = weighted_rows(&**manifold);
        let x = manifold.random_point(1);
        assert!(
            check_gradient(&problem, &x, 2).passed() && check_hessian(&problem, &x, 2).passed()
        );
    }
}
