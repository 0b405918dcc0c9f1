//! Ranges with one column per anchor, and one row per tag or per epoch.

use rdrsom_core::Result;

use super::ranges::DISTANCE;
use super::readings::{Context, ONLY_TAG, Reading, Readings};
use rdrsom_problems::formats::table::Table;
use rdrsom_problems::formats::table::names::{
    is_bystander, name_match, unit_of, without_words, words,
};
use rdrsom_problems::formats::table::roles::Role;
use rdrsom_problems::formats::table::square::is_gap;
use rdrsom_problems::formats::text::number;

const TAG: [Role; 1] = [Role::id("the tag", "tag id name sensor node device")];
/// Words beside an anchor's id that say how its range was measured.
const METHODS: &str = "rtt ftm twr uwb";

/// The anchor that a column's name gives.
fn anchor_in<'a>(name: &'a str, context: Context) -> Option<&'a str> {
    let bare = without_words(name, DISTANCE);
    // As in `ranging.distance1`.
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_numbered = words(stem)
        .last()
        .is_some_and(|word| name_match(word, DISTANCE).is_some());
    let number = is_numbered.then(|| &name[stem.len()..]);
    [name, bare, without_words(bare, METHODS)]
        .into_iter()
        .chain(number)
        .find(|id| context.anchors.get(id).is_some())
}

/// Refuses a table whose numbered columns may not be those of the anchors with these numbers.
fn refuse_slots(
    table: &Table,
    context: Context,
    anchors: &[(usize, &str)],
    spare: &[usize],
) -> Result<()> {
    let is_id = |cell: &str| context.anchors.get(cell).is_some();
    let holds_ids = |&column: &usize| {
        let cells = || table.rows().map(|row| row.cell(column));
        cells().any(is_id) && cells().all(|cell| is_id(cell) || is_gap(cell))
    };
    if spare.iter().copied().filter(holds_ids).count() >= 2 {
        let cause = "each row says which anchors its ranges are to";
        return Err(table.doubt(cause, "save it with one row for each range"));
    }
    let pattern = |column: usize| {
        table
            .name(column)
            .unwrap_or_default()
            .replace(|c: char| c.is_ascii_digit(), "")
    };
    let (first, ..) = anchors[0];
    let sibling = spare
        .iter()
        .find(|&&column| !pattern(column).is_empty() && pattern(column) == pattern(first));
    match sibling.filter(|_| anchors.len() < context.anchors.names.len()) {
        Some(&column) => Err(table.layout_error(format!(
            "{} is for no anchor, and some anchor has no column, so they may be numbered differently; name them alike",
            table.describe(column)
        ))),
        None => Ok(()),
    }
}

/// Takes a first row such as `tag,1,2,3` or `1A2B,1786,C3D4` for the header, although it looks like data.
pub(super) fn settle_header(table: &mut Table, context: Context) {
    let is_header = table.possible_header().is_some_and(|first| {
        let is_label = |cell: &str| {
            cell.is_empty() || is_bystander(cell) || name_match(cell, TAG[0].names).is_some()
        };
        let (labels, rest): (Vec<&str>, Vec<&str>) = first.cells().partition(|cell| is_label(cell));
        // Three bare numbers are more likely the first of a list of ranges.
        let is_marked =
            !labels.is_empty() || rest.len() > 3 || number::parse(rest[rest.len() - 1]).is_none();
        let is_distinct = rest
            .iter()
            .enumerate()
            .all(|(index, cell)| !rest[..index].contains(cell));
        is_marked
            && is_distinct
            && rest.len() > 2
            && rest.iter().all(|cell| anchor_in(cell, context).is_some())
    });
    if is_header {
        table.promote_first_row();
    }
}

/// Reads the table if two or more of its columns hold numbers under the names of anchors.
pub(super) fn read(
    table: &Table,
    context: Context,
    epoch: Option<usize>,
) -> Result<Option<Readings>> {
    let holds_ranges = |column: usize| {
        table.rows().take(200).all(|row| {
            number::is_missing(row.cell(column)) || number::parse(row.cell(column)).is_some()
        })
    };
    let named = (0..table.width)
        .filter(|&column| Some(column) != epoch)
        .filter_map(|column| Some((column, anchor_in(table.name(column)?, context)?)));
    let anchors: Vec<(usize, &str)> = named.collect();
    let is_list = (0..table.width).any(|column| {
        anchors.iter().all(|&(own, _)| own != column)
            && table
                .name(column)
                .is_some_and(|name| name_match(name, DISTANCE) == Some(0) && name.len() > 1)
    });
    if anchors
        .iter()
        .filter(|&&(column, _)| holds_ranges(column))
        .count()
        < 2
        || is_list
    {
        return Ok(None);
    }
    table.validate_header()?;
    table.refuse_summary()?;
    let mut used: Vec<usize> = anchors.iter().map(|&(column, _)| column).collect();
    table.validate(&used)?;
    used.extend(epoch);
    // Other columns of numbers may be ranges to anchors that are not in the anchors' file.
    let is_spare =
        |column: &usize| !used.contains(column) && !table.name(*column).is_some_and(is_bystander);
    refuse_slots(
        table,
        context,
        &anchors,
        &(0..table.width).filter(is_spare).collect::<Vec<_>>(),
    )?;
    let could_be_tag = |&column: &usize| {
        let name = table.name(column).unwrap_or_default();
        name_match(name, TAG[0].names).is_some()
            || !table.holds_numbers(column)
            || (column == 0 && !(name.is_empty() && table.counts_rows(0)))
    };
    let others: Vec<usize> = (0..table.width)
        .filter(|column| !is_spare(column) || !could_be_tag(column))
        .collect();
    let remedy = "name the tags' column \"tag\"";
    let tag = if others.len() < table.width {
        table.assign(&TAG, &[], &others, remedy)?[0]
    } else {
        None
    };
    let unit_in = |column| {
        table
            .name(column)
            .filter(|name| context.anchors.get(name).is_none())
            .and_then(unit_of)
    };
    let mut readings = Readings {
        unit: anchors.iter().find_map(|&(column, _)| unit_in(column)),
        description: match tag {
            Some(_) => {
                format!(
                    "one column per anchor, for {} anchors: {}",
                    anchors.len(),
                    table.description(&TAG, &[tag], &used)
                )
            }
            None => {
                format!(
                    "one column per anchor, for {} anchors and one tag; {}",
                    anchors.len(),
                    table.remainder(&used)
                )
            }
        },
        ..Readings::default()
    };
    let conversions: Vec<f64> = anchors
        .iter()
        .map(|&(column, ..)| {
            unit_in(column)
                .zip(readings.unit)
                .map_or(1.0, |(own, wanted)| own.metres / wanted.metres)
        })
        .collect();
    let epochs = super::epochs::of_rows(table, epoch, context, |row| {
        tag.map_or("", |column| row.cell(column))
    })?;
    for (index, row) in table.rows().enumerate() {
        let moment = epochs.labels.get(index).copied();
        let node = readings.node(
            tag.map_or(Ok(ONLY_TAG), |column| row.id(column))?,
            moment,
            context,
        );
        for (&(column, anchor), conversion) in anchors.iter().zip(&conversions) {
            if let Some(distance) = readings.distance(row, column, context)? {
                let ends = [node, readings.ids.insert(anchor)];
                readings.push(
                    row,
                    Reading {
                        ends,
                        distance: distance * conversion,
                        deviation: None,
                    },
                )?;
            }
        }
    }
    Ok(Some(readings))
}
