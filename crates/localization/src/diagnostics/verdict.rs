//! The verdict on one group's layout, in the model's units.

use super::ambiguity::Inquiry;
use super::covariance::Covariance;
use super::findings::Flag;
use crate::estimation::{Layout, Link, Loss, Subnetwork, USUAL_DEVIATIONS};
use crate::geometry::vec3::Mat3;

/// A noise level above this share of the typical range is no measurement's, in a network, among many separate
/// tags, and for a few sensors.
const ABSURD_NOISE: [f64; 3] = [0.4, 0.3, 0.12];
/// With more ranges to spare, a group is no longer a few sensors.
const AMPLE_FREEDOM: f64 = 40.0;
/// No radio's ranges are all off by this share.
const WRONG_SCALE: f64 = 0.08;
/// The least redundancy that checks a range, and the least that a sampled one is taken to have, as it is rough.
const LEAST_REDUNDANCIES: [f64; 2] = [1e-4, 0.3];
/// Stated deviations are believed until the noise is this many times as large.
const BELIEVED: f64 = 1.5;
/// A node that noise moves by this share of a typical range, against one of its neighbours, is hardly held at all.
const ADRIFT: f64 = 1.0;

/// A link's residual, judged.
#[derive(Clone, Copy)]
pub(super) struct Judged {
    pub(super) studentized: f64,
    pub(super) stands_out: bool,
    redundancy: f64,
}

pub(super) struct Verdict {
    /// `None` for a node that is free to move.
    pub(super) covariances: Vec<Option<Mat3>>,
    pub(super) flags: Vec<Option<Flag>>,
    pub(super) links: Vec<Judged>,
    pub(super) is_sampled: bool,
}

/// The 97.5% point of Student's distribution over the normal one's.
fn widening(freedom: f64) -> f64 {
    const FIRST: [f64; 4] = [6.483, 2.195, 1.624, 1.417];
    let series = 1.0 + 1.2104 / freedom + 1.440 / freedom.powi(2) + 1.304 / freedom.powi(3);
    (freedom.round() as usize)
        .checked_sub(1)
        .map_or(f64::NAN, |index| {
            FIRST.get(index).copied().unwrap_or(series)
        })
}

/// Whether a node's ranges miss by more than chance would let one node in a hundred thousand, or many stand out.
fn fits_badly(site: &Subnetwork, node: usize, links: &[Judged]) -> bool {
    let own = site.graph.neighbours(node).map(|(_, link)| links[link]);
    let count = own.len() as f64;
    let outliers = own.clone().filter(|link| link.stands_out).count();
    // A node's residuals depend on each other, so each counts only by its redundancy.
    let checked = own.filter(|link| !link.stands_out && link.studentized.is_finite());
    let (squares, freedom) = checked.fold((0.0, 0.0_f64), |(squares, freedom), link| {
        (
            squares + link.redundancy * link.studentized.powi(2),
            freedom + link.redundancy,
        )
    });
    (outliers >= 2 && 3.0 * outliers as f64 >= count)
        || squares > freedom + 4.3 * (2.0 * freedom).sqrt() + 12.0
}

/// Whether the ranges are all too long or all too short, as they are between anchors in another unit.
fn is_out_of_scale(
    Inquiry {
        site,
        layout,
        weights,
        ..
    }: &Inquiry,
) -> bool {
    let mut measured = 0.0;
    let mut fitted = 0.0;
    for (link, weight) in site.links.iter().zip(*weights) {
        let length = link.length(&layout.points);
        measured += weight * length * link.distance;
        fitted += weight * length * length;
    }
    let chance = layout.fit.noise.level / f64::sqrt(fitted);
    (measured / fitted - 1.0).abs() > WRONG_SCALE.max(5.0 * chance)
}

impl Verdict {
    pub(super) fn new(inquiry: &Inquiry, rivals: &[Layout]) -> Self {
        let Inquiry {
            site,
            layout: Layout { points, fit },
            prior,
            weights,
            ..
        } = *inquiry;
        let covariance = Covariance::new(site, points, weights);
        let least_fault = prior.least_fault(site.typical);
        // Among many ranges some are bound to miss by three deviations.
        let notable = (2.0 * (20.0 * site.links.len() as f64).ln())
            .sqrt()
            .max(USUAL_DEVIATIONS);
        let judge = |(link, &redundancy): (&Link, &f64)| {
            let length = link.length(points);
            let deviations = fit.noise.deviations(link, length);
            let is_checked =
                redundancy > LEAST_REDUNDANCIES[0] && !link.is_exact && fit.freedom > 0.0;
            let redundancy = if covariance.is_sampled {
                redundancy.max(LEAST_REDUNDANCIES[1])
            } else {
                redundancy
            };
            let studentized = if is_checked {
                deviations / redundancy.sqrt()
            } else {
                f64::NAN
            };
            let is_fault = (link.distance - length).abs() > least_fault * link.spread;
            let is_notable = prior.loss == Loss::Squared && is_fault && studentized.abs() > notable;
            Judged {
                studentized,
                redundancy,
                stands_out: fit.is_outlier(link, length) || is_notable,
            }
        };
        let links: Vec<Judged> = site
            .links
            .iter()
            .zip(&covariance.redundancies)
            .map(judge)
            .collect();

        let is_stated = prior
            .stated
            .is_some_and(|stated| fit.noise.level < BELIEVED * stated);
        let variance = (fit.noise.level
            * if is_stated {
                1.0
            } else {
                widening(fit.freedom)
            })
        .powi(2);
        let covariances = covariance
            .nodes
            .iter()
            .map(|block| block.map(|block| block.scaled(variance)))
            .collect();
        let size =
            |block: &Option<Mat3>| block.map_or(f64::INFINITY, |block| block.trace().abs().sqrt());
        let spread = |node: usize| covariance.nodes.get(node).map_or(0.0, size);
        let mut is_ambiguous = inquiry.ambiguous(rivals);
        covariance
            .swinging
            .iter()
            .for_each(|&node| is_ambiguous[node] = true);
        let limit = ABSURD_NOISE[if fit.freedom > AMPLE_FREEDOM {
            usize::from(!site.is_mesh())
        } else {
            2
        }];
        let is_absurd = fit.freedom > 0.0
            && fit.noise.level > (limit * site.typical).max(2.0 * prior.stated.unwrap_or(0.0))
            || is_out_of_scale(inquiry);
        let is_exact = fit.noise.level * USUAL_DEVIATIONS < least_fault && fit.outliers == 0;
        let flag = |node: usize| {
            let steadiest = site
                .neighbours(node)
                .map(spread)
                .fold(f64::INFINITY, f64::min);
            let is_adrift = spread(node).is_infinite()
                || (spread(node) - steadiest) * fit.noise.level > ADRIFT * site.typical;
            if is_absurd || (!is_exact && fits_badly(site, node, &links)) {
                Some(Flag::BadFit)
            } else {
                (is_ambiguous[node] || is_adrift).then_some(Flag::Ambiguous)
            }
        };
        Self {
            flags: (0..site.free).map(flag).collect(),
            covariances,
            links,
            is_sampled: covariance.is_sampled,
        }
    }
}
