//! A chart as data, from which its SVG, its CSV and its LaTeX are made.

mod axis;
mod pgfplots;
mod style;
mod svg;

pub(super) use axis::Axis;
pub(super) use style::PALETTE;

use crate::text::{csv_number, csv_text};

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    /// Around `x`.
    pub(super) interval: Option<[f64; 2]>,
}

pub(super) struct Series {
    pub(super) name: String,
    pub(super) points: Vec<Point>,
}

impl Series {
    pub(super) fn new(
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self {
            name: name.into(),
            points: points
                .into_iter()
                .map(|(x, y)| Point {
                    x,
                    y,
                    interval: None,
                })
                .collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Lines,
    /// A share that rises from 0 at each point, and holds until the next.
    Steps,
    Dots,
    /// Each `y` is the number of a row, and a line marks the ratio 1.
    Ratios,
}

pub(super) struct Chart {
    pub(super) caption: String,
    kind: Kind,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    /// An SVG that shows more than the series do.
    pub(super) picture: Option<String>,
}

impl Chart {
    /// Points that an axis cannot show are dropped. None if that leaves nothing.
    pub(super) fn new(
        caption: String,
        kind: Kind,
        [mut x, mut y]: [Axis; 2],
        mut series: Vec<Series>,
    ) -> Option<Self> {
        series.iter_mut().for_each(|own| {
            own.points
                .retain(|point| x.can_show(point.x) && y.can_show(point.y))
        });
        // In a profile, a line that stays at 0 is a result.
        series.retain(|own| kind == Kind::Steps || !own.points.is_empty());
        let points: Vec<Point> = series.iter().flat_map(|own| own.points.clone()).collect();
        // One wide interval must not squeeze all the others.
        let ends = |point: &Point| {
            point.interval.unwrap_or([point.x; 2]).map(|end| {
                end.clamp(
                    point.x - 0.75 * point.x.abs(),
                    point.x + 3.0 * point.x.abs(),
                )
            })
        };
        x.cover(
            points
                .iter()
                .flat_map(ends)
                .chain((kind == Kind::Ratios).then_some(1.0)),
        );
        y.cover(
            points
                .iter()
                .map(|point| point.y)
                .chain([0.0, 1.0].into_iter().filter(|_| kind == Kind::Steps)),
        );
        (!points.is_empty()).then_some(Self {
            caption,
            kind,
            x,
            y,
            series,
            picture: None,
        })
    }

    /// A series as it is drawn, in shares of the two axes.
    fn placed(&self, index: usize) -> Vec<Point> {
        let offset = if self.kind == Kind::Ratios {
            0.8 * ((index as f64 + 0.5) / self.series.len() as f64 - 0.5)
        } else {
            0.0
        };
        let place = |point: &Point| Point {
            x: self.x.share(point.x),
            y: self.y.share(point.y + offset),
            interval: point
                .interval
                .map(|ends| ends.map(|end| self.x.share(end).clamp(0.0, 1.0))),
        };
        self.series[index].points.iter().map(place).collect()
    }

    /// The corners of a series' line.
    fn line(&self, index: usize) -> Vec<(f64, f64)> {
        let points = self
            .placed(index)
            .into_iter()
            .map(|point| (point.x, point.y));
        let mut corners = match self.kind {
            Kind::Lines => points.collect(),
            Kind::Steps => {
                let mut level = self.y.share(0.0);
                let mut corners = vec![(0.0, level)];
                for (x, y) in points {
                    corners.extend([(x, level), (x, y)]);
                    level = y;
                }
                corners.push((1.0, level));
                corners
            }
            Kind::Dots | Kind::Ratios => Vec::new(),
        };
        // TeX runs out of memory on points that no one could see.
        let last = corners.last().copied();
        corners.dedup_by(|&mut (x, y), &mut (kept_x, kept_y)| {
            (x - kept_x).hypot(y - kept_y) < 2e-3 && Some((x, y)) != last
        });
        corners
    }

    /// The points that get a marker: on a line only a few, so that it stays one.
    fn marked(&self, index: usize) -> Vec<Point> {
        let mut points = self.placed(index);
        if matches!(self.kind, Kind::Lines | Kind::Steps) && points.len() > 8 {
            points.reverse();
            points.dedup_by(|next, kept| (next.x - kept.x).hypot(next.y - kept.y) < 0.2);
        }
        points
    }

    fn styles(&self) -> Vec<style::Style> {
        style::of(&self.series.iter().map(|own| &*own.name).collect::<Vec<_>>())
    }

    pub(super) fn csv(&self) -> String {
        let row = |name: &String, point: &Point| {
            let ends = point.interval.into_iter().flatten().map(csv_number);
            [
                name.clone(),
                csv_number(point.x),
                self.y
                    .row(point.y)
                    .map_or(csv_number(point.y), String::from),
            ]
            .into_iter()
            .chain(ends)
            .collect::<Vec<_>>()
        };
        let header = ["series", &self.x.title, &self.y.title, "low", "high"];
        let rows = self
            .series
            .iter()
            .flat_map(|own| own.points.iter().map(|point| row(&own.name, point)));
        csv_text(
            &header[..if self.kind == Kind::Ratios { 5 } else { 3 }],
            rows,
        )
    }
}
