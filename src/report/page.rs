//! The report on a results folder: one self-contained page, and its tables in Markdown and LaTeX.

use std::path::{Path, PathBuf};

use super::comparison::{Comparison, evaluations, time};
use super::grid::{Grid, html_text, latex_text, markdown_text};
use super::numbers::field;
use super::{plots, spread, tables};
use crate::experiment::check::{Results, Verdict, check};
use crate::experiment::drawing::Drawing;
use crate::experiment::folder::{Folder, Manifest, SavedRun};
use crate::experiment::paper;
use crate::experiment::record::Record;
use crate::experiment::reproduce::Sampling;
use crate::files::write_atomically;
use crate::{Error, Result};

const TITLE: &str = "rdrsom results";
/// Every report asks this, by which an older one is known.
const QUESTION: &str = "Is RDRSOM still the fastest when all solvers share the same kernels?";
const STYLE: &str = include_str!("style.css");
const METHOD: &str = "Every solver starts from the same point and runs on the same kernels. Seeds and repeats take turns \
    among the solvers, in a rotating order. A ratio pairs runs from one seed that both converged, and is a geometric mean over \
    the seeds and then over the problems. In brackets is its 95% interval, by Student's t on the problems' logarithms, or on \
    the seeds' if there is one problem; an interval that holds 1 is too close to call. Evaluations are gradients, probes of \
    the curvature and Hessian products; in Tables 1 to 3 rdrsom's probes, and any of cg's, come from the analytic Hessian and cost \
    less than a gradient. Where local minima differ (Tables 3 to 5), solvers may be timed on their way to different ones. The \
    paper's times are from MATLAB on other hardware, and do not compare with ours. A time without a range is that of one run; \
    on a shared machine it can be off by a factor of two or more, while the counts do not change.";

/// A part of the report. Only the page shows figures.
enum Block {
    Heading(String),
    Paragraph(String),
    Table(Grid),
    /// A legend of solvers, then plots with their captions.
    Figures(Vec<String>, Vec<(String, String)>),
}

fn profiles(comparison: &Comparison) -> Result<Block> {
    let plot = |(cost, name): (fn(&Record) -> Option<f64>, &str)| {
        let ratios: Vec<_> =
            comparison.solvers.iter().map(|&solver| (solver, comparison.ratios(solver, cost))).collect();
        Ok((
            format!("Performance profile by {name}: higher and further left is better"),
            plots::profile(&ratios, name)?,
        ))
    };
    let plots = [(time as fn(&Record) -> _, "time"), (evaluations, "evaluations")]
        .into_iter()
        .map(plot)
        .collect::<Result<_>>()?;
    Ok(Block::Figures(comparison.solvers.iter().map(|solver| solver.to_string()).collect(), plots))
}

/// Convergence on the table's first problem and on its last.
fn convergence(runs: &[&Record], saved: &[SavedRun]) -> Result<Block> {
    let mut problems: Vec<String> = runs.first().into_iter().chain(runs.last()).map(|run| run.problem()).collect();
    problems.dedup();
    let (mut solvers, mut plots) = (Vec::new(), Vec::new());
    for problem in problems {
        let traced = runs
            .iter()
            .filter(|run| run.problem() == problem)
            .filter_map(|&run| saved.iter().find(|saved| saved.run == *run));
        let traced: Vec<&SavedRun> = traced.collect();
        for (effort, by_time) in [("time (s)", true), ("evaluations", false)].into_iter().filter(|_| !traced.is_empty())
        {
            let point = |&(time, count, norm): &(f32, usize, f32)| {
                (if by_time { time.into() } else { count as f64 }, norm.into())
            };
            let series: Vec<_> =
                traced.iter().map(|saved| (&*saved.run.solver, saved.trace.iter().map(point).collect())).collect();
            plots.push((format!("{problem}: convergence against {effort}"), plots::convergence(&series, effort)?));
        }
        for saved in traced {
            solvers.extend((!solvers.contains(&saved.run.solver)).then(|| saved.run.solver.clone()));
        }
    }
    Ok(Block::Figures(solvers, plots))
}

/// The smallest and the largest network that were drawn, cold beside warm.
fn positions(saved: &[SavedRun]) -> Result<Vec<Block>> {
    let mut drawn: Vec<_> = saved.iter().filter_map(|saved| Some((&saved.run, saved.drawing.as_ref()?))).collect();
    drawn.sort_by_key(|(run, _)| (run.n, run.warm_start));
    let sizes = [drawn.first(), drawn.last()].map(|end| end.map(|(run, _)| run.n));
    let plot = |(run, drawing): &(&Record, &Drawing)| {
        let start = if run.solver == "auto" {
            ""
        } else if run.warm_start == Some(true) {
            ", warm start"
        } else {
            ", cold start"
        };
        Ok((
            format!("{}, {}{start}: RMSE {}", run.instance, run.solver, field(run, "rmse")),
            super::network::from_above(drawing, 460)?,
        ))
    };
    let plots: Vec<_> =
        drawn.iter().filter(|(run, _)| sizes.contains(&Some(run.n))).take(8).map(plot).collect::<Result<_>>()?;
    let heading = [
        Block::Heading("True and estimated positions".into()),
        Block::Paragraph(format!("Seen from above. {}", super::network::KEY)),
    ];
    Ok(if plots.is_empty() {
        Vec::new()
    } else {
        heading.into_iter().chain([Block::Figures(Vec::new(), plots)]).collect()
    })
}

/// What `check` finds of one table against the paper, in a sentence.
fn reproduction(results: &Results, table: u8) -> String {
    let runs = results.runs.iter().filter(|(run, _)| run.table() == table).cloned().collect();
    let findings = check(&Results { runs, ..Results::default() }, None);
    let (passed, failed) = (findings.count(Verdict::Pass), findings.count(Verdict::Fail));
    match findings.list.iter().find(|finding| finding.verdict == Verdict::Fail) {
        _ if findings.compared == 0 => "The paper has none of these runs.".into(),
        None => format!(
            "Yes: all {passed} figures of {} runs are within the tolerances of rdrsom check.",
            findings.compared
        ),
        Some(first) => format!(
            "No: {failed} of {} figures are outside the tolerances of rdrsom check. The first is the {} of {}: {}, where {} was expected.",
            passed + failed,
            first.figure,
            first.run,
            first.found,
            first.expected
        ),
    }
}

/// The blocks that all three formats share, and those that only the page has.
fn blocks(results: &Results, saved: &[SavedRun], manifest: Option<Manifest>) -> Result<[Vec<Block>; 2]> {
    let mut opening = vec![Block::Heading("Do the paper's figures reproduce?".into())];
    let (mut verdicts, mut details) = (vec![Block::Heading(QUESTION.into())], Vec::new());
    for table in 1..=5 {
        let runs: Vec<&Record> = results.runs.iter().map(|(run, _)| run).filter(|run| run.table() == table).collect();
        if runs.is_empty() {
            continue;
        }
        let (title, comparison) = (format!("Table {table}. {}", paper::title(table)), Comparison::new(&runs));
        opening.push(Block::Paragraph(format!("{title}. {}", reproduction(results, table))));
        verdicts.push(Block::Paragraph(format!("{title}. {}", comparison.verdict())));
        details.push(Block::Heading(title));
        if !comparison.is_empty() {
            details.extend([Block::Table(comparison.grid()), profiles(&comparison)?]);
        }
        if let Some(grid) = spread::over_seeds(table, &runs) {
            details.extend([
                Block::Paragraph("The median and the range over the seeds, and the paper's figure among them:".into()),
                Block::Table(grid),
            ]);
        }
        let first: Vec<&Record> = runs.iter().copied().filter(|run| run.is_first_seed()).collect();
        details.extend((first.len() < runs.len()).then(|| Block::Paragraph("The runs from the first seed:".into())));
        details.extend([convergence(&first, saved)?, Block::Table(tables::beside_paper(table, &first))]);
    }
    let missing = results.missing(&results.planned).len();
    opening
        .extend((missing > 0).then(|| Block::Paragraph(format!("Incomplete: {missing} planned run(s) are missing."))));
    let machines = results.environments.iter().map(|environment| format!("Measured with {environment}."));
    let method = machines.chain(manifest.as_ref().map(Sampling::rule)).chain([METHOD.into()]).map(Block::Paragraph);
    let shared =
        opening.into_iter().chain(verdicts).chain([Block::Heading("Method".into())]).chain(method).chain(details);
    Ok([shared.collect(), positions(saved)?])
}

fn html<'a>(blocks: impl Iterator<Item = &'a Block>) -> String {
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("<h2>{}</h2>\n", html_text(text)),
        Block::Paragraph(text) => format!("<p>{}</p>\n", html_text(text)),
        Block::Table(grid) => grid.html(),
        Block::Figures(solvers, plots) => {
            let key = |solver: &String| {
                let plotters::style::RGBColor(red, green, blue) = plots::colour(solver);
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
         <link rel=icon href=\"data:,\"><title>{TITLE}</title>\n<style>{STYLE}</style></head>\n<body><h1>{TITLE}</h1>\n{}</body></html>\n",
        blocks.map(render).collect::<String>()
    )
}

fn markdown(blocks: &[Block]) -> String {
    let render = |block: &Block| match block {
        Block::Heading(text) => format!("\n## {}\n", markdown_text(text)),
        Block::Paragraph(text) => format!("\n{}\n", markdown_text(text)),
        Block::Table(grid) => format!("\n{}", grid.markdown()),
        Block::Figures(..) => String::new(),
    };
    format!("# {TITLE}\n{}", blocks.iter().map(render).collect::<String>())
}

fn latex(blocks: &[Block]) -> String {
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

/// Writes `report.html`, `report.md` and `report.tex` into the folder, and returns their paths.
pub(crate) fn write(folder: &Path) -> Result<Vec<PathBuf>> {
    crate::error::ensure!(!folder.is_file(), "{} is a file; give the folder that --out filled", folder.display());
    let results = Results::load(folder)?;
    if let Some(fault) = results.faults.first() {
        return Err(Error::Invalid(format!(
            "{fault}; run the command that filled the folder again to rebuild its tables"
        )));
    } else if results.runs.is_empty() {
        return Err(Error::in_file(
            folder.display(),
            "there are no results in it; fill it with `rdrsom reproduce --out`",
        ));
    }
    let [shared, page_only] = blocks(&results, &Folder::at(folder).saved_runs()?, Folder::at(folder).manifest()?)?;
    let files = [("html", html(shared.iter().chain(&page_only))), ("md", markdown(&shared)), ("tex", latex(&shared))];
    let path_of = |extension: &str| folder.join("report").with_extension(extension);
    let is_foreign =
        |path: &PathBuf| std::fs::read(path).is_ok_and(|old| !String::from_utf8_lossy(&old).contains(QUESTION));
    if let Some(path) = files.iter().map(|file| path_of(file.0)).find(is_foreign) {
        return Err(Error::in_file(
            path.display(),
            "this is not a report of rdrsom's, and would be overwritten; move it away",
        ));
    }
    let write = |(extension, text): (&str, String)| {
        let path = path_of(extension);
        write_atomically(&path, text).map(|()| path)
    };
    files.into_iter().map(write).collect()
}
