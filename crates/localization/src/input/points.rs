//! Files of named points: anchors, and true positions.

use rdrsom_core::Result;

use super::readings::AT;
use rdrsom_problems::formats::table::Table;
use rdrsom_problems::formats::table::ids::Ids;
use rdrsom_problems::formats::table::names::{Unit, is_angle, name_match, unit_of};
use rdrsom_problems::formats::table::roles::{Need, Role};
use rdrsom_problems::formats::text::{Text, quoted};

const ROLES: [Role; 4] = [
    Role::id(
        "the id",
        "id name node nodeid anchor anchorid sensor sensorid tag beacon station point label device",
    ),
    Role::number("x", "x east easting anchorx truex tagx", Need::Required),
    Role::number("y", "y north northing anchory truey tagy", Need::Required),
    Role::number(
        "z",
        "z height elevation altitude up alt anchorz truez tagz",
        Need::Optional,
    ),
];
const REMEDY: &str = "name the columns id, x, y and z in a header";

pub(super) struct Points<'a> {
    pub(super) text: &'a Text,
    pub(super) dimension: usize,
    pub(super) ids: Ids,
    /// For each id, in the unit of x.
    pub(super) coordinates: Vec<[f64; 3]>,
    pub(super) unit: Option<Unit>,
}

impl<'a> Points<'a> {
    /// Reads rows of `id,x,y[,z]`. With `allow_blank`, a row with no coordinates at all is passed over;
    /// without it, a row may leave some blank, and those are NaN. If the file has
    /// the column `epoch`, ids are those of tags at epochs.
    pub(super) fn parse(text: &'a Text, allow_blank: bool, epoch: Option<&str>) -> Result<Self> {
        let table = Table::parse(text, &ROLES.map(|role| role.names))?;
        table.validate_header()?;
        let names = || (0..table.width).filter_map(|column| Some((column, table.name(column)?)));
        let has_x =
            names().any(|(_, name)| name_match(name, ROLES[1].names).is_some() && !is_angle(name));
        if let Some((column, _)) = names().find(|(_, name)| is_angle(name)).filter(|_| !has_x) {
            let cause = format!(
                "{} is in degrees. Latitude and longitude are angles; project them to the ranges' unit of length first",
                table.describe(column)
            );
            return Err(table.layout_error(cause));
        }
        let epoch = names()
            .find(|&(_, name)| Some(name) == epoch)
            .map(|(column, _)| column);
        // Beside a column named x, only one named so is a height.
        let roles = [
            ROLES[0],
            ROLES[1],
            ROLES[2],
            Role {
                need: if has_x { Need::Named } else { Need::Optional },
                ..ROLES[3]
            },
        ];
        let columns = table.assign(&roles, &[], epoch.as_slice(), REMEDY)?;
        let id: usize = columns[0].unwrap_or(0);
        let axes: Vec<usize> = columns[1..].iter().flatten().copied().collect();
        table.validate(&axes)?;
        let units: Vec<Option<Unit>> = axes
            .iter()
            .map(|&axis| table.name(axis).and_then(unit_of))
            .collect();
        let unit = units.iter().flatten().next().copied();
        let mut points = Self {
            text,
            dimension: axes.len(),
            ids: Ids::default(),
            coordinates: Vec::new(),
            unit,
        };
        let mut lines = Vec::new();
        for row in table
            .rows()
            .filter(|row| !allow_blank || axes.iter().any(|&axis| !row.cell(axis).is_empty()))
        {
            let mut coordinates = [0.0; 3];
            let is_blank = |axis: usize| axis < row.cells().len() && row.cell(axis).is_empty();
            let is_partial = !allow_blank && !axes.iter().all(|&axis| row.cell(axis).is_empty());
            for (k, (&axis, name)) in axes.iter().zip(["x", "y", "z"]).enumerate() {
                if is_partial && is_blank(axis) {
                    coordinates[k] = f64::NAN;
                    continue;
                }
                coordinates[k] = row.number(axis, name)?
                    * units[k]
                        .zip(unit)
                        .map_or(1.0, |(own, wanted)| own.metres / wanted.metres);
                if coordinates[k].abs() > 1e50 {
                    return Err(row.error(format!("{name} is beyond 1e50")));
                }
            }
            let name = epoch.map_or(Ok(row.id(id)?.to_string()), |column| {
                row.id(column)
                    .map(|epoch| format!("{}{AT}{epoch}", row.cell(id)))
            })?;
            let number = points.ids.insert(&name);
            if number == lines.len() {
                lines.push(row.line);
                points.coordinates.push(coordinates);
            } else if points.coordinates[number]
                .iter()
                .zip(coordinates)
                .any(|(a, b)| *a != b && !(a.is_nan() && b.is_nan()))
            {
                return Err(row.error(format!(
                    "{} has another position on line {}",
                    quoted(&name),
                    lines[number]
                )));
            }
        }
        text.summarize(format!(
            "read as {} points: {}",
            lines.len(),
            table.description(&roles, &columns, epoch.as_slice())
        ));
        Ok(points)
    }

    /// The points whose ids are among `nodes`, with their numbers there.
    pub(super) fn matched(&self, nodes: &Ids, what: &str) -> Result<Vec<(usize, [f64; 3])>> {
        let numbers: Vec<Option<usize>> = self.ids.names.iter().map(|id| nodes.get(id)).collect();
        let known: Vec<_> = numbers
            .iter()
            .zip(&self.coordinates)
            .filter_map(|(&number, &point)| Some((number?, point)))
            .collect();
        if known.is_empty() {
            return Err(self.text.file_error(format!(
                "none of its ids is {what} in the ranges; ids are compared as text, with their letter case"
            )));
        } else if let Some(first) = numbers.iter().position(Option::is_none) {
            let count = numbers.len() - known.len();
            let id = quoted(&self.ids.names[first]);
            self.text.note(format!(
                "{count} id(s) are not {what} in the ranges and go unused, the first {id}"
            ));
        }
        Ok(known)
    }
}
