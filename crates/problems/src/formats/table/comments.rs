//! Comments, of which one may be a table's header, and others rows whose id begins with the mark.

use std::collections::HashSet;
use std::iter::empty;

use rdrsom_core::Result;

use super::cells::Table;
use super::delimiter::Splitter;
use super::names::{is_bystander, known_names};
use super::row::Row;
use crate::formats::text::{number, quoted};

/// What follows the comment mark, if the line is a comment.
pub fn comment(line: &str) -> Option<&str> {
    let is_quoted = line.trim_start().starts_with('"');
    let line = line.trim_start().trim_start_matches('"');
    // A spreadsheet quotes a comment as one cell. With other cells beside it, `"#rust"` is an id.
    let has_cells_beside = line.rsplit('"').count() > 2
        || line
            .split_once('"')
            .is_some_and(|(_, rest)| rest.contains(char::is_alphanumeric));
    let is_id =
        is_quoted && has_cells_beside && !line.trim_start_matches(['#', '%', '/']).starts_with(' ');
    if is_id || number::is_spreadsheet_error(line) {
        return None;
    }
    // A row may also begin with empty cells, so a run of semicolons marks a comment only if words follow.
    let after_semicolons = line.strip_prefix(";;").filter(|rest| {
        rest.trim_start_matches(';').starts_with(' ') && rest.split(';').count() < 6
    });
    ["#", "%", "//", "```"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
        .or(after_semicolons)
}

impl Table<'_> {
    fn names_columns(&self, row: Row, content: &str, known: &[&str]) -> bool {
        let is_from_ros = content.starts_with("time,") && content.contains(",field.");
        let names = known_names(row.cells(), known) + usize::from(row.cells().any(is_bystander));
        is_from_ros || names >= self.width.min(3)
    }

    /// Takes a comment that names the columns for the header, and refuses one that may as well be a row.
    pub(super) fn read_comments(
        &mut self,
        splitter: &mut Splitter,
        comments: &[(usize, &str)],
        known: &[&str],
    ) -> Result<()> {
        let first_line = self.rows().next().map_or(usize::MAX, |row| row.line);
        let mut doubtful = Vec::new();
        for &(line, whole) in comments {
            let content = comment(whole).unwrap_or_default();
            let Some(span) = self.store(splitter, line, content, empty()) else {
                continue;
            };
            let row = self.row(&span);
            if row.cells().len() != self.width {
                continue;
            }
            let may_be_header = line < first_line
                && self.header.is_none()
                && self.text.dialect.header != Some(false);
            if may_be_header && self.names_columns(row, content, known) {
                self.header = Some(span);
            } else if !content.starts_with(char::is_whitespace) {
                doubtful.push(span);
            }
        }
        if doubtful.is_empty() || self.text.dialect.comments.is_some() {
            return Ok(());
        }
        let ids: HashSet<&str> = self.rows().flat_map(|row| row.cells().take(2)).collect();
        let is_among_numbers = self.holds_numbers(0);
        let is_like_data = |row: &Row| {
            // Among numbers, it is a row that has been struck out, or a remark above a list.
            let is_struck_out = ids.contains(row.cell(0)) && comment(row.cell(1)).is_none();
            if is_among_numbers && (is_struck_out || row.is_spaced() || row.cell(0).contains('.')) {
                return false;
            }
            let is_below_header = self.header().is_some_and(|header| header.line < row.line);
            is_below_header
                || row
                    .cells()
                    .skip(1)
                    .any(|cell| number::parse(cell).is_some() || ids.contains(cell))
        };
        let Some(row) = doubtful
            .iter()
            .map(|span| self.row(span))
            .find(is_like_data)
        else {
            return Ok(());
        };
        Err(row.error(format!(
            "this may be a comment, or a row whose id is {} with the mark before it; \
             say which with --comments yes or --comments no",
            quoted(row.cell(0))
        )))
    }
}
