//! The noise of a layout that is still far from any minimum, from medians, which the parts that are folded hardly move.

use crate::linalg::Matrix;
use crate::linalg::vector::median;
use crate::problem::snl::estimation::misfit::Noise;
use crate::problem::snl::estimation::subnetwork::Link;
use crate::problem::snl::geometry::distance;
use crate::problem::snl::model::Model;

/// With fewer ranges than this, the residuals cannot show whether noise grows with distance.
const RANGES_TO_LEARN_GROWTH: usize = 200;

/// The ranges between the rows of the model's points.
pub(super) fn links(model: &Model) -> Vec<Link> {
    let graph = model.row_graph();
    let middle = median(&mut graph.edges().map(|edge| edge.2.deviation).collect::<Vec<_>>());
    let spread = |deviation: f64| if middle > 0.0 { (deviation / middle).clamp(1e-2, 1e6) } else { 1.0 };
    graph
        .edges()
        .map(|(i, j, range)| Link { spread: spread(range.deviation), ..Link::new([i, j], range.distance) })
        .collect()
}

pub(super) fn length(link: &Link, x: &Matrix) -> f64 {
    distance(x.row(link.ends[0]), x.row(link.ends[1]))
}

/// The noise at `x`, which has so many `unknowns`.
///
/// The level is the median misfit's, but comes down to it from the mean's only as fast as `ceiling` does. A part of
/// the network that is slow to settle would otherwise be written off as outliers.
pub(super) fn noise_at(x: &Matrix, links: &[Link], unknowns: usize, ceiling: f64) -> Noise {
    type Fitted<'a> = (&'a Link, f64);
    let fits: Vec<Fitted> = links.iter().map(|link| (link, length(link, x))).collect();
    let median_of =
        |value: &dyn Fn(&Fitted) -> f64, fits: &[Fitted]| median(&mut fits.iter().map(value).collect::<Vec<_>>());
    let mut noise = Noise { level: 1.0, growth: 0.0, yardstick: median_of(&|fit| fit.1, &fits).max(1e-30) };
    if fits.len() >= RANGES_TO_LEARN_GROWTH && links.iter().all(|link| link.spread == 1.0) {
        let (short, long): (Vec<_>, Vec<_>) = fits.iter().partition(|fit| fit.1 < noise.yardstick);
        let ratio = |value: &dyn Fn(&Fitted) -> f64| (median_of(value, &long) / median_of(value, &short)).ln();
        let growth = ratio(&|fit| (fit.0.distance - fit.1).abs()) / ratio(&|fit| fit.1);
        noise.growth = if growth.is_finite() { growth.clamp(0.0, 1.0) } else { 0.0 };
    }
    // A fit absorbs part of the noise: one degree of freedom for each unknown.
    let redundancy = (1.0 - unknowns as f64 / fits.len().max(1) as f64).max(0.1);
    let misfit = |&(link, length): &Fitted| noise.deviations(link, length).abs();
    let by_mean = (fits.iter().map(|fit| misfit(fit).powi(2)).sum::<f64>() / fits.len().max(1) as f64).sqrt();
    let by_median = 1.4826 * median_of(&misfit, &fits) / redundancy.sqrt();
    Noise { level: by_median.max(by_mean.min(ceiling)).max(1e-9 * noise.yardstick), ..noise }
}

/// The range if it fits, and the fitted length if it misses by well over 2.6 standard deviations.
pub(super) fn tempered(noise: Noise, link: &Link, length: f64) -> f64 {
    length + (link.distance - length) / (1.0 + (noise.deviations(link, length) / 2.6).powi(8))
}
