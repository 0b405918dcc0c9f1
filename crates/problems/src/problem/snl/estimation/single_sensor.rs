//! A sensor that has ranges to anchors alone. Its few minima can be searched out, with and without each suspect range.

use super::loss::Loss;
use super::misfit::{Layout, Prior, USUAL_DEVIATIONS};
use super::multilateration::{Seating, Tie};
use super::subnetwork::{Link, Subnetwork};
use crate::problem::snl::geometry::vec3::Vec3;

/// Up to this many ranges each is left out in turn; of more, only the worst.
const FEW_TIES: usize = 12;
const MAX_LEFT_OUT: usize = 8;

/// The minima of least squares from either side of the ties, with their costs.
fn minima(site: &Subnetwork, ties: &[Tie]) -> [(f64, Vec3); 2] {
    let seating = Seating { site, ties, knee: f64::INFINITY };
    let seats = seating.guesses(Vec3::axis(site.axes - 1)).map(|guess| seating.settle(guess, 1e-6 * site.typical, 40));
    seats.map(|seat| (seat.cost, seat.point))
}

fn least(pair: [(f64, Vec3); 2]) -> (f64, Vec3) {
    pair[usize::from(pair[1].0 < pair[0].0)]
}

/// The distinct layouts that were found, the best first.
pub(crate) fn locate(site: &Subnetwork, prior: &Prior) -> Vec<Layout> {
    let tie = |link: &Link| Tie::new(site.pinned[link.ends[1] - 1], *link, prior.noise);
    let mut ties: Vec<Tie> = site.links.iter().map(tie).collect();
    let mut layouts: Vec<Layout> = Vec::new();
    let mut consider = |pair: [(f64, Vec3); 2]| {
        for (_, point) in pair {
            if layouts.iter().all(|known| (known.points[0] - point).norm() > 1e-4 * site.typical) {
                let mut points = site.blank();
                points[0] = point;
                layouts.push(Layout::assessed(site, points, prior));
            }
        }
    };
    let mut found = minima(site, &ties);
    consider(found);
    let most = if prior.loss == Loss::Squared { 0 } else { (ties.len() * 2 / 5).min(MAX_LEFT_OUT) };
    for _ in 0..most.min(ties.len().saturating_sub(site.axes + 1)) {
        let (cost, point) = least(found);
        let deviations = |tie: &Tie| tie.miss(point).abs() * tie.weight.sqrt();
        let is_as_stated = prior.stated.is_some() && ties.iter().all(|tie| deviations(tie) <= USUAL_DEVIATIONS);
        if is_as_stated
            || (prior.weight > 0.0 && cost < 0.5 * (USUAL_DEVIATIONS.powi(2) + (ties.len() - site.axes) as f64))
        {
            break;
        }
        let worst = (0..ties.len()).max_by(|&a, &b| deviations(&ties[a]).total_cmp(&deviations(&ties[b])));
        let suspects = (0..ties.len()).filter(|&k| ties.len() <= FEW_TIES || Some(k) == worst);
        let without = |k: usize| (k, minima(site, &[&ties[..k], &ties[k + 1..]].concat()));
        let trials = suspects.map(without).inspect(|&(_, pair)| consider(pair));
        let Some((suspect, pair)) = trials.min_by(|a, b| least(a.1).0.total_cmp(&least(b.1).0)) else { break };
        ties.remove(suspect);
        found = pair;
    }
    layouts.sort_by(|a, b| a.fit.misfit.total_cmp(&b.fit.misfit));
    layouts
}
