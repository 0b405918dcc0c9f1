//! Tables whose rows join two ids, where a first row of unknown words may be a header or a pair.

use std::collections::HashSet;

use rdrsom_core::Result;

use super::cells::Table;
use super::names::{are_paired, is_bystander};
use crate::formats::text::{number, quoted};

/// An id with each run of digits, capitals or small letters as one mark.
fn shape(id: &str) -> String {
    let class = |c: char| {
        if c.is_numeric() {
            '0'
        } else if c.is_uppercase() {
            'A'
        } else if c.is_alphabetic() {
            'a'
        } else {
            c
        }
    };
    let mut marks: Vec<char> = id.chars().map(class).collect();
    marks.dedup();
    marks.into_iter().collect()
}

impl Table<'_> {
    /// Takes the first row for the header if the user's choice names its cells by numbers that are no column's place.
    pub fn heed_numbered_names(&mut self, choice: &[String]) {
        let Some(first) = self.rows().next().filter(|_| self.header().is_none() && self.rows().len() > 1) else {
            return;
        };
        let is_no_place = |item: &String| item.parse().is_ok_and(|number: usize| !(1..=self.width).contains(&number));
        if choice.iter().any(is_no_place) && choice.iter().all(|item| first.cells().any(|cell| cell == item)) {
            self.has_numbers_for_names = true;
            self.promote_first_row();
        }
    }

    /// Whether the first row is `0,1,2`, as pandas names unnamed columns. It is if the ids below are words, and may be if not.
    fn has_pandas_header(&self) -> bool {
        let Some(first) =
            self.rows().next().filter(|_| self.header().is_none() && self.rows().len() > 1 && self.width > 1)
        else {
            return false;
        };
        let index = usize::from(first.cell(0).is_empty());
        if self.delimiter.0 == ' '
            || !first.cells().skip(index).zip(0..).all(|(cell, k): (_, usize)| cell == k.to_string())
        {
            return false;
        }
        let are_words =
            self.rows().skip(1).all(|row| (index..index + 2).any(|column| number::parse(row.cell(column)).is_none()));
        // Nearly every list of plain pairs begins so, and then goes on from those two.
        let recurs = |id: &str| self.rows().skip(1).any(|row| row.cells().any(|cell| cell == id));
        let is_usual = self.width == 2 && (recurs("0") || recurs("1"));
        if !are_words && index == 0 && !is_usual {
            let [names, places] = [0, 1]
                .map(|from| (from..from + self.width.min(3)).map(|k| k.to_string()).collect::<Vec<_>>().join(","));
            self.text.warn(format!("line {} counts its columns, but is taken as data; say --columns {names} if it is a header, or --columns {places} if not", first.line));
        }
        are_words || index == 1
    }

    /// Takes the first row for the header if the user's choice names its cells, or if it is all words that never come
    /// again and are unlike the ids below. If they are like them, and would be the one pair apart, it must be said.
    pub fn settle_header(&mut self, choice: &[String]) -> Result<()> {
        self.heed_numbered_names(choice);
        if choice.is_empty() && self.has_pandas_header() {
            self.promote_first_row();
        }
        let Some(first) = self.rows().next().filter(|_| self.header().is_none() && self.rows().len() > 1) else {
            return Ok(());
        };
        let is_word = |cell: &str| number::parse(cell).is_none() && !cell.is_empty();
        let is_header = if choice.is_empty() {
            let (a, b) = (first.cell(0), first.cell(1));
            let below = || self.rows().skip(1).flat_map(|row| [row.cell(0), row.cell(1)]);
            if self.width < 2 || !first.cells().all(is_word) || below().any(|id| id == a || id == b) {
                return Ok(());
            }
            let stem = |id: &str| id.trim_end_matches(|c: char| !c.is_alphabetic()).to_string();
            let sample: Vec<&str> = below().take(2000).collect();
            let is_unlike = !sample.iter().any(|id| shape(id) == shape(a) || shape(id) == shape(b));
            let is_pair_of_names = are_paired(a, b) && !sample.iter().any(|id| stem(id) == stem(a));
            let is_connected =
                || 10 * below().collect::<HashSet<_>>().len() <= 7 * below().count() && self.rows().len() > 3;
            let is_like_the_rest = sample.iter().any(|id| stem(id) == stem(a) && stem(id) != *id);
            if !is_unlike && !is_pair_of_names && !is_bystander(a) && !is_like_the_rest && is_connected() {
                let (a, b) = (quoted(a), quoted(b));
                return Err(first.error(format!(
                    "{a} and {b} come only here, so this may be a header or a pair; say --columns {a},{b} for a header, or --columns 1,2 for a pair"
                )));
            }
            is_unlike || is_pair_of_names || is_bystander(a)
        } else {
            choice.iter().any(|item| is_word(item) && first.cells().any(|cell| cell == item))
        };
        if is_header {
            self.promote_first_row();
        }
        Ok(())
    }
}
