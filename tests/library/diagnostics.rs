//! Localization on sites that fold, and what it says of its own accuracy.

use ndarray::Array2;
use rand::RngExt;
use rand_distr::StandardNormal;
use rdrsom::Matrix;
use rdrsom::problem::snl::*;

use crate::{Rng, eigenpairs, rng};

struct Site {
    points: Vec<Vec<f64>>,
    sensors: usize,
    ranges: Vec<Range>,
}

fn apart(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

impl Site {
    /// The nearest pairs have ranges, `degree` per node on average. The last points are the anchors.
    fn new(
        points: Vec<Vec<f64>>,
        anchors: usize,
        degree: usize,
        noise: f64,
        rng: &mut Rng,
    ) -> Self {
        let sensors = points.len() - anchors;
        let node = |i: usize| {
            if i < sensors {
                Node::Sensor(i)
            } else {
                Node::Anchor(i - sensors)
            }
        };
        let mut pairs: Vec<_> = (0..points.len())
            .flat_map(|j| (0..j.min(sensors)).map(move |i| (i, j)))
            .collect();
        pairs.sort_by(|a, b| {
            apart(&points[a.0], &points[a.1]).total_cmp(&apart(&points[b.0], &points[b.1]))
        });
        let range = |&(i, j): &(usize, usize)| {
            Range::new(
                node(i),
                node(j),
                (apart(&points[i], &points[j]) + noise * rng.sample::<f64, _>(StandardNormal))
                    .abs(),
            )
        };
        Self {
            ranges: pairs
                .iter()
                .take(degree * points.len() / 2)
                .map(range)
                .collect(),
            points,
            sensors,
        }
    }

    fn rows(&self, rows: std::ops::Range<usize>) -> Matrix {
        Matrix::from_fn(rows.len(), self.points[0].len(), |i, j| {
            self.points[rows.start + i][j]
        })
    }

    fn network(&self) -> Network {
        Network::new(
            self.sensors,
            self.rows(self.sensors..self.points.len()),
            self.ranges.clone(),
        )
        .unwrap()
    }

    fn locate(&self) -> Localization {
        localize(&self.network(), &Settings::default()).unwrap()
    }

    fn stating(mut self, deviation: f64) -> Self {
        self.ranges
            .iter_mut()
            .for_each(|range| *range = range.with_deviation(deviation));
        self
    }
}

fn scatter(
    count: usize,
    axes: usize,
    rng: &mut Rng,
    contains: impl Fn(&[f64]) -> bool,
) -> Vec<Vec<f64>> {
    std::iter::repeat_with(|| (0..axes).map(|_| rng.random()).collect::<Vec<f64>>())
        .filter(|point| contains(point))
        .take(count)
        .collect()
}

#[test]
fn a_c_a_ring_and_a_corridor_come_out_unfolded() {
    let shapes: [fn(&[f64]) -> bool; 3] = [
        |p| p[0] < 0.3 || (p[1] - 0.5).abs() > 0.2,
        |p| (0.3..0.5).contains(&apart(p, &[0.5, 0.5])),
        |p| p[1] < 0.12,
    ];
    for (seed, shape) in shapes.into_iter().enumerate() {
        for (anchors, noise, most) in [(5, 0.0, 1e-7), (0, 0.0, 1e-7), (5, 5e-4, 0.01)] {
            let mut rng = rng(seed as u64);
            let site = Site::new(
                scatter(200, 2, &mut rng, shape),
                anchors,
                18,
                noise,
                &mut rng,
            );
            let rmse = site
                .network()
                .rmse(&site.locate().positions, &site.rows(0..site.sensors))
                .unwrap();
            assert!(
                rmse < most,
                "shape {seed}, {anchors} anchors, noise {noise}: {rmse}"
            );
        }
    }
}

#[test]
fn deviations_and_studentized_residuals_agree_with_a_dense_inverse() {
    for (count, axes, anchors) in [(12, 2, 3), (90, 2, 4), (90, 2, 0), (70, 3, 5), (70, 3, 0)] {
        let mut rng = rng(2);
        let site = Site::new(
            scatter(count, axes, &mut rng, |_| true),
            anchors,
            24,
            3e-4,
            &mut rng,
        )
        .stating(1e-3);
        let network = site.network();
        let found = site.locate();
        let mut jacobian = Array2::<f64>::zeros((network.ranges().len(), site.sensors * axes));
        for (k, range) in network.ranges().iter().enumerate() {
            let [a, b] = range.ends.map(|end| match end {
                Node::Sensor(i) => found.positions.row(i),
                Node::Anchor(k) => network.anchors().row(k),
            });
            for (end, sign) in range.ends.into_iter().zip([1.0, -1.0]) {
                if let Node::Sensor(i) = end {
                    (0..axes).for_each(|axis| {
                        jacobian[(k, i * axes + axis)] = sign * (a[axis] - b[axis]) / apart(a, b)
                    });
                }
            }
        }
        let (values, vectors) = eigenpairs(&jacobian.t().dot(&jacobian));
        let inverse = (&vectors
            * &values.mapv(|value| if value > 1e-9 { 1e-6 / value } else { 0.0 }))
            .dot(&vectors.t());
        for (i, sensor) in found.diagnosis.sensors.iter().enumerate() {
            let dense = |axis: usize| inverse[(i * axes + axis, i * axes + axis)].sqrt();
            assert!(
                (0..axes).all(|axis| (sensor.deviations()[axis] / dense(axis) - 1.0).abs() < 1e-5),
                "{count} {axes} {anchors}: {sensor:?}"
            );
        }
        for (fit, row) in found.diagnosis.ranges.iter().zip(jacobian.rows()) {
            let expected =
                (fit.range.distance - fit.fitted) / (1e-6 - row.dot(&inverse.dot(&row))).sqrt();
            assert!(
                (fit.studentized - expected).abs() < 1e-3 && !fit.discounted,
                "{fit:?}"
            );
        }
    }
}

#[test]
fn intervals_cover_the_truth_as_often_as_they_say() {
    for (count, anchors, degree, trials) in [(7, 6, 2, 400), (100, 8, 16, 12)] {
        let mut covered = 0.0;
        let mut all = 0.0;
        for seed in 0..trials {
            let mut rng = rng(seed);
            let site = Site::new(
                scatter(count, 2, &mut rng, |_| true),
                anchors,
                degree,
                2e-3,
                &mut rng,
            );
            let found = site.locate();
            for (i, sensor) in found
                .diagnosis
                .sensors
                .iter()
                .enumerate()
                .filter(|(_, sensor)| sensor.flag.is_none())
            {
                let is_covered = |&axis: &usize| {
                    (found.positions[(i, axis)] - site.points[i][axis]).abs()
                        <= 1.96 * sensor.deviations()[axis]
                };
                covered += (0..2).filter(is_covered).count() as f64;
                all += 2.0;
            }
        }
        assert!(
            (0.9..0.99).contains(&(covered / all)) && all > 700.0,
            "{count} nodes: {covered} of {all}"
        );
    }
}

#[test]
fn one_spike_among_six_ranges_is_rejected() {
    let is_rejected = |&seed: &u64| {
        let mut rng = rng(seed);
        let mut site = Site::new(scatter(7, 2, &mut rng, |_| true), 6, 2, 4e-3, &mut rng);
        site.ranges[seed as usize % 6].distance += rng.random_range(0.1..1.0);
        let found = site.locate();
        let discounted: Vec<Range> = found
            .diagnosis
            .ranges
            .iter()
            .filter(|fit| fit.discounted)
            .map(|fit| fit.range)
            .collect();
        apart(found.positions.row(0), &site.points[0]) < 0.025
            && discounted == [site.ranges[seed as usize % 6]]
    };
    assert!((0..200).filter(is_rejected).count() >= 180);
}

#[test]
fn ranges_within_three_stated_deviations_give_least_squares() {
    let mut compared = 0;
    for seed in 0..60 {
        let mut rng = rng(seed);
        let site =
            Site::new(scatter(8, 2, &mut rng, |_| true), 3, 7, 1.5e-5, &mut rng).stating(1e-5);
        let mut settings = Settings::default();
        settings.loss = Loss::Squared;
        let robust = site.locate();
        let plain = localize(&site.network(), &settings).unwrap();
        if plain
            .diagnosis
            .ranges
            .iter()
            .all(|fit| (fit.fitted - fit.range.distance).abs() <= 3e-5)
        {
            assert!(
                crate::distance(&robust.positions, &plain.positions) < 1e-7,
                "seed {seed}"
            );
            compared += 1;
        }
    }
    assert!(compared > 20);
}

#[test]
fn a_room_behind_a_door_of_two_nodes_is_ambiguous() {
    let mut rng = rng(1);
    let shifted = |points: Vec<Vec<f64>>, by: f64| {
        points
            .into_iter()
            .map(move |point| vec![point[0] + by, point[1]])
    };
    let door = [vec![1.2, 0.3], vec![1.2, 0.7]];
    let points = shifted(scatter(20, 2, &mut rng, |_| true), 1.4)
        .chain(door)
        .chain(scatter(24, 2, &mut rng, |_| true));
    let mut site = Site::new(points.collect(), 4, 99, 1e-3, &mut rng);
    site.ranges
        .retain(|range| range.ends[0] >= Node::Sensor(20) || range.ends[1] < Node::Sensor(22));
    assert_eq!(
        site.locate().diagnosis.flagged(Flag::Ambiguous),
        (0..20).collect::<Vec<_>>()
    );
}

#[test]
fn wrong_anchors_and_wrong_units_are_reported() {
    let mut rng = rng(4);
    let mut site = Site::new(scatter(80, 2, &mut rng, |_| true), 6, 20, 1e-3, &mut rng);
    let sound = site.locate().diagnosis;
    assert!(
        !sound.is_bad_fit
            && sound.suspect_anchors.is_empty()
            && (sound.noise.unwrap() / 1e-3 - 1.0).abs() < 0.15
    );
    site.points[76][0] += 0.2;
    assert_eq!(site.locate().diagnosis.suspect_anchors, [2]);
    site.points[76][0] -= 0.2;
    for factor in [0.3048, 3.28, 1000.0] {
        let points = site
            .points
            .iter()
            .map(|point| point.iter().map(|coordinate| factor * coordinate).collect())
            .collect();
        let found = Site {
            points,
            ranges: site.ranges.clone(),
            ..site
        }
        .locate()
        .diagnosis;
        assert!(
            found.is_bad_fit || found.suspect_anchors.len() > 2,
            "anchors times {factor}"
        );
    }
}
