//! A randomised proof that a shifted slack is semidefinite, from products alone: Chebyshev filtering of Gaussian vectors.
//!
//! With `D` the absolute weighted degrees, `M = D^(-1/2) S D^(-1/2)` has its spectrum below a known `b`. Map
//! `[−EDGE·δ, b]` onto `[1, −1]`, which takes `M` to `A`, and form `Yₖ = Wₖ(A)G` for a Gaussian `G` of eight columns. These
//! polynomials, of the fourth kind, are `Wₖ(cosh θ) = sinh((k + ½)θ) / sinh(θ/2)`. Unlike those of the first kind they are
//! far smaller inside the interval than at its end, which saves about a third of the steps.
//!
//! A unit eigenvector `v` of `M` below `−δ` has an eigenvalue of `A` above some `cosh θ`, so `‖Yₖ‖ ≥ Wₖ(cosh θ)‖vᵀG‖`. And
//! `‖vᵀG‖ < t` has a chance of at most `(t²/2)⁴/24`. So once `‖Yₖ‖ < t·Wₖ(cosh θ)`, there is no such `v`, except by that chance.
//!
//! An error `Eⱼ` in step `j` adds `Uₖ₋₁₋ⱼ(A)Eⱼ` to `Yₖ`. Along `v` that is at most `‖Eⱼ‖e^(−jθ)/2` times `Wₖ`, and the sum of
//! these is taken off `t`.

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::parallel::tuner::ThreadTuner;
use rdrsom_core::linalg::random::{gaussian, substream};
use rdrsom_core::linalg::simd::{Vectors, ZERO, blocks_mut, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, exact_sum};
use rdrsom_core::solver::Deadline;

const COLUMNS: usize = 8;
/// The share of the shift down to which the filter damps. Nearer to 1 it passes more matrices, in more steps.
pub(super) const EDGE: f64 = 0.7;
/// A test gives up if, at its latest rate, it would need more than this many times `1/θ` further steps.
const PATIENCE: f64 = 15.0;

/// The `t` below which `‖vᵀG‖` falls with the given chance at most.
fn threshold(chance: f64) -> f64 {
    (2.0 * (24.0 * chance).powf(0.25)).sqrt()
}

/// A bound on the relative rounding of one step, in the Frobenius norm. It covers the sums, the entries of `A`, and the
/// norms; `‖|A|‖` is at most `size`.
fn step_error(graph: &Adjacency, size: f64) -> f64 {
    let longest = (0..graph.size())
        .map(|i| graph.degree(i))
        .max()
        .unwrap_or(0);
    (longest + 12) as f64 * f64::EPSILON * (2.0 * size + 1.0)
}

/// About how many steps a test takes to pass. Infinite where rounding would leave it no room.
pub(super) fn predicted_steps(graph: &Adjacency, delta: f64) -> f64 {
    let theta = (2.0 * (1.0 - EDGE) * delta).sqrt();
    let norm = ((COLUMNS * graph.size()) as f64).sqrt();
    let t = threshold(1e-13);
    let rounding = step_error(graph, 3.0) * norm / theta.powi(2);
    // What the filter leaves: a share `θ` of the bulk, and a null space as wide as the optimum's rank can be.
    let remainder =
        (4.0 * theta * norm).hypot((COLUMNS as f64 * (2.0 * graph.size() as f64).sqrt()).sqrt());
    if rounding < t {
        (remainder.min(2.0 * norm) / t).ln() / theta + 2.0
    } else {
        f64::INFINITY
    }
}

/// The matrix `2A`, with the shifts that a passed test proves sufficient.
struct Filter {
    off_diagonal: Adjacency,
    diagonal: Vec<f64>,
    shifts: Vec<f64>,
    theta: f64,
    step_error: f64,
}

impl Filter {
    fn new(graph: &Adjacency, diagonal: &[f64], delta: f64) -> Self {
        // Any positive scales make a valid test, so their own rounding does no harm.
        let scale = |i: usize| {
            graph
                .row(i)
                .1
                .iter()
                .map(|weight| weight.abs())
                .sum::<f64>()
                .max(1e-250)
                .sqrt()
                .recip()
        };
        let scales: Vec<f64> = (0..graph.size()).map(scale).collect();
        let scaled: Vec<f64> = diagonal
            .iter()
            .zip(&scales)
            .map(|(entry, scale)| entry * scale * scale)
            .collect();
        let low = -EDGE * delta;
        let high = 1.0 + scaled.iter().copied().fold(0.0, f64::max);
        let centre = 0.5 * (high + low);
        let radius = 0.5 * (high - low);
        let mut off_diagonal = graph.clone();
        off_diagonal.update(|i, j, weight| *weight *= -2.0 / radius * (scales[i] * scales[j]));
        let size = (1.001
            + centre.abs()
            + scaled
                .iter()
                .fold(0.0, |most: f64, entry| most.max(entry.abs())))
            / radius;
        Self {
            off_diagonal,
            diagonal: scaled
                .iter()
                .map(|entry| 2.0 * (centre - entry) / radius)
                .collect(),
            shifts: scales
                .iter()
                .map(|scale| delta / (scale * scale) * (1.0 + 4.0 * f64::EPSILON))
                .collect(),
            theta: ((centre + delta) / radius * (1.0 - 4.0 * f64::EPSILON))
                .max(1.0)
                .acosh()
                * (1.0 - 1e-6),
            step_error: step_error(graph, size),
        }
    }

    fn tiled_loop(&self, y: &Matrix) -> TiledLoop {
        TiledLoop::over(y)
            .costing(2 + self.off_diagonal.mean_degree())
            .row_by_row()
    }

    /// Sets `other` to `2A·current − other`, and returns its norm.
    fn step(&self, current: &Matrix, other: &mut Matrix) -> f64 {
        let mut square = [0.0];
        self.tiled_loop(current)
            .run([other.padded_mut()], &mut square, |rows, [tile], square| {
                vectorized!(|simd| {
                    let mut squares = ZERO;
                    let sources = rdrsom_core::linalg::simd::blocks(current.padded());
                    for (i, out) in rows.zip(blocks_mut(tile)) {
                        let mut product = [ZERO];
                        self.off_diagonal
                            .gather::<1>(simd, i, sources, 1, &mut product);
                        *out = simd.sub(simd.axpy(self.diagonal[i], sources[i], product[0]), *out);
                        squares = simd.fma(*out, *out, squares);
                    }
                    square[0] += simd.sum(squares);
                });
            });
        square[0].sqrt() * (1.0 + 1e-6)
    }
}

/// A call that takes one step of the filter, for timing.
pub(in crate::problem::maxcut) fn stepper(graph: &Adjacency) -> impl FnMut() {
    let filter = Filter::new(graph, &vec![0.0; graph.size()], 1e-3);
    let [current, mut other] = [(); 2].map(|()| Matrix::from_fn(graph.size(), COLUMNS, |_, _| 1.0));
    move || _ = filter.step(&current, &mut other)
}

/// Whether the logarithms of the norms over their limits, step by step, are on course for zero. An eigenvalue between the edge
/// and the limit slows their fall, and one past the limit reverses it.
fn is_promising(shortfalls: &[f64], theta: f64) -> bool {
    let last = shortfalls.len() - 1;
    let window = theta.recip().ceil() as usize;
    let latest = shortfalls[last];
    latest <= shortfalls[0] + 1.0
        && (last / 2 < window || latest <= PATIENCE * (shortfalls[last - window] - latest))
}

/// If the test fails, the squared rows of the last `Y`, which show where the offending eigenvectors lie. If it passes,
/// the sum of a diagonal that makes the adjacency semidefinite: `diagonal` plus `delta` times the
/// absolute weighted degrees. It passes a matrix that is not with at most the given `chance`, over a fresh `seed`.
pub(super) fn test(
    graph: &Adjacency,
    diagonal: &[f64],
    delta: f64,
    (chance, seed): (f64, u64),
    deadline: &Deadline,
) -> Result<f64, Vec<f64>> {
    let filter = Filter::new(graph, diagonal, delta);
    let [mut current, mut other] = [(); 2].map(|()| Matrix::zeros(graph.size(), COLUMNS));
    filter
        .tiled_loop(&other)
        .run([current.padded_mut()], &mut [], |rows, [tile], _| {
            let mut rng = substream(seed, rows.start);
            tile.fill_with(|| gaussian(&mut rng));
        });
    other.combine(0.0, &[(-1.0, &current)]);
    let theta = filter.theta;
    let mut tuner = ThreadTuner::new();
    let is_hopeless = predicted_steps(graph, delta).is_infinite();
    let mut room = threshold(chance);
    let mut largest = current.norm() * (1.0 + 1e-6);
    let mut shortfalls = Vec::new();
    for k in 0.. {
        room -= 0.5 * filter.step_error * largest * (-f64::from(k) * theta).exp();
        let norm = filter.step(&current, &mut other);
        let limit = room * ((f64::from(k) + 1.5) * theta).sinh() / (0.5 * theta).sinh();
        if norm < limit {
            return Ok(exact_sum(diagonal.iter().chain(&filter.shifts).copied()));
        }
        largest = largest.max(norm);
        shortfalls.push((largest / limit).ln());
        if is_hopeless || !is_promising(&shortfalls, theta) || deadline.has_passed() {
            break;
        }
        std::mem::swap(&mut current, &mut other);
        tuner.tick();
    }
    Err((0..graph.size())
        .map(|i| other.row(i).iter().map(|value| value * value).sum())
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An even cycle, whose slack at the diagonal 2 has the eigenvalue 0 on a vector that is spread over all vertices,
    /// and one more vertex that hangs on it by a negligible weight.
    fn graph() -> Adjacency {
        Adjacency::from_edges(
            2001,
            (0..2000)
                .map(|i| (i, (i + 1) % 2000, 1.0))
                .chain([(0, 2000, 1e-30)]),
        )
    }

    fn passes(diagonal: &[f64], delta: f64, seed: u64) -> bool {
        test(
            &graph(),
            diagonal,
            delta,
            (1e-12, seed),
            &Deadline::default(),
        )
        .is_ok()
    }

    #[test]
    fn an_eigenvalue_just_past_the_limit_is_refused() {
        for (delta, seed) in [1e-1, 1e-3, 1e-5]
            .into_iter()
            .flat_map(|delta| (0..10).map(move |seed| (delta, seed)))
        {
            // The least eigenvalue of the scaled matrix is `−share * delta`.
            let spread =
                |share: f64| [vec![2.0 * (1.0 - share * delta); 2000], vec![1e-30]].concat();
            let on_one_vertex =
                |share: f64| [vec![2.0; 2000], vec![-1e-30 * share * delta]].concat();
            assert!(
                passes(&spread(0.69), delta, seed) && passes(&on_one_vertex(0.69), delta, seed),
                "{delta}"
            );
            assert!(
                !passes(&spread(1.0001), delta, seed)
                    && !passes(&on_one_vertex(1.0001), delta, seed),
                "{delta}"
            );
        }
    }

    #[test]
    fn the_recurrence_makes_the_polynomial_that_the_test_assumes() {
        // The alternating vector is an eigenvector at exactly `−δ`.
        let cycle = Adjacency::from_edges(10, (0..10).map(|i| (i, (i + 1) % 10, 1.0)));
        let delta = 1e-2;
        let filter = Filter::new(&cycle, &[2.0 * (1.0 - delta); 10], delta);
        let [mut current, mut other] = [1.0, -1.0]
            .map(|sign| Matrix::from_fn(10, COLUMNS, |i, _| if i % 2 == 0 { sign } else { -sign }));
        let first = current.norm();
        for k in 1..50 {
            let assumed =
                ((f64::from(k) + 0.5) * filter.theta).sinh() / (0.5 * filter.theta).sinh();
            assert!(
                (1.0..1.0001).contains(&(filter.step(&current, &mut other) / first / assumed)),
                "step {k}"
            );
            std::mem::swap(&mut current, &mut other);
        }
    }

    #[test]
    fn rounding_leaves_no_proof_of_a_tiny_shift() {
        assert!(
            !passes(&[vec![2.0; 2000], vec![1e-30]].concat(), 1e-14, 0)
                && predicted_steps(&graph(), 1e-14).is_infinite()
        );
        assert!((threshold(7e-13) - 0.063).abs() < 1e-3);
    }
}
