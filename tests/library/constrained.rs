//! Constraints and ℓ₁ terms: the seven families, their references, and SDPLIB's values.

use rdrsom::Matrix;
use rdrsom::bench::{Record, Size, Suite, constrained_families, nonsmooth_families};
use rdrsom::manifold::{Manifold, UnitSphere};
use rdrsom::solver::taylor::{Mistake, check_gradient, check_hessian};
use rdrsom::solver::{Constraint, Entries, Limits, Method, Options, Problem, Status, minimize};

fn records(suite: Suite) -> Vec<Record> {
    suite.built_in_solver("auto").run_in(None).unwrap()
}

fn towards_first_axis(sphere: &UnitSphere) -> Problem<'_> {
    Problem::new(sphere, |x, gradient| {
        *gradient = Matrix::from_fn(1, x.cols(), |_, j| -f64::from(j == 0));
        x.dot(gradient)
    })
}

#[test]
fn every_family_has_right_derivatives_and_a_jacobian_that_is_its_transposes_adjoint() {
    for family in constrained_families().iter().chain(nonsmooth_families()) {
        let instance = family.build(&family.cases(Size::Small)[1]).unwrap();
        let objective = instance.objective();
        let x = objective.manifold().random_point(1);
        assert!(
            check_gradient(objective, &x, 0).passed(),
            "{}",
            family.name()
        );
        assert!(
            check_hessian(objective, &x, 0).passed(),
            "{}",
            family.name()
        );

        let constraints = objective.constraints().unwrap();
        let v = objective.manifold().random_tangent(&x, 2);
        let weights: Vec<f64> = (0..constraints.limits().len())
            .map(|k| (k as f64).sin())
            .collect();
        let mut changes = weights.clone();
        let mut pulled = x.zeros_like();
        constraints.changes(&x, &v, &mut changes);
        constraints.add_gradients(&x, &weights, &mut pulled);
        let forward: f64 = changes
            .iter()
            .zip(&weights)
            .map(|(change, weight)| change * weight)
            .sum();
        assert!(
            (forward - pulled.dot(&v)).abs() < 1e-12 * pulled.norm(),
            "{}",
            family.name()
        );
    }
}

#[test]
fn the_small_instances_are_solved_and_no_run_ends_far_below_its_reference() {
    for family in constrained_families().iter().chain(nonsmooth_families()) {
        let runs = records(
            Suite::new()
                .standard_family(family.name())
                .built_in_solver("rdrsom"),
        );
        for run in &runs {
            let rivals: Vec<&Record> = runs
                .iter()
                .filter(|other| other.instance == run.instance)
                .collect();
            assert!(
                run.is_converged() && run.is_solved(&rivals),
                "{}",
                run.key()
            );
            assert!(
                run.figure("constraint_violation").unwrap() <= 1e-6,
                "{}",
                run.key()
            );
            assert!(
                run.relative_error.is_none_or(|error| error.abs() <= 1e-5),
                "{}",
                run.key()
            );
            let is_by_best_run = ["compressed-modes", "sparse-pca"].contains(&family.name());
            assert_eq!(run.optimum.is_none(), is_by_best_run, "{}", run.key());
        }
    }
}

#[test]
fn compressed_modes_have_the_known_cost() {
    let case = "n=128 p=4 mu=0.1".parse().unwrap();
    let runs = records(Suite::new().standard_family("compressed-modes").case(case));
    assert!((runs[0].fval.unwrap() - 1.88468).abs() < 2e-4);
}

#[test]
#[ignore = "needs RDRSOM_TEST_DATA"]
fn sdplib_has_its_published_values_with_bounds_that_enclose_them() {
    let folder = std::env::var("RDRSOM_TEST_DATA").unwrap();
    for (family, name, value) in [
        ("theta", "theta1", 23.0),
        ("theta", "theta2", 32.87917),
        ("theta", "theta3", 42.16698),
        ("bisection", "gpp100", 44.9435),
        ("bisection", "gpp250-1", 15.445),
    ] {
        let runs = records(
            Suite::new()
                .standard_family(family)
                .data(&format!("{folder}/sdplib/{name}.txt")),
        );
        let figure = |name| runs[0].figure(name).unwrap();
        assert!(runs[0].is_solved(&[]), "{name}");
        for side in ["sdp_value", "dual_bound"] {
            assert!((figure(side) / value - 1.0).abs() < 1e-5, "{name} {side}");
        }
        for residue in ["primal_residue", "dual_residue", "gap_residue"] {
            assert!(figure(residue) < 1e-5, "{name} {residue}");
        }
    }
}

#[test]
fn small_graphs_have_their_values_and_an_early_bound_still_holds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.csv");
    for (family, edges, value) in [
        ("theta", "a,b\nb,c\nc,d\nd,e\ne,a\n", 5f64.sqrt()),
        ("theta", "1,2\n2,3\n3,1\n", 1.0),
        ("bisection", "1,2\n1,3\n1,4\n2,3\n2,4\n3,4\n", 4.0),
    ] {
        std::fs::write(&path, format!("source,target\n{edges}")).unwrap();
        let suite = || {
            Suite::new()
                .standard_family(family)
                .data(path.to_str().unwrap())
        };
        assert!(
            (records(suite())[0].figure("sdp_value").unwrap() - value).abs() < 1e-5,
            "{edges}"
        );
        let bound = records(suite().max_iterations(2))[0]
            .figure("dual_bound")
            .unwrap();
        let margin = if family == "theta" {
            bound - value
        } else {
            value - bound
        };
        assert!(margin > -1e-12, "{edges}");
    }
}

#[test]
fn a_bound_has_its_multiplier_and_one_beyond_the_manifold_is_infeasible() {
    let sphere = UnitSphere::new(1, 2).unwrap();
    let solve = |limits| {
        let problem = towards_first_axis(&sphere).with_constraints(Entries::each(limits));
        minimize(
            &problem,
            &sphere.random_point(0),
            Method::AUTO,
            &Options::default(),
        )
    };
    let found = solve(vec![Limits::at_most(0.6), Limits::at_least(0.0)]).unwrap();
    assert!((found.cost + 0.6).abs() < 1e-7);
    assert!((found.kkt.unwrap().multipliers[0] - 1.0).abs() < 1e-6);
    assert_eq!(
        solve(vec![Limits::at_least(0.8); 2]).unwrap().status,
        Status::Infeasible
    );
    assert!(solve(vec![Limits::at_least(0.0)]).is_err());
    assert!(solve(vec![Limits::between(1.0, 0.0); 2]).is_err());
    assert!(solve(vec![Limits::l1(f64::NAN); 2]).is_err());
}

#[test]
fn a_wrong_jacobian_fails_the_check() {
    let sphere = UnitSphere::new(1, 4).unwrap();
    let halved = Constraint::new(
        vec![Limits::equal_to(0.25)],
        |x, values| values[0] = x[(0, 1)].powi(2),
        |x, weights, gradient| gradient[(0, 1)] += weights[0] * x[(0, 1)],
    );
    let problem = towards_first_axis(&sphere).with_constraints(halved);
    assert_eq!(
        check_gradient(&problem, &sphere.random_point(0), 0).mistake,
        Some(Mistake::Jacobian(0))
    );
}

#[test]
fn a_name_gives_the_same_instance_in_every_release() {
    let mut rows = 0;
    for line in include_str!("../cases/constrained.csv").lines().skip(1) {
        let [name, case, start_cost, optimum] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let mut families = constrained_families().iter().chain(nonsmooth_families());
        let family = families.find(|family| family.name() == name).unwrap();
        let instance = family.build(&case.parse().unwrap()).unwrap();
        let is_near = |value: f64, pinned: &str, share: f64| {
            (value - pinned.parse::<f64>().unwrap()).abs() <= share * value.abs()
        };
        assert!(
            is_near(instance.evaluated_start(0).unwrap().cost, start_cost, 1e-10),
            "{line}"
        );
        // A dual bound takes a solve, and is only that near the optimum.
        if family.cases(Size::Small).contains(&case.parse().unwrap()) {
            let found = instance.reference().optimum;
            assert!(
                found.map_or(optimum.is_empty(), |value| is_near(value, optimum, 3e-6)),
                "{line}"
            );
        }
        rows += 1;
    }
    assert_eq!(rows, 7 * 4);
}
