//! Writes a report's files, and replaces only those of an earlier report.

use std::path::{Path, PathBuf};

use super::blocks::{Block, FIGURES, html, latex, latex_figure, latex_table, markdown};
use super::page::{QUESTION, blocks};
use super::view::View;
use crate::error::ensure;
use crate::files::write_atomically;
use crate::store::folder::Folder;
use crate::store::results::Results;
use crate::{Error, Result};

/// What the reports of the releases up to 0.4 asked.
const RELEASED_QUESTION: &str =
    "Is RDRSOM still the fastest when all solvers share the same kernels?";

/// The figures' files that an earlier page links to.
fn earlier_figures(folder: &Path) -> Vec<PathBuf> {
    let page = std::fs::read_to_string(folder.join("report.html")).unwrap_or_default();
    let opening = format!("href=\"{FIGURES}/");
    let names = page
        .split(&opening)
        .skip(1)
        .filter_map(|rest| rest.split('"').next());
    names
        .filter(|name| !name.contains(['/', '\\']))
        .map(|name| folder.join(FIGURES).join(name))
        .collect()
}

/// Writes `report.html`, `report.md` and `report.tex` into the folder, with the files of each figure and table in a folder beside
/// them. Returns the paths of the three.
pub(crate) fn write(folder: &Path, view: &View) -> Result<Vec<PathBuf>> {
    ensure!(
        !folder.is_file(),
        "{} is a file; give the folder that --out filled",
        folder.display()
    );
    let results = Results::load_whole(folder)?;
    if results.runs.is_empty() {
        return Err(Error::in_file(
            folder.display(),
            "there are no results in it; fill it with `rdrsom bench --out` or `rdrsom reproduce --out`",
        ));
    }
    let blocks = blocks(&results, Folder::at(folder).manifest()?, view)?;
    let folder = view.out.as_deref().unwrap_or(folder);
    let texts = [
        ("html", html(&blocks)),
        ("md", markdown(&blocks)),
        ("tex", latex(&blocks)),
    ];
    let reports =
        texts.map(|(extension, text)| (folder.join("report").with_extension(extension), text));
    let is_ours = |old: Vec<u8>| {
        [QUESTION, RELEASED_QUESTION]
            .iter()
            .any(|question| String::from_utf8_lossy(&old).contains(question))
    };
    if let Some((path, _)) = reports
        .iter()
        .find(|(path, _)| !std::fs::read(path).map_or(true, is_ours))
    {
        return Err(Error::in_file(
            path.display(),
            "this is not a report of rdrsom's, and would be overwritten; move it away",
        ));
    }
    // Figures are numbered, so one that stayed would pass for a part of the new report.
    earlier_figures(folder)
        .iter()
        .for_each(|path| _ = std::fs::remove_file(path));
    std::fs::create_dir_all(folder.join(FIGURES)).map_err(Error::io(folder))?;
    reports
        .iter()
        .try_for_each(|(path, text)| write_atomically(path, text))?;
    let save = |stem: &str, extension: &str, text: String| {
        write_atomically(
            &folder.join(FIGURES).join(stem).with_extension(extension),
            text,
        )
    };
    for block in &blocks {
        match block {
            Block::Table {
                stem,
                caption,
                grid,
            } => save(stem, "tex", latex_table(stem, caption, grid))?,
            Block::Figures(charts) => {
                for (stem, chart) in charts {
                    save(stem, "svg", chart.svg())?;
                    save(stem, "csv", chart.csv())?;
                    save(stem, "tex", latex_figure(stem, chart))?;
                }
            }
            _ => {}
        }
    }
    Ok(reports.map(|(name, _)| name).into())
}
