//! Dates and times of day as people and spreadsheets write them.

use chrono::format::{Item, Parsed, StrftimeItems};

const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%I:%M:%S%.f %p", "%H:%M", "%I:%M %p"];
/// A year of two digits is tried before one of four, which would take it for the first century.
const DAY_FIRST: [&str; 6] = [
    "%d/%m/%y", "%d/%m/%Y", "%d.%m.%y", "%d.%m.%Y", "%d-%m-%y", "%d-%m-%Y",
];
const UNAMBIGUOUS: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d %B %Y",
    "%d-%B-%y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%a, %d %B %Y",
];
/// 2020 began this long after 1970. Counting from there keeps the microseconds.
const ORIGIN: i64 = 1_577_836_800;

/// Reads cells under one order of day and month.
pub struct Calendar(Vec<Vec<Item<'static>>>);

impl Calendar {
    pub fn new(is_day_first: bool) -> Self {
        let ordered = DAY_FIRST.map(|date| {
            if is_day_first {
                date.into()
            } else {
                date.replace("%d", "%_")
                    .replace("%m", "%d")
                    .replace("%_", "%m")
            }
        });
        let dated = ordered
            .into_iter()
            .chain(UNAMBIGUOUS.map(String::from))
            .flat_map(|date| [" ", "T", ", "].map(|gap| format!("{date}{gap}")));
        let formats = dated
            .chain([String::new()])
            .flat_map(|date| CLOCKS.map(|clock| format!("{date}{clock}")));
        let zoned = formats.flat_map(|format| ["", " %#z"].map(|zone| format!("{format}{zone}")));
        Self(
            zoned
                .filter_map(|format| StrftimeItems::new(&format).parse_to_owned().ok())
                .collect(),
        )
    }

    fn read(cell: &str, format: &[Item]) -> Option<f64> {
        let mut parsed = Parsed::new();
        chrono::format::parse(&mut parsed, cell, format.iter()).ok()?;
        let date = if parsed.day().is_some() {
            parsed.to_naive_date().ok()?
        } else {
            chrono::NaiveDate::from_ymd_opt(2020, 1, 1)?
        };
        let moment = date.and_time(parsed.to_naive_time().ok()?).and_utc();
        let seconds = moment.timestamp() - ORIGIN - i64::from(parsed.offset().unwrap_or(0));
        Some(seconds as f64 + 1e-9 * f64::from(moment.timestamp_subsec_nanos()))
    }

    /// The cell's time in seconds.
    pub fn seconds(&mut self, cell: &str) -> Option<f64> {
        let mut cell = cell
            .trim_end_matches("UTC")
            .trim_end_matches("GMT")
            .trim_end()
            .to_string();
        if let Some(comma) = cell.rfind(',').filter(|&comma| cell[..comma].contains(':')) {
            cell.replace_range(comma..=comma, ".");
        }
        let (index, seconds) = self
            .0
            .iter()
            .enumerate()
            .find_map(|(index, format)| Some((index, Self::read(&cell, format)?)))?;
        // The next cell is most likely written alike.
        self.0[..=index].rotate_right(1);
        Some(seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_give_one_moment() {
        let spellings = "2024-03-01 13:05:07.5|2024-03-01T13:05:07.500Z|2024-03-01T15:05:07.5+02:00|2024-03-01 08:05:07.5 -0500|\
            01/03/2024 13:05:07.5|1.3.24 13:05:07,5|2024/03/01 1:05:07.5 PM|1 Mar 2024 13:05:07.5 UTC|March 1, 2024, 01:05:07.5 pm";
        for cell in spellings.split('|') {
            assert_eq!(
                Calendar::new(true).seconds(cell),
                Some((1_709_298_307 - ORIGIN) as f64 + 0.5),
                "{cell}"
            );
        }
        assert_eq!(
            Calendar::new(false).seconds("3/1/2024 12:05 AM"),
            Calendar::new(true).seconds("2024-03-01 00:05")
        );
        assert_eq!(
            ["1:00:01 PM", "31/02/2024 10:00", "soon"]
                .map(|cell| Calendar::new(true).seconds(cell)),
            [Some(46_801.0), None, None]
        );
    }
}
