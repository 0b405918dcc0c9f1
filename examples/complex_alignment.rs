//! One cost on the four complex manifolds: `min −‖AᴴZ‖²`, which turns `Z` towards a complex vector `A`.
//! On the circle this is phase-only beamforming.

mod common;

use rdrsom::manifold::{Complex, Manifold};
use rdrsom::solver::Problem;

const ANTENNAS: usize = 8;

pub fn main() -> rdrsom::Result<()> {
    let channel = common::scrambled_matrix(ANTENNAS, 2, 0);
    let power = channel.dot(&channel);
    let moduli = (0..ANTENNAS)
        .map(|i| channel[(i, 0)].hypot(channel[(i, 1)]))
        .sum::<f64>();
    // Each manifold, with the columns that count and the least cost.
    let cases: [(&dyn Manifold, usize, f64); 4] = [
        (&Complex::circle(ANTENNAS), 1, -moduli * moduli),
        (&Complex::stiefel(ANTENNAS, 3)?, 2, -power),
        (&Complex::grassmann(ANTENNAS, 3)?, 3, -power),
        (&Complex::unitary(ANTENNAS)?, 1, -power),
    ];
    for (manifold, beams, least) in cases {
        let problem = Problem::new(manifold, |z, gradient| {
            gradient.view_mut().fill(0.0);
            let mut cost = 0.0;
            for (re, im) in (0..beams).map(|beam| (2 * beam, 2 * beam + 1)) {
                let gains = (0..ANTENNAS).map(|i| (i, channel[(i, 0)], channel[(i, 1)]));
                let real: f64 = gains
                    .clone()
                    .map(|(i, a, b)| a * z[(i, re)] + b * z[(i, im)])
                    .sum();
                let imaginary: f64 = gains
                    .clone()
                    .map(|(i, a, b)| a * z[(i, im)] - b * z[(i, re)])
                    .sum();
                for (i, a, b) in gains {
                    gradient[(i, re)] = -2.0 * (a * real - b * imaginary);
                    gradient[(i, im)] = -2.0 * (b * real + a * imaginary);
                }
                cost -= real * real + imaginary * imaginary;
            }
            cost
        });
        for solution in common::solve_by_every_method(&problem, &manifold.random_point(1), 1e-6)? {
            assert!(
                (solution.cost - least).abs() < 1e-9 && manifold.infeasibility(&solution.x) < 1e-12
            );
        }
    }
    Ok(())
}
