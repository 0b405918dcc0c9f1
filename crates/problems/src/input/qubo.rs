//! Files of QUBO and Ising models: rows of `i j value`, qbsolv's form, Matrix Market, or a square matrix.

use std::path::Path;

use rdrsom_core::Result;

use super::graph::adjacency;
use super::graph::words::{content_lines, integers, is_dimacs_comment, problem_line, vertex_count};
use super::matrix_market::{self, Symmetry};
use super::qplib;
use crate::formats::table::ids::{Ids, examine_lookalikes};
use crate::formats::table::names::ENDS;
use crate::formats::table::roles::{Need, Role};
use crate::formats::table::{Row, Table, comment};
use crate::formats::text::{Dialect, Text, number, quoted};
use crate::problem::qubo::{Domain, Model};

const ROLES: [Role; 3] = [
    Role::id("one variable", ENDS[0]),
    Role::id("the other", ENDS[1]),
    Role::number(
        "the value",
        "value data weight w q coefficient coef coupling bias J",
        Need::Required,
    ),
];
const REMEDY: &str = "name the two variables and the value with --columns, as in --columns 1,2,3";
const AMBIGUOUS: &str = "this may be three terms or a matrix; give --columns 1,2,3 for terms, or write the matrix as rows of i j value";

/// How [`read_qubo`] takes a file's rows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QuboOptions {
    /// The variables' values. Default: 0 and 1, unless the file says that they are spins.
    pub domain: Domain,
    /// Whether each row off the diagonal stands for both halves of a symmetric matrix, and so counts twice.
    pub symmetric: bool,
    /// The columns of the two variables and the value, by name or by number from 1. Default: found.
    pub columns: Vec<String>,
    /// How the file is written.
    pub dialect: Dialect,
}

/// A model as read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QuboFile {
    /// The model, to minimise unless the file says otherwise.
    pub model: Model,
    /// The file's own id for each variable.
    pub ids: Vec<String>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Reasons to think that the file does not mean what it was read as.
    pub warnings: Vec<String>,
    /// The columns of the two variables and the value, counted from 0. Empty for a matrix.
    pub columns: Vec<usize>,
    /// Whether the file asks for the greatest energy.
    pub is_maximized: bool,
}

/// What the lines above the terms claim.
struct Counts {
    /// The last of those lines.
    line: usize,
    variables: usize,
    terms: Option<u128>,
    is_qbsolv: bool,
}

fn cells(row: &str) -> usize {
    row.split([' ', '\t', ',', ';'])
        .filter(|cell| !cell.is_empty())
        .count()
}

/// Three rows of three under a 3 may as well be a matrix under its size.
fn is_square_of_three(text: &Text, variables: u128) -> bool {
    variables == 3 && content_lines(text).count() == 4
}

/// What a comment above the terms states under one of these names, as in `# vartype=SPIN` or `# ObjectiveOffset 10`.
fn statement<'a>(text: &'a Text, names: &[&str]) -> Option<(usize, &'a str)> {
    let comments = text.lines().map_while(|(line, content)| {
        Some((
            line,
            comment(content)
                .or_else(|| is_dimacs_comment(content).then(|| &content.trim_start()[1..]))?,
        ))
    });
    let stated = |(line, comment): (usize, &'a str)| {
        let mut words = comment
            .split([' ', '\t', '=', ':', '#', '%'])
            .filter(|word| !word.is_empty());
        let (name, value) = words
            .next()
            .zip(words.next())
            .filter(|_| words.next().is_none())?;
        names
            .iter()
            .any(|known| name.eq_ignore_ascii_case(known))
            .then_some((line, value))
    };
    comments.filter_map(stated).next()
}

fn domain(text: &Text, asked: Domain) -> Result<Domain> {
    let Some((line, stated)) = statement(text, &["vartype"]) else {
        return Ok(asked);
    };
    match (&*stated.to_uppercase(), asked) {
        ("SPIN", _) => Ok(Domain::Spins),
        ("BINARY", Domain::Binary) => Ok(Domain::Binary),
        ("BINARY", _) => Err(text.error(
            line,
            "the header says that the variables are 0 or 1, which --spins contradicts",
        )),
        _ => Err(text.error(
            line,
            format!(
                "the variable type {} is neither SPIN nor BINARY",
                quoted(stated)
            ),
        )),
    }
}

/// The number that a comment states under one of these names.
fn stated_number(text: &Text, names: &[&str], what: &str) -> Result<Option<f64>> {
    let parse = |(line, stated): (usize, &str)| {
        let value = number::parse(stated).filter(|value| value.abs() <= 1e100);
        value.ok_or_else(|| text.error(line, number::complaint(what, stated)))
    };
    statement(text, names).map(parse).transpose()
}

/// Refuses a first row that may hold a Matrix Market file's sizes.
fn refuse_bare_sizes(table: &Table) -> Result<()> {
    let Some(first) = table.possible_header().filter(|_| table.width == 3) else {
        return Ok(());
    };
    let Ok(size) = first.cell(0).parse::<usize>() else {
        return Ok(());
    };
    let is_within = |cell: &str| {
        cell.parse()
            .is_ok_and(|index: usize| (1..=size).contains(&index))
    };
    let has_sizes =
        first.cell(1) == first.cell(0) && first.cell(2).parse() == Ok(table.rows().len() - 1);
    if size > 1 && has_sizes && table.rows().all(|row| row.cells().take(2).all(is_within)) {
        return Err(first.error(
            "this may be a term or the matrix's sizes; say --header no for a term, or --header yes",
        ));
    }
    Ok(())
}

fn value(text: &Text, line: usize, cell: &str, is_doubled: bool) -> Result<f64> {
    let value = number::parse(cell)
        .ok_or_else(|| text.error(line, number::complaint("the value", cell)))?
        * if is_doubled { 2.0 } else { 1.0 };
    if value != 0.0 && !(1e-99..=1e100).contains(&value.abs()) {
        return Err(text.error(
            line,
            format!(
                "the value {} is not between 1e-99 and 1e100 in size",
                quoted(cell)
            ),
        ));
    }
    Ok(value)
}

/// A file's terms, before they become a model.
struct Terms {
    ids: Vec<String>,
    terms: Vec<(usize, usize, f64)>,
    columns: Vec<usize>,
    is_doubled: bool,
    description: String,
}

fn matrix_market_terms(text: &Text, options: &QuboOptions) -> Result<Terms> {
    let mut terms = Vec::new();
    let mut sides = std::collections::HashSet::new();
    let header = matrix_market::read(text, |header, line, [i, j], cell| {
        if header.symmetry != Symmetry::General
            && i != j
            && sides.insert((i, j))
            && sides.contains(&(j, i))
        {
            return Err(text.error(
                line,
                "the header says that one triangle is stored, but this entry's mirror image is listed too",
            ));
        }
        let own = value(
            text,
            line,
            cell,
            i != j && (options.symmetric || header.symmetry == Symmetry::Symmetric),
        )?;
        // An entry of a skew-symmetric matrix and its mirror image cancel.
        terms.push((
            i,
            j,
            if header.symmetry == Symmetry::Skew {
                0.0
            } else {
                own
            },
        ));
        Ok(())
    })?;
    if header.symmetry == Symmetry::Skew && options.symmetric {
        return Err(text.file_error(
            "the header says that the matrix is skew-symmetric, which --symmetric contradicts",
        ));
    }
    let ids = (1..=header.size).map(|id| id.to_string()).collect();
    let is_doubled = options.symmetric || header.symmetry == Symmetry::Symmetric;
    Ok(Terms {
        ids,
        terms,
        columns: Vec::new(),
        is_doubled,
        description: "a Matrix Market matrix".into(),
    })
}

fn counts(text: &Text) -> Result<Option<Counts>> {
    let claim = |line, variables: u128, terms, is_qbsolv| {
        Ok(Some(Counts {
            line,
            variables: vertex_count(text, line, &variables.to_string())?,
            terms,
            is_qbsolv,
        }))
    };
    if let Some((line, words)) = problem_line(text) {
        return match integers(&words[3..].join(" ")).as_deref() {
            Some(&[variables, linear, quadratic]) if words[1].eq_ignore_ascii_case("qubo") => {
                claim(
                    line,
                    variables,
                    Some(linear.saturating_add(quadratic)),
                    true,
                )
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
    // A row that begins with an empty cell is a header.
    let numbers = |content: &str| {
        integers(&content.replace([',', ';'], " ")).filter(|_| !content.starts_with([',', ';']))
    };
    let mut opening =
        content_lines(text).map(|(line, content)| (line, numbers(content).unwrap_or_default()));
    let (Some((line, first)), second) = (opening.next(), opening.next()) else {
        return Ok(None);
    };
    match (
        &first[..],
        second.as_ref().map(|(line, second)| (*line, &second[..])),
    ) {
        (&[variables, terms], _)
            if content_lines(text)
                .nth(1)
                .is_none_or(|(_, row)| cells(row) > 2) =>
        {
            claim(line, variables, Some(terms), false)
        }
        (&[variables], Some((line, &[terms]))) | ([1], Some((line, &[variables, terms]))) => {
            claim(line, variables, Some(terms), false)
        }
        (&[variables], _)
            if content_lines(text)
                .skip(1)
                .take(3)
                .all(|(_, row)| cells(row) == 3)
                && second.is_some()
                && !is_square_of_three(text, variables) =>
        {
            claim(line, variables, None, false)
        }
        ([models], Some((_, [_, _]))) => Err(text.error(
            line,
            format!("the file holds {models} models; save the one to solve on its own"),
        )),
        _ => Ok(None),
    }
}

/// Adds the variables that the counts claim and no row names, where the rows number them from 0 or from 1.
fn add_unused_variables(ids: &mut Ids, variables: usize) {
    let numbers: Option<Vec<usize>> = ids
        .names
        .iter()
        .map(|id| {
            id.parse()
                .ok()
                .filter(|number: &usize| number.to_string() == *id)
        })
        .collect();
    let first = numbers.and_then(|numbers| {
        [1, 0].into_iter().find(|&first| {
            numbers
                .iter()
                .all(|number| (first..first + variables).contains(number))
        })
    });
    first
        .into_iter()
        .flat_map(|first| first..first + variables)
        .for_each(|number| _ = ids.insert(&number.to_string()));
}

fn table_terms(text: &Text, options: &QuboOptions) -> Result<Terms> {
    let counts = counts(text)?;
    let mut used = Vec::new();
    let is_term = |line: usize, content: &str| {
        counts.as_ref().is_none_or(|counts| {
            line > counts.line && !(counts.is_qbsolv && is_dimacs_comment(content))
        })
    };
    let mut table = Table::parse_lines(text, &ROLES.map(|role| role.names), is_term)?;
    table.settle_header(&options.columns)?;
    if counts.is_none() {
        refuse_bare_sizes(&table)?;
    }
    let mut ids = Ids::default();
    let mut cells = Vec::new();
    let square = if counts.is_none() && options.columns.is_empty() {
        adjacency::find(&table, AMBIGUOUS)?
    } else {
        None
    };
    let description = if let Some(square) = &square {
        ids = Ids::of(&square.ids(&table)?);
        cells.extend(square.entries());
        format!("a matrix: {}", square.description(&table))
    } else {
        table.validate_header()?;
        if let Some(row) = table.rows().find(|row| row.cells().len() == 2) {
            return Err(row.error(
                "the value is missing, or a variable is; write a linear term as i i value",
            ));
        }
        let columns = table.assign(&ROLES, &options.columns, &[], REMEDY)?;
        let [i, j, value] = [0, 1, 2].map(|role| columns[role].unwrap_or(role));
        table.validate(&[value])?;
        used.extend([i, j, value]);
        for row in table.rows() {
            cells.push(([ids.insert(row.id(i)?), ids.insert(row.id(j)?)], row, value));
        }
        format!(
            "rows of terms: {}",
            table.description(&ROLES, &columns, &[])
        )
    };
    if let Some(Counts {
        line,
        variables,
        terms,
        is_qbsolv,
    }) = counts
    {
        let terms = terms.unwrap_or(cells.len() as u128);
        if terms != cells.len() as u128 || variables < ids.names.len() {
            let rows = cells.len();
            let named = ids.names.len();
            return Err(text.error(
                line,
                format!(
                    "the header claims {terms} terms on {variables} variables, but the file lists {rows} on {named}"
                ),
            ));
        } else if !is_qbsolv {
            add_unused_variables(&mut ids, variables);
        } else if let Some((_, row, _)) = cells.iter().find(|(ends, ..)| {
            ends.iter().any(|&end| {
                ids.names[end]
                    .parse()
                    .is_ok_and(|node: usize| node >= variables)
            })
        }) {
            return Err(row.error(format!(
                "qbsolv numbers the nodes from 0 to {}",
                variables - 1
            )));
        }
    }
    let (ids, places) = ids.sorted();
    examine_lookalikes(text, &ids)?;
    let term = |([i, j], row, column): ([usize; 2], Row, usize)| {
        Ok((
            places[i],
            places[j],
            value(
                text,
                row.line,
                row.cell(column),
                options.symmetric && i != j,
            )?,
        ))
    };
    Ok(Terms {
        ids,
        terms: cells.into_iter().map(term).collect::<Result<_>>()?,
        columns: used,
        is_doubled: options.symmetric,
        description,
    })
}

impl QuboFile {
    pub(super) fn parse(text: &Text, options: &QuboOptions) -> Result<Self> {
        let domain = domain(text, options.domain)?;
        let mut constant = stated_number(
            text,
            &["ObjectiveOffset", "offset", "constant"],
            "the model's constant",
        )?
        .unwrap_or(0.0);
        let scale = stated_number(text, &["scale"], "the model's scale")?.unwrap_or(1.0);
        let mut is_maximized = false;
        let Terms {
            ids,
            terms,
            columns,
            is_doubled,
            description,
        } = match qplib::read(text)? {
            Some(_) if domain == Domain::Spins || options.symmetric => {
                return Err(text.file_error(
                    "a QPLIB file says what its terms mean; leave out --spins and --symmetric",
                ));
            }
            Some(listed) => {
                constant = listed.constant;
                is_maximized = listed.is_maximized;
                let ids = (1..=listed.variables).map(|id| id.to_string()).collect();
                let sense = if is_maximized { "maximise" } else { "minimise" };
                Terms {
                    ids,
                    terms: listed.terms,
                    columns: Vec::new(),
                    is_doubled: false,
                    description: format!("a QPLIB model to {sense}"),
                }
            }
            None if matrix_market::banner(text).is_some() => matrix_market_terms(text, options)?,
            None => table_terms(text, options)?,
        };
        if let Some((line, _)) = statement(text, &["ObjectiveOffset"]).filter(|_| !is_doubled) {
            return Err(text.error(
                line,
                "in QOBLIB's files, which begin so, a row off the diagonal counts twice; \
                 give --symmetric, or write \"# offset\" here if it counts once",
            ));
        }
        let linear = terms.iter().filter(|(i, j, _)| i == j).count();
        let values = if domain == Domain::Spins {
            "±1"
        } else {
            "0 or 1"
        };
        let twice = if is_doubled {
            ", each counted twice"
        } else {
            ""
        };
        let stated = if constant == 0.0 {
            String::new()
        } else {
            format!(", and the constant {constant}")
        };
        let stated = if scale == 1.0 {
            stated
        } else {
            format!("{stated}, all times {scale}")
        };
        text.summarize(format!(
            "read as {description}; {} variables of {values}, {linear} linear terms and {} products{twice}{stated}",
            ids.len(),
            terms.len() - linear
        ));
        let scaled = terms.into_iter().map(|(i, j, value)| (i, j, scale * value));
        let model = Model::new(ids.len(), scaled, domain)
            .and_then(|model| model.with_constant(scale * constant))
            .map_err(|error| text.file_error(error.to_string()))?;
        let model = if is_maximized {
            model.maximized()
        } else {
            model
        };
        Ok(Self {
            model,
            ids,
            notes: text.take_notes(),
            warnings: text.take_warnings(),
            columns,
            is_maximized,
        })
    }
}

/// Reads a QUBO or Ising model. A row with one variable twice is a linear term.
pub fn read_qubo(path: &Path, options: &QuboOptions) -> Result<QuboFile> {
    QuboFile::parse(&Text::read(path, &options.dialect)?, options)
}
