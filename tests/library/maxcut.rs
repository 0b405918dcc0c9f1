use ndarray::Array2;
use rand::RngExt;
use rdrsom::Matrix;
use rdrsom::input::gset;
use rdrsom::problem::maxcut::{self, Graph, MaxCut, Settings};
use rdrsom::solver::{Method, Objective, Options, Status, minimize};

use crate::{PAPER_METHODS, all_methods, assert_derivatives, rng, solve};

fn random_graph(vertices: usize, density: f64, seed: u64) -> Graph {
    let mut rng = rng(seed);
    let pairs = (0..vertices).flat_map(|u| (0..u).map(move |v| (u, v)));
    Graph::new(
        vertices,
        pairs.filter_map(|(u, v)| {
            rng.random_bool(density)
                .then_some((u, v, rng.random_range(-1.0..2.0)))
        }),
    )
    .unwrap()
}

fn quick() -> Settings {
    let mut settings = Settings::default();
    settings.effort = 0.02;
    settings
}

#[test]
fn the_derivatives_pass_the_taylor_checks() {
    for rank in [2, 5, 16, 150] {
        assert_derivatives(&MaxCut::new(&random_graph(30, 0.3, 1), rank).unwrap());
    }
}

#[test]
fn closed_forms_hold_for_every_method() {
    let cycle = |n: usize| {
        (
            Graph::new(n, (0..n).map(|i| (i, (i + 1) % n, 1.0))),
            n as f64 / 2.0 * (1.0 + (std::f64::consts::PI / n as f64).cos()),
        )
    };
    let complete = |n: usize| {
        (
            Graph::new(n, (0..n).flat_map(|u| (0..u).map(move |v| (u, v, 1.0)))),
            (n * n) as f64 / 4.0,
        )
    };
    let bipartite = (
        Graph::new(9, (0..4).flat_map(|u| (4..9).map(move |v| (u, v, 1.0)))),
        20.0,
    );
    let degenerate = [
        (Graph::new(1, []), 0.0),
        (Graph::new(6, []), 0.0),
        (Graph::new(6, [(1, 4, 2.0)]), 2.0),
        (Graph::new(3, [(0, 1, -1.0), (1, 2, -3.0)]), 0.0),
    ];
    for (graph, value) in [
        cycle(3),
        cycle(5),
        cycle(21),
        complete(4),
        complete(9),
        bipartite,
    ]
    .into_iter()
    .chain(degenerate)
    {
        let graph = graph.unwrap();
        let objective = MaxCut::new(&graph, graph.paper_rank()).unwrap();
        let by_method = |method| {
            objective
                .certify(&solve(&objective, method, 1e-8).x)
                .unwrap()
                .1
        };
        for bound in all_methods()
            .into_iter()
            .map(by_method)
            .chain([maxcut::solve(&graph, &quick()).unwrap().bound])
        {
            assert!(
                bound.certified && bound.gap <= 1e-6,
                "{bound:?} for {value}"
            );
            assert!(
                bound.sdp_value <= value + 1e-12 && value <= bound.upper_bound + 1e-14,
                "{bound:?} for {value}"
            );
        }
    }
}

/// Resd and the bound from the definitions, with a dense eigensolver.
fn by_dense_eigensolver(graph: &Graph, x: &Matrix) -> (f64, f64) {
    let mut laplacian = Array2::<f64>::zeros((x.rows(), x.rows()));
    for (u, v, weight) in graph.edges() {
        [
            (u, u, weight),
            (v, v, weight),
            (u, v, -weight),
            (v, u, -weight),
        ]
        .into_iter()
        .for_each(|(i, j, value)| laplacian[(i, j)] += value);
    }
    let multipliers = (laplacian.dot(&x.view()) * x.view()).sum_axis(ndarray::Axis(1));
    let values = crate::eigenpairs(&(Array2::from_diag(&multipliers) - &laplacian)).0;
    let negative = values.mapv(|value| value.min(0.0)).pow2().sum().sqrt();
    let by_shift = (multipliers.sum() - x.rows() as f64 * values[0].min(0.0)) / 4.0;
    (
        negative / (1.0 + laplacian.pow2().sum().sqrt()),
        by_shift.min(graph.edges().map(|edge| edge.2.max(0.0)).sum()),
    )
}

#[test]
fn resd_and_the_bound_match_a_dense_eigensolver() {
    for graph in [
        random_graph(40, 0.2, 2),
        random_graph(400, 0.02, 3),
        gset("G11").unwrap(),
        gset("G14").unwrap(),
    ] {
        // Far from optimal, on the way, near it, and stuck at too low a rank.
        for (rank, iterations) in [(30, 0), (30, 20), (30, 10_000), (2, 10_000)] {
            let objective = MaxCut::new(&graph, rank).unwrap();
            let options = Options::default()
                .with_tolerance(1e-4)
                .with_max_iterations(iterations);
            let x = minimize(
                &objective,
                &objective.manifold().random_point(0),
                Method::RDRSOM,
                &options,
            )
            .unwrap()
            .x;
            let (residues, bound) = objective.certify(&x).unwrap();
            let (resd, least_bound) = by_dense_eigensolver(&graph, &x);
            let case = format!(
                "n = {}, rank {rank}, {iterations} iterations: {residues:?} {bound:?}, dense {resd} {least_bound}",
                x.rows()
            );
            assert!(
                (residues.resd.unwrap() - resd).abs() <= 1e-4 * resd + 1e-14,
                "{case}"
            );
            assert!(
                bound.certified && bound.upper_bound >= least_bound,
                "{case}"
            );
            assert!(
                bound.upper_bound - least_bound
                    <= 2e-4 * (least_bound - bound.sdp_value) + 1e-10 * least_bound,
                "{case}"
            );
            assert!(rank > 2 || resd > 1e-4, "{case}");
        }
    }
}

#[test]
fn the_true_optimum_lies_between_the_cut_and_the_bound() {
    for seed in 0..60 {
        let graph = random_graph(2 + seed as usize % 11, 0.6, seed);
        let sides = |mask: u32| {
            (0..graph.vertex_count())
                .map(|v| mask >> v & 1 == 1)
                .collect::<Vec<_>>()
        };
        let optimum = (0..1 << graph.vertex_count())
            .map(|mask| graph.cut_weight(&sides(mask)))
            .fold(0.0, f64::max);
        let answer = maxcut::solve(&graph, &quick()).unwrap();
        assert_eq!(answer.relaxation.status, Status::Converged, "seed {seed}");
        assert_eq!(answer.cut.weight, graph.cut_weight(&answer.cut.sides));
        assert!(
            answer.cut.weight <= optimum && optimum <= answer.bound.upper_bound,
            "seed {seed}"
        );
    }
}

#[test]
fn a_long_path_is_cut_at_every_edge() {
    let path = Graph::new(20_000, (1..20_000).map(|i| (i - 1, i, 1.0))).unwrap();
    assert_eq!(maxcut::solve(&path, &quick()).unwrap().cut.weight, 19_999.0);
}

#[test]
fn auto_certifies_all_71_gset_graphs() {
    let graphs: Vec<_> = (1..=81)
        .filter_map(|number| gset(&format!("G{number}")))
        .collect();
    assert_eq!(graphs.len(), 71);
    for graph in graphs {
        let bound = maxcut::solve(&graph, &quick()).unwrap().bound;
        assert!(bound.certified && bound.gap <= 1e-6, "{bound:?}");
    }
}

#[test]
fn auto_raises_a_low_rank_and_reaches_a_tight_gap() {
    let graph = gset("G14").unwrap();
    for (rank, gap) in [(1, 1e-6), (3, 1e-6), (32, 1e-10)] {
        let mut settings = quick();
        settings.rank = Some(rank);
        settings.gap = gap;
        let bound = maxcut::solve(&graph, &settings).unwrap().bound;
        assert!(
            bound.certified && bound.gap <= gap && (bound.sdp_value - 3191.566804).abs() < 3e-3,
            "{bound:?}"
        );
    }
}

#[test]
fn an_unreachable_gap_ends_with_a_valid_bound() {
    let mut settings = quick();
    settings.gap = 1e-17;
    let answer = maxcut::solve(&random_graph(50, 0.2, 4), &settings).unwrap();
    assert!(
        answer.relaxation.status == Status::Stalled
            && answer.bound.certified
            && answer.bound.gap < 1e-9,
        "{:?}",
        answer.bound
    );
}

#[test]
fn scaling_the_weights_scales_the_answer() {
    let graph = gset("G11").unwrap();
    let plain = maxcut::solve(&graph, &quick()).unwrap();
    for factor in [1e-6, 1e6, 1e-90, 1e90] {
        let scaled = maxcut::solve(
            &Graph::new(800, graph.edges().map(|(u, v, w)| (u, v, factor * w))).unwrap(),
            &quick(),
        )
        .unwrap();
        assert!(
            scaled.bound.certified
                && (scaled.bound.sdp_value / factor / plain.bound.sdp_value - 1.0).abs() < 1e-6
        );
        assert!((scaled.cut.weight / factor / plain.cut.weight - 1.0).abs() < 0.02);
    }
}

#[test]
fn cuts_are_within_a_fifth_of_one_per_cent_of_the_best_known() {
    for (name, best) in [
        ("G1", 11624.0),
        ("G11", 564.0),
        ("G14", 3064.0),
        ("G22", 13359.0),
        ("G55", 10299.0),
        ("G81", 14060.0),
    ] {
        let cut = maxcut::solve(&gset(name).unwrap(), &Settings::default())
            .unwrap()
            .cut
            .weight;
        assert!(cut >= 0.998 * best, "{name}: {cut}");
    }
}

#[test]
fn on_g55_no_solver_needs_many_more_iterations_than_manopt() {
    let graph = gset("G55").unwrap();
    let objective = MaxCut::new(&graph, graph.paper_rank()).unwrap();
    for (method, most) in
        PAPER_METHODS
            .into_iter()
            .zip([600.0, 1.3 * 16.0, 1.3 * 820.0, 1.3 * 473.0, 1.3 * 2194.0])
    {
        let solution = solve(&objective, method, 1e-4);
        assert!(
            solution.counts.iterations as f64 <= most && (solution.cost + 44157.8416).abs() < 1e-3,
            "{method:?}: {:?}",
            solution.counts
        );
    }
}

#[test]
fn conjugate_gradients_get_as_much_from_the_probe_as_rdrsom() {
    let graph = gset("G14").unwrap();
    let objective = MaxCut::new(&graph, graph.paper_rank()).unwrap();
    let [rdrsom, cg] =
        [Method::RDRSOM, Method::ConjugateGradient].map(|method| solve(&objective, method, 1e-6));
    assert!(cg.status == Status::Converged && (cg.cost - rdrsom.cost).abs() < 1e-8);
    assert!(
        cg.counts.cost_evals as f64 <= 1.05 * rdrsom.counts.cost_evals as f64,
        "{:?}",
        cg.counts
    );
}
