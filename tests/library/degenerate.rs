//! Max-cut on graphs that are not like Gset, and QUBO models.

use std::collections::BTreeSet;
use std::time::Duration;

use ndarray::Array2;
use rand::RngExt;
use rdrsom::Matrix;
use rdrsom::problem::maxcut::{Graph, MaxCut, Settings, solve};
use rdrsom::problem::qubo::{self, Domain, Model};
use rdrsom::solver::Status;

use crate::{Rng, eigenpairs, rng};

fn unsearched() -> Settings {
    let mut settings = Settings::default();
    settings.effort = 0.0;
    settings
}

fn bit(u: usize, v: usize) -> u32 {
    1 << (u.max(v) * (u.max(v) - 1) / 2 + u.min(v))
}

fn edges_of(mask: u32, vertices: usize) -> Vec<(usize, usize, f64)> {
    (0..vertices)
        .flat_map(|v| (0..v).map(move |u| (u, v, 1.0)))
        .filter(|&(u, v, _)| mask & bit(u, v) != 0)
        .collect()
}

/// The least mask among the relabellings that sort the vertices by degree.
fn canonical(edges: &[(usize, usize, f64)], degrees: &[usize], order: &mut Vec<usize>) -> u32 {
    let left: Vec<usize> = (0..degrees.len()).filter(|v| !order.contains(v)).collect();
    let Some(least) = left.iter().map(|&v| degrees[v]).min() else {
        let place = |v| order.iter().position(|&other| other == v).unwrap();
        return edges.iter().map(|&(u, v, _)| bit(place(u), place(v))).sum();
    };
    let extended = |v| {
        order.push(v);
        (canonical(edges, degrees, order), order.pop()).0
    };
    left.into_iter()
        .filter(|&v| degrees[v] == least)
        .map(extended)
        .min()
        .unwrap()
}

#[test]
fn every_connected_graph_of_up_to_seven_vertices_is_certified() {
    let mut masks = BTreeSet::from([0]);
    for (vertices, count) in (2..=7).zip([1, 2, 6, 21, 112, 853]) {
        let grown = masks.iter().flat_map(|mask| {
            (1..1 << (vertices - 1)).map(move |links| mask | (links * bit(0, vertices - 1)))
        });
        let reduced = |mask| {
            let edges = edges_of(mask, vertices);
            let degrees: Vec<usize> = (0..vertices)
                .map(|v| {
                    edges
                        .iter()
                        .filter(|edge| edge.0 == v || edge.1 == v)
                        .count()
                })
                .collect();
            canonical(&edges, &degrees, &mut Vec::new())
        };
        masks = grown.map(reduced).collect();
        assert_eq!(masks.len(), count);
        for &mask in &masks {
            let answer = solve(
                &Graph::new(vertices, edges_of(mask, vertices)).unwrap(),
                &unsearched(),
            )
            .unwrap();
            let bound = answer.bound;
            let iterations = answer.relaxation.counts.iterations;
            assert!(
                bound.certified && bound.gap <= 1e-6 && iterations < 5000,
                "{:?}: {bound:?} after {iterations}",
                edges_of(mask, vertices)
            );
        }
    }
}

/// Clustered power-law, geometric, a tree of cliques, and weights over six decades.
fn families(n: usize, rng: &mut Rng) -> [Graph; 4] {
    let mut clustered = vec![(0, 1, 1.0)];
    let mut cliques = Vec::new();
    for v in 2..n {
        let (a, b, _) = clustered[rng.random_range(0..clustered.len())];
        clustered.extend([
            (a, v, 1.0),
            (
                if rng.random_bool(0.8) {
                    b
                } else {
                    rng.random_range(0..v)
                },
                v,
                1.0,
            ),
        ]);
    }
    let points: Vec<[f64; 2]> = (0..n).map(|_| [rng.random(), rng.random()]).collect();
    let is_near = |&(u, v, _): &(usize, usize, f64)| {
        (points[u][0] - points[v][0]).hypot(points[u][1] - points[v][1]) < (2.0 / n as f64).sqrt()
    };
    let geometric = (0..n)
        .flat_map(|v| (0..v).map(move |u| (u, v, 1.0)))
        .filter(is_near)
        .collect();
    let mut next = 1;
    while next < n {
        let members: Vec<usize> = (next..n.min(next + rng.random_range(1..6)))
            .chain([rng.random_range(0..next)])
            .collect();
        cliques.extend(members.iter().flat_map(|&u| {
            members
                .iter()
                .filter(move |&&v| u < v)
                .map(move |&v| (u, v, 1.0))
        }));
        next += members.len() - 1;
    }
    let spread = clustered
        .iter()
        .map(|&(u, v, _)| (u, v, 10f64.powf(rng.random_range(0.0..6.0))))
        .collect();
    [clustered, geometric, cliques, spread].map(|edges: Vec<_>| Graph::new(n, edges).unwrap())
}

#[test]
fn graphs_like_real_networks_are_certified() {
    for (seed, n) in [30, 100, 300, 1000, 2000].into_iter().enumerate() {
        for (family, graph) in families(n, &mut rng(seed as u64)).iter().enumerate() {
            let answer = solve(graph, &unsearched()).unwrap();
            assert!(
                answer.bound.certified && answer.relaxation.status == Status::Converged,
                "family {family}, n = {n}: {:?}",
                answer.bound
            );
        }
    }
}

#[test]
fn bounds_from_local_shifts_hold_against_a_dense_eigensolver() {
    for graph in families(150, &mut rng(9)) {
        // A far tighter solve brackets the optimum by a dense eigensolver, with no use of the factorisation.
        let mut tight = unsearched();
        tight.gap = 1e-9;
        let x = solve(&graph, &tight).unwrap().relaxation.x;
        let mut slack = Array2::<f64>::zeros((150, 150));
        graph
            .edges()
            .for_each(|(u, v, weight)| (slack[(u, v)], slack[(v, u)]) = (weight, weight));
        let multipliers = (slack.dot(&x.view()) * x.view()).sum_axis(ndarray::Axis(1));
        let value = (slack.sum() - multipliers.sum()) / 4.0;
        let optimum_at_most =
            value - 37.5 * eigenpairs(&(slack - Array2::from_diag(&multipliers))).0[0];
        for gap in [1e-4, 1e-6, 1e-7] {
            tight.gap = gap;
            let bound = solve(&graph, &tight).unwrap().bound;
            assert!(
                bound.upper_bound >= value
                    && bound.sdp_value <= optimum_at_most * (1.0 + 1e-13)
                    && bound.gap <= gap,
                "{bound:?} {value}"
            );
        }
    }
}

#[test]
fn a_solve_that_cannot_finish_still_proves_a_bound() {
    let [graph, ..] = families(2000, &mut rng(3));
    let optimum = solve(&graph, &unsearched()).unwrap().bound.sdp_value;
    let [mut unreachable, mut hurried] = [unsearched(), unsearched()];
    unreachable.gap = 1e-16;
    hurried.options.max_time = Some(Duration::ZERO);
    for (settings, status) in [(unreachable, Status::Stalled), (hurried, Status::MaxTime)] {
        let answer = solve(&graph, &settings).unwrap();
        assert!(
            answer.relaxation.status == status
                && answer.bound.certified
                && answer.bound.upper_bound >= optimum,
            "{:?}",
            answer.bound
        );
    }
}

#[test]
fn a_bound_is_true_of_infeasible_points_and_cancelling_weights() {
    let edge = Graph::new(2, [(0, 1, 1.0)]).unwrap();
    let (residues, bound) = MaxCut::new(&edge, 1)
        .unwrap()
        .certify(&Matrix::from_fn(2, 1, |i, _| [2.0, -2.0][i]))
        .unwrap();
    assert!(
        residues.resp > 1.0
            && bound.sdp_value == 1.0
            && (1.0..1.0 + 1e-12).contains(&bound.upper_bound),
        "{bound:?}"
    );
    let answer = solve(
        &Graph::new(2, [1e16, 1.0, -1e16].map(|weight| (0, 1, weight))).unwrap(),
        &unsearched(),
    )
    .unwrap();
    assert!(answer.cut.weight == 1.0 && answer.bound.upper_bound >= 1.0);
    let lopsided = Graph::new(5, [(0, 1, 1.0), (1, 2, 1.0), (0, 2, 1.0), (3, 4, -1e9)]).unwrap();
    let bound = solve(&lopsided, &unsearched()).unwrap().bound;
    assert!(
        bound.upper_bound >= 2.25
            && bound.gap >= 0.99 * (bound.upper_bound - bound.sdp_value) / 2.25,
        "{bound:?}"
    );
}

#[test]
fn energies_equal_brute_force_in_every_convention() {
    for seed in 0..240 {
        let variables = 1 + seed as usize % 11;
        let mut rng = rng(seed);
        let (domain, low) = [(Domain::Binary, 0), (Domain::Spins, -1)][seed as usize % 2];
        let sense = [1.0, -1.0][seed as usize / 2 % 2];
        let mut term = |_| {
            (
                rng.random_range(0..variables),
                rng.random_range(0..variables),
                rng.random_range(-5.0..5.0),
            )
        };
        let terms: Vec<(usize, usize, f64)> = (0..3 * variables).map(&mut term).collect();
        let energy = |values: &[i8]| {
            terms
                .iter()
                .map(|&(i, j, q)| {
                    q * f64::from(values[i]) * if i == j { 1.0 } else { f64::from(values[j]) }
                })
                .sum::<f64>()
        };
        let values = |mask: usize| {
            (0..variables)
                .map(|i| if mask >> i & 1 == 1 { 1 } else { low })
                .collect::<Vec<i8>>()
        };
        let best = (0..1 << variables)
            .map(|mask| sense * energy(&values(mask)))
            .fold(f64::INFINITY, f64::min);
        let model = Model::new(variables, terms.clone(), domain).unwrap();
        let answer = qubo::solve(
            &if sense < 0.0 {
                model.maximized()
            } else {
                model
            },
            &Settings::default(),
        )
        .unwrap();
        assert!(
            (sense * answer.energy - best).abs() < 1e-12
                && (answer.energy - energy(&answer.values)).abs() < 1e-12,
            "seed {seed}"
        );
        assert!(
            answer.certified && sense * answer.energy_bound <= sense * answer.energy,
            "seed {seed}"
        );
    }
}
