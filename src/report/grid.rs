//! A table of text, and its rendering in each format. Every cell is escaped, so users' text stays text.

use comfy_table::{CellAlignment, Table, presets};

pub(crate) struct Grid {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
    /// The leading columns hold names and are aligned left; the rest hold figures.
    pub(crate) name_columns: usize,
}

/// `text` with each character that `replacement` knows replaced, and control characters blanked.
fn escaped(text: &str, replacement: impl Fn(char) -> Option<String>) -> String {
    text.chars()
        .map(|c| if c.is_control() { " ".into() } else { replacement(c).unwrap_or_else(|| c.to_string()) })
        .collect()
}

pub(crate) fn html_text(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    escaped(text, |c| entities.iter().find(|entity| entity.0 == c).map(|entity| entity.1.to_string()))
}

pub(super) fn markdown_text(text: &str) -> String {
    escaped(text, |c| match c {
        '&' | '<' | '>' => Some(html_text(&c.to_string())),
        _ => "\\`*_[]|~$".contains(c).then(|| format!("\\{c}")),
    })
}

pub(super) fn latex_text(text: &str) -> String {
    let commands = [
        ('\\', "textbackslash"),
        ('~', "textasciitilde"),
        ('^', "textasciicircum"),
        ('<', "textless"),
        ('>', "textgreater"),
        ('|', "textbar"),
    ];
    escaped(text, |c| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => Some(format!("\\{c}")),
        // At the start of a row, these would be taken as options of the `\\` before them.
        '[' | '*' => Some(format!("{{{c}}}")),
        // pdfLaTeX stops at characters that its fonts lack.
        '\u{100}'.. => Some(format!("(U+{:04X})", u32::from(c))),
        _ => commands.iter().find(|command| command.0 == c).map(|command| format!("\\{}{{}}", command.1)),
    })
}

impl Grid {
    pub(crate) fn new(header: &[&str], name_columns: usize, rows: Vec<Vec<String>>) -> Self {
        Self { header: header.iter().map(|name| name.to_string()).collect(), rows, name_columns }
    }

    fn line(cells: &[String], escape: fn(&str) -> String, separator: &str) -> String {
        cells.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(separator)
    }

    fn alignments(&self, left: &str, right: &str) -> String {
        (0..self.header.len()).map(|column| if column < self.name_columns { left } else { right }).collect()
    }

    pub(crate) fn plain(&self) -> String {
        let mut table = Table::new();
        let rows = self.rows.iter().map(|row| row.iter().map(|cell| escaped(cell, |_| None)).collect::<Vec<_>>());
        table.load_style(presets::NOTHING).set_header(&self.header).add_rows(rows);
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((0, 2)).set_cell_alignment(if index < self.name_columns {
                CellAlignment::Left
            } else {
                CellAlignment::Right
            });
        }
        table.trim_fmt() + "\n"
    }

    pub(crate) fn markdown(&self) -> String {
        let line = |cells: &Vec<String>| format!("| {} |\n", Self::line(cells, markdown_text, " | "));
        format!(
            "{}|{}\n{}",
            line(&self.header),
            self.alignments(":--|", "--:|"),
            self.rows.iter().map(line).collect::<String>()
        )
    }

    /// The table in a `tabular` or `longtable` environment.
    pub(crate) fn latex(&self, environment: &str) -> String {
        let line = |cells: &Vec<String>| format!("{} \\\\\n", Self::line(cells, latex_text, " & "));
        let repeat_head = if environment == "longtable" { "\\endhead\n" } else { "" };
        let body: String = self
            .rows
            .iter()
            .enumerate()
            .map(|(i, row)| format!("{}{}", if self.starts_group(i) { "\\hline\n" } else { "" }, line(row)))
            .collect();
        let (columns, head) = (self.alignments("l", "r"), line(&self.header));
        format!(
            "\\begin{{{environment}}}{{{columns}}}\n\\hline\n{head}\\hline\n{repeat_head}{body}\\hline\n\\end{{{environment}}}\n"
        )
    }

    /// Whether a row begins a group whose later rows leave the first cell blank.
    fn starts_group(&self, row: usize) -> bool {
        row > 0 && !self.rows[row][0].is_empty() && self.rows[row - 1][0].is_empty()
    }

    pub(super) fn html(&self) -> String {
        let cells = |cells: &[String], tag: &str| -> String {
            let class = |column: usize| if column < self.name_columns { " class=name" } else { "" };
            cells
                .iter()
                .enumerate()
                .map(|(column, cell)| format!("<{tag}{}>{}</{tag}>", class(column), html_text(cell)))
                .collect()
        };
        let row = |(i, row): (usize, &Vec<String>)| {
            format!("<tr{}>{}</tr>\n", if self.starts_group(i) { " class=group" } else { "" }, cells(row, "td"))
        };
        let body: String = self.rows.iter().enumerate().map(row).collect();
        format!(
            "<div class=scroll><table><thead><tr>{}</tr></thead><tbody>\n{body}</tbody></table></div>\n",
            cells(&self.header, "th")
        )
    }
}
