//! What the report says, and in which order: the answer first, and the method last.

use super::answer::answer;
use super::blocks::{Block, slug};
use super::section::Section;
use super::view::View;
use super::{comparison, figures, own_solvers, runs, spread};
use crate::Result;
use crate::error::ensure;
use crate::grouping::distinct;
use crate::paper::agreement::reproduction;
use crate::paper::reproduce::sampling_rule;
use crate::ranking::Placed;
use crate::record::Record;
use crate::render::chart::Chart;
use crate::render::grid::Grid;
use crate::store::manifest::Manifest;
use crate::store::results::Results;

/// Every report asks this.
pub(super) const QUESTION: &str = "Which solver is better on these runs?";
const CLAIMS: &str = "These count the runs of built-in solvers that follow the paper's protocol. In Tables 1 to 3 the claims are judged on what \
the paper raced: its literal algorithm, rdrsom-fd, against Manopt's solvers at their defaults. A lead counts only if its interval leaves out 1.";
const METHOD: [&str; 5] = [
    "A race is the runs of several solvers with the same instance, start, settings, threads and kind of machine. The answer and the \
ratios count every race in the folder, and no other run. Built-in solvers share their kernels, and take turns. A run solves its \
instance if it converges to a minimum as good as the known optimum or, where none is known, not clearly worse than its rival's.",
    "Two solvers are compared by their own runs alone. If one fails, it is charged 1000 times what the other spent, \
and no success counts for more; if both fail, they tie. In results of rdrsom 0.5 and earlier the charge is twice what the other spent, or \
what it spent itself if that is more. If its time ran out, it is charged what it spent, the ratio says \"at least\", and the interval reaches up to that penalty. \
A ratio is a geometric mean over the seeds, and then over the \
instances. In brackets is its 95% interval, by Student's t on the scatter between the seeds of each instance. With one seed no scatter \
can be seen: a single ratio is then assumed to be right within a factor of two, and the interval says \"assumed\".",
    "A solver is faster or slower if the interval leaves out 1, level if it lies within 10% of 1, and otherwise undecided. That is a verdict \
on these instances. For other problems the families are the sample, and there is a verdict only with six or more.",
    "Evaluations are costs or gradients, whichever are more, plus Hessian products. In Tables 1 to 3 rdrsom and cg take their curvature \
from the analytic Hessian, for less than a gradient costs; rdrsom-fd spends a gradient on it, as the paper does. An outside solver's time \
is that of its whole process. If it uses the suite's kernels, the suite counts for it. Its verdict goes by the time from opening its task to handing in its point, and across languages by evaluations. \
Otherwise its counts, and its time without start-up, are its own word.",
    "The paper's times are from MATLAB on other hardware, so only their ratios compare with ours. On a shared machine one timing can be off \
by a factor of two, while the counts do not change.",
];

#[derive(Default)]
struct Page {
    blocks: Vec<Block>,
    figures: usize,
    tables: usize,
    /// It goes into every caption and name, so that a paper can show several reports.
    accuracy: Option<f64>,
}

impl Page {
    /// The name of a figure's or a table's files, and its whole caption.
    fn titled(&self, number: usize, caption: &str) -> (String, String) {
        let words: Vec<String> = slug(caption)
            .split('-')
            .filter(|word| !word.is_empty())
            .take(4)
            .map(String::from)
            .collect();
        let stem = format!("{number:02}-{:.40}", words.join("-"));
        match self.accuracy {
            Some(accuracy) => (
                format!("{stem}-{accuracy:e}"),
                format!("At an error of {accuracy:e}. {caption}"),
            ),
            None => (stem, caption.into()),
        }
    }

    fn heading(&mut self, text: &str) {
        self.blocks.push(Block::Heading(text.into()));
    }

    fn paragraphs(&mut self, texts: impl IntoIterator<Item = impl Into<String>>) {
        self.blocks
            .extend(texts.into_iter().map(|text| Block::Paragraph(text.into())));
    }

    fn table(&mut self, caption: &str, grid: Option<Grid>) {
        let Some(grid) = grid else { return };
        self.tables += 1;
        let (stem, caption) = self.titled(self.tables, caption);
        self.blocks.push(Block::Table {
            stem: format!("table-{stem}"),
            caption,
            grid,
        });
    }

    fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) {
        let named = |mut chart: Chart| {
            self.figures += 1;
            let (stem, caption) = self.titled(self.figures, &chart.caption);
            chart.caption = caption;
            (stem, chart)
        };
        let charts: Vec<_> = charts.into_iter().map(named).collect();
        self.blocks
            .extend((!charts.is_empty()).then_some(Block::Figures(charts)));
    }

    fn opening(&mut self, sections: &[Section], results: &Results, view: &View) {
        self.heading(QUESTION);
        for section in sections {
            let sentences = own_solvers::sentences(section);
            let setting = if sections.len() > 1 {
                format!("{}: ", section.label)
            } else {
                String::new()
            };
            self.paragraphs(
                sentences
                    .into_iter()
                    .map(|sentence| format!("{setting}{sentence}")),
            );
        }
        self.paragraphs(view.accuracy.map(|accuracy| {
            format!("Each run counts up to where its relative error first was {accuracy:e}. Problems with no known optimum are left out.")
        }));
        self.charts(figures::ratios(sections, view.baseline.is_some()));
        let missing = results.missing(&results.planned).len();
        self.paragraphs(
            (missing > 0).then(|| format!("Incomplete: {missing} planned run(s) are missing.")),
        );
        self.paragraphs(
            sections
                .iter()
                .map(|section| format!("{}. {}", section.title, answer(section))),
        );
        for section in sections
            .iter()
            .filter(|section| section.families().len() > 1)
        {
            let caption = format!(
                "By family, the ratio over {} of the {}, at the {} size. The best is bold. Brackets give the runs solved, where some were not.",
                section.baseline,
                section.measure.name(),
                section.label
            );
            self.table(&caption, Some(comparison::by_family(section)));
        }
        self.blocks.push(Block::Contents);
    }

    fn paper(&mut self, sections: &[Section]) {
        let tables: Vec<_> = sections
            .iter()
            .filter_map(|section| Some((section.table?, section)))
            .collect();
        let runs: Vec<Placed> = tables
            .iter()
            .flat_map(|(_, section)| &section.placed)
            .map(|&run| run.clone())
            .collect();
        if let Some(claims) = comparison::claims(&runs) {
            self.heading("Do the paper's claims hold?");
            self.table(CLAIMS, Some(claims));
        }
        if !tables.is_empty() {
            self.heading("Do the paper's figures reproduce?");
            self.paragraphs(tables.iter().map(|(table, section)| {
                format!(
                    "{}. {}",
                    section.title,
                    reproduction(table, &section.placed)
                )
            }));
        }
    }

    fn details(&mut self, section: &Section, results: &Results, view: &View) {
        self.heading(&section.title);
        self.table("The paper's own race:", comparison::contenders(section));
        self.table(
            &format!("Every solver beside {}:", section.baseline),
            (!section.baseline.is_empty()).then(|| comparison::full(section)),
        );
        let has_counts = view.accuracy.is_none() && !section.baseline.is_empty();
        self.table(
            "Work by kind, as a mean over the runs that each solver solved:",
            has_counts.then(|| comparison::counts(section)),
        );
        self.paragraphs(comparison::omissions(section));
        self.charts(figures::profiles(section));
        self.table(
            "Runs of outside solvers that did not converge:",
            runs::failures(section),
        );
        self.charts(
            figures::studies(section)
                .into_iter()
                .chain(figures::complexity(section, &results.saved)),
        );
        let across = "Solvers across. Over several seeds a cell has the mean and the standard deviation. The best is bold, and a star marks a solver that did not always converge.";
        self.table(across, Some(spread::across(section)));
        self.table(
            "The median and the range over the seeds, and the paper's figure among them:",
            spread::over_seeds(section),
        );
        self.charts(figures::convergence(section, &results.saved));
        let first: Vec<&Record> = section
            .runs()
            .into_iter()
            .filter(|run| run.is_first_seed())
            .collect();
        self.table(
            if first.len() < section.placed.len() {
                "The runs from the first seed:"
            } else {
                "The runs:"
            },
            Some(runs::listed(section, &first)),
        );
    }
}

pub(super) fn blocks(
    results: &Results,
    manifest: Option<Manifest>,
    view: &View,
) -> Result<Vec<Block>> {
    let baseline = view.baseline.as_deref();
    let runs = view.select(&results.runs)?;
    let solvers = distinct(runs.iter().map(|(run, _)| &*run.solver));
    let unknown = baseline.filter(|name| !solvers.contains(name));
    ensure!(
        unknown.is_none(),
        "--baseline {} is not among the folder's solvers: {}",
        unknown.unwrap_or(""),
        solvers.join(", ")
    );
    let sections = Section::all(&runs, baseline, view.by);
    let mut page = Page {
        accuracy: view.accuracy,
        ..Page::default()
    };
    page.opening(&sections, results, view);
    page.paper(&sections);
    sections
        .iter()
        .for_each(|section| page.details(section, results, view));
    let positions = figures::positions(&results.saved, &runs)?;
    if !positions.is_empty() {
        page.heading("True and estimated positions");
        page.charts(positions);
    }
    page.heading("Method");
    page.paragraphs(
        results
            .environments
            .iter()
            .map(|environment| format!("Measured with {environment}.")),
    );
    page.paragraphs(manifest.as_ref().map(sampling_rule));
    page.paragraphs(METHOD);
    Ok(page.blocks)
}
