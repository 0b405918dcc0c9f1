//! Which kinds of error the ranges show beyond doubt: stepwise selection, by how well each model predicts a range from
//! the others.

use rdrsom_core::linalg::parallel;
use rdrsom_core::linalg::vector::sort_by_real;

use super::biases::{MAX_MOVED_ANCHORS, Term};
use super::estimate::{Data, Estimate, variance};
use super::mixture::Mixture;
use crate::estimation::DECISIVE;

/// The nats that a kind of error must gain. Chance gains them about once in ten thousand.
const BEYOND_DOUBT: f64 = 8.0;
/// The nats that a moved anchor must gain for each of its ranges. Walls bias every anchor's ranges in a way of its own,
/// which a small move would partly explain; a wrong entry makes them miss by well over their noise.
const GROSS_MISFIT: f64 = 1.5;
/// The same, over any simpler cause. Where few ranges are spare, a move gains up to that by improving the geometry alone.
const LEAD_OVER_SIMPLER: f64 = 0.5;
/// Noise below this share of the excess of blocked paths is suspect, unless direct ranges are left over to show it.
const VANISHING_NOISE: f64 = 0.05;
/// With more outliers than this, the plain fit may have given up a whole anchor.
const MANY_OUTLIERS: f64 = 0.02;
/// Delays below this share of the noise move no position.
const LEAST_DELAY: f64 = 0.25;
/// The largest likely deviation of the delays, and effect of an offset or a scale, over a typical range.
const LARGEST_BIASES: [f64; 2] = [0.05, 0.2];
/// The precision, in nats, to which models are compared.
pub(super) const ROUGH: f64 = 0.2;
/// A bias of which the positions absorb all but this share cannot be told from them: any other small fault would pass
/// for a large bias.
const LEAST_VISIBLE: f64 = 1e-3;
/// Beyond this many devices a trial of delays costs more than the search, and needs a clear hint.
const MANY_DEVICES: usize = 200;
/// Up to this many it costs so little that it is tried against every suspect anchor.
const FEW_DEVICES: usize = 20;
/// The worst-fitting anchors, which are freed in turn.
const SUSPECTS: usize = 5;
/// An anchor with less than this share of the ranges bends nothing, unless they clearly miss.
const MINOR_SHARE: f64 = 0.05;
/// No outlier counts for more deviations than this.
const MOST_DEVIATIONS: f64 = 4.0;
/// The agreement that hints at delays, per device and per root of their number; and the most that one device adds, so
/// that a few folded sensors do not pass for delays. Without delays each adds 0.5 at most. For few devices, and many.
const HINTS: [[f64; 3]; 2] = [[0.2, 1.0, f64::INFINITY], [0.75, 3.4, 9.0]];

/// A bias that is not fitted and may yet be there, with its likely size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Doubt {
    pub(super) term: Term,
    pub(super) size: f64,
    /// Whether it hides in the positions, and not behind another bias.
    pub(super) is_hidden: bool,
}

/// Each range's residual from the others, in deviations.
fn standardised<'a>(estimate: &'a Estimate, data: &'a Data) -> impl Iterator<Item = f64> {
    let deviations = estimate.ranges(data).map(|(_, link, range)| {
        range.cavity.residual
            / (range.cavity.variance + variance(estimate.mixture.noise, link)).sqrt()
    });
    deviations.map(|z| z.clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS))
}

fn suspect_anchors(estimate: &Estimate, data: &Data) -> Vec<usize> {
    let mut tallies = std::collections::BTreeMap::new();
    for ((site, link, _), z) in estimate.ranges(data).zip(standardised(estimate, data)) {
        if let Some(anchor) = site.anchor(link) {
            let (count, squares) = tallies.entry(anchor).or_insert((0.0_f64, 0.0));
            *count += 1.0;
            *squares += z * z;
        }
    }
    // The other anchors must hold the frame, and its own ranges must do more than place it.
    let axes = data.sites[0].net.axes;
    let can_move = tallies.len() > axes + estimate.biases.moved.len()
        && estimate.biases.moved.len() < MAX_MOVED_ANCHORS;
    let mut ranked: Vec<_> = tallies
        .into_iter()
        .filter(|(_, (count, _))| can_move && *count > axes as f64 + 1.0)
        .filter(|(_, (count, squares))| {
            *count > MINOR_SHARE * data.range_count() as f64 || *squares > 2.0 * count
        })
        .map(|(anchor, (count, squares))| ((squares - count) / count.sqrt(), anchor))
        .collect();
    sort_by_real(&mut ranked, |&(value, _)| -value);
    ranked
        .into_iter()
        .take(SUSPECTS)
        .map(|(_, anchor)| anchor)
        .collect()
}

/// Whether a device's residuals tend to share their sign. This spares most networks the costly trial of delays.
fn hints_at_delays(estimate: &Estimate, data: &Data) -> bool {
    let mut tallies = vec![[0.0; 3]; data.devices];
    // What all ranges share is an offset, and no sign of delays.
    let mean = standardised(estimate, data).sum::<f64>() / data.range_count() as f64;
    for ((site, link, _), z) in estimate.ranges(data).zip(standardised(estimate, data)) {
        for device in link.ends.iter().filter_map(|&end| site.devices[end]) {
            tallies[device]
                .iter_mut()
                .zip([1.0, z - mean, (z - mean).powi(2)])
                .for_each(|(sum, part)| *sum += part);
        }
    }
    tallies.retain(|tally| tally[0] > 1.0);
    let count = tallies.len() as f64;
    let [each, by_chance, most] = HINTS[usize::from(tallies.len() > MANY_DEVICES)];
    let agreements = tallies
        .iter()
        .map(|[count, sum, squares]| ((sum * sum - squares) / count).clamp(0.0, most));
    agreements.sum::<f64>() > each * count + by_chance * count.sqrt()
}

/// The share of a term's effect on the ranges that the positions cannot absorb.
fn visibility(estimate: &Estimate, data: &Data, term: Term) -> f64 {
    let places = estimate.biases.places(term);
    let mut visible = 0.0;
    let mut whole = 0.0;
    let value = |place: usize| {
        if places.len() == 1 {
            1.0
        } else {
            estimate.biases.values[place]
        }
    };
    for site in estimate.joint(data, &mut data.analyse()).sites {
        let own = site
            .places
            .iter()
            .enumerate()
            .filter(|(_, place)| places.contains(place));
        for ((i, &a), (j, &b)) in own
            .clone()
            .flat_map(|first| own.clone().map(move |second| (first, second)))
        {
            visible += value(a) * value(b) * site.equations[(i, j)];
            whole += value(a) * value(b) * site.unreduced[(i, j)];
        }
    }
    if whole > 0.0 { visible / whole } else { 1.0 }
}

/// Whether the trial of one more term is better beyond doubt than the estimate, and than the score of a `simpler` cause.
/// A moved anchor must be so on its own ranges too.
fn is_improvement(
    estimate: &Estimate,
    simpler: f64,
    trial: &Estimate,
    data: &Data,
    term: Term,
) -> bool {
    let gain = trial.score - estimate.score;
    let lead = trial.score - simpler;
    let is_slight = term == Term::Delays
        && trial.biases.delay_deviation < LEAST_DELAY * trial.mixture.noise.level;
    let Term::Anchor(anchor) = term else {
        return gain.min(lead) > BEYOND_DOUBT && !is_slight;
    };
    let [(before, count), (after, _)] = [estimate, trial]
        .map(|own| own.score_of(data, |site, link| site.anchor(link) == Some(anchor)));
    gain.min(after - before) > BEYOND_DOUBT.max(GROSS_MISFIT * count)
        && lead > BEYOND_DOUBT.max(LEAD_OVER_SIMPLER * count)
}

/// Whether every spare range is taken for blocked and the rest for exact. Any ranges fit that model.
fn has_collapsed(trial: &Estimate, data: &Data) -> bool {
    let Mixture {
        noise,
        blocked,
        excess,
        ..
    } = trial.mixture;
    blocked * data.range_count() as f64 > 0.9 * data.spare() as f64
        && noise.level < VANISHING_NOISE * excess
}

/// Causes in order from the common and simple to the rare and rich.
fn richness(term: Term) -> u8 {
    match term {
        Term::Offset | Term::Scale => 0,
        Term::Blocked => 1,
        Term::Delays => 2,
        Term::Anchor(_) => 3,
    }
}

/// How much an offset or a scale lengthens a typical range.
pub(super) fn effect(estimate: &Estimate, term: Term) -> f64 {
    estimate.biases.values[estimate.biases.places(term).start].abs()
        * if term == Term::Scale {
            estimate.mixture.noise.typical_length
        } else {
            1.0
        }
}

/// Whether a fitted bias is larger than radios have. Beside the short ranges of a mesh, even ordinary delays are long.
pub(super) fn is_implausible(estimate: &Estimate, data: &Data) -> bool {
    let [delay, common] = LARGEST_BIASES.map(|share| share * estimate.mixture.noise.typical_length);
    let is_large = |term| effect(estimate, term) > common;
    let has_long_delays =
        estimate.biases.has(Term::Delays) && estimate.biases.delay_deviation > delay;
    let is_mesh = data.sites.iter().any(|site| site.net.is_mesh());
    (has_long_delays && !is_mesh) || is_large(Term::Offset) || is_large(Term::Scale)
}

/// The fitted biases as doubts, for when they are not to be corrected after all.
pub(super) fn as_doubts(estimate: &Estimate) -> Vec<Doubt> {
    let doubt = |&term: &Term| match term {
        Term::Offset | Term::Scale => Some(Doubt {
            term,
            size: effect(estimate, term),
            is_hidden: true,
        }),
        Term::Delays => Some(Doubt {
            term,
            size: estimate.mixture.noise.typical_length,
            is_hidden: false,
        }),
        Term::Blocked | Term::Anchor(_) => None,
    };
    estimate.biases.terms.iter().filter_map(doubt).collect()
}

/// Adds to `estimate` those of the `open` terms that it needs.
pub(super) fn select(
    mut estimate: Estimate,
    data: &Data,
    open: &[Term],
    doubts_anchors: bool,
) -> (Estimate, Vec<Doubt>) {
    let mut doubts = Vec::<Doubt>::new();
    let mut refused = Vec::new();
    let forced = estimate.biases.terms.len();
    for &term in open
        .iter()
        .filter(|term| matches!(term, Term::Offset | Term::Scale))
    {
        if visibility(&estimate.clone().with(data, term), data, term) < LEAST_VISIBLE {
            doubts.push(Doubt {
                term,
                size: estimate.mixture.noise.level,
                is_hidden: true,
            });
        }
    }
    let mut tried = Vec::<(Term, f64)>::new();
    let mut passed_over = 0;
    while !data.deadline.has_passed() {
        let has_many_delays = estimate.biases.has(Term::Delays) && data.devices > MANY_DEVICES;
        let anchors = if doubts_anchors && !has_many_delays {
            suspect_anchors(&estimate, data)
        } else {
            Vec::new()
        };
        let has_suspects = !anchors.is_empty() && data.devices <= FEW_DEVICES;
        let mut terms: Vec<Term> = open
            .iter()
            .copied()
            .chain(anchors.into_iter().map(Term::Anchor))
            .collect();
        terms.retain(|&term| {
            !estimate.biases.has(term)
                && !refused.contains(&term)
                && (term != Term::Delays || has_suspects || hints_at_delays(&estimate, data))
        });
        let attempt = |term: Term| {
            let start = estimate.clone().with(data, term);
            // A moved anchor gets its outliers back, and so must the causes that it is compared with.
            let is_retried = has_suspects
                && estimate.mixture.gross > MANY_OUTLIERS
                && matches!(term, Term::Offset | Term::Scale | Term::Delays);
            let again = is_retried.then(|| {
                start
                    .clone()
                    .readmitting(data, |_, _| true)
                    .fitted(data, ROUGH)
            });
            let trial = start.fitted(data, ROUGH);
            (
                term,
                again
                    .filter(|again| again.score > trial.score)
                    .unwrap_or(trial),
            )
        };
        // The present model gets further rounds too, or any term would be credited with what they gain.
        let (mut trials, further): (Vec<_>, _) = rayon::join(
            || parallel::map_items(terms, attempt),
            || estimate.clone().fitted(data, ROUGH),
        );
        if further.score > estimate.score {
            estimate = further;
        }
        trials.retain(|(_, trial)| !has_collapsed(trial, data));
        tried.extend(trials.iter().map(|(term, trial)| (*term, trial.score)));
        trials.retain(|(term, trial)| {
            // A cause must beat every simpler one, also one that is too well hidden to be fitted.
            let simpler = tried
                .iter()
                .filter(|&&(tried_term, _)| richness(tried_term) < richness(*term))
                .map(|&(_, score)| score);
            let is_better = is_improvement(
                &estimate,
                simpler.fold(f64::NEG_INFINITY, f64::max),
                trial,
                data,
                *term,
            );
            let hidden = doubts
                .iter_mut()
                .find(|doubt| doubt.term == *term && doubt.is_hidden);
            let is_hidden =
                hidden.is_some() || (is_better && visibility(trial, data, *term) < LEAST_VISIBLE);
            hidden
                .filter(|_| is_better)
                .into_iter()
                .for_each(|doubt| doubt.size = effect(trial, *term));
            refused.extend(is_hidden.then_some(*term));
            is_better && !is_hidden
        });
        sort_by_real(&mut trials, |(_, trial)| -trial.score);
        if let [
            (first @ (Term::Offset | Term::Scale), best),
            (second @ (Term::Offset | Term::Scale), next),
            ..,
        ] = &trials[..]
            && best.score < next.score + DECISIVE
        {
            // Of two explanations that fit alike, the smaller correction is the likelier.
            let mut sizes = [
                (effect(best, *first), *first),
                (effect(next, *second), *second),
            ];
            let [(of_best, _), (of_next, _)] = sizes;
            if of_next < of_best {
                sizes.swap(0, 1);
                trials.swap(0, 1);
            }
            let [_, (size, term)] = sizes;
            doubts.push(Doubt {
                term,
                size: 0.5 * size,
                is_hidden: false,
            });
        }
        let Some((_, best)) = trials.into_iter().next() else {
            break;
        };
        estimate = best;
        passed_over = tried.len();
        // An earlier term may only have stood in for this one.
        for term in estimate.biases.terms[forced..]
            .split_last()
            .map_or(Vec::new(), |(_, earlier)| earlier.to_vec())
        {
            let simpler = estimate.clone().without(term).fitted(data, ROUGH);
            if simpler.score > estimate.score - DECISIVE {
                refused.push(term);
                estimate = simpler;
            }
        }
    }
    // A wrong anchor may fit as well as the simpler cause that was adopted.
    let is_free = estimate.biases.moved.is_empty();
    let anchors = tried[..passed_over]
        .iter()
        .filter(|(term, _)| is_free && matches!(term, Term::Anchor(_)));
    let rival = anchors
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
        .filter(|&&(_, score)| score > estimate.score - DECISIVE);
    doubts.extend(rival.map(|&(term, _)| Doubt {
        term,
        size: estimate.mixture.noise.typical_length,
        is_hidden: false,
    }));
    doubts.retain(|doubt| !estimate.biases.has(doubt.term));
    (estimate, doubts)
}
