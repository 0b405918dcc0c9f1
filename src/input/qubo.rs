//! Files of QUBO and Ising models: rows of `i j value`, qbsolv's form, Matrix Market, or a square matrix.

use std::path::Path;

use super::graph::adjacency;
use super::graph::words::{
    content_lines, integers, is_dimacs_comment, is_matrix_market_banner, problem_line, vertex_count,
};
use super::table::Table;
use super::table::ids::{Ids, note_lookalikes};
use super::table::names::ENDS;
use super::table::roles::{Need, Role};
use super::text::{Text, quoted};
use crate::Result;
use crate::problem::qubo::{Domain, Model};

const ROLES: [Role; 3] = [
    Role::id("one variable", ENDS[0]),
    Role::id("the other", ENDS[1]),
    Role::number("the value", "value weight w q coefficient coef coupling bias J", Need::Required),
];
const REMEDY: &str = "name the two variables and the value with --columns, as in --columns 1,2,3";
const AMBIGUOUS: &str =
    "this may be three terms or a matrix; give --columns 1,2,3 for terms, or write the matrix as rows of i j value";

/// How [`read_qubo`] takes a file's rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QuboOptions {
    /// The variables' values. Default: 0 and 1.
    pub domain: Domain,
    /// Whether each row off the diagonal stands for both halves of a symmetric matrix, and so counts twice.
    pub symmetric: bool,
    /// The columns of the two variables and the value, by name or by number from 1. Default: found.
    pub columns: Vec<String>,
}

/// A model as read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QuboFile {
    /// The model, to minimise.
    pub model: Model,
    /// The file's own id for each variable.
    pub ids: Vec<String>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
}

/// What the lines above the terms claim.
struct Counts {
    /// The last of those lines.
    line: usize,
    variables: usize,
    terms: u128,
    is_qbsolv: bool,
}

fn counts(text: &Text, is_matrix_market: bool) -> Result<Option<Counts>> {
    let claim = |line, variables: u128, terms, is_qbsolv| {
        Ok(Some(Counts { line, variables: vertex_count(text, line, &variables.to_string())?, terms, is_qbsolv }))
    };
    if let Some((line, words)) = problem_line(text) {
        return match integers(&words[3..].join(" ")).as_deref() {
            Some(&[variables, linear, quadratic]) if words[1] == "qubo" => {
                claim(line, variables, linear.saturating_add(quadratic), true)
            }
            _ => Err(text.error(
                line,
                format!(
                    "expected \"p qubo topology variables nodes couplers\", but found {}",
                    quoted(&words.join(" "))
                ),
            )),
        };
    }
    let mut opening = content_lines(text)
        .map(|(line, content)| (line, integers(&content.replace([',', ';'], " ")).unwrap_or_default()));
    let (Some((line, first)), second) = (opening.next(), opening.next()) else { return Ok(None) };
    match (&first[..], second.as_ref().map(|(line, second)| (*line, &second[..]))) {
        (&[variables, _, terms], _) if is_matrix_market => claim(line, variables, terms, false),
        (&[variables, terms], _)
            if content_lines(text).nth(1).is_none_or(|(_, row)| {
                row.split([' ', '\t', ',', ';']).filter(|cell| !cell.is_empty()).count() > 2
            }) =>
        {
            claim(line, variables, terms, false)
        }
        (&[variables], Some((line, &[terms]))) | ([1], Some((line, &[variables, terms]))) => {
            claim(line, variables, terms, false)
        }
        ([models], Some((_, [_, _]))) => {
            Err(text.error(line, format!("the file holds {models} models; save the one to solve on its own")))
        }
        _ => Ok(None),
    }
}

/// Adds the variables that the counts claim and no row names, where the rows number them from 0 or from 1.
fn add_unused_variables(ids: &mut Ids, variables: usize) {
    let numbers: Option<Vec<usize>> =
        ids.names.iter().map(|id| id.parse().ok().filter(|number: &usize| number.to_string() == *id)).collect();
    let first = numbers.and_then(|numbers| {
        [1, 0].into_iter().find(|&first| numbers.iter().all(|number| (first..first + variables).contains(number)))
    });
    first.into_iter().flat_map(|first| first..first + variables).for_each(|number| _ = ids.insert(&number.to_string()));
}

impl QuboFile {
    pub(super) fn parse(text: &Text, options: &QuboOptions) -> Result<Self> {
        let banner =
            text.lines().take(50).find(|(_, line)| is_matrix_market_banner(line)).map(|(_, line)| line.to_lowercase());
        let counts = counts(text, banner.is_some())?;
        let is_term = |line: usize, content: &str| {
            counts.as_ref().is_none_or(|counts| line > counts.line && !(counts.is_qbsolv && is_dimacs_comment(content)))
        };
        let mut table = Table::parse_lines(text, &ROLES.map(|role| role.names), is_term)?;
        table.settle_header(&options.columns)?;
        let (mut ids, mut cells) = (Ids::default(), Vec::new());
        let square =
            if counts.is_none() && options.columns.is_empty() { adjacency::find(&table, AMBIGUOUS)? } else { None };
        let account = if let Some(square) = &square {
            ids = Ids::of(&square.ids(&table)?);
            cells.extend(square.entries());
            format!("a matrix: {}", square.account(&table))
        } else {
            table.validate_header()?;
            let columns = table.assign(&ROLES, &options.columns, &[], REMEDY)?;
            let [i, j, value] = [0, 1, 2].map(|role| columns[role].unwrap_or(role));
            table.validate(&[value])?;
            for row in table.rows() {
                cells.push(([ids.insert(row.id(i)?), ids.insert(row.id(j)?)], row, value));
            }
            format!("rows of terms: {}", table.account(&ROLES, &columns, &[]))
        };
        if let Some(Counts { line, variables, terms, is_qbsolv }) = counts {
            if terms != cells.len() as u128 || variables < ids.names.len() {
                let (rows, named) = (cells.len(), ids.names.len());
                return Err(text.error(
                    line,
                    format!(
                        "the header claims {terms} terms on {variables} variables, but the file lists {rows} on {named}"
                    ),
                ));
            } else if !is_qbsolv {
                add_unused_variables(&mut ids, variables);
            }
        }
        let (ids, places) = ids.sorted();
        note_lookalikes(text, &ids);
        let is_doubled = options.symmetric || banner.is_some_and(|banner| banner.contains(" symmetric"));
        let mut terms = Vec::new();
        for ([i, j], row, column) in cells {
            let value = row.number(column, "the value")? * if is_doubled && i != j { 2.0 } else { 1.0 };
            if value != 0.0 && !(1e-99..=1e100).contains(&value.abs()) {
                return Err(
                    row.error(format!("the value {} is not between 1e-99 and 1e100 in size", quoted(row.cell(column))))
                );
            }
            terms.push((places[i], places[j], value));
        }
        let linear = terms.iter().filter(|term| term.0 == term.1).count();
        let domain = if options.domain == Domain::Spins { "±1" } else { "0 or 1" };
        let twice = if is_doubled { ", each counted twice" } else { "" };
        text.summarize(format!(
            "read as {account}; {} variables of {domain}, {linear} linear terms and {} products{twice}",
            ids.len(),
            terms.len() - linear
        ));
        let model = Model::new(ids.len(), terms, options.domain).map_err(|error| text.file_error(error.to_string()))?;
        Ok(Self { model, ids, notes: text.take_notes() })
    }
}

/// Reads a QUBO or Ising model. A row with one variable twice is a linear term.
pub fn read_qubo(path: &Path, options: &QuboOptions) -> Result<QuboFile> {
    QuboFile::parse(&Text::read(path)?, options)
}
