//! The one rule for self-loops, repeated edges and edges listed both ways.

use rdrsom_core::Result;
use rdrsom_core::linalg::exact_sum;

use crate::formats::text::{Text, number, quoted};
use crate::problem::maxcut::{Graph, WEIGHT_RANGE};

/// A graph, with its vertices' ids unless they are numbered from 1.
pub(super) struct Parsed {
    pub(super) graph: Graph,
    pub(super) ids: Vec<String>,
    /// Those of an edge list's two ends and any weight.
    pub(super) columns: Vec<usize>,
}

impl Parsed {
    pub(super) fn numbered(graph: Graph) -> Self {
        Self {
            graph,
            ids: Vec::new(),
            columns: Vec::new(),
        }
    }
}

/// The two ends as they were listed, and the weight.
type Entry = (u32, u32, f64);

/// Edges as a file lists them.
pub(super) struct Listing<'a> {
    text: &'a Text,
    edges: Vec<Entry>,
    self_loops: Vec<Entry>,
}

/// The weight in a cell.
pub(super) fn weight(text: &Text, line: usize, cell: &str) -> Result<f64> {
    let weight = number::parse(cell)
        .ok_or_else(|| text.error(line, number::complaint("the weight", cell)))?;
    if weight != 0.0 && !WEIGHT_RANGE.contains(&weight.abs()) {
        return Err(text.error(
            line,
            format!(
                "the weight {} is not between 1e-100 and 1e100 in size",
                quoted(cell)
            ),
        ));
    }
    Ok(weight)
}

fn pair(&(from, to, _): &Entry) -> (u32, u32) {
    (from.min(to), from.max(to))
}

/// One pair's total weight in each direction, if it is listed in both.
fn both_ways(same: &[Entry]) -> Option<[f64; 2]> {
    let total = |is_backward: bool| {
        let mut weights = same
            .iter()
            .filter(|(from, to, ..)| (from > to) == is_backward)
            .map(|&(_, _, weight)| weight)
            .peekable();
        weights.peek().is_some().then(|| exact_sum(weights))
    };
    Some([total(true)?, total(false)?])
}

impl<'a> Listing<'a> {
    pub(super) fn new(text: &'a Text) -> Self {
        Self {
            text,
            edges: Vec::new(),
            self_loops: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.edges.len() + self.self_loops.len()
    }

    pub(super) fn push(&mut self, from: usize, to: usize, weight: f64) {
        let list = if from == to {
            &mut self.self_loops
        } else {
            &mut self.edges
        };
        list.push((from as u32, to as u32, weight));
    }

    pub(super) fn renumber(&mut self, places: &[usize]) {
        for (from, to, _) in self.edges.iter_mut().chain(&mut self.self_loops) {
            *from = places[*from as usize] as u32;
            *to = places[*to as usize] as u32;
        }
    }

    /// Whether the diagonal makes the graph's matrix a Laplacian: a plain or a normalised one by its signs, and that of
    /// weights of both signs by its sums.
    fn is_laplacian(&self, graph: &Graph) -> bool {
        let diagonal = || self.self_loops.iter().map(|&(_, _, weight)| weight);
        let weights = || graph.edges().map(|(_, _, weight)| weight);
        if self.self_loops.len() < 3
            || diagonal().all(|weight| weight == 0.0)
            || weights().all(|weight| weight > 0.0)
        {
            return false;
        } else if diagonal().all(|weight| weight >= 0.0) && weights().all(|weight| weight < 0.0) {
            return true;
        }
        let mut degrees = vec![0.0; graph.vertex_count()];
        self.self_loops
            .iter()
            .for_each(|&(vertex, _, weight)| degrees[vertex as usize] += weight);
        let mut sums = vec![0.0; degrees.len()];
        let mut sizes = sums.clone();
        for (u, v, weight) in graph.edges() {
            for end in [u, v] {
                sums[end] -= weight;
                sizes[end] += weight.abs();
            }
        }
        let is_degree = |totals: &[f64]| {
            (0..sizes.len()).all(|i| (totals[i] - degrees[i]).abs() <= 1e-5 * sizes[i])
        };
        is_degree(&sums) || is_degree(&sizes)
    }

    fn examine_diagonal(&self, graph: &Graph) -> Result<()> {
        if self.is_laplacian(graph) {
            return Err(self.text.file_error(
                "this may be a Laplacian or a matrix of weights; remove its diagonal, and for a Laplacian change the signs too",
            ));
        }
        let has_diagonal = self.self_loops.iter().any(|&(_, _, weight)| weight != 0.0);
        if has_diagonal
            && self
                .edges
                .iter()
                .chain(&self.self_loops)
                .any(|&(_, _, weight)| weight != 1.0)
        {
            self.text.warn(
                "its diagonal has weights, which no cut can hold. \
                 If they are the linear terms of a QUBO or Ising model, use `rdrsom qubo --model FILE`",
            );
        }
        Ok(())
    }

    /// The graph, with the note on how it was read. If every pair that is listed both ways has the same weight in each,
    /// the file is undirected and each is one edge. Otherwise it is directed, and all directions add up.
    pub(super) fn finish(mut self, vertices: usize, description: &str) -> Result<Graph> {
        self.edges.sort_unstable_by_key(pair);
        let pairs = self.edges.chunk_by(|a, b| pair(a) == pair(b));
        let is_undirected = pairs
            .clone()
            .filter_map(both_ways)
            .all(|[back, forth]| number::agree(back, forth));
        let mut two_way = 0;
        let mut repeated = 0;
        let mut weightless = 0;
        let merge = |same: &[Entry]| {
            let totals = both_ways(same);
            two_way += usize::from(totals.is_some());
            repeated += usize::from(same.len() > 1 + usize::from(totals.is_some()));
            let once = totals.filter(|_| is_undirected).map(|[back, forth]| {
                if back.abs() < forth.abs() {
                    back
                } else {
                    forth
                }
            });
            let weight =
                once.unwrap_or_else(|| exact_sum(same.iter().map(|&(_, _, weight)| weight)));
            weightless += usize::from(weight == 0.0);
            let (u, v, _) = same[0];
            (u as usize, v as usize, weight)
        };
        let graph = Graph::new(vertices, pairs.map(merge))
            .map_err(|error| self.text.file_error(error.to_string()))?;
        self.examine_diagonal(&graph)?;
        let directions = if is_undirected {
            "edge(s) listed both ways with the same weight, each counted once"
        } else {
            "edge(s) listed both ways, not all with the same weight, so the two directions of each were added"
        };
        for (count, what) in [
            (
                self.self_loops.len(),
                "self-loop(s) dropped, since no cut can hold one",
            ),
            (two_way, directions),
            (
                repeated,
                "edge(s) listed more than once, whose weights were added",
            ),
            (weightless, "edge(s) of weight zero dropped"),
        ] {
            if count > 0 {
                self.text.note(format!("{count} {what}"));
            }
        }
        self.text.summarize(format!(
            "read as {description}; {vertices} vertices and {} edges",
            graph.edge_count()
        ));
        Ok(graph)
    }
}
