//! Matrices as bare lines of numbers, as programs exchange them in a task folder.

use rdrsom_core::{Error, Matrix, Result};

pub fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// One line per row, with every digit of each number.
pub fn matrix_text(matrix: &Matrix) -> Vec<u8> {
    let mut text = Vec::with_capacity(22 * matrix.rows() * matrix.cols());
    for i in 0..matrix.rows() {
        for (j, value) in matrix.row(i).iter().enumerate() {
            serde_json::to_writer(&mut text, value).expect("writing to memory cannot fail");
            text.push(if j + 1 < matrix.cols() { b' ' } else { b'\n' });
        }
    }
    text
}

/// Lines of equally many numbers, separated by spaces, tabs or commas. Lines that begin with `#` or `%` are comments.
pub fn parse_matrix(name: &str, bytes: &[u8]) -> Result<Matrix> {
    let mut values = Vec::new();
    let mut cols = 0;
    for (line, number) in String::from_utf8_lossy(without_mark(bytes))
        .lines()
        .zip(1..)
    {
        let fault = |cause: String| Error::on_line(name, number, cause);
        let before = values.len();
        if line.trim_start().starts_with(['#', '%']) {
            continue;
        }
        for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            values.push(
                word.parse::<f64>()
                    .map_err(|_| fault(format!("\"{word:.40}\" is not a number")))?,
            );
        }
        match values.len() - before {
            count if before == 0 => cols = count,
            count if count != 0 && count != cols => {
                return Err(fault(format!(
                    "it has {count} numbers, and the first row has {cols}"
                )));
            }
            _ => {}
        }
    }
    Ok(Matrix::from_fn(values.len() / cols.max(1), cols, |i, j| {
        values[i * cols + j]
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rdrsom_core::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn text_keeps_every_digit_and_names_a_bad_line() {
        let matrix = gaussian_matrix(9, 5, &mut seeded(0));
        assert_eq!(parse_matrix("m", &matrix_text(&matrix)).unwrap(), matrix);
        assert_eq!(
            parse_matrix(
                "m",
                "\u{feff}# Octave\r\n 1,2\r\n\r\n3\t4e0 \r\n".as_bytes()
            )
            .unwrap()
            .row(1),
            [3.0, 4.0]
        );
        for text in ["1 2\n3\n", "1 2\n3 x\n"] {
            assert!(
                parse_matrix("m", text.as_bytes())
                    .unwrap_err()
                    .to_string()
                    .starts_with("m, line 2")
            );
        }
    }
}
