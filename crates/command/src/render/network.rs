//! Plots of a located network, as SVG text.

use std::ops::Range;

use plotters::prelude::*;

use super::canvas::{Area, Drawn, GRID, svg};
use super::chart::PALETTE;
use super::grid::html_text;
use crate::Result;
use crate::snl::Flag;
use crate::snl::drawing::{Drawing, Ellipse};
use crate::text::significant;

const FONT: (&str, u32) = ("sans-serif", 16);
/// More lines or ellipses than this would hide the sensors.
const MAX_LINKS: usize = 20_000;
const MAX_ELLIPSES: usize = 3000;
/// Beyond this many, ids are only tooltips.
const MAX_WRITTEN_IDS: usize = 60;
/// The radius, in deviations, that holds 95% of a normal distribution in the plane.
const RADIUS_95: f64 = 2.4477;
const AXIS_HEIGHT: u32 = 44;
const MARGIN: u32 = 14;
const LEGEND_WIDTH: u32 = 250;

const SENSOR: RGBColor = colour(1);
const ELLIPSE: RGBColor = colour(5);
const TRUTH: RGBColor = colour(7);
const ERROR: RGBColor = colour(4);
const DISCOUNTED: RGBColor = RGBColor(110, 50, 170);
const TRACKS: [RGBColor; 4] = [colour(1), colour(2), colour(6), colour(3)];
const FLAGS: [(Flag, RGBColor, &str); 3] = [
    (Flag::TooFewRanges, colour(2), "too few ranges"),
    (Flag::Ambiguous, colour(3), "ambiguous"),
    (Flag::BadFit, colour(0), "bad fit"),
];

const fn colour(index: usize) -> RGBColor {
    RGBColor(PALETTE[index][0], PALETTE[index][1], PALETTE[index][2])
}

fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    });
    if low < high {
        low..high
    } else if low == high {
        low - 0.5..high + 0.5
    } else {
        0.0..1.0
    }
}

fn outline(ellipse: &Ellipse, magnification: f64) -> Vec<(f64, f64)> {
    // The columns of the covariance's Cholesky factor map a circle onto the ellipse.
    let across = ellipse.variances[0].max(1e-300).sqrt();
    let shear = ellipse.covariance / across;
    let rest = (ellipse.variances[1] - shear * shear).max(0.0).sqrt();
    let [x, y] = ellipse.centre;
    let radius = RADIUS_95 * magnification;
    let angles = (0..=24).map(|step| (std::f64::consts::TAU * f64::from(step) / 24.0).sin_cos());
    angles
        .map(|(sin, cos)| {
            (
                x + radius * across * cos,
                y + radius * (shear * cos + rest * sin),
            )
        })
        .collect()
}

/// The ranges of one view's axes, at one scale, and the pixels that they take.
struct Frame {
    x: Range<f64>,
    y: Range<f64>,
    width: u32,
    height: u32,
    label_width: u32,
}

fn tick(value: f64, span: f64) -> String {
    // A tick at zero may be a rounding error below it.
    let value = if value.abs() < 1e-9 * span {
        0.0
    } else {
        value
    };
    if span < 2e-3 {
        significant(value, 3)
    } else {
        format!("{value:.*}", (1.7 - span.log10()).max(0.0) as usize)
    }
}

impl Frame {
    /// Each view's frame, `width` pixels wide and no flatter than `least_aspect`. All share their horizontal axis.
    fn of(views: &[&Drawing], width: u32, least_aspect: f64) -> Vec<Self> {
        let along = |view: &Drawing, axis: usize| {
            let truths = view.errors.iter().map(|error| error[2 + axis]);
            extent(
                view.sensors
                    .iter()
                    .chain(&view.anchors)
                    .map(|point| point[axis])
                    .chain(truths),
            )
        };
        let x = along(views[0], 0);
        let ys = views.iter().map(|view| along(view, 1)).collect::<Vec<_>>();
        let span = 1.1
            * ys.iter()
                .fold(x.end - x.start, |span, y| span.max(y.end - y.start));
        let around = |axis: &Range<f64>, span: f64| {
            0.5 * (axis.start + axis.end - span)..0.5 * (axis.start + axis.end + span)
        };
        let label_width = 44
            + 8 * ys
                .iter()
                .map(|y| tick(y.end, span).len() as u32)
                .max()
                .unwrap_or(0);
        let frame = |y: &Range<f64>| {
            let aspect = ((y.end - y.start) / span + 0.09).clamp(least_aspect, 1.0);
            let height = (aspect * f64::from(width)) as u32;
            Self {
                x: around(&x, span),
                y: around(y, aspect * span),
                width,
                height,
                label_width,
            }
        };
        ys.iter().map(frame).collect()
    }

    fn size(&self) -> (u32, u32) {
        (
            self.width + self.label_width + 2 * MARGIN,
            self.height + AXIS_HEIGHT + 2 * MARGIN,
        )
    }

    /// The nodes' ids go into `overlay`, as SVG.
    fn draw(
        &self,
        area: &Area,
        view: &Drawing,
        upright: &str,
        magnification: f64,
        overlay: &mut String,
    ) -> Drawn {
        let mut chart = ChartBuilder::on(area)
            .margin(MARGIN)
            .x_label_area_size(AXIS_HEIGHT)
            .y_label_area_size(self.label_width)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let label = |value: &f64| tick(*value, self.x.end - self.x.start);
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_labels(6)
            .y_labels(2 + (4 * self.height / self.width) as usize);
        let with_unit = |name: &str| {
            view.unit
                .map_or(name.into(), |unit| format!("{name} ({unit})"))
        };
        mesh.label_style(FONT)
            .axis_desc_style(FONT)
            .x_desc(with_unit("x"))
            .y_desc(with_unit(upright));
        mesh.x_label_formatter(&label)
            .y_label_formatter(&label)
            .draw()?;
        let links = if view.links.len() <= MAX_LINKS && view.tracks.is_empty() {
            &view.links[..]
        } else {
            &[]
        };
        for (segments, colour) in [
            (links, GRID),
            (&view.discounted[..], DISCOUNTED),
            (&view.errors[..], ERROR),
        ] {
            chart.draw_series(
                segments
                    .iter()
                    .map(|&[a, b, c, d]| PathElement::new([(a, b), (c, d)], colour)),
            )?;
        }
        let tracks = view.tracks.iter().zip(TRACKS.iter().cycle());
        chart.draw_series(tracks.map(|(track, colour)| {
            PathElement::new(
                track.iter().map(|&[x, y]| (x, y)).collect::<Vec<_>>(),
                colour.stroke_width(2),
            )
        }))?;
        let ellipses = if view.ellipses.len() <= MAX_ELLIPSES {
            &view.ellipses[..]
        } else {
            &[]
        };
        chart.draw_series(
            ellipses
                .iter()
                .map(|ellipse| PathElement::new(outline(ellipse, magnification), ELLIPSE)),
        )?;
        let radius = if view.sensors.len() > 150 { 2 } else { 3 };
        chart.draw_series(
            view.errors
                .iter()
                .map(|&[.., x, y]| Circle::new((x, y), radius, TRUTH.stroke_width(1))),
        )?;
        chart.draw_series(
            view.sensors
                .iter()
                .map(|&[x, y]| Circle::new((x, y), radius, SENSOR.filled())),
        )?;
        for (flag, colour, _) in FLAGS {
            let flagged = view.doubtful.iter().filter(|&&(own, _)| own == flag);
            chart.draw_series(
                flagged.map(|&(_, [x, y])| Circle::new((x, y), radius + 2, colour.filled())),
            )?;
        }
        chart.draw_series(
            view.anchors
                .iter()
                .map(|&[x, y]| TriangleMarker::new((x, y), 9, BLACK.filled())),
        )?;
        for (index, (id, [x, y])) in view
            .labels
            .iter()
            .enumerate()
            .filter(|_| view.labels.len() <= MAX_LINKS)
        {
            let (x, y) = chart.backend_coord(&(*x, *y));
            let id = html_text(id);
            *overlay += &format!(
                "<circle cx=\"{x}\" cy=\"{y}\" r=\"6\" fill-opacity=\"0\"><title>{id}</title></circle>\n"
            );
            let is_written = if index < view.sensors.len() {
                view.labels.len() <= MAX_WRITTEN_IDS && view.tracks.is_empty()
            } else {
                view.anchors.len() <= MAX_WRITTEN_IDS
            };
            if is_written {
                *overlay += &format!(
                    "<text x=\"{}\" y=\"{}\" font-family=\"sans-serif\" font-size=\"11\">{id}</text>\n",
                    x + 7,
                    y - 6
                );
            }
        }
        Ok(())
    }
}

/// A round factor that makes the median ellipse large enough to see.
fn magnification(drawing: &Drawing, span: f64) -> f64 {
    let mut sizes: Vec<f64> = drawing
        .ellipses
        .iter()
        .map(|ellipse| ellipse.variances[0].max(ellipse.variances[1]).sqrt())
        .collect();
    let wanted = 0.012 * span / (RADIUS_95 * crate::linalg::vector::median(&mut sizes));
    [1000.0, 300.0, 100.0, 30.0, 10.0, 3.0]
        .into_iter()
        .find(|&factor| factor <= wanted)
        .unwrap_or(1.0)
}

enum Mark {
    Dot(ShapeStyle, u32),
    Line(RGBColor),
    Triangle,
}

fn draw_legend(area: &Area, drawing: &Drawing, magnification: f64) -> Drawn {
    let enlarged = if magnification > 1.0 {
        format!(", enlarged {magnification}×")
    } else {
        String::new()
    };
    let counted = |(flag, colour, name): (Flag, RGBColor, &str)| {
        let count = drawing
            .doubtful
            .iter()
            .filter(|&&(own, _)| own == flag)
            .count();
        (
            count > 0,
            Mark::Dot(colour.filled(), 5),
            format!("{name} ({count})"),
        )
    };
    let mut entries = vec![
        (true, Mark::Dot(SENSOR.filled(), 3), "sensor".to_string()),
        (
            (1..=MAX_ELLIPSES).contains(&drawing.ellipses.len()),
            Mark::Dot(ELLIPSE.into(), 8),
            format!("95% ellipse{enlarged}"),
        ),
        (!drawing.anchors.is_empty(), Mark::Triangle, "anchor".into()),
        (
            drawing.links.len() <= MAX_LINKS && drawing.tracks.is_empty(),
            Mark::Line(GRID),
            "range".into(),
        ),
        (
            !drawing.tracks.is_empty(),
            Mark::Line(TRACKS[0]),
            "track of a tag".into(),
        ),
        (
            !drawing.discounted.is_empty(),
            Mark::Line(DISCOUNTED),
            format!("discounted range ({})", drawing.discounted.len()),
        ),
        (
            !drawing.errors.is_empty(),
            Mark::Dot(TRUTH.into(), 3),
            "true position".into(),
        ),
        (
            !drawing.errors.is_empty(),
            Mark::Line(ERROR),
            "error".into(),
        ),
    ];
    entries.extend(FLAGS.map(counted));
    for ((_, mark, text), y) in entries
        .into_iter()
        .filter(|&(is_shown, ..)| is_shown)
        .zip((30..).step_by(26))
    {
        match mark {
            Mark::Dot(style, radius) => area.draw(&Circle::new((16, y), radius, style)),
            Mark::Line(colour) => {
                area.draw(&PathElement::new([(4, y), (28, y)], colour.stroke_width(2)))
            }
            Mark::Triangle => area.draw(&TriangleMarker::new((16, y + 2), 9, BLACK.filled())),
        }?;
        area.draw(&Text::new(text, (38, y - 6), FONT))?;
    }
    Ok(())
}

/// The view from above, any view from the side, and a legend.
pub(crate) fn file(drawing: &Drawing) -> Result<String> {
    let views: Vec<&Drawing> = [drawing]
        .into_iter()
        .chain(drawing.side_view.as_deref())
        .collect();
    let frames = Frame::of(&views, 760, 0.35);
    let (width, _) = frames[0].size();
    let height = frames
        .iter()
        .map(Frame::size)
        .map(|(_, height)| height)
        .sum();
    let magnification = magnification(drawing, frames[0].x.end - frames[0].x.start);
    let mut overlay = String::new();
    let drawn = svg((width + LEGEND_WIDTH, height), |area| {
        let (mut rest, legend) = area.split_horizontally(width);
        for ((frame, view), upright) in frames.iter().zip(views).zip(["y", "z, from the side"]) {
            let own;
            let (_, height) = frame.size();
            (own, rest) = rest.split_vertically(height);
            frame.draw(&own, view, upright, magnification, &mut overlay)?;
        }
        draw_legend(&legend, drawing, magnification)
    })?;
    Ok(drawn.replace("</svg>", &format!("{overlay}</svg>")))
}
