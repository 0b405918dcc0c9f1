//! Ranges as a list: two ids, a distance, and perhaps how good it is.

use rdrsom_core::Result;
use rdrsom_core::linalg::vector::median;

use super::motion::{self, TimedReading};
use super::readings::{Context, ONLY_TAG, Reading, Readings, length};
use rdrsom_problems::formats::table::names::{ENDS, has_unknown_unit, is_named, unit_of};
use rdrsom_problems::formats::table::roles::{Need, Role, are_timestamps};
use rdrsom_problems::formats::table::{Row, Table};
use rdrsom_problems::formats::text::{number, quoted};

pub(super) const DISTANCE: &str = "distance dist range d length rng distances ranges";
const DEVIATION: &str = "sigma std sd stddev stdev deviation standarddeviation uncertainty error \
                         rangestd rangesigma distancestd distancesigma diststd";
const VARIANCE: &str = "variance var rangevariance rangevar distancevariance distancevar sigma2";
const WEIGHT: &str = "weight w weights precision";
pub(super) const ROLES: [Role; 4] = [
    Role::id("one end", ENDS[0]),
    Role::id("the other end", ENDS[1]),
    Role::number("the distance", DISTANCE, Need::Required),
    Role::number("its deviation", DEVIATION, Need::Named),
];
const REMEDY: &str =
    "name the two ends, the distance and any deviation with --columns, as in --columns 2,3,4";

/// How a column says how good each range is.
#[derive(Clone, Copy, PartialEq)]
enum Quality {
    Deviation,
    Variance,
    Weight,
}

impl Quality {
    fn of(name: Option<&str>) -> Self {
        match name {
            Some(name) if is_named(name, VARIANCE) => Self::Variance,
            Some(name) if is_named(name, WEIGHT) => Self::Weight,
            _ => Self::Deviation,
        }
    }

    fn what(self) -> &'static str {
        ["its deviation", "its variance", "its weight"][self as usize]
    }

    /// The deviation that a cell gives; infinite for a weight of zero.
    fn deviation(self, row: Row, column: usize) -> Result<Option<f64>> {
        if number::is_missing(row.cell(column)) {
            return Ok(None);
        }
        let what = ["the standard deviation", "the variance", "the weight"][self as usize];
        match (self, length(row, column, what)?) {
            (Self::Weight, weight) => Ok(Some(weight.sqrt().recip())),
            (_, 0.0) => Err(row.error(format!("{what} is zero; give a small positive one"))),
            (Self::Variance, variance) => Ok(Some(variance.sqrt())),
            (Self::Deviation, deviation) => Ok(Some(deviation)),
        }
    }
}

/// The columns of the ends, the distance and its quality.
fn columns(table: &Table, choice: &[String], epoch: Option<usize>) -> Result<[Option<usize>; 4]> {
    let named = |names| {
        (0..table.width)
            .find(|&column| table.name(column).is_some_and(|name| is_named(name, names)))
    };
    // In a list of three columns, "weight" is a graph library's word for the distance.
    let quality = named(VARIANCE)
        .or(named(WEIGHT))
        .filter(|_| table.width > 3 && choice.is_empty());
    let taken: Vec<usize> = epoch.into_iter().chain(quality).collect();
    let mut columns = table.assign(&ROLES, choice, &taken, REMEDY)?;
    if let (None, [.., Some(distance), deviation], []) = (table.header(), columns, choice) {
        let middle = |column| median(&mut table.sampled_numbers(column).collect::<Vec<_>>());
        let is_whole = |column| {
            table
                .sampled_numbers(column)
                .all(|value| value.fract() == 0.0)
        };
        let is_shifted = deviation.is_some_and(|column| {
            let is_numbered = table.rows().len() > 3
                && table.counts_rows(0)
                && is_whole(distance)
                && middle(column) > 0.1 * middle(distance);
            is_numbered || middle(column) < 0.0 || middle(column) > middle(distance)
        });
        if is_shifted || are_timestamps(table.sampled_numbers(distance)) {
            return Err(table.doubt(
                "the columns do not look like two ids, a distance and its deviation",
                REMEDY,
            ));
        }
    }
    // A deviation has no sign, so such a column is each range's error against a survey.
    let is_signed = |&mut column: &mut usize| {
        table
            .name(column)
            .is_some_and(|name| is_named(name, "error"))
            && table.rows().any(|row| {
                number::parse(row.cell(column)) < Some(0.0) && !number::is_missing(row.cell(column))
            })
    };
    if let Some(column) = columns[3].take_if(|column| choice.is_empty() && is_signed(column)) {
        table.text.note(format!(
            "{} has negative values, so it is no deviation",
            table.describe(column)
        ));
    }
    columns[3] = columns[3]
        .or(quality)
        .filter(|&column| table.rows().any(|row| !row.cell(column).is_empty()));
    Ok(columns)
}

/// The same for the log of a single tag, which has no column for it: every id is then an anchor's.
fn columns_of_one_tag(
    table: &Table,
    context: Context,
    epoch: Option<usize>,
) -> Option<[Option<usize>; 4]> {
    let [anchor, distance, deviation] = table
        .assign(
            &[ROLES[1], ROLES[2], ROLES[3]],
            context.columns,
            epoch.as_slice(),
            "",
        )
        .ok()?;
    let is_named = table.header().is_some() || !context.columns.is_empty();
    (is_named
        && table.rows().all(|row| {
            anchor.is_some_and(|column| context.anchors.get(row.cell(column)).is_some())
        }))
    .then_some([None, anchor, distance, deviation])
}

/// A header may name further columns that the rows leave out, if those that are read are named for what they hold.
fn validate_header(table: &Table, context: Context) -> Result<()> {
    let names_distance = (0..table.width).any(|column| {
        table
            .name(column)
            .is_some_and(|name| is_named(name, DISTANCE))
    });
    match table.header().map(|header| header.cells().len()) {
        Some(cells) if cells > table.width && (names_distance || !context.columns.is_empty()) => {
            table.text.note(format!(
                "the header has {cells} cells and the rows have {}, which are taken to be its first",
                table.width
            ));
            Ok(())
        }
        _ => table.validate_header(),
    }
}

pub(super) fn read(table: &Table, context: Context, epoch: Option<usize>) -> Result<Readings> {
    validate_header(table, context)?;
    let columns = columns(table, context.columns, epoch)
        .or_else(|error| columns_of_one_tag(table, context, epoch).ok_or(error))?;
    let a = columns[0];
    let [b, distances] = [1, 2].map(|role| columns[role].unwrap_or(role));
    let qualities = columns[3];
    table.validate(&[distances, qualities.unwrap_or(distances)])?;
    let quality = Quality::of(qualities.and_then(|column| table.name(column)));
    let mut roles = ROLES;
    roles[3].what = quality.what();
    let mut readings = Readings {
        unit: table.name(distances).and_then(unit_of),
        unknown_unit: table
            .name(distances)
            .filter(|name| has_unknown_unit(name))
            .map(quoted),
        has_relative_deviations: quality == Quality::Weight,
        description: format!(
            "a list of ranges: {}",
            table.description(&roles, &columns, epoch.as_slice())
        ),
        ..Readings::default()
    };
    let own_unit = qualities.and_then(|column| unit_of(table.name(column)?));
    if let (Some(column), Some(_), None) = (qualities, own_unit, readings.unit) {
        table.text.note(format!(
            "the distances are taken to be in the unit of {}",
            table.describe(column)
        ));
    }
    let conversion = own_unit
        .zip(readings.unit)
        .map_or(1.0, |(own, wanted)| own.metres / wanted.metres);
    // Tags that range to each other must share their windows.
    let moving = |row: Row| {
        a.into_iter()
            .chain([b])
            .find(|&column| context.anchors.get(row.cell(column)).is_none())
    };
    let are_linked = || {
        table.rows().any(|row| {
            moving(row)
                .is_some_and(|first| first != b && context.anchors.get(row.cell(b)).is_none())
        })
    };
    let has_own_windows = context.window.is_some() && !are_linked();
    let mut timed = Vec::new();
    let epochs = super::epochs::of_rows(table, epoch, context, |row| {
        moving(row)
            .filter(|_| has_own_windows)
            .map_or("", |column| row.cell(column))
    })?;
    for (index, row) in table.rows().enumerate() {
        let moment = epochs.labels.get(index).copied();
        let ends = [
            readings.node(
                a.map_or(Ok(ONLY_TAG), |column| row.id(column))?,
                moment,
                context,
            ),
            readings.node(row.id(b)?, moment, context),
        ];
        if ends[0] == ends[1] && number::parse(row.cell(distances)) == Some(0.0) {
            continue;
        }
        let Some(distance) = readings.distance(row, distances, context)? else {
            continue;
        };
        if let Some((&time, &epoch_time)) = epochs.times.get(index).zip(epochs.starts.get(index)) {
            let ends = [a.map_or(ONLY_TAG, |column| row.cell(column)), row.cell(b)];
            timed.push(TimedReading {
                ends,
                time,
                epoch_time,
                distance,
            });
        }
        match qualities
            .map(|column| quality.deviation(row, column))
            .transpose()?
            .flatten()
        {
            Some(f64::INFINITY) => readings.dropouts += 1,
            deviation => readings.push(
                row,
                Reading {
                    ends,
                    distance,
                    deviation: deviation.map(|value| value * conversion),
                },
            )?,
        }
    }
    readings.motion_in_epoch = motion::in_epoch(timed);
    let mut stated: Vec<f64> = readings
        .list
        .iter()
        .filter_map(|reading| reading.deviation)
        .collect();
    if !stated.is_empty() && stated.len() < readings.list.len() {
        let median = median(&mut stated);
        let unstated = readings.list.len() - stated.len();
        table.text.note(format!(
            "{unstated} range(s) have no standard deviation and get the median, {median}"
        ));
        readings
            .list
            .iter_mut()
            .for_each(|reading| _ = reading.deviation.get_or_insert(median));
    }
    Ok(readings)
}
