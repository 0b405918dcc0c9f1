//! Checks that a manifold's exponential, logarithm, transport and retractions agree with one another.

use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::manifold::{Manifold, retracted, sum};

/// A step that is long enough to show curvature, as a share of the manifold's size; and one that is short.
const LONG: f64 = 0.01;
const SHORT: f64 = 1e-4;
const ROUNDING: f64 = 1e-7;

fn is_near(u: &Matrix, v: &Matrix, within: f64) -> bool {
    sum(&[(1.0, u), (-1.0, v)]).norm() <= within
}

/// Whether a curve through `x` has no acceleration along the manifold there, judged at this length.
fn is_unbent(
    manifold: &dyn Manifold,
    x: &Matrix,
    length: f64,
    curve: impl Fn(f64) -> Matrix,
) -> bool {
    let [ahead, behind] = [length, -length].map(|t| manifold.towards(x, &curve(t)));
    sum(&[(1.0, &ahead), (1.0, &behind)]).norm() <= ROUNDING * SHORT.sqrt() * length
}

pub(super) fn check(manifold: &dyn Manifold, x: &Matrix, seed: u64) -> Result<()> {
    let size = manifold
        .extent(x)
        .unwrap_or_else(|| manifold.typical_distance());
    let unit = manifold.random_tangent(x, seed);
    let step = |t: f64| sum(&[(t, &unit)]);
    let [long, short] = [LONG * size, SHORT * size];
    let v = step(long);
    let y = retracted(manifold, x, 1.0, &v);
    let is_step =
        |found: Option<Matrix>| found.is_some_and(|found| is_near(&found, &v, ROUNDING * size));
    ensure!(
        is_step(manifold.inverse_retraction(x, &y)),
        "inverse_retraction does not undo retract"
    );
    ensure!(
        is_unbent(manifold, x, short, |t| manifold
            .retract_to_second_order(x, &step(t))),
        "retract is not of the order that retraction_order states"
    );

    let other = manifold.random_tangent(x, seed.wrapping_add(1));
    let carried = manifold.transport(x, &y, &other);
    let mut tangent = carried.clone();
    manifold.project(&y, &mut tangent);
    ensure!(
        is_near(&tangent, &carried, ROUNDING),
        "transport gives no tangent vector"
    );
    ensure!(
        is_near(&manifold.transport(x, x, &other), &other, ROUNDING),
        "transport changes a vector that stays"
    );

    let Some(end) = manifold.exp(x, &v) else {
        return Ok(());
    };
    let exp = |t: f64| manifold.exp(x, &step(t)).unwrap_or_else(|| x.clone());
    ensure!(
        manifold.infeasibility(&end) <= ROUNDING,
        "exp leaves the manifold"
    );
    let retraction_miss = manifold
        .towards(
            &exp(short),
            &manifold.retract_to_second_order(x, &step(short)),
        )
        .norm();
    ensure!(
        retraction_miss <= 0.01 * SHORT * short,
        "exp and a retraction of second order part too soon"
    );
    // A geodesic is one at every point, and not only where it starts.
    ensure!(
        is_unbent(manifold, &end, short, |t| exp(long + t)),
        "exp is no geodesic"
    );
    if let Some(logarithm) = manifold.log(x, &end) {
        ensure!(is_step(Some(logarithm)), "log does not undo exp");
        let is_length = |distance: f64| (distance - v.norm()).abs() <= ROUNDING * size;
        ensure!(
            manifold.distance(&end, x).is_some_and(is_length),
            "distance is not the geodesic's length"
        );
    }
    Ok(())
}
