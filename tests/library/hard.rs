//! The hard families: their derivatives, their references, and the promise that a name keeps its data.

use ndarray::{Array2, s};
use rdrsom::bench::{Data, Instance, ReferenceKind, Size, hard_families};
use rdrsom::solver::{Method, Options, Point, minimize, taylor};

use crate::collection::{build, dense_data, of_spectrum};
use crate::eigenpairs;

fn assert_close(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-8 * expected.abs(),
        "{found} is not {expected}"
    );
}

fn start_of(instance: &Instance) -> Point {
    Point::evaluated(instance.objective(), instance.start(0))
}

#[test]
fn their_derivatives_pass_the_checks() {
    for family in hard_families() {
        for case in family.cases(Size::Small) {
            let instance = family.build(&case).unwrap();
            let objective = instance.objective();
            let x = objective.manifold().random_point(1);
            let slopes = [
                taylor::check_gradient(objective, &x, 1),
                taylor::check_hessian(objective, &x, 1),
            ];
            assert!(
                slopes.iter().all(|slope| slope.passed()),
                "{case}: {slopes:?}"
            );
        }
    }
}

#[test]
fn the_optimum_of_stiffness_is_that_of_the_dense_pencil() {
    let instance = build("stiffness", "side=7 p=3 deviation=2");
    let data = dense_data(&instance);
    let root = of_spectrum(&data["M"], |value| value.powf(-0.5));
    let (values, _) = eigenpairs(&root.dot(&data["K"]).dot(&root));
    assert_close(
        instance.reference().optimum.unwrap(),
        values.slice(s![..3]).sum(),
    );
}

#[test]
fn a_plain_descent_attains_the_bound_of_poses() {
    for d in [2, 3] {
        let instance = build("poses", &format!("n=16 d={d} loops=5 step=1"));
        let options = Options::default().with_tolerance(1e-8);
        let end = minimize(
            instance.objective(),
            &instance.start(0),
            Method::Bfgs,
            &options,
        )
        .unwrap();
        let entries = end
            .x
            .view()
            .iter()
            .copied()
            .take(16 * (d + 1) * d)
            .collect();
        let stacked = Array2::from_shape_vec((16 * (d + 1), d), entries).unwrap();
        let reference = instance.reference();
        assert_eq!(reference.kind, ReferenceKind::DualBound);
        assert_close(
            dense_data(&instance)["B"].dot(&stacked).pow2().sum(),
            reference.optimum.unwrap(),
        );
    }
}

#[test]
fn tracks_that_are_seen_whole_have_rank_four() {
    let instance = build("tracks", "frames=6 points=30 seen=6");
    let Some((_, Data::Sparse(seen))) = instance.data().pop() else {
        panic!("the tracks are sparse")
    };
    let whole = seen.to_dense();
    let (squares, _) = eigenpairs(&whole.dot(&whole.t()));
    assert_eq!(squares.iter().filter(|&&square| square > 1e-9).count(), 4);
    assert_eq!(instance.reference().optimum, Some(0.0));
}

#[test]
fn a_name_gives_the_same_hard_instance_in_every_release() {
    let mut pinned = include_str!("../cases/hard.csv").lines().skip(1);
    for family in hard_families() {
        for case in [Size::Small, Size::Medium]
            .into_iter()
            .flat_map(|size| family.cases(size))
        {
            let row: Vec<&str> = pinned.next().unwrap().split(',').collect();
            assert_eq!(row[..2], [family.name(), &case.to_string()]);
            let instance = family.build(&case).unwrap();
            assert_close(start_of(&instance).cost, row[2].parse().unwrap());
            match row[3] {
                "" => assert_eq!(instance.reference().optimum, None),
                optimum => assert_close(
                    instance.reference().optimum.unwrap(),
                    optimum.parse().unwrap(),
                ),
            }
        }
    }
}
