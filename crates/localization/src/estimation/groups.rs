//! Splits a model into groups of sensors that share only anchors, each of which is a site of its own.

use std::ops::Range;

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::vector::median;

use super::{EXACT_SPREAD, Fit, Layout, Link, Noise, Prior, Residuals, Subnetwork};
use crate::geometry::vec3::{Plane, Vec3, principal_axes};
use crate::model::Model;
use crate::settings::{AnchorRanges, Bias, Settings, Side};

/// The noise that is assumed before any is seen, as a share of the typical range.
const FIRST_GUESS: f64 = 0.03;
/// As how many residuals stated deviations count.
const STATED_WEIGHT: f64 = 4.0;
/// A group with fewer ranges to spare than this takes its noise from all groups together.
const SELF_SUFFICIENT: usize = 40;
/// So many small groups show the noise well enough.
const SAMPLED_GROUPS: usize = 2000;
/// Anchors are nearly level if their plane's normal is this near to upright, as a cosine.
const LEVEL: f64 = 0.9;

pub(crate) struct Group {
    /// Its sensors among the model's rows.
    pub(crate) rows: Range<usize>,
    /// The network's index of each link.
    pub(crate) ranges: Vec<usize>,
    /// The network's index of each pinned node.
    pub(crate) anchors: Vec<usize>,
    pub(crate) site: Subnetwork,
}

pub(crate) struct Groups {
    pub(crate) list: Vec<Group>,
    /// What is known of the noise before any layout.
    pub(crate) prior: Prior,
    /// The sensors' z in the model's units, if it is known.
    pub(crate) height: Option<f64>,
}

/// The anchors' plane if they have one that is nearly level, and otherwise the level plane through their centre.
fn side_plane(anchors: &[Vec3], axes: usize, side: Side) -> Plane {
    let (origin, pairs) = principal_axes(anchors.iter().copied(), axes);
    let up = Vec3::axis(axes - 1);
    let [(_, fitted), ..] = pairs;
    let spreads = pairs.map(|(spread, _)| spread);
    let has_plane = spreads[1] > 1e-3 * spreads[axes - 1] && fitted.dot(up).abs() >= LEVEL;
    let upward = if has_plane {
        fitted * fitted.dot(up).signum()
    } else {
        up
    };
    Plane {
        origin,
        normal: upward * if side == Side::Above { 1.0 } else { -1.0 },
    }
}

impl Settings {
    /// Checks that the settings make sense together, and for this model.
    pub fn validate(&self, model: &Model) -> Result<()> {
        let is_positive = |range: f64| range > 0.0 && range.is_finite();
        ensure!(
            self.radio_range.is_none_or(is_positive),
            "the radio range must be positive"
        );
        if self.side.is_some() || self.height.is_some() {
            ensure!(model.anchors.rows() > 0, "a side or a height needs anchors");
            ensure!(
                self.side.is_none() || self.height.is_none(),
                "give a side or a height, not both"
            );
            ensure!(
                self.radio_range.is_none() && self.anchor_ranges == AnchorRanges::Noisy,
                "a side or a height cannot be combined with a radio range or exact anchor ranges"
            );
        }
        ensure!(
            self.anchor_ranges == AnchorRanges::Noisy
                || (!self.forces_calibration() && model.network.known.is_empty()),
            "exact anchor ranges cannot be calibrated, or combined with anchors that are known in part"
        );
        let fits_scale = self
            .calibrate
            .iter()
            .flatten()
            .any(|bias| *bias == Bias::Scale);
        ensure!(
            !fits_scale || model.anchors.rows() > 1,
            "a scale can be calibrated only against two anchors or more"
        );
        if let Some(height) = self.height {
            ensure!(
                model.dimension() == 3,
                "a height needs anchors with three coordinates"
            );
            ensure!(height.abs() <= 1e50, "the height must be finite");
        }
        Ok(())
    }
}

impl Groups {
    pub(crate) fn new(model: &Model, settings: &Settings) -> Self {
        let sensors = model.sensors.len();
        let height = settings
            .height
            .map(|height| (height - model.origin[2]) / model.unit);
        let axes = if height.is_some() {
            2
        } else {
            model.dimension()
        };
        let middle = median(
            &mut model
                .graph
                .edges()
                .map(|(_, _, link)| link.deviation)
                .collect::<Vec<_>>(),
        );
        let group = |rows: &Range<usize>| {
            let reached = rows.clone().flat_map(|i| model.graph.neighbours(i));
            let mut anchors: Vec<usize> = reached
                .filter_map(|(j, _)| j.checked_sub(sensors))
                .collect();
            anchors.sort_unstable();
            anchors.dedup();
            let mut links = Vec::new();
            let mut ranges = Vec::new();
            for i in rows.clone() {
                for (j, range) in model.graph.neighbours(i).filter(|&(j, _)| i < j) {
                    let anchor = j.checked_sub(sensors);
                    let end = anchor.map_or(j - rows.start, |k| {
                        rows.len() + anchors.partition_point(|&other| other < k)
                    });
                    let is_exact = anchor.is_some() && model.anchor_ranges == AnchorRanges::Exact;
                    let spread = if middle > 0.0 {
                        (range.deviation / middle).clamp(1e-4, 1e6)
                    } else {
                        1.0
                    };
                    links.push(Link {
                        ends: [i - rows.start, end],
                        distance: range.distance,
                        spread: if is_exact { EXACT_SPREAD } else { spread },
                        rise_square: anchor
                            .zip(height)
                            .map_or(0.0, |(k, z)| (model.anchors[(k, 2)] - z).powi(2)),
                        is_exact,
                    });
                    ranges.push(range.index);
                }
            }
            let pinned: Vec<Vec3> = anchors
                .iter()
                .map(|&k| Vec3::from_slice(&model.anchors.row(k)[..axes]))
                .collect();
            let side = settings.side.map(|side| side_plane(&pinned, axes, side));
            let site = Subnetwork {
                side,
                ..Subnetwork::new(axes, rows.len(), pinned, links)
            };
            Group {
                rows: rows.clone(),
                ranges,
                anchors,
                site,
            }
        };
        let list: Vec<Group> = parallel::map_items(&model.groups, group);
        let stated = (middle > 0.0 && !model.network.has_relative_deviations).then_some(middle);
        // By ranges and not by groups, or a few stray sensors would set the scale of a large network's noise.
        let typicals = list
            .iter()
            .flat_map(|group| group.site.links.iter().map(|_| group.site.typical));
        let typical_length = median(&mut typicals.collect::<Vec<_>>());
        let noise = Noise {
            level: stated.unwrap_or(FIRST_GUESS * typical_length),
            growth: 0.0,
            typical_length,
        };
        let weight = if stated.is_some() { STATED_WEIGHT } else { 0.0 };
        Self {
            list,
            prior: Prior {
                noise,
                weight,
                stated,
                has_spreads: middle > 0.0,
                loss: settings.loss,
            },
            height,
        }
    }

    /// The fit of some groups together, given their layouts.
    pub(crate) fn pooled_fit<'a>(
        &'a self,
        layouts: impl Iterator<Item = (&'a Group, &'a Layout)> + Clone,
    ) -> Fit {
        let fitted = layouts.clone().flat_map(|(group, layout)| {
            group
                .site
                .links
                .iter()
                .map(|link| (link, link.length(&layout.points)))
        });
        let unknowns = layouts.map(|(group, _)| group.site.unknowns()).sum();
        self.prior.assess_residuals(&Residuals {
            fitted,
            unknowns,
            typical: self.prior.noise.typical_length,
        })
    }

    /// Whether a group's residuals go into the pooled noise: all large ones do, and an even sample of the rest.
    pub(crate) fn is_sampled(&self, index: usize) -> bool {
        index.is_multiple_of(self.list.len() / SAMPLED_GROUPS + 1)
            || self.list[index].site.links.len() > SELF_SUFFICIENT
    }

    /// What the other groups tell a small one of its noise. `None` if it needs or gets no help.
    pub(crate) fn pooled_prior(&self, group: &Group, pooled: &Fit) -> Option<Prior> {
        let spare = group.site.links.len() - group.site.unknowns();
        let weight = (pooled.freedom - spare as f64).min(10.0 * SELF_SUFFICIENT as f64);
        let prior = Prior {
            noise: pooled.noise,
            weight,
            ..self.prior
        };
        (spare < SELF_SUFFICIENT && weight > self.prior.weight).then_some(prior)
    }

    /// A point of the model from each group's points.
    pub(crate) fn point<'a>(
        &self,
        model: &Model,
        layouts: impl Iterator<Item = &'a [Vec3]>,
    ) -> Matrix {
        let mut x = model.blank_point();
        for (group, layout) in self.list.iter().zip(layouts) {
            for (row, &point) in group.rows.clone().zip(layout) {
                let point = point + Vec3::axis(2) * self.height.unwrap_or(0.0);
                x.row_mut(row)
                    .copy_from_slice(&point.0[..model.dimension()]);
            }
        }
        x
    }
}

impl Group {
    /// The site's points, whose free ones are consecutive rows of `x`.
    pub(crate) fn points(&self, x: &Matrix, first_row: usize) -> Vec<Vec3> {
        let free = (first_row..first_row + self.site.free)
            .map(|row| Vec3::from_slice(&x.row(row)[..self.site.axes]));
        free.chain(self.site.pinned.iter().copied()).collect()
    }
}
