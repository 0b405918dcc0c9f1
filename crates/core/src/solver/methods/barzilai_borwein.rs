//! Riemannian Barzilai–Borwein steps (Iannazzo and Porcelli 2018), with the ABBmin step rule (Frassoldati, Zanni and
//! Zanghirati 2008), its adaptive threshold (Bonettini, Zanella and Zanni 2009) and a non-monotone line search.

use super::line_search::LineSearch;
use crate::linalg::Matrix;
use crate::solver::in_place::InPlace;
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

const COST_MEMORY: usize = 10;
const SHORT_STEP_MEMORY: usize = 3;
const FIRST_THRESHOLD: f64 = 0.5;
/// The threshold falls by this factor after a short step and rises after a long one, so that neither kind takes over.
const ADAPTATION: f64 = 1.1;

pub(in crate::solver) struct BarzilaiBorwein<'a> {
    passes: Option<Box<dyn InPlace + 'a>>,
    /// The preconditioned gradient `z`, and once it is formed, `⟨z, g⟩`.
    preconditioned: Option<Matrix>,
    square: Option<f64>,
    trial: Point,
    size: f64,
    /// A step is short when the short formula gives less than this fraction of the long one.
    threshold: f64,
    recent_costs: [f64; COST_MEMORY],
    recent_short_sizes: [f64; SHORT_STEP_MEMORY],
}

impl<'a> BarzilaiBorwein<'a> {
    pub(in crate::solver) fn new(oracle: &Oracle<'a, '_>, start: &Point) -> Self {
        Self {
            passes: oracle.in_place(),
            preconditioned: oracle.preconditioner_workspace(start),
            square: None,
            trial: start.blank(),
            size: 0.0,
            threshold: FIRST_THRESHOLD,
            recent_costs: [start.cost; COST_MEMORY],
            recent_short_sizes: [f64::INFINITY; SHORT_STEP_MEMORY],
        }
    }

    /// Forms the direction `z` at `point`, which without a preconditioner is the gradient, and returns `⟨z, g⟩`.
    fn form_direction(&mut self, oracle: &mut Oracle, point: &Point) -> f64 {
        self.preconditioned
            .as_mut()
            .map_or(point.gradient_norm.powi(2), |z| {
                oracle.precondition(point, &point.gradient, z)
            })
    }

    /// Moves `point` against the direction, by `size` if the cost allows. Returns the size taken and the direction's
    /// product with the new gradient.
    fn descend(
        &mut self,
        oracle: &mut Oracle,
        point: &mut Point,
        square: f64,
        mut size: f64,
    ) -> Result<(f64, f64), Status> {
        let reference_cost = self
            .recent_costs
            .into_iter()
            .fold(f64::NEG_INFINITY, f64::max);
        let search = LineSearch {
            slope: -square,
            reference_cost,
            flatness: f64::INFINITY,
        };
        // Nearly every first trial is accepted, so it may overwrite the gradient that a search would need.
        if let Some(passes) = self.passes.as_deref() {
            if let Some([gradient_product, _]) =
                search.try_in_place(oracle, passes, point, (size, None), &mut self.trial.x)
            {
                return Ok((size, gradient_product));
            }
            size /= 4.0;
        }
        let direction = self.preconditioned.as_ref().unwrap_or(&point.gradient);
        let mut gradient_product = [0.0];
        size = search.run(
            oracle,
            point,
            (-1.0, direction),
            size,
            &mut self.trial,
            (&[direction], &mut gradient_product),
        )?;
        std::mem::swap(point, &mut self.trial);
        Ok((size, gradient_product[0]))
    }
}

fn remember(recent: &mut [f64], value: f64) {
    recent.rotate_right(1);
    recent[0] = value;
}

impl Stepper for BarzilaiBorwein<'_> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let square = self
            .square
            .unwrap_or_else(|| self.form_direction(oracle, point));
        let length = self
            .preconditioned
            .as_ref()
            .map_or(point.gradient_norm, Matrix::norm);
        if self.square.is_none() {
            self.size = oracle.first_step_length() / length;
        }
        // A bound on the step's length, unlike one on its size, does not depend on the scale of the cost.
        let guess = self.size.min(oracle.typical_distance / length);
        let (size, gradient_product) = self.descend(oracle, point, square, guess)?;
        let new_square = self.form_direction(oracle, point);
        self.square = Some(new_square);

        // With s = −size·z and y the change of gradient, ⟨s,P⁻¹s⟩, ⟨s,y⟩ and ⟨y,Py⟩ all follow from ⟨z, new gradient⟩.
        let sy = size * (square - gradient_product);
        let yy = new_square - 2.0 * gradient_product + square;
        self.size = if sy > 0.0 && yy > 0.0 {
            let long = size * size * square / sy;
            let short = sy / yy;
            remember(&mut self.recent_short_sizes, short);
            let is_short = short < self.threshold * long;
            self.threshold *= if is_short {
                ADAPTATION.recip()
            } else {
                ADAPTATION
            };
            if is_short {
                self.recent_short_sizes.into_iter().fold(short, f64::min)
            } else {
                long
            }
        } else {
            10.0 * size
        };
        remember(&mut self.recent_costs, point.cost);
        Ok(())
    }
}
