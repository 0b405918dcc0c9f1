//! Adjacency matrices, as text or as arrays.

use rdrsom_core::Result;

use super::listing::{Listing, Parsed, weight};
use crate::formats::table::Table;
use crate::formats::table::names::{ENDS, known_names};
use crate::formats::table::square::Square;
use crate::formats::text::number;

const AMBIGUOUS: &str = "this may be a list of edges or an adjacency matrix; say which with --input-format edge-list or --input-format matrix";

/// The matrix in a table that is surely one. A table that could as well be a list of triples is refused with `doubt`.
pub(in crate::input) fn find<'a>(table: &'a Table, doubt: &str) -> Result<Option<Square<'a>>> {
    for square in Square::candidates(table) {
        let is_numeric = square
            .entries()
            .all(|(_, row, column)| number::parse(row.cell(column)).is_some());
        let is_bare = square.labels.is_empty();
        let is_shaped_so = square.is_symmetric() || square.has_empty_diagonal();
        let has_no_ids = square
            .entries()
            .any(|([_, j], row, column)| j < 2 && row.cell(column).parse::<u64>().is_err());
        let names_ends = known_names(
            table.header().into_iter().flat_map(|row| row.cells()),
            &ENDS,
        ) == 2;
        let is_one_edge = table.width == 2
            && square
                .entries()
                .all(|(_, row, column)| row.cell(column) == "1");
        let is_sure = match table.width {
            _ if table.text.is_array => is_bare,
            ..=3 => square.is_cross_labelled && is_shaped_so,
            4 => {
                square.is_cross_labelled
                    || is_shaped_so && is_bare
                    || square.is_symmetric() && square.has_empty_diagonal()
            }
            _ => square.is_cross_labelled || is_bare || is_shaped_so,
        };
        let is_likely = square.has_empty_diagonal()
            && (is_bare && table.width == 3 || square.is_symmetric())
            || square.is_symmetric() && has_no_ids
            || table.name(0) == Some("") && (!names_ends || has_no_ids)
            || !names_ends && has_no_ids && table.width > 2 && square.rows.len() > 2;
        if is_numeric && is_sure {
            if table.text.is_array && table.width <= 3 && !has_no_ids && !is_shaped_so {
                return Err(table.layout_error(doubt));
            }
            return Ok(Some(square));
        } else if is_numeric && is_likely && !is_one_edge && !table.text.is_array {
            return Err(table.layout_error(doubt));
        }
    }
    Ok(None)
}

pub(super) fn try_read(table: &Table) -> Result<Option<Parsed>> {
    find(table, AMBIGUOUS)?
        .map(|square| of_square(table, &square))
        .transpose()
}

pub(super) fn read(table: &Table) -> Result<Parsed> {
    let mut squares = Square::candidates(table);
    squares.sort_by_key(|square| !square.is_cross_labelled && !square.labels.is_empty());
    let rows = table.rows().len();
    let width = table.width;
    of_square(
        table,
        squares.first().ok_or_else(|| {
            table.layout_error(format!(
                "an adjacency matrix is square, but this is {rows} by {width}"
            ))
        })?,
    )
}

fn of_square(table: &Table, square: &Square) -> Result<Parsed> {
    let ids = square.ids(table)?;
    let mut listing = Listing::new(table.text);
    for ([i, j], row, column) in square.entries() {
        listing.push(i, j, weight(table.text, row.line, row.cell(column))?);
    }
    Ok(Parsed {
        graph: listing.finish(
            ids.len(),
            &format!("an adjacency matrix: {}", square.description(table)),
        )?,
        ids,
        columns: Vec::new(),
    })
}
