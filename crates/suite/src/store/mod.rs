//! Records on disk: folders, their tables, merging, and `check`.

pub mod check;
pub mod document;
pub mod folder;
pub mod journal;
pub mod manifest;
pub mod merge;
mod pack;
pub mod results;
pub mod saved_run;
pub mod trace;
