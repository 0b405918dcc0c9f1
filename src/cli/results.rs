//! The commands that read results folders: `check`, `report` and `merge`.

use std::path::{Path, PathBuf};

use super::arguments::Check;
use super::console::{self, Console};
use super::process::Exit;
use crate::Result;
use crate::experiment::check::{self, Verdict};
use crate::experiment::merge;
use crate::experiment::results::Results;
use crate::report::findings::Checked;
use crate::report::page;

pub(super) fn check(arguments: &Check) -> Result<Exit> {
    let earlier = (arguments.against != Path::new("paper")).then(|| Results::load(&arguments.against)).transpose()?;
    let results = Results::load(&arguments.results)
        .unwrap_or_else(|error| Results { faults: vec![error.to_string()], ..Results::default() });
    let findings = check::check(&results, earlier.as_ref());
    let checked = Checked {
        results: &results,
        findings: &findings,
        is_against_paper: earlier.is_none(),
        only_failures: arguments.quiet,
    };
    console::print(&checked.render(arguments.format))?;
    findings.warnings.iter().for_each(|warning| Console::new(false).say("warning", warning));
    Ok(if findings.count(Verdict::Fail) == 0 { Exit::Ran } else { Exit::Missed })
}

pub(super) fn report(folder: &Path) -> Result<Exit> {
    page::write(folder)?.iter().try_for_each(|path| console::print(&format!("{}\n", path.display())))?;
    Ok(Exit::Ran)
}

pub(super) fn merge(folders: &[PathBuf], out: &Path) -> Result<Exit> {
    let (added, repeated) = merge::merge(folders, out)?;
    if repeated > 0 {
        Console::new(false)
            .note(format!("{repeated} run(s) came again with the same figures; the first one's time is kept"));
    }
    console::print(&format!("{added} run(s) added to {}\n", out.display())).map(|()| Exit::Ran)
}
