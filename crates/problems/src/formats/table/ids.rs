//! Users' ids: any text, compared exactly but for Unicode normalisation, and kept as first spelled.

use std::borrow::Cow;
use std::collections::HashMap;

use rdrsom_core::Result;
use unicode_normalization::UnicodeNormalization;

use crate::formats::text::{Text, number, quoted};

/// The form in which ids are compared.
pub fn key(id: &str) -> Cow<'_, str> {
    if id.is_ascii() {
        id.into()
    } else {
        id.nfc().collect::<String>().into()
    }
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
        names
            .iter()
            .enumerate()
            .for_each(|(place, &(_, number))| places[number] = place);
        (names.into_iter().map(|(id, _)| id).collect(), places)
    }
}

/// Refuses ids such as `8` and `8.0`, and mentions those that differ only in letter case, spaces or a trailing point.
pub fn examine_lookalikes(text: &Text, ids: &[String]) -> Result<()> {
    if ids.iter().all(|id| number::is_count(id)) {
        return Ok(());
    }
    let mut seen: HashMap<String, &String> = HashMap::new();
    let mut alike = None;
    for id in ids {
        let skeleton = id
            .trim_end_matches(".0")
            .trim_end_matches('.')
            .split_whitespace()
            .collect::<String>();
        let Some(earlier) = seen.insert(skeleton.to_lowercase(), id) else {
            continue;
        };
        let both = format!("{} and {}", quoted(earlier), quoted(id));
        if number::is_count(&skeleton)
            && number::parse(id).is_some_and(|value| number::parse(earlier) == Some(value))
        {
            let line = text
                .lines()
                .find(|(_, line)| line.contains(&format!("{skeleton}.")))
                .map_or(1, |(line, _)| line);
            return Err(text.error(
                line,
                format!("{both} may be one id or two; write them alike, or rename one"),
            ));
        }
        alike.get_or_insert(both);
    }
    alike.inspect(|both| text.note(format!("{both} are taken as different ids")));
    Ok(())
}
