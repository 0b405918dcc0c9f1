use rand::RngExt;
use rdrsom::Matrix;
use rdrsom::manifold::*;
use rdrsom::solver::taylor::check_retraction;

use crate::{Rng, distance, rng, uniform};

/// Up to six spheres through one point, whose centres may repeat or be collinear.
fn random_section(space: usize, rng: &mut Rng) -> SphereSection {
    let (point, mut centres) = (uniform(1, space, rng), uniform(rng.random_range(0..7), space.min(3), rng));
    for k in 2..centres.rows() {
        let share = [0.0, 0.3, f64::NAN][rng.random_range(0..3)];
        if !share.is_nan() {
            (0..centres.cols())
                .for_each(|j| centres[(k, j)] = centres[(0, j)] + share * (centres[(1, j)] - centres[(0, j)]));
        }
    }
    let radius = |centre: &[f64]| {
        (0..space).map(|j| (point[(0, j)] - centre.get(j).unwrap_or(&0.0)).powi(2)).sum::<f64>().sqrt()
    };
    let spheres: Vec<_> = (0..centres.rows()).map(|k| Sphere::new(centres.row(k), radius(centres.row(k)))).collect();
    SphereSection::new(space, &spheres).expect("the spheres share a point")
}

fn manifolds(rows: usize, cols: usize, rng: &mut Rng) -> [Box<dyn Manifold>; 5] {
    [
        Box::new(Euclidean::new(rows, cols)),
        Box::new(Oblique::new(rows, cols)),
        Box::new(Stiefel::new(rows, cols).unwrap()),
        Box::new(FixedVectorStiefel::new(rows, cols).unwrap()),
        Box::new(SphereIntersections::new((0..rows).map(|_| random_section(cols, rng)).collect()).unwrap()),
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
    for (seed, (rows, cols)) in
        [(5, 1), (2, 2), (9, 3), (31, 4), (40, 7), (21, 20), (3001, 10), (70, 37)].into_iter().enumerate()
    {
        for (kind, manifold) in manifolds(rows, cols, &mut rng).iter().enumerate() {
            let (manifold, case) = (&**manifold, format!("manifold {kind} at {rows} by {cols}"));
            let (x, u, v) =
                (manifold.random_point(seed as u64), uniform(rows, cols, &mut rng), uniform(rows, cols, &mut rng));
            let (pu, pv) = (projected(manifold, &x, &u), projected(manifold, &x, &v));
            assert!(manifold.infeasibility(&x) < 1e-11, "{case}");
            assert!(distance(&projected(manifold, &x, &pu), &pu) < 1e-11, "{case}");
            assert!((pu.dot(&v) - u.dot(&pv)).abs() < 1e-10, "{case}");
            assert!(check_retraction(manifold, &x, 5).passed(), "{case}");
            for length in [0.0, 1e-3, 1.0, 1e3] {
                let mut moved = u.clone();
                manifold.retract(&x, &[(length, &pu), (length, &pv)], &mut moved);
                assert!(manifold.infeasibility(&moved) < 1e-11, "{case}, length {length}");
            }
            let (mut fused, mut products) = (u.clone(), [0.0; 2]);
            manifold.project_sum(&x, (2.0, &[(-1.0, &v)]), &mut fused, &[&v], &mut products);
            assert!(distance(&fused, &Matrix::from(&(2.0 * &pu.view() - pv.view()))) < 1e-11, "{case}");
            assert!((products[0] - fused.dot(&v)).abs() + (products[1] - fused.dot(&fused)).abs() < 1e-8, "{case}");
        }
    }
}

#[test]
fn the_dimension_is_the_trace_of_the_projection() {
    for manifold in manifolds(9, 3, &mut rng(2)) {
        let x = manifold.random_point(0);
        let diagonal = |k: usize| {
            projected(&*manifold, &x, &Matrix::from_fn(9, 3, |i, j| f64::from(3 * i + j == k)))[(k / 3, k % 3)]
        };
        assert!(((0..27).map(diagonal).sum::<f64>() - manifold.dimension() as f64).abs() < 1e-10);
    }
}

#[test]
fn every_case_of_a_sphere_intersection_is_told_apart() {
    let section = |spheres: &[([f64; 3], f64)]| {
        let spheres: Vec<_> = spheres.iter().map(|(centre, square)| Sphere::new(centre, square.sqrt())).collect();
        SphereSection::new(3, &spheres)
            .map(|section| (section.dimension(), (section.radius().powi(2) * 1e9).round() / 1e9))
    };
    let [o, a, b, c, far] = [[0.0; 3], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 2.0], [4.0, 0.0, 0.0]];
    assert_eq!(section(&[]), Some((3, f64::INFINITY)));
    assert_eq!(section(&[(o, 3.0), (o, 3.0)]), Some((2, 3.0)), "a repeated anchor");
    assert_eq!(section(&[(o, 3.0), (a, 3.0)]), Some((1, 2.0)), "a circle");
    assert_eq!(section(&[(o, 3.0), (a, 3.0), (far, 11.0)]), Some((1, 2.0)), "a redundant collinear anchor");
    assert_eq!(section(&[(o, 3.0), (a, 3.0), (b, 3.0)]), Some((0, 1.0)), "two points");
    assert_eq!(section(&[(o, 3.0), (a, 3.0), (b, 3.0), (c, 3.0)]), Some((0, 0.0)), "one point");
    assert_eq!(section(&[(o, 1.0), (a, 1.0)]), Some((0, 0.0)), "tangent from outside");
    assert_eq!(section(&[(o, 9.0), (a, 1.0)]), Some((0, 0.0)), "tangent from inside");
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
    let circle =
        SphereSection::new(3, &[Sphere::new(&[-1.0, -1.0, 0.0], 2.0), Sphere::new(&[1.0, 1.0, 0.0], 2.0)]).unwrap();
    for manifold in [&SphereIntersections::new(vec![circle]).unwrap() as &dyn Manifold, &Oblique::new(1, 3)] {
        let mut x = Matrix::zeros(1, 3);
        manifold.restore(&mut x);
        assert!(manifold.infeasibility(&x) < 1e-14);
    }
}
