//! A located network as the user gets it: notes, warnings, tables and a drawing.

use rdrsom_core::ordering::SharedSort;

use crate::input::NetworkFile;
use crate::linalg::Matrix;
use crate::linalg::vector::median;
use crate::problem::snl::{Diagnosis, Flag, Misfit, Node, SensorFit, Settings};
use crate::record::Figures;
use crate::record::drawing::{Drawing, Ellipse};
use crate::run::SolutionTable;
use crate::text::csv_number;

const NAMED_RANGES: usize = 5;

pub(super) struct Account<'a> {
    pub(super) file: &'a NetworkFile,
    pub(super) positions: &'a Matrix,
    pub(super) diagnosis: &'a Diagnosis,
    pub(super) settings: &'a Settings,
}

impl Account<'_> {
    /// Adds what the person who measured wants to know first.
    pub(super) fn complete(&self, figures: &mut Figures) {
        let (sensors, found) = (&self.diagnosis.sensors, &self.diagnosis.calibration);
        let deviations = sensors
            .iter()
            .map(|fit| fit.deviations()[..self.positions.cols()].iter().map(|own| own * own).sum::<f64>().sqrt());
        let mut deviations: Vec<f64> = deviations.filter(|deviation| !deviation.is_nan()).collect();
        figures.set("deviation", (!deviations.is_empty()).then(|| median(&mut deviations)));
        figures.set("located", sensors.iter().filter(|fit| fit.flag != Some(Flag::CutOff)).count());
        figures.set("unit", self.file.unit).set("range_offset", found.offset).set("range_scale", found.scale);
        figures.set("delay_deviation", found.delay_deviation);
        figures.set("blocked_share", found.blocked_share).set("blocked_excess", found.blocked_excess);
        let moved = found.moved_anchors.iter().map(|(k, position)| {
            format!(
                "{}={}",
                self.file.id(Node::Anchor(*k)),
                position.iter().map(|&value| csv_number(value)).collect::<Vec<_>>().join(" ")
            )
        });
        figures.set("moved_anchors", moved.reduce(|all, next| format!("{all}; {next}")));
    }

    fn outlier_note(&self) -> Option<String> {
        let mut outliers: Vec<&Misfit> = self.diagnosis.ranges.iter().filter(|fit| fit.stands_out).collect();
        let miss = |fit: &Misfit| (fit.range.distance - fit.fitted).abs();
        outliers.order_by(|a, b| miss(b).total_cmp(&miss(a)));
        let listed = outliers.iter().take(NAMED_RANGES).map(|fit| {
            let [a, b] = fit.range.ends.map(|end| self.file.id(end));
            let fate = if fit.discounted { ", discounted" } else { "" };
            format!("\n  {a} to {b}: measured {}, fitted {:.6}{fate}", fit.range.distance, fit.fitted)
        });
        let rest = if outliers.len() > NAMED_RANGES { "; --residuals lists all, and the worst are" } else { "" };
        let note = format!("{} range(s) stand out from the noise{rest}:{}", outliers.len(), listed.collect::<String>());
        (!outliers.is_empty()).then_some(note)
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let (network, diagnosis) = (&self.file.network, self.diagnosis);
        let held_by = if network.anchors().rows() == 0 { "the largest group" } else { "every anchor" };
        let flat = if network.dimension() == 2 { "collinear" } else { "coplanar" };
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
            (diagnosis.flagged(Flag::CutOff), format!("are cut off from {held_by} and left out")),
            (diagnosis.flagged(Flag::TooFewRanges), "have too few ranges to fix their position".into()),
            (diagnosis.mirrorable.clone(), format!("reach only {flat} anchors, so a mirror image fits as well")),
        ];
        // The paper's solvers and noise leave many such sensors, by design.
        if !network.in_paper_units {
            findings.push((diagnosis.flagged(Flag::BadFit), "have ranges that do not fit at the noise level".into()));
            findings.push((
                diagnosis.flagged(Flag::Ambiguous),
                format!("are ambiguous, since another position fits about as well{remedy}"),
            ));
        }
        findings.retain(|(sensors, _)| !sensors.is_empty());
        let worded = |(sensors, what): &(Vec<usize>, String)| {
            format!("{} sensor(s) {what}: {}", sensors.len(), network.list_sensors(sensors))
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

    pub(super) fn warnings(&self) -> Vec<String> {
        let (diagnosis, mut warnings) = (self.diagnosis, Vec::new());
        if self.file.network.in_paper_units {
            return warnings;
        }
        if diagnosis.is_bad_fit {
            let stated = if self.file.network.ranges().iter().any(|range| range.deviation.is_some()) {
                ", deviations"
            } else {
                ""
            };
            warnings.push(format!(
                "the ranges fit badly as a whole, so do not trust the positions. Check that ranges{stated} and anchors \
                 are in the same units, that each anchor has the right id and position, and the number of dimensions"
            ));
        }
        warnings.extend(diagnosis.calibration.warnings(|k| self.file.id(Node::Anchor(k))));
        let is_moved = |k: usize| diagnosis.calibration.moved_anchors.iter().any(|moved| moved.0 == k);
        let suspects: Vec<usize> = diagnosis.suspect_anchors.iter().copied().filter(|&k| !is_moved(k)).collect();
        if !suspects.is_empty() {
            let ids: Vec<String> = suspects.iter().take(10).map(|&k| self.file.id(Node::Anchor(k))).collect();
            warnings.push(format!(
                "half or more of the ranges to {} anchor(s) do not fit: {}. Check the anchors' positions, ids and units",
                suspects.len(),
                ids.join(", ")
            ));
        }
        warnings
    }

    pub(super) fn positions_table(&self) -> SolutionTable {
        let axes = self.positions.cols();
        let row = |(i, fit): (usize, &SensorFit)| {
            let moving = self.file.tag_and_epoch(i);
            let mut row = vec![moving.map_or_else(|| self.file.id(Node::Sensor(i)), |(tag, _)| tag.into())];
            row.extend(self.positions.row(i).iter().map(|&value| csv_number(value)));
            row.extend([fit.ranges.to_string(), csv_number(fit.residual), fit.flag.map_or("", Flag::name).into()]);
            row.extend(fit.deviations().into_iter().take(axes).map(csv_number));
            row.extend(moving.map(|(_, epoch)| epoch.into()));
            row
        };
        let epoch: &[&str] = if self.file.tag_and_epoch(0).is_some() { &["epoch"] } else { &[] };
        let header = [
            &["id", "x", "y", "z"][..=axes],
            &["ranges", "residual", "flag"],
            &["sd_x", "sd_y", "sd_z"][..axes],
            epoch,
        ];
        SolutionTable::new(&header.concat(), self.diagnosis.sensors.iter().enumerate().map(row))
    }

    pub(super) fn residuals_table(&self) -> SolutionTable {
        let row = |fit: &Misfit| {
            let figures = [fit.range.distance, fit.fitted, fit.range.distance - fit.fitted, fit.studentized];
            let ends = fit.range.ends.map(|end| self.file.id(end));
            ends.into_iter().chain(figures.map(csv_number)).chain([fit.discounted.to_string()]).collect()
        };
        let header = ["a", "b", "distance", "fitted", "residual", "studentized", "discounted"];
        SolutionTable::new(&header, self.diagnosis.ranges.iter().map(row))
    }

    /// The network seen along the axis that is not in `axes`, with the truth moved onto it where there are no anchors.
    fn view(&self, truth: Option<&Matrix>, axes: [usize; 2]) -> Drawing {
        let network = &self.file.network;
        let flat =
            |points: &Matrix, i: usize| Some(axes.map(|axis| points[(i, axis)])).filter(|point| point[0].is_finite());
        let place = |node| match node {
            Node::Sensor(i) => flat(self.positions, i),
            Node::Anchor(k) => flat(network.anchors(), k),
        };
        let segment = |from: Option<[f64; 2]>, to: Option<[f64; 2]>| from.zip(to).map(|([a, b], [c, d])| [a, b, c, d]);
        let segments = |discounted: bool| {
            let chosen = self.diagnosis.ranges.iter().filter(|fit| fit.discounted == discounted);
            chosen.filter_map(|fit| segment(place(fit.range.ends[0]), place(fit.range.ends[1]))).collect()
        };
        let sensors = self.diagnosis.sensors.iter().enumerate();
        let placed = sensors.filter_map(|(i, fit)| Some((i, fit, flat(self.positions, i)?)));
        let sensors_and_anchors =
            (0..network.sensor_count()).map(Node::Sensor).chain((0..network.anchors().rows()).map(Node::Anchor));
        let mut visits: Vec<_> =
            placed.clone().filter_map(|(i, _, point)| Some((self.file.tag_and_epoch(i)?, point))).collect();
        // Epochs that are not numbers keep the file's order.
        visits.sort_by(|a, b| a.0.1.parse().unwrap_or(0.0_f64).total_cmp(&b.0.1.parse().unwrap_or(0.0)));
        let mut tracks = std::collections::BTreeMap::<&str, Vec<[f64; 2]>>::new();
        visits.into_iter().for_each(|((tag, _), point)| tracks.entry(tag).or_default().push(point));
        let ellipse = |(_, fit, centre): (_, &SensorFit, _)| Ellipse {
            centre,
            variances: axes.map(|axis| fit.covariance[axis][axis]),
            covariance: fit.covariance[axes[0]][axes[1]],
        };
        Drawing {
            sensors: placed.clone().map(|(.., point)| point).collect(),
            anchors: (0..network.anchors().rows()).filter_map(|k| flat(network.anchors(), k)).collect(),
            errors: placed.clone().filter_map(|(i, _, point)| segment(Some(point), flat(truth?, i))).collect(),
            links: segments(false),
            discounted: segments(true),
            doubtful: placed.clone().filter_map(|(_, fit, point)| Some((fit.flag?, point))).collect(),
            ellipses: placed.map(ellipse).filter(|ellipse| ellipse.covariance.is_finite()).collect(),
            side_view: None,
            labels: sensors_and_anchors.filter_map(|node| Some((self.file.id(node), place(node)?))).collect(),
            tracks: tracks.into_values().collect(),
            unit: self.file.unit,
        }
    }

    pub(super) fn drawing(&self) -> Drawing {
        let truth = self.file.truth.as_ref().map(|truth| self.file.network.aligned(truth, self.positions));
        let side_view = (self.positions.cols() == 3 && self.settings.height.is_none())
            .then(|| Box::new(self.view(truth.as_ref(), [0, 2])));
        Drawing { side_view, ..self.view(truth.as_ref(), [0, 1]) }
    }
}
