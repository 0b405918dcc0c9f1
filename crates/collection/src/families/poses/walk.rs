//! A long walk with few loops closed, whose steps are long beside the noise of its turns.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::{gram, product};
use rdrsom_core::linalg::random::{Rng, RngExt, gaussian};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::g2o::{Measurement, rotation_of, turn_by};

use crate::family::Case;

/// Deviations, in radians and in units of length.
const TURN: f64 = 0.5;
const ROTATION_NOISE: f64 = 0.005;
const TRANSLATION_NOISE: f64 = 0.05;
/// A loop closes over at most so many steps.
const LONGEST_LOOP: u64 = 60;

struct Pose {
    rotation: Matrix,
    /// A column.
    place: Matrix,
}

fn random_turn(dimension: usize, deviation: f64, rng: &mut Rng) -> Matrix {
    let mut angle = || deviation * gaussian(rng);
    if dimension == 2 {
        turn_by(angle())
    } else {
        rotation_of([0.5 * angle(), 0.5 * angle(), 0.5 * angle(), 1.0])
    }
}

pub(super) fn measurements(case: &Case, rng: &mut Rng) -> Result<Vec<Measurement>> {
    let count = case.count("n")?;
    let d = case.count("d")?;
    let step = case.value("step")?;
    ensure!(
        count > 2 && (2..=3).contains(&d),
        "in {case}, n must be over 2, and d must be 2 or 3"
    );
    let mut poses = vec![Pose {
        rotation: Matrix::identity(d),
        place: Matrix::zeros(d, 1),
    }];
    for last in 0..count - 1 {
        let Pose { rotation, place } = &poses[last];
        let place = Matrix::from_fn(d, 1, |axis, _| {
            place[(axis, 0)] + step * rotation[(axis, 0)]
        });
        poses.push(Pose {
            rotation: product(rotation, &random_turn(d, TURN, rng)),
            place,
        });
    }
    let mut edges: Vec<(usize, usize)> = (1..count).map(|to| (to - 1, to)).collect();
    for _ in 0..case.count("loops")? {
        let from = rng.random_range(0..count as u64 - 2) as usize;
        edges.push((
            from,
            (from + rng.random_range(2..=LONGEST_LOOP) as usize).min(count - 1),
        ));
    }
    let measure = |(from, to): (usize, usize)| {
        let mut offset = poses[to].place.clone();
        offset.combine(1.0, &[(-1.0, &poses[from].place)]);
        let seen = gram(&poses[from].rotation, &offset);
        Measurement {
            from,
            to,
            rotation: product(
                &gram(&poses[from].rotation, &poses[to].rotation),
                &random_turn(d, ROTATION_NOISE, rng),
            ),
            translation: (0..d)
                .map(|axis| seen[(axis, 0)] + TRANSLATION_NOISE * gaussian(rng))
                .collect(),
            kappa: 0.5 * ROTATION_NOISE.powi(-2),
            tau: TRANSLATION_NOISE.powi(-2),
        }
    };
    Ok(edges.into_iter().map(measure).collect())
}
