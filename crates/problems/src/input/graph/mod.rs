//! Graph files, whose format is told by their content.

pub(super) mod adjacency;
mod detection;
mod edge_list;
mod format;
mod listing;
mod metis;
mod numbered;
mod sdpa;
pub(super) mod words;

use std::path::Path;

pub use format::GraphFormat;
use listing::{Listing, Parsed};
use rdrsom_core::Result;
use rdrsom_core::error::ensure;

use crate::formats::text::{Dialect, Text};
use crate::problem::maxcut::{Graph, MAX_VERTICES};

/// How [`read_graph_with`] takes a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GraphOptions {
    /// Default: told by the content.
    pub format: Option<GraphFormat>,
    /// The two ends and any weight, by name or by number from 1. They make the file an edge list.
    pub columns: Vec<String>,
    /// How the file is written.
    pub dialect: Dialect,
}

/// A graph as read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GraphFile {
    /// The graph.
    pub graph: Graph,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Reasons to think that the file does not mean what it was read as.
    pub warnings: Vec<String>,
    /// The columns of an edge list's two ends and any weight, counted from 0. Empty in other formats.
    pub columns: Vec<usize>,
    /// Empty where the vertices are numbered from 1.
    ids: Vec<String>,
}

impl GraphFile {
    /// The file's own id for a vertex.
    pub fn id(&self, vertex: usize) -> String {
        self.ids
            .get(vertex)
            .cloned()
            .unwrap_or_else(|| (vertex + 1).to_string())
    }

    /// The graph that a file with these `(u, v, weight)` entries would give, under the same rule for repeats and
    /// directions and with the same notes. Vertices are indices from 0.
    pub fn from_entries(
        vertices: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let text = Text::decode("graph", Vec::new(), &Dialect::default())?;
        let mut listing = Listing::new(&text);
        for (u, v, weight) in entries {
            ensure!(
                u.max(v) < vertices.min(MAX_VERTICES),
                "edge ({u}, {v}) is outside a graph of {vertices} vertices"
            );
            listing.push(u, v, weight);
        }
        let graph = listing.finish(vertices, "a list of entries")?;
        Ok(Self {
            graph,
            notes: text.take_notes(),
            warnings: text.take_warnings(),
            ids: Vec::new(),
            columns: Vec::new(),
        })
    }

    pub fn numbered(graph: Graph) -> Self {
        Self {
            graph,
            notes: Vec::new(),
            warnings: Vec::new(),
            ids: Vec::new(),
            columns: Vec::new(),
        }
    }

    pub(super) fn parse(
        text: &Text,
        format: Option<GraphFormat>,
        columns: &[String],
    ) -> Result<Self> {
        detection::refuse_foreign(text)?;
        let Parsed {
            graph,
            ids,
            columns,
        } = match format
            .or((!columns.is_empty()).then_some(GraphFormat::EdgeList))
            .or_else(|| detection::by_marks(text))
        {
            Some(GraphFormat::EdgeList) => edge_list::read(edge_list::table(text)?, columns),
            Some(_) if !columns.is_empty() => {
                Err(text.file_error("only an edge list has columns to choose from"))
            }
            Some(GraphFormat::Rudy) => numbered::rudy(text),
            Some(GraphFormat::MatrixMarket) => numbered::matrix_market(text),
            Some(GraphFormat::Dimacs) => numbered::dimacs(text),
            Some(GraphFormat::Sdpa) => sdpa::read(text).map(Parsed::numbered),
            Some(GraphFormat::Metis) => metis::read(text),
            Some(GraphFormat::Matrix) => adjacency::read(&edge_list::table(text)?),
            Some(GraphFormat::Networkx) => edge_list::networkx(text),
            Some(GraphFormat::Konect) => edge_list::konect(text),
            None => read_unmarked(text),
        }?;
        Ok(Self {
            graph,
            notes: text.take_notes(),
            warnings: text.take_warnings(),
            ids,
            columns,
        })
    }
}

/// Reads a file that only its shape can tell.
fn read_unmarked(text: &Text) -> Result<Parsed> {
    let is_table =
        text.is_array || text.dialect.header.is_some() || text.dialect.comments == Some(false);
    if !is_table {
        if let Some(parsed) = metis::try_read(text) {
            return parsed;
        } else if detection::has_counts(text)? {
            return numbered::rudy(text);
        }
    }
    let table = edge_list::table(text)?;
    adjacency::try_read(&table)?.map_or_else(|| edge_list::read(table, &[]), Ok)
}

/// Reads a graph in the given format, or else in the one that its content shows.
///
/// Self-loops are dropped. The weights of a repeated edge are added, except that where all edges listed in both
/// directions have the same weight in each, each is one edge.
pub fn read_graph(path: &Path, format: Option<GraphFormat>) -> Result<GraphFile> {
    read_graph_with(
        path,
        &GraphOptions {
            format,
            ..GraphOptions::default()
        },
    )
}

/// [`read_graph`] with all its options.
pub fn read_graph_with(path: &Path, options: &GraphOptions) -> Result<GraphFile> {
    GraphFile::parse(
        &Text::read(path, &options.dialect)?,
        options.format,
        &options.columns,
    )
}
