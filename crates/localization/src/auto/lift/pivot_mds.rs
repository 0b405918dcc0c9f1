//! A first layout from shortest paths, by pivot multidimensional scaling (Brandes and Pich 2007).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::{Matrix, dense};

use crate::geometry::{alignment, distance};
use crate::model::Model;
use rdrsom_problems::linalg::eigen;

/// Enough for the outline of a network, which is all that a start needs.
const PIVOTS: usize = 24;

fn shortest_paths(graph: &Adjacency, source: usize) -> Vec<f64> {
    let mut lengths = vec![f64::INFINITY; graph.size()];
    // The bits of non-negative doubles sort as the doubles do.
    let mut queue = BinaryHeap::from([Reverse((0_u64, source))]);
    lengths[source] = 0.0;
    while let Some(Reverse((bits, i))) = queue.pop() {
        if bits == lengths[i].to_bits() {
            for (j, edge) in graph.neighbours(i) {
                if lengths[i] + edge < lengths[j] {
                    lengths[j] = lengths[i] + edge;
                    queue.push(Reverse((lengths[j].to_bits(), j)));
                }
            }
        }
    }
    lengths
}

/// A layout of a connected graph, in which edges have their lengths on average.
fn scaled_layout(graph: &Adjacency, dimension: usize) -> Matrix {
    let size = graph.size();
    let pivots = PIVOTS.min(graph.size());
    let mut nearest = vec![f64::INFINITY; size];
    let mut chosen = Vec::new();
    let mut squares = Matrix::zeros(size, pivots);
    for k in 0..pivots {
        chosen.push(
            (0..size)
                .max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))
                .unwrap_or(0),
        );
        for (i, length) in shortest_paths(graph, chosen[k]).into_iter().enumerate() {
            nearest[i] = nearest[i].min(length);
            squares[(i, k)] = length * length;
        }
    }
    // Classical scaling of the pivots among themselves; every node is then placed by its distances to them.
    let among = squares.select_rows(&chosen);
    let means = crate::geometry::centroid(&among);
    let grand_mean = means.iter().sum::<f64>() / pivots as f64;
    let products = Matrix::from_fn(pivots, pivots, |i, j| {
        0.5 * (means[i] + means[j] - grand_mean - among[(i, j)])
    });
    let Some((values, vectors)) = eigen::portable::eigenpairs(&products) else {
        return Matrix::zeros(size, dimension);
    };
    let axes = Matrix::from_fn(pivots, dimension, |i, axis| {
        match pivots.checked_sub(axis + 1) {
            Some(k) if values[k] > 1e-9 * values[pivots - 1] => {
                0.5 * vectors[(i, k)] / values[k].sqrt()
            }
            _ => 0.0,
        }
    });
    let mut layout = dense::product(
        &Matrix::from_fn(size, pivots, |i, k| means[k] - squares[(i, k)]),
        &axes,
    );
    let measured: f64 = graph.edges().map(|(_, _, length)| length).sum();
    let drawn: f64 = graph
        .edges()
        .map(|(i, j, _)| distance(layout.row(i), layout.row(j)))
        .sum();
    layout.combine(if drawn > 0.0 { measured / drawn } else { 1.0 }, &[]);
    layout
}

/// A point of the model in which each connected part is laid out and moved onto its anchors.
pub(crate) fn first_layout(model: &Model) -> Matrix {
    let graph = model.graph.map(|range| range.distance);
    let sensors = model.sensors.len();
    let mut x = Matrix::zeros(model.rows(), model.dimension());
    let components = graph.components();
    // One renumbering serves all the parts, however many there are.
    let ordered = graph.induced(&components.concat());
    let mut first = 0;
    for nodes in components {
        let edges = (first..first + nodes.len()).flat_map(|i| {
            ordered
                .neighbours(i)
                .filter(move |&(j, _)| i < j)
                .map(move |(j, length)| (i - first, j - first, length))
        });
        let mut layout = scaled_layout(
            &Adjacency::from_edges(nodes.len(), edges),
            model.dimension(),
        );
        let (rows, anchors): (Vec<_>, Vec<_>) = nodes
            .iter()
            .enumerate()
            .filter_map(|(row, node)| Some((row, node.checked_sub(sensors)?)))
            .unzip();
        if !anchors.is_empty() {
            layout = alignment(
                &layout.select_rows(&rows),
                &model.anchors.select_rows(&anchors),
            )(&layout);
        }
        for (row, &node) in nodes
            .iter()
            .enumerate()
            .filter(|&(_, &node)| node < sensors)
        {
            x.row_mut(node).copy_from_slice(layout.row(row));
        }
        first += nodes.len();
    }
    x
}
