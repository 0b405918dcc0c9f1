//! Graph files, whose format is told by their content.

mod edge_list;
mod listing;
mod numbered;
mod sdpa;

use std::path::Path;

use super::table::comment;
use super::text::Text;
use crate::Result;
use crate::problem::maxcut::Graph;

/// A format of graph files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum GraphFormat {
    /// `n m`, then `u v weight` with vertices from 1
    Rudy,
    /// Matrix Market coordinates
    #[value(alias = "mtx")]
    MatrixMarket,
    /// `p edge n m`, then `e u v`
    Dimacs,
    /// Two ids and an optional weight per row
    #[value(aliases = ["edgelist", "edges", "csv", "tsv", "snap"])]
    EdgeList,
    /// Sparse SDPA whose constraints are a unit diagonal
    Sdpa,
}

/// A graph as read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The graph.
    pub graph: Graph,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Empty where the vertices are numbered from 1.
    ids: Vec<String>,
}

impl GraphFile {
    /// The file's own id for a vertex.
    pub fn id(&self, vertex: usize) -> String {
        self.ids.get(vertex).cloned().unwrap_or_else(|| (vertex + 1).to_string())
    }

    pub(crate) fn numbered(graph: Graph) -> Self {
        Self { graph, notes: Vec::new(), ids: Vec::new() }
    }

    pub(super) fn parse(text: &Text, format: Option<GraphFormat>) -> Result<Self> {
        let (graph, ids) = match format.map_or_else(|| detect(text), Ok)? {
            GraphFormat::Rudy => (numbered::rudy(text)?, Vec::new()),
            GraphFormat::MatrixMarket => (numbered::matrix_market(text)?, Vec::new()),
            GraphFormat::Dimacs => (numbered::dimacs(text)?, Vec::new()),
            GraphFormat::Sdpa => (sdpa::read(text)?, Vec::new()),
            GraphFormat::EdgeList => edge_list::read(text)?,
        };
        Ok(Self { graph, notes: text.take_notes(), ids })
    }
}

/// Reads a graph in the given format, or else in the one that its content shows.
///
/// Self-loops are dropped. The weights of a repeated edge are added, except that an edge listed with the same weight
/// in both directions is one edge.
pub fn read_graph(path: &Path, format: Option<GraphFormat>) -> Result<GraphFile> {
    GraphFile::parse(&Text::read(path)?, format)
}

/// The lines that are not comments, trimmed.
fn content_lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines().filter(|(_, line)| comment(line).is_none()).map(|(number, line)| (number, line.trim()))
}

fn detect(text: &Text) -> Result<GraphFormat> {
    if text.lines().take(50).any(|(_, line)| numbered::is_matrix_market_banner(line)) {
        return Ok(GraphFormat::MatrixMarket);
    }
    let lines = content_lines(text);
    let first_words =
        lines.clone().find(|(_, line)| !numbered::is_dimacs_comment(line)).map(|(_, line)| line.split_whitespace());
    if first_words
        .is_some_and(|mut words| words.next().is_some_and(|word| word.eq_ignore_ascii_case("p")) && words.count() == 3)
    {
        return Ok(GraphFormat::Dimacs);
    } else if sdpa::looks_like(text) {
        return Ok(GraphFormat::Sdpa);
    }
    let integers = |line: &str| line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<u128>>>();
    let Some((line, header)) = lines.clone().next() else { return Err(text.file_error("there is no graph in it")) };
    let Some(&[vertices, edges]) = integers(header).as_deref() else { return Ok(GraphFormat::EdgeList) };
    let rest = lines.skip(1).map(|(_, line)| line);
    if rest.clone().take(100).any(|line| line.split_whitespace().count() > 2)
        || rest.clone().next().is_none() && edges == 0
    {
        return Ok(GraphFormat::Rudy);
    }
    // Without weights, only the counts can show that the first line is a header.
    let is_in_range = |line| integers(line).is_some_and(|ids| ids.iter().all(|id| (1..=vertices).contains(id)));
    let (count, all_in_range) = (rest.clone().count() as u128, rest.clone().all(is_in_range));
    match (count == edges, all_in_range) {
        (true, true) if edges > vertices => Ok(GraphFormat::Rudy),
        (true, _) if edges > 20 || all_in_range => Err(text.error(line, AMBIGUOUS)),
        (false, true) if edges > vertices || count == 0 && vertices > edges => Err(text.error(line, AMBIGUOUS)),
        _ => Ok(GraphFormat::EdgeList),
    }
}

const AMBIGUOUS: &str =
    "this may be an edge or a header of counts; say which with --input-format edge-list or --input-format rudy";
