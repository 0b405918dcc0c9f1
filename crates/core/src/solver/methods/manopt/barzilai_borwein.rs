//! Manopt's `barzilaiborwein`: the long step alone, between bounds that ignore the cost's scale.

use super::backtracking::{FROM_ONE, SHORTEST_STEP};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

const FIRST_SIZE: f64 = 0.1;
const LEAST_SIZE: f64 = 1e-3;
const GREATEST_SIZE: f64 = 1e3;
const COST_MEMORY: usize = 10;

pub(in crate::solver) struct BarzilaiBorwein {
    size: f64,
    recent_costs: [f64; COST_MEMORY],
    last_length: f64,
    trial: Point,
}

impl BarzilaiBorwein {
    pub(in crate::solver) fn new(start: &Point) -> Self {
        let recent_costs = [start.cost; COST_MEMORY];
        Self {
            size: FIRST_SIZE,
            recent_costs,
            last_length: f64::INFINITY,
            trial: start.blank(),
        }
    }
}

impl Stepper for BarzilaiBorwein {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        if self.last_length < SHORTEST_STEP {
            return Err(Status::Stalled);
        }
        let reference = self
            .recent_costs
            .into_iter()
            .fold(f64::NEG_INFINITY, f64::max);
        let first = ((-self.size, &point.gradient), 1.0);
        let slope = -self.size * point.gradient_norm.powi(2);
        let taken = FROM_ONE.run(oracle, point, first, (reference, slope), &mut self.trial);
        let size = taken.map_or(0.0, |(share, _)| share * self.size);
        self.last_length = size * point.gradient_norm;
        if taken.is_none() {
            return Ok(());
        }
        std::mem::swap(point, &mut self.trial);
        self.recent_costs.rotate_right(1);
        self.recent_costs[0] = point.cost;

        // With the transported gradient t, the step is s = −size·t and the change of gradient is y = g − t.
        let mut products = [0.0; 2];
        oracle.transport(
            point,
            (1.0, &mut self.trial.gradient),
            &[&point.gradient],
            &mut products,
        );
        let [gradient_product, square] = products;
        let ss = size * size * square;
        let sy = size * (square - gradient_product);
        self.size = if sy > 0.0 {
            (ss / sy).clamp(LEAST_SIZE, GREATEST_SIZE)
        } else {
            GREATEST_SIZE
        };
        Ok(())
    }
}
