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
    Table(Grid),
    /// Each with the stem of its files.
    Figures(Vec<(String, Chart)>),
    /// Where the page lists its headings.
    Contents,
}

/// Text as a part of an address or of a file's name.
pub(super) fn slug(text: &str) -> String {
    text.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect()
}

pub(super) fn html(blocks: &[Block]) -> String {
    let link = |block: &Block| match block {
        Block::Heading(text) => format!("<li><a href=\"#{}\">{}</a></li>\n", slug(text), html_text(text)),
        _ => String::new(),
    };
    let figure = |(stem, chart): &(String, Chart)| {
        let svg = chart.svg().replace(" xmlns=\"http://www.w3.org/2000/svg\"", "");
        let files = format!("<a href=\"{FIGURES}/{stem}.svg\">SVG</a> <a href=\"{FIGURES}/{stem}.csv\">CSV</a>");
        format!("<figure><figcaption>{} <small>{files}</small></figcaption>{svg}</figure>\n", html_text(&chart.caption))
    };
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("<h2 id=\"{}\">{}</h2>\n", slug(text), html_text(text)),
        Block::Paragraph(text) => format!("<p>{}</p>\n", html_text(text)),
        Block::Table(grid) => grid.html(),
        Block::Figures(charts) => {
            format!("<div class=figures>{}</div>\n", charts.iter().map(figure).collect::<String>())
        }
        Block::Contents => {
            format!("<nav aria-label=Contents><ul>\n{}</ul></nav>\n", blocks.iter().map(link).collect::<String>())
        }
    };
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8><meta name=viewport content=\"width=device-width,initial-scale=1\">\n\
         <link rel=icon href=\"data:,\"><title>{TITLE}</title>\n<style>{STYLE}</style></head>\n<body><h1>{TITLE}</h1>\n{}</body></html>\n",
        blocks.iter().map(render).collect::<String>()
    )
}

pub(super) fn markdown(blocks: &[Block]) -> String {
    let figure =
        |(stem, chart): &(String, Chart)| format!("\n![{}]({FIGURES}/{stem}.svg)\n", markdown_text(&chart.caption));
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\n## {}\n", markdown_text(text)),
        Block::Paragraph(text) => format!("\n{}\n", markdown_text(text)),
        Block::Table(grid) => format!("\n{}", grid.markdown()),
        Block::Figures(charts) => charts.iter().map(figure).collect(),
        Block::Contents => String::new(),
    };
    format!("# {TITLE}\n{}", blocks.iter().map(render).collect::<String>())
}

pub(super) fn latex(blocks: &[Block]) -> String {
    let figure = |(_, chart): &(String, Chart)| {
        format!(
            "\\begin{{minipage}}[t]{{0.49\\linewidth}}{{\\small {}\\par}}\\smallskip\n{}\\end{{minipage}}\n",
            latex_text(&chart.caption),
            chart.latex()
        )
    };
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\\section*{{{}}}\n", latex_text(text)),
        Block::Paragraph(text) => format!("{}\n\n", latex_text(text)),
        Block::Table(grid) => grid
            .within(LINE_OF_TEXT)
            .iter()
            .map(|part| format!("{{\\scriptsize\n{}}}\n", part.latex("longtable")))
            .collect(),
        Block::Figures(charts) => {
            charts.chunks(2).map(|pair| pair.iter().map(figure).collect::<String>() + "\n").collect()
        }
        Block::Contents => String::new(),
    };
    /// The characters of a table that fit across the page.
    const LINE_OF_TEXT: usize = 200;
    format!(
        "\\documentclass{{article}}\n\\usepackage[a4paper,landscape,margin=12mm]{{geometry}}\n\\usepackage{{longtable,pgfplots}}\n\\pgfplotsset{{compat=1.16}}\n\
         \\setlength{{\\tabcolsep}}{{4pt}}\n\\setlength{{\\parindent}}{{0pt}}\n\\setlength{{\\parskip}}{{4pt}}\n\\begin{{document}}\n{}\\end{{document}}\n",
        blocks.iter().map(render).collect::<String>()
    )
}
