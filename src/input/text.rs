//! From a file's bytes to numbered lines of text: the one place where input is decompressed and decoded.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::linalg::memory;
use crate::{Error, Result};

/// A decoded file, whose lines end in `\n`.
pub(crate) struct Text {
    pub(crate) name: String,
    content: String,
    /// What the user should know about how the file was read.
    notes: std::cell::RefCell<Vec<String>>,
}

/// Reads to the end, unless parsing that much would exhaust memory.
fn read_bounded(source: impl Read) -> std::io::Result<Vec<u8>> {
    const ALWAYS_FITS: u64 = 1 << 24;
    let (mut bytes, mut source) = (Vec::new(), source.take(ALWAYS_FITS));
    source.read_to_end(&mut bytes)?;
    if source.limit() == 0 {
        source.set_limit((memory::capacity() / 8.0) as u64);
        source.read_to_end(&mut bytes)?;
    }
    if source.limit() == 0 {
        return Err(std::io::Error::other("the content is larger than an eighth of this machine's memory"));
    }
    Ok(bytes)
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its ASCII characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(400)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| 2 * units.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count() > units.len();
    mostly(1).then_some(UTF_16LE).or(mostly(0).then_some(UTF_16BE))
}

impl Text {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let name = Path::new("standard input");
            return Self::decode("standard input", read_bounded(std::io::stdin().lock()).map_err(Error::io(name))?);
        }
        let bytes = std::fs::File::open(path).and_then(read_bounded).map_err(Error::io(path))?;
        Self::decode(&path.display().to_string(), bytes)
    }

    pub(crate) fn decode(name: &str, mut bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(&[0x1f, 0x8b]) {
            bytes = read_bounded(flate2::read::MultiGzDecoder::new(&bytes[..]))
                .map_err(|error| Error::in_file(name, format!("cannot decompress it: {error}")))?;
        }
        if bytes.starts_with(b"PK\x03\x04") {
            return Err(Error::in_file(name, "this is a zip archive or a spreadsheet; unpack it, or save it as CSV"));
        }
        let mut text = Self { name: name.to_string(), content: String::new(), notes: Default::default() };
        let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
        text.content = match marked {
            Some(encoding) => match encoding.decode(&bytes) {
                (content, _, false) => content.into_owned(),
                (content, ..) => {
                    let line = content.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
                    return Err(text.error(line, format!("the text is not valid {}", encoding.name())));
                }
            },
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                text.note("not UTF-8, so read as Windows-1252");
                WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
            }),
        };
        if text.content.contains('\r') {
            text.content = text.content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        if let Some(position) = text.content.find('\0') {
            let line = text.content[..position].matches('\n').count() + 1;
            return Err(text.error(line, "a zero byte: this is not text in UTF-8, UTF-16 or Windows-1252"));
        }
        Ok(text)
    }

    /// The lines that are not blank, numbered from 1. Their padding is kept, since a leading tab is an empty cell.
    pub(super) fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        // Concatenated files carry byte-order marks inside, and DOS files an end-of-file mark.
        let lines = self.content.split('\n').map(|line| line.trim_matches(['\u{feff}', '\u{1a}']));
        (1..).zip(lines).filter(|(_, line)| !line.trim().is_empty())
    }

    pub(super) fn error(&self, line: usize, cause: impl Into<String>) -> Error {
        Error::Parse { file: self.name.clone(), line: Some(line), cause: cause.into() }
    }

    pub(super) fn file_error(&self, cause: impl Into<String>) -> Error {
        Error::in_file(&self.name, cause)
    }

    pub(super) fn note(&self, note: impl std::fmt::Display) {
        self.notes.borrow_mut().push(format!("{}: {note}", self.name));
    }

    pub(super) fn take_notes(&self) -> Vec<String> {
        self.notes.take()
    }
}

/// A piece of the user's text as it appears in a message.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.trim().chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("\"{shown}{}\"", if text.trim().chars().nth(40).is_some() { "..." } else { "" })
}
