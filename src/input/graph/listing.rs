//! The one rule for self-loops, repeated edges and edges listed both ways.

use super::super::number;
use super::super::text::{Text, quoted};
use crate::Result;
use crate::problem::maxcut::{Graph, WEIGHT_RANGE};

/// Edges as a file lists them.
pub(super) struct Listing<'a> {
    text: &'a Text,
    /// The lower end, the higher end, whether the higher was listed first, and the weight.
    edges: Vec<(u32, u32, bool, f64)>,
    self_loops: usize,
}

/// The weight in a cell.
pub(super) fn weight(text: &Text, line: usize, cell: &str) -> Result<f64> {
    let weight = number::parse(cell).ok_or_else(|| text.error(line, number::complaint("the weight", cell)))?;
    if weight != 0.0 && !WEIGHT_RANGE.contains(&weight.abs()) {
        return Err(text.error(line, format!("the weight {} is not between 1e-100 and 1e100 in size", quoted(cell))));
    }
    Ok(weight)
}

impl<'a> Listing<'a> {
    pub(super) fn new(text: &'a Text) -> Self {
        Self { text, edges: Vec::new(), self_loops: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.edges.len() + self.self_loops
    }

    pub(super) fn push(&mut self, from: usize, to: usize, weight: f64) {
        if from == to {
            self.self_loops += 1;
        } else {
            self.edges.push((from.min(to) as u32, from.max(to) as u32, from > to, weight));
        }
    }

    pub(super) fn into_graph(mut self, vertices: usize) -> Result<Graph> {
        self.edges.sort_by_key(|edge| (edge.0, edge.1));
        let (mut mirrored, mut added, mut weightless) = (0, 0, 0);
        let merge = |listings: &[(u32, u32, bool, f64)]| {
            let total = |backward: bool| {
                listings.iter().any(|edge| edge.2 == backward).then(|| {
                    crate::linalg::exact_sum(listings.iter().filter(|edge| edge.2 == backward).map(|edge| edge.3))
                })
            };
            let (forward, backward) = (total(false), total(true));
            let is_mirrored = forward == backward;
            mirrored += usize::from(is_mirrored);
            added += usize::from(listings.len() > 1 + usize::from(is_mirrored));
            let weight = forward.unwrap_or(0.0) + backward.filter(|_| !is_mirrored).unwrap_or(0.0);
            weightless += usize::from(weight == 0.0);
            (listings[0].0 as usize, listings[0].1 as usize, weight)
        };
        let graph = Graph::new(vertices, self.edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(merge));
        for (count, what) in [
            (self.self_loops, "self-loop(s) dropped, since no cut can hold one"),
            (mirrored, "edge(s) listed both ways with the same weight, each counted once"),
            (added, "edge(s) listed more than once, whose weights were added"),
            (weightless, "edge(s) of weight zero dropped"),
        ] {
            if count > 0 {
                self.text.note(format!("{count} {what}"));
            }
        }
        graph.map_err(|error| self.text.file_error(error.to_string()))
    }
}
