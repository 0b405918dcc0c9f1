//! Problems `min f(x) + h(c(x))` on a manifold, where `c` is smooth and `h` is a box or an ℓ₁ norm on each value.
//!
//! A Riemannian augmented Lagrangian turns one into a sequence of smooth problems, which any method solves (Liu and
//! Boumal 2020; Zhou, Bao, Ding and Zhu 2023).

mod answer;
mod constraints;
mod goal;
mod inner;
mod judging;
mod lagrangian;
mod limits;
mod maps;
mod outer;
mod stack;
mod state;
mod units;

pub use constraints::{Constraints, Kind, Part};
pub use judging::{FEASIBILITY, evaluated, refined, violation};
pub(super) use judging::{depends_on_basis, wrong_jacobian};
pub use limits::Limits;
pub use maps::{Constraint, Entries};
pub(super) use stack::Stack;
pub(super) use state::run;
