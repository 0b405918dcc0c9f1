//! The formats with a header of counts and vertices numbered from 1: rudy, Matrix Market and DIMACS.

use rdrsom_core::Result;

use super::listing::{Listing, Parsed, weight};
use super::words::{content_lines, count, is_dimacs_comment, vertex, vertex_count};
use crate::formats::text::{Text, number, quoted};
use crate::input::matrix_market::{self, Symmetry};

/// What a header claims.
struct Counts {
    line: usize,
    vertices: usize,
    edges: u128,
    /// The number of the first vertex.
    first: usize,
}

impl Counts {
    fn new(text: &Text, line: usize, vertices: &str, edges: &str) -> Result<Self> {
        Ok(Self {
            line,
            vertices: vertex_count(text, line, vertices)?,
            edges: count(text, line, edges, "the number of edges")?,
            first: 1,
        })
    }

    /// Reads lines of `u v [weight]`, all with as many words as the first.
    fn read_edges<'a>(
        &self,
        text: &Text,
        lines: impl Iterator<Item = Result<(usize, &'a str)>>,

        format: &str,
    ) -> Result<Parsed> {
        let mut listing = Listing::new(text);
        let mut words = Vec::new();
        let mut first_length = None;
        for entry in lines {
            let (line, content) = entry?;
            words.clear();
            words.extend(
                content
                    .split_whitespace()
                    .take_while(|word| !word.starts_with(['#', '%'])),
            );
            // A line cut short must not pass for an unweighted edge.
            let expected = *first_length.get_or_insert(words.len().clamp(2, 3));
            if words.len() != expected {
                let form = if expected == 2 {
                    "two vertices"
                } else {
                    "two vertices and a weight"
                };
                return Err(text.error(
                    line,
                    format!("expected {form}, but found {}", quoted(content)),
                ));
            } else if listing.len() as u128 == self.edges {
                return Err(text.error(
                    line,
                    format!(
                        "more edges than the {} that the header on line {} claims",
                        self.edges, self.line
                    ),
                ));
            } else if words
                .get(2)
                .is_some_and(|word| number::could_be_grouped(word, ','))
            {
                return Err(text.error(
                    line,
                    format!(
                        "the comma in {} may mark decimals or thousands",
                        quoted(words[2])
                    ),
                ));
            }
            let from = vertex(text, line, words[0], self.first, self.vertices)?;
            let to = vertex(text, line, words[1], self.first, self.vertices)?;
            listing.push(
                from,
                to,
                words
                    .get(2)
                    .map_or(Ok(1.0), |word| weight(text, line, word))?,
            );
        }
        if listing.len() as u128 != self.edges {
            return Err(text.error(
                self.line,
                format!(
                    "the header claims {} edges, but the file lists {}",
                    self.edges,
                    listing.len()
                ),
            ));
        }
        let graph = listing.finish(
            self.vertices,
            &format!(
                "{format}, with counts on line {} and vertices from {}",
                self.line, self.first
            ),
        )?;
        Ok(Parsed {
            graph,
            columns: Vec::new(),
            ids: (0..if self.first == 0 { self.vertices } else { 0 })
                .map(|id| id.to_string())
                .collect(),
        })
    }
}

/// The next line, which must have `N` words.
fn header<'a, const N: usize>(
    text: &Text,
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
    form: &str,
) -> Result<(usize, [&'a str; N])> {
    let (line, content) = lines
        .next()
        .ok_or_else(|| text.file_error(format!("the header \"{form}\" is missing")))?;
    let words = content.split_whitespace().collect::<Vec<_>>().try_into();
    Ok((
        line,
        words.map_err(|_| {
            text.error(
                line,
                format!(
                    "expected the header \"{form}\", but found {}",
                    quoted(content)
                ),
            )
        })?,
    ))
}

pub(super) fn rudy(text: &Text) -> Result<Parsed> {
    let mut lines = content_lines(text);
    let counts = if lines
        .clone()
        .next()
        .is_some_and(|(_, first)| first.split_whitespace().count() == 1)
    {
        let (line, [vertices]) = header(text, &mut lines, "vertices")?;
        let (_, [edges]) = header(text, &mut lines, "edges")?;
        Counts::new(text, line, vertices, edges)?
    } else {
        let (line, [vertices, edges]) = header(text, &mut lines, "vertices edges")?;
        Counts::new(text, line, vertices, edges)?
    };
    let has_vertex = |id: &str| {
        lines
            .clone()
            .any(|(_, line)| line.split_whitespace().take(2).any(|word| word == id))
    };
    let first = usize::from(!has_vertex("0") || has_vertex(&counts.vertices.to_string()));
    Counts { first, ..counts }.read_edges(text, lines.map(Ok), "a rudy graph")
}

pub(super) fn dimacs(text: &Text) -> Result<Parsed> {
    let mut lines = content_lines(text).filter(|(_, line)| !is_dimacs_comment(line));
    let (line, [p, kind, vertices, edges]) = header(text, &mut lines, "p edge vertices edges")?;
    if !p.eq_ignore_ascii_case("p") || !["edge", "edges", "col"].contains(&&*kind.to_lowercase()) {
        return Err(text.error(
            line,
            format!(
                "only \"p edge\" graphs are read, not {}",
                quoted(&format!("{p} {kind}"))
            ),
        ));
    }
    let is_vertex_weight =
        |line: &str| line.starts_with(['n', 'N']) && line[1..].starts_with(char::is_whitespace);
    if lines.clone().any(|(_, line)| is_vertex_weight(line)) {
        text.note("its weights of vertices are ignored, since no cut depends on them");
    }
    let edge_lines = lines
        .filter(|(_, line)| !is_vertex_weight(line))
        .map(|(line, content)| match content.strip_prefix(['e', 'E']) {
            Some(rest) => Ok((line, rest)),
            None => Err(text.error(
                line,
                format!("expected an edge \"e u v\", but found {}", quoted(content)),
            )),
        });
    Counts::new(text, line, vertices, edges)?.read_edges(text, edge_lines, "a DIMACS graph")
}

pub(super) fn matrix_market(text: &Text) -> Result<Parsed> {
    let mut listing = Listing::new(text);
    let header = matrix_market::read(text, |_, line, [i, j], cell| {
        listing.push(i, j, weight(text, line, cell)?);
        Ok(())
    })?;
    if header.symmetry == Symmetry::Skew {
        let cause = "the matrix is skew-symmetric, so the two directions of every edge cancel; save one triangle as general";
        return Err(text.file_error(cause));
    }
    let description = format!(
        "a Matrix Market graph, with counts on line {} and vertices from 1",
        header.line
    );
    listing
        .finish(header.size, &description)
        .map(Parsed::numbered)
}
