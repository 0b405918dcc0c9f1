//! From a file's bytes to numbered lines of text: the one place where input is decompressed and decoded.

use std::cell::RefCell;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use rdrsom_core::linalg::memory;
use rdrsom_core::{Error, Result};

use super::{Dialect, npy, quoted};

/// A decoded file, whose lines end in `\n`.
pub struct Text {
    pub name: String,
    pub dialect: Dialect,
    content: String,
    /// What the user should know about how the file was read.
    notes: RefCell<Vec<String>>,
    warnings: RefCell<Vec<String>>,
    /// Whether the file was a NumPy array, which has no header and no labels.
    pub is_array: bool,
}

/// Reads to the end, unless parsing that much would exhaust memory.
fn read_bounded(source: impl Read) -> std::io::Result<Vec<u8>> {
    const ALWAYS_FITS: u64 = 1 << 24;
    let mut bytes = Vec::new();
    let mut source = source.take(ALWAYS_FITS);
    source.read_to_end(&mut bytes)?;
    if source.limit() == 0 {
        source.set_limit((memory::capacity() / 8.0) as u64);
        source.read_to_end(&mut bytes)?;
    }
    if source.limit() == 0 {
        return Err(std::io::Error::other(
            "the content is larger than an eighth of this machine's memory",
        ));
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// The content of a gzip or xz stream, within the same limit as a plain file's; other bytes as they are.
fn decompressed(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>> {
    let content = match niffler::get_reader(Box::new(&bytes[..])) {
        Ok((_, niffler::Format::No)) | Err(niffler::Error::FileTooShort) => None,
        Ok((stream, _)) => Some(read_bounded(stream).map_err(|error| error.to_string())),
        Err(_) => Some(Err(
            "only gzip and xz are read, and no bzip2 or zstd; unpack it".into(),
        )),
    };
    content
        .unwrap_or(Ok(bytes))
        .map_err(|cause| Error::in_file(name, format!("cannot decompress it: {cause}")))
}

/// The text in the encoding that its byte-order mark gives, or else in the named one, or else in UTF-8.
fn decoded(name: &str, bytes: &[u8], label: Option<&str>) -> Result<String> {
    let encoding = label.map_or(Some(UTF_8), |label| {
        Encoding::for_label_no_replacement(label.as_bytes())
    });
    let encoding = encoding.ok_or_else(|| {
        let label = quoted(label.unwrap_or_default());
        Error::Invalid(format!(
            "{label} is no known encoding; use a name such as windows-1252, latin1 or shift_jis"
        ))
    })?;
    let (content, encoding, has_errors) = encoding.decode(bytes);
    let fault = if has_errors {
        content.find('\u{fffd}')
    } else {
        content.find('\0')
    };
    let Some(position) = fault else {
        return Ok(content.into_owned());
    };
    let line = with_plain_line_ends(content[..position].into())
        .matches('\n')
        .count()
        + 1;
    let way_out = match label {
        None => ", or name its encoding, as in --encoding windows-1252 or --encoding utf-16le",
        Some(_) => "",
    };
    let cause = format!(
        "this is not text in {}; save it as CSV in UTF-8{way_out}",
        encoding.name()
    );
    Err(Error::on_line(name, line, cause))
}

fn with_plain_line_ends(content: String) -> String {
    if !content.contains('\r') {
        return content;
    }
    content
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// The name and the decompressed content of a file, or of standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    let (name, bytes) = if path == Path::new("-") {
        (
            Path::new("standard input"),
            read_bounded(std::io::stdin().lock()),
        )
    } else {
        (path, std::fs::File::open(path).and_then(read_bounded))
    };
    let bytes = bytes.map_err(Error::io(name))?;
    let name = name.display().to_string();
    decompressed(&name, bytes).map(|bytes| (name, bytes))
}

impl Text {
    pub fn read(path: &Path, dialect: &Dialect) -> Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        Self::decode(&name, bytes, dialect)
    }

    pub fn decode(name: &str, bytes: Vec<u8>, dialect: &Dialect) -> Result<Self> {
        let is_array = npy::is_array(&bytes);
        let content = if is_array {
            npy::as_text(&bytes).map_err(|cause| Error::in_file(name, cause))?
        } else {
            decoded(name, &bytes, dialect.encoding.as_deref())?
        };
        drop(bytes);
        Ok(Self {
            name: name.to_string(),
            dialect: if is_array {
                Dialect::default()
            } else {
                dialect.clone()
            },
            content: with_plain_line_ends(content),
            notes: RefCell::default(),
            warnings: RefCell::default(),
            is_array,
        })
    }

    pub fn content(&self) -> &str {
        &self.content
    }

    /// The lines, numbered from 1. Their padding is kept, since a leading tab is an empty cell.
    pub fn all_lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        // Concatenated files carry byte-order marks inside, and DOS files an end-of-file mark.
        (1..).zip(
            self.content
                .split_terminator('\n')
                .map(|line| line.trim_matches(['\u{feff}', '\u{1a}'])),
        )
    }

    /// The lines that are not blank.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        self.all_lines().filter(|(_, line)| !line.trim().is_empty())
    }

    pub fn error(&self, line: usize, cause: impl Into<String>) -> Error {
        Error::on_line(&self.name, line, cause)
    }

    pub fn file_error(&self, cause: impl Into<String>) -> Error {
        Error::in_file(&self.name, cause)
    }

    pub fn note(&self, note: impl std::fmt::Display) {
        self.notes
            .borrow_mut()
            .push(format!("{}: {note}", self.name));
    }

    /// The note on how the file was read, which comes before all others.
    pub fn summarize(&self, summary: impl std::fmt::Display) {
        self.notes
            .borrow_mut()
            .insert(0, format!("{}: {summary}", self.name));
    }

    pub fn warn(&self, warning: impl std::fmt::Display) {
        self.warnings
            .borrow_mut()
            .push(format!("{}: {warning}", self.name));
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.notes.take()
    }
}
