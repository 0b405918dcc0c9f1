//! Structure from motion: affine cameras see points on a turntable, each for a few frames in a row. The tracks are a band of
//! a matrix of rank 4 (Tomasi and Kanade 1992; Buchanan and Fitzgibbon 2005).

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix};

use super::completion;
use crate::family::Case;
use crate::instance::Instance;
use crate::kernels::sparse;
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "tracks",
    summary: "The tracks of points through a film, on the matrices of fixed rank",
    cases: [
        [
            "frames=20 points=150 seen=10",
            "frames=20 points=150 seen=6",
        ],
        [
            "frames=60 points=1500 seen=30",
            "frames=60 points=1500 seen=12",
        ],
        [
            "frames=200 points=25000 seen=100",
            "frames=200 points=25000 seen=30",
        ],
    ],
    arrays: &["24 points seen", "16 frames"],
    build,
};

const RANK: usize = 4;
/// The table turns by this angle over the whole film.
const WHOLE_TURN: f64 = 6.0;
/// The camera looks down by this angle.
const TILT: f64 = 0.5;

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let frames = case.count("frames")?;
    let count = case.count("points")?;
    let seen = case.count("seen")?;
    ensure!(
        seen <= frames,
        "in {case}, a point is seen in more frames than there are"
    );
    let points = gaussian_matrix(count, 3, rng);
    let shifts = gaussian_matrix(frames, 2, rng);
    let mut entries = Vec::new();
    for point in 0..count {
        let [x, y, z] = [0, 1, 2].map(|axis| points[(point, axis)]);
        let first = point * (frames - seen + 1) / count;
        for frame in first..first + seen {
            let (sine, cosine) = (WHOLE_TURN * frame as f64 / frames as f64).sin_cos();
            let across = cosine * x + sine * y;
            let up = TILT.cos() * z + TILT.sin() * (cosine * y - sine * x);
            entries.extend([
                (2 * frame, point, across + shifts[(frame, 0)]),
                (2 * frame + 1, point, up + shifts[(frame, 1)]),
            ]);
        }
    }
    let instance = completion::instance(&sparse((2 * frames, count), entries), RANK)?;
    Ok(instance
        .with_protocol(Protocol::default().with_local_minima(1e-6))
        .with_optimum(ReferenceKind::Planted, 0.0))
}
