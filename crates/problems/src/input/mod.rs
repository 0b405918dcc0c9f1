//! Reading users' files, and generating the paper's instances.
//!
//! Every reader takes the name of a file, or `-` for standard input, and accepts it in gzip or xz, in UTF-8, UTF-16 or
//! Windows-1252, with any line ends.

mod features;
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
pub use graph::{GraphFile, GraphFormat, read_graph, read_graph_columns};
pub use qubo::{QuboFile, QuboOptions, read_qubo};
pub use scale::Scale;
pub use start::Start;

/// The rows of a CSV file that is built into the crate.
pub fn built_in_rows<T: serde::de::DeserializeOwned>(csv: &str) -> Vec<T> {
    csv::Reader::from_reader(csv.as_bytes())
        .deserialize()
        .map(|row| row.expect("built-in data are well formed"))
        .collect()
}
