//! The findings of `check`, for people and for CI systems.

use std::collections::HashMap;

use serde_json::json;

use super::grid::{Grid, html_text, markdown_text};
use crate::grouping::{distinct, grouped};
use crate::paper::Table;
use crate::paper::agreement::PaperFigures;
use crate::store::check::{Finding, Findings, Verdict};
use crate::store::document::{SCHEMA, pretty_json};
use crate::store::results::Results;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Layout {
    Table,
    Json,
    Junit,
    Markdown,
}

pub(crate) struct Checked<'a> {
    pub(crate) results: &'a Results,
    pub(crate) findings: &'a Findings,
    pub(crate) is_against_paper: bool,
    pub(crate) only_failures: bool,
}

fn cells(finding: &Finding) -> Vec<String> {
    let verdict = match finding.verdict {
        Verdict::Pass => "ok",
        Verdict::Fail => "FAIL",
        Verdict::Skip => "skipped",
    };
    [
        &finding.run,
        finding.figure,
        &finding.expected,
        &finding.found,
        &finding.tolerance,
        verdict,
    ]
    .map(String::from)
    .to_vec()
}

impl Checked<'_> {
    fn listed(&self) -> impl Iterator<Item = &Finding> {
        self.findings
            .list
            .iter()
            .filter(|finding| !self.only_failures || finding.verdict == Verdict::Fail)
    }

    fn counts(&self) -> [usize; 3] {
        [Verdict::Pass, Verdict::Fail, Verdict::Skip].map(|verdict| self.findings.count(verdict))
    }

    fn summary(&self) -> Vec<String> {
        let runs = self.results.runs.iter().map(|(run, _)| run);
        let tables = Table::ALL
            .iter()
            .filter(|table| runs.clone().any(|run| table.has(run) && run.size.is_none()));
        let tables: Vec<String> = tables.map(|table| table.number.to_string()).collect();
        let families = distinct(
            runs.clone()
                .filter(|run| run.size.is_some())
                .map(|run| &*run.experiment),
        );
        let covered = if families.is_empty() {
            format!("tables [{}]", tables.join(", "))
        } else {
            format!("families [{}]", families.join(", "))
        };
        let [passed, failed, skipped] = self.counts();
        let own = PaperFigures::of(runs.clone().filter(|run| run.size.is_none()));
        let of_paper = format!(
            "Of the figures that the paper prints, {} were compared. {}",
            own.count,
            own.largest_difference()
        );
        let totals = [
            format!("{} runs, of {covered}", runs.len()),
            format!("figures: {passed} passed, {failed} failed, {skipped} skipped"),
        ];
        (self.is_against_paper && own.count > 0)
            .then_some(of_paper)
            .into_iter()
            .chain(totals)
            .collect()
    }

    fn grid(&self, only_failures: bool, render: fn(&Grid) -> String) -> String {
        let rows: Vec<_> = self
            .listed()
            .filter(|finding| !only_failures || finding.verdict == Verdict::Fail)
            .map(cells)
            .collect();
        if rows.is_empty() {
            String::new()
        } else {
            render(&Grid::new(
                &["run", "figure", "expected", "found", "tolerance", "verdict"],
                6,
                rows,
            ))
        }
    }

    fn table(&self) -> String {
        let reasons = self
            .findings
            .reasons
            .iter()
            .fold("\nWhy these tolerances:\n".to_string(), |text, reason| {
                format!("{text}  {reason}\n")
            });
        format!(
            "{}{}{}\n",
            self.grid(false, Grid::plain),
            if self.only_failures { "" } else { &reasons },
            self.summary().join("\n")
        )
    }

    /// A job's summary has little room, so it lists only the failures.
    fn markdown(&self) -> String {
        let lines = self.summary().into_iter().chain(
            self.findings
                .warnings
                .iter()
                .map(|warning| format!("Warning: {warning}")),
        );
        let list: String = lines
            .map(|line| format!("- {}\n", markdown_text(&line)))
            .collect();
        format!(
            "## rdrsom check {}\n\n{list}\n{}",
            if self.counts()[1] == 0 {
                "passed"
            } else {
                "failed"
            },
            self.grid(true, Grid::markdown)
        )
    }

    fn json(&self) -> String {
        let entry = |Finding {
                         run,
                         figure,
                         expected,
                         found,
                         tolerance,
                         verdict,
                     }: &Finding| {
            let verdict = format!("{verdict:?}").to_lowercase();
            json!({"run": run, "figure": figure, "expected": expected, "found": found, "tolerance": tolerance, "verdict": verdict})
        };
        let [passed, failed, skipped] = self.counts();
        pretty_json(&json!({
            "schema": SCHEMA, "passed": passed, "failed": failed, "skipped": skipped,
            "warnings": self.findings.warnings, "findings": self.listed().map(entry).collect::<Vec<_>>(),
        }))
    }

    /// One test case for each run, with the run's time and its failed figures.
    fn junit(&self) -> String {
        let runs = grouped(&self.findings.list, |finding| &finding.run);
        let times: HashMap<String, f64> = self
            .results
            .runs
            .iter()
            .filter_map(|(run, _)| Some((run.key(), run.time_s?)))
            .collect();
        let worded = |Finding {
                          figure,
                          expected,
                          found,
                          tolerance,
                          ..
                      }: &Finding| {
            html_text(&format!(
                "{figure}: expected {expected} ({tolerance}), found {found}"
            ))
        };
        let mut failures = 0;
        let mut skips = 0;
        let mut total_time = 0.0;
        let mut cases = String::new();
        for own in &runs {
            let failed: Vec<String> = own
                .iter()
                .copied()
                .filter(|finding| finding.verdict == Verdict::Fail)
                .map(worded)
                .collect();
            let content = if !failed.is_empty() {
                failures += 1;
                format!(
                    "<failure message=\"{}\" type=\"figure\">{}</failure>",
                    failed.join("; "),
                    failed.join("\n")
                )
            } else if own.iter().all(|finding| finding.verdict == Verdict::Skip) {
                skips += 1;
                "<skipped/>".into()
            } else {
                String::new()
            };
            let name = html_text(if own[0].run.is_empty() {
                "results"
            } else {
                &own[0].run
            });
            let time = times.get(&own[0].run).copied().unwrap_or(0.0);
            total_time += time;
            cases += &format!(
                "    <testcase classname=\"rdrsom\" name=\"{name}\" time=\"{time:.3}\">{content}</testcase>\n"
            );
        }
        let totals = format!(
            "tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{total_time:.3}\"",
            runs.len()
        );
        format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  \
             <testsuite name=\"rdrsom check\" {totals} skipped=\"{skips}\">\n{cases}  </testsuite>\n</testsuites>\n"
        )
    }

    pub(crate) fn render(&self, layout: Layout) -> String {
        match layout {
            Layout::Table => self.table(),
            Layout::Json => self.json(),
            Layout::Junit => self.junit(),
            Layout::Markdown => self.markdown(),
        }
    }
}
