//! A table's cells as places in its text, so that a narrow table takes little more memory than its file.

use std::borrow::Cow;

/// The bits of a cell's length. A longer cell is copied.
const LENGTH_BITS: u32 = 20;
const COPIED: u64 = (1 << LENGTH_BITS) - 1;

pub(super) struct Storage<'a> {
    content: &'a str,
    /// An offset above a length, or else an index of `copies`.
    places: Vec<u64>,
    copies: Vec<String>,
}

impl<'a> Storage<'a> {
    pub(super) fn new(content: &'a str, capacity: usize) -> Self {
        Self { content, places: Vec::with_capacity(capacity), copies: Vec::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    /// A borrowed cell must lie in the content.
    pub(super) fn push(&mut self, cell: Cow<'a, str>) {
        self.places.push(match cell {
            _ if cell.is_empty() => 0,
            Cow::Borrowed(cell) if (cell.len() as u64) < COPIED => {
                ((cell.as_ptr().addr() - self.content.as_ptr().addr()) as u64) << LENGTH_BITS | cell.len() as u64
            }
            _ => {
                self.copies.push(cell.into_owned());
                (self.copies.len() as u64 - 1) << LENGTH_BITS | COPIED
            }
        });
    }

    pub(super) fn get(&self, index: usize) -> &str {
        match ((self.places[index] >> LENGTH_BITS) as usize, self.places[index] & COPIED) {
            (copy, COPIED) => &self.copies[copy],
            (offset, length) => &self.content[offset..offset + length as usize],
        }
    }
}

/// A line's number, and its cells in the storage.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) line: u32,
    pub(super) first: u32,
    pub(super) count: u32,
}
