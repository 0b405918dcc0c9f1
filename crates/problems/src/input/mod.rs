//! Reading users' files, and generating the paper's instances.
//!
//! Every reader takes the name of a file, or `-` for standard input, and accepts it in gzip or xz, with any line ends.
//! Text is UTF-8, unless a byte-order mark or the [`Dialect`] says otherwise.

mod column_kinds;
mod features;
pub mod g2o;
pub mod generate;
mod graph;
mod matrix_market;
mod qplib;
mod qubo;
mod scale;
mod start;
pub mod uci;

pub use features::{Dataset, Selection, read_table};
pub use generate::gset::gset;
pub use graph::{GraphFile, GraphFormat, GraphOptions, read_graph, read_graph_with};
pub use matrix_market::read_matrix;
pub use qubo::{QuboFile, QuboOptions, read_qubo};
pub use scale::Scale;
pub use start::Start;

pub use crate::formats::text::Dialect;

/// The rows of a CSV file that is built into the crate.
pub fn built_in_rows<T: serde::de::DeserializeOwned>(csv: &str) -> Vec<T> {
    csv::Reader::from_reader(csv.as_bytes())
        .deserialize()
        .map(|row| row.expect("built-in data are well formed"))
        .collect()
}
