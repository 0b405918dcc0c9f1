//! The commands that read results folders: `check`, `report`, `merge` and `pack`.

use std::path::{Path, PathBuf};

use super::arguments::Check;
use super::console::{self, Console};
use super::process::Exit;
use crate::Result;
use crate::bench::jobs::ByFamily;
use crate::error::ensure;
use crate::paper::Paper;
use crate::paper::reproduce::ByTable;
use crate::render::findings::Checked;
use crate::render::report;
use crate::store::check::{self, Against, Required, Verdict};
use crate::store::folder::Folder;
use crate::store::merge;
use crate::store::results::Results;

pub(super) fn check(arguments: &Check) -> Result<Exit> {
    let earlier = (arguments.against != Path::new("paper"))
        .then(|| Results::load(&arguments.against))
        .transpose()?;
    ensure!(
        earlier.is_some() || !(arguments.require_all || arguments.subset),
        "--require-all and --subset need --against DIR"
    );
    let required = match (arguments.require_all, arguments.subset) {
        (true, _) => Required::All,
        (_, true) => Required::Planned,
        _ => Required::AllButLargerRows,
    };
    let results = Results::load(&arguments.results).unwrap_or_else(|error| Results {
        faults: vec![error.to_string()],
        ..Results::default()
    });
    let findings = check::check(
        &results,
        earlier
            .as_ref()
            .map(|earlier| Against { earlier, required }),
        &Paper,
    );
    let checked = Checked {
        results: &results,
        findings: &findings,
        is_against_paper: earlier.is_none(),
        only_failures: arguments.quiet,
    };
    console::print(&checked.render(arguments.format))?;
    findings
        .warnings
        .iter()
        .for_each(|warning| Console::new(false).say("warning", warning));
    Ok(if findings.count(Verdict::Fail) == 0 {
        Exit::Ran
    } else {
        Exit::Missed
    })
}

pub(super) fn report(folder: &Path, view: &report::View) -> Result<Exit> {
    report::write(folder, view)?
        .iter()
        .try_for_each(|path| console::print(&format!("{}\n", path.display())))?;
    Ok(Exit::Ran)
}

pub(super) fn merge(folders: &[PathBuf], out: &Path) -> Result<Exit> {
    let (added, repeated) = merge::merge(folders, out, |manifest| {
        if manifest.bench { &ByFamily } else { &ByTable }
    })?;
    if repeated > 0 {
        Console::new(false).note(format!(
            "{repeated} run(s) came again with the same figures; the first one's time is kept"
        ));
    }
    console::print(&format!("{added} run(s) added to {}\n", out.display())).map(|()| Exit::Ran)
}

pub(super) fn pack(folder: &Path) -> Result<Exit> {
    let count = Folder::at(folder).pack()?;
    console::print(&format!("{count} run(s) packed in {}\n", folder.display())).map(|()| Exit::Ran)
}
