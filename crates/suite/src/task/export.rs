//! An instance's data as files that other software reads.

use std::fmt::Write;

use rdrsom_collection::{Data, Instance};

use crate::input::npy;

/// The name and the content of each file: `.npy` for a dense matrix, and Matrix Market for a sparse one.
pub(crate) fn data_files(instance: &Instance) -> Vec<(String, Vec<u8>)> {
    let file = |(name, data): (&str, Data)| match data {
        Data::Dense(matrix) => Some((format!("{name}.npy"), npy::encode(&matrix))),
        Data::Sparse(matrix) => {
            let mut text = String::from("%%MatrixMarket matrix coordinate real general\n");
            _ = writeln!(text, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz());
            matrix.iter().for_each(|(value, (i, j))| _ = writeln!(text, "{} {} {value:?}", i + 1, j + 1));
            Some((format!("{name}.mtx"), text.into_bytes()))
        }
        _ => None,
    };
    instance.data().into_iter().filter_map(file).collect()
}
