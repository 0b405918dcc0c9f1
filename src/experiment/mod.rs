//! The paper's protocol: instances, runs, their records, the results folder, and `check`.

pub(crate) mod check;
pub(crate) mod document;
pub(crate) mod drawing;
pub(crate) mod environment;
pub(crate) mod external;
pub(crate) mod folder;
pub(crate) mod instance;
pub(crate) mod merge;
pub(crate) mod paper;
pub(crate) mod parameters;
pub(crate) mod record;
pub(crate) mod reproduce;
pub(crate) mod results;
pub(crate) mod rounds;
pub(crate) mod run;
pub(crate) mod solver;
pub(crate) mod tolerances;
