//! The errors that real ranges have: blocked paths, a common offset and scale, a delay for each device, and anchors that
//! were entered wrongly. From the search's layout, it finds which of them are there, and fits them with the positions.

mod biases;
mod corrections;
mod discount;
mod estimate;
mod findings;
mod frame;
mod inverse;
mod mixture;
mod rivals;
mod selection;
mod site;
mod sites;

use biases::{Biases, Term};
pub use corrections::Corrections;
use estimate::{Data, Estimate, LEAST_LEVEL, PRIOR_OUTLIERS};
pub use findings::Calibration;
use mixture::Mixture;
use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Point, Session};
use selection::{ROUGH, as_doubts, effect, select};

use super::auto::{Located, auto};
use super::estimation::{Group, Groups, HEAVY_NOISE, Layout, Loss, Rivals};
use super::geometry::vec3::Vec3;
use super::model::Model;
use super::settings::{AnchorRanges, Bias, Settings};

/// With fewer ranges to spare, nothing is looked for.
const LEAST_SPARE: usize = 12;
/// The precision, in nats, of the final fit.
const FINE: f64 = 0.01;

/// The terms that the settings insist on, and those that they leave to the ranges.
fn forced_and_open(model: &Model, settings: &Settings, data: &Data) -> (Vec<Term>, Vec<Term>) {
    let all = [
        (Bias::Offset, Term::Offset),
        (Bias::Scale, Term::Scale),
        (Bias::Delays, Term::Delays),
    ];
    let is_named = |bias: Bias| {
        settings
            .calibrate
            .as_ref()
            .is_some_and(|named| named.contains(&bias))
    };
    let mut forced: Vec<Term> = all
        .into_iter()
        .filter(|&(bias, _)| is_named(bias))
        .map(|(_, term)| term)
        .collect();
    forced.extend((settings.loss == Loss::Nlos).then_some(Term::Blocked));
    let is_free = settings.named_biases().is_none();
    let has_scale = model.anchors.rows() > 1;
    let open = [
        (
            Term::Blocked,
            settings.loss == Loss::Tukey && settings.detects_blocked_paths,
        ),
        (Term::Offset, is_free),
        (Term::Scale, is_free && has_scale),
        (Term::Delays, is_free),
    ];
    (
        forced,
        open.into_iter()
            .filter(|&(_, is_open)| is_open && data.spare() >= LEAST_SPARE)
            .map(|(term, _)| term)
            .collect(),
    )
}

fn points_at(groups: &Groups, x: &Matrix) -> Vec<Vec<Vec3>> {
    groups
        .list
        .iter()
        .map(|group| group.points(x, group.rows.start))
        .collect()
}

/// The estimate of a layout with no systematic errors, yet to be fitted; and whether the layout fits to its last digits.
fn plain_estimate(groups: &Groups, points: &[Vec<Vec3>]) -> (Estimate, bool) {
    let sampled = groups
        .list
        .iter()
        .zip(points)
        .enumerate()
        .filter(|&(index, _)| groups.is_sampled(index));
    let assessed = |group: &Group, points: &[Vec3]| {
        Layout::assessed(&group.site, points.to_vec(), &groups.prior)
    };
    let layouts: Vec<_> = sampled
        .map(|(_, (group, points))| (group, assessed(group, points)))
        .collect();
    let fit = groups.pooled_fit(layouts.iter().map(|(group, layout)| (*group, layout)));
    let site = &groups.list[0].site;
    let share =
        (fit.outliers as f64 + PRIOR_OUTLIERS) / (fit.freedom.max(1.0) + 2.0 * fit.outliers as f64);
    let gross = if groups.prior.loss == Loss::Squared {
        0.0
    } else {
        share
    };
    let mixture = Mixture {
        noise: fit.noise.at_least(LEAST_LEVEL, site),
        blocked: 0.0,
        excess: 0.0,
        gross,
    };
    let states = Default::default();
    let blocked_at = Default::default();
    (
        Estimate {
            states,
            biases: Biases::none(),
            mixture,
            blocked_at,
            score: f64::NEG_INFINITY,
        },
        fit.is_exact(site),
    )
}

/// Whether a tag's motion while an epoch's ranges were taken could pass for the biases that were fitted.
fn may_be_motion(model: &Model, estimate: &Estimate) -> bool {
    let size = effect(estimate, Term::Offset)
        + effect(estimate, Term::Scale)
        + estimate.biases.delay_deviation;
    size * model.unit < model.network.motion_in_epoch
}

/// Searches again on the corrected ranges, since the errors may have led the first search into another minimum.
fn search_again(
    model: &Model,
    settings: &Settings,
    (groups, data): (&Groups, &Data),
    estimate: &mut Estimate,
    session: &mut Session,
) -> Result<()> {
    let network = corrections::unbiased(model, groups, estimate);
    let corrected = Model::by_name(&network, settings.anchor_ranges)?;
    let x = model
        .point(&corrected.positions(&auto(&corrected, settings, None, session)?.solution.x))?;
    let mut rival = estimate.clone();
    rival.restart(data, points_at(groups, &x).into_iter());
    rival = rival.fitted(data, ROUGH);
    if rival.score > estimate.score {
        *estimate = rival;
    }
    Ok(())
}

/// Improves what the search has `located`, and returns what the diagnostics must then allow for.
pub(super) fn calibrate(
    model: &Model,
    settings: &Settings,
    located: &mut Located,
    session: &mut Session,
) -> Result<Option<Corrections>> {
    match fit(model, settings, Anchors::InDoubt, located, session)? {
        Some(freed) if !freed.findings.moved_anchors.is_empty() && !settings.moves_anchors() => {
            discount::wrong_anchors(model, settings, freed, located, session).map(Some)
        }
        corrections => Ok(corrections),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Anchors {
    /// Each may be freed, to see whether its ranges put it elsewhere.
    InDoubt,
    /// Those that do not fit have lost their weight already.
    Discounted,
}

fn fit(
    model: &Model,
    settings: &Settings,
    anchors: Anchors,
    located: &mut Located,
    session: &mut Session,
) -> Result<Option<Corrections>> {
    let network = model.network;
    let is_forced = settings.forces_calibration();
    if (network.in_paper_units && !is_forced) || settings.anchor_ranges == AnchorRanges::Exact {
        return Ok(None);
    }
    if network.anchors().rows() == 0 && !network.known.is_empty() {
        located.solution.x = model.point(&frame::levelled(
            &model.positions(&located.solution.x),
            &network.known,
        )?)?;
    }
    let groups = &Groups::new(model, settings);
    let data = &sites::whole(model, groups, session.deadline());
    let points = points_at(groups, &located.solution.x);
    let (mut estimate, is_exact) = plain_estimate(groups, &points);
    let (forced, mut open) = forced_and_open(model, settings, data);
    let is_mesh = groups.list.iter().any(|group| group.site.is_mesh());
    // Under heavy noise the best fit of a network is crumpled, and biases would only serve to crumple it more.
    let is_heavy = |estimate: &Estimate, times: f64| {
        is_mesh
            && estimate.mixture.noise.level
                > times * HEAVY_NOISE * estimate.mixture.noise.typical_length
    };
    // Up to twice as much, the noise may yet prove to be mostly bias.
    open.retain(|_| !is_exact && !is_heavy(&estimate, 2.0));
    let is_required = is_forced || !network.known.is_empty();
    let doubts_anchors =
        anchors == Anchors::InDoubt && (open.contains(&Term::Offset) || settings.moves_anchors());
    if session.exhausted().is_some() || (open.is_empty() && !is_required) {
        return Ok(None);
    }

    let sample = sites::sample(data, &points);
    let (chosen_on, start) = sample
        .as_ref()
        .map_or((data, &points), |(data, points)| (data, points));
    estimate.restart(chosen_on, start.iter().cloned());
    estimate = forced
        .iter()
        .fold(estimate.fitted(chosen_on, ROUGH), |estimate, &term| {
            estimate.with(chosen_on, term).fitted(chosen_on, ROUGH)
        });
    let (chosen, mut doubts) = select(estimate.clone(), chosen_on, &open, doubts_anchors);
    let is_guesswork = || {
        corrections::is_guesswork(chosen_on, &estimate, &chosen) || may_be_motion(model, &chosen)
    };
    if !is_required && !as_doubts(&chosen).is_empty() && is_guesswork() {
        doubts.extend(as_doubts(&chosen));
    } else {
        estimate = chosen;
    }
    // A part of a large network may hide what the whole shows.
    doubts.retain(|_| groups.list.len() > 1 || sample.is_none());
    let is_heavy = is_heavy(&estimate, 1.0);
    let is_adopted = is_required || (!estimate.biases.terms.is_empty() && !is_heavy);
    if !estimate.score.is_finite() || (!is_adopted && (doubts.is_empty() || is_heavy)) {
        return Ok(None);
    }
    if sample.is_some() {
        estimate.restart(data, points.into_iter());
    } else if network.known.is_empty()
        && estimate
            .biases
            .terms
            .iter()
            .any(|&term| term != Term::Blocked)
    {
        search_again(model, settings, (groups, data), &mut estimate, session)?;
    }
    if is_adopted {
        estimate = estimate.fitted(data, if sample.is_some() { ROUGH } else { FINE });
        let x = groups.point(model, estimate.states.iter().map(|state| &state.points[..]));
        let point = Point::evaluated(&model.objective(model.dimension())?, x);
        located.solution.x = point.x;
        located.solution.cost = point.cost;
        located.rivals = Rivals::default();
    }
    let corrections = Corrections::new(model, (groups, data), &estimate, &doubts);
    // The mixture knows neither these losses nor a radio range, so the search has the last word under them.
    let is_beyond_mixture =
        matches!(settings.loss, Loss::Huber | Loss::Cauchy) || settings.radio_range.is_some();
    if is_adopted && network.known.is_empty() && is_beyond_mixture {
        let corrected = Model::by_name(&corrections.network, settings.anchor_ranges)?;
        let start = corrected.point(&model.positions(&located.solution.x))?;
        located.solution.x = model.point(
            &corrected.positions(&auto(&corrected, settings, Some(start), session)?.solution.x),
        )?;
    }
    Ok(Some(corrections))
}
