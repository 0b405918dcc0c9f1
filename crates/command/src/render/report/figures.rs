//! The report's figures: which runs each one shows, and its caption.

use super::section::Section;
use super::view::Measure;
use crate::Result;
use crate::grouping::{distinct, grouped};
use crate::paper::claims::LITERAL;
use crate::ranking::{Effort, Pairwise, Placed, mean, profile};
use crate::record::{Record, parameters};
use crate::render::chart::{Axis, Chart, Kind, Point, Series};
use crate::render::network;
use crate::render::numbers::field;
use crate::snl::drawing::Drawing;
use crate::store::saved_run::SavedRun;

const EFFORTS: [(Effort, &str); 2] = [
    (Effort::Time, "time (s)"),
    (Effort::Evaluations, "evaluations"),
];
const STUDIED_PROBLEMS: usize = 4;

/// Every ratio with its interval: of time in each section, and of evaluations too if there is only one.
pub(super) fn ratios(sections: &[Section], has_own_baseline: bool) -> Option<Chart> {
    let mut found = Vec::new();
    for section in sections {
        let contenders = if has_own_baseline {
            Vec::new()
        } else {
            section.contenders()
        };
        for &solver in section
            .comparison
            .solvers
            .iter()
            .filter(|&&solver| solver != section.baseline)
        {
            let pair = [
                solver,
                if contenders.contains(&solver) {
                    LITERAL
                } else {
                    section.baseline
                },
            ];
            let efforts = [section.measure, section.measure.other()]
                .map(|own| (own.name(), section.effort(own, pair)));
            for (name, effort) in efforts
                .into_iter()
                .take(if sections.len() == 1 { 2 } else { 1 })
            {
                let series = if sections.len() == 1 {
                    name
                } else {
                    &section.label
                };
                found.extend(
                    Pairwise::new(&section.comparison, pair, effort)
                        .estimate()
                        .map(|estimate| (series, pair, estimate)),
                );
            }
        }
    }
    let mut pairs = distinct(found.iter().map(|&(_, pair, ..)| pair));
    pairs.sort_by_key(|pair| pair[1] != LITERAL);
    let series = grouped(&found, |&&(series, ..)| series)
        .into_iter()
        .map(|own| {
            let &(name, ..) = own[0];
            let row = |pair| pairs.iter().position(|&known| known == pair).unwrap_or(0) as f64;
            let points = own.iter().map(|&&(_, pair, estimate)| Point {
                x: estimate.ratio,
                y: row(pair),
                interval: Some(estimate.interval),
            });
            Series {
                name: name.into(),
                points: points.collect(),
            }
        });
    let rows = Axis::of_rows(
        "solvers",
        pairs.iter().map(|pair| pair.join(" / ")).collect(),
    );
    let title = if sections.len() == 1 {
        "ratio".into()
    } else {
        format!("ratio of {}", sections.first()?.measure.name())
    };
    Chart::new(
        "Ratios with their 95% intervals: left of 1, the first solver is the better".into(),
        Kind::Ratios,
        [Axis::new(&title, true), rows],
        series.collect(),
    )
}

/// Performance profiles (Dolan and Moré 2002) and data profiles (Moré and Wild 2009).
pub(super) fn profiles(section: &Section) -> Vec<Chart> {
    let all = section.comparison.problems.len();
    let is_start_up_known = section
        .comparison
        .solvers
        .iter()
        .all(|solver| section.effort(Measure::Time, [solver; 2]) == Effort::SolvingTime);
    let chart = |(is_relative, (effort, name)): (bool, (Effort, &str))| {
        let effort = if effort == Effort::Time && is_start_up_known {
            Effort::SolvingTime
        } else {
            effort
        };
        let series = profile(&section.comparison, effort, is_relative)
            .into_iter()
            .map(|curve| {
                let part = if curve.problems < all {
                    format!(" (ran on {} of {all})", curve.problems)
                } else {
                    String::new()
                };
                Series::new(format!("{}{part}", curve.solver), curve.steps)
            });
        let bare = name.trim_end_matches(" (s)");
        let (caption, title) = match is_relative {
            true => (
                format!("Performance profile by {bare}: higher and further left is better"),
                format!("factor over the least {bare}"),
            ),
            false => (
                format!("Data profile: the problems solved within a budget of {name}"),
                name.into(),
            ),
        };
        Chart::new(
            caption,
            Kind::Steps,
            [
                Axis::new(&title, true),
                Axis::new("share of problems", false),
            ],
            series.collect(),
        )
    };
    let named = |measure: Measure| {
        (
            measure.effort(),
            if measure == Measure::Time {
                "time (s)"
            } else {
                measure.name()
            },
        )
    };
    let efforts = [section.measure, section.measure.other()].map(named);
    [true, false]
        .into_iter()
        .flat_map(|is_relative| efforts.map(|effort| (is_relative, effort)))
        .filter_map(chart)
        .collect()
}

/// One line for each method and each value of its other parameters: its effort against this one.
fn study(
    problem: &str,
    runs: &[&Record],
    parameter: &str,
    (effort, name): (Effort, &str),
) -> Option<Chart> {
    let others: Vec<String> = parameters::varying(runs)
        .into_iter()
        .filter(|other| other != parameter)
        .collect();
    let label = |run: &Record| {
        let values = others
            .iter()
            .filter_map(|other| Some(format!(" {other}={}", parameters::value(run, other)?)));
        values.fold(run.method.clone(), |label, value| label + &value)
    };
    let effort_of = |run: &Record| {
        Effort::SolvingTime
            .of(run)
            .filter(|_| effort == Effort::Time && run.startup_s.is_some())
            .or(effort.of(run))
    };
    let measured = runs.iter().filter(|run| run.is_converged());
    let measured = measured.filter_map(|run| {
        Some((
            label(run),
            parameters::value(run, parameter)?.parse::<f64>().ok()?,
            effort_of(run)?.ln(),
        ))
    });
    let line = |own: Vec<(String, f64, f64)>| {
        let point = |same: Vec<&(String, f64, f64)>| {
            let &(_, value, _) = same[0];
            (
                value,
                mean(
                    &same
                        .iter()
                        .map(|&&(_, _, logarithm)| logarithm)
                        .collect::<Vec<_>>(),
                )
                .exp(),
            )
        };
        let mut points: Vec<_> = grouped(&own, |(_, value, _)| value.to_bits())
            .into_iter()
            .map(point)
            .collect();
        points.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let (name, ..) = &own[0];
        Series::new(name, points)
    };
    let series: Vec<Series> = grouped(measured, |(name, ..)| name.clone())
        .into_iter()
        .map(line)
        .collect();
    let values = series
        .iter()
        .flat_map(|own| &own.points)
        .map(|point| point.x);
    let least = values.clone().reduce(f64::min)?;
    let most = values.reduce(f64::max)?;
    let axes = [
        Axis::new(parameter, least > 0.0 && most > 50.0 * least),
        Axis::new(name, true),
    ];
    Chart::new(
        format!("{problem}: {name} against {parameter}"),
        Kind::Lines,
        axes,
        series,
    )
}

/// The effort of the converged runs against each parameter that varies, on the first few problems.
pub(super) fn studies(section: &Section) -> Vec<Chart> {
    let problems = grouped(section.runs(), |run| section.problem(run));
    let mut charts = Vec::new();
    for parameter in parameters::varying(&section.runs()) {
        for own in problems
            .iter()
            .filter(|own| parameters::varying(own).contains(&parameter))
            .take(STUDIED_PROBLEMS)
        {
            charts.extend(
                EFFORTS
                    .into_iter()
                    .filter_map(|effort| study(&section.problem(own[0]), own, &parameter, effort)),
            );
        }
    }
    charts
}

/// RDRSOM's iterations against 1/ε beside the paper's two bounds, on a problem that its theoretical form ran on.
pub(super) fn complexity(section: &Section, saved: &[SavedRun]) -> Option<Chart> {
    let measured = saved.iter().filter(|saved| {
        section.table.is_some_and(|table| table.has(&saved.run)) && saved.milestones.len() > 1
    });
    let growing = measured
        .clone()
        .find(|saved| saved.run.solver == "rdrsom-growing")?;
    let line = |saved: &SavedRun| {
        saved
            .milestones
            .iter()
            .map(|&(norm, count)| (f64::from(norm).recip(), count.max(1) as f64))
            .collect::<Vec<_>>()
    };
    let forms = grouped(
        measured.filter(|saved| saved.run.problem() == growing.run.problem()),
        |saved| &saved.run.solver,
    );
    let mut series: Vec<Series> = forms
        .iter()
        .map(|own| Series::new(&own[0].run.solver, line(own[0])))
        .collect();
    // The bounds' constants are unknown, so only their slopes mean anything.
    let (first, start) = line(growing)[0];
    let (last, _) = line(growing)[growing.milestones.len() - 1];
    for (name, power) in [
        ("the practical form's bound, slope 2", 2.0),
        ("the growing form's bound, slope 3/2", 1.5),
    ] {
        series.push(Series::new(
            name,
            [(first, start), (last, start * (last / first).powf(power))],
        ));
    }
    let caption = format!(
        "{}: iterations to each gradient norm",
        growing.run.problem()
    );
    Chart::new(
        caption,
        Kind::Lines,
        [
            Axis::new("1 / gradient norm", true),
            Axis::new("iterations", true),
        ],
        series,
    )
}

/// A run's gradient norms or costs. Older folders hold the trace of the first repeat, which is stretched to the median's time.
fn trace_line(saved: &SavedRun, by_time: bool, of_cost: bool) -> Vec<(f64, f64)> {
    let end = saved
        .trace
        .last()
        .map_or(0.0, |&(time, ..)| f64::from(time));
    let stretch = saved
        .run
        .time_s
        .filter(|_| saved.run.repeats > Some(1) && end > 0.0 && !saved.run.is_external())
        .map_or(1.0, |median| median / end);
    let point = |(index, &(time, count, norm)): (usize, &(f32, usize, f32))| {
        let height = if of_cost {
            *saved.excess.get(index)?
        } else {
            norm
        };
        (height < f32::MAX).then_some((
            if by_time {
                stretch * f64::from(time)
            } else {
                count as f64
            },
            height.into(),
        ))
    };
    saved.trace.iter().enumerate().filter_map(point).collect()
}

/// What tells a run from the others of a folder, at whatever accuracy it is seen.
fn identity(run: &Record) -> (String, u64, Option<u64>) {
    (run.key(), run.seed, run.wall_s.map(f64::to_bits))
}

/// Convergence from the first seed: on the first problem and the last, or with several families on the last of each.
pub(super) fn convergence(section: &Section, saved: &[SavedRun]) -> Vec<Chart> {
    let first = section.runs().into_iter().filter(|run| run.is_first_seed());
    let families = grouped(grouped(first, |run| section.problem(run)), |own| {
        &own[0].experiment
    });
    let ends = |own: &Vec<Vec<&Record>>| {
        if families.len() > 1 {
            vec![own.len() - 1]
        } else {
            distinct([0, own.len() - 1])
        }
    };
    let views = [(true, false), (false, true), (false, false), (true, true)];
    let by_key: std::collections::HashMap<_, _> = saved
        .iter()
        .map(|saved| (identity(&saved.run), saved))
        .collect();
    let mut charts = Vec::new();
    for runs in families
        .iter()
        .flat_map(|own| ends(own).into_iter().map(|index| &own[index]))
    {
        let traced = runs
            .iter()
            .filter_map(|&run| by_key.get(&identity(run)).copied());
        let traced = grouped(traced, |saved| &saved.run.solver);
        for (by_time, of_cost) in views
            .into_iter()
            .take(if families.len() > STUDIED_PROBLEMS {
                2
            } else {
                4
            })
        {
            let (_, effort, ..) = EFFORTS[usize::from(!by_time)];
            let (what, title) = match (of_cost, runs.iter().any(|run| run.optimum.is_some())) {
                (false, _) => ("convergence", "least gradient norm so far"),
                (true, true) => ("cost", "least cost so far, above the optimum"),
                (true, false) => ("cost", "least cost so far, above the run's last"),
            };
            let series = traced
                .iter()
                .map(|own| Series::new(&own[0].run.solver, trace_line(own[0], by_time, of_cost)))
                .collect();
            let caption = format!("{}: {what} against {effort}", section.problem(runs[0]));
            charts.extend(Chart::new(
                caption,
                Kind::Lines,
                [Axis::new(effort, true), Axis::new(title, true)],
                series,
            ));
        }
    }
    charts
}

/// The smallest and the largest network that were drawn, cold beside warm.
pub(super) fn positions(saved: &[SavedRun], shown: &[Placed]) -> Result<Vec<Chart>> {
    let mut drawn: Vec<_> = saved
        .iter()
        .filter_map(|saved| Some((&saved.run, saved.drawing.as_ref()?)))
        .collect();
    drawn.retain(|(run, _)| shown.iter().any(|(own, _)| own == *run));
    drawn.sort_by_key(|(run, _)| (run.n, run.has_flag("warm_start")));
    let sizes = [drawn.first(), drawn.last()].map(|end| end.map(|(run, _)| run.n));
    let chart = |&(run, drawing): &(&Record, &Drawing)| {
        let start = match (run.off_protocol, run.has_flag("warm_start")) {
            (true, _) => "",
            (false, true) => ", warm start",
            (false, false) => ", cold start",
        };
        let series = vec![
            Series::new(
                "estimates",
                drawing.sensors.iter().map(|&point| point.into()),
            ),
            Series::new(
                "true positions",
                drawing.errors.iter().map(|error| (error[2], error[3])),
            ),
            Series::new("anchors", drawing.anchors.iter().map(|&point| point.into())),
        ];
        let caption = format!(
            "{}, {}{start}: RMSE {}",
            run.instance,
            run.solver,
            field(run, "rmse")
        );
        let mut chart = Chart::new(
            caption,
            Kind::Dots,
            [Axis::new("x", false), Axis::new("y", false)],
            series,
        )?;
        Some(network::file(drawing).map(|picture| {
            chart.picture = Some(picture);
            chart
        }))
    };
    drawn
        .iter()
        .filter(|(run, _)| sizes.contains(&Some(run.n)))
        .take(8)
        .filter_map(chart)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plot_ends_at_the_median_time() {
        let trace = [(0.0, 1, 9.0), (0.5, 8, 0.1), (2.0, 20, 0.001)];
        let file = serde_json::json!({"schema": 1, "environment": {}, "run": Record::default(), "trace": trace});
        let mut saved: SavedRun = serde_json::from_value(file).unwrap();
        saved.run.set_times(&mut [7.0, 5.0, 6.0]);
        assert!((trace_line(&saved, true, false).last().unwrap().0 - 6.0).abs() < 1e-9);
    }
}
