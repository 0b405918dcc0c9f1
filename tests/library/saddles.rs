//! `auto`, and the steps that every method must not waste or get wrong.

use rdrsom::Matrix;
use rdrsom::bench::{Size, standard_families};
use rdrsom::manifold::{Manifold, Stiefel, UnitSphere};
use rdrsom::solver::{Method, Options, Point, Status, minimize, minimize_observed};

use crate::{PAPER_METHODS, all_methods, ladder};

#[test]
fn auto_leaves_a_maximum_and_every_saddle() {
    // `auto` takes another route in the larger space.
    for (size, first) in (0..30)
        .map(|first| (30, first))
        .chain([10, 60, 119].map(|first| (120, first)))
    {
        let sphere = UnitSphere::new(size, 1).unwrap();
        // From the second start, every iterate stays in a plane that misses the minimum.
        for last in [first, size - 1] {
            let start = Matrix::from_fn(size, 1, |i, _| f64::from(i == first || i == last));
            let cost = |method| {
                minimize(&ladder(&sphere), &start, method, &Options::default())
                    .unwrap()
                    .cost
            };
            assert!(
                (cost(Method::AUTO) - 1.0).abs() < 1e-9
                    && (cost(Method::Bfgs) - (first + 1) as f64).abs() < 1e-9,
                "{first}, {last}"
            );
        }
    }
}

#[test]
fn a_start_that_is_no_point_is_named() {
    let stiefel = Stiefel::new(10, 2).unwrap();
    let ones = Matrix::from_fn(10, 2, |_, _| 1.0);
    let error = minimize(&ladder(&stiefel), &ones, Method::AUTO, &Options::default()).unwrap_err();
    assert!(error.to_string().contains("the start cannot be moved"));
}

#[test]
fn below_rounding_no_method_ends_far_from_the_best_that_it_saw() {
    let sphere = UnitSphere::new(60, 1).unwrap();
    for (method, seed) in all_methods()
        .into_iter()
        .flat_map(|method| (0..3).map(move |seed| (method, seed)))
    {
        let mut least = f64::INFINITY;
        let options = Options::default()
            .with_tolerance(0.0)
            .with_max_iterations(3000);
        let found = minimize_observed(
            &ladder(&sphere),
            &sphere.random_point(seed),
            method,
            &options,
            &mut |seen| least = least.min(seen.gradient_norm),
        );
        assert!(found.unwrap().gradient_norm <= 1000.0 * least, "{method:?}");
    }
}

#[test]
fn on_the_collection_auto_solves_all_and_no_baseline_needs_five_times_the_evaluations_of_bfgs() {
    for (family, case) in standard_families().iter().flat_map(|family| {
        family
            .cases(Size::Small)
            .into_iter()
            .map(move |case| (family, case))
    }) {
        let instance = family.build(&case).unwrap();
        let start = Point::evaluated(instance.objective(), instance.start(0));
        let solve = |method| {
            minimize(
                instance.objective(),
                &start.x,
                method,
                &Options::default().with_tolerance(1e-6 * start.gradient_norm),
            )
            .unwrap()
        };
        let [_, tr, cg, bfgs, bb] = PAPER_METHODS
            .map(solve)
            .map(|found| found.counts.grad_evals + found.counts.hess_evals);
        assert!(
            tr.max(cg).max(bb) <= 5 * bfgs,
            "{} {case}: {:?}",
            family.name(),
            [tr, cg, bfgs, bb]
        );
        let found = solve(Method::AUTO);
        // These have many minima, of which one start need not find the least.
        let is_rugged = ["thomson", "phases"].contains(&family.name());
        let allowed = if is_rugged {
            1e-3
        } else {
            instance.protocol().gap_allowed
        };
        let is_near = instance
            .reference()
            .optimum
            .is_none_or(|least| found.cost - least <= allowed * (start.cost - least));
        assert!(
            found.status == Status::Converged && is_near,
            "{} {case}",
            family.name()
        );
    }
}
