//! The formats with a header of counts and vertices numbered from 1: rudy, Matrix Market and DIMACS.

use std::ops::RangeInclusive;

use super::super::number;
use super::super::text::{Text, quoted};
use super::content_lines;
use super::listing::{Listing, weight};
use crate::Result;
use crate::linalg::memory;
use crate::problem::maxcut::{Graph, MAX_VERTICES};

/// What a header claims.
struct Counts {
    line: usize,
    vertices: usize,
    edges: u128,
}

pub(super) fn count(text: &Text, line: usize, word: &str, what: &str) -> Result<u128> {
    word.parse().map_err(|_| text.error(line, format!("{what} is {}, which is not a count", quoted(word))))
}

/// A number of vertices that the limits and this machine allow.
pub(super) fn vertex_count(text: &Text, line: usize, word: &str) -> Result<usize> {
    let vertices = count(text, line, word, "the number of vertices")?;
    if !(1..=MAX_VERTICES as u128).contains(&vertices) {
        return Err(
            text.error(line, format!("the header claims {vertices} vertices; the limits are 1 and {MAX_VERTICES}"))
        );
    }
    memory::ensure_fits(4, vertices as usize, 8)
        .map_err(|_| text.error(line, format!("{vertices} vertices do not fit in this machine's memory")))?;
    Ok(vertices as usize)
}

/// A vertex numbered from 1, as an index.
pub(super) fn vertex(text: &Text, line: usize, word: &str, vertices: usize) -> Result<usize> {
    let index = word.parse::<usize>().ok().filter(|id| (1..=vertices).contains(id));
    index
        .map(|id| id - 1)
        .ok_or_else(|| text.error(line, format!("vertex {} is not in the range 1 to {vertices}", quoted(word))))
}

impl Counts {
    fn new(text: &Text, line: usize, vertices: &str, edges: &str) -> Result<Self> {
        Ok(Self {
            line,
            vertices: vertex_count(text, line, vertices)?,
            edges: count(text, line, edges, "the number of edges")?,
        })
    }

    /// Reads lines of `u v [weight]`, each with a number of words in `lengths`.
    fn read_edges<'a>(
        &self,
        text: &Text,
        lines: impl Iterator<Item = Result<(usize, &'a str)>>,
        lengths: RangeInclusive<usize>,
    ) -> Result<Graph> {
        let (mut listing, mut words, mut first_length) = (Listing::new(text), Vec::new(), None);
        for entry in lines {
            let (line, content) = entry?;
            words.clear();
            words.extend(content.split_whitespace().take_while(|word| !word.starts_with(['#', '%'])));
            // A line cut short must not pass for an unweighted edge.
            let expected = *first_length.get_or_insert(words.len().clamp(*lengths.start(), *lengths.end()));
            if words.len() != expected {
                let form = if expected == 2 { "two vertices" } else { "two vertices and a weight" };
                return Err(text.error(line, format!("expected {form}, but found {}", quoted(content))));
            } else if listing.len() as u128 == self.edges {
                return Err(text.error(
                    line,
                    format!("more edges than the {} that the header on line {} claims", self.edges, self.line),
                ));
            } else if words.get(2).is_some_and(|word| number::could_be_grouped(word, ',')) {
                return Err(
                    text.error(line, format!("the comma in {} may mark decimals or thousands", quoted(words[2])))
                );
            }
            let (from, to) =
                (vertex(text, line, words[0], self.vertices)?, vertex(text, line, words[1], self.vertices)?);
            listing.push(from, to, words.get(2).map_or(Ok(1.0), |word| weight(text, line, word))?);
        }
        if listing.len() as u128 != self.edges {
            return Err(text.error(
                self.line,
                format!("the header claims {} edges, but the file lists {}", self.edges, listing.len()),
            ));
        }
        listing.into_graph(self.vertices)
    }
}

/// The next line, which must have `N` words.
fn header<'a, const N: usize>(
    text: &Text,
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
    form: &str,
) -> Result<(usize, [&'a str; N])> {
    let (line, content) = lines.next().ok_or_else(|| text.file_error(format!("the header \"{form}\" is missing")))?;
    let words = content.split_whitespace().collect::<Vec<_>>().try_into();
    Ok((
        line,
        words
            .map_err(|_| text.error(line, format!("expected the header \"{form}\", but found {}", quoted(content))))?,
    ))
}

pub(super) fn rudy(text: &Text) -> Result<Graph> {
    let mut lines = content_lines(text);
    let (line, [vertices, edges]) = header(text, &mut lines, "vertices edges")?;
    Counts::new(text, line, vertices, edges)?.read_edges(text, lines.map(Ok), 2..=3)
}

pub(super) fn is_dimacs_comment(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case("c"))
}

pub(super) fn dimacs(text: &Text) -> Result<Graph> {
    let mut lines = content_lines(text).filter(|(_, line)| !is_dimacs_comment(line));
    let (line, [p, kind, vertices, edges]) = header(text, &mut lines, "p edge vertices edges")?;
    if !p.eq_ignore_ascii_case("p") || !["edge", "edges", "col"].contains(&&*kind.to_lowercase()) {
        return Err(
            text.error(line, format!("only \"p edge\" graphs are read, not {}", quoted(&format!("{p} {kind}"))))
        );
    }
    let edge_lines = lines.map(|(line, content)| match content.strip_prefix(['e', 'E']) {
        Some(rest) => Ok((line, rest)),
        None => Err(text.error(line, format!("expected an edge \"e u v\", but found {}", quoted(content)))),
    });
    Counts::new(text, line, vertices, edges)?.read_edges(text, edge_lines, 2..=3)
}

pub(super) fn is_matrix_market_banner(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with('%')
        && line.trim_start_matches('%').get(..12).is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

pub(super) fn matrix_market(text: &Text) -> Result<Graph> {
    let mut banners = text.lines().filter(|(_, line)| is_matrix_market_banner(line));
    let (line, words) = header::<5>(text, &mut banners, "%%MatrixMarket matrix coordinate field symmetry")?;
    let allowed: [&[&str]; 4] =
        [&["matrix"], &["coordinate"], &["pattern", "integer", "real", "double"], &["symmetric", "general"]];
    if let Some((word, allowed)) =
        words[1..].iter().zip(allowed).find(|(word, allowed)| !allowed.contains(&&*word.to_lowercase()))
    {
        return Err(text.error(line, format!("a graph cannot be {}; expected {}", quoted(word), allowed.join(" or "))));
    }
    let mut lines = content_lines(text);
    let (line, [rows, columns, entries]) = header(text, &mut lines, "rows columns entries")?;
    let counts = Counts::new(text, line, rows, entries)?;
    if count(text, line, columns, "the number of columns")? != counts.vertices as u128 {
        return Err(text.error(line, format!("an adjacency matrix is square, but this one is {rows} by {columns}")));
    }
    counts.read_edges(text, lines.map(Ok), if words[3].eq_ignore_ascii_case("pattern") { 2..=2 } else { 3..=3 })
}
