//! The one rule by which a table's columns get their roles.
//!
//! The user's choice comes first, then names. Position decides only where nothing else could fill a role, and never
//! gives one to a time, a row number or a signal's strength. What is still open is refused.

use std::collections::HashSet;

use rdrsom_core::Result;

use super::cells::Table;
use super::names::{are_paired, is_bystander, is_counter, name_match, plain_name};
use crate::formats::text::{number, quoted};

/// The rows from which a column's content is judged.
const SAMPLE: usize = 2000;

/// What a reader wants from one column.
#[derive(Clone, Copy)]
pub struct Role {
    /// For messages.
    pub what: &'static str,
    /// Lower case and separated by spaces. One in capitals matches only so, and then first.
    pub names: &'static str,
    pub is_id: bool,
    pub need: Need,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Required,
    /// Filled by name, or by the one column of numbers that is left.
    Optional,
    /// Filled by name, or by position only in a table without a header.
    Named,
}

impl Role {
    pub const fn id(what: &'static str, names: &'static str) -> Self {
        Self {
            what,
            names,
            is_id: true,
            need: Need::Required,
        }
    }

    pub const fn number(what: &'static str, names: &'static str, need: Need) -> Self {
        Self {
            what,
            names,
            is_id: false,
            need,
        }
    }
}

/// Whether numbers are Unix times since 1995, in seconds or a fraction of one, and not all the same.
pub fn are_timestamps(values: impl Iterator<Item = f64>) -> bool {
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    low < high
        && [1.0, 1e3, 1e6, 1e9]
            .iter()
            .any(|unit| low >= 8e8 * unit && high <= 2.2e9 * unit)
}

impl Table<'_> {
    fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows()
            .take(SAMPLE)
            .map(move |row| row.cell(column))
            .filter(|cell| !number::is_missing(cell))
    }

    pub fn sampled_numbers(&self, column: usize) -> impl Iterator<Item = f64> + Clone {
        self.sample(column).filter_map(number::parse)
    }

    /// Whether at least half of what the column holds is numbers.
    pub fn holds_numbers(&self, column: usize) -> bool {
        let numbers = self.sampled_numbers(column).count();
        numbers > 0 && 2 * numbers >= self.sample(column).count()
    }

    /// Whether the column counts the rows, from 0 or from 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        let from = |first: usize| {
            self.rows()
                .zip(first..)
                .all(|(row, i)| number::parse(row.cell(column)) == Some(i as f64))
        };
        from(0) || from(1)
    }

    /// Whether the column holds dates, times of day, or a clock's readings.
    pub fn holds_times(&self, column: usize) -> bool {
        let is_written_out = |cell: &str| {
            let shape: String = cell
                .chars()
                .take(10)
                .map(|c| if c.is_ascii_digit() { '0' } else { c })
                .collect();
            shape == "0000-00-00"
                || (cell.matches('/').count() == 2 && shape.starts_with('0') && cell.contains(':'))
                || number::is_dotted_date(cell)
                || (shape.starts_with("00:00:00") && !shape.starts_with("00:00:00:"))
        };
        let values = self.sampled_numbers(column);
        let is_clock = values.clone().is_sorted()
            && (values.clone().any(|value| value.fract() != 0.0) || are_timestamps(values));
        is_clock
            || (self.sample(column).next().is_some() && self.sample(column).all(is_written_out))
    }

    pub(super) fn share_ids(&self, a: usize, b: usize) -> bool {
        let first: HashSet<&str> = self.sample(a).collect();
        self.sample(b).any(|cell| first.contains(cell))
    }

    /// The columns that one item of the user's choice names: by name, by number from 1, or by a range such as `2-8`.
    pub fn chosen(&self, item: &str) -> Result<Vec<usize>> {
        let named = |same: &dyn Fn(&str) -> bool| {
            (0..self.width)
                .filter(|&column| self.name(column).is_some_and(same))
                .collect::<Vec<_>>()
        };
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        let numbered = first
            .trim()
            .parse::<usize>()
            .ok()
            .zip(last.trim().parse::<usize>().ok());
        let exact = named(&|name| super::ids::key(name) == super::ids::key(item));
        match (
            numbered,
            if exact.is_empty() {
                named(&|name| plain_name(name) == plain_name(item))
            } else {
                exact
            },
        ) {
            (_, columns) if self.has_numbers_for_names && columns.len() == 1 => Ok(columns),
            (Some((first, last)), _) if 1 <= first && first <= last && last <= self.width => {
                Ok((first - 1..last).collect())
            }
            (_, columns) if columns.len() == 1 => Ok(columns),
            (_, columns) if columns.is_empty() => Err(self.text.file_error(format!(
                "there is no column {}; give a name from the header or a number from 1. It has {}",
                quoted(item),
                self.listing(0..self.width)
            ))),
            _ => Err(self.text.file_error(format!(
                "several columns are named {}; give a number from 1",
                quoted(item)
            ))),
        }
    }

    /// Some columns in the user's own words.
    pub fn listing(&self, columns: impl Iterator<Item = usize>) -> String {
        const SHOWN: usize = 20;
        let columns: Vec<usize> = columns.collect();
        let shown: Vec<String> = columns
            .iter()
            .take(SHOWN)
            .map(|&column| self.describe(column))
            .collect();
        match columns.len() - shown.len() {
            0 => shown.join(", "),
            more => format!("{} and {more} more", shown.join(", ")),
        }
    }

    fn as_chosen<const N: usize>(
        &self,
        roles: &[Role; N],
        choice: &[String],
    ) -> Result<[Option<usize>; N]> {
        let columns = choice
            .iter()
            .map(|item| self.chosen(item))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let required = roles
            .iter()
            .filter(|role| role.need == Need::Required)
            .count();
        if !(required..=N).contains(&columns.len())
            || columns.iter().collect::<HashSet<_>>().len() < columns.len()
        {
            let wanted: Vec<&str> = roles.iter().map(|role| role.what).collect();
            return Err(self.text.file_error(format!(
                "--columns takes {required} to {N} different columns, in this order: {}",
                wanted.join(", ")
            )));
        }
        Ok(std::array::from_fn(|role| columns.get(role).copied()))
    }

    /// The columns that have the roles' names.
    fn by_name<const N: usize>(
        &self,
        roles: &[Role; N],
        taken: &[usize],
    ) -> Result<[Option<usize>; N], String> {
        let rank = |column: usize, role: &Role| {
            let name = self.name(column).filter(|_| !taken.contains(&column))?;
            let is_capital = |role: &Role| {
                name != name.to_lowercase() && role.names.split(' ').any(|listed| listed == name)
            };
            // `J` is a coupling only beside `j`; alone it is an end in capitals.
            let has_twin =
                (0..self.width).any(|other| self.name(other) == Some(&name.to_lowercase()));
            if has_twin && roles.iter().any(is_capital) {
                return is_capital(role).then_some(0);
            }
            // A single letter is the weakest of names.
            name_match(name, role.names)
                .map(|rank| 2 * u8::from(plain_name(name).len() == 1) + rank)
        };
        let mut found = [None; N];
        for (slot, role) in roles.iter().enumerate() {
            let mut ranked: Vec<(u8, usize)> = (0..self.width)
                .filter_map(|column| Some((rank(column, role)?, column)))
                .collect();
            ranked.retain(|&(_, column)| !found.contains(&Some(column)));
            ranked.sort_unstable();
            if let [(best, a), (next, b), ..] = ranked[..]
                && best == next
            {
                return Err(format!(
                    "{} and {} could both be {}",
                    self.describe(a),
                    self.describe(b),
                    role.what
                ));
            }
            found[slot] = ranked.first().map(|&(_, column)| column);
        }
        Ok(found)
    }

    /// The unclaimed columns that could have a role.
    fn candidates(&self, is_claimed: impl Fn(usize) -> bool, required: usize) -> Vec<usize> {
        let mut open: Vec<usize> = (0..self.width)
            .filter(|&column| !is_claimed(column))
            .collect();
        open.retain(|&column| !self.name(column).is_some_and(is_bystander));
        // A column with no name, or only `id`, numbers the rows unless it is needed.
        if open.len() > required {
            open.retain(|&column| self.name(column) != Some(""));
        }
        if required == 0 {
            open.retain(|&column| {
                self.name(column)
                    .is_none_or(|name| plain_name(name) != "id")
            });
        }
        open
    }

    /// Fills open roles by position. The error says what stays open.
    fn by_position<const N: usize>(
        &self,
        roles: &[Role; N],
        found: &mut [Option<usize>; N],
        taken: &[usize],
    ) -> Result<(), String> {
        let open_roles =
            |found: &[Option<usize>; N], wanted: &dyn Fn(&Role) -> bool| -> Vec<usize> {
                (0..N)
                    .filter(|&slot| found[slot].is_none() && wanted(&roles[slot]))
                    .collect()
            };
        let left = |found: &[Option<usize>; N]| {
            let required = open_roles(found, &|role| role.need == Need::Required).len();
            self.candidates(
                |column| found.contains(&Some(column)) || taken.contains(&column),
                required,
            )
        };
        if let [first, second] = open_roles(found, &|role| role.is_id)[..] {
            let is_pair = |pair: &[usize; 2]| {
                let is_free =
                    |column: &usize| !found.contains(&Some(*column)) && !taken.contains(column);
                let Some((a, b)) = self.name(pair[0]).zip(self.name(pair[1])) else {
                    return false;
                };
                pair.iter().all(is_free)
                    && are_paired(a, b)
                    && !(is_bystander(a) && is_bystander(b))
            };
            if let Some(pair) = (1..self.width)
                .map(|column| [column - 1, column])
                .find(is_pair)
            {
                found[first] = Some(pair[0]);
                found[second] = Some(pair[1]);
            }
        }
        let is_fillable = |role: &Role| role.need != Need::Named || self.header().is_none();
        let ids = open_roles(found, &|role| role.is_id);
        let numbers = open_roles(found, &|role| !role.is_id && is_fillable(role));
        let mut open = left(found);
        if ids.len() + numbers.len() < open.len() || (ids.is_empty() && self.header().is_some()) {
            // Only text can be an id and nothing else; and once the ids are found, text is of no use.
            let (numeric, text): (Vec<usize>, Vec<usize>) =
                open.iter().partition(|&&column| self.holds_numbers(column));
            let is_before_value =
                |&column: &usize| found.iter().flatten().all(|&other| column < other);
            if ids.is_empty() {
                open = numeric;
            } else if text.len() == ids.len()
                && self.header().is_some()
                && !text.iter().any(|&column| self.holds_times(column))
            {
                open = [
                    text,
                    if numbers.is_empty() {
                        Vec::new()
                    } else {
                        numeric
                    },
                ]
                .concat();
            } else if ids.len() == 2
                && numbers.is_empty()
                && open.iter().filter(|column| is_before_value(column)).count() == 2
                && self.share_ids(open[0], open[1])
            {
                open.truncate(2);
            }
        }
        let slots = [ids, numbers].concat();
        let doubt = |slot: usize| format!("it is not clear which column is {}", roles[slot].what);
        if let Some(&slot) = slots
            .get(open.len())
            .filter(|&&slot| roles[slot].need == Need::Required)
        {
            return Err(format!("there is no column for {}", roles[slot].what));
        } else if let Some(&slot) = slots.last().filter(|_| open.len() > slots.len()) {
            return Err(doubt(slot));
        }
        let required = slots
            .iter()
            .filter(|&&slot| roles[slot].need == Need::Required)
            .count();
        // A column that is named like a row's number, but repeats, may be an end and have pushed the others along.
        let is_unused = |column: &usize| !found.contains(&Some(*column)) && !taken.contains(column);
        let is_false_counter = |column: usize| {
            let distinct = self.sample(column).collect::<HashSet<_>>().len();
            self.name(column).is_some_and(is_counter) && distinct < self.sample(column).count()
        };
        if let Some(&slot) = slots
            .first()
            .filter(|&&slot| roles[slot].is_id && open.len() < slots.len())
            && roles[roles.len() - 1].need == Need::Optional
            && (0..self.width).filter(is_unused).any(is_false_counter)
        {
            return Err(doubt(slot));
        }
        for (&slot, &column) in slots.iter().zip(&open) {
            // A value that is not named for one follows its ids. Before them it may as well number the rows.
            if roles[slot].need == Need::Optional
                && found.iter().flatten().all(|&other| column < other)
            {
                return Err(format!(
                    "{} may or may not be {}",
                    self.describe(column),
                    roles[slot].what
                ));
            }
            // With a column to spare, a first one of times or row numbers may have pushed the others along.
            let is_spare = roles[slot].is_id && open.len() > required && column == 0;
            let is_numbering = self.name(0).is_some_and(|name| plain_name(name) == "id")
                && self.counts_rows(0)
                && roles[1].is_id;
            if is_spare
                && (is_numbering
                    || (self.rows().len() > 2
                        && self.holds_times(0)
                        && !self.share_ids(0, 1)
                        && roles[1].is_id))
            {
                return Err(doubt(slot));
            }
            found[slot] = Some(column);
        }
        Ok(())
    }

    /// A column for each role, of those that are not `taken`. Required roles come first. `remedy` tells how to settle a
    /// doubt.
    pub fn assign<const N: usize>(
        &self,
        roles: &[Role; N],
        choice: &[String],
        taken: &[usize],
        remedy: &str,
    ) -> Result<[Option<usize>; N]> {
        if !choice.is_empty() {
            return self.as_chosen(roles, choice);
        }
        let assigned = self
            .by_name(roles, taken)
            .and_then(|mut found| self.by_position(roles, &mut found, taken).map(|()| found));
        assigned.map_err(|cause| self.doubt(&cause, remedy))
    }

    pub fn doubt(&self, cause: &str, remedy: &str) -> rdrsom_core::Error {
        self.layout_error(format!(
            "{cause}. The file has {}; {remedy}",
            self.listing(0..self.width)
        ))
    }

    /// How the roles were filled, for the note on how a file was read.
    pub fn description(
        &self,
        roles: &[Role],
        columns: &[Option<usize>],
        also_used: &[usize],
    ) -> String {
        let filled = roles.iter().zip(columns).filter_map(|(role, &column)| {
            Some(format!("{} is {}", role.what, self.describe(column?)))
        });
        let used: Vec<usize> = columns.iter().flatten().chain(also_used).copied().collect();
        format!(
            "{}; {}",
            filled.collect::<Vec<_>>().join(", "),
            self.remainder(&used)
        )
    }

    /// The header, any title, and the columns that are not in `used`.
    pub fn remainder(&self, used: &[usize]) -> String {
        let mut parts = vec![self.header().map_or("no header".into(), |header| {
            format!("header on line {}", header.line)
        })];
        parts.extend(self.titles().map(|title| {
            format!(
                "line {} skipped as a title: {}",
                title.line,
                quoted(&title.cells().collect::<Vec<_>>().join(" "))
            )
        }));
        let used: HashSet<&usize> = used.iter().collect();
        let unused = self.listing((0..self.width).filter(|column| !used.contains(column)));
        parts.extend((!unused.is_empty()).then(|| format!("not used: {unused}")));
        parts.join("; ")
    }
}
