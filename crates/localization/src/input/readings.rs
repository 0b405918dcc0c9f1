//! Measurements as a file lists them, whatever its layout.

use rdrsom_core::Result;
use rdrsom_core::linalg::vector::median;

use rdrsom_problems::formats::table::Row;
use rdrsom_problems::formats::table::ids::Ids;
use rdrsom_problems::formats::table::names::Unit;
use rdrsom_problems::formats::text::{number, quoted};

/// The id of the one tag of a file that names none.
pub(super) const ONLY_TAG: &str = "tag";
/// Joins a moving tag's id to an epoch.
pub(super) const AT: char = '@';

/// A measurement between two of a file's ids.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) ends: [usize; 2],
    pub(super) distance: f64,
    pub(super) deviation: Option<f64>,
}

/// What is known before the ranges are read.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) anchors: &'a Ids,
    pub(super) columns: &'a [String],
    pub(super) epoch: Option<&'a str>,
    pub(super) window: Option<f64>,
    pub(super) missing: &'a [String],
    /// Whether there are anchors, and the user has not said if the tags move among them.
    pub(super) may_move: bool,
}

#[derive(Default)]
pub(super) struct Readings {
    pub(super) ids: Ids,
    pub(super) list: Vec<Reading>,
    /// Where a node's id is a tag's and an epoch, the length of the tag's.
    pub(super) tag_lengths: Vec<Option<usize>>,
    pub(super) dropouts: usize,
    /// How much a range typically changes while the others of its epoch are taken.
    pub(super) motion_in_epoch: f64,
    pub(super) unit: Option<Unit>,
    /// The distances' column, if its name gives a unit that is not a length.
    pub(super) unknown_unit: Option<String>,
    pub(super) has_relative_deviations: bool,
    /// Whether the ids are in the order of a matrix's rows, and are to stay so.
    pub(super) is_matrix: bool,
    /// The layout, for the note on how the file was read.
    pub(super) description: String,
}

pub(super) fn length(row: Row, column: usize, what: &str) -> Result<f64> {
    match row.number(column, what)? {
        value if value == 0.0 || (1e-50..=1e50).contains(&value) => Ok(value),
        value if value < 0.0 => Err(row.error(format!("{what} is negative ({value})"))),
        value => Err(row.error(format!(
            "{what} is {value:e}, which is not between 1e-50 and 1e50"
        ))),
    }
}

impl Readings {
    /// The number of a node: an anchor, or any other id at the given epoch.
    pub(super) fn node(&mut self, id: &str, epoch: Option<&str>, context: Context) -> usize {
        let Some(epoch) = epoch.filter(|_| context.anchors.get(id).is_none()) else {
            return self.ids.insert(id);
        };
        let node = self.ids.insert(&format!("{id}{AT}{epoch}"));
        self.tag_lengths.resize(self.ids.names.len(), None);
        self.tag_lengths[node].get_or_insert(id.len());
        node
    }

    /// The distance in a cell. A blank, a zero, a negative number or a mark of `missing` is a radio that did not answer, and is counted.
    pub(super) fn distance(
        &mut self,
        row: Row,
        column: usize,
        context: Context,
    ) -> Result<Option<f64>> {
        let cell = row.cell(column);
        let is_marked = |mark: &String| {
            mark == cell
                || number::parse(mark).is_some_and(|mark| number::parse(cell) == Some(mark))
        };
        let is_dropout = number::is_missing(cell)
            || context.missing.iter().any(is_marked)
            || cell.eq_ignore_ascii_case("inf")
            || number::parse(cell).is_some_and(|value| value <= 0.0);
        // A line that ends before the column may have been cut off.
        if is_dropout && (column < row.cells().len() || row.is_spaced()) {
            self.dropouts += 1;
            return Ok(None);
        }
        length(row, column, "the distance").map(Some)
    }

    pub(super) fn push(&mut self, row: Row, reading: Reading) -> Result<()> {
        if reading.ends[0] == reading.ends[1] {
            return Err(row.error(format!(
                "{} cannot be {} away from itself",
                quoted(&self.ids.names[reading.ends[0]]),
                reading.distance
            )));
        }
        self.list.push(reading);
        Ok(())
    }

    /// Whether most pairs that were measured again differ by more than noise, and not just in one wild reading.
    pub(super) fn repeats_disagree(&self) -> bool {
        let pair = |reading: &Reading| {
            [
                reading.ends[0].min(reading.ends[1]),
                reading.ends[0].max(reading.ends[1]),
            ]
        };
        let mut sorted: Vec<([usize; 2], &Reading)> = self
            .list
            .iter()
            .map(|reading| (pair(reading), reading))
            .collect();
        sorted.sort_unstable_by_key(|&(key, _)| key);
        let disagrees = |same: &[([usize; 2], &Reading)]| {
            let mut distances: Vec<f64> =
                same.iter().map(|(_, reading)| reading.distance).collect();
            let middle = median(&mut distances);
            distances
                .iter_mut()
                .for_each(|distance| *distance = (*distance - middle).abs());
            let stated = same[0]
                .1
                .deviation
                .filter(|_| !self.has_relative_deviations);
            median(&mut distances) > stated.map_or(0.04 * middle, |deviation| 3.0 * deviation)
        };
        let verdicts: Vec<bool> = sorted
            .chunk_by(|(a, _), (b, _)| a == b)
            .filter(|same| same.len() > 1)
            .map(disagrees)
            .collect();
        verdicts.len() > 1
            && 2 * verdicts.iter().filter(|&&disagrees| disagrees).count() >= verdicts.len()
    }
}
