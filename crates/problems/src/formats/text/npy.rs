//! NumPy's `.npy` files, for arrays of numbers in one or two dimensions.

use rdrsom_core::linalg::Matrix;

const MAGIC: &[u8] = b"\x93NUMPY";

pub fn encode(matrix: &Matrix) -> Vec<u8> {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {}), }}", matrix.rows(), matrix.cols());
    let header = format!("{header:<117}\n");
    let mut bytes = [MAGIC, &[1, 0], &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    bytes.extend(matrix.view().iter().flat_map(|value| value.to_le_bytes()));
    bytes
}

pub fn is_array(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// An array's layout and data.
struct Array<'a> {
    shape: (usize, usize),
    /// The letter and the size of a type such as `<f8`.
    kind: char,
    size: usize,
    is_big_endian: bool,
    by_columns: bool,
    data: &'a [u8],
}

/// Integers stay apart from reals, since a double cannot hold the long ones that serve as ids.
enum Element {
    Real(f64),
    Integer(i128),
}

impl Array<'_> {
    fn element(&self, i: usize, j: usize) -> Element {
        let bytes = &self.data[self.size * if self.by_columns { j * self.shape.0 + i } else { i * self.shape.1 + j }..]
            [..self.size];
        let gather = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian { bytes.iter().fold(0, gather) } else { bytes.iter().rev().fold(0, gather) };
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            ('f', 8) => Element::Real(f64::from_bits(bits)),
            ('f', _) => Element::Real(f32::from_bits(bits as u32).into()),
            ('i', _) => Element::Integer(((bits << spare) as i64 >> spare).into()),
            _ => Element::Integer(bits.into()),
        }
    }
}

/// The rows as lines, for the readers whose cells may be ids.
pub(super) fn as_text(bytes: &[u8]) -> Result<String, &'static str> {
    let array = parse(bytes)?;
    let cell = |i, j| match array.element(i, j) {
        Element::Integer(value) => value.to_string(),
        Element::Real(value) if value.fract() == 0.0 && value.abs() < 1e16 => format!("{value}"),
        Element::Real(value) => format!("{value:?}"),
    };
    Ok((0..array.shape.0)
        .map(|i| (0..array.shape.1).map(|j| cell(i, j)).collect::<Vec<_>>().join("\t") + "\n")
        .collect())
}

/// An array of one dimension becomes a column.
pub fn decode(bytes: &[u8]) -> Result<Matrix, &'static str> {
    let array = parse(bytes)?;
    Ok(Matrix::from_fn(array.shape.0, array.shape.1, |i, j| match array.element(i, j) {
        Element::Real(value) => value,
        Element::Integer(value) => value as f64,
    }))
}

fn parse(bytes: &[u8]) -> Result<Array<'_>, &'static str> {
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
    let (rows, cols) = match shape[..] {
        [Ok(rows @ 1..)] => (rows, 1),
        [Ok(rows @ 1..), Ok(cols @ 1..)] => (rows, cols),
        _ => return Err("the array must have one or two dimensions, neither of them empty"),
    };
    let described = header.split_once("'descr':'").map_or("", |(_, rest)| rest);
    let (is_big_endian, kind, size) = match described.chars().take(4).collect::<Vec<_>>()[..] {
        [order, kind @ 'f', size @ ('4' | '8'), '\'']
        | [order, kind @ ('i' | 'u' | 'b'), size @ ('1' | '2' | '4' | '8'), '\''] => {
            (order == '>', kind, size as usize - '0' as usize)
        }
        _ => return Err("the array must hold float64, float32, integers or booleans"),
    };
    if rows.checked_mul(cols).and_then(|count| count.checked_mul(size)) != Some(data.len()) {
        return Err("the amount of data disagrees with the shape in the header");
    }
    let by_columns = header.contains("'fortran_order':True");
    Ok(Array { shape: (rows, cols), kind, size, is_big_endian, by_columns, data })
}
