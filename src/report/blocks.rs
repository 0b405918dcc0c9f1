//! The parts of a report, and their rendering as HTML, Markdown and LaTeX.

use super::grid::{Grid, html_text, latex_text, markdown_text};
use super::plots;

const TITLE: &str = "rdrsom results";
const STYLE: &str = include_str!("style.css");

/// A part of the report. Only the page shows figures.
pub(super) enum Block {
    Heading(String),
    Paragraph(String),
    Table(Grid),
    /// A legend of solvers, then plots with their captions.
    Figures(Vec<String>, Vec<(String, String)>),
}

pub(super) fn html<'a>(blocks: impl Iterator<Item = &'a Block> + Clone) -> String {
    let anchor = |text: &str| {
        text.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect::<String>()
    };
    let link = |block: &Block| match block {
        Block::Heading(text) => format!("<li><a href=\"#{}\">{}</a></li>\n", anchor(text), html_text(text)),
        _ => String::new(),
    };
    let contents: String = blocks.clone().map(link).collect();
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("<h2 id=\"{}\">{}</h2>\n", anchor(text), html_text(text)),
        Block::Paragraph(text) => format!("<p>{}</p>\n", html_text(text)),
        Block::Table(grid) => grid.html(),
        Block::Figures(solvers, plots) => {
            let names: Vec<&str> = solvers.iter().map(String::as_str).collect();
            let key = |solver: &String| {
                let plotters::style::RGBColor(red, green, blue) = plots::colour(solver, &names);
                format!("<span><i style=\"background:rgb({red},{green},{blue})\"></i>{}</span>", html_text(solver))
            };
            let figure = |(caption, svg): &(String, String)| {
                let svg = svg.replace(" xmlns=\"http://www.w3.org/2000/svg\"", "");
                format!("<figure><figcaption>{}</figcaption>{svg}</figure>\n", html_text(caption))
            };
            let (legend, figures): (String, String) =
                (solvers.iter().map(key).collect(), plots.iter().map(figure).collect());
            format!("<div class=legend>{legend}</div>\n<div class=figures>{figures}</div>\n")
        }
    };
    format!(
        "<!doctype html>\n<html lang=en><head><meta charset=utf-8><meta name=viewport content=\"width=device-width,initial-scale=1\">\n\
         <link rel=icon href=\"data:,\"><title>{TITLE}</title>\n<style>{STYLE}</style></head>\n<body><h1>{TITLE}</h1>\n<nav aria-label=Contents><ul>\n{contents}</ul></nav>\n{}</body></html>\n",
        blocks.map(render).collect::<String>()
    )
}

pub(super) fn markdown(blocks: &[Block]) -> String {
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\n## {}\n", markdown_text(text)),
        Block::Paragraph(text) => format!("\n{}\n", markdown_text(text)),
        Block::Table(grid) => format!("\n{}", grid.markdown()),
        Block::Figures(..) => String::new(),
    };
    format!("# {TITLE}\n{}", blocks.iter().map(render).collect::<String>())
}

pub(super) fn latex(blocks: &[Block]) -> String {
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\\section*{{{}}}\n", latex_text(text)),
        Block::Paragraph(text) => format!("{}\n\n", latex_text(text)),
        Block::Table(grid) => format!("{{\\scriptsize\n{}}}\n", grid.latex("longtable")),
        Block::Figures(..) => String::new(),
    };
    format!(
        "\\documentclass{{article}}\n\\usepackage[a4paper,landscape,margin=12mm]{{geometry}}\n\\usepackage{{longtable}}\n\
         \\setlength{{\\tabcolsep}}{{4pt}}\n\\setlength{{\\parindent}}{{0pt}}\n\\setlength{{\\parskip}}{{4pt}}\n\\begin{{document}}\n{}\\end{{document}}\n",
        blocks.iter().map(render).collect::<String>()
    )
}
