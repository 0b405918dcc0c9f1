//! Data that only some rows of a matrix have, indexed so that a tile's loop visits just those rows.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct ByRow<T> {
    items: Vec<T>,
    rows: Vec<usize>,
    /// For each row and the end, the first item at or after it.
    firsts: Vec<usize>,
}

impl<T> ByRow<T> {
    /// From each row's item, if it has one.
    pub(crate) fn new(items: impl Iterator<Item = Option<T>>) -> Self {
        let mut by_row = Self {
            items: Vec::new(),
            rows: Vec::new(),
            firsts: vec![0],
        };
        for (row, item) in items.enumerate() {
            by_row.rows.extend(item.is_some().then_some(row));
            by_row.items.extend(item);
            by_row.firsts.push(by_row.items.len());
        }
        by_row
    }

    /// The items of some rows, each with its row's place among them.
    #[inline(always)]
    pub(crate) fn within(&self, rows: &Range<usize>) -> impl ExactSizeIterator<Item = (usize, &T)> {
        let items = self.firsts[rows.start]..self.firsts[rows.end];
        let first = rows.start;
        self.rows[items.clone()]
            .iter()
            .map(move |row| row - first)
            .zip(&self.items[items])
    }
}
