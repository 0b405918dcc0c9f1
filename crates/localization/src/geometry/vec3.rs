//! Points and small symmetric matrices in up to three dimensions. Axes that are not in use hold zeros.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Sub, SubAssign};

use rdrsom_core::linalg::random::{Rng, gaussian};

/// A point or a direction.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Vec3(pub(crate) [f64; 3]);

impl Vec3 {
    pub(crate) const ZERO: Self = Self([0.0; 3]);

    pub(crate) fn axis(axis: usize) -> Self {
        Self(from_fn(|k| f64::from(k == axis)))
    }

    pub(crate) fn gaussian(axes: usize, rng: &mut Rng) -> Self {
        Self(from_fn(|k| if k < axes { gaussian(rng) } else { 0.0 }))
    }

    pub(crate) fn from_slice(coordinates: &[f64]) -> Self {
        Self(from_fn(|k| coordinates.get(k).copied().unwrap_or(0.0)))
    }

    #[inline]
    pub(crate) fn dot(self, other: Self) -> f64 {
        self[0] * other[0] + self[1] * other[1] + self[2] * other[2]
    }

    #[inline]
    pub(crate) fn square(self) -> f64 {
        self.dot(self)
    }

    #[inline]
    pub(crate) fn norm(self) -> f64 {
        self.square().sqrt()
    }

    pub(crate) fn unit(self) -> Self {
        self * self.norm().max(1e-150).recip()
    }

    pub(crate) fn cross(self, other: Self) -> Self {
        Self(from_fn(|k| {
            self[(k + 1) % 3] * other[(k + 2) % 3] - self[(k + 2) % 3] * other[(k + 1) % 3]
        }))
    }
}

impl Index<usize> for Vec3 {
    type Output = f64;
    #[inline]
    fn index(&self, axis: usize) -> &f64 {
        &self.0[axis]
    }
}

impl IndexMut<usize> for Vec3 {
    #[inline]
    fn index_mut(&mut self, axis: usize) -> &mut f64 {
        &mut self.0[axis]
    }
}

macro_rules! by_coordinate {
    ($binary:ident::$method:ident, $assigning:ident::$assign:ident) => {
        impl $binary for Vec3 {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|k| self[k].$method(other[k])))
            }
        }

        impl $assigning for Vec3 {
            #[inline]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}
by_coordinate!(Add::add, AddAssign::add_assign);
by_coordinate!(Sub::sub, SubAssign::sub_assign);

impl Mul<f64> for Vec3 {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(from_fn(|k| self[k] * factor))
    }
}

pub(crate) fn dot(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

/// A 3 by 3 matrix, by rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mat3(pub(crate) [Vec3; 3]);

impl Mat3 {
    /// Adds `a bᵀ`.
    #[inline]
    pub(crate) fn add_outer(&mut self, a: Vec3, b: Vec3) {
        (0..3).for_each(|k| self.0[k] += b * a[k]);
    }

    #[inline]
    pub(crate) fn add_diagonal(&mut self, value: f64, axes: usize) {
        (0..axes).for_each(|k| self.0[k][k] += value);
    }

    #[inline]
    pub(crate) fn times(&self, v: Vec3) -> Vec3 {
        Vec3(self.0.map(|row| row.dot(v)))
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|row| row * factor))
    }

    #[inline]
    pub(crate) fn trace(&self) -> f64 {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    /// The solution on the leading axes, by elimination. `None` unless the matrix is positive definite there.
    #[inline]
    pub(crate) fn solve(mut self, mut right: Vec3, axes: usize) -> Option<Vec3> {
        for k in 0..axes {
            let pivot = Some(self.0[k][k]).filter(|&pivot| pivot > 0.0)?.recip();
            self.0[k] = self.0[k] * pivot;
            right[k] *= pivot;
            for other in (0..axes).filter(|&other| other != k) {
                right[other] -= self.0[other][k] * right[k];
                self.0[other] = self.0[other] - self.0[k] * self.0[other][k];
            }
        }
        Some(right)
    }

    pub(crate) fn inverse(self, axes: usize) -> Option<Self> {
        let mut inverse = Self::default();
        for k in 0..axes {
            inverse.0[k] = self.solve(Vec3::axis(k), axes)?;
        }
        Some(inverse)
    }

    /// The nearest orthogonal matrix on the leading axes.
    pub(crate) fn polar_factor(&self, axes: usize) -> Self {
        let mut square = Self::default();
        self.0.iter().for_each(|&row| square.add_outer(row, row));
        // From the largest singular direction down. Directions that the matrix leaves open are filled in.
        let mut rotation = Mat3::default();
        let mut images = Vec::<Vec3>::new();
        let negligible = 1e-9 * square.trace().sqrt();
        for &(_, source) in square.eigenpairs(axes)[..axes].iter().rev() {
            let rest = |v: Vec3| images.iter().fold(v, |v, &image| v - image * image.dot(v));
            let spare = (0..axes)
                .map(|axis| rest(Vec3::axis(axis)))
                .max_by(|a, b| a.square().total_cmp(&b.square()));
            let image = Some(rest(self.times(source)))
                .filter(|image| image.norm() > negligible)
                .or(spare);
            images.push(image.unwrap_or_default().unit());
            rotation.add_outer(images[images.len() - 1], source);
        }
        rotation
    }

    /// The eigenpairs on the leading axes in ascending order, then the other axes with infinite values.
    pub(crate) fn eigenpairs(&self, axes: usize) -> [(f64, Vec3); 3] {
        let mut matrix = self.0;
        let mut vectors = [0, 1, 2].map(Vec3::axis);
        let negligible = 1e-12 * self.trace().abs();
        for &(p, q) in [(0, 1), (0, 2), (1, 2)]
            .iter()
            .cycle()
            .take(if axes == 2 { 1 } else { 18 })
        {
            if matrix[p][q].abs() > negligible {
                let theta = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
                let tangent = 1f64.copysign(theta) / (theta.abs() + (theta * theta + 1.0).sqrt());
                let cosine = (tangent * tangent + 1.0).sqrt().recip();
                for rows in [&mut matrix, &mut vectors] {
                    (rows[p], rows[q]) = (
                        (rows[p] - rows[q] * tangent) * cosine,
                        (rows[p] * tangent + rows[q]) * cosine,
                    );
                }
                for row in &mut matrix {
                    (row[p], row[q]) = (
                        (row[p] - row[q] * tangent) * cosine,
                        (row[p] * tangent + row[q]) * cosine,
                    );
                }
            }
        }
        let mut pairs = from_fn(|k| {
            (
                if k < axes {
                    matrix[k][k]
                } else {
                    f64::INFINITY
                },
                vectors[k],
            )
        });
        pairs.sort_by(|(a, _): &(f64, Vec3), (b, _)| a.total_cmp(b));
        pairs
    }
}

/// A line in two dimensions, or a plane in three.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plane {
    pub(crate) origin: Vec3,
    pub(crate) normal: Vec3,
}

/// The mean of some points, and the eigenpairs of their scatter about it.
pub(crate) fn principal_axes(
    points: impl Iterator<Item = Vec3> + Clone,
    axes: usize,
) -> (Vec3, [(f64, Vec3); 3]) {
    let (sum, count) = points
        .clone()
        .fold((Vec3::ZERO, 0.0), |(sum, count), point| {
            (sum + point, count + 1.0)
        });
    let mean = sum * f64::max(count, 1.0).recip();
    let mut scatter = Mat3::default();
    points.for_each(|point| scatter.add_outer(point - mean, point - mean));
    (mean, scatter.eigenpairs(axes))
}

impl Plane {
    /// The best fit to some points.
    pub(crate) fn through(points: impl Iterator<Item = Vec3> + Clone, axes: usize) -> Self {
        let (origin, [(_, normal), ..]) = principal_axes(points, axes);
        Self { origin, normal }
    }

    #[inline]
    pub(crate) fn height(self, point: Vec3) -> f64 {
        (point - self.origin).dot(self.normal)
    }

    pub(crate) fn mirror(self, point: Vec3) -> Vec3 {
        point - self.normal * (2.0 * self.height(point))
    }
}
