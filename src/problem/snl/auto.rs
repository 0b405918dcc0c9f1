//! The most accurate route to positions: a layout from shortest paths, a lift in which folds can open, a descent to
//! the true dimension, and rounds of reweighted refinement on distances.

use super::embedding::first_layout;
use super::geometry::{close_pairs, distance};
use super::model::Measurement;
use super::noise::{Noise, median};
use super::reseating::reseat;
use super::stress::{Spring, Stress};
use super::{Loss, Model, Settings};
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::linalg::random::{gaussian, substream};
use crate::linalg::sparse::Adjacency;
use crate::manifold::{Manifold, SphereIntersections};
use crate::solver::{Method, Point, Session, Solution, Status};

fn knob(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) }
/// One cache line per row.
const LIFTED_RANK: usize = 8;
/// The weights that press the extra dimensions flat, in turn.
const FLATTENING: [f64; 5] = [0.003, 0.03, 0.1, 0.3, 1.5];
/// The weights of the radio range's walls in the first rounds; the last one stays.
const WALL_WEIGHTS: [f64; 3] = [1.0, 4.0, 16.0];
/// Unmeasured pairs within this multiple of the radio range get a wall.
const WALL_REACH: f64 = 1.25;
const MIN_ROUNDS: usize = 5;
const MAX_ROUNDS: usize = 30;

struct Refinement<'a> {
    model: &'a Model<'a>,
    ranges: Vec<(usize, usize, Measurement)>,
    loss: Loss,
    radio_range: Option<f64>,
}

impl Refinement<'_> {
    fn noise(&self, x: &Matrix, manifold: &SphereIntersections) -> Noise {
        let fits: Vec<_> = self.ranges.iter().map(|&(i, j, range)| (range, distance(x.row(i), x.row(j)))).collect();
        Noise::fit(&fits, manifold.dimension())
    }

    /// The objective whose weights suit the residuals at `x`. Walls stand if `wall_weight` is positive.
    fn stress<'m>(&self, x: &Matrix, manifold: &'m SphereIntersections, noise: &Noise, wall_weight: f64) -> Result<Stress<'m>> {
        let (sensors, radio_range) = (self.model.sensors.len(), self.radio_range.filter(|_| wall_weight > 0.0));
        let measured = self.ranges.iter().map(|&(i, j, range)| {
            let weight = noise.weight(range, distance(x.row(i), x.row(j)), self.loss);
            let allowed = radio_range.filter(|_| j < sensors).map_or(Spring::ANY_DISTANCE, |radius| [0.0, radius as f32]);
            (i, j, Spring { distance: range.distance, weight, allowed })
        });
        let mut springs: Vec<_> = measured.collect();
        if let Some(radius) = radio_range {
            let limit = 20 * self.model.graph.edge_count() + 1000;
            let close = close_pairs(x, sensors, WALL_REACH * radius, limit);
            ensure!(close.len() <= limit, "the radio range is too large: most sensors within it have no range between them");
            let wall = Spring { distance: 0.0, weight: 0.0, allowed: [radius as f32, f32::INFINITY] };
            springs.extend(close.into_iter().filter(|&(i, j, _)| !self.model.graph.has_edge(i, j)).map(|(i, j, _)| (i, j, wall)));
        }
        let springs = Adjacency::from_edges(x.rows(), springs.iter().copied());
        Ok(Stress { manifold, springs, wall_weight, flattening: (self.model.dimension(), 0.0) })
    }

    /// Lifts `x`, presses it flat again, and returns the leading columns.
    fn lift(&self, x: &Matrix, seed: u64, session: &mut Session) -> Result<Matrix> {
        let (manifold, dimension) = (self.model.manifold(LIFTED_RANK)?, self.model.dimension());
        let typical = median(&mut self.ranges.iter().map(|range| range.2.distance).collect::<Vec<_>>()).max(1e-6);
        let mut rng = substream(seed, 0);
        let mut lifted = Matrix::from_fn(x.rows(), LIFTED_RANK, |i, j| x.row(i).get(j).unwrap_or(&0.0) + knob("JIT", 0.1) * typical * gaussian(&mut rng));
        manifold.restore(&mut lifted);
        let tolerance = 1e-4 * typical * (x.rows() as f64).sqrt();
        let flat = self.model.manifold(dimension)?;
        for weight in FLATTENING {
            let noise = self.noise(&lifted.with_cols(dimension), &flat);
            let stress = Stress { flattening: (dimension, weight * knob("FL", 1.0)), ..self.stress(&lifted.with_cols(dimension), &manifold, &noise, 0.0)? };
            lifted = session.run(&stress, lifted, Method::Bfgs, tolerance, knob("LI", 100.0) as usize)?.x;
        }
        Ok(lifted.with_cols(dimension))
    }
}

/// The solution's cost is the paper's objective; its gradient norm and status are those of the last refinement.
pub(crate) fn auto(model: &Model, settings: &Settings, start: Option<Matrix>, session: &mut Session) -> Result<Solution> {
    ensure!(settings.radio_range.is_none_or(|radius| radius > 0.0 && radius.is_finite()), "the radio range must be positive");
    let radio_range = settings.radio_range.map(|radius| radius / model.unit);
    let refinement = Refinement { model, ranges: model.row_graph().edges().collect(), loss: settings.loss, radio_range };
    let manifold = model.manifold(model.dimension())?;
    let mut x = match start {
        Some(start) => start,
        None => refinement.lift(&first_layout(model), settings.seed, session)?,
    };
    manifold.restore(&mut x);
    let (mut previous_level, mut round) = (f64::INFINITY, 0);
    let last = loop {
        let noise = refinement.noise(&x, &manifold);
        let wall_weight = WALL_WEIGHTS[round.min(WALL_WEIGHTS.len() - 1)] * knob("WW", 1.0);
        let stress = refinement.stress(&x, &manifold, &noise, wall_weight)?;
        // While the noise level keeps falling, outliers are still being shed, or the data are exact.
        let is_last = (round >= MIN_ROUNDS && noise.level > 0.8 * previous_level) || round >= MAX_ROUNDS || session.exhausted().is_some();
        let rough = 1e-3 * noise.level * (x.rows() as f64).sqrt();
        if is_last {
            break session.run(&stress, x, Method::Bfgs, session.options.tolerance.min(rough), usize::MAX)?;
        }
        let moved = reseat(&stress, &mut x, settings.seed.wrapping_add(round as u64));
        if std::env::var("DBG").is_ok() { eprintln!("round {round} it {} t {:.1?} level {:.2e} moved {moved}", session.counts.iterations, session.elapsed(), noise.level); }
        x = session.run(&stress, x, Method::Bfgs, rough, knob("RI", 200.0) as usize)?.x;
        (previous_level, round) = (noise.level, round + 1);
    };
    // Exact data are refined far below the tolerance, and may stall there.
    let status = if last.gradient_norm <= session.options.tolerance && last.status == Status::Stalled { Status::Converged } else { last.status };
    let point = Point::evaluated(&model.objective(model.dimension())?, last.x);
    Ok(Solution { gradient_norm: last.gradient_norm, ..session.conclude(point, status) })
}
