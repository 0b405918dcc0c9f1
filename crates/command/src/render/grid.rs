//! A table of text, and its rendering in each format. Every cell is escaped, so users' text stays text.

use std::collections::BTreeSet;

use comfy_table::{CellAlignment, Table, presets};

pub(crate) struct Grid {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
    /// The leading columns hold names and are aligned left; the rest hold figures.
    pub(crate) name_columns: usize,
    /// Cells by row and column.
    bold: BTreeSet<(usize, usize)>,
}

/// `text` with each character that `replacement` knows replaced, and blanks for those that XML forbids.
fn escaped(text: &str, replacement: impl Fn(char) -> Option<String>) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                " ".into()
            } else {
                replacement(c).unwrap_or_else(|| c.to_string())
            }
        })
        .collect()
}

pub(crate) fn html_text(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
    ];
    escaped(text, |c| {
        entities
            .iter()
            .find(|&&(own, _)| own == c)
            .map(|(_, entity)| entity.to_string())
    })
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
        '±' => Some("$\\pm$".into()),
        // Two hyphens would be set as one dash.
        '-' if text.contains("--") => Some("-{}".into()),
        // These are only in the font encoding T1, which a paper need not have chosen.
        _ if "«»ÐðÞþĄąĐđĘęĮįŊŋŲų".contains(c) => {
            Some(format!("{{\\fontencoding{{T1}}\\selectfont {c}}}"))
        }
        '\u{100}'..='\u{17e}' if !"ĦħĸĿŀŉŦŧ".contains(c) => None,
        // pdfLaTeX stops at characters that its fonts lack.
        '\u{100}'.. => Some(format!("(U+{:04X})", u32::from(c))),
        _ => commands
            .iter()
            .find(|&&(own, _)| own == c)
            .map(|(_, command)| format!("\\{}{{}}", command)),
    })
}

impl Grid {
    pub(crate) fn new(header: &[&str], name_columns: usize, rows: Vec<Vec<String>>) -> Self {
        Self {
            header: header.iter().map(|name| name.to_string()).collect(),
            rows,
            name_columns,
            bold: BTreeSet::new(),
        }
    }

    /// Adds a row of names and then cells, of which those with the least score are bold, unless all have it.
    pub(super) fn push_with_best<S: PartialOrd + Copy>(
        &mut self,
        mut row: Vec<String>,
        cells: Vec<(String, Option<S>)>,
    ) {
        let least = cells
            .iter()
            .filter_map(|&(_, value)| value)
            .reduce(|a, b| if b < a { b } else { a });
        let is_open = cells.iter().any(|&(_, value)| value != least);
        for (text, score) in cells {
            self.bold
                .extend((is_open && score == least).then_some((self.rows.len(), row.len())));
            row.push(text);
        }
        self.rows.push(row);
    }

    /// The table in parts of about this many characters across, each with the first names.
    pub(super) fn within(&self, width: usize) -> Vec<Self> {
        let width_of = |column: usize| {
            3 + self
                .rows
                .iter()
                .chain([&self.header])
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let names: Vec<usize> = (0..self.name_columns.min(2)).collect();
        let mut parts = vec![names.clone()];
        for column in names.len()..self.header.len() {
            let last = parts.len() - 1;
            if parts[last].len() > names.len()
                && parts[last]
                    .iter()
                    .chain([&column])
                    .map(|&own| width_of(own))
                    .sum::<usize>()
                    > width
            {
                parts.push(names.clone());
            }
            parts
                .last_mut()
                .into_iter()
                .for_each(|part| part.push(column));
        }
        let part = |columns: Vec<usize>| {
            let picked =
                |row: &Vec<String>| columns.iter().map(|&column| row[column].clone()).collect();
            let bold = self.bold.iter().filter_map(|&(row, column)| {
                Some((row, columns.iter().position(|&own| own == column)?))
            });
            let name_columns = columns
                .iter()
                .filter(|&&column| column < self.name_columns)
                .count();
            Self {
                header: picked(&self.header),
                rows: self.rows.iter().map(picked).collect(),
                name_columns,
                bold: bold.collect(),
            }
        };
        parts.into_iter().map(part).collect()
    }

    /// The cells of a row, or else of the header, with these marks around the bold ones.
    fn cells(
        &self,
        row: Option<usize>,
        escape: fn(&str) -> String,
        [before, after]: [&str; 2],
    ) -> Vec<String> {
        let cell = |(column, text): (usize, &String)| match row
            .is_some_and(|row| self.bold.contains(&(row, column)))
        {
            true => format!("{before}{}{after}", escape(text)),
            false => escape(text),
        };
        row.map_or(&self.header, |row| &self.rows[row])
            .iter()
            .enumerate()
            .map(cell)
            .collect()
    }

    fn alignments(&self, left: &str, right: &str) -> String {
        (0..self.header.len())
            .map(|column| {
                if column < self.name_columns {
                    left
                } else {
                    right
                }
            })
            .collect()
    }

    pub(crate) fn plain(&self) -> String {
        let mut table = Table::new();
        let rows = self.rows.iter().map(|row| {
            row.iter()
                .map(|cell| escaped(cell, |_| None))
                .collect::<Vec<_>>()
        });
        table
            .load_style(presets::NOTHING)
            .set_header(&self.header)
            .add_rows(rows);
        for (index, column) in table.column_iter_mut().enumerate() {
            column
                .set_padding((0, 2))
                .set_cell_alignment(if index < self.name_columns {
                    CellAlignment::Left
                } else {
                    CellAlignment::Right
                });
        }
        table.trim_fmt() + "\n"
    }

    pub(crate) fn markdown(&self) -> String {
        let line = |row| {
            format!(
                "| {} |\n",
                self.cells(row, markdown_text, ["**"; 2]).join(" | ")
            )
        };
        format!(
            "{}|{}\n{}",
            line(None),
            self.alignments(":--|", "--:|"),
            (0..self.rows.len()).map(Some).map(line).collect::<String>()
        )
    }

    /// The table in a `tabular` or `longtable` environment.
    pub(crate) fn latex(&self, environment: &str) -> String {
        let line = |row| {
            format!(
                "{} \\\\\n",
                self.cells(row, latex_text, ["\\textbf{", "}"]).join(" & ")
            )
        };
        let repeat_head = if environment == "longtable" {
            "\\endhead\n"
        } else {
            ""
        };
        let body: String = (0..self.rows.len())
            .map(|i| {
                format!(
                    "{}{}",
                    if self.starts_group(i) {
                        "\\hline\n"
                    } else {
                        ""
                    },
                    line(Some(i))
                )
            })
            .collect();
        let columns = self.alignments("l", "r");
        let head = line(None);
        format!(
            "\\begin{{{environment}}}{{{columns}}}\n\\hline\n{head}\\hline\n{repeat_head}{body}\\hline\n\\end{{{environment}}}\n"
        )
    }

    /// Whether a row begins a group whose later rows leave the first cell blank.
    fn starts_group(&self, row: usize) -> bool {
        row > 0 && !self.rows[row][0].is_empty() && self.rows[row - 1][0].is_empty()
    }

    pub(super) fn html(&self) -> String {
        let cells = |row, tag: &str| -> String {
            let class = |column: usize| {
                if column < self.name_columns {
                    " class=name"
                } else {
                    ""
                }
            };
            self.cells(row, html_text, ["<b>", "</b>"])
                .iter()
                .enumerate()
                .map(|(column, cell)| format!("<{tag}{}>{cell}</{tag}>", class(column)))
                .collect()
        };
        let row = |i: usize| {
            format!(
                "<tr{}>{}</tr>\n",
                if self.starts_group(i) {
                    " class=group"
                } else {
                    ""
                },
                cells(Some(i), "td")
            )
        };
        let body: String = (0..self.rows.len()).map(row).collect();
        format!(
            "<div class=scroll><table><thead><tr>{}</tr></thead><tbody>\n{body}</tbody></table></div>\n",
            cells(None, "th")
        )
    }
}
