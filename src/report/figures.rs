//! The report's figures: which runs each one shows, and its caption.

use super::blocks::Block;
use super::comparison::Comparison;
use super::estimate::mean;
use super::numbers::field;
use super::plots::{self, Series};
use super::races::{Cost, evaluations, grouped, time};
use crate::Result;
use crate::experiment::drawing::Drawing;
use crate::experiment::folder::SavedRun;
use crate::experiment::parameters::{Parameter, without_past_steps};
use crate::experiment::record::Record;

const COSTS: [(Cost, &str); 2] = [(time, "time (s)"), (evaluations, "evaluations")];
const STUDIED_PROBLEMS: usize = 4;

fn legend(series: &[Series]) -> Vec<String> {
    series.iter().map(|(name, _)| name.to_string()).collect()
}

/// Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009).
pub(super) fn profiles(comparison: &Comparison) -> Result<Block> {
    let mut figures = Vec::new();
    for is_relative in [true, false] {
        for (cost, name) in COSTS {
            let costs: Vec<_> = comparison
                .solvers
                .iter()
                .map(|&solver| (solver, comparison.costs(solver, cost, is_relative)))
                .collect();
            let name = if is_relative { name.trim_end_matches(" (s)") } else { name };
            figures.push(match is_relative {
                true => (
                    format!("Performance profile by {name}: higher and further left is better"),
                    plots::profile(&costs, name)?,
                ),
                false => (
                    format!("Data profile: the problems solved within a budget of {name}"),
                    plots::data_profile(&costs, name)?,
                ),
            });
        }
    }
    Ok(Block::Figures(comparison.solvers.iter().map(|solver| solver.to_string()).collect(), figures))
}

/// The cost of the converged runs against each parameter that varies, on the first few problems.
pub(super) fn studies(runs: &[&Record]) -> Result<Vec<Block>> {
    let mut blocks = Vec::new();
    for parameter in Parameter::varying(runs) {
        let problems = grouped(runs.iter().copied(), |run| run.problem());
        for problem in problems.iter().filter(|own| Parameter::varying(own).contains(&parameter)).take(STUDIED_PROBLEMS)
        {
            let measured =
                problem.iter().filter(|run| run.is_converged()).filter_map(|&run| Some((parameter.value(run)?, run)));
            let solvers = grouped(measured, |(_, run)| {
                if parameter == Parameter::PastSteps { without_past_steps(&run.solver).0 } else { &run.solver }
            });
            let (mut names, mut figures) = (Vec::new(), Vec::new());
            for (cost, name) in COSTS {
                let line = |own: &Vec<(f64, &Record)>| {
                    let point = |same: Vec<&(f64, &Record)>| {
                        (
                            same[0].0,
                            mean(&same.iter().filter_map(|entry| cost(entry.1)).map(f64::ln).collect::<Vec<_>>()).exp(),
                        )
                    };
                    let mut points: Vec<(f64, f64)> =
                        grouped(own, |entry| entry.0).into_iter().map(point).filter(|point| point.1 > 0.0).collect();
                    points.sort_by(|a, b| a.0.total_cmp(&b.0));
                    points
                };
                let label = |own: &Vec<(f64, &'_ Record)>| {
                    if parameter == Parameter::PastSteps {
                        without_past_steps(&own[0].1.solver).0.to_string()
                    } else {
                        own[0].1.solver.clone()
                    }
                };
                names = solvers.iter().map(label).collect();
                let series: Vec<Series> = names.iter().zip(&solvers).map(|(name, own)| (&**name, line(own))).collect();
                figures.push((
                    format!("{}: {name} against {}", problem[0].problem(), parameter.name()),
                    plots::study(&series, parameter.name(), name)?,
                ));
            }
            blocks.push(Block::Figures(names, figures));
        }
    }
    Ok(blocks)
}

/// RDRSOM's iterations against 1/ε beside the paper's two bounds, on a problem that its theoretical form ran on.
pub(super) fn complexity(table: u8, saved: &[SavedRun]) -> Result<Option<Block>> {
    let measured = saved.iter().filter(|saved| saved.run.table() == table && saved.milestones.len() > 1);
    let Some(growing) = measured.clone().find(|saved| saved.run.solver == "rdrsom-growing") else { return Ok(None) };
    let line = |saved: &SavedRun| {
        saved
            .milestones
            .iter()
            .map(|&(norm, iterations)| (f64::from(norm).recip(), iterations.max(1) as f64))
            .collect::<Vec<_>>()
    };
    let forms =
        grouped(measured.filter(|saved| saved.run.problem() == growing.run.problem()), |saved| &saved.run.solver);
    let mut series: Vec<Series> = forms.iter().map(|own| (&*own[0].run.solver, line(own[0]))).collect();
    // The bounds' constants are unknown, so only their slopes mean anything.
    let ((first, start), last) = (line(growing)[0], line(growing)[growing.milestones.len() - 1].0);
    for (name, power) in
        [("slope of the practical form's bound, ε^-2", 2.0), ("slope of the growing form's bound, ε^-3/2", 1.5)]
    {
        series.push((name, vec![(first, start), (last, start * (last / first).powf(power))]));
    }
    let caption = format!("{}: iterations to a gradient norm of ε", growing.run.problem());
    Ok(Some(Block::Figures(legend(&series), vec![(caption, plots::logarithmic(&series, ["1/ε", "iterations"])?)])))
}

/// A run's gradient norms. Older folders hold the trace of the first repeat, which is stretched to the median's time.
fn trace_line(saved: &SavedRun, by_time: bool) -> Vec<(f64, f64)> {
    let end = saved.trace.last().map_or(0.0, |last| f64::from(last.0));
    let stretch =
        saved.run.time_s.filter(|_| saved.run.repeats > Some(1) && end > 0.0).map_or(1.0, |median| median / end);
    saved
        .trace
        .iter()
        .map(|&(time, count, norm)| (if by_time { stretch * f64::from(time) } else { count as f64 }, norm.into()))
        .collect()
}

/// Convergence on the table's first problem and on its last.
pub(super) fn convergence(runs: &[&Record], saved: &[SavedRun]) -> Result<Vec<Block>> {
    let mut problems: Vec<String> = runs.first().into_iter().chain(runs.last()).map(|run| run.problem()).collect();
    problems.dedup();
    let mut blocks = Vec::new();
    for problem in problems {
        let traced = runs
            .iter()
            .filter(|run| run.problem() == problem)
            .filter_map(|&run| saved.iter().find(|saved| saved.run == *run));
        let traced = grouped(traced.filter(|saved| !saved.trace.is_empty()), |saved| &saved.run.solver);
        let (mut names, mut figures) = (Vec::new(), Vec::new());
        for (effort, by_time) in [("time (s)", true), ("evaluations", false)].into_iter().filter(|_| !traced.is_empty())
        {
            let series: Vec<Series> =
                traced.iter().map(|own| (&*own[0].run.solver, trace_line(own[0], by_time))).collect();
            names = legend(&series);
            figures.push((
                format!("{problem}: convergence against {effort}"),
                plots::logarithmic(&series, [effort, "least gradient norm so far"])?,
            ));
        }
        blocks.push(Block::Figures(names, figures));
    }
    Ok(blocks)
}

/// The smallest and the largest network that were drawn, cold beside warm.
pub(super) fn positions(saved: &[SavedRun]) -> Result<Vec<Block>> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plot_ends_at_the_median_time() {
        let text = include_str!("../../tests/schema-1/runs/00002-maxcut-G11-tr.json");
        let mut saved: SavedRun = serde_json::from_str(text).unwrap();
        saved.run.set_times(&mut [7.0, 5.0, 6.0]);
        assert!((trace_line(&saved, true).last().unwrap().0 - 6.0).abs() < 1e-9);
    }
}
