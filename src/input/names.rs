//! The names of columns, and users' ids.

use std::collections::HashMap;

use super::table::Row;
use super::text::{Text, quoted};

/// A column's name without case, punctuation or a unit in brackets.
pub(super) fn plain_name(name: &str) -> String {
    let without_unit = name.split(['(', '[']).next().unwrap_or_default();
    without_unit.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a column's name is one of `names`, perhaps with a unit of length after it.
pub(super) fn is_named(name: &str, names: &[&str]) -> bool {
    let stem = name
        .rsplit_once(['_', ' ', '/'])
        .filter(|(_, unit)| ["m", "mm", "cm", "km", "ft"].contains(&&*plain_name(unit)));
    [Some(name), stem.map(|(stem, _)| stem)].into_iter().flatten().any(|name| names.contains(&&*plain_name(name)))
}

/// How many of the roles in `known` the row's cells name.
pub(super) fn known_names(row: Row, known: &[&[&str]]) -> usize {
    known.iter().filter(|names| row.cells().any(|cell| is_named(cell, names))).count()
}

/// The names of the two ends of an edge or a range.
pub(super) const ENDS: [&[&str]; 2] = [
    &[
        "a",
        "from",
        "source",
        "src",
        "u",
        "i",
        "node1",
        "nodea",
        "id1",
        "ida",
        "v1",
        "vertex1",
        "fromnodeid",
        "sensor1",
        "tx",
    ],
    &[
        "b",
        "to",
        "target",
        "dst",
        "dest",
        "destination",
        "v",
        "j",
        "node2",
        "nodeb",
        "id2",
        "idb",
        "v2",
        "vertex2",
        "tonodeid",
        "sensor2",
        "rx",
    ],
];

/// Numbers distinct ids: by value if all are integers, and otherwise in order of appearance.
pub(super) fn number_ids<'a>(ids: impl Iterator<Item = &'a str>) -> (Vec<String>, HashMap<&'a str, usize>) {
    let mut numbers = HashMap::new();
    let mut distinct: Vec<&str> = ids.filter(|id| numbers.insert(*id, 0).is_none()).collect();
    if distinct.iter().all(|id| id.parse::<i128>().is_ok()) {
        distinct.sort_by_cached_key(|id| id.parse::<i128>().ok());
    }
    numbers.extend(distinct.iter().copied().zip(0..));
    (distinct.into_iter().map(String::from).collect(), numbers)
}

/// Mentions ids that are different, but only in letter case, spaces, or a trailing `.` or `.0`.
pub(super) fn note_lookalikes(text: &Text, ids: &[String]) {
    let mut seen = HashMap::new();
    if ids.iter().all(|id| id.bytes().all(|byte| byte.is_ascii_digit())) {
        return;
    }
    let skeleton = |id: &str| {
        id.trim_end_matches(".0").trim_end_matches('.').split_whitespace().collect::<String>().to_lowercase()
    };
    if let Some((first, second)) = ids.iter().find_map(|id| Some((seen.insert(skeleton(id), id)?, id))) {
        text.note(format!("{} and {} are taken as different ids", quoted(first), quoted(second)));
    }
}
