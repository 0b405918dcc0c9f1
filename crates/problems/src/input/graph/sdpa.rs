//! Sparse SDPA files for `max ⟨C, X⟩` with a unit diagonal, which is max-cut with the weights `−4Cᵢⱼ` plus a constant.

use std::collections::HashSet;

use rdrsom_core::linalg::exact_sum;
use rdrsom_core::{Error, Result};

use super::listing::{Listing, weight};
use super::words::{content_lines, count, vertex, vertex_count};
use crate::formats::text::{Text, number, quoted};
use crate::problem::maxcut::Graph;

/// The words of each line, without the format's comments and punctuation.
fn lines(text: &Text) -> impl Iterator<Item = (usize, Vec<&str>)> {
    content_lines(text)
        .filter(|(_, line)| !line.starts_with(['"', '*']))
        .map(|(number, line)| {
            let words = line
                .split('=')
                .next()
                .unwrap_or_default()
                .split(|c: char| c.is_whitespace() || "{}(),".contains(c));
            (number, words.filter(|word| !word.is_empty()).collect())
        })
}

/// Whether the file opens with two counts, each perhaps explained in words, and has entries of five numbers.
pub(super) fn looks_like(text: &Text) -> bool {
    let is_count = |words: &[&str]| {
        words
            .first()
            .is_some_and(|word| word.parse::<u128>().is_ok())
            && words
                .get(1)
                .is_none_or(|word| number::parse(word).is_none())
    };
    lines(text)
        .take(2)
        .filter(|(_, words)| is_count(words))
        .count()
        == 2
        && lines(text).skip(2).any(|(_, words)| {
            words.len() == 5 && words.iter().all(|word| number::parse(word).is_some())
        })
}

fn refusal(text: &Text, line: usize, reason: impl std::fmt::Display) -> Error {
    text.error(
        line,
        format!("{reason}; only programs whose constraints are a unit diagonal, as in max-cut, can be solved"),
    )
}

pub(super) fn read(text: &Text) -> Result<Graph> {
    let mut lines = lines(text).filter(|(_, words)| !words.is_empty());
    let mut next = |what: &str| {
        lines
            .next()
            .ok_or_else(|| text.file_error(format!("the file ends before {what}")))
    };
    let (header_line, words) = next("the number of constraints")?;
    let constraints = count(text, header_line, words[0], "the number of constraints")?;
    let (line, words) = next("the number of blocks")?;
    if count(text, line, words[0], "the number of blocks")? != 1 {
        return Err(refusal(
            text,
            line,
            format!("there are {} blocks", words[0]),
        ));
    }
    let (line, words) = next("the block's size")?;
    if words[0].starts_with('-') {
        return Err(refusal(text, line, "the block is diagonal"));
    }
    let size = vertex_count(text, line, words[0])?;
    if constraints != size as u128 {
        return Err(refusal(
            text,
            header_line,
            format!("there are {constraints} constraints on a matrix of size {size}"),
        ));
    }
    let mut right_sides = Vec::new();
    while right_sides.len() < size {
        let (line, words) = next("the last right-hand side")?;
        // Words may follow the last one.
        let wanted = size - right_sides.len();
        let is_remark = words
            .get(wanted)
            .is_some_and(|word| number::parse(word).is_none());
        for word in words
            .into_iter()
            .take(if is_remark { wanted } else { usize::MAX })
        {
            right_sides.push(
                number::parse(word).ok_or_else(|| {
                    text.error(line, number::complaint("a right-hand side", word))
                })?,
            );
        }
        if right_sides.len() > size {
            return Err(text.error(line, format!("expected {size} right-hand sides")));
        }
    }

    let mut listing = Listing::new(text);
    let mut entries = HashSet::new();
    let mut constants = Vec::new();
    let mut is_used = vec![false; size];
    let mut is_fixed = vec![false; size];
    for (line, words) in lines {
        let [matrix, "1", row, column, value] = words[..] else {
            return Err(text.error(
                line,
                format!(
                    "expected \"matrix 1 row column value\", but found {}",
                    quoted(&words.join(" "))
                ),
            ));
        };
        let i = vertex(text, line, row, 1, size)?;
        let j = vertex(text, line, column, 1, size)?;
        let value = weight(text, line, value)?;
        match count(text, line, matrix, "the matrix number")? {
            0 if !entries.insert((i.min(j), i.max(j))) => {
                return Err(text.error(line, format!("entry ({row}, {column}) is given twice")));
            }
            0 if i == j => constants.push(value),
            0 => {
                listing.push(i, j, -4.0 * value);
                constants.push(2.0 * value);
            }
            k if k > constraints => {
                return Err(text.error(line, format!("there is no constraint {k}")));
            }
            _ if value == 0.0 => {}
            k => {
                let index = k as usize - 1;
                let is_repeat = std::mem::replace(&mut is_used[index], true)
                    | std::mem::replace(&mut is_fixed[i], true);
                if i != j || value != right_sides[index] || is_repeat {
                    return Err(refusal(
                        text,
                        line,
                        format!("constraint {k} does not set one diagonal entry of its own to 1"),
                    ));
                }
            }
        }
    }
    if let Some(index) = is_used.iter().position(|used| !used) {
        return Err(refusal(
            text,
            header_line,
            format!("constraint {} has no entry", index + 1),
        ));
    }
    let mut graph = listing.finish(size, "a sparse SDPA program")?;
    let offset = exact_sum(constants);
    graph.offset = offset;
    if offset != 0.0 {
        text.note(format!(
            "the objective is a cut's weight plus {offset}, which every value includes"
        ));
    }
    Ok(graph)
}
