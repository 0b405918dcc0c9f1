//! Positions with what their residuals say of the noise, and the steps that improve them.

use super::noise::{length, noise_at, tempered};
use super::objective::{Spring, Stress};
use super::relocation::reseat;
use crate::Result;
use crate::error::ensure;
use crate::linalg::Matrix;
use crate::linalg::random::{gaussian, substream};
use crate::linalg::sparse::Adjacency;
use crate::linalg::vector::median;
use crate::manifold::{Manifold, SphereIntersections};
use crate::problem::snl::estimation::loss::Loss;
use crate::problem::snl::estimation::misfit::Noise;
use crate::problem::snl::estimation::subnetwork::Link;
use crate::problem::snl::geometry::close_pairs;
use crate::problem::snl::model::Model;
use crate::problem::snl::model::objective::Snl;
use crate::problem::snl::settings::Settings;
use crate::solver::{Method, Session};

/// One cache line per row.
const LIFTED_RANK: usize = 8;
const LIFTED_ITERATIONS: usize = 300;
const ROUND_ITERATIONS: usize = 200;
/// The weights of the radio range's walls in the first rounds; the last one stays.
pub(super) const WALL_WEIGHTS: [f64; 3] = [1.0, 4.0, 16.0];
/// Unmeasured pairs within this multiple of the radio range get a wall.
const WALL_REACH: f64 = 1.25;
const ROUNDS: std::ops::Range<usize> = 1..40;

pub(super) struct Refinement<'a> {
    model: &'a Model<'a>,
    settings: &'a Settings,
    manifold: &'a SphereIntersections,
    ranges: &'a [Link],
    /// Without a radio range: the distance within which the data show sensors to have a range.
    pub(super) clearance: Option<f64>,
    /// Likewise, the distance beyond which they are guessed to have none.
    pub(super) reach: Option<f64>,
    pub(super) x: Matrix,
    pub(super) noise: Noise,
}

impl<'a> Refinement<'a> {
    pub(super) fn new(
        model: &'a Model,
        settings: &'a Settings,
        manifold: &'a SphereIntersections,
        ranges: &'a [Link],
        mut x: Matrix,
    ) -> Self {
        manifold.restore(&mut x);
        Self {
            model,
            settings,
            manifold,
            ranges,
            clearance: None,
            reach: None,
            noise: noise_at(&x, ranges, manifold.dimension(), f64::INFINITY),
            x,
        }
    }

    pub(super) fn within(self, clearance: Option<f64>) -> Self {
        Self { clearance, ..self }
    }

    fn move_to(&mut self, mut x: Matrix, ceiling: f64) {
        self.manifold.restore(&mut x);
        (self.noise, self.x) = (noise_at(&x, self.ranges, self.manifold.dimension(), ceiling), x);
    }

    /// A cautious guess at the radio range, if the given share of the pairs that lie close together do have a range.
    pub(super) fn clearance(&self, share: f64) -> Option<f64> {
        let sensors = self.model.sensors.len();
        let mut distances: Vec<f64> =
            self.ranges.iter().filter(|range| range.ends[1] < sensors).map(|range| range.distance).collect();
        // Among evenly spread sensors, half of the ranges lie in the inner half of the radio's ball.
        let radius = median(&mut distances) * 2f64.powf(1.0 / self.x.cols() as f64);
        let close = close_pairs(&self.x, sensors, 0.5 * radius, distances.len());
        let measured = close.iter().filter(|&&(i, j, _)| self.model.graph.has_edge(i, j)).count();
        (close.len() >= 30 && close.len() <= distances.len() / 2 && measured as f64 >= share * close.len() as f64)
            .then_some(0.9 * radius)
    }

    /// The gradient norm at which the positions are settled to well within the noise.
    pub(super) fn settled(&self) -> f64 {
        1e-3 * self.noise.level * (self.x.rows() as f64).sqrt()
    }

    /// The objective whose weights suit the noise. Walls stand if there is a radio range and they have weight.
    pub(super) fn stress(&self, wall_weight: f64) -> Result<Stress<'a>> {
        let (model, sensors) = (self.model, self.model.sensors.len());
        let radio_range = self.settings.radio_range.filter(|_| wall_weight > 0.0).map(|radius| radius / model.unit);
        let reach = radio_range.or(self.reach);
        let measured = self.ranges.iter().map(|range| {
            let ([i, j], weight) = (range.ends, self.noise.shape(range, length(range, &self.x)).powi(-2));
            let allowed = reach.filter(|_| j < sensors).map_or(Spring::ANY_DISTANCE, |radius| [0.0, radius as f32]);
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
    pub(super) fn round(&mut self, loss: Loss, wall_weight: f64, session: &mut Session) -> Result<bool> {
        let (mut stress, level, mut x) = (self.stress(wall_weight)?, self.noise.level, self.x.clone());
        // A misplaced sensor's ranges look like outliers, so reseating must see them at their full weight.
        if session.exhausted().is_none() {
            reseat(&stress, &mut x, level, self.settings.seed.wrapping_add(session.counts.iterations as u64));
        }
        stress.discount_outliers(&x, loss, level);
        self.move_to(session.run(&stress, x, Method::Bfgs, self.settled(), ROUND_ITERATIONS)?.x, 0.5 * level);
        Ok(self.noise.level < 0.8 * level)
    }

    /// Goes through rounds under each loss in turn, until the noise level stops falling.
    pub(super) fn settle(&mut self, losses: [Loss; 3], session: &mut Session) -> Result<()> {
        let mut rounds = 0;
        for loss in losses {
            for round in 0..ROUNDS.end {
                let is_falling = self.round(loss, WALL_WEIGHTS[rounds.min(WALL_WEIGHTS.len() - 1)], session)?;
                rounds += 1;
                if (!is_falling && round >= ROUNDS.start) || session.exhausted().is_some() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Lifts the positions, lets the paper's objective stretch them out there, and keeps the leading columns.
    pub(super) fn unfold(&mut self, session: &mut Session) -> Result<()> {
        // That objective is quartic, and one wild range would tear it apart.
        let is_robust = self.settings.loss != Loss::Squared;
        let target =
            |range: &Link| if is_robust { tempered(self.noise, range, length(range, &self.x)) } else { range.distance };
        let squares = Adjacency::from_edges(
            self.x.rows(),
            self.ranges.iter().map(|range| (range.ends[0], range.ends[1], target(range).powi(2))),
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
