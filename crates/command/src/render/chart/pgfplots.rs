//! A chart as a pgfplots picture, so that `report.tex` needs no other file and no converter.

use std::fmt::Write;

use super::axis::Axis;
use super::{Chart, Kind};
use crate::render::grid::latex_text;
use crate::text::csv_number;

/// The value at this share of an axis, without the rounding of the way there and back.
fn number(axis: &Axis, share: f64) -> String {
    let value = axis.value(share);
    let is_zero =
        !axis.is_logarithmic() && value.abs() < 1e-12 * (axis.value(1.0) - axis.value(0.0)).abs();
    if is_zero {
        "0".into()
    } else {
        csv_number(format!("{value:.6e}").parse().unwrap_or(value))
    }
}

fn options(letter: char, axis: &Axis) -> String {
    let (places, labels): (Vec<_>, Vec<_>) = axis
        .ticks()
        .into_iter()
        .map(|(share, label)| (number(axis, share), format!("{{{}}}", latex_text(&label))))
        .unzip();
    let ends = [number(axis, 0.0), number(axis, 1.0)];
    let (title, [least, most], direction) = match axis.rows() {
        [] => (latex_text(&axis.title), [&ends[0], &ends[1]], "normal"),
        _ => (String::new(), [&ends[1], &ends[0]], "reverse"),
    };
    format!(
        "{letter}mode={},{letter} dir={direction},{letter}min={least},{letter}max={most},{letter}label={{{title}}},\
         {letter}tick={{{}}},{letter}ticklabels={{{},}}",
        if axis.is_logarithmic() {
            "log"
        } else {
            "linear"
        },
        places.join(","),
        labels.join(",")
    )
}

impl Chart {
    /// Placed points, in the data's own units.
    fn coordinates(&self, points: impl IntoIterator<Item = (f64, f64)>) -> String {
        points
            .into_iter()
            .map(|(x, y)| format!("({},{})", number(&self.x, x), number(&self.y, y)))
            .collect()
    }

    pub(in crate::render) fn latex(&self) -> String {
        let mut body = String::new();
        for (index, (series, style)) in self.series.iter().zip(self.styles()).enumerate() {
            let line = self.line(index);
            let marked = self.marked(index);
            let [red, green, blue] = style.colour;
            let colour = format!("color={{rgb,255:red,{red};green,{green};blue,{blue}}},thick");
            let marker = format!(
                "{colour},mark={},mark size=1.6pt,mark options={{solid}}",
                style.marker.tikz
            );
            let stroke = if line.is_empty() {
                "only marks"
            } else {
                style.dash.tikz
            };
            _ = writeln!(
                body,
                "\\addlegendimage{{{marker},{stroke}}}\\addlegendentry{{{{{}}}}}",
                latex_text(&series.name)
            );
            let bars = marked.iter().filter_map(|point| {
                Some((
                    colour.clone(),
                    self.coordinates(point.interval?.map(|end| (end, point.y))),
                ))
            });
            let marks = (
                format!("{marker},only marks"),
                self.coordinates(marked.iter().map(|point| (point.x, point.y))),
            );
            for (options, points) in bars
                .chain([
                    (format!("{colour},{stroke}"), self.coordinates(line)),
                    marks,
                ])
                .filter(|(_, points)| !points.is_empty())
            {
                _ = writeln!(
                    body,
                    "\\addplot[{options},forget plot] coordinates {{{points}}};"
                );
            }
        }
        let mut height = 42.0;
        if self.kind == Kind::Ratios {
            _ = writeln!(
                body,
                "\\addplot[black,forget plot] coordinates {{{}}};",
                self.coordinates([0.0, 1.0].map(|y| (self.x.share(1.0), y)))
            );
            height = (self.y.rows().len() as f64 * (3.0 + 1.2 * self.series.len() as f64))
                .clamp(15.0, 130.0);
        }
        format!(
            "\\begin{{tikzpicture}}\\begin{{axis}}[scale only axis,scaled ticks=false,width=70mm,height={height:.0}mm,font=\\scriptsize,xmajorgrids,grid style={{gray!20}},\n\
             legend pos=outer north east,legend cell align=left,legend style={{draw=none,font=\\tiny,row sep=-2pt}},\n{},\n{}]\n{body}\\end{{axis}}\\end{{tikzpicture}}\n",
            options('x', &self.x),
            options('y', &self.y)
        )
    }
}
