//! Ranges as a square or triangular matrix with gaps.

use rdrsom_core::Result;

use super::readings::{Context, Reading, Readings};
use rdrsom_problems::formats::table::ids::Ids;
use rdrsom_problems::formats::table::square::{Square, Triangle};
use rdrsom_problems::formats::table::{Row, Table};

fn gather<'a>(
    ids: &[String],
    entries: impl Iterator<Item = ([usize; 2], Row<'a>, usize)>,
    description: String,
    context: Context,
) -> Result<Readings> {
    let mut readings = Readings {
        ids: Ids::of(ids),
        is_matrix: true,
        description,
        ..Readings::default()
    };
    for (ends, row, column) in entries {
        if let Some(distance) = readings.distance(row, column, context)? {
            readings.push(
                row,
                Reading {
                    ends,
                    distance,
                    deviation: None,
                },
            )?;
        }
    }
    Ok(readings)
}

/// Reads the table as a matrix if it is a triangle, or a square whose diagonal is zero or empty.
pub(super) fn read(table: &Table, context: Context) -> Result<Option<Readings>> {
    let square = Square::candidates(table)
        .into_iter()
        .find(Square::has_empty_diagonal);
    let is_whole = square.as_ref().is_some_and(|square| {
        square
            .rows
            .iter()
            .all(|row| row.cells().len() == table.width)
    });
    if !is_whole && let Some(Triangle { ids, entries }) = Triangle::find(table).transpose()? {
        return gather(
            &ids,
            entries.into_iter(),
            "a triangle of distances; zeros and blanks are gaps".into(),
            context,
        )
        .map(Some);
    }
    let of_square = |square: Square| {
        gather(
            &square.ids(table)?,
            square.entries(),
            format!("a distance matrix: {}", square.description(table)),
            context,
        )
    };
    square.map(of_square).transpose()
}
