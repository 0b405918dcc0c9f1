//! What a solver asks of a feasible set.

use super::formulas::sum;
use super::retractions;
use crate::linalg::random::{gaussian_matrix, seeded, substream};
use crate::linalg::temporary::Temporary;
use crate::linalg::{Matrix, Term, vector};

/// A smooth set of matrices, with the Frobenius inner product as its metric.
///
/// The provided methods are correct as they stand; override them only to fuse their passes over memory.
pub trait Manifold: Sync {
    /// The rows and columns of a point.
    fn shape(&self) -> (usize, usize);

    /// The first of those.
    fn rows(&self) -> usize {
        let (rows, _) = self.shape();
        rows
    }

    /// The second.
    fn cols(&self) -> usize {
        let (_, cols) = self.shape();
        cols
    }

    /// The dimension of a tangent space.
    fn dimension(&self) -> usize;

    /// Moves `x` onto the manifold, so that restoring a point plus a tangent vector is a retraction.
    /// Where that is impossible `x` may become NaN, which solvers take as a rejected step.
    fn restore(&self, x: &mut Matrix);

    /// Projects `v` orthogonally onto the tangent space at `x`. This also transports a tangent vector to `x`.
    fn project(&self, x: &Matrix, v: &mut Matrix);

    /// The norm of the constraints' violation at `x`.
    fn infeasibility(&self, x: &Matrix) -> f64;

    /// Turns a Euclidean gradient into the Riemannian one, and stores in `multipliers` whatever
    /// [`riemannian_hessian`](Self::riemannian_hessian) needs to know of its normal part.
    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>);

    /// The same, and the result's `products` as by [`project_sum`](Self::project_sum).
    #[doc(hidden)]
    fn measured_gradient(
        &self,
        x: &Matrix,
        gradient: &mut Matrix,
        multipliers: &mut Vec<f64>,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.riemannian_gradient(x, gradient, multipliers);
        vector::dots(gradient, against, products);
    }

    /// Turns the Euclidean Hessian's `product` with the tangent `v` into the Riemannian one: adds the Weingarten map
    /// of the gradient's normal part, and projects.
    fn riemannian_hessian(&self, x: &Matrix, multipliers: &[f64], v: &Matrix, product: &mut Matrix);

    /// The length of a long step, from which solvers size their first.
    fn typical_distance(&self) -> f64 {
        (self.dimension().max(1) as f64).sqrt()
    }

    /// A line search goes no farther than this. Default: no limit.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// Sets `out` to the retraction from `x` of the tangent vector `Σ step`.
    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        crate::linalg::parallel::tiled_loop::TiledLoop::over(x).run(
            [out.padded_mut()],
            &mut [],
            |rows, [tile], _| {
                step_tile(x, step, &rows, tile);
            },
        );
        self.restore(out);
    }

    /// [`retract`](Self::retract), but by the Q of a QR factorisation on a Stiefel manifold, as Manopt has it.
    fn retract_by_qr(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        self.retract(x, step, out);
    }

    /// Below this length [`retract`](Self::retract) also takes a sum of vectors that were tangent at nearby points, which saves
    /// projecting it. It must then restore `x` plus the step, and stay on the same component of the manifold.
    #[doc(hidden)]
    fn longest_unprojected_step(&self) -> f64 {
        0.0
    }

    /// Sets `out` to the projection at `x` of `keep * out + Σ terms`. `products` gets its inner product with each of
    /// `against`, and then, if it has one more entry, its squared norm.
    fn project_sum(
        &self,
        x: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        out.combine(keep, terms);
        self.project(x, out);
        if !products.is_empty() {
            vector::dots(out, against, products);
        }
    }

    /// Whether a tangent vector is stored as the velocity of the point's entries. If not, it holds coordinates in which
    /// the manifold's own metric is the Frobenius product, and `retract` and the next two methods must be overridden.
    fn is_embedded(&self) -> bool {
        true
    }

    /// Turns the tangent `v` into the velocity of the entries of `x`, on which a Euclidean Hessian acts.
    fn tangent_to_velocity(&self, _x: &Matrix, _v: &mut Matrix) {}

    /// The reverse, which drops whatever is not along the manifold.
    fn velocity_to_tangent(&self, x: &Matrix, v: &mut Matrix) {
        self.project(x, v);
    }

    /// On a manifold whose points have the user's units, as plain matrices do: the length of a step as large as `x`.
    fn extent(&self, _x: &Matrix) -> Option<f64> {
        None
    }

    /// The parts of a product at `x`, each of which may have units of its own. Any other manifold has none.
    #[doc(hidden)]
    fn factors(&self, _x: &Matrix) -> Vec<Factor> {
        Vec::new()
    }

    /// Where several matrices stand for one point, as the bases of a subspace do, turns `x` into another of them.
    fn turn_basis(&self, _x: &mut Matrix) {}

    /// 2 if [`retract`](Self::retract) follows a geodesic to second order, so that the Hessian is the cost's second
    /// derivative along it. Default: 1.
    fn retraction_order(&self) -> usize {
        1
    }

    /// A retraction of second order, as cubic methods assume.
    fn retract_to_second_order(&self, x: &Matrix, v: &Matrix) -> Matrix {
        retractions::of_second_order(self, x, v)
    }

    /// The end of the geodesic from `x` whose velocity is `v`. None where no formula is known.
    fn exp(&self, _x: &Matrix, _v: &Matrix) -> Option<Matrix> {
        None
    }

    /// The shortest tangent vector at `x` whose [`exp`](Self::exp) is `y`. None where no formula is known, or where
    /// several are as short.
    fn log(&self, _x: &Matrix, _y: &Matrix) -> Option<Matrix> {
        None
    }

    /// The length of the shortest geodesic between two points.
    fn distance(&self, x: &Matrix, y: &Matrix) -> Option<f64> {
        self.log(x, y).map(|v| v.norm())
    }

    /// The tangent vector at `x` that agrees with the logarithm of `y` to first order, and needs no formula for it.
    #[doc(hidden)]
    fn towards(&self, x: &Matrix, y: &Matrix) -> Matrix {
        self.log(x, y).unwrap_or_else(|| {
            let mut difference = sum(&[(1.0, y), (-1.0, x)]);
            self.velocity_to_tangent(x, &mut difference);
            difference
        })
    }

    /// The tangent vector at `x` that [`retract`](Self::retract) takes to `y`. None if `y` is out of its reach.
    fn inverse_retraction(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        retractions::inverse(self, x, y)
    }

    /// Carries the tangent `v` from `x` to `y`. The default projects it there.
    fn transport(&self, _x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        let mut carried = v.clone();
        self.project(y, &mut carried);
        carried
    }

    /// Applies `inverse`, a positive definite map on all matrices, so that it suits the tangent `v` at `x`.
    fn precondition_by(&self, _x: &Matrix, v: &mut Matrix, inverse: &dyn Fn(&mut Matrix)) {
        inverse(v);
    }

    /// Turns a matrix of standard normal entries into a random point. The default restores it.
    fn place_gaussian(&self, x: &mut Matrix) {
        self.restore(x);
    }

    /// A random point, the same for the same seed.
    fn random_point(&self, seed: u64) -> Matrix {
        let (rows, cols) = self.shape();
        let mut x = gaussian_matrix(rows, cols, &mut seeded(seed));
        self.place_gaussian(&mut x);
        x
    }

    /// A random tangent vector at `x`, the same for the same seed. Its norm is 1, unless the manifold has no dimension.
    fn random_tangent(&self, x: &Matrix, seed: u64) -> Matrix {
        let mut v = gaussian_matrix(x.rows(), x.cols(), &mut substream(seed, 0));
        self.project(x, &mut v);
        let norm = v.norm();
        v.combine(
            if self.dimension() > 0 {
                norm.recip()
            } else {
                0.0
            },
            &[],
        );
        v
    }
}

/// One factor of a product, at some point.
pub struct Factor {
    /// Where it lies among the product's stored entries.
    pub(crate) entries: std::ops::Range<usize>,
    pub(crate) extent: Option<f64>,
    pub(crate) typical_distance: f64,
}

/// Turns each column in the plane that it spans with the one `gap` further on. The result is `XQ`, for an orthogonal `Q`.
pub(super) fn turn_columns(x: &mut Matrix, gap: usize) {
    let (sin, cos) = 1f64.sin_cos();
    for i in 0..x.rows() {
        let row = x.row_mut(i);
        for j in 0..row.len().saturating_sub(gap) {
            let own = row[j];
            row[j] = cos * own - sin * row[j + gap];
            row[j + gap] = sin * own + cos * row[j + gap];
        }
    }
}

/// The given rows of `x + Σ step`.
pub fn step_tile(x: &Matrix, step: &[Term], rows: &std::ops::Range<usize>, tile: &mut [f64]) {
    // `x` comes last so that a small step is summed at its own precision.
    vector::combine_tile(tile, 0.0, step.iter().copied().chain([(1.0, x)]), rows);
}

/// The velocity of the entries of `x` along the tangent `v`, unless that is `v` itself.
pub(crate) fn velocity(manifold: &dyn Manifold, x: &Matrix, v: &Matrix) -> Option<Temporary> {
    (!manifold.is_embedded()).then(|| {
        let mut velocity = Temporary::copy(v);
        manifold.tangent_to_velocity(x, &mut velocity);
        velocity
    })
}
