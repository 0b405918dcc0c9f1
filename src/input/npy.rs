//! NumPy's `.npy` files, for two-dimensional arrays of floating-point numbers.

use std::path::Path;

use crate::linalg::Matrix;
use crate::{Error, Result};

const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) fn encode(matrix: &Matrix) -> Vec<u8> {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}), }}", matrix.rows(), matrix.cols());
    let header = format!("{header:<117}\n");
    let mut bytes = [MAGIC, &[1, 0], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.extend(matrix.view().iter().flat_map(|value| value.to_le_bytes()));
    bytes
}

pub(crate) fn read(path: &Path) -> Result<Matrix> {
    decode(&std::fs::read(path).map_err(Error::io(path))?).map_err(|cause| Error::in_file(path.display(), cause))
}

pub(super) fn decode(bytes: &[u8]) -> Result<Matrix, &'static str> {
    let (length, rest) = match bytes.strip_prefix(MAGIC) {
        Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return Err("this is not a NumPy .npy file"),
    };
    let (header, data) = rest.split_at_checked(length as usize).ok_or("the header is cut short")?;
    let header: String = String::from_utf8_lossy(header).replace('"', "'").split_whitespace().collect();
    let shape =
        header.split_once("'shape':(").and_then(|(_, rest)| rest.split_once(')')).ok_or("the header has no shape")?.0;
    let shape: Vec<_> = shape.split_terminator(',').map(|size| size.parse::<usize>()).collect();
    let [Ok(rows @ 1..), Ok(cols @ 1..)] = shape[..] else {
        return Err("the array must have two dimensions, neither of them empty");
    };
    let (size, values): (usize, Vec<f64>) = if header.contains("'descr':'<f8'") {
        (8, data.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes)).collect())
    } else if header.contains("'descr':'<f4'") {
        (4, data.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes).into()).collect())
    } else {
        return Err("the array must hold little-endian float64 or float32");
    };
    if rows.checked_mul(cols).and_then(|count| count.checked_mul(size)) != Some(data.len()) {
        return Err("the amount of data disagrees with the shape in the header");
    }
    let by_columns = header.contains("'fortran_order':True");
    Ok(Matrix::from_fn(rows, cols, |i, j| values[if by_columns { j * rows + i } else { i * cols + j }]))
}
