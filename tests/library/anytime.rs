//! Max-cut and QUBO at any size and at any moment.

use std::time::Duration;

use rand::RngExt;
use rdrsom::input::gset;
use rdrsom::problem::maxcut::{Graph, Proof, ProofChoice, Settings, solve};
use rdrsom::problem::qubo::{self, Domain, Model};
use rdrsom::solver::Status;

use crate::rng;

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.effort = 0.0;
    change(&mut settings);
    settings
}

fn sparse_graph(vertices: usize, seed: u64) -> Graph {
    let mut rng = rng(seed);
    Graph::new(
        vertices,
        (0..3 * vertices).map(|_| {
            (
                rng.random_range(0..vertices),
                rng.random_range(0..vertices),
                1.0,
            )
        }),
    )
    .unwrap()
}

#[test]
fn no_bound_of_either_proof_lies_below_a_known_optimum() {
    let cycle = (
        Graph::new(101, (0..101).map(|i| (i, (i + 1) % 101, 1.0))).unwrap(),
        50.5 * (1.0 + (std::f64::consts::PI / 101.0).cos()),
    );
    let named = [("G1", 12083.1976), ("G11", 629.1647), ("G14", 3191.5668)]
        .map(|(name, optimum)| (gset(name).unwrap(), optimum));
    for (graph, optimum) in named.into_iter().chain([cycle]) {
        for (gap, sweeps) in [(1e-2, 1000), (1e-5, 100_000), (1e-6, 1), (1e-6, 20)] {
            for (choice, proof) in [
                (ProofChoice::Chebyshev, Proof::Chebyshev),
                (ProofChoice::Cholesky, Proof::Cholesky),
            ] {
                let bound = solve(
                    &graph,
                    &settings(|own| {
                        (own.gap, own.proof, own.options.max_iterations) = (gap, choice, sweeps)
                    }),
                )
                .unwrap()
                .bound;
                assert!(
                    bound.upper_bound >= optimum && [proof, Proof::Weights].contains(&bound.proof),
                    "{bound:?}"
                );
                assert!(sweeps < 1000 || bound.gap <= gap, "{bound:?}");
            }
        }
    }
}

#[test]
fn an_expander_is_proved_without_a_factor_and_alike_on_any_threads() {
    let graph = sparse_graph(20_000, 1);
    let loose = settings(|own| own.gap = 1e-3);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| solve(&graph, &loose))
            .unwrap()
    };
    let [one, three] = [1, 3].map(on);
    assert!(
        one.bound.proof == Proof::Chebyshev
            && one.bound.gap <= 1e-3
            && one.relaxation.status == Status::Converged
    );
    assert!(one.bound.upper_bound == three.bound.upper_bound && one.cut.sides == three.cut.sides);
}

#[test]
fn a_run_with_no_time_still_has_a_cut_and_a_bound() {
    let graph = sparse_graph(5000, 2);
    let late = settings(|own| own.options.max_time = Some(Duration::ZERO));
    let cancelled = settings(|own| own.options.cancellation.cancel());
    for (settings, status) in [(late, Status::MaxTime), (cancelled, Status::Interrupted)] {
        let answer = solve(&graph, &settings).unwrap();
        assert!(
            answer.relaxation.status == status
                && !answer.optimal
                && answer.cut.weight == graph.cut_weight(&answer.cut.sides)
        );
        assert!(answer.cut.weight > 10_000.0 && answer.cut.weight < answer.bound.upper_bound);
    }
}

#[test]
fn more_effort_never_gives_a_worse_cut() {
    for (name, seed) in [("G11", 0), ("G14", 1), ("G18", 2), ("G43", 3)] {
        let cut = |effort| {
            solve(
                &gset(name).unwrap(),
                &settings(|own| (own.effort, own.seed, own.gap) = (effort, seed, 1e-3)),
            )
            .unwrap()
            .cut
            .weight
        };
        let cuts = [0.0, 0.003, 0.01, 0.04, 0.05, 0.1, 0.3].map(cut);
        assert!(cuts.is_sorted() && cuts[0] < cuts[6], "{name}: {cuts:?}");
    }
}

#[test]
fn models_of_up_to_28_variables_are_solved_exactly() {
    for (variables, seed) in [(5, 0), (13, 1), (14, 2), (20, 3), (20, 4), (28, 5)] {
        // Three equations with a planted solution, as squared errors: a needle that no local search finds.
        let mut rng = rng(seed);
        let mut terms = Vec::new();
        let mut least = 0.0;
        for _ in 0..3 {
            let row: Vec<f64> = (0..variables)
                .map(|_| rng.random_range(0..1000).into())
                .collect();
            let total: f64 = row.iter().step_by(2).sum();
            terms.extend((0..variables).map(|i| (i, i, -2.0 * total * row[i])));
            terms.extend((0..variables * variables).map(|k| {
                (
                    k / variables,
                    k % variables,
                    row[k / variables] * row[k % variables],
                )
            }));
            least -= total * total;
        }
        let answer = qubo::solve(
            &Model::new(variables, terms, Domain::Binary).unwrap(),
            &settings(|_| ()),
        )
        .unwrap();
        assert!(
            answer.optimal && answer.energy == least,
            "{variables}: {} for {least}",
            answer.energy
        );
    }
    assert!(
        !solve(&gset("G11").unwrap(), &settings(|_| ()))
            .unwrap()
            .optimal
            && solve(&gset("G48").unwrap(), &settings(|_| ()))
                .unwrap()
                .optimal
    );
}

#[test]
fn optimal_is_never_claimed_where_exact_arithmetic_finds_better() {
    // Every term is a multiple of 2⁻⁴⁰ below 2⁷⁰, which 128 bits hold exactly.
    const UNIT: f64 = (1u64 << 40) as f64;
    let mut rng = rng(5);
    let mut proved = 0;
    for trial in 0..150 {
        let count = rng.random_range(2..9);
        let domain = [Domain::Binary, Domain::Spins][trial % 2];
        let mut term = || {
            let size = 10f64.powi([0, 0, rng.random_range(0..=20)][rng.random_range(0..3)])
                * rng.random_range(-1.0..1.0);
            (
                rng.random_range(0..count),
                rng.random_range(0..count),
                (size * UNIT).round() / UNIT,
            )
        };
        let terms: Vec<(usize, usize, f64)> = (0..3 * count).map(|_| term()).collect();
        let exact = |values: &[i8]| {
            let product =
                |i: usize, j: usize| i128::from(values[i] * if i == j { 1 } else { values[j] });
            terms
                .iter()
                .map(|&(i, j, value)| (value * UNIT) as i128 * product(i, j))
                .sum::<i128>()
        };
        let values = |bits: usize| {
            (0..count)
                .map(|i| {
                    if bits >> i & 1 == 1 {
                        1
                    } else {
                        -i8::from(domain == Domain::Spins)
                    }
                })
                .collect::<Vec<i8>>()
        };
        let least = (0..1 << count)
            .map(|bits| exact(&values(bits)))
            .min()
            .unwrap();
        let model = Model::new(count, terms.clone(), domain).unwrap();
        let answer =
            qubo::solve(&model, &settings(|own| own.options.max_iterations = 200)).unwrap();
        assert!(
            exact(&answer.values) == least && (answer.energy_bound * UNIT) as i128 <= least,
            "{terms:?}"
        );
        proved += usize::from(answer.optimal);
    }
    assert_eq!(proved, 150);

    // Too many variables to try them all: small terms still count, and nothing is claimed.
    let pairs = (0..20).flat_map(|k| {
        [
            (2 * k, 2 * k, -0.5),
            (2 * k + 1, 2 * k + 1, -0.25),
            (2 * k, 2 * k + 1, 1e17),
        ]
    });
    let answer = qubo::solve(
        &Model::new(40, pairs, Domain::Binary).unwrap(),
        &settings(|_| ()),
    )
    .unwrap();
    assert!(
        answer.energy <= -5.0
            && answer.energy_bound <= -10.0
            && (!answer.optimal || answer.energy == -10.0)
    );
}
