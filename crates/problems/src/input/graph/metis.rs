//! METIS: `n m [format [constraints]]`, then one line per vertex with its neighbours. A blank line is a lone vertex.

use rdrsom_core::Result;

use super::listing::{Listing, Parsed, weight};
use super::words::{content_lines, integers, vertex, vertex_count};
use crate::formats::text::{Text, quoted};

struct Header {
    line: usize,
    vertices: u128,
    edges: u128,
    /// The numbers that open each line, a size and weights of the vertex, which no cut depends on.
    leading: usize,
    has_weights: bool,
}

fn header(text: &Text) -> Option<Header> {
    let (line, content) = content_lines(text).next()?;
    let numbers = integers(content).filter(|numbers| (2..=4).contains(&numbers.len()))?;
    let format = Some(numbers.get(2).copied().unwrap_or(0))
        .filter(|format| [0, 1, 10, 11, 100, 101, 110, 111].contains(format))?;
    let constraints = numbers.get(3).map_or(1, |&count| count.clamp(1, 1 << 20));
    let leading = (format / 100 + format / 10 % 10 * constraints) as usize;
    Some(Header {
        line,
        vertices: numbers[0],
        edges: numbers[1],
        leading,
        has_weights: format % 10 == 1,
    })
}

/// The file as a graph, or as a faulty one, unless it is more likely to be of another format.
pub(super) fn try_read(text: &Text) -> Option<Result<Parsed>> {
    let header = header(text)?;
    let mut lines = 0;
    let mut words = 0;
    let mut shortest = usize::MAX;
    let mut longest = 0;
    for (_, content) in content_lines(text).skip(1) {
        let count = content.split_whitespace().count();
        lines += 1;
        words += count as u128;
        shortest = shortest.min(count);
        longest = longest.max(count);
        if lines > header.vertices {
            return None;
        }
    }
    let expected = header
        .edges
        .saturating_mul(2 << u8::from(header.has_weights))
        .saturating_add(header.vertices.saturating_mul(header.leading as u128));
    let is_named_so = [".graph", ".metis"].iter().any(|ending| {
        text.name
            .trim_end_matches(".gz")
            .trim_end_matches(".xz")
            .ends_with(ending)
    });
    let could_be_edges = shortest == longest && shortest <= 3;
    let is_surely = (words == expected && !could_be_edges)
        || (is_named_so
            && (lines != header.edges || !could_be_edges)
            && header.vertices < 2 * lines);
    if is_surely {
        return Some(read(text));
    }
    // A list of pairs has as many words as METIS would, but no symmetric lists.
    let has_every_line = text.all_lines().count() as u128 >= header.line as u128 + header.vertices;
    (words == expected && has_every_line && lines > 0)
        .then(|| read(text))
        .filter(Result::is_ok)
}

pub(super) fn read(text: &Text) -> Result<Parsed> {
    let header = header(text).ok_or_else(|| {
        text.file_error("expected the header \"vertices edges [format]\" of a METIS graph")
    })?;
    let vertices = vertex_count(text, header.line, &header.vertices.to_string())?;
    let lines = text
        .all_lines()
        .skip(header.line)
        .filter(|(_, line)| !line.trim_start().starts_with(['%', '#']));
    let mut listed = Vec::new();
    let mut line_of = Vec::new();
    for (from, (line, content)) in lines.enumerate() {
        let mut words = content.split_whitespace();
        if from >= vertices && words.next().is_some() {
            return Err(text.error(
                line,
                format!("more lines than the {vertices} vertices that the header claims"),
            ));
        }
        line_of.push(line);
        if from < vertices && words.clone().count() < header.leading {
            return Err(text.error(
                line,
                format!(
                    "the header's format calls for {} number(s) before each vertex's neighbours",
                    header.leading
                ),
            ));
        }
        let mut words = words.skip(header.leading);
        while let Some(word) = words.next() {
            let to = vertex(text, line, word, 1, vertices)?;
            let value = if header.has_weights {
                weight(text, line, words.next().unwrap_or_default())?
            } else {
                1.0
            };
            listed.push((from.min(to) as u32, from.max(to) as u32, from > to, value));
        }
    }
    listed.sort_by_key(|&(low, high, is_backward, _)| (low, high, is_backward));
    let mut listing = Listing::new(text);
    for same in listed
        .chunk_by(|(low, high, ..), (next_low, next_high, ..)| (low, high) == (next_low, next_high))
    {
        let (low, high, is_backward, value) = same[0];
        if !matches!(same, [(.., false, _), (.., true, other)] if *other == value) {
            let (from, to) = if is_backward {
                (high, low)
            } else {
                (low, high)
            };
            let cause = format!(
                "the edge to vertex {} is not listed once, and alike, at both of its ends",
                quoted(&(to + 1).to_string())
            );
            return Err(text.error(line_of[from as usize], cause));
        }
        listing.push(low as usize, high as usize, value);
    }
    if listing.len() as u128 != header.edges {
        return Err(text.error(
            header.line,
            format!(
                "the header claims {} edges, but the file lists {}",
                header.edges,
                listing.len()
            ),
        ));
    }
    if line_of.len() < vertices {
        text.note(format!(
            "its last {} vertices have no line, and by its counts no edge",
            vertices - line_of.len()
        ));
    }
    let ignored = if header.leading > 0 {
        ", without its vertex weights"
    } else {
        ""
    };
    listing
        .finish(vertices, &format!("a METIS graph{ignored}"))
        .map(Parsed::numbered)
}
