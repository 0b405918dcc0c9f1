//! The parts of a report, and their rendering as HTML, Markdown and LaTeX.

use crate::render::chart::Chart;
use crate::render::grid::{Grid, html_text, latex_text, markdown_text};

const TITLE: &str = "rdrsom results";
const STYLE: &str = include_str!("style.css");
/// Beside the report, the folder of its figures' own files.
pub(super) const FIGURES: &str = "report-figures";

pub(super) enum Block {
    Heading(String),
    Paragraph(String),
    Table {
        stem: String,
        caption: String,
        grid: Grid,
    },
    /// Each with the stem of its files.
    Figures(Vec<(String, Chart)>),
    /// Where the page lists its headings.
    Contents,
}

/// Text as a part of an address or of a file's name.
pub(super) fn slug(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_ascii_alphanumeric() {
                c.to_ascii_lowercase()
            } else {
                '-'
            }
        })
        .collect()
}

fn latex_link(stem: &str) -> String {
    format!("<a href=\"{FIGURES}/{stem}.tex\">LaTeX</a>")
}

pub(super) fn html(blocks: &[Block]) -> String {
    let link = |block: &Block| match block {
        Block::Heading(text) => format!(
            "<li><a href=\"#{}\">{}</a></li>\n",
            slug(text),
            html_text(text)
        ),
        _ => String::new(),
    };
    let figure = |(stem, chart): &(String, Chart)| {
        let svg = chart
            .svg()
            .replace(" xmlns=\"http://www.w3.org/2000/svg\"", "");
        let files = format!(
            "<a href=\"{FIGURES}/{stem}.svg\">SVG</a> <a href=\"{FIGURES}/{stem}.csv\">CSV</a> {}",
            latex_link(stem)
        );
        format!(
            "<figure><figcaption>{} <small>{files}</small></figcaption>{svg}</figure>\n",
            html_text(&chart.caption)
        )
    };
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("<h2 id=\"{}\">{}</h2>\n", slug(text), html_text(text)),
        Block::Paragraph(text) => format!("<p>{}</p>\n", html_text(text)),
        Block::Table {
            stem,
            caption,
            grid,
        } => {
            format!(
                "<p>{} <small>{}</small></p>\n{}",
                html_text(caption),
                latex_link(stem),
                grid.html()
            )
        }
        Block::Figures(charts) => {
            format!(
                "<div class=figures>{}</div>\n",
                charts.iter().map(figure).collect::<String>()
            )
        }
        Block::Contents => {
            format!(
                "<nav aria-label=Contents><ul>\n{}</ul></nav>\n",
                blocks.iter().map(link).collect::<String>()
            )
        }
    };
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8><meta name=viewport content=\"width=device-width,initial-scale=1\">\n\
         <link rel=icon href=\"data:,\"><title>{TITLE}</title>\n<style>{STYLE}</style></head>\n<body><h1>{TITLE}</h1>\n{}</body></html>\n",
        blocks.iter().map(render).collect::<String>()
    )
}

pub(super) fn markdown(blocks: &[Block]) -> String {
    let figure = |(stem, chart): &(String, Chart)| {
        format!(
            "\n![{}]({FIGURES}/{stem}.svg)\n",
            markdown_text(&chart.caption)
        )
    };
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\n## {}\n", markdown_text(text)),
        Block::Paragraph(text) => format!("\n{}\n", markdown_text(text)),
        Block::Table { caption, grid, .. } => {
            format!("\n{}\n\n{}", markdown_text(caption), grid.markdown())
        }
        Block::Figures(charts) => charts.iter().map(figure).collect(),
        Block::Contents => String::new(),
    };
    format!(
        "# {TITLE}\n{}",
        blocks.iter().map(render).collect::<String>()
    )
}

fn latex_caption(kind: &str, stem: &str, caption: &str) -> String {
    format!(
        "\\caption{{{}}}\\label{{{kind}:{stem}}}\n",
        latex_text(caption.trim_end_matches(':'))
    )
}

/// A figure as a float, for a paper to `\input`.
pub(super) fn latex_figure(stem: &str, chart: &Chart) -> String {
    let caption = latex_caption("fig", stem, &chart.caption);
    format!(
        "% Needs \\usepackage{{pgfplots}}.\n\\begin{{figure}}\n\\centering\n{}{caption}\\end{{figure}}\n",
        chart.latex()
    )
}

/// The same for a table, which is shrunk if it is wider than the text.
pub(super) fn latex_table(stem: &str, caption: &str, grid: &Grid) -> String {
    format!(
        "% Needs \\usepackage{{graphicx}}.\n\\begin{{table}}\n\\centering\n{}\
         \\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n{}}}\n\\end{{table}}\n",
        latex_caption("tab", stem, caption),
        grid.latex("tabular")
    )
}

/// The characters of a table that fit across the page.
const LINE_OF_TEXT: usize = 200;
/// `\captioning` numbers what does not float. A report has more figures than LaTeX can hold back.
const PREAMBLE: &str = r"\documentclass{article}
\usepackage[a4paper,landscape,margin=12mm]{geometry}
\usepackage{longtable,pgfplots}
\pgfplotsset{compat=1.16}
\setlength{\tabcolsep}{4pt}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\makeatletter\newcommand{\captioning}[1]{\def\@captype{#1}}\makeatother
";

pub(super) fn latex(blocks: &[Block]) -> String {
    let figure = |(stem, chart): &(String, Chart)| {
        format!(
            "\\begin{{minipage}}[t]{{0.49\\linewidth}}\\small\\captioning{{figure}}{}\\smallskip\n{}\\end{{minipage}}\n",
            latex_caption("fig", stem, &chart.caption),
            chart.latex()
        )
    };
    // Each longtable would take a table's number.
    let part = |part: &Grid| {
        format!(
            "{{\\scriptsize\n{}\\addtocounter{{table}}{{-1}}}}\n",
            part.latex("longtable")
        )
    };
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\\section*{{{}}}\n", latex_text(text)),
        Block::Paragraph(text) => format!("{}\n\n", latex_text(text)),
        Block::Table {
            stem,
            caption,
            grid,
        } => {
            let parts: String = grid.within(LINE_OF_TEXT).iter().map(part).collect();
            format!(
                "{{\\captioning{{table}}{}}}\\nopagebreak\n{parts}",
                latex_caption("tab", stem, caption)
            )
        }
        Block::Figures(charts) => charts
            .chunks(2)
            .map(|pair| pair.iter().map(figure).collect::<String>() + "\n")
            .collect(),
        Block::Contents => String::new(),
    };
    format!(
        "{PREAMBLE}\\begin{{document}}\n{}\\end{{document}}\n",
        blocks.iter().map(render).collect::<String>()
    )
}
