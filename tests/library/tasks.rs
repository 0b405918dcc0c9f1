//! One contract for every problem, and one task for every solver that is not built in.

use rdrsom::bench::{Case, Family, Instance, Size, Solver, Suite, Task, standard_families};
use rdrsom::manifold::{Manifold, UnitSphere};
use rdrsom::problem::kmeans::KMeans;
use rdrsom::solver::{
    Method, Objective, Options, Point, Problem, minimize, minimize_with_iterates,
};
use rdrsom::{Matrix, Result};

use crate::{ladder, rng, uniform};

/// Our own conjugate gradients, entered as an outside solver.
struct Borrowed;

impl Solver for Borrowed {
    fn name(&self) -> &str {
        "borrowed"
    }

    fn solve(&self, task: &Task) -> Result<Matrix> {
        Ok(minimize(
            task,
            task.start(),
            Method::ConjugateGradient,
            &task.options(),
        )?
        .x)
    }
}

struct Weighted {
    sphere: UnitSphere,
    weight: f64,
}

impl Family for Weighted {
    fn name(&self) -> &str {
        "weighted"
    }

    fn cases(&self, _: Size) -> Vec<Case> {
        vec![Case::default()]
    }

    fn build(&self, _: &Case) -> Result<Instance<'_>> {
        let problem = Problem::new(&self.sphere, |x, gradient| {
            *gradient = Matrix::from_fn(x.rows(), 1, |i, _| (i as f64 + self.weight) * x[(i, 0)]);
            0.5 * x.dot(gradient)
        });
        Ok(Instance::new(
            problem.with_preconditioner(|_, v, result| result.clone_from(v)),
        ))
    }
}

fn weighted(weight: f64) -> Weighted {
    Weighted {
        sphere: UnitSphere::new(20, 1).unwrap(),
        weight,
    }
}

#[test]
fn an_outside_solver_gets_the_fast_paths_the_preconditioner_and_the_same_counts() {
    let folder = tempfile::tempdir().unwrap();
    let suite = Suite::new()
        .standard_family("maxcut")
        .standard_family("kmeans")
        .family(weighted(1.0));
    let records = suite
        .built_in_solver("cg")
        .solver(Borrowed)
        .run(folder.path())
        .unwrap();
    for [ours, theirs] in records.as_chunks().0 {
        let [expected, found] = [ours, theirs].map(|run| run.grad_evals.unwrap() as f64);
        // The outside solver's start has been moved onto the manifold once more.
        assert!(
            theirs.is_converged() && (found / expected - 1.0).abs() < 0.2,
            "{}: {found}, {expected}",
            ours.key()
        );
        let uses = [ours, theirs].map(|run| run.preconditioner_evals.unwrap() > 0);
        assert_eq!(uses, [ours.experiment == "weighted"; 2]);
    }
}

#[test]
fn a_hash_follows_the_cost_and_a_run_without_an_optimum_has_no_verdict() {
    let run = |weight| {
        let folder = tempfile::tempdir().unwrap();
        Suite::new()
            .family(weighted(weight))
            .built_in_solver("cg")
            .run(folder.path())
            .unwrap()
            .remove(0)
    };
    let [first, same, edited] = [1.0, 1.0, 1.001].map(run);
    assert!(
        first.instance_hash == same.instance_hash && first.instance_hash != edited.instance_hash
    );
    assert!(first.is_converged() && first.solved(&[]).is_none() && !first.is_solved(&[]));
    assert_eq!(
        [edited.solved(&[&first]), first.solved(&[&edited])],
        [Some(false), Some(true)]
    );
}

#[test]
fn the_papers_problems_are_families_like_any_other() {
    for family in &standard_families()[..4] {
        let instance = family.build(&family.cases(Size::Small)[0]).unwrap();
        let start = instance.evaluated_start(0).unwrap();
        assert!(
            start.gradient_norm > 0.0
                && instance.objective().manifold().infeasibility(&start.x) < 1e-10
        );
        assert_eq!(
            instance.stages().unwrap().len(),
            if family.name() == "snl" { 2 } else { 1 }
        );
    }
}

#[test]
fn an_observer_sees_each_iterate_even_where_the_solver_runs_on_packed_matrices() {
    let sphere = UnitSphere::new(9, 1).unwrap();
    let data = uniform(30, 2, &mut rng(0));
    let objectives: [&dyn Objective; 2] = [&ladder(&sphere), &KMeans::new(&data, 3).unwrap()];
    for objective in objectives {
        let manifold: &dyn Manifold = objective.manifold();
        let mut seen = 0;
        let options = Options::default().with_max_iterations(5);
        minimize_with_iterates(
            objective,
            &manifold.random_point(0),
            Method::TrustRegion,
            &options,
            &mut |progress, x| {
                assert!(
                    (Point::evaluated(objective, x.clone()).cost / progress.cost - 1.0).abs()
                        < 1e-12
                );
                seen += 1;
            },
        )
        .unwrap();
        assert_eq!(seen, 6);
    }
}
