//! Edge lists: two ids of any kind and an optional weight per row.

use super::super::names::{ENDS, known_names, note_lookalikes, number_ids};
use super::super::table::Table;
use super::super::text::Text;
use super::listing::{Listing, weight};
use crate::Result;
use crate::problem::maxcut::Graph;

const WEIGHT: &[&str] = &["weight", "w", "weights", "value", "cost", "capacity"];

pub(super) fn read(text: &Text) -> Result<(Graph, Vec<String>)> {
    let table = Table::parse(text, &[ENDS[0], ENDS[1], WEIGHT])?;
    table.validate_header()?;
    let named_weight = table.column(WEIGHT)?;
    let [from, to] = table.assign(ENDS, named_weight.as_slice())?;
    let others: Vec<usize> =
        (0..table.width).filter(|&column| column != from && column != to && table.name(column) != Some("")).collect();
    let weights = match (named_weight, &others[..]) {
        (Some(column), _) | (None, &[column]) => Some(column),
        (None, []) => None,
        _ => {
            return Err(table.layout_error(format!(
                "which of the {} columns is the weight? Name it \"weight\" in a header",
                table.width
            )));
        }
    };
    if let Some(column) = weights.filter(|_| named_weight.is_none() && table.header().is_some()) {
        text.note(format!("{} taken as the weight", table.describe(column)));
    } else if table.header().is_none() && table.rows().take(1).any(|row| row.cell(from).parse::<f64>().is_err()) {
        text.note("no header recognised, so the first row is an edge");
    }
    if let Some(header) = table.header().filter(|&header| known_names(header, &ENDS) == 0) {
        text.note(format!("line {} taken as a header, and not as an edge", header.line));
    }
    table.validate(weights.as_slice())?;
    table.note_unused(&[from, to, weights.unwrap_or(from)]);
    let (ids, numbers) = number_ids(table.rows().flat_map(|row| [row.cell(from), row.cell(to)]));
    note_lookalikes(text, &ids);
    let mut listing = Listing::new(text);
    for row in table.rows() {
        let (from, to) = (numbers[row.id(from)?], numbers[row.id(to)?]);
        listing.push(from, to, weights.map_or(Ok(1.0), |column| weight(text, row.line, row.cell(column)))?);
    }
    Ok((listing.into_graph(ids.len())?, ids))
}
