//! The report on a results folder: one self-contained page, and its tables in Markdown and LaTeX.

use std::path::{Path, PathBuf};

use super::blocks::{Block, html, latex, markdown};
use super::comparison::Comparison;
use super::{claims, figures, spread, tables};
use crate::experiment::check::{PaperFigures, Verdict, check};
use crate::experiment::folder::{Folder, Manifest, SavedRun};
use crate::experiment::paper;
use crate::experiment::parameters::follows_protocol;
use crate::experiment::record::Record;
use crate::experiment::reproduce::Sampling;
use crate::experiment::results::Results;
use crate::files::write_atomically;
use crate::{Error, Result};

/// Every report asks this, by which an older one is known.
const QUESTION: &str = "Is RDRSOM still the fastest when all solvers share the same kernels?";
const METHOD: [&str; 4] = [
    "A race is the runs of several solvers with the same instance, start, settings, threads and kind of machine; other runs are not \
compared. Built-in solvers share their kernels, and seeds and repeats take turns among them. A run solves its race if it converges \
to a minimum that is not clearly worse than the race's best. Otherwise it is charged twice the most that it, or any run that solved \
the race, has spent. A solver that solves a tenth of the races fewer than another has lost, whatever its times.",
    "A ratio is a geometric mean over the seeds, then over a family's problems, with near copies taken as one, and then over the \
families. In brackets is its 95% interval, by Student's t on the families' logarithms, or within one family on those of its \
problems or seeds. A solver is called faster or slower if that interval leaves out 1, or if every family's own does.",
    "Evaluations are gradients, probes of the curvature and Hessian products. In Tables 1 to 3 the probes of rdrsom and cg come from \
the analytic Hessian, and cost less than a gradient; rdrsom-fd is the paper's literal form, whose probe is a gradient. An outside \
solver's time is that of its whole process, by our clock. Its counts, and its time without start-up, are its own word.",
    "The paper's times are from MATLAB on other hardware, and do not compare with ours. A time without a range is that of one run; on a \
shared machine it can be off by a factor of two or more, while the counts do not change.",
];

/// What `check` finds of one table against the paper, in a sentence.
fn reproduction(results: &Results, table: u8) -> String {
    let is_papers = |run: &Record| {
        run.table() == table && run.is_first_seed() && follows_protocol(run) && paper::counterpart(run).is_some()
    };
    let results = Results {
        runs: results.runs.iter().filter(|(run, _)| is_papers(run)).cloned().collect(),
        ..Results::default()
    };
    let (findings, own) = (check(&results, None), PaperFigures::of(results.runs.iter().map(|(run, _)| run)));
    match findings.list.iter().find(|finding| finding.verdict == Verdict::Fail) {
        _ if findings.compared == 0 => "The paper has none of these runs.".into(),
        None => format!(
            "Yes: all {} of the paper's figures that these runs have are within the tolerances of rdrsom check. {}",
            own.count,
            own.largest_difference()
        ),
        Some(first) => format!(
            "No: rdrsom check finds {} fault(s) in the runs behind {} of the paper's figures. The first is the {} of {}: {}, where {} was expected. {}",
            findings.count(Verdict::Fail),
            own.count,
            first.figure,
            first.run,
            first.found,
            first.expected,
            own.largest_difference()
        ),
    }
}

/// One table's comparison, figures and runs.
fn details(table: u8, comparison: &Comparison, runs: &[&Record], saved: &[SavedRun]) -> Result<Vec<Block>> {
    let captioned = |caption: &str, grid: Option<_>| {
        grid.into_iter().flat_map(|grid| [Block::Paragraph(caption.into()), Block::Table(grid)]).collect::<Vec<_>>()
    };
    let mut blocks = Vec::new();
    if !comparison.is_empty() {
        blocks.push(Block::Table(comparison.grid()));
        blocks.extend(captioned("Time over RDRSOM's, by family or data set:", comparison.family_grid()));
        blocks.push(figures::profiles(comparison)?);
    }
    blocks.extend(captioned("Runs of outside solvers that did not converge:", tables::failures(runs)));
    blocks.extend(figures::studies(runs)?.into_iter().chain(figures::complexity(table, saved)?));
    blocks.extend(captioned(
        "The median and the range over the seeds, and the paper's figure among them:",
        spread::over_seeds(table, runs),
    ));
    let first: Vec<&Record> = runs.iter().copied().filter(|run| run.is_first_seed()).collect();
    blocks.extend(figures::convergence(&first, saved)?);
    blocks.extend((first.len() < runs.len()).then(|| Block::Paragraph("The runs from the first seed:".into())));
    blocks.push(Block::Table(tables::beside_paper(table, &first)));
    Ok(blocks)
}

/// The blocks that all three formats share, and those that only the page has.
fn blocks(results: &Results, saved: &[SavedRun], manifest: Option<Manifest>) -> Result<[Vec<Block>; 2]> {
    let claims = claims::grid(&results.runs)
        .into_iter()
        .flat_map(|grid| [Block::Heading("Do the paper's claims hold?".into()), Block::Table(grid)]);
    let mut opening: Vec<Block> = claims.chain([Block::Heading("Do the paper's figures reproduce?".into())]).collect();
    let (mut verdicts, mut sections) = (vec![Block::Heading(QUESTION.into())], Vec::new());
    for table in 1..=5 {
        let placed: Vec<_> = results.runs.iter().filter(|(run, _)| run.table() == table).collect();
        if placed.is_empty() {
            continue;
        }
        let (title, comparison) = (format!("Table {table}. {}", paper::title(table)), Comparison::new(&placed));
        opening.push(Block::Paragraph(format!("{title}. {}", reproduction(results, table))));
        verdicts.push(Block::Paragraph(format!("{title}. {}", comparison.verdict())));
        verdicts.extend(comparison.omissions().map(Block::Paragraph));
        sections.push(Block::Heading(title));
        sections.extend(details(table, &comparison, &placed.iter().map(|(run, _)| run).collect::<Vec<_>>(), saved)?);
    }
    let missing = results.missing(&results.planned).len();
    opening
        .extend((missing > 0).then(|| Block::Paragraph(format!("Incomplete: {missing} planned run(s) are missing."))));
    let machines = results.environments.iter().map(|environment| format!("Measured with {environment}."));
    let method =
        machines.chain(manifest.as_ref().map(Sampling::rule)).chain(METHOD.map(String::from)).map(Block::Paragraph);
    let shared =
        opening.into_iter().chain(verdicts).chain([Block::Heading("Method".into())]).chain(method).chain(sections);
    Ok([shared.collect(), figures::positions(saved)?])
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
