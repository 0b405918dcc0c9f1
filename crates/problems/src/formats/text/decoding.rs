//! From a file's bytes to numbered lines of text: the one place where input is decompressed and decoded.

use std::cell::RefCell;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use rdrsom_core::linalg::memory;
use rdrsom_core::{Error, Result};

use super::npy;

/// The most lines that a quoted cell may span.
const LONGEST_CELL: usize = 200;

/// A decoded file, whose lines end in `\n`.
pub struct Text {
    pub name: String,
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
    let (mut bytes, mut source) = (Vec::new(), source.take(ALWAYS_FITS));
    source.read_to_end(&mut bytes)?;
    if source.limit() == 0 {
        source.set_limit((memory::capacity() / 8.0) as u64);
        source.read_to_end(&mut bytes)?;
    }
    if source.limit() == 0 {
        return Err(std::io::Error::other("the content is larger than an eighth of this machine's memory"));
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its ASCII characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(400)].as_chunks::<2>().0;
    let mostly =
        |zero: usize| 2 * units.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count() > units.len();
    mostly(1).then_some(UTF_16LE).or(mostly(0).then_some(UTF_16BE))
}

/// A gzip file's members in turn, up to any zeros with which a tape or an archive has padded it.
struct GzipMembers<'a>(flate2::bufread::GzDecoder<&'a [u8]>);

impl Read for GzipMembers<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        loop {
            let (count, rest) = (self.0.read(buffer)?, *self.0.get_ref());
            if count > 0 || buffer.is_empty() || rest.iter().all(|&byte| byte == 0) {
                return Ok(count);
            }
            self.0 = flate2::bufread::GzDecoder::new(rest);
        }
    }
}

/// The content of a gzip or xz stream, within the same limit as a plain file's; other bytes as they are.
fn decompressed(name: &str, bytes: Vec<u8>) -> Result<Vec<u8>> {
    let refusal = |cause: &str| Err(Error::in_file(name, cause));
    let content = match bytes[..] {
        [0x1f, 0x8b, ..] => read_bounded(GzipMembers(flate2::bufread::GzDecoder::new(&bytes[..]))),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => read_bounded(lzma_rust2::XzReader::new(&bytes[..], true)),
        [b'P', b'K', 3, 4, ..] => {
            return refusal("this is a zip archive or a spreadsheet; unpack it, or save it as CSV");
        }
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return refusal("this is compressed with bzip2 or zstd; unpack it, or use gzip or xz");
        }
        _ => return Ok(bytes),
    };
    content.map_err(|error| Error::in_file(name, format!("cannot decompress it: {error}")))
}

/// The name and the decompressed content of a file, or of standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    let (name, bytes) = if path == Path::new("-") {
        (Path::new("standard input"), read_bounded(std::io::stdin().lock()))
    } else {
        (path, std::fs::File::open(path).and_then(read_bounded))
    };
    let (bytes, name) = (bytes.map_err(Error::io(name))?, name.display().to_string());
    decompressed(&name, bytes).map(|bytes| (name, bytes))
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        Self::decode(&name, bytes)
    }

    pub fn decode(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let bytes = decompressed(name, bytes)?;
        let mut text = Self {
            name: name.to_string(),
            content: String::new(),
            notes: RefCell::default(),
            warnings: RefCell::default(),
            is_array: npy::is_array(&bytes),
        };
        if text.is_array {
            text.content = npy::as_text(&bytes).map_err(|cause| Error::in_file(name, cause))?;
            return Ok(text);
        }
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

    pub fn content(&self) -> &str {
        &self.content
    }

    /// The lines, numbered from 1. Their padding is kept, since a leading tab is an empty cell.
    pub fn all_lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        // Concatenated files carry byte-order marks inside, and DOS files an end-of-file mark.
        (1..).zip(self.content.split_terminator('\n').map(|line| line.trim_matches(['\u{feff}', '\u{1a}'])))
    }

    /// The lines that are not blank, except that a quoted cell may go on over several. Each has its first line's number.
    pub fn records(&self, is_comment: fn(&str) -> bool) -> impl Iterator<Item = (usize, &str)> + Clone {
        let mut lines = self.lines();
        std::iter::from_fn(move || {
            let (number, first) = lines.next()?;
            let opens_cell = |(at, _): (usize, &str)| {
                first[..at].trim_end_matches(' ').chars().next_back().is_none_or(|before| ",;|\t".contains(before))
            };
            let is_odd = |line: &str| line.matches('"').count() % 2 == 1;
            if !first.contains('"') || !is_odd(first) || is_comment(first) || !first.match_indices('"').any(opens_cell)
            {
                return Some((number, first));
            }
            // A quote that nothing closes at a cell's end is a mistake, and must not swallow the rows below it.
            let mut ahead = lines.clone();
            let closes_cell = |line: &str| {
                line.replace("\"\"", "").split_once('"').is_some_and(|(_, rest)| {
                    rest.trim_start_matches(' ').chars().next().is_none_or(|after| ",;|\t".contains(after))
                })
            };
            let (mut is_open, mut end) = (true, first);
            while is_open {
                match ahead.by_ref().take(LONGEST_CELL).find(|(_, line)| line.replace("\"\"", "").contains('"')) {
                    Some((_, line)) if closes_cell(line) => (is_open, end) = (!is_odd(line), line),
                    _ => return Some((number, first)),
                }
            }
            let offset = |line: &str| line.as_ptr().addr() - self.content.as_ptr().addr();
            lines = ahead;
            Some((number, &self.content[offset(first)..offset(end) + end.len()]))
        })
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
        self.notes.borrow_mut().push(format!("{}: {note}", self.name));
    }

    /// The note on how the file was read, which comes before all others.
    pub fn summarize(&self, summary: impl std::fmt::Display) {
        self.notes.borrow_mut().insert(0, format!("{}: {summary}", self.name));
    }

    pub fn warn(&self, warning: impl std::fmt::Display) {
        self.warnings.borrow_mut().push(format!("{}: {warning}", self.name));
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.warnings.take()
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.notes.take()
    }
}
