//! A chart as an SVG file, with its legend.

use std::fmt::Write;

use super::style::Style;
use super::{Chart, Kind};
use crate::render::grid::html_text;

const WIDTH: f64 = 560.0;
const MARGIN: f64 = 12.0;
/// An ample width of one character, and the height of a line of text.
const LETTER: f64 = 7.2;
const LINE: f64 = 18.0;

fn text((x, y): (f64, f64), anchor: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" dy=\".35em\" text-anchor=\"{anchor}\">{}</text>\n", html_text(content))
}

fn path(points: impl IntoIterator<Item = (f64, f64)>, attributes: &str) -> String {
    let corners: Vec<String> = points.into_iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
    if corners.is_empty() {
        String::new()
    } else {
        format!("<path d=\"M{}\" fill=\"none\" {attributes}/>\n", corners.join("L"))
    }
}

impl Style {
    /// A line and markers in this style.
    fn drawn(self, line: Vec<(f64, f64)>, marks: impl IntoIterator<Item = (f64, f64)>, more: &str) -> String {
        let ([red, green, blue], line) = (self.colour, path(line, &format!("stroke-dasharray=\"{}\"", self.dash[0])));
        let marks: String = marks.into_iter().map(|(x, y)| format!("M{x:.1} {y:.1}{}", self.marker[0])).collect();
        format!(
            "<g color=\"rgb({red},{green},{blue})\" stroke=\"currentColor\" stroke-width=\"1.7\">{line}{more}<path d=\"{marks}\" fill=\"currentColor\"/></g>\n"
        )
    }
}

impl Chart {
    /// The legend from this height down, and the height at which it ends.
    fn legend(&self, top: f64) -> (String, f64) {
        let (mut body, mut x, mut y) = (String::new(), MARGIN, top);
        for (index, series) in self.series.iter().enumerate() {
            let width = 52.0 + LETTER * series.name.chars().count() as f64;
            if x > MARGIN && x + width > WIDTH {
                (x, y) = (MARGIN, y + LINE);
            }
            let line = if self.line(index).is_empty() { Vec::new() } else { vec![(x, y), (x + 34.0, y)] };
            body += &(self.style(index).drawn(line, [(x + 17.0, y)], "") + &text((x + 39.0, y), "start", &series.name));
            x += width;
        }
        (body, y + MARGIN)
    }

    pub(in crate::render) fn svg(&self) -> String {
        if let Some(picture) = &self.picture {
            return picture.clone();
        }
        let (ticks, has_rows) = (self.y.ticks(), self.kind == Kind::Ratios);
        let longest = ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        let left = (LETTER * longest as f64 + if has_rows { 14.0 } else { 34.0 }).min(0.7 * WIDTH);
        let height =
            if has_rows { self.y.rows().len() as f64 * (14.0 + 7.0 * self.series.len() as f64) } else { 270.0 };
        let at = |(x, y): (f64, f64)| (left + x * (WIDTH - 2.0 * MARGIN - left), MARGIN + (1.0 - y) * height);
        let rule = |from, to, colour: &str| path([at(from), at(to)], &format!("stroke=\"{colour}\""));
        let mut body = String::new();
        for (x, label) in self.x.ticks() {
            body += &(rule((x, 0.0), (x, 1.0), "#e4e4e4")
                + &text((at((x, 0.0)).0, height + MARGIN + 13.0), "middle", &label));
        }
        for (y, label) in &ticks {
            let level = if has_rows { y - 0.5 / ticks.len() as f64 } else { *y };
            body += &(rule((0.0, level), (1.0, level), "#e4e4e4") + &text((left - 6.0, at((0.0, *y)).1), "end", label));
        }
        body += &path([(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)].map(at), "stroke=\"#555\"");
        body += &text((at((0.5, 0.0)).0, height + MARGIN + 33.0), "middle", &self.x.title);
        if has_rows {
            body += &rule((self.x.share(1.0), 0.0), (self.x.share(1.0), 1.0), "#000");
        } else {
            _ = write!(
                body,
                "<g transform=\"rotate(-90)\">{}</g>",
                text((-at((0.0, 0.5)).1, MARGIN), "middle", &self.y.title)
            );
        }
        // The first series is drawn last, on top.
        for index in (0..self.series.len()).rev() {
            let marked = self.marked(index);
            let bars: String = marked
                .iter()
                .filter_map(|point| Some(path(point.interval?.map(|end| at((end, point.y))), "")))
                .collect();
            body += &self.style(index).drawn(
                self.line(index).into_iter().map(at).collect(),
                marked.iter().map(|point| at((point.x, point.y))),
                &bars,
            );
        }
        let (legend, bottom) = self.legend(height + MARGIN + 56.0);
        format!(
            "<svg width=\"{WIDTH}\" height=\"{bottom}\" viewBox=\"0 0 {WIDTH} {bottom}\" xmlns=\"http://www.w3.org/2000/svg\" font-family=\"sans-serif\" font-size=\"13\">\n\
             <title>{}</title><rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}{legend}</svg>\n",
            html_text(&self.caption)
        )
    }
}
