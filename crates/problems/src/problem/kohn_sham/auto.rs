//! The fastest route to the ground state: solve where the orbitals are, and only check the rest.

use rdrsom_core::Result;
use rdrsom_core::linalg::{Matrix, vector};
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::solver::{Method, Options, Session, Solution, Status};

use super::KohnSham;

impl KohnSham {
    /// Minimises by the fastest route known here, from a start of its own.
    pub fn solve(&self, options: &Options, seed: u64) -> Result<Solution> {
        self.auto(None, seed, &mut Session::new(options, &mut |_| ())?)
    }

    /// Repulsion presses the orbitals against the two walls and leaves the middle empty. So this solves a line with
    /// its middle left out, and puts sites back until the whole line's gradient is within tolerance.
    pub fn auto(
        &self,
        start: Option<Matrix>,
        seed: u64,
        session: &mut Session,
    ) -> Result<Solution> {
        let (sites, rank) = self.manifold.shape();
        // The model fixes the energy's units.
        let tolerance = session.options.tolerance_or(1e-6);
        let shortened = |kept: usize| {
            Stiefel::new(kept, rank).map(|manifold| Self {
                manifold,
                skipped: sites - kept,
                ..*self
            })
        };
        let mut x = match start {
            Some(start) => return session.run(self, start, Method::Bfgs, tolerance, usize::MAX),
            None => shortened(sites.min(2 * rank + 16))?
                .manifold
                .random_point(seed),
        };
        while x.rows() < sites {
            let kept = x.rows();
            let stage = session.run(
                &shortened(kept)?,
                x,
                Method::Bfgs,
                0.5 * tolerance,
                usize::MAX,
            )?;
            // What reaches the cut shows how much the missing sites would change.
            let spill = [kept / 2 - 1, kept / 2]
                .map(|i| vector::dot(stage.x.row(i), stage.x.row(i)).sqrt());
            let is_enough =
                stage.status != Status::Converged || spill[0].max(spill[1]) <= 0.1 * tolerance;
            let grown = if is_enough {
                sites
            } else {
                sites.min(2 * kept)
            };
            x = Matrix::zeros(grown, rank);
            for i in 0..kept {
                x.row_mut(if i < kept / 2 { i } else { i + grown - kept })
                    .copy_from_slice(stage.x.row(i));
            }
        }
        session.run(self, x, Method::Bfgs, tolerance, usize::MAX)
    }
}
