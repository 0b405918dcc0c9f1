//! Users' ids: any text, compared exactly but for Unicode normalisation, and kept as first spelled.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::formats::text::{Text, quoted};

/// The form in which ids are compared.
pub fn key(id: &str) -> Cow<'_, str> {
    if id.is_ascii() { id.into() } else { id.nfc().collect::<String>().into() }
}

/// Distinct ids, numbered in order of appearance.
#[derive(Default)]
pub struct Ids {
    pub names: Vec<String>,
    numbers: HashMap<Box<str>, u32>,
}

impl Ids {
    pub fn of<'a>(ids: impl IntoIterator<Item = &'a String>) -> Self {
        let mut all = Self::default();
        ids.into_iter().for_each(|id| _ = all.insert(id));
        all
    }

    pub fn get(&self, id: &str) -> Option<usize> {
        self.numbers.get(&*key(id)).map(|&number| number as usize)
    }

    pub fn insert(&mut self, id: &str) -> usize {
        self.get(id).unwrap_or_else(|| {
            self.numbers.insert(key(id).into(), self.names.len() as u32);
            self.names.push(id.to_string());
            self.names.len() - 1
        })
    }

    /// The ids in their final order, which is by value if all are integers, and each number's place in it.
    pub fn sorted(self) -> (Vec<String>, Vec<usize>) {
        let mut names: Vec<(String, usize)> = self.names.into_iter().zip(0..).collect();
        if names.iter().all(|(id, _)| id.parse::<i128>().is_ok()) {
            names.sort_by_cached_key(|(id, _)| id.parse::<i128>().ok());
        }
        let mut places = vec![0; names.len()];
        names.iter().enumerate().for_each(|(place, &(_, number))| places[number] = place);
        (names.into_iter().map(|(id, _)| id).collect(), places)
    }
}

/// Mentions ids that are different, but only in letter case, spaces, or a trailing `.` or `.0`.
pub fn note_lookalikes(text: &Text, ids: &[String]) {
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
