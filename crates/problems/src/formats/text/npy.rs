//! NumPy's `.npy` files, for arrays of numbers in one or two dimensions.

use std::fmt::Display;

use ndarray::{Array2, ArrayD};
use ndarray_npy::npy::header::Header;
use ndarray_npy::{ReadNpyExt, ReadableElement, WriteNpyExt};
use rdrsom_core::linalg::Matrix;

const TYPES: &str = "the array must hold float64, float32, integers or booleans";

pub fn encode(matrix: &Matrix) -> Vec<u8> {
    let mut bytes = Vec::new();
    // Clients in other languages read one order alone.
    matrix
        .view()
        .as_standard_layout()
        .write_npy(&mut bytes)
        .expect("writing to memory cannot fail");
    bytes
}

pub fn is_array(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x93NUMPY")
}

/// Integers stay apart from reals, since a double cannot hold the long ones that serve as ids.
enum Numbers {
    Reals(Array2<f64>),
    Integers(Array2<i128>),
}

fn elements<Stored: ReadableElement + Copy, Held: From<Stored> + Clone>(
    bytes: &[u8],
    shape: [usize; 2],
) -> Option<Array2<Held>> {
    ArrayD::<Stored>::read_npy(bytes)
        .ok()?
        .mapv(Held::from)
        .into_shape_clone(shape)
        .ok()
}

fn parse(bytes: &[u8]) -> Result<Numbers, &'static str> {
    // The header's parser takes exponential time on nested brackets, which only records have.
    let first_line = bytes.iter().skip(12).take_while(|&&byte| byte != b'\n');
    if is_array(bytes) && first_line.filter(|byte| b"([{".contains(byte)).count() > 3 {
        return Err(TYPES);
    }
    let mut data = bytes;
    let header = Header::from_reader(&mut data)
        .map_err(|_| "this is not a NumPy .npy file with a whole header")?;
    let shape = match header.shape[..] {
        [rows] if rows > 0 => [rows, 1],
        [rows, cols] if rows > 0 && cols > 0 => [rows, cols],
        _ => return Err("the array must have one or two dimensions, neither of them empty"),
    };
    let descriptor = header
        .type_descriptor
        .as_string()
        .and_then(|descriptor| descriptor.get(1..))
        .ok_or(TYPES)?;
    let size = descriptor
        .get(1..)
        .and_then(|size| size.parse().ok())
        .ok_or(TYPES)?;
    // Memory is taken by the header's word.
    if shape[0]
        .checked_mul(shape[1])
        .and_then(|count| count.checked_mul(size))
        != Some(data.len())
    {
        return Err("the amount of data disagrees with the shape in the header");
    }
    let numbers = match descriptor {
        "f8" => elements::<f64, _>(bytes, shape).map(Numbers::Reals),
        "f4" => elements::<f32, _>(bytes, shape).map(Numbers::Reals),
        "i8" => elements::<i64, _>(bytes, shape).map(Numbers::Integers),
        "i4" => elements::<i32, _>(bytes, shape).map(Numbers::Integers),
        "i2" => elements::<i16, _>(bytes, shape).map(Numbers::Integers),
        "i1" => elements::<i8, _>(bytes, shape).map(Numbers::Integers),
        "u8" => elements::<u64, _>(bytes, shape).map(Numbers::Integers),
        "u4" => elements::<u32, _>(bytes, shape).map(Numbers::Integers),
        "u2" => elements::<u16, _>(bytes, shape).map(Numbers::Integers),
        "u1" => elements::<u8, _>(bytes, shape).map(Numbers::Integers),
        "b1" => elements::<bool, _>(bytes, shape).map(Numbers::Integers),
        _ => None,
    };
    numbers.ok_or(TYPES)
}

fn lines<T, Cell: Display>(array: &Array2<T>, cell: impl Fn(&T) -> Cell) -> String {
    let line = |row: ndarray::ArrayView1<T>| {
        row.iter()
            .map(|value| cell(value).to_string())
            .collect::<Vec<_>>()
    };
    array
        .rows()
        .into_iter()
        .map(|row| line(row).join("\t") + "\n")
        .collect()
}

/// The rows as lines, for the readers whose cells may be ids.
pub(super) fn as_text(bytes: &[u8]) -> Result<String, &'static str> {
    let real = |&value: &f64| {
        let is_whole = value.fract() == 0.0 && value.abs() < 1e16;
        if is_whole {
            format!("{value}")
        } else {
            format!("{value:?}")
        }
    };
    Ok(match parse(bytes)? {
        Numbers::Reals(array) => lines(&array, real),
        Numbers::Integers(array) => lines(&array, |&value| value),
    })
}

/// An array of one dimension becomes a column.
pub fn decode(bytes: &[u8]) -> Result<Matrix, &'static str> {
    Ok(match parse(bytes)? {
        Numbers::Reals(array) => Matrix::from(array.view()),
        Numbers::Integers(array) => {
            Matrix::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)] as f64)
        }
    })
}
