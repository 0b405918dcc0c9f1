//! Block-Jacobi preconditioned conjugate gradients, for systems whose factor would cost too much.

use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::random::{RngExt, substream};

use super::edge_block::{NormalMatrix, SelectedInverse, pull, relative};
use crate::geometry::vec3::{Mat3, Vec3, dot};

/// With this many random loads, a standard deviation is good to about a tenth.
const SAMPLES: usize = 24;
/// Loads in flight at once, which bounds the memory.
const BATCH: usize = 4;
const SAMPLE_TOLERANCE: f64 = 3e-3;
const MAX_STEPS: usize = 400;

#[derive(Default)]
pub(super) struct Iterative {
    /// The inverses of the diagonal blocks.
    preconditioner: Vec<Mat3>,
    /// The bars that resist at all. Most walls do not.
    active: Vec<u32>,
}

impl Iterative {
    pub(super) fn factor(&mut self, stiffness: NormalMatrix) -> bool {
        let is_active =
            |&k: &usize| stiffness.bars[k].along != 0.0 || stiffness.bars[k].tension != 0.0;
        self.active = (0..stiffness.bars.len())
            .filter(is_active)
            .map(|k| k as u32)
            .collect();
        self.preconditioner = stiffness
            .diagonal()
            .into_iter()
            .map_while(|block| block.inverse(stiffness.axes))
            .collect();
        self.preconditioner.len() == stiffness.nodes
    }

    /// Stops once the residual has shrunk by `tolerance`, or at a direction of negative curvature.
    pub(super) fn solve(
        &self,
        stiffness: NormalMatrix,
        forces: &[Vec3],
        tolerance: f64,
    ) -> Vec<Vec3> {
        let [mut x, mut direction, mut product] = [(); 3].map(|()| vec![Vec3::ZERO; forces.len()]);
        let mut residual = forces.to_vec();
        let mut first_size = 0.0;
        let mut last_size = f64::INFINITY;
        for step in 0..MAX_STEPS {
            for ((z, block), &r) in product.iter_mut().zip(&self.preconditioner).zip(&residual) {
                *z = block.times(r);
            }
            let size = dot(&residual, &product);
            first_size = if step == 0 { size } else { first_size };
            if size <= tolerance * tolerance * first_size {
                break;
            }
            for (d, z) in direction.iter_mut().zip(&mut product) {
                *d = *z + *d * (size / last_size);
                *z = *d * stiffness.ridge;
            }
            for &k in &self.active {
                let ends = stiffness.ends[k as usize];
                pull(
                    &mut product,
                    ends,
                    stiffness.bars[k as usize].force(relative(&direction, ends)),
                );
            }
            let curvature = dot(&direction, &product);
            if curvature <= 0.0 {
                return if step == 0 { direction } else { x };
            }
            x.iter_mut()
                .zip(&direction)
                .for_each(|(x, &d)| *x += d * (size / curvature));
            residual
                .iter_mut()
                .zip(&product)
                .for_each(|(r, &p)| *r -= p * (size / curvature));
            last_size = size;
        }
        x
    }

    /// Random loads on the bars give motions whose covariance is the inverse. A node's own block is known exactly, so
    /// only the part of its motion that its neighbours cause is sampled.
    pub(super) fn selected_inverse(&self, stiffness: NormalMatrix) -> SelectedInverse {
        let mut found = SelectedInverse {
            nodes: self.preconditioner.clone(),
            leverages: vec![0.0; stiffness.bars.len()],
        };
        let share = 1.0 / SAMPLES as f64;
        for first in (0..SAMPLES).step_by(BATCH) {
            let samples = parallel::map_tasks(BATCH, |offset| {
                let mut rng = substream(0, first + offset);
                let mut forces = vec![Vec3::ZERO; stiffness.nodes];
                for (&ends, bar) in stiffness.ends.iter().zip(stiffness.bars) {
                    pull(
                        &mut forces,
                        ends,
                        bar.direction * bar.along.sqrt().copysign(rng.random::<f64>() - 0.5),
                    );
                }
                (self.solve(stiffness, &forces, SAMPLE_TOLERANCE), forces)
            });
            for (motions, forces) in samples {
                for (i, block) in found.nodes.iter_mut().enumerate() {
                    let carried = motions[i] - self.preconditioner[i].times(forces[i]);
                    block.add_outer(carried * share, carried);
                }
                for ((leverage, &ends), bar) in found
                    .leverages
                    .iter_mut()
                    .zip(stiffness.ends)
                    .zip(stiffness.bars)
                {
                    *leverage +=
                        share * bar.along * bar.direction.dot(relative(&motions, ends)).powi(2);
                }
            }
        }
        found
    }
}
