//! Reading users' files, and generating the paper's instances.
//!
//! Every reader takes the name of a file, or `-` for standard input, and accepts it gzipped, in UTF-8, UTF-16 or
//! Windows-1252, with any line ends.

mod delimiter;
mod features;
pub(crate) mod generate;
mod graph;
mod names;
mod network;
pub(crate) mod npy;
mod number;
mod points;
mod preamble;
mod range_matrix;
mod ranges;
mod table;
mod text;
pub(crate) mod uci;

pub(crate) use features::{Dataset, Scale, Selection};
pub use generate::gset::gset;
pub use generate::network::{GeneratedNetwork, NetworkRecipe};
pub use graph::{GraphFile, GraphFormat, read_graph};
pub(crate) use network::{NetworkFile, NetworkFiles};
pub(crate) use text::Text;

/// The rows of a CSV file that is built into the crate.
pub(crate) fn built_in_rows<T: serde::de::DeserializeOwned>(csv: &str) -> Vec<T> {
    csv::Reader::from_reader(csv.as_bytes())
        .deserialize()
        .map(|row| row.expect("built-in data are well formed"))
        .collect()
}

#[cfg(test)]
mod damage_tests;
