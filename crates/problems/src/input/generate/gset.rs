//! The 71 Gset graphs, regenerated edge for edge from their recipes.

use std::collections::HashSet;
use std::fmt::Write;

use super::graphbase::GraphBaseRandom;
use crate::problem::maxcut::Graph;

type Pair = (usize, usize);

#[derive(Clone, Debug, serde::Deserialize)]
pub struct Recipe {
    pub name: String,
    pub n: usize,
    pub m: usize,
    pub family: Family,
    parameters: String,
    sign_seed: Option<u32>,
}

#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Random,
    Torus,
    PlanarUnion,
}

/// The Gset graph with this name, such as `G55`, in any letter case.
pub fn gset(name: &str) -> Option<Graph> {
    Recipe::named(name).map(|recipe| recipe.graph())
}

/// A graph as a rudy file.
pub fn rudy_text(graph: &Graph) -> String {
    graph.edges().fold(
        format!("{} {}\n", graph.vertex_count(), graph.edge_count()),
        |mut text, (u, v, weight)| {
            let _ = writeln!(text, "{} {} {weight}", u + 1, v + 1);
            text
        },
    )
}

/// Edges in the order in which the original generator prints them: by lower end, and then the latest first.
fn listing(mut inserted: Vec<Pair>) -> Vec<Pair> {
    inserted.reverse();
    inserted.sort_by_key(|&(key, _)| key);
    inserted
}

fn ordered((u, v): Pair) -> Pair {
    (u.min(v), u.max(v))
}

impl Recipe {
    pub fn all() -> Vec<Self> {
        crate::input::built_in_rows(include_str!("../../../data/gset-recipes.csv"))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all()
            .into_iter()
            .find(|recipe| recipe.name.eq_ignore_ascii_case(name))
    }

    fn parameter(&self, key: &str) -> usize {
        let value = self
            .parameters
            .split(' ')
            .find_map(|pair| pair.strip_prefix(key)?.strip_prefix('=')?.parse().ok());
        value.expect("a built-in recipe has its family's parameters")
    }

    fn random_edges(&self) -> Vec<Pair> {
        let mut random = GraphBaseRandom::new(self.parameter("seed") as u32);
        let mut present = HashSet::new();
        let draws =
            std::iter::repeat_with(|| ordered((random.below(self.n), random.below(self.n))));
        listing(
            draws
                .filter(|&(u, v)| u != v && present.insert((u, v)))
                .take(self.m)
                .collect(),
        )
    }

    fn torus_edges(&self) -> Vec<Pair> {
        let cols = self.parameter("cols");
        let mut edges: Vec<Pair> = (0..self.n)
            .flat_map(|v| [(v, v - v % cols + (v + 1) % cols), (v, (v + cols) % self.n)])
            .map(ordered)
            .collect();
        edges.sort_unstable();
        listing(edges)
    }

    fn planar_edges(&self, seed_key: &str) -> Vec<Pair> {
        let mut random = GraphBaseRandom::new(self.parameter(seed_key) as u32);
        let mut edges = vec![(0, 1), (0, 2), (1, 2)];
        let mut faces = vec![[0, 1, 2]];
        for new in 3..self.n {
            let face = random.below(faces.len());
            let [a, b, c] = faces[face];
            edges.extend([(a, new), (b, new), (c, new)]);
            faces[face] = [a, b, new];
            faces.extend([[a, c, new], [b, c, new]]);
        }
        while edges.len() > self.parameter("percent") * 3 * (self.n - 2) / 100 {
            edges.swap_remove(random.below(edges.len()));
        }
        listing(edges)
    }

    pub fn graph(&self) -> Graph {
        let edges = match self.family {
            Family::Random => self.random_edges(),
            Family::Torus => self.torus_edges(),
            Family::PlanarUnion => {
                let mut present = HashSet::new();
                listing(
                    ["seed_a", "seed_b"]
                        .iter()
                        .flat_map(|key| self.planar_edges(key))
                        .filter(|&edge| present.insert(edge))
                        .collect(),
                )
            }
        };
        let mut signs = self.sign_seed.map(GraphBaseRandom::new);
        let weighted = edges.into_iter().map(|(u, v)| {
            (
                u,
                v,
                signs
                    .as_mut()
                    .map_or(1.0, |random| 2.0 * random.below(2) as f64 - 1.0),
            )
        });
        Graph::new(self.n, weighted).expect("a built-in recipe gives a valid graph")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_71_graphs_match_their_checksums() {
        let lines: Vec<_> = include_str!("../../../data/gset-recipes.csv")
            .lines()
            .skip(1)
            .collect();
        assert_eq!(lines.len(), 71);
        for line in lines {
            let name = line.split(',').next().unwrap();
            let checksum = line.rsplit(',').next().unwrap();
            let text = rudy_text(&gset(&name.to_lowercase()).unwrap());
            assert_eq!(crate::input::uci::sha256_hex(text), checksum, "{name}");
        }
    }
}
