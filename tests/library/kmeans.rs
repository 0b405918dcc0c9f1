use rdrsom::Matrix;
use rdrsom::manifold::{Euclidean, Manifold};
use rdrsom::problem::kmeans::{KMeans, adjusted_rand_index, cluster};

use crate::{PAPER_METHODS, assert_derivatives, rng, solve, uniform};

#[test]
fn the_derivatives_pass_the_taylor_checks() {
    for (rows, features, k) in [(12, 2, 3), (50, 9, 5), (60, 3, 20)] {
        assert_derivatives(&KMeans::new(&uniform(rows, features, &mut rng(1)), k).unwrap());
    }
}

#[test]
fn separate_clouds_are_found_by_every_route() {
    let noise = uniform(90, 3, &mut rng(2));
    let truth: Vec<usize> = (0..90).map(|i| i % 3).collect();
    let data = Matrix::from_fn(90, 3, |i, j| f64::from(truth[i] == j) + 0.1 * noise[(i, j)]);
    let problem = KMeans::new(&data, 3).unwrap();
    for method in PAPER_METHODS {
        assert_eq!(
            problem
                .round(&solve(&problem, method, 1e-5).x)
                .unwrap()
                .labels,
            truth,
            "{method:?}"
        );
    }
    assert_eq!(
        cluster(&Matrix::from(&(&data.view() + 1e8)), 3, 0)
            .unwrap()
            .labels,
        truth
    );
}

#[test]
fn duplicates_and_constant_columns_leave_no_cluster_empty() {
    let data = Matrix::from_fn(40, 3, |i, j| [0.0, 7.0, (i % 4) as f64][j]);
    for (k, inertia) in [(1, 50.0), (2, 10.0), (3, 5.0), (4, 0.0)] {
        let clustering = cluster(&data, k, 0).unwrap();
        assert!(
            (0..k).all(|label| clustering.labels.contains(&label))
                && (clustering.inertia - inertia).abs() < 1e-12,
            "K = {k}"
        );
    }
    assert!(
        cluster(&data, 5, 0)
            .unwrap_err()
            .to_string()
            .contains("4 distinct rows")
    );
}

#[test]
fn the_adjusted_rand_index_has_its_textbook_values() {
    assert_eq!(adjusted_rand_index(&[0, 0, 1, 1], &[5, 5, 2, 2]), 1.0);
    assert!((adjusted_rand_index(&[0, 0, 1, 1], &[0, 1, 0, 1]) + 0.5).abs() < 1e-15);
    assert!((adjusted_rand_index(&[0, 0, 1, 2], &[0, 0, 1, 1]) - 4.0 / 7.0).abs() < 1e-15);
}

#[test]
fn a_few_far_rows_among_many_get_their_own_clusters() {
    let far = [(7, 1e3), (40_000, -2e3), (59_999, 3e3)];
    let noise = Euclidean::new(60_000, 2).random_point(0);
    let centre = |i: usize| {
        far.iter()
            .find(|row| row.0 == i)
            .map_or(6.0 * (i % 3) as f64, |row| row.1)
    };
    let data = Matrix::from_fn(60_000, 2, |i, j| {
        centre(i) + 0.1 * noise[(i, j)] / noise.norm() * 300.0
    });
    let found = cluster(&data, 6, 0).unwrap();
    let truth: Vec<usize> = (0..60_000).map(|i| (centre(i) + 2e3) as usize).collect();
    assert_eq!(adjusted_rand_index(&found.labels, &truth), 1.0);
    assert!((found.inertia / 900.0 - 1.0).abs() < 0.01);
}
