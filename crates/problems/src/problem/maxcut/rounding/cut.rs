//! A cut as users get it.

use crate::problem::maxcut::graph::Graph;

/// A division of the vertices into two sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cut {
    /// Each vertex's side; the first vertex is on side `false`.
    pub sides: Vec<bool>,
    /// The weight of the edges between the sides.
    pub weight: f64,
}

/// The weight, without the graph's constant, from which a cut is optimal under this bound.
pub(super) fn optimal_weight(graph: &Graph, upper_bound: f64) -> f64 {
    let bound = (upper_bound - graph.offset).min(graph.positive_weight);
    bound - (0.999 * graph.common_divisor()).max(4.0 * f64::EPSILON * bound.abs())
}

impl Cut {
    /// Each vertex in turn takes the better side against those before it (Sahni and Gonzalez 1976).
    pub(in crate::problem::maxcut) fn greedy(graph: &Graph) -> Self {
        let mut sides = vec![false; graph.vertex_count()];
        for i in 0..sides.len() {
            let earlier = graph.adjacency.neighbours(i).take_while(|&(j, _)| j < i);
            sides[i] = earlier
                .map(|(j, weight)| if sides[j] { -weight } else { weight })
                .sum::<f64>()
                > 0.0;
        }
        Self {
            weight: graph.cut_weight(&sides),
            sides,
        }
    }

    /// From the sides of the vertices that `order` lists.
    pub(in crate::problem::maxcut) fn renumbered(
        graph: &Graph,
        order: &[usize],
        ordered_sides: &[bool],
    ) -> Self {
        let mut sides = vec![false; graph.vertex_count()];
        order
            .iter()
            .zip(ordered_sides)
            .for_each(|(&vertex, &side)| sides[vertex] = side);
        let first = sides[0];
        sides.iter_mut().for_each(|side| *side ^= first);
        Self {
            weight: graph.cut_weight(&sides),
            sides,
        }
    }

    /// Whether the bound leaves no room for a heavier cut.
    pub fn is_proved_optimal(&self, graph: &Graph, upper_bound: f64) -> bool {
        self.weight - graph.offset >= optimal_weight(graph, upper_bound)
    }
}
