//! The report on a results folder, and the short ranking with which `bench` ends.

mod answer;
mod blocks;
mod comparison;
mod figures;
mod files;
mod page;
mod runs;
mod section;
mod spread;

pub(crate) use answer::ranking;
pub(crate) use files::write;
