//! Tells a graph's format by its content, and names the formats that are not read.

use rdrsom_core::Result;

use super::format::GraphFormat;
use super::words::{content_lines, integers, is_matrix_market_banner, problem_line};
use super::{edge_list, sdpa};
use crate::formats::text::Text;

const AMBIGUOUS: &str = "this may be an edge or a header of counts; say which with --input-format edge-list or --input-format rudy";

/// Refuses a file of a known format that is not read, with a way to convert it.
pub(super) fn refuse_foreign(text: &Text) -> Result<()> {
    let opening: Vec<String> = content_lines(text)
        .take(20)
        .map(|(_, line)| line.chars().take(2000).collect::<String>().to_lowercase())
        .collect();
    let has = |mark: &str| {
        opening.first().is_some_and(|first| first.starts_with('<'))
            && opening.iter().any(|line| line.contains(mark))
    };
    let is_gml = opening
        .join(" ")
        .split_once("graph")
        .is_some_and(|(_, rest)| rest.trim_start().starts_with('['));
    let (name, reader) = match opening.first() {
        Some(first) if first.starts_with("*vertices") || first.starts_with("*network") => {
            ("Pajek", "read_pajek")
        }
        _ if has("<graphml") => ("GraphML", "read_graphml"),
        _ if has("<gexf") => ("GEXF", "read_gexf"),
        _ if is_gml => ("GML", "read_gml"),
        _ if problem_line(text).is_some_and(|(_, words)| words[1].eq_ignore_ascii_case("qubo")) => {
            return Err(text.file_error(
                "this is a QUBO model and not a graph; solve it with `rdrsom qubo --model FILE`",
            ));
        }
        _ => return Ok(()),
    };
    Err(text.file_error(format!(
        "this is a {name} file, which is not read. Convert it to an edge list, for example in Python with networkx: \
         nx.write_edgelist(nx.{reader}(FILE), \"edges.txt\", delimiter=\"\\t\")"
    )))
}

/// The format that a mark in the file shows.
pub(super) fn by_marks(text: &Text) -> Option<GraphFormat> {
    let marks = [
        (
            text.lines()
                .take(50)
                .any(|(_, line)| is_matrix_market_banner(line)),
            GraphFormat::MatrixMarket,
        ),
        (edge_list::konect_kind(text).is_some(), GraphFormat::Konect),
        (
            problem_line(text).is_some_and(|(_, words)| words.len() == 4),
            GraphFormat::Dimacs,
        ),
        (edge_list::is_networkx(text), GraphFormat::Networkx),
        (sdpa::looks_like(text), GraphFormat::Sdpa),
    ];
    marks
        .into_iter()
        .find(|&(is_found, _)| is_found)
        .map(|(_, format)| format)
}

/// Whether the file opens with counts of vertices and edges.
pub(super) fn has_counts(text: &Text) -> Result<bool> {
    let mut lines = content_lines(text);
    let (line, header) = lines
        .next()
        .ok_or_else(|| text.file_error("there is no graph in it"))?;
    let rest = lines.map(|(_, line)| line);
    let (vertices, edges) = match integers(header).as_deref() {
        Some(&[vertices, edges]) => (vertices, edges),
        Some([_]) => {
            return Ok(rest
                .clone()
                .next()
                .and_then(integers)
                .is_some_and(|second| second.len() == 1));
        }
        _ => return Ok(false),
    };
    if rest
        .clone()
        .take(100)
        .any(|line| line.split_whitespace().count() > 2)
        || rest.clone().next().is_none() && edges == 0
    {
        return Ok(true);
    }
    // Without weights, only the counts can show that the first line is a header.
    let are_within = |range: std::ops::Range<u128>| {
        rest.clone()
            .all(|line| integers(line).is_some_and(|ids| ids.iter().all(|id| range.contains(id))))
    };
    let count = rest.clone().count() as u128;
    let is_from_one = are_within(1..vertices.saturating_add(1));
    let is_in_range = is_from_one || are_within(0..vertices);
    match (count == edges, is_in_range) {
        (true, true) if edges > vertices => Ok(true),
        (true, _) if edges > 20 || is_in_range => Err(text.error(line, AMBIGUOUS)),
        (false, true) if edges > vertices || count == 0 && vertices > edges => {
            Err(text.error(line, AMBIGUOUS))
        }
        _ => Ok(false),
    }
}
