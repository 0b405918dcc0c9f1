use rand::RngExt;
use rdrsom::Matrix;
use rdrsom::input::{GeneratedNetwork, NetworkRecipe};
use rdrsom::problem::snl::*;
use rdrsom::solver::{Method, Objective, Options, Point, Status, minimize};

use crate::{assert_derivatives, rng, uniform};

fn paper(sensors: usize) -> GeneratedNetwork {
    NetworkRecipe::paper(sensors).generate().unwrap()
}

fn apart(points: &Matrix, i: usize, j: usize) -> f64 {
    (&points.view().row(i) - &points.view().row(j))
        .pow2()
        .sum()
        .sqrt()
}

/// Exact ranges between all points within `reach`, the last `anchors` of which are anchors; and the sensors' positions.
fn exact_network(points: &Matrix, anchors: usize, reach: f64) -> (Network, Matrix) {
    let sensors = points.rows() - anchors;
    let node = |i: usize| {
        if i < sensors {
            Node::Sensor(i)
        } else {
            Node::Anchor(i - sensors)
        }
    };
    let pairs = (0..points.rows())
        .flat_map(|i| (0..i).map(move |j| (i, j)))
        .filter(|&(i, j)| apart(points, i, j) <= reach);
    let ranges = pairs.map(|(i, j)| Range::new(node(i), node(j), apart(points, i, j)));
    let [known, truth] = [(anchors, sensors), (sensors, 0)]
        .map(|(rows, first)| Matrix::from_fn(rows, points.cols(), |i, j| points[(first + i, j)]));
    (Network::new(sensors, known, ranges).unwrap(), truth)
}

#[test]
fn the_generator_gives_the_papers_networks() {
    for (sensors, counts, total, cost) in [
        (100, (95, 508), 120.2513022685, 1.449349404e-1),
        (5000, (4186, 34274), 2280.9126666749, 5.150228675e-2),
    ] {
        let GeneratedNetwork { network, truth, .. } = paper(sensors);
        let noisy = network
            .ranges()
            .iter()
            .filter(|range| matches!(range.ends[1], Node::Sensor(_)));
        assert_eq!(
            (network.anchor_range_count(), noisy.clone().count()),
            counts
        );
        assert!((noisy.map(|range| range.distance).sum::<f64>() - total).abs() < 1e-8);
        let model = Model::new(&network, AnchorRanges::Exact).unwrap();
        assert!(
            (Point::evaluated(&model.objective(3).unwrap(), model.point(&truth).unwrap()).cost
                - cost)
                .abs()
                < 1e-9
        );
    }
}

#[test]
fn the_derivatives_pass_the_taylor_checks() {
    let solid = paper(60).network;
    let flat = exact_network(&uniform(30, 2, &mut rng(1)), 4, 0.9).0;
    for (network, rank) in [
        (&flat, 2),
        (&solid, 3),
        (&solid, 4),
        (&flat, 6),
        (&solid, 12),
        (&solid, 20),
        (&solid, 23),
    ] {
        for anchors in [AnchorRanges::Exact, AnchorRanges::Noisy] {
            assert_derivatives(
                &Model::new(network, anchors)
                    .unwrap()
                    .objective(rank)
                    .unwrap(),
            );
        }
    }
}

#[test]
fn fifty_instance_seeds_all_end_finite() {
    let mut left_out = 0;
    for seed in 1..=50 {
        let mut recipe = NetworkRecipe::paper(1000);
        recipe.seed = seed;
        let GeneratedNetwork { network, truth, .. } = recipe.generate().unwrap();
        let model = Model::new(&network, AnchorRanges::Exact).unwrap();
        let objective = model.objective(3).unwrap();
        let solution = minimize(
            &objective,
            &model.random_start(3, 0),
            Method::RDRSOM,
            &Options::default().with_tolerance(1e-5),
        )
        .unwrap();
        assert_eq!(solution.status, Status::Converged, "seed {seed}");
        assert!(
            network.rmse(&model.positions(&solution.x), &truth).unwrap() < 1.0
                && objective.manifold().infeasibility(&solution.x) < 1e-12
        );
        left_out += model.unlocalizable();
    }
    assert!(
        left_out > 0,
        "some of these networks have sensors that are cut off"
    );
}

#[test]
fn exact_ranges_are_recovered_with_or_without_anchors() {
    for (seed, (size, dimension, anchors, reach)) in [
        (150, 2, 4, 0.5),
        (150, 2, 0, 0.5),
        (300, 3, 6, 0.8),
        (300, 3, 0, 0.8),
        (12, 3, 4, 9.0),
    ]
    .into_iter()
    .enumerate()
    {
        let (network, truth) = exact_network(
            &uniform(size, dimension, &mut rng(seed as u64)),
            anchors,
            reach,
        );
        for anchor_ranges in [AnchorRanges::Noisy, AnchorRanges::Exact] {
            let mut settings = Settings::default();
            settings.anchor_ranges = anchor_ranges;
            let rmse = network
                .rmse(&localize(&network, &settings).unwrap().positions, &truth)
                .unwrap();
            assert!(
                rmse < 1e-6,
                "{size} nodes in {dimension} dimensions, {anchors} anchors, {anchor_ranges:?}: {rmse}"
            );
        }
    }
}

/// The RMSE with 5% of the ranges doubled, over that without.
fn cost_of_outliers(noise: f64, has_radio_range: bool, seed: u32) -> f64 {
    let mut recipe = NetworkRecipe::paper(1000);
    recipe.noise = noise;
    recipe.seed = seed;
    let GeneratedNetwork {
        network,
        truth,
        radio_range,
        ..
    } = recipe.generate().unwrap();
    let mut rng = rng(3);
    let mut spoil = |&range: &Range| {
        Range::new(
            range.ends[0],
            range.ends[1],
            range.distance * if rng.random_bool(0.05) { 2.0 } else { 1.0 },
        )
    };
    let spoiled = Network::new(
        1000,
        network.anchors().clone(),
        network.ranges().iter().map(&mut spoil),
    )
    .unwrap();
    let mut settings = Settings::default();
    settings.radio_range = has_radio_range.then_some(radio_range);
    let found = [&network, &spoiled].map(|network| localize(network, &settings).unwrap());
    let guessed = found[1]
        .guessed_radio_range
        .map(|guess| (0.7..1.0).contains(&(guess / radio_range)));
    assert_eq!(guessed, (!has_radio_range).then_some(true));
    let [clean, robust] = found.map(|found| network.rmse(&found.positions, &truth).unwrap());
    robust / clean
}

#[test]
fn the_robust_loss_withstands_doubled_ranges() {
    for (noise, has_radio_range) in [(0.2, true), (0.2, false), (0.05, true), (0.05, false)] {
        // Rounding decides which minimum a network ends in, and moves its ratio by a third. A mean is steadier.
        let ratios = [0, 1, 2].map(|seed| cost_of_outliers(noise, has_radio_range, seed));
        let mean = ratios.iter().product::<f64>().cbrt();
        assert!(
            mean <= 1.4,
            "noise {noise}, radio range {has_radio_range}: {ratios:?}"
        );
    }
}

#[test]
fn stray_sensors_with_long_ranges_do_not_set_the_noise_of_a_network() {
    let GeneratedNetwork { network, .. } = paper(300);
    let anchors = network.anchors();
    let far = [3.0, 2.0, 4.0];
    let reach = |k: usize| {
        anchors
            .row(k)
            .iter()
            .zip(far)
            .map(|(a, b)| (a - b).powi(2))
            .sum::<f64>()
            .sqrt()
    };
    let [alone, with_strays] = [0, 2].map(|count| {
        let strays = (300..300 + count).flat_map(|i| {
            (0..4).map(move |k| Range::new(Node::Sensor(i), Node::Anchor(k), reach(k)))
        });
        let all = Network::new(
            300 + count,
            anchors.clone(),
            network.ranges().iter().copied().chain(strays),
        )
        .unwrap();
        localize(&all, &Settings::default())
            .unwrap()
            .diagnosis
            .noise
            .unwrap()
    });
    assert!(
        (with_strays / alone - 1.0).abs() < 0.1,
        "{with_strays} against {alone}"
    );
}

#[test]
fn what_cannot_be_trusted_is_flagged() {
    // Sensor 1 dangles from sensor 0, sensors 2 and 3 see only each other, and the anchors lie on a line.
    let points = [
        [0.2, 0.5],
        [0.3, 1.4],
        [5.0, 5.0],
        [5.0, 5.5],
        [0.0, 0.0],
        [0.4, 0.0],
        [0.8, 0.0],
    ];
    let (network, _) = exact_network(&Matrix::from_fn(7, 2, |i, j| points[i][j]), 3, 1.0);
    let found = localize(&network, &Settings::default()).unwrap();
    assert_eq!(
        [Flag::TooFewRanges, Flag::CutOff].map(|flag| found.diagnosis.flagged(flag)),
        [vec![1], vec![2, 3]]
    );
    assert_eq!(found.diagnosis.mirrorable, [0, 1]);
    assert!(found.positions[(2, 0)].is_nan() && (found.positions[(0, 1)].abs() - 0.5).abs() < 1e-6);
}

#[test]
fn repeated_ranges_are_combined() {
    let range = |distance| Range::new(Node::Sensor(1), Node::Sensor(0), distance);
    let combined = |ranges: &[Range]| {
        Network::new(2, Matrix::zeros(0, 2), ranges.to_vec())
            .unwrap()
            .ranges()
            .to_vec()
    };
    assert_eq!(
        combined(&[range(1.0), range(9.0), range(1.5)]),
        [Range::new(Node::Sensor(0), Node::Sensor(1), 1.5)]
    );
    assert_eq!(
        combined(&[
            range(1.0).with_deviation(1.0),
            range(6.0).with_deviation(2.0)
        ])[0]
            .distance,
        2.0
    );
}
