//! Combines repeated readings of one pair, and rejects the wild ones among them.

use rdrsom_core::linalg::vector::{median, sorted_middle};

/// A distance, and its standard deviation if that is known.
pub(super) type Reading = (f64, Option<f64>);

/// A reading is wild this many deviations from the median.
const WILD: f64 = 5.0;
/// Without stated deviations it must also be off by this share, since a few readings can agree by chance.
const LEAST_SHARE: f64 = 0.05;

/// The mean by inverse variance of all but the wild readings, or without deviations the median; and the wild readings.
pub(crate) fn combine(readings: &[Reading]) -> (Reading, Vec<Reading>) {
    let centre = sorted_middle(
        &mut readings
            .iter()
            .map(|&(distance, _)| distance)
            .collect::<Vec<_>>(),
    );
    let scatter = 1.4826
        * median(
            &mut readings
                .iter()
                .map(|(distance, _)| (distance - centre).abs())
                .collect::<Vec<_>>(),
        );
    let is_wild = |&(distance, deviation): &Reading| {
        (distance - centre).abs()
            > (WILD * scatter).max(deviation.map_or(LEAST_SHARE * centre, |stated| WILD * stated))
    };
    let (wild, kept): (Vec<Reading>, Vec<Reading>) = readings.iter().copied().partition(is_wild);
    let Some(least) = kept
        .iter()
        .filter_map(|&(_, deviation)| deviation)
        .reduce(f64::min)
    else {
        return ((centre, None), wild);
    };
    let weight = |&(_, deviation): &Reading| (least / deviation.unwrap_or(least)).powi(2);
    let total: f64 = kept.iter().map(weight).sum();
    let distance = kept
        .iter()
        .map(|reading @ &(distance, _)| weight(reading) * distance)
        .sum::<f64>()
        / total;
    ((distance, Some(least / total.sqrt())), wild)
}
