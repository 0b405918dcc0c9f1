use rdrsom::problem::kohn_sham::KohnSham;
use rdrsom::solver::{Method, Options, Status};

use crate::{all_methods, assert_derivatives, solve};

#[test]
fn the_derivatives_pass_the_taylor_checks() {
    for (sites, rank) in [(2, 1), (30, 3), (41, 9), (120, 50)] {
        assert_derivatives(&KohnSham::new(sites, rank, 1.5).unwrap());
    }
}

#[test]
fn every_method_reaches_the_known_energy() {
    for method in all_methods() {
        assert!(
            (solve(&KohnSham::new(200, 20, 1.0).unwrap(), method, 1e-4).cost - 210.7085705).abs()
                < 1e-6,
            "{method:?}"
        );
    }
}

#[test]
fn without_interaction_the_energy_is_a_sum_of_eigenvalues() {
    let energy: f64 = (1..=3)
        .map(|k| 1.0 - (std::f64::consts::PI * f64::from(k) / 101.0).cos())
        .sum();
    let solution = KohnSham::new(100, 3, 0.0)
        .unwrap()
        .solve(&Options::default().with_tolerance(1e-8), 0)
        .unwrap();
    assert!((solution.cost - energy).abs() < 1e-12);
}

#[test]
fn auto_agrees_with_the_whole_line() {
    for (sites, rank, alpha) in [
        (5, 5, 1.0),
        (300, 1, 1.0),
        (301, 7, 1.0),
        (400, 20, 0.01),
        (500, 50, 1.0),
    ] {
        let problem = KohnSham::new(sites, rank, alpha).unwrap();
        let auto = problem.solve(&Options::default(), 0).unwrap();
        let plain = solve(&problem, Method::Bfgs, 1e-6);
        assert_eq!(auto.status, Status::Converged);
        assert!(
            auto.cost <= plain.cost + 1e-8 * plain.cost,
            "{sites} {rank}: {} and {}",
            auto.cost,
            plain.cost
        );
    }
}
