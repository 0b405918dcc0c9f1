//! Lines, counts and numbered vertices, as the formats without columns share them.

use rdrsom_core::Result;
use rdrsom_core::linalg::memory;

use crate::formats::table::comment;
use crate::formats::text::{Text, quoted};
use crate::problem::maxcut::MAX_VERTICES;

/// The lines that are not comments, trimmed.
pub(in crate::input) fn content_lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines()
        .filter(|(_, line)| comment(line).is_none())
        .map(|(number, line)| (number, line.trim()))
}

/// The line's words, if all are counts.
pub(in crate::input) fn integers(line: &str) -> Option<Vec<u128>> {
    line.split_whitespace()
        .map(|word| word.parse().ok())
        .collect()
}

/// DIMACS and qbsolv take any line that begins with a c for a comment.
pub(in crate::input) fn is_dimacs_comment(line: &str) -> bool {
    line.trim_start().starts_with(['c', 'C'])
}

pub(in crate::input) fn is_matrix_market_banner(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('%')
        && line
            .trim_start_matches('%')
            .get(..12)
            .is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

/// The words of a first line such as `p edge 4 5`.
pub(in crate::input) fn problem_line(text: &Text) -> Option<(usize, Vec<&str>)> {
    let (line, content) = content_lines(text).find(|(_, line)| !is_dimacs_comment(line))?;
    let words: Vec<&str> = content.split_whitespace().collect();
    (words.len() >= 4 && words[0].eq_ignore_ascii_case("p")).then_some((line, words))
}

pub(in crate::input) fn count(text: &Text, line: usize, word: &str, what: &str) -> Result<u128> {
    word.parse().map_err(|_| {
        text.error(
            line,
            format!("{what} is {}, which is not a count", quoted(word)),
        )
    })
}

/// A number of vertices that the limits and this machine allow.
pub(in crate::input) fn vertex_count(text: &Text, line: usize, word: &str) -> Result<usize> {
    let vertices = count(text, line, word, "the number of vertices")?;
    if !(1..=MAX_VERTICES as u128).contains(&vertices) {
        return Err(text.error(
            line,
            format!("the header claims {vertices} vertices; the limits are 1 and {MAX_VERTICES}"),
        ));
    }
    memory::ensure_fits(4, vertices as usize, 8).map_err(|_| {
        text.error(
            line,
            format!("{vertices} vertices do not fit in this machine's memory"),
        )
    })?;
    Ok(vertices as usize)
}

/// A vertex numbered from `first`, as an index.
pub(in crate::input) fn vertex(
    text: &Text,
    line: usize,
    word: &str,
    first: usize,
    vertices: usize,
) -> Result<usize> {
    let index = word
        .parse::<usize>()
        .ok()
        .filter(|id| (first..first + vertices).contains(id));
    index.map(|id| id - first).ok_or_else(|| {
        text.error(
            line,
            format!(
                "vertex {} is not in the range {first} to {}",
                quoted(word),
                first + vertices - 1
            ),
        )
    })
}
