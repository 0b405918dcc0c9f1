//! The normal equations `JᵀWJ` of a network of distances, solved by a dense or sparse Cholesky factor or by conjugate
//! gradients. The matrix is that of a truss, so an edge is also called a bar.

mod dense;
mod edge_block;
mod iterative;
mod sparse;

pub(crate) use edge_block::{EdgeBlock, Ends, NormalMatrix, SelectedInverse, pull, relative};

use crate::geometry::vec3::Vec3;

/// Up to this many unknowns a dense factor is the quickest.
const DENSE_SIZE: usize = 72;
/// A larger factorisation would not fit in a gigabyte.
const MAX_WORK: f64 = 1e11;

enum Method {
    Dense(dense::Dense),
    Sparse(Box<sparse::Sparse>),
    Iterative(iterative::Iterative),
}

/// Solves systems of one pattern, in which no two bars join the same free nodes.
pub(crate) struct NormalEquations(Method);

impl NormalEquations {
    /// Factors if that takes at most `budget` multiplications, and iterates otherwise.
    pub(crate) fn analyse(nodes: usize, axes: usize, ends: &[Ends], budget: f64) -> Self {
        Self(if nodes * axes <= DENSE_SIZE {
            Method::Dense(Default::default())
        } else {
            let sparse = sparse::Sparse::analyse(nodes, axes, ends, budget.min(MAX_WORK));
            sparse.map_or(Method::Iterative(Default::default()), |sparse| {
                Method::Sparse(Box::new(sparse))
            })
        })
    }

    pub(crate) fn is_iterative(&self) -> bool {
        matches!(self.0, Method::Iterative(_))
    }

    /// Prepares for solves. False if the matrix was found not to be positive definite.
    pub(crate) fn factor(&mut self, stiffness: NormalMatrix) -> bool {
        match &mut self.0 {
            Method::Dense(dense) => dense.factor(stiffness),
            Method::Sparse(sparse) => sparse.factor(stiffness),
            Method::Iterative(iterative) => iterative.factor(stiffness),
        }
    }

    /// The motions under `forces`, for the stiffness that was last factored. Only iterations heed `tolerance`.
    pub(crate) fn solve(
        &self,
        stiffness: NormalMatrix,
        forces: &[Vec3],
        tolerance: f64,
    ) -> Vec<Vec3> {
        match &self.0 {
            Method::Dense(dense) => dense.solve(stiffness.axes, forces),
            Method::Sparse(sparse) => sparse.solve(stiffness.axes, forces),
            Method::Iterative(iterative) => iterative.solve(stiffness, forces, tolerance),
        }
    }

    /// For the stiffness that was last factored, which must have no tension. Without a factor it is an estimate.
    pub(crate) fn selected_inverse(&self, stiffness: NormalMatrix) -> SelectedInverse {
        match &self.0 {
            Method::Dense(dense) => dense.selected_inverse(stiffness),
            Method::Sparse(sparse) => sparse.selected_inverse(stiffness),
            Method::Iterative(iterative) => iterative.selected_inverse(stiffness),
        }
    }
}

#[cfg(test)]
mod tests {
    use rdrsom_core::linalg::random::seeded;

    use super::*;

    #[test]
    fn the_three_methods_agree() {
        for axes in [2, 3] {
            let nodes = 120;
            let mut rng = seeded(1);
            let ends: Vec<Ends> = (0..nodes)
                .flat_map(|i| [1, 2, 3, 5, 8, 13, 21].map(|step| [i, i + step]))
                .collect();
            let mut random = || Vec3::gaussian(axes, &mut rng);
            let bars: Vec<EdgeBlock> = ends
                .iter()
                .map(|_| EdgeBlock {
                    direction: random().unit(),
                    along: 2.0,
                    tension: 0.0,
                })
                .collect();
            let forces: Vec<Vec3> = (0..nodes).map(|_| random()).collect();
            let stiffness = NormalMatrix {
                nodes,
                axes,
                ends: &ends,
                bars: &bars,
                ridge: 1e-11,
            };
            let [sparse, iterative] =
                [1e9, 0.0].map(|budget| NormalEquations::analyse(nodes, axes, &ends, budget));
            assert!(matches!(sparse.0, Method::Sparse(_)) && iterative.is_iterative());
            let [dense, sparse, iterative] = [
                NormalEquations(Method::Dense(Default::default())),
                sparse,
                iterative,
            ]
            .map(|mut equations| {
                assert!(equations.factor(stiffness));
                (
                    equations.solve(stiffness, &forces, 1e-12),
                    equations.selected_inverse(stiffness),
                )
            });
            for i in 0..nodes {
                assert!(
                    [&sparse, &iterative]
                        .iter()
                        .all(|other| (other.0[i] - dense.0[i]).norm() < 1e-7)
                );
                assert!(
                    (0..3).all(|k| (sparse.1.nodes[i].0[k] - dense.1.nodes[i].0[k]).norm() < 1e-9)
                );
                assert!(
                    (0.6..1.5).contains(
                        &(iterative.1.nodes[i].trace() / dense.1.nodes[i].trace()).sqrt()
                    )
                );
            }
            assert!(
                sparse
                    .1
                    .leverages
                    .iter()
                    .zip(&dense.1.leverages)
                    .all(|(a, b)| (a - b).abs() < 1e-9)
            );
            assert!((dense.1.leverages.iter().sum::<f64>() - (nodes * axes) as f64).abs() < 1e-6);
        }
    }
}
