//! Several maps as one, whose values follow each other.

use std::ops::Range;

use super::constraints::{Constraints, Kind, Part};
use super::limits::Limits;
use crate::Matrix;

#[derive(Default)]
pub(in crate::solver) struct Stack<'a> {
    maps: Vec<(Range<usize>, Box<dyn Constraints + 'a>)>,
    limits: Vec<Limits>,
}

impl<'a> Stack<'a> {
    pub(in crate::solver) fn push(&mut self, map: Box<dyn Constraints + 'a>) {
        let first = self.limits.len();
        self.limits.extend(map.limits());
        self.maps.push((first..self.limits.len(), map));
    }
}

impl Constraints for Stack<'_> {
    fn limits(&self) -> &[Limits] {
        &self.limits
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        for (own, map) in &self.maps {
            map.values(x, &mut values[own.clone()]);
        }
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        for (own, map) in &self.maps {
            let weights = &weights[own.clone()];
            // A Jacobian may be costly, and is not needed while its constraints are slack.
            if weights.iter().any(|&weight| weight != 0.0) {
                map.add_gradients(x, weights, gradient);
            }
        }
    }

    fn changes(&self, x: &Matrix, v: &Matrix, changes: &mut [f64]) {
        for (own, map) in &self.maps {
            map.changes(x, v, &mut changes[own.clone()]);
        }
    }

    fn kind(&self) -> Kind {
        self.maps
            .iter()
            .map(|(_, map)| map.kind())
            .fold(Kind::Linear, Kind::max)
    }

    fn parts(&self) -> Vec<Part> {
        self.maps
            .iter()
            .map(|(own, map)| Part {
                values: own.clone(),
                kind: map.kind(),
                gradient_norms: map.gradient_norms(),
            })
            .collect()
    }
}
