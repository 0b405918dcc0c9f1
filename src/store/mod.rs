//! Records on disk: folders, their tables, merging, and `check`.

pub(crate) mod check;
pub(crate) mod document;
pub(crate) mod folder;
pub(crate) mod journal;
pub(crate) mod manifest;
pub(crate) mod merge;
pub(crate) mod results;
pub(crate) mod saved_run;
