//! The value of `--external`: a name, and a command split into words.

use std::path::Path;

use crate::digest::digest_of_bytes;

/// Larger files are told apart by their length alone.
const MAX_HASHED_BYTES: u64 = 1 << 26;

#[derive(Clone, Debug)]
pub(crate) struct External {
    pub(crate) name: String,
    pub(super) words: Vec<String>,
    /// Changes with the words, and with any script or program that one of them is the path of.
    pub(crate) hash: String,
}

fn content_hash(word: &str) -> String {
    match Path::new(word).metadata().ok().filter(|found| found.is_file()).map(|found| found.len()) {
        Some(..MAX_HASHED_BYTES) => digest_of_bytes(&std::fs::read(word).unwrap_or_default()),
        length => format!("{length:?}"),
    }
}

impl External {
    /// Reads `NAME=COMMAND`. No name may pass for one of the `built_in` solvers.
    pub(crate) fn parse(text: &str, built_in: &[String]) -> Result<Self, String> {
        let (name, command) = text.split_once('=').ok_or("expected NAME=COMMAND, such as 'mine=python solver.py'")?;
        let is_plain = name.len() <= 40
            && name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        if !is_plain {
            return Err(
                "a name is up to 40 letters, digits, hyphens, underscores and dots, and begins with a letter".into()
            );
        }
        let bare: String = name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
        if bare.starts_with("rdrsom") || built_in.contains(&bare) {
            return Err(format!("{name} would pass for a built-in solver; choose another name, such as my-{name}"));
        }
        let words = shlex::split(command).ok_or("the command has a quote that is never closed")?;
        if words.is_empty() {
            return Err("the command is empty".into());
        }
        let contents: Vec<_> = words.iter().map(|word| (word, content_hash(word))).collect();
        Ok(Self { name: name.into(), hash: digest_of_bytes(format!("{contents:?}").as_bytes()), words })
    }
}
