//! The cubic-regularised model on a small subspace, and its global minimiser.

use crate::linalg::dense::small::diagonalize;

/// A direction is dropped when the squared sine of its angle to the earlier ones is below this. Differenced
/// curvatures are good to about 1e-7, and orthonormalising divides their error by that squared sine.
const INDEPENDENCE: f64 = 1e-6;

/// `⟨g, d⟩ + ⟨d, Hd⟩/2 + γ‖d‖³/6` over the span of some directions, known only by their inner products.
pub(super) struct CubicModel {
    capacity: usize,
    directions: usize,
    rank: usize,
    gram: Vec<f64>,
    hessian: Vec<f64>,
    slopes: Vec<f64>,
    /// Row `k` holds the coefficients of the `k`th orthonormal vector.
    basis: Vec<f64>,
    reduced: Vec<f64>,
    eigenvectors: Vec<f64>,
    eigenvalues: Vec<f64>,
    /// The gradient and the step, in the eigenvectors' coordinates.
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// The minimiser's coefficient on each direction.
    pub(super) coefficients: Vec<f64>,
}

/// The minimiser's length, and the decrease of the quadratic part.
#[derive(Clone, Copy)]
pub(super) struct CubicStep {
    pub(super) length: f64,
    pub(super) decrease: f64,
    pub(super) dimension: usize,
}

impl CubicModel {
    pub(super) fn new(capacity: usize) -> Self {
        let [gram, hessian, basis, reduced, eigenvectors] =
            std::array::from_fn(|_| vec![0.0; capacity * capacity]);
        let [slopes, eigenvalues, gradient, step, coefficients] =
            std::array::from_fn(|_| vec![0.0; capacity]);
        let directions = 0;
        let rank = 0;
        Self {
            capacity,
            directions,
            rank,
            gram,
            hessian,
            slopes,
            basis,
            reduced,
            eigenvectors,
            eigenvalues,
            gradient,
            step,
            coefficients,
        }
    }

    /// Records `⟨g, vᵢ⟩`.
    pub(super) fn set_slope(&mut self, i: usize, slope: f64) {
        self.slopes[i] = slope;
    }

    /// Records `⟨vᵢ, vⱼ⟩` and `⟨vᵢ, Hvⱼ⟩`.
    pub(super) fn set_pair(&mut self, i: usize, j: usize, product: f64, curvature: f64) {
        for index in [i * self.capacity + j, j * self.capacity + i] {
            self.gram[index] = product;
            self.hessian[index] = curvature;
        }
    }

    /// Orthonormalises the first `directions` and diagonalises the Hessian on them. False if it is not finite.
    pub(super) fn factor(&mut self, directions: usize) -> bool {
        let stride = self.capacity;
        let form = |matrix: &[f64], u: &[f64], v: &[f64]| -> f64 {
            let row = |i: usize| {
                (0..directions)
                    .map(|j| matrix[i * stride + j] * v[j])
                    .sum::<f64>()
            };
            (0..directions)
                .filter(|&i| u[i] != 0.0)
                .map(|i| u[i] * row(i))
                .sum()
        };
        let mut rank = 0;
        for i in 0..directions {
            let (earlier, rest) = self.basis.split_at_mut(rank * stride);
            let vector = &mut rest[..stride];
            vector.fill(0.0);
            vector[i] = 1.0;
            for unit in earlier.chunks_exact(stride) {
                let along: f64 = (0..i).map(|j| unit[j] * self.gram[i * stride + j]).sum();
                vector
                    .iter_mut()
                    .zip(unit)
                    .for_each(|(value, unit)| *value -= along * unit);
            }
            let square = form(&self.gram, vector, vector);
            if square > INDEPENDENCE * self.gram[i * stride + i] {
                vector.iter_mut().for_each(|value| *value /= square.sqrt());
                rank += 1;
            }
        }
        let unit = |k: usize| &self.basis[k * stride..][..directions];
        for (k, l) in (0..rank).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            let curvature = form(&self.hessian, unit(k), unit(l));
            self.reduced[k * rank + l] = curvature;
            self.reduced[l * rank + k] = curvature;
        }
        if rank == 0
            || !self.reduced[..rank * rank]
                .iter()
                .all(|value| value.is_finite())
        {
            return false;
        }
        diagonalize(&mut self.reduced, &mut self.eigenvectors, rank);
        self.gradient.fill(0.0);
        for k in 0..rank {
            self.eigenvalues[k] = self.reduced[k * rank + k];
            let slope: f64 = unit(k).iter().zip(&self.slopes).map(|(a, b)| a * b).sum();
            (0..rank).for_each(|l| self.gradient[l] += slope * self.eigenvectors[k * rank + l]);
        }
        self.directions = directions;
        self.rank = rank;
        true
    }

    /// Finds the global minimiser for the weight `gamma`, and leaves it in `coefficients`.
    pub(super) fn minimize(&mut self, gamma: f64) -> CubicStep {
        let rank = self.rank;
        let values = &self.eigenvalues[..rank];
        let gradient = &self.gradient[..rank];
        let step = &mut self.step[..rank];
        solve_secular(values, gradient, gamma, step);
        self.coefficients.fill(0.0);
        for k in 0..rank {
            let along: f64 = (0..rank)
                .map(|l| self.eigenvectors[k * rank + l] * step[l])
                .sum();
            (0..self.directions)
                .for_each(|i| self.coefficients[i] += along * self.basis[k * self.capacity + i]);
        }
        CubicStep {
            dimension: rank,
            length: step.iter().map(|value| value * value).sum::<f64>().sqrt(),
            decrease: -(0..rank)
                .map(|k| step[k] * (gradient[k] + 0.5 * values[k] * step[k]))
                .sum::<f64>(),
        }
    }
}

/// The global minimiser solves `(Λ + σI)s = −g` with `σ = γ‖s‖/2` and `Λ + σI ⪰ 0`.
fn solve_secular(values: &[f64], gradient: &[f64], gamma: f64, step: &mut [f64]) {
    let lowest = (0..values.len())
        .min_by(|&a, &b| values[a].total_cmp(&values[b]))
        .unwrap_or(0);
    let floor = (-values[lowest]).max(0.0);
    // The unknown is σ − floor, which keeps its precision when the root is close to the pole.
    let mut length_at = |excess: f64| {
        let mut square = 0.0;
        let mut derivative = 0.0;
        for k in 0..values.len() {
            let pivot = values[k] + floor + excess;
            step[k] = if pivot > 0.0 {
                -gradient[k] / pivot
            } else {
                0.0
            };
            square += step[k] * step[k];
            derivative += if pivot > 0.0 {
                step[k] * step[k] / pivot
            } else {
                0.0
            };
        }
        (square.sqrt(), derivative)
    };
    // Each coordinate alone bounds the root from below: γ|gₖ|/2 ≤ (floor + t)(λₖ + floor + t).
    let lower_bound = |k: usize| {
        let pivot = values[k] + floor;
        let target = 0.5 * gamma * gradient[k].abs();
        2.0 * (target - floor * pivot)
            / (floor + pivot + ((floor - pivot).powi(2) + 4.0 * target).sqrt())
    };
    let mut excess = (0..values.len()).map(lower_bound).fold(0.0, f64::max);
    let (length, _) = length_at(excess);
    if excess == 0.0 && length <= 2.0 * floor / gamma {
        // The hard case: the gradient has no part along the lowest eigenvector, which makes up the length.
        step[lowest] = ((2.0 * floor / gamma).powi(2) - length * length).sqrt();
        return;
    }
    // 1/‖s‖ − γ/(2σ) is concave and increasing, so Newton's method climbs to its root from the left.
    for _ in 0..100 {
        let (length, derivative) = length_at(excess);
        let sigma = floor + excess;
        let change = (0.5 * gamma / sigma - 1.0 / length)
            / (derivative / length.powi(3) + 0.5 * gamma / sigma / sigma);
        if change.is_nan() || change <= 4.0 * f64::EPSILON * excess {
            return;
        }
        excess += change;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian, seeded};

    #[test]
    fn the_step_meets_the_conditions_for_a_global_minimum() {
        let mut rng = seeded(3);
        for case in 0..3000 {
            let size = 1 + case % 5;
            let mut values: Vec<f64> = (0..size).map(|_| gaussian(&mut rng)).collect();
            values.sort_by(f64::total_cmp);
            let mut gradient: Vec<f64> = (0..size).map(|_| gaussian(&mut rng)).collect();
            gradient[0] *= [1.0, 1e-13, 0.0][case % 3];
            let gamma = (4.0 * gaussian(&mut rng)).exp();
            let mut step = vec![0.0; size];
            solve_secular(&values, &gradient, gamma, &mut step);
            let length = step.iter().map(|s| s * s).sum::<f64>().sqrt();
            let sigma = 0.5 * gamma * length;
            assert!(values[0] + sigma >= -1e-10, "case {case}");
            for k in 0..size {
                assert!(
                    ((values[k] + sigma) * step[k] + gradient[k]).abs() < 1e-9 * (1.0 + length),
                    "case {case}"
                );
            }
        }
    }

    #[test]
    fn a_dependent_direction_is_dropped() {
        let mut model = CubicModel::new(2);
        for (i, j, product) in [(0, 0, 1.0), (0, 1, 2.0), (1, 1, 4.0)] {
            model.set_pair(i, j, product, 3.0 * product);
        }
        model.set_slope(0, 1.0);
        model.set_slope(1, 2.0);
        assert!(model.factor(2));
        model.minimize(1e-12);
        assert!((model.coefficients[0] + 1.0 / 3.0).abs() < 1e-9 && model.coefficients[1] == 0.0);
    }
}
