//! The examples, each of which asserts its own answer.
#![allow(
    clippy::duplicate_mod,
    reason = "each example is a program of its own, with its own copy of `common`"
)]

#[path = "../../examples/complex_alignment.rs"]
mod complex_alignment;
#[path = "../../examples/constrained_direction.rs"]
mod constrained_direction;
#[path = "../../examples/eigenspace.rs"]
mod eigenspace;
#[path = "../../examples/low_rank_recovery.rs"]
mod low_rank_recovery;
#[path = "../../examples/matrix_completion.rs"]
mod matrix_completion;
#[path = "../../examples/nearest_correlation.rs"]
mod nearest_correlation;
#[path = "../../examples/rotation_averaging.rs"]
mod rotation_averaging;
#[path = "../../examples/sphere_packing.rs"]
mod sphere_packing;
#[path = "../../examples/tyler_scatter.rs"]
mod tyler_scatter;

use rdrsom::manifold::Grassmann;
use rdrsom::solver::{Counts, Options, Progress, Status, minimize, minimize_observed};

#[test]
fn each_example_reaches_its_known_answer() {
    for example in [
        complex_alignment::main,
        constrained_direction::main,
        low_rank_recovery::main,
        tyler_scatter::main,
        eigenspace::main,
        matrix_completion::main,
        nearest_correlation::main,
        rotation_averaging::main,
        sphere_packing::main,
    ] {
        example().unwrap();
    }
}

#[test]
fn a_preconditioner_cuts_every_methods_work_twentyfold() {
    use eigenspace::{NODES, TOLERANCE, VECTORS, common, inverse_laplacian, unpreconditioned};
    let work = |counts: Counts| counts.grad_evals + counts.hess_evals + counts.preconditioner_evals;
    let subspaces = Grassmann::new(NODES, VECTORS).unwrap();
    let start = common::scrambled_matrix(NODES, VECTORS, 0);
    for (name, method) in common::METHODS {
        let options = Options::default().with_tolerance(TOLERANCE);
        let helped = minimize(
            &unpreconditioned(&subspaces).with_preconditioner(inverse_laplacian),
            &start,
            method,
            &options,
        )
        .unwrap();
        let mut stop_at_twenty_times = |progress: &Progress| {
            if work(progress.counts) >= 20 * work(helped.counts) {
                options.cancellation.cancel();
            }
        };
        let plain = minimize_observed(
            &unpreconditioned(&subspaces),
            &start,
            method,
            &options,
            &mut stop_at_twenty_times,
        )
        .unwrap();
        assert!(
            helped.status == Status::Converged && work(plain.counts) >= 20 * work(helped.counts),
            "{name}: {:?}",
            plain.counts
        );
    }
}
