//! Edge lists: two ids of any kind and an optional weight per row, in a table, in KONECT's form or in networkx's.

use rdrsom_core::Result;

use super::listing::{Listing, Parsed, weight};
use super::words::content_lines;
use crate::formats::table::Table;
use crate::formats::table::ids::{Ids, examine_lookalikes};
use crate::formats::table::names::{ENDS, is_named};
use crate::formats::table::roles::{Need, Role, are_timestamps};
use crate::formats::text::{Text, quoted};

const ROLES: [Role; 3] = [
    Role::id("one end", ENDS[0]),
    Role::id("the other end", ENDS[1]),
    Role::number(
        "the weight",
        "weight w weights value data cost capacity coupling J",
        Need::Optional,
    ),
];
const REMEDY: &str = "name the two ends and any weight with --columns, as in --columns 1,2,3";

pub(super) fn table<'a>(text: &'a Text) -> Result<Table<'a>> {
    Table::parse(text, &ROLES.map(|role| role.names))
}

/// The graph of edges whose ends are numbered by `ids`.
fn finish(text: &Text, mut listing: Listing, ids: Ids, description: &str) -> Result<Parsed> {
    let (ids, places) = ids.sorted();
    examine_lookalikes(text, &ids)?;
    listing.renumber(&places);
    listing.finish(ids.len(), description).map(|graph| Parsed {
        ids,
        ..Parsed::numbered(graph)
    })
}

pub(super) fn read(mut table: Table, choice: &[String]) -> Result<Parsed> {
    let text = table.text;
    table.settle_header(choice)?;
    table.validate_header()?;
    let columns = table.assign(&ROLES, choice, &[], REMEDY)?;
    let [from, to] = [0, 1].map(|end| columns[end].unwrap_or(end));
    let weights = columns[2];
    table.validate(weights.as_slice())?;
    if let Some(column) = weights.filter(|_| choice.is_empty())
        && !table
            .name(column)
            .is_some_and(|name| is_named(name, ROLES[2].names))
        && are_timestamps(table.sampled_numbers(column))
    {
        let ends = format!("--columns {},{}", from + 1, to + 1);
        return Err(table.layout_error(format!(
            "{} may hold times or weights; say {ends} for times, or {ends},{} for weights",
            table.describe(column),
            column + 1
        )));
    }
    let mut listing = Listing::new(text);
    let mut ids = Ids::default();
    for row in table.rows() {
        let weight = weights.map_or(Ok(1.0), |column| weight(text, row.line, row.cell(column)))?;
        listing.push(ids.insert(row.id(from)?), ids.insert(row.id(to)?), weight);
    }
    let description = format!("an edge list: {}", table.description(&ROLES, &columns, &[]));
    drop(table);
    Ok(Parsed {
        columns: columns.into_iter().flatten().collect(),
        ..finish(text, listing, ids, &description)?
    })
}

/// The first word of KONECT's opening comment, if the file has one.
pub(super) fn konect_kind(text: &Text) -> Option<&str> {
    let mut words = text
        .lines()
        .next()?
        .1
        .trim()
        .strip_prefix('%')?
        .split_whitespace();
    words
        .next()
        .filter(|kind| ["sym", "asym", "bip"].contains(kind))
}

/// Rows of `u v [weight [time]]`. The two sides of a bipartite graph are each numbered from 1.
pub(super) fn konect(text: &Text) -> Result<Parsed> {
    let is_bipartite = konect_kind(text) == Some("bip");
    let mut listing = Listing::new(text);
    let mut ids = Ids::default();
    for (line, content) in content_lines(text) {
        let words: Vec<&str> = content.split_whitespace().collect();
        if !(2..=4).contains(&words.len()) {
            return Err(text.error(
                line,
                format!(
                    "expected two ids, a weight and a time, but found {}",
                    quoted(content)
                ),
            ));
        }
        let [from, to] = [("left", words[0]), ("right", words[1])].map(|(side, id)| {
            if is_bipartite {
                ids.insert(&format!("{side}:{id}"))
            } else {
                ids.insert(id)
            }
        });
        listing.push(
            from,
            to,
            words
                .get(2)
                .map_or(Ok(1.0), |word| weight(text, line, word))?,
        );
    }
    let sides = if is_bipartite {
        ", whose two sides are named left:ID and right:ID"
    } else {
        ""
    };
    finish(
        text,
        listing,
        ids,
        &format!("a KONECT graph{sides}: two ends and any weight, without times"),
    )
}

pub(super) fn is_networkx(text: &Text) -> bool {
    content_lines(text).next().is_some_and(|(_, line)| {
        line.ends_with('}') && (line.ends_with("{}") || line.contains("{'"))
    })
}

/// The two ids before a row's attributes. Tuples hold spaces and commas of their own.
fn networkx_ends(head: &str) -> Option<[&str; 2]> {
    let head = head.trim_end_matches([' ', '\t', ',', ';']);
    let splits_at = |delimiter: char| {
        let mut depth = 0;
        let mut outside = head.match_indices(|c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0 && c == delimiter
        });
        outside
            .next()
            .filter(|_| outside.next().is_none())
            .map(|(at, _)| [head[..at].trim(), head[at + 1..].trim()])
    };
    ['\t', ';', ',', ' ']
        .into_iter()
        .find_map(splits_at)
        .filter(|ends| ends.iter().all(|id| !id.is_empty()))
}

/// Rows of `u v {attributes}`, as `write_edgelist` leaves them.
pub(super) fn networkx(text: &Text) -> Result<Parsed> {
    let mut listing = Listing::new(text);
    let mut ids = Ids::default();
    let mut unweighted = 0;
    for (line, content) in content_lines(text) {
        let parts = content
            .strip_suffix('}')
            .and_then(|content| content.split_once('{'));
        let Some(([from, to], attributes)) =
            parts.and_then(|(head, attributes)| Some((networkx_ends(head)?, attributes)))
        else {
            return Err(text.error(
                line,
                format!(
                    "expected two ids and their attributes in braces, but found {}",
                    quoted(content)
                ),
            ));
        };
        // NumPy's numbers are written as calls, such as np.float64(2.0).
        let value = attributes
            .split_once("'weight':")
            .and_then(|(_, rest)| rest.split(',').next()?.rsplit('(').next());
        unweighted += usize::from(value.is_none());
        let value = value.map_or(Ok(1.0), |value| {
            weight(text, line, value.trim_matches([' ', ')', '\'']))
        })?;
        listing.push(ids.insert(from), ids.insert(to), value);
    }
    finish(
        text,
        listing,
        ids,
        &format!("a networkx edge list, in which {unweighted} row(s) have no 'weight' and get 1"),
    )
}
