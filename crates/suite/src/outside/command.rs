//! The value of `--external`: a name, and a command split into words.

use std::path::Path;

use crate::digest::digest_of_bytes;

/// Larger files are told apart by their length alone.
const MAX_HASHED_BYTES: u64 = 1 << 26;

#[derive(Clone, Debug)]
pub struct External {
    pub(crate) name: String,
    pub(super) words: Vec<String>,
    /// Changes with the words, and with any script or program that one of them is the path of.
    pub(crate) hash: String,
    /// The values that `--vary` has put into the words.
    pub(crate) parameters: Vec<(String, String)>,
}

fn content_hash(word: &str) -> String {
    match Path::new(word)
        .metadata()
        .ok()
        .filter(|found| found.is_file())
        .map(|found| found.len())
    {
        Some(..MAX_HASHED_BYTES) => digest_of_bytes(&std::fs::read(word).unwrap_or_default()),
        length => format!("{length:?}"),
    }
}

/// The other built-in solvers give way to an outside solver of their name, so that adding one breaks no study.
const RESERVED: [&str; 7] = ["tr", "cg", "bfgs", "bb", "auto", "sqp", "ipm"];

/// No name may pass for a built-in solver.
pub fn validate_name(name: &str) -> Result<(), String> {
    let is_plain = name.len() <= 40
        && name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    if !is_plain {
        return Err(
            "a name is up to 40 letters, digits, hyphens, underscores and dots, and begins with a letter".into()
        );
    }
    let bare: String = name
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .collect::<String>()
        .to_ascii_lowercase();
    if bare.starts_with("rdrsom") || RESERVED.contains(&&*bare) {
        return Err(format!(
            "{name} would pass for a built-in solver; choose another name, such as my-{name}"
        ));
    }
    Ok(())
}

/// A parameter goes into a solver's name and a run's key, which spaces divide.
pub fn validate_parameter(name: &str, value: &str) -> Result<(), String> {
    let is_plain = |text: &str| {
        (1..=40).contains(&text.len())
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "+-_.".contains(c))
    };
    if !is_plain(name) || !is_plain(value) {
        return Err(format!(
            "in {name}={value}, each side must be up to 40 letters, digits, signs, underscores and dots"
        ));
    } else if ["tol", "rank", "warm-rank", "lambda"].contains(&name) {
        return Err(format!(
            "{name} is a parameter of the problem; choose another name, such as my-{name}"
        ));
    }
    Ok(())
}

impl External {
    /// Reads `NAME=COMMAND`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (name, command) = text
            .split_once('=')
            .ok_or("expected NAME=COMMAND, such as 'mine=python solver.py'")?;
        validate_name(name)?;
        let words = shlex::split(command).ok_or("the command has a quote that is never closed")?;
        if words.is_empty() {
            return Err("the command is empty".into());
        }
        Ok(Self::new(name.into(), words, Vec::new()))
    }

    fn new(name: String, words: Vec<String>, parameters: Vec<(String, String)>) -> Self {
        let contents: Vec<_> = words
            .iter()
            .map(|word| (word, content_hash(word)))
            .collect();
        Self {
            name,
            hash: digest_of_bytes(format!("{contents:?}").as_bytes()),
            words,
            parameters,
        }
    }

    pub fn takes(&self, parameter: &str) -> bool {
        self.words
            .iter()
            .any(|word| word.contains(&format!("{{{parameter}}}")))
    }

    /// The command with `value` in place of `{parameter}`.
    pub fn with(&self, parameter: &str, value: &str) -> Self {
        let words = self
            .words
            .iter()
            .map(|word| word.replace(&format!("{{{parameter}}}"), value))
            .collect();
        Self::new(
            self.name.clone(),
            words,
            [&self.parameters[..], &[(parameter.into(), value.into())]].concat(),
        )
    }
}
