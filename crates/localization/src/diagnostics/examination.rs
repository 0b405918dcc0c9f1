//! Examines any solver's positions group by group, and gathers the verdicts in the network's order and units.

use rdrsom_core::linalg::{Matrix, parallel};

use super::ambiguity::Inquiry;
use super::findings::{Diagnosis, Flag, Misfit, SensorFit};
use super::verdict::Verdict;
use crate::calibration::Corrections;
use crate::estimation::{Effort, Fit, Group, Groups, Layout, Loss, Rivals};
use crate::geometry::vec3::Mat3;
use crate::geometry::{distance, is_flat};
use crate::model::Model;
use crate::network::{Network, Node, Range};
use crate::settings::Settings;

const WORST_RANGES: usize = 5;
/// The fit is bad as a whole if this share of the sensors fit badly, or the noise is this many times what was stated.
const BAD_SHARE: f64 = 0.2;
const UNDERSTATED: f64 = 3.0;
/// No radio's scale is outside these. The ranges or the anchors are then in another unit, and only the user knows which.
const LIKELY_SCALES: std::ops::Range<f64> = 0.8..1.25;
const CUT_OFF: SensorFit = SensorFit {
    ranges: 0,
    residual: 0.0,
    flag: Some(Flag::CutOff),
    covariance: [[f64::NAN; 3]; 3],
};

/// For each sensor, whether it has fewer than `needed` ranges once those to such sensors are left out.
fn has_too_few_ranges(model: &Model, needed: usize) -> Vec<bool> {
    let count = model.sensors.len();
    let mut support: Vec<usize> = (0..count)
        .map(|i| model.graph.neighbours(i).len())
        .collect();
    let mut loose: Vec<usize> = (0..count).filter(|&i| support[i] < needed).collect();
    while let Some(i) = loose.pop() {
        for (j, _) in model.graph.neighbours(i).filter(|&(j, _)| j < count) {
            support[j] -= 1;
            loose.extend((support[j] + 1 == needed).then_some(j));
        }
    }
    support
        .into_iter()
        .map(|support| support < needed)
        .collect()
}

fn suspect_anchors(network: &Network, fits: &[Misfit]) -> Vec<usize> {
    let mut counts = vec![[0; 2]; network.anchors().rows()];
    for fit in fits {
        if let Node::Anchor(k) = fit.range.ends[1] {
            counts[k][usize::from(fit.stands_out)] += 1;
        }
    }
    (0..counts.len())
        .filter(|&k| counts[k][1] >= counts[k][0].max(2))
        .collect()
}

/// Every sensor as cut off and every range as unjudged, with the distances and residuals that `positions` give.
fn unjudged(network: &Network, positions: &Matrix) -> (Vec<SensorFit>, Vec<Misfit>) {
    let place = |node| match node {
        Node::Sensor(i) => positions.row(i),
        Node::Anchor(k) => network.anchors().row(k),
    };
    let fit = |&range: &Range, is_rejected: bool| Misfit {
        range,
        fitted: distance(place(range.ends[0]), place(range.ends[1])),
        studentized: f64::NAN,
        stands_out: is_rejected,
        discounted: is_rejected,
    };
    let mut fits: Vec<Misfit> = network
        .ranges()
        .iter()
        .map(|range| fit(range, false))
        .collect();
    let mut sensors = vec![CUT_OFF; network.sensor_count()];
    for (fit, end) in fits
        .iter()
        .flat_map(|fit| fit.range.ends.map(|end| (fit, end)))
    {
        if let Node::Sensor(i) = end {
            sensors[i].ranges += 1;
            sensors[i].residual += (fit.fitted - fit.range.distance).powi(2);
        }
    }
    sensors
        .iter_mut()
        .for_each(|sensor| sensor.residual = (sensor.residual / sensor.ranges as f64).sqrt());
    fits.extend(network.rejected.iter().map(|range| fit(range, true)));
    (sensors, fits)
}

fn verdicts(
    groups: &Groups,
    settings: &Settings,
    x: &Matrix,
    rivals: &Rivals,
) -> (Vec<Verdict>, Fit) {
    let assessed = |group: &Group| {
        Layout::assessed(
            &group.site,
            group.points(x, group.rows.start),
            &groups.prior,
        )
    };
    let layouts: Vec<Layout> = parallel::map_items(&groups.list, assessed);
    let sampled = groups
        .list
        .iter()
        .zip(&layouts)
        .enumerate()
        .filter(|&(index, _)| groups.is_sampled(index));
    let pooled = if let [only] = &layouts[..] {
        only.fit
    } else {
        groups.pooled_fit(sampled.map(|(_, fitted)| fitted))
    };
    let verdict = |(index, (group, layout)): (usize, (&Group, Layout))| {
        let site = &group.site;
        let shared = groups.pooled_prior(group, &pooled);
        let layout = Layout {
            fit: shared.map_or(layout.fit, |prior| prior.assess(site, &layout.points)),
            ..layout
        };
        let inquiry = Inquiry {
            site,
            layout: &layout,
            prior: &shared.unwrap_or(groups.prior),
            weights: &layout.fit.weights(site, &layout.points, settings.loss),
            has_walls: settings.radio_range.is_some(),
            effort: &Effort::unlimited(&settings.options.cancellation),
        };
        parallel::sequentially(|| {
            Verdict::new(&inquiry, rivals.0.get(index).map_or(&[], Vec::as_slice))
        })
    };
    (
        parallel::map_items(groups.list.iter().zip(layouts).enumerate(), verdict),
        pooled,
    )
}

/// For each sensor row, whether it has too few ranges to be fixed in so many dimensions.
fn loose_rows(model: &Model, settings: &Settings, axes: usize) -> Vec<bool> {
    // Without anchors the last few sensors define the frame. A known side stands in for one range.
    let frame = if model.network.anchors().rows() == 0 {
        model.sensors.len() - 1
    } else {
        usize::MAX
    };
    has_too_few_ranges(
        model,
        frame.min(axes + usize::from(settings.side.is_none())),
    )
}

impl Diagnosis {
    /// Only what the pattern of the ranges shows: which sensors are cut off, have too few ranges, or can be mirrored.
    pub fn of_structure(model: &Model, settings: &Settings) -> Self {
        let unknown = SensorFit {
            residual: f64::NAN,
            ..CUT_OFF
        };
        let mut sensors = vec![unknown; model.network.sensor_count()];
        let mut mirrorable = Vec::new();
        for (&sensor, is_loose) in
            model
                .sensors
                .iter()
                .zip(loose_rows(model, settings, model.dimension()))
        {
            sensors[sensor].flag = is_loose.then_some(Flag::TooFewRanges);
        }
        let groups = Groups::new(model, settings).list;
        for group in groups
            .iter()
            .filter(|group| is_flat(&group.site.pinned, group.site.axes))
        {
            mirrorable.extend(&model.sensors[group.rows.clone()]);
        }
        mirrorable.sort_unstable();
        Self {
            sensors,
            mirrorable,
            worst_ranges: Default::default(),
            ranges: Default::default(),
            noise: Default::default(),
            is_bad_fit: Default::default(),
            suspect_anchors: Default::default(),
            is_sampled: Default::default(),
            calibration: Default::default(),
        }
    }

    /// Examines the model's point `x`, which was found under `settings` and with any `corrections`.
    pub fn new(
        model: &Model,
        settings: &Settings,
        x: &Matrix,
        rivals: &Rivals,
        corrections: Option<Corrections>,
    ) -> rdrsom_core::Result<Self> {
        let Some(Corrections {
            findings,
            network,
            is_blocked,
            noise,
            widening,
            framed,
        }) = corrections
        else {
            return Ok(Self::of_centred_errors(model, settings, x, rivals));
        };
        let corrected = Model::by_name(&network, settings.anchor_ranges)?;
        let positions = model.positions(x);
        let is_unchanged = network.ranges() == model.network.ranges()
            && network.anchors() == model.network.anchors();
        let mut found = if is_unchanged && network.known.is_empty() {
            Self::of_centred_errors(model, settings, x, rivals)
        } else {
            Self::of_centred_errors(
                &corrected,
                settings,
                &corrected.point(&positions)?,
                &Rivals::default(),
            )
        };
        for (row, &sensor) in model.sensors.iter().enumerate() {
            let covariance = &mut found.sensors[sensor].covariance;
            if let Some(framed) = framed.as_ref().filter(|_| covariance[0][0].is_finite()) {
                *covariance = framed[row].0.map(|row| row.0);
            }
            *covariance =
                [0, 1, 2].map(|a| [0, 1, 2].map(|b| covariance[a][b] + widening[row].0[a][b]));
        }
        for ((fit, &measured), is_blocked) in found
            .ranges
            .iter_mut()
            .zip(model.network.ranges())
            .zip(is_blocked)
        {
            fit.range = measured;
            fit.discounted = fit.discounted || is_blocked;
        }
        for worst in &mut found.worst_ranges {
            let place = network
                .ranges()
                .binary_search_by_key(&worst.range.ends, |range| range.ends);
            *worst = place.map_or(*worst, |k| found.ranges[k]);
        }
        found.suspect_anchors.extend(findings.wrong_anchors());
        found.suspect_anchors.sort_unstable();
        found.suspect_anchors.dedup();
        found.is_bad_fit |= settings.named_biases().is_none()
            && findings
                .scale
                .is_some_and(|scale| !LIKELY_SCALES.contains(&scale));
        Ok(Self {
            noise: noise.or(found.noise),
            calibration: findings,
            ..found
        })
    }

    fn of_centred_errors(model: &Model, settings: &Settings, x: &Matrix, rivals: &Rivals) -> Self {
        let network = model.network;
        let groups = Groups::new(model, settings);
        let (mut sensors, mut ranges) = unjudged(network, &model.positions(x));
        let (verdicts, pooled) = verdicts(&groups, settings, x, rivals);
        let is_loose = loose_rows(model, settings, groups.list[0].site.axes);
        let mut mirrorable = Vec::new();
        for (group, verdict) in groups.list.iter().zip(&verdicts) {
            let is_mirrorable =
                settings.side.is_none() && is_flat(&group.site.pinned, group.site.axes);
            for ((row, covariance), flag) in group
                .rows
                .clone()
                .zip(&verdict.covariances)
                .zip(&verdict.flags)
            {
                let sensor = &mut sensors[model.sensors[row]];
                let scaled = |block: Mat3| block.scaled(model.unit.powi(2)).0.map(|row| row.0);
                sensor.covariance = covariance.map_or([[f64::INFINITY; 3]; 3], scaled);
                sensor.flag = is_loose[row]
                    .then_some(Flag::TooFewRanges)
                    .or(*flag)
                    .or(is_mirrorable.then_some(Flag::Ambiguous));
                mirrorable.extend(is_mirrorable.then_some(model.sensors[row]));
            }
            for (&k, judged) in group.ranges.iter().zip(&verdict.links) {
                ranges[k].studentized = judged.studentized;
                ranges[k].stands_out = judged.stands_out;
                ranges[k].discounted = judged.stands_out && settings.loss != Loss::Squared;
            }
        }
        mirrorable.sort_unstable();
        let noise = (pooled.freedom > 0.0).then_some(pooled.noise.level * model.unit);
        let (combined, rejected) = ranges.split_at_mut(network.ranges().len());
        for reading in rejected {
            let stated = reading
                .range
                .deviation
                .filter(|_| !network.has_relative_deviations);
            reading.studentized =
                (reading.range.distance - reading.fitted) / stated.or(noise).unwrap_or(f64::NAN);
        }
        let mut worst_ranges: Vec<Misfit> = combined
            .iter()
            .copied()
            .filter(|fit| fit.fitted.is_finite())
            .collect();
        let error = |fit: &Misfit| (fit.fitted - fit.range.distance).abs();
        let worst_first = |a: &Misfit, b: &Misfit| error(b).total_cmp(&error(a));
        if worst_ranges.len() > WORST_RANGES {
            worst_ranges = worst_ranges
                .select_nth_unstable_by(WORST_RANGES, worst_first)
                .0
                .to_vec();
        }
        worst_ranges.sort_by(worst_first);
        let fitting_badly = verdicts.iter().map(|verdict| {
            verdict
                .flags
                .iter()
                .filter(|&&flag| flag == Some(Flag::BadFit))
                .count()
        });
        let is_bad_fit = fitting_badly.sum::<usize>() as f64
            > BAD_SHARE * model.sensors.len() as f64
            || groups
                .prior
                .stated
                .is_some_and(|stated| pooled.noise.level > UNDERSTATED * stated);
        let suspect_anchors = suspect_anchors(network, combined);
        let calibration = Default::default();
        let is_sampled = verdicts.iter().any(|verdict| verdict.is_sampled);
        Self {
            sensors,
            mirrorable,
            worst_ranges,
            ranges,
            noise,
            is_bad_fit,
            suspect_anchors,
            is_sampled,
            calibration,
        }
    }
}
