//! The most accurate route to positions: a layout from shortest paths, a lift in which folds can open, a descent to
//! the true dimension, and rounds of reweighted refinement on distances.

use super::embedding::first_layout;
use super::geometry::{close_pairs, distance};
use super::model::Measurement;
use super::noise::{Noise, median};
use super::reseating::reseat;
use super::stress::{Spring, Stress};
use super::{Loss, Model, Settings, Snl};
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::linalg::random::{gaussian, substream};
use crate::linalg::sparse::Adjacency;
use crate::manifold::{Manifold, SphereIntersections};
use crate::solver::{Method, Point, Session, Solution};

/// One cache line per row.
const LIFTED_RANK: usize = 8;
const LIFTED_ITERATIONS: usize = 300;
const ROUND_ITERATIONS: usize = 200;
/// The weights of the radio range's walls in the first rounds; the last one stays.
const WALL_WEIGHTS: [f64; 3] = [1.0, 4.0, 16.0];
/// Unmeasured pairs within this multiple of the radio range get a wall.
const WALL_REACH: f64 = 1.25;
/// A root mean square misfit above this share of the typical range shows heavy noise or outliers.
const GROSS_MISFIT: f64 = 0.1;
/// Noise above this share of the typical range crumples a network that no walls hold open.
const HEAVY_NOISE: f64 = 0.12;
const ROUNDS: std::ops::Range<usize> = 1..40;

/// Positions, and what their residuals say of the noise.
struct Refinement<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    manifold: &'a SphereIntersections,
    ranges: &'a [(usize, usize, Measurement)],
    /// Without a radio range: the distance within which the data show sensors to have a range.
    clearance: Option<f64>,
    x: Matrix,
    noise: Noise,
}

fn noise_at(x: &Matrix, ranges: &[(usize, usize, Measurement)], manifold: &SphereIntersections, ceiling: f64) -> Noise {
    let fits: Vec<_> = ranges.iter().map(|&(i, j, range)| (range, distance(x.row(i), x.row(j)))).collect();
    Noise::fit(&fits, manifold.dimension(), ceiling)
}

impl<'a> Refinement<'a> {
    fn move_to(&mut self, mut x: Matrix, ceiling: f64) {
        self.manifold.restore(&mut x);
        (self.noise, self.x) = (noise_at(&x, self.ranges, self.manifold, ceiling), x);
    }

    fn length(&self, i: usize, j: usize) -> f64 {
        distance(self.x.row(i), self.x.row(j))
    }

    /// A cautious guess at the radio range, if nearly all sensors that lie close together do have a range.
    fn clearance(&self) -> Option<f64> {
        let sensors = self.model.sensors.len();
        let mut distances: Vec<f64> =
            self.ranges.iter().filter(|range| range.1 < sensors).map(|range| range.2.distance).collect();
        // Among evenly spread sensors, half of the ranges lie in the inner half of the radio's ball.
        let radius = median(&mut distances) * 2f64.powf(1.0 / self.x.cols() as f64);
        let close = close_pairs(&self.x, sensors, 0.5 * radius, distances.len());
        let measured = close.iter().filter(|&&(i, j, _)| self.model.graph.has_edge(i, j)).count();
        (close.len() >= 30 && close.len() <= distances.len() / 2 && 10 * measured >= 7 * close.len())
            .then_some(0.9 * radius)
    }

    /// The root mean square misfit of the ranges.
    fn misfit(&self) -> f64 {
        let squares = self.ranges.iter().map(|&(i, j, range)| (range.distance - self.length(i, j)).powi(2));
        (squares.sum::<f64>() / self.ranges.len().max(1) as f64).sqrt()
    }

    /// The gradient norm at which the positions are settled to well within the noise.
    fn settled(&self) -> f64 {
        1e-3 * self.noise.level * (self.x.rows() as f64).sqrt()
    }

    /// The objective whose weights suit the noise. Walls stand if there is a radio range and they have weight.
    fn stress(&self, wall_weight: f64) -> Result<Stress<'a>> {
        let (model, sensors) = (self.model, self.model.sensors.len());
        let radio_range = self.settings.radio_range.filter(|_| wall_weight > 0.0).map(|radius| radius / model.unit);
        let measured = self.ranges.iter().map(|&(i, j, range)| {
            let weight = self.noise.weight(range, self.length(i, j));
            let allowed =
                radio_range.filter(|_| j < sensors).map_or(Spring::ANY_DISTANCE, |radius| [0.0, radius as f32]);
            (i, j, Spring { distance: range.distance, weight, allowed })
        });
        let mut springs: Vec<_> = measured.collect();
        if let Some(radius) = radio_range.or(self.clearance) {
            let limit = 20 * model.graph.edge_count() + 1000;
            let close = close_pairs(&self.x, sensors, WALL_REACH * radius, limit);
            ensure!(
                close.len() <= limit || radio_range.is_none(),
                "the radio range is too large: most sensors within it have no range between them"
            );
            let wall = Spring { distance: 0.0, weight: 0.0, allowed: [radius as f32, f32::INFINITY] };
            springs.extend(
                close.into_iter().filter(|&(i, j, _)| !model.graph.has_edge(i, j)).map(|(i, j, _)| (i, j, wall)),
            );
        }
        Ok(Stress {
            manifold: self.manifold,
            springs: Adjacency::from_edges(self.x.rows(), springs.iter().copied()),
            wall_weight,
        })
    }

    /// Reweights, reseats and descends once. Says whether the noise level is still falling, as it does while outliers
    /// are being shed or the data are exact.
    fn round(&mut self, loss: Loss, wall_weight: f64, session: &mut Session) -> Result<bool> {
        let (mut stress, level, mut x) = (self.stress(wall_weight)?, self.noise.level, self.x.clone());
        // A misplaced sensor's ranges look like outliers, so reseating must see them at their full weight.
        if session.exhausted().is_none() {
            reseat(&stress, &mut x, level, self.settings.seed.wrapping_add(session.counts.iterations as u64));
        }
        stress.discount_outliers(&x, loss, level);
        self.move_to(session.run(&stress, x, Method::Bfgs, self.settled(), ROUND_ITERATIONS)?.x, 0.5 * level);
        Ok(self.noise.level < 0.8 * level)
    }

    /// Lifts the positions, lets the paper's objective stretch them out there, and keeps the leading columns.
    fn unfold(&mut self, session: &mut Session) -> Result<()> {
        // That objective is quartic, and one wild range would tear it apart.
        let is_robust = self.settings.loss != Loss::Squared;
        let tempered = |i, j, range: Measurement| {
            if is_robust { self.noise.tempered(range, self.length(i, j)) } else { range.distance }
        };
        let squares = Adjacency::from_edges(
            self.x.rows(),
            self.ranges.iter().map(|&(i, j, range)| (i, j, tempered(i, j, range).powi(2))),
        );
        let objective = Snl::new(self.model.manifold(LIFTED_RANK)?, squares, self.model.sensors.len());
        let (mut rng, jitter) = (substream(self.settings.seed, 0), 0.1 * self.model.typical_range());
        let lifted = Matrix::from_fn(self.x.rows(), LIFTED_RANK, |i, j| {
            self.x.row(i).get(j).unwrap_or(&0.0) + jitter * gaussian(&mut rng)
        });
        let stretched = session.run(&objective, lifted, Method::RDRSOM, 1e-4, LIFTED_ITERATIONS)?.x;
        self.move_to(stretched.with_cols(self.x.cols()), f64::INFINITY);
        Ok(())
    }
}

/// The solution's cost is the paper's objective; its gradient norm and status are those of the last refinement.
pub(crate) fn auto(
    model: &Model,
    settings: &Settings,
    start: Option<Matrix>,
    session: &mut Session,
) -> Result<Solution> {
    ensure!(
        settings.radio_range.is_none_or(|radius| radius > 0.0 && radius.is_finite()),
        "the radio range must be positive"
    );
    let (manifold, ranges) = (&model.manifold(model.dimension())?, &model.row_graph().edges().collect::<Vec<_>>());
    let is_cold = start.is_none();
    let mut x = start.unwrap_or_else(|| first_layout(model));
    manifold.restore(&mut x);
    let mut refinement = Refinement {
        model,
        settings,
        manifold,
        ranges,
        clearance: None,
        noise: noise_at(&x, ranges, manifold, f64::INFINITY),
        x,
    };
    // The gentler losses go first, and get the shape right before any range is given up on.
    let (loss, mut rounds) = (settings.loss, 0);
    let [mut first, second] = [Loss::Huber, Loss::Cauchy].map(|gentler| gentler.min(loss));
    if is_cold {
        for loss in [first, second, second, second] {
            refinement.round(loss, 0.0, session)?;
        }
        // Under Huber's loss, gross outliers would fold again what is about to be unfolded.
        if refinement.misfit() > GROSS_MISFIT * model.typical_range() {
            first = second;
        }
        let is_heavy = refinement.noise.level > HEAVY_NOISE * model.typical_range();
        refinement.unfold(session)?;
        refinement.clearance = (is_heavy && settings.radio_range.is_none()).then(|| refinement.clearance()).flatten();
    }
    let wall_weight = |round: usize| WALL_WEIGHTS[round.min(WALL_WEIGHTS.len() - 1)];
    for loss in [first, second, loss] {
        for round in 0..ROUNDS.end {
            let is_falling = refinement.round(loss, wall_weight(rounds), session)?;
            rounds += 1;
            if (!is_falling && round >= ROUNDS.start) || session.exhausted().is_some() {
                break;
            }
        }
    }
    let (mut stress, settled, tolerance) =
        (refinement.stress(wall_weight(rounds))?, refinement.settled(), session.options.tolerance);
    stress.discount_outliers(&refinement.x, loss, refinement.noise.level);
    // Exact data are refined far below the tolerance, for as long as that is quick.
    let polished = session.run(&stress, refinement.x, Method::Bfgs, settled, 10 * ROUND_ITERATIONS)?;
    let last = session.run(&stress, polished.x, Method::Bfgs, tolerance, 100 * ROUND_ITERATIONS)?;
    let point = Point::evaluated(&model.objective(model.dimension())?, last.x);
    Ok(Solution { gradient_norm: last.gradient_norm, ..session.conclude(point, last.status) })
}
