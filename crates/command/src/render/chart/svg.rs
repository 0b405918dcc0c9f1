//! A chart as an SVG file, with its legend.

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::style::Style;
use super::{Chart, Kind};
use crate::render::canvas::{Area, Drawn, GRID, svg};
use crate::render::grid::html_text;

const WIDTH: i32 = 560;
const MARGIN: i32 = 12;
const AXIS_HEIGHT: i32 = 44;
const FONT: (&str, u32) = ("sans-serif", 16);
/// An ample width of one character, and the height of a line of text.
const LETTER: i32 = 8;
const LINE: i32 = 18;

/// An axis in shares from 0 to 1, with its ticks.
struct Shares(Vec<f64>);

impl Ranged for Shares {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, share: &f64, (first, last): (i32, i32)) -> i32 {
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.0.clone()
    }

    fn range(&self) -> std::ops::Range<f64> {
        0.0..1.0
    }
}

fn text_width(text: &str) -> i32 {
    LETTER * text.chars().count() as i32
}

impl Style {
    fn stroke(self) -> ShapeStyle {
        let [red, green, blue] = self.colour;
        RGBColor(red, green, blue).stroke_width(2)
    }

    fn draw_line(self, area: &Area, corners: Vec<(i32, i32)>) -> Drawn {
        match self.dash.pixels {
            _ if corners.is_empty() => Ok(()),
            Some([dash, gap]) => {
                area.draw(&DashedPathElement::new(corners, dash, gap, self.stroke()))
            }
            None => area.draw(&PathElement::new(corners, self.stroke())),
        }
    }

    fn draw_marker(self, area: &Area, (x, y): (i32, i32)) -> Drawn {
        let corners: Vec<_> = self
            .marker
            .corners
            .iter()
            .map(|(across, down)| (x + across, y + down))
            .collect();
        area.draw(&Polygon::new(corners, self.stroke().filled()))
    }
}

impl Chart {
    /// Where each series' entry in the legend begins, below this height.
    fn legend_places(&self, top: i32) -> Vec<(i32, i32)> {
        let mut x = MARGIN;
        let mut y = top;
        let place = |series: &super::Series| {
            let width = 52 + text_width(&series.name);
            if x > MARGIN && x + width > WIDTH {
                x = MARGIN;
                y += LINE;
            }
            x += width;
            (x - width, y)
        };
        self.series.iter().map(place).collect()
    }

    fn draw_plot(&self, area: &Area, styles: &[Style]) -> Drawn {
        let has_rows = self.kind == Kind::Ratios;
        let [across, up] = [self.x.ticks(), self.y.ticks()];
        let shares =
            |ticks: &[(f64, String)]| Shares(ticks.iter().map(|(share, _)| *share).collect());
        let label = |ticks: &[(f64, String)], at: f64| {
            ticks
                .iter()
                .find(|(share, _)| *share == at)
                .map(|(_, label)| label.clone())
                .unwrap_or_default()
        };
        let longest = up
            .iter()
            .map(|(_, label)| text_width(label))
            .max()
            .unwrap_or(0);
        let mut chart = ChartBuilder::on(area)
            .margin(MARGIN)
            .x_label_area_size(AXIS_HEIGHT)
            .y_label_area_size((longest + if has_rows { 6 } else { 30 }).min(WIDTH * 7 / 10))
            .build_cartesian_2d(shares(&across), shares(&up))?;
        chart
            .configure_mesh()
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .label_style(FONT)
            .x_label_formatter(&|&share| label(&across, share))
            .y_label_formatter(&|&share| label(&up, share))
            .x_desc(&self.x.title)
            .y_desc(if has_rows { "" } else { &self.y.title })
            .draw()?;
        let pixel = |point: (f64, f64)| chart.backend_coord(&point);
        if has_rows {
            area.draw(&PathElement::new(
                [0.0, 1.0].map(|y| pixel((self.x.share(1.0), y))),
                BLACK,
            ))?;
        }
        // The first series is drawn last, on top.
        for (index, style) in styles.iter().enumerate().rev() {
            style.draw_line(area, self.line(index).into_iter().map(pixel).collect())?;
            for point in self.marked(index) {
                if let Some(ends) = point.interval {
                    area.draw(&PathElement::new(
                        ends.map(|end| pixel((end, point.y))),
                        style.stroke(),
                    ))?;
                }
                style.draw_marker(area, pixel((point.x, point.y)))?;
            }
        }
        Ok(())
    }

    pub(in crate::render) fn svg(&self) -> String {
        if let Some(picture) = &self.picture {
            return picture.clone();
        }
        let rows = (self.y.rows().len() * (14 + 7 * self.series.len())) as i32;
        let plot_height =
            2 * MARGIN + AXIS_HEIGHT + if self.kind == Kind::Ratios { rows } else { 270 };
        let places = self.legend_places(plot_height + 4);
        let height = places.last().map_or(plot_height, |(_, y)| y + MARGIN);
        let styles = self.styles();
        let drawn = svg((WIDTH as u32, height as u32), |area| {
            let (plot, _) = area.split_vertically(plot_height);
            self.draw_plot(&plot, &styles)?;
            for ((series, style), &(x, y)) in self.series.iter().zip(&styles).zip(&places) {
                if matches!(self.kind, Kind::Lines | Kind::Steps) {
                    style.draw_line(area, vec![(x, y), (x + 34, y)])?;
                }
                style.draw_marker(area, (x + 17, y))?;
                area.draw(&Text::new(&*series.name, (x + 39, y - 6), FONT))?;
            }
            Ok(())
        });
        let title = format!(">\n<title>{}</title>", html_text(&self.caption));
        drawn
            .expect("drawing into a string cannot fail")
            .replacen('>', &title, 1)
    }
}
