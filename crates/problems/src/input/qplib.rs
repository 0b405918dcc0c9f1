//! QPLIB's models in binary variables and with no constraints (Furini and others 2019), whose energy is `½xᵀQx + bᵀx + c`.

use rdrsom_core::Result;

use super::graph::words::{content_lines, count, vertex, vertex_count};
use crate::formats::text::{Text, number, quoted};

pub(super) struct Listed {
    pub(super) variables: usize,
    pub(super) terms: Vec<(usize, usize, f64)>,
    pub(super) constant: f64,
    pub(super) is_maximized: bool,
}

/// Each line's words before any comment.
fn entries(text: &Text) -> impl Iterator<Item = (usize, Vec<&str>)> {
    content_lines(text)
        .filter(|(_, content)| !content.starts_with('!'))
        .map(|(line, content)| {
            (
                line,
                content
                    .split_whitespace()
                    .take_while(|word| !word.starts_with(['#', '!']))
                    .collect(),
            )
        })
}

/// The line and the three letters of the model's kind, and whether it is to be maximised, if the file is one of QPLIB's.
fn opening(text: &Text) -> Option<(usize, &str, bool)> {
    let mut words = entries(text)
        .skip(1)
        .map(|(line, words)| (line, words.first().copied().unwrap_or("")));
    let (line, kind) = words.next()?;
    let sense = words.next()?.1.to_lowercase();
    (kind.len() == 3 && ["minimize", "maximize"].contains(&&*sense))
        .then(|| (line, kind, sense == "maximize"))
}

/// None if the file is not one of QPLIB's.
pub(super) fn read(text: &Text) -> Result<Option<Listed>> {
    let Some((line, kind, is_maximized)) = opening(text) else {
        return Ok(None);
    };
    if !matches!(kind.as_bytes(), [_, b'B', b'N' | b'B']) {
        let cause = format!(
            "this QPLIB model is of the kind {}; only binary variables without constraints are read, as in QBN",
            quoted(kind)
        );
        return Err(text.error(line, cause));
    }
    let mut rest = entries(text).skip(3);
    let mut next = |what: &str, length: usize| match rest.next() {
        Some((line, words)) if words.len() >= length => Ok((line, words)),
        Some((line, _)) => Err(text.error(line, format!("expected {what}"))),
        None => Err(text.file_error(format!("the file ends before {what}"))),
    };
    let value = |line: usize, word: &str| {
        number::parse(word).ok_or_else(|| text.error(line, number::complaint("the value", word)))
    };
    let variables = next("the number of variables", 1)
        .and_then(|(line, words)| vertex_count(text, line, words[0]))?;
    let mut terms = Vec::new();
    if !kind.starts_with('L') {
        let (line, words) = next("the number of quadratic terms", 1)?;
        for _ in 0..count(text, line, words[0], "the number of quadratic terms")? {
            let (line, words) = next("a quadratic term, as i j value", 3)?;
            let index = |k: usize| vertex(text, line, words[k], 1, variables);
            terms.push((index(0)?, index(1)?, 0.5 * value(line, words[2])?));
        }
    }
    let mut linear = vec![
        next("the default linear coefficient", 1)
            .and_then(|(line, words)| value(line, words[0]))?;
        variables
    ];
    let (line, words) = next("the number of linear terms", 1)?;
    for _ in 0..count(text, line, words[0], "the number of linear terms")? {
        let (line, words) = next("a linear term, as i value", 2)?;
        linear[vertex(text, line, words[0], 1, variables)?] = value(line, words[1])?;
    }
    terms.extend(
        linear
            .into_iter()
            .enumerate()
            .filter(|&(_, weight)| weight != 0.0)
            .map(|(i, value)| (i, i, value)),
    );
    let constant = next("the constant", 1).and_then(|(line, words)| value(line, words[0]))?;
    Ok(Some(Listed {
        variables,
        terms,
        constant,
        is_maximized,
    }))
}
