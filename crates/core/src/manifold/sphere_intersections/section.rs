//! Reduces an intersection of spheres to one sphere within an affine subspace.

use crate::linalg::vector::{dot, sort_by_real};

/// Spheres that miss each other by less than this fraction of their size count as meeting.
const MEETING_TOLERANCE: f64 = 1e-6;
/// Centres within this fraction of that size from the others' affine hull count as lying in it.
const RANK_TOLERANCE: f64 = 1e-7;

/// A squared radius below this fraction of the squared size is the rounding of tangent spheres. Kept as a sphere, its
/// curvature would stall a solver.
const POINT_TOLERANCE: f64 = 1e-9;

/// The points at one distance from a centre.
#[derive(Clone, Debug)]
pub struct Sphere {
    centre: Vec<f64>,
    radius: f64,
}

impl Sphere {
    /// A sphere. A centre with fewer coordinates than the space is filled out with zeros.
    pub fn new(centre: &[f64], radius: f64) -> Self {
        Self {
            centre: centre.to_vec(),
            radius,
        }
    }

    /// The same with all `space` coordinates, if it is a sphere there.
    fn within(&self, space: usize) -> Option<Self> {
        let is_finite = self
            .centre
            .iter()
            .chain([&self.radius])
            .all(|value| value.is_finite());
        (is_finite && self.radius >= 0.0 && self.centre.len() <= space).then(|| Self {
            centre: (0..space)
                .map(|axis| self.centre.get(axis).copied().unwrap_or(0.0))
                .collect(),
            radius: self.radius,
        })
    }
}

/// A non-empty intersection of spheres: the whole space, a sphere within an affine subspace, two points, or one.
#[derive(Clone, Debug)]
pub struct SphereSection {
    pub(crate) space: usize,
    /// Empty for the whole space.
    pub(crate) spheres: Vec<Sphere>,
    pub(super) centre: Vec<f64>,
    pub(crate) radius: f64,
    /// Orthonormal, and normal to the affine subspace.
    pub(crate) normals: Vec<Vec<f64>>,
}

fn remove_component(v: &mut [f64], unit: &[f64]) {
    let along = dot(v, unit);
    v.iter_mut()
        .zip(unit)
        .for_each(|(value, unit)| *value -= along * unit);
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}

impl SphereSection {
    /// Intersects spheres in `space` dimensions. `None` if they have no common point, or one is not a sphere there.
    pub fn new(space: usize, spheres: &[Sphere]) -> Option<Self> {
        let mut spheres: Vec<Sphere> = spheres
            .iter()
            .map(|sphere| sphere.within(space))
            .collect::<Option<_>>()?;
        // Starting from the smallest sphere keeps the subtraction of squares accurate.
        sort_by_real(&mut spheres, |sphere| sphere.radius);
        let Some(first) = spheres.first() else {
            return Some(Self {
                space,
                spheres,
                centre: Vec::new(),
                radius: f64::INFINITY,
                normals: Vec::new(),
            });
        };
        if spheres.len() == 1 && first.radius.powi(2).is_normal() {
            return Some(Self {
                space,
                centre: first.centre.clone(),
                radius: first.radius,
                spheres,
                normals: Vec::new(),
            });
        }
        let offsets: Vec<_> = spheres
            .iter()
            .map(|sphere| difference(&sphere.centre, &first.centre))
            .collect();
        let size = offsets
            .iter()
            .map(|offset| norm(offset))
            .fold(spheres[spheres.len() - 1].radius, f64::max);

        // Pivoted Gram–Schmidt: each independent centre adds a hyperplane, and moves the centre onto it.
        let mut remainders = offsets.clone();
        let mut normals = Vec::<Vec<f64>>::new();
        let mut shift = vec![0.0; space];
        while let Some(k) = (0..spheres.len())
            .max_by(|&i, &j| norm(&remainders[i]).total_cmp(&norm(&remainders[j])))
            && norm(&remainders[k]) > RANK_TOLERANCE * size
        {
            let mut normal = remainders[k].clone();
            normals
                .iter()
                .for_each(|earlier| remove_component(&mut normal, earlier));
            let length = norm(&normal);
            normal.iter_mut().for_each(|value| *value /= length);
            let level = 0.5
                * (first.radius.powi(2) - spheres[k].radius.powi(2)
                    + dot(&offsets[k], &offsets[k]));
            let along = (level - dot(&offsets[k], &shift)) / length;
            shift
                .iter_mut()
                .zip(&normal)
                .for_each(|(value, unit)| *value += along * unit);
            remainders
                .iter_mut()
                .for_each(|remainder| remove_component(remainder, &normal));
            normals.push(normal);
        }
        let square = first.radius.powi(2) - dot(&shift, &shift);
        let is_point = normals.len() == space || square <= POINT_TOLERANCE * size * size;
        let radius = if is_point { 0.0 } else { square.sqrt() };
        let meets = |(sphere, offset): (&Sphere, &Vec<f64>)| {
            (norm(&difference(offset, &shift)).hypot(radius) - sphere.radius).abs()
                <= MEETING_TOLERANCE * size
        };
        let centre = first
            .centre
            .iter()
            .zip(&shift)
            .map(|(origin, shift)| origin + shift)
            .collect();
        spheres.iter().zip(&offsets).all(meets).then_some(Self {
            space,
            spheres,
            centre,
            radius,
            normals,
        })
    }

    /// The dimension of the set: zero for one point or two.
    pub fn dimension(&self) -> usize {
        match self.radius {
            f64::INFINITY => self.space,
            0.0 => 0,
            _ => self.space - self.normals.len() - 1,
        }
    }

    /// The radius of the reduced sphere: zero for one point, infinite for the whole space.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The centre and the normal of the commonest kind of section: a sphere of some size, cut by at most one hyperplane,
    /// with both given by the first three coordinates. The normal is zero if there is none.
    pub(crate) fn plain(&self) -> Option<[[f64; 3]; 2]> {
        let head = |vector: &[f64]| {
            let is_short = vector.iter().skip(3).all(|&value| value == 0.0);
            is_short.then(|| [0, 1, 2].map(|axis| vector.get(axis).copied().unwrap_or(0.0)))
        };
        let is_round =
            self.radius.powi(-2).is_normal() && self.dimension() > 0 && self.normals.len() <= 1;
        is_round.then(|| {
            Some([
                head(&self.centre)?,
                head(self.normals.first().map_or(&[], Vec::as_slice))?,
            ])
        })?
    }

    /// The sum of `(‖x − centre‖² − radius²)²` over the original spheres.
    pub(super) fn squared_violation(&self, x: &[f64]) -> f64 {
        let violation = |sphere: &Sphere| {
            sphere
                .centre
                .iter()
                .zip(x)
                .map(|(c, x)| (x - c).powi(2))
                .sum::<f64>()
                - sphere.radius.powi(2)
        };
        self.spheres
            .iter()
            .map(|sphere| violation(sphere).powi(2))
            .sum()
    }
}
