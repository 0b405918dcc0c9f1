//! Keeps outputs from replacing inputs or each other, whatever they are called.

use std::path::{Component, Path, PathBuf};

use crate::error::ensure;
use crate::files::try_writing;
use crate::{Error, Result};

/// The path without links, `.` or `..`, as far as it exists.
fn resolved(path: &Path, links_left: u8) -> PathBuf {
    let mut so_far = PathBuf::new();
    for component in std::path::absolute(path)
        .unwrap_or_else(|_| path.into())
        .components()
    {
        if component == Component::ParentDir {
            so_far.pop();
            continue;
        }
        so_far.push(component);
        // A link may point at a file that is yet to be written.
        if let Some(target) = so_far.read_link().ok().filter(|_| links_left > 0) {
            so_far = resolved(&so_far.with_file_name("").join(target), links_left - 1);
        }
    }
    so_far
}

/// Whether two paths are one plain file, now or once it is written. Devices and pipes hold nothing to lose.
fn are_one_file(a: &Path, b: &Path) -> bool {
    match (a.metadata(), b.metadata()) {
        // Identity also sees through hard links, and through names that differ only in case where that is ignored.
        (Ok(first), Ok(second)) => {
            first.is_file() && second.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
        }
        _ => resolved(a, 8) == resolved(b, 8),
    }
}

/// Every file that a solving command reads and writes.
pub(super) struct Files {
    pub(super) inputs: Vec<PathBuf>,
    /// Those that flags name.
    pub(super) outputs: Vec<PathBuf>,
    /// The tables of `--out`, and its folder of runs.
    pub(super) results: Vec<PathBuf>,
}

impl Files {
    /// Refuses outputs that would replace an input or each other. Writes nothing.
    pub(super) fn check_overlaps(&self) -> Result<()> {
        let inputs = self.inputs.iter().map(|input| {
            if input == Path::new("-") {
                Path::new("/dev/stdin")
            } else {
                input
            }
        });
        let outputs: Vec<&PathBuf> = self.outputs.iter().chain(&self.results).collect();
        for (index, output) in outputs.iter().enumerate() {
            let name = output.display();
            ensure!(
                !inputs.clone().any(|input| are_one_file(input, output)),
                "{name} is an input, and would be overwritten"
            );
            let overlaps = |earlier: &&PathBuf| {
                are_one_file(earlier, output)
                    || resolved(earlier, 8).parent() == Some(&resolved(output, 8))
            };
            ensure!(
                !outputs[..index].iter().any(overlaps),
                "{name} is named for two outputs"
            );
        }
        Ok(())
    }

    /// Refuses outputs that could not be written, before any time is spent.
    pub(super) fn check_writable(&self) -> Result<()> {
        for output in &self.outputs {
            ensure!(
                !output.is_dir(),
                "{} is a folder; give a file's name",
                output.display()
            );
            try_writing(output).map_err(|error| {
                // The system's message would name a temporary file.
                let cause = if error.to_string().contains(".partial-") {
                    error.kind().to_string()
                } else {
                    error.to_string()
                };
                Error::in_file(output.display(), format!("cannot be written: {cause}"))
            })?;
        }
        Ok(())
    }
}
