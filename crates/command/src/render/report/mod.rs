//! The report on a results folder, and the short ranking with which `bench` ends.

mod answer;
mod blocks;
mod comparison;
mod figures;
mod files;
mod own_solvers;
mod page;
mod runs;
mod section;
mod spread;
mod view;

pub(crate) use answer::ranking;
pub(crate) use files::write;
pub(crate) use view::View;
