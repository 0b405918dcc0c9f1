//! Judges a cut by the model's own terms. The graph adds terms up into weights, where a penalty can swallow a small one.

use std::collections::BTreeMap;

use rdrsom_core::linalg::exact_sum;

use super::model::{Domain, Model};
use crate::problem::maxcut::{Cut, Graph, enumeration};

/// Single flips are tried if rounding may have hidden this share of the energy.
const NOTABLE_SHARE: f64 = 1e-12;
const MOST_SWEEPS: usize = 20;

/// The best cut in 128-bit integers, and whether those held every term exactly.
fn enumerated(model: &Model) -> (Vec<bool>, bool) {
    let total: f64 = model.edges().map(|(_, _, weight)| weight.abs()).sum();
    let scale = 2f64.powi(125 - total.max(1e-100).log2().ceil() as i32);
    let mut weights = BTreeMap::new();
    for (u, v, weight) in model.edges() {
        *weights.entry((u.min(v), u.max(v))).or_insert(0) += (scale * weight).round() as i128;
    }
    let edges: Vec<_> = weights
        .into_iter()
        .map(|((u, v), weight)| (u, v, weight))
        .collect();
    (
        enumeration::heaviest(model.variable_count() + 1, &edges).1,
        model
            .edges()
            .all(|(_, _, weight)| (scale * weight).fract() == 0.0),
    )
}

/// Flips single variables for as long as the exact sum of their terms gains by it.
fn descend(model: &Model, values: &mut [i8]) {
    let mut touching = vec![Vec::new(); values.len()];
    for &(i, j, value) in model.terms() {
        touching[i].push((j, value));
        touching[j].extend((i != j).then_some((i, value)));
    }
    for _ in 0..MOST_SWEEPS {
        let mut has_moved = false;
        for (i, terms) in touching.iter().enumerate() {
            let field = exact_sum(terms.iter().map(|&(j, value)| {
                if j == i {
                    value
                } else {
                    value * f64::from(values[j])
                }
            }));
            let flipped = i8::from(model.domain() == Domain::Binary) - values[i];
            if model.sense * field * f64::from(flipped - values[i]) < 0.0 {
                values[i] = flipped;
                has_moved = true;
            }
        }
        if !has_moved {
            break;
        }
    }
}

/// The values that a cut of the model's graph leads to, and whether they are proved to be the best.
pub fn judge(model: &Model, graph: &Graph, cut: &Cut, is_cut_optimal: bool) -> (Vec<i8>, bool) {
    let mut values = model.values(&cut.sides);
    let rounding = model.rounding();
    // Rounding keeps each weight's sign, so a cut that suits every one is the best whatever was lost.
    let suits_all = graph
        .edges()
        .all(|(u, v, weight)| (cut.sides[u] != cut.sides[v]) == (weight > 0.0));
    if suits_all || rounding == 0.0 {
        return (values, suits_all || is_cut_optimal);
    }
    let mut is_optimal = false;
    if graph.vertex_count() <= enumeration::MAX_VERTICES {
        let sides;
        (sides, is_optimal) = enumerated(model);
        values = model.values(&sides);
    }
    if !is_optimal && rounding > NOTABLE_SHARE * cut.weight.abs().min(model.energy(&values).abs()) {
        descend(model, &mut values);
    }
    (values, is_optimal)
}
