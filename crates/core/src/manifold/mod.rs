//! The [`Manifold`] trait, and the manifolds.

mod complex;
mod euclidean;
mod fixed_rank;
mod fixed_vector;
mod formulas;
mod generalized_stiefel;
mod geometry;
mod grassmann;
mod oblique;
mod poincare_ball;
mod positive_definite;
mod product;
mod retractions;
#[doc(hidden)]
pub mod rowwise;
mod simplex;
mod small_rotations;
mod sphere_intersections;
mod stiefel;
mod stiefel_stack;
mod unit_sphere;

pub use complex::Complex;
pub use euclidean::Euclidean;
pub use fixed_rank::FixedRank;
pub use fixed_vector::FixedVectorStiefel;
#[doc(hidden)]
pub use fixed_vector::packed::PackedFixedVector;
pub(crate) use formulas::sum;
pub use generalized_stiefel::GeneralizedStiefel;
pub use geometry::Manifold;
#[doc(hidden)]
pub use geometry::step_tile;
pub(crate) use geometry::{Factor, velocity};
pub use grassmann::Grassmann;
pub use oblique::Oblique;
pub use poincare_ball::PoincareBall;
pub use positive_definite::PositiveDefinite;
pub use product::Product;
pub(crate) use retractions::retracted;
pub use simplex::Simplex;
pub use sphere_intersections::SphereIntersections;
pub use sphere_intersections::section::{Sphere, SphereSection};
pub use stiefel::Stiefel;
pub use stiefel_stack::StiefelStack;
pub use unit_sphere::UnitSphere;
