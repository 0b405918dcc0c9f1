//! A located network as the user gets it: notes, warnings, tables and a drawing.

use rdrsom_core::Matrix;
use rdrsom_core::linalg::vector::{median, sort_by_real};
use rdrsom_problems::formats::writing::{csv_number, csv_text};

use crate::drawing::{Drawing, Ellipse};
use crate::{Diagnosis, Flag, Misfit, NetworkFile, Node, SensorFit, Settings};

const NAMED_RANGES: usize = 5;

pub struct Presentation<'a> {
    pub file: &'a NetworkFile,
    pub positions: &'a Matrix,
    pub diagnosis: &'a Diagnosis,
    pub settings: &'a Settings,
}

impl Presentation<'_> {
    /// The median of the positions' standard deviations.
    pub fn typical_deviation(&self) -> Option<f64> {
        let axes = self.positions.cols();
        let length = |fit: &SensorFit| {
            fit.deviations()[..axes]
                .iter()
                .map(|own| own * own)
                .sum::<f64>()
                .sqrt()
        };
        let mut lengths: Vec<f64> = self
            .diagnosis
            .sensors
            .iter()
            .map(length)
            .filter(|own| !own.is_nan())
            .collect();
        (!lengths.is_empty()).then(|| median(&mut lengths))
    }

    /// Each as `id=x y z`, with semicolons between.
    pub fn moved_anchors(&self) -> Option<String> {
        let moved = self
            .diagnosis
            .calibration
            .moved_anchors
            .iter()
            .map(|(anchor, position)| {
                let coordinates: Vec<String> =
                    position.iter().map(|&value| csv_number(value)).collect();
                format!(
                    "{}={}",
                    self.file.id(Node::Anchor(*anchor)),
                    coordinates.join(" ")
                )
            });
        moved.reduce(|all, next| format!("{all}; {next}"))
    }

    fn outlier_note(&self) -> Option<String> {
        let mut outliers: Vec<&Misfit> = self
            .diagnosis
            .ranges
            .iter()
            .filter(|fit| fit.stands_out)
            .collect();
        let miss = |fit: &Misfit| (fit.range.distance - fit.fitted).abs();
        sort_by_real(&mut outliers, |outlier| -miss(outlier));
        let listed = outliers.iter().take(NAMED_RANGES).map(|fit| {
            let [a, b] = fit.range.ends.map(|end| self.file.id(end));
            let fate = if fit.discounted { ", discounted" } else { "" };
            format!(
                "\n  {a} to {b}: measured {}, fitted {:.6}{fate}",
                fit.range.distance, fit.fitted
            )
        });
        let rest = if outliers.len() > NAMED_RANGES {
            "; --residuals lists all, and the worst are"
        } else {
            ""
        };
        let note = format!(
            "{} range(s) stand out from the noise{rest}:{}",
            outliers.len(),
            listed.collect::<String>()
        );
        (!outliers.is_empty()).then_some(note)
    }

    pub fn notes(&self) -> Vec<String> {
        let network = &self.file.network;
        let diagnosis = self.diagnosis;
        let held_by = if network.anchors().rows() == 0 {
            "the largest group"
        } else {
            "every anchor"
        };
        let flat = if network.dimension() == 2 {
            "collinear"
        } else {
            "coplanar"
        };
        let remedy = if network.dimension() == 3
            && network.anchors().rows() > 0
            && self.settings.side.is_none()
            && self.settings.height.is_none()
        {
            " (under nearly level anchors, --side or --height settles it)"
        } else {
            ""
        };
        let mut findings = vec![
            (
                diagnosis.flagged(Flag::CutOff),
                format!("are cut off from {held_by} and left out"),
            ),
            (
                diagnosis.flagged(Flag::TooFewRanges),
                "have too few ranges to fix their position".into(),
            ),
            (
                diagnosis.mirrorable.clone(),
                format!("reach only {flat} anchors, so a mirror image fits as well"),
            ),
        ];
        // The paper's solvers and noise leave many such sensors, by design.
        if !network.in_paper_units {
            findings.push((
                diagnosis.flagged(Flag::BadFit),
                "have ranges that do not fit at the noise level".into(),
            ));
            findings.push((
                diagnosis.flagged(Flag::Ambiguous),
                format!("are ambiguous, since another position fits about as well{remedy}"),
            ));
        }
        findings.retain(|(sensors, _)| !sensors.is_empty());
        let worded = |(sensors, what): &(Vec<usize>, String)| {
            format!(
                "{} sensor(s) {what}: {}",
                sensors.len(),
                network.list_sensors(sensors)
            )
        };
        let mut notes: Vec<String> = findings.iter().map(worded).collect();
        if !network.in_paper_units {
            notes.extend(diagnosis.calibration.notes(self.file.unit));
            notes.extend(self.outlier_note());
            notes.extend(diagnosis.is_sampled.then(|| {
                "the network is too large to factor, so the deviations are sampled, and good to about a fifth".into()
            }));
        }
        notes
    }

    pub fn warnings(&self) -> Vec<String> {
        let diagnosis = self.diagnosis;
        let mut warnings = Vec::new();
        if self.file.network.in_paper_units {
            return warnings;
        }
        if diagnosis.is_bad_fit {
            let stated = if self
                .file
                .network
                .ranges()
                .iter()
                .any(|range| range.deviation.is_some())
            {
                ", deviations"
            } else {
                ""
            };
            warnings.push(format!(
                "the ranges fit badly as a whole, so do not trust the positions. Check that ranges{stated} and anchors \
                 are in the same units, that each anchor has the right id and position, and the number of dimensions"
            ));
        }
        warnings.extend(
            diagnosis
                .calibration
                .warnings(|k| self.file.id(Node::Anchor(k))),
        );
        let is_named = |k: usize| {
            diagnosis
                .calibration
                .wrong_anchors()
                .any(|wrong| wrong == k)
        };
        let suspects: Vec<usize> = diagnosis
            .suspect_anchors
            .iter()
            .copied()
            .filter(|&k| !is_named(k))
            .collect();
        if !suspects.is_empty() {
            let ids: Vec<String> = suspects
                .iter()
                .take(10)
                .map(|&k| self.file.id(Node::Anchor(k)))
                .collect();
            warnings.push(format!(
                "half or more of the ranges to {} anchor(s) do not fit: {}. Check the anchors' positions, ids and units",
                suspects.len(),
                ids.join(", ")
            ));
        }
        warnings
    }

    pub fn positions_table(&self) -> String {
        let axes = self.positions.cols();
        let row = |(i, fit): (usize, &SensorFit)| {
            let moving = self.file.tag_and_epoch(i);
            let mut row =
                vec![moving.map_or_else(|| self.file.id(Node::Sensor(i)), |(tag, _)| tag.into())];
            row.extend(self.positions.row(i).iter().map(|&value| csv_number(value)));
            row.extend([
                fit.ranges.to_string(),
                csv_number(fit.residual),
                fit.flag.map_or("", Flag::name).into(),
            ]);
            row.extend(fit.deviations().into_iter().take(axes).map(csv_number));
            row.extend(moving.map(|(_, epoch)| epoch.into()));
            row
        };
        let epoch: &[&str] = if self.file.tag_and_epoch(0).is_some() {
            &["epoch"]
        } else {
            &[]
        };
        let header = [
            &["id", "x", "y", "z"][..=axes],
            &["ranges", "residual", "flag"],
            &["sd_x", "sd_y", "sd_z"][..axes],
            epoch,
        ];
        csv_text(
            &header.concat(),
            self.diagnosis.sensors.iter().enumerate().map(row),
        )
    }

    pub fn residuals_table(&self) -> String {
        let row = |fit: &Misfit| {
            let figures = [
                fit.range.distance,
                fit.fitted,
                fit.range.distance - fit.fitted,
                fit.studentized,
            ];
            let ends = fit.range.ends.map(|end| self.file.id(end));
            ends.into_iter()
                .chain(figures.map(csv_number))
                .chain([fit.discounted.to_string()])
        };
        let header = [
            "a",
            "b",
            "distance",
            "fitted",
            "residual",
            "studentized",
            "discounted",
        ];
        csv_text(&header, self.diagnosis.ranges.iter().map(row))
    }

    /// The network seen along the axis that is not in `axes`, with the truth moved onto it where there are no anchors.
    fn view(&self, truth: Option<&Matrix>, axes: [usize; 2]) -> Drawing {
        let network = &self.file.network;
        let flat = |points: &Matrix, i: usize| {
            Some(axes.map(|axis| points[(i, axis)])).filter(|point| point[0].is_finite())
        };
        let place = |node| match node {
            Node::Sensor(i) => flat(self.positions, i),
            Node::Anchor(k) => flat(network.anchors(), k),
        };
        let segment = |from: Option<[f64; 2]>, to: Option<[f64; 2]>| {
            from.zip(to).map(|([a, b], [c, d])| [a, b, c, d])
        };
        let segments = |discounted: bool| {
            let chosen = self
                .diagnosis
                .ranges
                .iter()
                .filter(|fit| fit.discounted == discounted);
            chosen
                .filter_map(|fit| segment(place(fit.range.ends[0]), place(fit.range.ends[1])))
                .collect()
        };
        let sensors = self.diagnosis.sensors.iter().enumerate();
        let placed = sensors.filter_map(|(i, fit)| Some((i, fit, flat(self.positions, i)?)));
        let sensors_and_anchors = (0..network.sensor_count())
            .map(Node::Sensor)
            .chain((0..network.anchors().rows()).map(Node::Anchor));
        let mut visits: Vec<_> = placed
            .clone()
            .filter_map(|(i, _, point)| Some((self.file.tag_and_epoch(i)?, point)))
            .collect();
        // Epochs that are not numbers keep the file's order.
        let time = |epoch: &str| epoch.parse().unwrap_or(0.0_f64);
        sort_by_real(&mut visits, |((_, epoch), _)| time(epoch));
        let mut tracks = std::collections::BTreeMap::<&str, Vec<[f64; 2]>>::new();
        visits
            .into_iter()
            .for_each(|((tag, _), point)| tracks.entry(tag).or_default().push(point));
        let ellipse = |(_, fit, centre): (_, &SensorFit, _)| Ellipse {
            centre,
            variances: axes.map(|axis| fit.covariance[axis][axis]),
            covariance: fit.covariance[axes[0]][axes[1]],
        };
        Drawing {
            sensors: placed.clone().map(|(.., point)| point).collect(),
            anchors: (0..network.anchors().rows())
                .filter_map(|k| flat(network.anchors(), k))
                .collect(),
            errors: placed
                .clone()
                .filter_map(|(i, _, point)| segment(Some(point), flat(truth?, i)))
                .collect(),
            links: segments(false),
            discounted: segments(true),
            doubtful: placed
                .clone()
                .filter_map(|(_, fit, point)| Some((fit.flag?, point)))
                .collect(),
            ellipses: placed
                .map(ellipse)
                .filter(|ellipse| ellipse.covariance.is_finite())
                .collect(),
            side_view: None,
            labels: sensors_and_anchors
                .filter_map(|node| Some((self.file.id(node), place(node)?)))
                .collect(),
            tracks: tracks.into_values().collect(),
            unit: self.file.unit,
        }
    }

    pub fn drawing(&self) -> Drawing {
        let truth = self
            .file
            .truth
            .as_ref()
            .map(|truth| self.file.network.aligned(truth, self.positions));
        let side_view = (self.positions.cols() == 3 && self.settings.height.is_none())
            .then(|| Box::new(self.view(truth.as_ref(), [0, 2])));
        Drawing {
            side_view,
            ..self.view(truth.as_ref(), [0, 1])
        }
    }
}

/// The names and contents of the files of ranges, anchors and any true positions.
pub fn network_files(file: &NetworkFile) -> Vec<(String, String)> {
    let points = |points: &Matrix, node: fn(usize) -> Node| {
        let row = |i| {
            [file.id(node(i))]
                .into_iter()
                .chain(points.row(i).iter().map(|&value| csv_number(value)))
        };
        csv_text(
            &["id", "x", "y", "z"][..=points.cols()],
            (0..points.rows()).map(row),
        )
    };
    let ranges = file.network.ranges().iter().map(|range| {
        let [a, b] = range.ends.map(|end| file.id(end));
        [a, b, csv_number(range.distance)]
    });
    let mut files = vec![
        (
            "ranges.csv".into(),
            csv_text(&["a", "b", "distance"], ranges),
        ),
        (
            "anchors.csv".into(),
            points(file.network.anchors(), Node::Anchor),
        ),
    ];
    files.extend(
        file.truth
            .iter()
            .map(|truth| ("truth.csv".into(), points(truth, Node::Sensor))),
    );
    files
}
