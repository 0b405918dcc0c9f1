//! Instances as the files that `rdrsom data export` writes.

use rdrsom_collection::{Family, Size};

use super::snl::SnlInstance;
use crate::input::{Dataset, npy};
use crate::problem::snl::Node;
use crate::task::export::data_files;
use crate::text::{csv_number, csv_text};
use crate::{Matrix, Result};

fn numbers(values: &[f64]) -> impl Iterator<Item = String> {
    values.iter().map(|&value| csv_number(value))
}

/// The features and the labels as CSV.
pub fn dataset_text(dataset: &Dataset) -> String {
    let header: Vec<String> = (1..=dataset.features.cols()).map(|j| format!("x{j}")).chain(["label".into()]).collect();
    let label = |i: usize| dataset.labels.as_ref().map_or_else(String::new, |labels| labels[i].to_string());
    csv_text(&header, (0..dataset.features.rows()).map(|i| numbers(dataset.features.row(i)).chain([label(i)])))
}

/// The names and contents of the files of ranges, anchors and any true positions.
pub fn network_files(instance: &SnlInstance) -> Vec<(String, String)> {
    let network = &instance.file.network;
    let points = |points: &Matrix, node: fn(usize) -> Node| {
        let rows = (0..points.rows()).map(|i| [instance.file.id(node(i))].into_iter().chain(numbers(points.row(i))));
        csv_text(&["id", "x", "y", "z"][..=points.cols()], rows)
    };
    let ranges = network
        .ranges()
        .iter()
        .map(|range| [instance.file.id(range.ends[0]), instance.file.id(range.ends[1]), csv_number(range.distance)]);
    let mut files = vec![
        ("ranges.csv".into(), csv_text(&["a", "b", "distance"], ranges)),
        ("anchors.csv".into(), points(network.anchors(), Node::Anchor)),
    ];
    files.extend(instance.file.truth.iter().map(|truth| ("truth.csv".into(), points(truth, Node::Sensor))));
    files
}

/// A folder for each instance, with its data, the start of seed 0, and its rule for "solved".
pub fn family_files(family: &dyn Family, size: Size) -> Result<Vec<(String, Vec<u8>)>> {
    let mut files = Vec::new();
    for case in family.cases(size) {
        let (instance, folder) =
            (family.build(&case)?, format!("{}-{case}", family.name()).replace('=', "").replace(' ', "-"));
        let (reference, protocol) = (instance.reference(), instance.protocol());
        let description = serde_json::json!({
            "problem": family.name(), "instance": case.to_string(), "shape": instance.objective().manifold().shape(),
            "optimum": reference.optimum, "reference": reference.kind, "gap_allowed": protocol.gap_allowed,
        });
        let own = [
            ("start.npy".into(), npy::encode(&instance.start(0))),
            ("instance.json".into(), format!("{description:#}\n").into()),
        ];
        files.extend(
            data_files(&instance).into_iter().chain(own).map(|(name, bytes)| (format!("{folder}/{name}"), bytes)),
        );
    }
    Ok(files)
}
