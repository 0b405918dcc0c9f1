//! A solving command's flags, as its runs record them. Any flag that is not listed here is recorded, so none can be
//! forgotten.

use std::path::Path;

use clap::{ArgMatches, CommandFactory};

use super::arguments::Arguments;

/// These have fields of their own, or name the instance, or only say where results go.
const UNRECORDED: &str = "solver external vary tol max_iter max_time seed seeds repeat threads graph model data ranges n k warm_start \
    data_dir format out trace solution plot residuals centres quiet";
const FILES: [&str; 3] = ["init", "anchors", "truth"];

/// `name=value` for each flag that was given or has a default, in alphabetical order. Files go without their folders.
pub(super) fn recorded(matches: &ArgMatches) -> String {
    let command = Arguments::command();
    let Some((own, matches)) = matches
        .subcommand()
        .and_then(|(name, own)| Some((command.find_subcommand(name)?, own)))
    else {
        return String::new();
    };
    let entry = |flag: &clap::Arg| {
        let id = Some(flag.get_id().as_str())
            .filter(|id| UNRECORDED.split_whitespace().all(|name| name != *id))?;
        let values = matches.get_raw(id)?.map(|value| {
            Path::new(value)
                .file_name()
                .filter(|_| FILES.contains(&id))
                .unwrap_or(value)
                .to_string_lossy()
        });
        Some(format!(
            "{}={}",
            flag.get_long()?,
            values.collect::<Vec<_>>().join(",")
        ))
    };
    let mut entries: Vec<String> = own.get_arguments().filter_map(entry).collect();
    entries.sort();
    entries.join(" ")
}
