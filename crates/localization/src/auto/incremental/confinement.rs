//! Rounds of refinement for a layout that is too noisy for repairs to be judged by its ranges alone.

use std::borrow::Cow;

use rdrsom_core::linalg::sparse::Adjacency;

use super::refinement::Refiner;
use super::search::Search;
use crate::estimation::{KNEE, Layout, RadioRange, SEARCH_NOISE, Seating, Tie, Walls};
use crate::geometry::vec3::{Plane, Vec3};

/// The weights of the walls in successive rounds. Soft ones first let sensors pass each other.
const STIFFNESSES: [f64; 4] = [1.0, 4.0, STIFFEST, STIFFEST];
const STIFFEST: f64 = 16.0;
/// A sensor moves only to a seat with this share of its cost, or it would swap between seats that are alike.
const CLEARLY_BETTER: f64 = 0.9;
/// The precision, over a typical range, and the steps of a seat. A refinement follows.
const SEAT_PRECISION: f64 = 0.02;
const SEAT_STEPS: usize = 5;

impl Search<'_> {
    /// Moves single sensors out of local minima, such as the wrong side of a plane of neighbours.
    fn reseated(self, layout: Layout, walls: &Walls) -> Vec<Vec3> {
        let site = self.site;
        let noise = layout.fit.noise.at_least(SEARCH_NOISE, self.site);
        let mut points = layout.points;
        let strangers =
            Adjacency::from_edges(site.free, walls.pairs.iter().map(|&[i, j]| (i, j, 0_u8)));

        for node in (0..site.free).filter(|&node| site.degree(node) > 0) {
            let tie =
                |(other, link): (usize, usize)| Tie::new(points[other], site.links[link], noise);
            let ties: Vec<Tie> = site.graph.neighbours(node).map(tie).collect();
            let seating = Seating {
                site,
                ties: &ties,
                knee: KNEE,
            };
            let cost = |point: Vec3| {
                let overshoots = ties
                    .iter()
                    .map(|tie| walls.overshoot(site, &tie.link, (point - tie.to).norm()));
                let intrusions = strangers
                    .neighbours(node)
                    .map(|(other, _)| walls.intrusion((point - points[other]).norm()));
                let squares: f64 = overshoots
                    .chain(intrusions)
                    .map(|depth| depth * depth)
                    .sum();
                seating.cost(point) + 0.5 * walls.weight * squares / noise.level.powi(2)
            };
            let mirrored =
                Plane::through(ties.iter().map(|tie| tie.to), site.axes).mirror(points[node]);
            let mut best = (CLEARLY_BETTER * cost(points[node]), points[node]);

            for guess in [mirrored].into_iter().chain(seating.guesses(Vec3::axis(0))) {
                let seat = seating
                    .settle(guess, SEAT_PRECISION * site.typical, SEAT_STEPS)
                    .point;
                best = std::cmp::min_by(best, (cost(seat), seat), |(a, _), (b, _)| a.total_cmp(b));
            }
            (_, points[node]) = best;
        }
        points
    }

    /// Runs `task` with the walls near `points` and the exact ranges at this stiffness. `None` if the walls make no sense.
    fn stiffened<T>(
        self,
        layout: Layout,
        (radio, stiffness): (RadioRange, f64),
        task: impl FnOnce(Search, &Walls, Layout) -> T,
    ) -> Option<T> {
        let walls = Walls::near(self.site, &layout.points, radio, stiffness)?;
        let mut site = Cow::Borrowed(self.site);
        if site.links.iter().any(|link| link.is_exact) {
            site.to_mut()
                .links
                .iter_mut()
                .filter(|link| link.is_exact)
                .for_each(|link| link.spread /= stiffness);
        }
        Some(task(
            Search {
                site: &site,
                ..self
            },
            &walls,
            layout,
        ))
    }

    /// Refines a layout under ever stiffer constraints.
    pub(crate) fn confined(self, layout: Layout, radio: RadioRange) -> Option<Layout> {
        STIFFNESSES
            .into_iter()
            .try_fold(layout, |layout, stiffness| {
                self.stiffened(layout, (radio, stiffness), |search, walls, layout| {
                    Refiner::within(search.site, self.prior, walls, self.effort)
                        .refine(search.reseated(layout, walls))
                })
            })
    }

    /// Converges a layout under the constraints, and returns its gradient's norm with it.
    pub(crate) fn converged(
        self,
        layout: Layout,
        radio: RadioRange,
        tolerance: f64,
    ) -> Option<(Layout, f64)> {
        self.stiffened(
            self.confined(layout, radio)?,
            (radio, STIFFEST),
            |search, walls, layout| {
                Refiner::within(search.site, self.prior, walls, self.effort)
                    .polish(layout, tolerance)
            },
        )
    }
}
