//! Plots as SVG text. Titles and legends are left to the page around them, so no user's text is drawn here.

use std::ops::Range;

use plotters::prelude::*;

use crate::{Error, Result};

const SIZE: (u32, u32) = (520, 360);
pub(super) const FONT: (&str, u32) = ("sans-serif", 16);
pub(super) const GRID: RGBColor = RGBColor(228, 228, 228);
/// Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(super) const PALETTE: [RGBColor; 8] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(130, 130, 130),
];

/// From Tol's muted palette, for solvers that have no colour of their own.
const FURTHER: [RGBColor; 6] = [
    RGBColor(136, 34, 85),
    RGBColor(130, 130, 130),
    RGBColor(51, 34, 136),
    RGBColor(153, 153, 51),
    RGBColor(68, 170, 153),
    RGBColor(170, 68, 153),
];

/// A solver's colour in a plot of `all` these.
pub(super) fn colour(solver: &str, all: &[&str]) -> RGBColor {
    const KNOWN: [&str; 7] = ["rdrsom", "tr", "cg", "bfgs", "bb", "sqp", "ipm"];
    let further = all.iter().filter(|name| !KNOWN.contains(name)).position(|&name| name == solver).unwrap_or(0);
    KNOWN.iter().position(|&name| name == solver).map_or(FURTHER[further % FURTHER.len()], |index| PALETTE[index])
}

/// A solver's name and its line.
pub(super) type Series<'a> = (&'a str, Vec<(f64, f64)>);

pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, plotters::coord::Shift>) -> Drawn,
) -> Result<String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present());
    drop(area);
    drawn.map_err(|error| Error::Invalid(format!("cannot draw a plot: {error}")))?;
    Ok(text)
}

pub(super) fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    if low < high {
        low..high
    } else if low == high {
        low - 0.5..high + 0.5
    } else {
        0.0..1.0
    }
}

/// An axis: its title, and the label of a tick.
type Axis<'a> = (&'a str, &'a dyn Fn(&f64) -> String);

fn lines(
    series: &[Series],
    (x, y): (Range<f64>, Range<f64>),
    [horizontal, vertical]: [Axis; 2],
    has_dots: bool,
) -> Result<String> {
    svg(SIZE, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(14)
            .margin_right(24)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(x, y)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(7).y_labels(9).max_light_lines(0).bold_line_style(GRID).label_style(FONT).axis_desc_style(FONT);
        mesh.x_desc(horizontal.0)
            .y_desc(vertical.0)
            .x_label_formatter(horizontal.1)
            .y_label_formatter(vertical.1)
            .draw()?;
        // RDRSOM comes first in the list and is drawn last, on top.
        let names: Vec<&str> = series.iter().map(|own| own.0).collect();
        for (solver, points) in series.iter().rev() {
            let colour = colour(solver, &names);
            chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
            chart
                .draw_series(points.iter().filter(|_| has_dots).map(|&point| Circle::new(point, 4, colour.filled())))?;
        }
        Ok(())
    })
}

fn power_of_ten(exponent: &f64) -> String {
    match exponent.round() as i32 {
        _ if exponent.fract().abs() > 1e-6 => String::new(),
        exponent @ -2..=4 => 10f64.powi(exponent).to_string(),
        exponent => format!("1e{exponent}"),
    }
}

/// Lines on two logarithmic axes with these titles.
pub(super) fn logarithmic(series: &[Series], [horizontal, vertical]: [&str; 2]) -> Result<String> {
    let logarithms = |points: &[(f64, f64)]| {
        points.iter().filter(|p| p.0 > 0.0 && p.1 > 0.0).map(|p| (p.0.log10(), p.1.log10())).collect()
    };
    let series: Vec<Series> = series.iter().map(|(solver, points)| (*solver, logarithms(points))).collect();
    let points = series.iter().flat_map(|(_, points)| points);
    let [x, y] = [extent(points.clone().map(|p| p.0)), extent(points.map(|p| p.1))];
    lines(
        &series,
        (x.start.floor()..x.end + 0.1, y.start.floor()..y.end.ceil()),
        [(horizontal, &power_of_ten), (vertical, &power_of_ten)],
        false,
    )
}

/// The share of problems that each solver solves within a factor of the best, from its performance ratios.
pub(super) fn profile(ratios: &[(&str, Vec<f64>)], cost: &str) -> Result<String> {
    let finite = ratios.iter().flat_map(|(_, ratios)| ratios).filter(|ratio| ratio.is_finite());
    let end = finite.fold(1.0_f64, |end, ratio| end.max(ratio.log2())).ceil().max(3.0) + 0.2;
    let series: Vec<Series> =
        ratios.iter().map(|(solver, ratios)| (*solver, staircase(ratios, f64::log2, 0.0..end))).collect();
    let factor = |exponent: &f64| if exponent.fract() == 0.0 { exponent.exp2().to_string() } else { String::new() };
    lines(
        &series,
        (0.0..end, 0.0..1.02),
        [(&format!("factor over the least {cost}"), &factor), ("share of problems", &|share| format!("{share:.1}"))],
        false,
    )
}

/// The share of the values that are at most each point of an axis, onto which `scale` maps them.
fn staircase(values: &[f64], scale: fn(f64) -> f64, axis: Range<f64>) -> Vec<(f64, f64)> {
    let mut steps: Vec<f64> = values.iter().map(|&value| scale(value)).filter(|step| step.is_finite()).collect();
    steps.sort_by(f64::total_cmp);
    let share = |count: usize| count as f64 / values.len().max(1) as f64;
    let corners = steps.iter().enumerate().flat_map(|(i, &step)| [(step, share(i)), (step, share(i + 1))]);
    [(axis.start, 0.0)].into_iter().chain(corners).chain([(axis.end, share(steps.len()))]).collect()
}

/// The share of problems that each solver solves within a budget, from its cost on each.
pub(super) fn data_profile(costs: &[(&str, Vec<f64>)], cost: &str) -> Result<String> {
    let span =
        extent(costs.iter().flat_map(|(_, costs)| costs).map(|cost| cost.log10()).filter(|cost| cost.is_finite()));
    let axis = span.start.floor()..span.end.ceil() + 0.05;
    let series: Vec<Series> =
        costs.iter().map(|(solver, costs)| (*solver, staircase(costs, f64::log10, axis.clone()))).collect();
    lines(
        &series,
        (axis, 0.0..1.02),
        [(cost, &power_of_ten), ("share of problems", &|share| format!("{share:.1}"))],
        false,
    )
}

/// A cost against a parameter, whose axis is logarithmic if its values span more than a factor of 50.
pub(super) fn study(series: &[Series], parameter: &str, cost: &str) -> Result<String> {
    let points = series.iter().flat_map(|(_, points)| points);
    let values = extent(points.clone().map(|point| point.0));
    let is_logarithmic = values.start > 0.0 && values.end > 50.0 * values.start;
    let scale = |value: f64| if is_logarithmic { value.log10() } else { value };
    let scaled: Vec<Series> = series
        .iter()
        .map(|(name, points)| (*name, points.iter().map(|point| (scale(point.0), point.1)).collect()))
        .collect();
    let (margin, top) = (0.04 * (scale(values.end) - scale(values.start)), extent(points.map(|point| point.1)).end);
    let short = |value: &f64| (*value as f32).to_string();
    let ticks: &dyn Fn(&f64) -> String = if is_logarithmic { &power_of_ten } else { &short };
    lines(
        &scaled,
        (scale(values.start) - margin..scale(values.end) + margin, 0.0..1.08 * top),
        [(parameter, ticks), (cost, &short)],
        true,
    )
}
