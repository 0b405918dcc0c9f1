//! Matrices in the Matrix Market format (Boisvert, Pozo and Remington 1996), for graphs, models and tables.

use std::path::Path;

use rdrsom_core::linalg::memory::ensure_fits;
use rdrsom_core::{Error, Matrix, Result};

use super::graph::words::{
    content_lines, count, integers, is_matrix_market_banner, vertex, vertex_count,
};
use crate::formats::text::{Dialect, Text, npy, number, quoted, read_bytes};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
}

pub(super) struct Header {
    /// That of the sizes.
    pub(super) line: usize,
    /// The rows, and then the columns.
    pub(super) size: usize,
    pub(super) cols: usize,
    pub(super) symmetry: Symmetry,
    /// The entries of a coordinate file. An array lists a whole matrix or triangle.
    entries: Option<u128>,
    is_pattern: bool,
}

pub(super) fn banner(text: &Text) -> Option<(usize, &str)> {
    text.lines()
        .take(50)
        .find(|(_, line)| is_matrix_market_banner(line))
}

fn header(text: &Text, must_be_square: bool) -> Result<Header> {
    const FORM: &str = "%%MatrixMarket matrix coordinate|array field symmetry";
    let (line, content) =
        banner(text).ok_or_else(|| text.file_error(format!("the header \"{FORM}\" is missing")))?;
    let words: Vec<String> = content
        .split_whitespace()
        .skip(1)
        .map(str::to_lowercase)
        .collect();
    if words.len() != 4 {
        return Err(text.error(
            line,
            format!(
                "expected the header \"{FORM}\", but found {}",
                quoted(content)
            ),
        ));
    }
    let is_array = words[1] == "array";
    let fields =
        &["pattern", "integer", "unsigned-integer", "real", "double"][usize::from(is_array)..];
    let allowed: [&[&str]; 4] = [
        &["matrix"],
        &["coordinate", "array"],
        fields,
        &["general", "symmetric", "skew-symmetric", "hermitian"],
    ];
    if let Some((word, allowed)) = words
        .iter()
        .zip(allowed)
        .find(|(word, allowed)| !allowed.contains(&word.as_str()))
    {
        return Err(text.error(
            line,
            format!(
                "the matrix cannot be {}; expected {}",
                quoted(word),
                allowed.join(" or ")
            ),
        ));
    }
    let symmetry = match &*words[3] {
        "general" => Symmetry::General,
        "skew-symmetric" => Symmetry::Skew,
        _ => Symmetry::Symmetric,
    };

    // Some collections put the sizes in the last comment.
    let first = content_lines(text).next();
    let listed = content_lines(text).count() as u128;
    let last_comment = text
        .lines()
        .take_while(|&(line, _)| first.is_none_or(|(first, _)| line < first))
        .last();
    let commented =
        last_comment.map(|(line, comment)| (line, comment.trim().trim_start_matches('%')));
    let counts = |sizes: &str, listed: u128| matches!(integers(sizes).as_deref(), Some(&[_, _, entries]) if entries == listed);
    let is_standard = is_array || first.is_some_and(|(_, sizes)| counts(sizes, listed - 1));
    let commented = commented.filter(|(_, sizes)| !is_standard && counts(sizes, listed));
    let form = if is_array {
        "rows columns"
    } else {
        "rows columns entries"
    };
    let (line, content) = commented
        .or(first)
        .ok_or_else(|| text.file_error(format!("the header \"{form}\" is missing")))?;
    let sizes: Vec<&str> = content.split_whitespace().collect();
    if sizes.len() != form.split(' ').count() {
        return Err(text.error(
            line,
            format!(
                "expected the header \"{form}\", but found {}",
                quoted(content)
            ),
        ));
    }
    let size = vertex_count(text, line, sizes[0])?;
    let cols = count(text, line, sizes[1], "the number of columns")?.min(u32::MAX.into()) as usize;
    if cols != size && (must_be_square || symmetry != Symmetry::General) {
        return Err(text.error(
            line,
            format!(
                "the matrix must be square, but this one is {} by {}",
                sizes[0], sizes[1]
            ),
        ));
    }
    let entries = sizes
        .get(2)
        .map(|word| count(text, line, word, "the number of entries"))
        .transpose()?;
    Ok(Header {
        line,
        size,
        cols,
        symmetry,
        entries,
        is_pattern: words[2] == "pattern",
    })
}

/// Calls `visit(header, line, [row, column], value)` for each stored entry, but for an array's zeros. Indices are from 0.
pub(super) fn read(
    text: &Text,
    visit: impl FnMut(&Header, usize, [usize; 2], &str) -> Result<()>,
) -> Result<Header> {
    read_entries(text, header(text, true)?, visit)
}

/// A matrix of any shape, in full. Entries at one place add up.
pub(super) fn read_dense(text: &Text) -> Result<Matrix> {
    let header = header(text, false)?;
    ensure_fits(2, header.size, header.cols)
        .map_err(|error| text.error(header.line, error.to_string()))?;
    let mut matrix = Matrix::zeros(header.size, header.cols);
    read_entries(text, header, |header, line, [i, j], cell| {
        let value = number::parse(cell)
            .ok_or_else(|| text.error(line, number::complaint("the value", cell)))?;
        matrix[(i, j)] += value;
        if i != j && header.symmetry != Symmetry::General {
            matrix[(j, i)] += if header.symmetry == Symmetry::Skew {
                -value
            } else {
                value
            };
        }
        Ok(())
    })?;
    Ok(matrix)
}

/// The entries that a Matrix Market file lists, with their mirror images, or those of a `.npy` array that are not zero.
pub fn read_matrix(path: &Path) -> Result<sprs::CsMat<f64>> {
    let (name, bytes) = read_bytes(path)?;
    if npy::is_array(&bytes) {
        let array = npy::decode(&bytes).map_err(|cause| Error::in_file(&name, cause))?;
        if !array.is_finite() {
            return Err(Error::in_file(&name, "it has an entry that is not finite"));
        }
        return Ok(sprs::CsMat::csr_from_dense(array.view(), 0.0));
    }
    let text = Text::decode(&name, bytes, &Dialect::default())?;
    let header = header(&text, false)?;
    let mut entries = sprs::TriMat::new((header.size, header.cols));
    read_entries(&text, header, |header, line, [i, j], cell| {
        let value = number::parse(cell)
            .ok_or_else(|| text.error(line, number::complaint("the value", cell)))?;
        entries.add_triplet(i, j, value);
        if i != j && header.symmetry != Symmetry::General {
            entries.add_triplet(
                j,
                i,
                if header.symmetry == Symmetry::Skew {
                    -value
                } else {
                    value
                },
            );
        }
        Ok(())
    })?;
    Ok(entries.to_csr())
}

fn read_entries(
    text: &Text,
    header: Header,
    mut visit: impl FnMut(&Header, usize, [usize; 2], &str) -> Result<()>,
) -> Result<Header> {
    let Header {
        size,
        cols,
        symmetry,
        ..
    } = header;
    // An array goes down each column, from the top or from where its triangle begins.
    let top = |j: usize| match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => j,
        Symmetry::Skew => j + 1,
    };
    let mut places = (0..cols).flat_map(|j| (top(j)..size).map(move |i| [i, j]));
    let claimed = header
        .entries
        .unwrap_or_else(|| (0..cols).map(|j| (size - top(j)) as u128).sum());
    let mut listed = 0;
    let mut words = Vec::new();
    for (line, content) in content_lines(text).filter(|(line, _)| *line > header.line) {
        words.clear();
        words.extend(
            content
                .split_whitespace()
                .take_while(|word| !word.starts_with(['#', '%'])),
        );
        if listed == claimed {
            return Err(text.error(
                line,
                format!(
                    "more entries than the {claimed} that the header on line {} claims",
                    header.line
                ),
            ));
        }
        let index = |word: &str, count| vertex(text, line, word, 1, count);
        let (place, value) = match (header.entries.is_some(), header.is_pattern, &words[..]) {
            (true, true, &[i, j]) => ([index(i, size)?, index(j, cols)?], "1"),
            (true, false, &[i, j, value]) => ([index(i, size)?, index(j, cols)?], value),
            (false, _, &[value]) => (places.next().unwrap_or_default(), value),
            (is_listed, is_pattern, _) => {
                let form = if !is_listed {
                    "one value"
                } else if is_pattern {
                    "two vertices"
                } else {
                    "two vertices and a weight"
                };
                return Err(text.error(
                    line,
                    format!("expected {form}, but found {}", quoted(content)),
                ));
            }
        };
        let is_zero = number::parse(value) == Some(0.0);
        if number::could_be_grouped(value, ',') {
            return Err(text.error(
                line,
                format!(
                    "the comma in {} may mark decimals or thousands",
                    quoted(value)
                ),
            ));
        } else if symmetry == Symmetry::Skew && place[0] == place[1] && !is_zero {
            return Err(text.error(line, "a skew-symmetric matrix has nothing on its diagonal"));
        } else if header.entries.is_some() || !is_zero {
            visit(&header, line, place, value)?;
        }
        listed += 1;
    }
    if listed != claimed {
        return Err(text.error(
            header.line,
            format!("the header claims {claimed} entries, but the file lists {listed}"),
        ));
    }
    Ok(header)
}
