//! Tables whose rows join two ids, where a first row of unknown words may be a header or a pair.

use std::collections::HashSet;

use rdrsom_core::Result;

use super::cells::Table;
use super::delimiter::Delimiter;
use super::names::{are_paired, is_bystander};
use crate::formats::text::{number, quoted};

pub const NUMBERED_HEADER: &str =
    "these numbers may name the columns or be data; say which with --header yes or --header no";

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
        let Some(first) = self.possible_header() else {
            return;
        };
        let is_no_place = |item: &String| {
            item.parse()
                .is_ok_and(|number: usize| !(1..=self.width).contains(&number))
        };
        if choice.iter().any(is_no_place)
            && choice
                .iter()
                .all(|item| first.cells().any(|cell| cell == item))
        {
            self.has_numbers_for_names = true;
            self.promote_first_row();
        }
    }

    /// Whether the first row is `0,1,2`, as pandas names unnamed columns. It is refused if it may as well be data.
    fn has_pandas_header(&self) -> Result<bool> {
        let Some(first) = self
            .possible_header()
            .filter(|_| self.width > 1 && self.delimiter != Delimiter::SPACE)
        else {
            return Ok(false);
        };
        let below = || self.rows().skip(1);
        // The columns of an index come first.
        let is_index = |&column: &usize| {
            let name = first.cell(column);
            name.is_empty()
                || (number::parse(name).is_none()
                    && below().all(|row| number::is_count(row.cell(column))))
        };
        let index = (0..self.width - 1).take_while(is_index).count();
        if !first
            .cells()
            .skip(index)
            .zip(0usize..)
            .all(|(cell, k)| cell == k.to_string())
        {
            return Ok(false);
        }
        let are_words = below().all(|row| {
            row.cells()
                .take(2)
                .any(|cell| number::parse(cell).is_none())
        });
        let are_decimals = self.width > 2 && below().all(|row| row.cell(2).contains('.'));
        let is_listed_again = below().any(|row| row.cells().eq(first.cells()));
        if index > 0 || are_words || are_decimals || is_listed_again {
            return Ok(true);
        }
        // Nearly every list of plain pairs begins so, and then goes on from those two.
        if self.width == 2
            && below()
                .flat_map(|row| row.cells())
                .any(|cell| cell == "0" || cell == "1")
        {
            return Ok(false);
        }
        Err(first.error(NUMBERED_HEADER))
    }

    /// Takes the first row for the header if the user's choice names its cells, or if it is all words that never come
    /// again and are unlike the ids below. If they are like them, and would be the one pair apart, it must be said.
    pub fn settle_header(&mut self, choice: &[String]) -> Result<()> {
        self.heed_numbered_names(choice);
        if choice.is_empty() && self.has_pandas_header()? {
            self.promote_first_row();
        }
        let Some(first) = self.possible_header() else {
            return Ok(());
        };
        let is_word = |cell: &str| number::parse(cell).is_none() && !cell.is_empty();
        let is_header = if choice.is_empty() {
            let a = first.cell(0);
            let b = first.cell(1);
            let below = || {
                self.rows()
                    .skip(1)
                    .flat_map(|row| [row.cell(0), row.cell(1)])
            };
            if self.width < 2 || !first.cells().all(is_word) || below().any(|id| id == a || id == b)
            {
                return Ok(());
            }
            let stem = |id: &str| {
                id.trim_end_matches(|c: char| !c.is_alphabetic())
                    .to_string()
            };
            let sample: Vec<&str> = below().take(2000).collect();
            let is_unlike = !sample
                .iter()
                .any(|id| shape(id) == shape(a) || shape(id) == shape(b));
            let is_pair_of_names = are_paired(a, b) && !sample.iter().any(|id| stem(id) == stem(a));
            let is_connected = || {
                10 * below().collect::<HashSet<_>>().len() <= 7 * below().count()
                    && self.rows().len() > 3
            };
            let is_like_the_rest = sample
                .iter()
                .any(|id| stem(id) == stem(a) && stem(id) != *id);
            if !is_unlike
                && !is_pair_of_names
                && !is_bystander(a)
                && !is_like_the_rest
                && is_connected()
            {
                let a = quoted(a);
                let b = quoted(b);
                return Err(first.error(format!(
                    "{a} and {b} come only here, so this may be a header or a pair; say which with --header yes or --header no"
                )));
            }
            is_unlike || is_pair_of_names || is_bystander(a)
        } else {
            choice
                .iter()
                .any(|item| is_word(item) && first.cells().any(|cell| cell == item))
        };
        if is_header {
            self.promote_first_row();
        }
        Ok(())
    }
}
