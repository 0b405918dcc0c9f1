//! What a log's times say of its tags' motion.

use std::collections::BTreeMap;

use rdrsom_core::Result;
use rdrsom_core::linalg::vector::median;
use rdrsom_problems::formats::table::Table;
use rdrsom_problems::formats::table::names::{is_counter, is_time};
use rdrsom_problems::formats::text::quoted;

use super::readings::{Context, Readings};

/// So many readings of one range tell a trend from noise.
const LONG_SERIES: usize = 8;
/// The spread, over the distance, that is beyond the noise of a short series; and beyond the slow drift of a radio.
const BEYOND_NOISE: f64 = 0.04;
const BEYOND_DRIFT: f64 = 0.01;

/// Whether the readings of one range, in the file's order, change as under motion. Noise differs as much from one
/// reading to the next as from the middle, and motion far less (von Neumann 1941).
fn is_changing(series: &[f64]) -> bool {
    let middle = median(&mut series.to_vec());
    let spread = median(
        &mut series
            .iter()
            .map(|distance| (distance - middle).abs())
            .collect::<Vec<_>>(),
    );
    let step = median(
        &mut series
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect::<Vec<_>>(),
    );
    if series.len() < LONG_SERIES {
        spread > BEYOND_NOISE * middle
    } else {
        spread > step.max(BEYOND_DRIFT * middle)
    }
}

/// Refuses a timed log in which half of some tag's ranges change.
pub(super) fn refuse_moving_tag(
    table: &Table,
    readings: &Readings,
    context: Context,
) -> Result<()> {
    let is_called = |column: &usize, test: fn(&str) -> bool| table.name(*column).is_some_and(test);
    let timed = (0..table.width).find(|column| is_called(column, is_time));
    let counted = (0..table.width).find(|column| is_called(column, is_counter));
    let mut series: BTreeMap<[usize; 2], Vec<f64>> = BTreeMap::new();
    for reading in &readings.list {
        let [a, b] = reading.ends;
        series
            .entry([a.min(b), a.max(b)])
            .or_default()
            .push(reading.distance);
    }
    // Without times, only a trend shows that the order of the rows is one.
    let least = if timed.is_some() { 2 } else { LONG_SERIES };
    let mut verdicts: BTreeMap<usize, Vec<bool>> = BTreeMap::new();
    for (ends, distances) in series
        .iter()
        .filter(|(_, distances)| distances.len() >= least)
    {
        for &tag in ends
            .iter()
            .filter(|&&end| context.anchors.get(&readings.ids.names[end]).is_none())
        {
            verdicts
                .entry(tag)
                .or_default()
                .push(is_changing(distances));
        }
    }
    let moves = |ranges: &Vec<bool>| {
        let changing = ranges.iter().filter(|&&changes| changes).count();
        changing >= 2 && 2 * changing >= ranges.len()
    };
    let Some((&tag, _)) = verdicts.iter().find(|(_, ranges)| moves(ranges)) else {
        return Ok(());
    };
    let column = timed
        .or(counted)
        .map_or("COLUMN".into(), |column| (column + 1).to_string());
    Err(table.layout_error(format!(
        "the ranges of {} change, so it may move or be badly measured; \
         say --epoch {column} for a track, or --epoch none for one position",
        quoted(&readings.ids.names[tag])
    )))
}

/// A distance between two ids as the file spells them, with its time and its epoch's.
pub(super) struct TimedReading<'a> {
    pub(super) ends: [&'a str; 2],
    pub(super) time: f64,
    pub(super) epoch_time: f64,
    pub(super) distance: f64,
}

/// How much a range changes, at its typical rate, in the time that an epoch typically lasts.
pub(super) fn in_epoch(mut readings: Vec<TimedReading>) -> f64 {
    readings.sort_by(|a, b| a.ends.cmp(&b.ends).then(a.time.total_cmp(&b.time)));
    let successive = readings
        .windows(2)
        .filter(|pair| pair[0].ends == pair[1].ends && pair[0].epoch_time < pair[1].epoch_time);
    let rate = |pair: &[TimedReading]| {
        (pair[1].distance - pair[0].distance).abs() / (pair[1].time - pair[0].time)
    };
    let mut rates: Vec<f64> = successive.map(rate).collect();
    if rates.is_empty() {
        return 0.0;
    }
    let mean_delay = readings
        .iter()
        .map(|own| own.time - own.epoch_time)
        .sum::<f64>()
        / readings.len() as f64;
    2.0 * mean_delay * median(&mut rates)
}
