//! A dense Cholesky factor, for systems too small to repay an ordering.

use super::edge_block::{NormalMatrix, SelectedInverse};
use crate::geometry::vec3::Vec3;

/// The lower triangle by rows.
#[derive(Default)]
pub(super) struct Dense {
    size: usize,
    lower: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Dense {
    pub(super) fn factor(&mut self, stiffness: NormalMatrix) -> bool {
        let axes = stiffness.axes;
        let size = stiffness.nodes * stiffness.axes;
        self.size = size;
        self.lower.clear();
        self.lower.resize(size * size, 0.0);
        for (&[i, j], bar) in stiffness.ends.iter().zip(stiffness.bars) {
            for (row, column, sign) in [(i, i, 1.0), (j, j, 1.0), (i.max(j), i.min(j), -1.0)] {
                for a in (0..axes).filter(|_| row < stiffness.nodes) {
                    let entries =
                        &mut self.lower[(row * axes + a) * size + column * axes..][..axes];
                    entries
                        .iter_mut()
                        .enumerate()
                        .for_each(|(b, entry)| *entry += sign * bar.entry(a, b));
                }
            }
        }
        (0..size).all(|i| {
            let (above, row) = self.lower.split_at_mut(i * size);
            for (j, earlier) in above.chunks_exact(size).enumerate() {
                row[j] = (row[j] - dot(&row[..j], earlier)) / earlier[j];
            }
            row[i] = (row[i] + stiffness.ridge - dot(&row[..i], row)).sqrt();
            row[i] > 0.0
        })
    }

    fn solve_flat(&self, x: &mut [f64]) {
        let rows = self.lower.chunks_exact(self.size.max(1)).enumerate();
        for (i, row) in rows.clone() {
            x[i] = (x[i] - dot(&x[..i], row)) / row[i];
        }
        for (i, row) in rows.rev() {
            x[i] /= row[i];
            (0..i).for_each(|j| x[j] -= row[j] * x[i]);
        }
    }

    pub(super) fn solve(&self, axes: usize, forces: &[Vec3]) -> Vec<Vec3> {
        let mut flat: Vec<f64> = forces
            .iter()
            .flat_map(|force| &force.0[..axes])
            .copied()
            .collect();
        self.solve_flat(&mut flat);
        flat.chunks_exact(axes).map(Vec3::from_slice).collect()
    }

    pub(super) fn selected_inverse(&self, stiffness: NormalMatrix) -> SelectedInverse {
        let mut inverse = vec![0.0; self.lower.len()];
        for (k, row) in inverse.chunks_exact_mut(self.size.max(1)).enumerate() {
            row[k] = 1.0;
            self.solve_flat(row);
        }
        let axes = stiffness.axes;
        SelectedInverse::from_entries(stiffness, |[i, a], [j, b]| {
            inverse[(i * axes + a) * self.size + j * axes + b]
        })
    }
}
