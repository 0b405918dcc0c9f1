//! Results go to standard output; notes and progress to standard error.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::solver::Progress;
use crate::{Error, Result};

/// A bound that takes longer than this gets a note.
const LONG_BOUND: Duration = Duration::from_secs(5);
const REDRAW: Duration = Duration::from_millis(100);

/// Text with escapes in place of whatever could command a terminal or reorder its lines.
fn harmless(text: &str) -> String {
    let is_harmful = |c: char| {
        (c.is_control() && !matches!(c, '\n' | '\t'))
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| {
            if is_harmful(c) {
                format!("\\u{:04x}", u32::from(c))
            } else {
                c.into()
            }
        })
        .collect()
}

/// Writes to standard output. A reader that has gone away, such as `head`, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    let mut output = std::io::stdout().lock();
    let text = harmless(text);
    match output
        .write_all(text.as_bytes())
        .and_then(|()| output.flush())
    {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("standard output"))(error))
        }
        _ => Ok(()),
    }
}

pub(super) struct Console {
    quiet: bool,
    /// Draws only on a terminal.
    bar: ProgressBar,
}

impl Console {
    pub(super) fn new(quiet: bool) -> Self {
        Self {
            quiet,
            bar: ProgressBar::hidden(),
        }
    }

    pub(super) fn say(&self, kind: &str, message: impl std::fmt::Display) {
        self.bar.suspend(|| {
            _ = writeln!(
                std::io::stderr(),
                "{kind}: {}",
                harmless(&message.to_string())
            )
        });
    }

    pub(super) fn note(&self, message: impl std::fmt::Display) {
        if !self.quiet {
            self.say("note", message);
        }
    }

    pub(super) fn notes(&self, messages: &[String]) {
        messages.iter().for_each(|message| self.note(message));
    }

    pub(super) fn warnings(&self, messages: &[String]) {
        messages
            .iter()
            .for_each(|message| self.say("warning", message));
    }

    /// Shows a bar over this many runs.
    pub(super) fn begin(&mut self, runs: usize) {
        if !self.quiet {
            let style = ProgressStyle::with_template(
                "{bar:20} {pos}/{len} {elapsed:>4} {prefix} {wide_msg}",
            )
            .expect("the template is valid");
            self.bar = ProgressBar::new(runs as u64).with_style(style);
        }
    }

    /// An observer that shows the progress of the named run.
    pub(super) fn watch(&self, name: String) -> impl FnMut(&Progress) {
        self.bar.set_prefix(harmless(&name));
        self.bar.set_message("");
        let mut drawn_at = Instant::now();
        let mut has_warned = false;
        move |progress| {
            let expected = progress
                .proof_time
                .filter(|time| !time.is_zero())
                .map(|time| time + progress.elapsed);
            if let Some(expected) =
                expected.filter(|&expected| expected > LONG_BOUND && !has_warned)
            {
                has_warned = true;
                self.note(format!(
            "{name}: the bound may take {} s or more. A larger --gap shortens that, --no-bound skips it, and --max-time or Ctrl-C gives the best so far",
            expected.as_secs()));
            }
            // A search reports rarely, and each report is news.
            if !self.bar.is_hidden() && (progress.best.is_some() || drawn_at.elapsed() >= REDRAW) {
                drawn_at = Instant::now();
                self.bar
                    .set_message(match (progress.best, progress.proved_gap) {
                        (Some(best), Some(gap)) => format!("best {best}, proved gap {gap:.1e}"),
                        (Some(best), None) => format!("best {best}"),
                        _ => format!(
                            "iteration {}, gradient {:.1e}",
                            progress.counts.iterations, progress.gradient_norm
                        ),
                    });
            }
        }
    }

    pub(super) fn advance(&self) {
        self.bar.inc(1);
    }

    pub(super) fn end(&self) {
        self.bar.finish_and_clear();
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.end();
    }
}
