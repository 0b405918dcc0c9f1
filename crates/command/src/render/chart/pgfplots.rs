//! A chart as a pgfplots picture, so that `report.tex` needs no other file and no converter.

use std::fmt::Write;

use super::axis::Axis;
use super::{Chart, Kind};
use crate::render::grid::latex_text;

fn coordinates(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    points.into_iter().map(|(x, y)| format!("({x:.4},{y:.4})")).collect()
}

/// The options of an axis that runs from 0 to 1, as the placed points do.
fn options(letter: char, axis: &Axis) -> String {
    let (places, labels): (Vec<_>, Vec<_>) = axis
        .ticks()
        .into_iter()
        .map(|(share, label)| (format!("{share:.4}"), format!("{{{}}}", latex_text(&label))))
        .unzip();
    let title = if axis.rows().is_empty() { latex_text(&axis.title) } else { String::new() };
    format!(
        "{letter}min=0,{letter}max=1,{letter}label={{{title}}},{letter}tick={{{}}},{letter}ticklabels={{{},}}",
        places.join(","),
        labels.join(",")
    )
}

impl Chart {
    pub(in crate::render) fn latex(&self) -> String {
        let mut body = String::new();
        for (index, (series, style)) in self.series.iter().zip(self.styles()).enumerate() {
            let (line, marked) = (self.line(index), self.marked(index));
            let [red, green, blue] = style.colour;
            let colour = format!("color={{rgb,255:red,{red};green,{green};blue,{blue}}},thick");
            let marker = format!("{colour},mark={},mark size=1.6pt,mark options={{solid}}", style.marker.tikz);
            let stroke = if line.is_empty() { "only marks" } else { style.dash.tikz };
            _ = writeln!(
                body,
                "\\addlegendimage{{{marker},{stroke}}}\\addlegendentry{{{{{}}}}}",
                latex_text(&series.name)
            );
            let bars = marked
                .iter()
                .filter_map(|point| Some((colour.clone(), coordinates(point.interval?.map(|end| (end, point.y))))));
            let marks = (format!("{marker},only marks"), coordinates(marked.iter().map(|point| (point.x, point.y))));
            for (options, points) in
                bars.chain([(format!("{colour},{stroke}"), coordinates(line)), marks]).filter(|plot| !plot.1.is_empty())
            {
                _ = writeln!(body, "\\addplot[{options},forget plot] coordinates {{{points}}};");
            }
        }
        let mut height = 42.0;
        if self.kind == Kind::Ratios {
            _ = writeln!(
                body,
                "\\addplot[black,forget plot] coordinates {{{}}};",
                coordinates([0.0, 1.0].map(|y| (self.x.share(1.0), y)))
            );
            height = (self.y.rows().len() as f64 * (3.0 + 1.2 * self.series.len() as f64)).clamp(15.0, 130.0);
        }
        format!(
            "\\begin{{tikzpicture}}\\begin{{axis}}[scale only axis,width=70mm,height={height:.0}mm,font=\\scriptsize,xmajorgrids,grid style={{gray!20}},\n\
             legend pos=outer north east,legend cell align=left,legend style={{draw=none,font=\\tiny,row sep=-2pt}},\n{},\n{}]\n{body}\\end{{axis}}\\end{{tikzpicture}}\n",
            options('x', &self.x),
            options('y', &self.y)
        )
    }
}
