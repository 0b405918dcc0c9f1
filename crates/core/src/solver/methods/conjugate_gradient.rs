//! Riemannian conjugate gradients, by default with the rule of Hestenes and Stiefel (1952), clipped at zero.

use super::line_search::LineSearch;
use crate::linalg::Matrix;
use crate::solver::in_place::InPlace;
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;
use crate::solver::tuning::{BetaRule, ConjugateGradientTuning};

/// Conjugacy needs a nearly exact line search.
const FLATNESS: f64 = 0.1;

pub(in crate::solver) struct ConjugateGradient<'a> {
    passes: Option<Box<dyn InPlace + 'a>>,
    preconditioned: Option<Matrix>,
    direction: Matrix,
    /// After a step, the point before it.
    trial: Point,
    /// The product of the last two gradients, and the growth of the slope between them if it grew.
    gradient_product: f64,
    slope_change: Option<f64>,
    /// The cost's second derivative along the last direction, per unit of its measure.
    curvature: Option<f64>,
    /// The last gradient's square, under any preconditioner, and the last direction's first slope.
    last_square: f64,
    last_slope: f64,
    tuning: ConjugateGradientTuning,
}

/// A direction of descent.
#[derive(Clone, Copy)]
struct Direction {
    slope: f64,
    square: f64,
    /// What curvature is taken to be proportional to: the squared length, or under a preconditioner minus the slope.
    measure: f64,
}

/// Where a line search ended.
struct AcceptedStep {
    size: f64,
    slope: f64,
    gradient_product: f64,
}

impl<'a> ConjugateGradient<'a> {
    pub(in crate::solver) fn new(oracle: &Oracle<'a, '_>, start: &Point) -> Self {
        let preconditioned = oracle.preconditioner_workspace(start);
        Self {
            passes: oracle.in_place(),
            curvature: preconditioned
                .is_none()
                .then(|| start.gradient_norm / oracle.first_step_length()),
            preconditioned,
            direction: start.x.zeros_like(),
            trial: start.blank(),
            gradient_product: 0.0,
            slope_change: None,
            last_square: 0.0,
            last_slope: 0.0,
            tuning: oracle.session.options.conjugate_gradient,
        }
    }

    /// Steepest descent.
    pub(in crate::solver) fn always_restarting(mut self) -> Self {
        self.tuning.restart_threshold = Some(0.0);
        self
    }

    /// From the gradient's products with itself and with the last one.
    fn beta(&self, square: f64, gradient_product: f64) -> f64 {
        let is_restart = self
            .tuning
            .restart_threshold
            .is_some_and(|share| gradient_product.abs() >= share * square);
        let Some(change) = self.slope_change.filter(|_| !is_restart) else {
            return 0.0;
        };
        let beta = match self.tuning.beta_rule {
            BetaRule::HestenesStiefel => (square - gradient_product) / change,
            BetaRule::FletcherReeves => square / self.last_square,
            BetaRule::PolakRibiere => (square - gradient_product) / self.last_square,
            BetaRule::HagerZhang => {
                (square
                    - gradient_product
                    - 2.0
                        * (square - 2.0 * gradient_product + self.last_square)
                        * (self.last_slope + change)
                        / change)
                    / change
            }
            BetaRule::LiuStorey => (square - gradient_product).min(square) / -self.last_slope,
        };
        beta.max(0.0)
    }

    fn form_direction(&mut self, oracle: &mut Oracle, point: &Point) -> Direction {
        let gradient = &point.gradient;
        let mut products = [0.0; 2];
        let (square, gradient_product) = match &mut self.preconditioned {
            Some(z) => {
                let square = oracle.precondition(point, gradient, z);
                (square, z.dot(&self.trial.gradient))
            }
            None => (point.gradient_norm.powi(2), self.gradient_product),
        };
        let steepest = self.preconditioned.as_ref().unwrap_or(gradient);
        // Restart unless the conjugate direction descends.
        for beta in [self.beta(square, gradient_product), 0.0] {
            oracle.manifold.project_sum(
                &point.x,
                (beta, &[(-1.0, steepest)]),
                &mut self.direction,
                &[gradient],
                &mut products,
            );
            if products[0] < -1e-3 * square {
                break;
            }
        }
        self.last_square = square;
        self.last_slope = products[0];
        let [slope, square] = products;
        Direction {
            slope,
            square,
            measure: if self.preconditioned.is_some() {
                -slope
            } else {
                square
            },
        }
    }

    /// Moves `point` to near the least cost along the direction.
    fn descend(
        &mut self,
        oracle: &mut Oracle,
        point: &mut Point,
        descent: Direction,
    ) -> Result<AcceptedStep, Status> {
        let Direction {
            slope,
            square,
            measure,
        } = descent;
        let largest = 8.0 * oracle.first_step_length() / square.sqrt();
        let search = LineSearch {
            slope,
            reference_cost: point.cost,
            flatness: FLATNESS,
        };
        let direction = &self.direction;
        // With RDRSOM's cheap probe the first trial is nearly always accepted, so it too may overwrite the gradient.
        if let Some(passes) = self.passes.as_deref()
            && let size = -slope / oracle.curvature(passes, point, direction)
            && 0.0 < size
            && size <= largest
            && let Some([gradient_product, slope]) = search.try_in_place(
                oracle,
                passes,
                point,
                (size, Some(direction)),
                &mut self.trial.x,
            )
        {
            return Ok(AcceptedStep {
                size,
                slope,
                gradient_product,
            });
        }
        let probed = oracle
            .cheap_curvature(point, direction)
            .filter(|&curvature| curvature > 0.0);
        let guess = probed
            .map(|curvature| curvature / measure)
            .or(self.curvature)
            .map_or(largest / 8.0, |curvature| {
                (-slope / (curvature * measure)).min(largest)
            });
        let against = [direction, &point.gradient];
        let mut products = [0.0; 2];
        let size = search.run(
            oracle,
            point,
            (1.0, direction),
            guess,
            &mut self.trial,
            (&against, &mut products),
        )?;
        std::mem::swap(point, &mut self.trial);
        Ok(AcceptedStep {
            size,
            slope: products[0],
            gradient_product: products[1],
        })
    }
}

impl Stepper for ConjugateGradient<'_> {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let descent = self.form_direction(oracle, point);
        let accepted = self.descend(oracle, point, descent)?;
        self.gradient_product = accepted.gradient_product;
        self.slope_change =
            (accepted.slope > descent.slope).then_some(accepted.slope - descent.slope);
        let measured = self
            .slope_change
            .map(|change| change / (accepted.size * descent.measure));
        self.curvature = measured.or(self.curvature.map(|curvature| curvature / 4.0));
        Ok(())
    }
}
