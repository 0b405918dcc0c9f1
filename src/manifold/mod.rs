//! The [`Manifold`] trait, and the manifolds.

mod by_row;
mod euclidean;
mod fixed_vector;
mod generalized_stiefel;
mod geometry;
mod grassmann;
mod oblique;
mod packed_fixed_vector;
mod product;
pub(crate) mod rowwise;
mod sphere_lifted;
mod sphere_section;
mod spheres;
mod spheres_abreast;
mod spheres_singly;
mod stacks;
mod stiefel;
mod unit_sphere;

pub use euclidean::Euclidean;
pub use fixed_vector::FixedVectorStiefel;
pub use generalized_stiefel::GeneralizedStiefel;
pub use geometry::Manifold;
pub(crate) use geometry::step_tile;
pub use grassmann::Grassmann;
pub use oblique::Oblique;
pub(crate) use packed_fixed_vector::PackedFixedVector;
pub use product::Product;
pub use sphere_section::{Sphere, SphereSection};
pub use spheres::SphereIntersections;
pub use stacks::StiefelStack;
pub use stiefel::Stiefel;
pub use unit_sphere::UnitSphere;
