//! Files of named points: anchors, and true positions.

use std::collections::HashMap;

use super::table::Table;
use super::text::{Text, quoted};
use crate::Result;

const ID: &[&str] = &["id", "name", "node", "nodeid", "anchor", "anchorid", "sensor", "sensorid"];
const AXES: [&[&str]; 3] =
    [&["x", "east", "easting"], &["y", "north", "northing"], &["z", "height", "elevation", "altitude", "up"]];
const ANGLES: &[&str] = &["lat", "latitude"];

pub(super) struct Points {
    pub(super) dimension: usize,
    pub(super) entries: Vec<(String, Vec<f64>)>,
}

impl Points {
    /// Reads rows of `id,x,y[,z]`. With `allow_blank`, a row with no coordinates at all is passed over.
    pub(super) fn parse(text: &Text, allow_blank: bool) -> Result<Self> {
        let table = Table::parse(text, &[ID, AXES[0], AXES[1], AXES[2]])?;
        table.validate_header()?;
        if table.column(ANGLES)?.is_some() {
            return Err(table
                .layout_error("latitude and longitude are angles; project them to the ranges' unit of length first"));
        }
        let height = table.column(AXES[2])?;
        let [id, x, y] = table.assign([ID, AXES[0], AXES[1]], height.as_slice())?;
        let axes = match height {
            Some(z) => vec![x, y, z],
            None if table.column(AXES[0])?.is_some() || table.width == 3 => vec![x, y],
            None if table.width == 4 => (0..4).filter(|&column| column != id).collect(),
            None => {
                return Err(table.layout_error(format!(
                    "which of the {} columns are coordinates? Name them id, x, y and z in a header",
                    table.width
                )));
            }
        };
        table.validate(&axes)?;
        table.note_unused(&[&axes[..], &[id]].concat());
        let (mut entries, mut lines) = (Vec::new(), HashMap::new());
        for row in table.rows().filter(|row| !allow_blank || axes.iter().any(|&axis| !row.cell(axis).is_empty())) {
            let coordinate = |(&axis, name): (&usize, &str)| match row.number(axis, name)? {
                value if value.abs() > 1e50 => Err(row.error(format!("{name} is beyond 1e50"))),
                value => Ok(value),
            };
            let coordinates = axes.iter().zip(["x", "y", "z"]).map(coordinate).collect::<Result<Vec<f64>>>()?;
            match lines.insert(row.id(id)?, (row.line, coordinates.clone())) {
                None => entries.push((row.cell(id).to_string(), coordinates)),
                Some((_, earlier)) if earlier == coordinates => {}
                Some((earlier, _)) => {
                    return Err(row.error(format!("{} has another position on line {earlier}", quoted(row.cell(id)))));
                }
            }
        }
        Ok(Self { dimension: axes.len(), entries })
    }
}
