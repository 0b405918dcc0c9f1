//! The scaling of a table's columns before they are clustered.

use rdrsom_core::linalg::Matrix;

/// How each column is scaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Scale {
    /// Divide by the largest absolute value, as the paper does
    MaxAbs,
    /// Subtract the mean and divide by the standard deviation
    Standard,
    /// Leave the values as they are
    #[default]
    None,
}

impl Scale {
    /// Scales each column, and returns what was subtracted from it and what it was then divided by, which is never zero.
    pub fn applied(self, features: &mut Matrix) -> Vec<(f64, f64)> {
        let mut maps = Vec::new();
        for mut column in features.view_mut().columns_mut() {
            let is_constant = column.iter().all(|&value| value == column[0]);
            let largest = column.fold(0.0, |largest: f64, value| largest.max(value.abs()));
            let (centre, spread) = match self {
                Scale::MaxAbs => (0.0, largest),
                Scale::Standard if is_constant => (column[0], 1.0),
                Scale::Standard => {
                    // The squares of tiny values would vanish. A power of two changes no digit.
                    let unit = 2f64.powi(largest.log2().max(-1000.0) as i32);
                    (
                        column.sum() / column.len() as f64,
                        unit * (&column / unit).std(0.0),
                    )
                }
                Scale::None => (0.0, 1.0),
            };
            let spread = if spread > 0.0 { spread } else { 1.0 };
            column.mapv_inplace(|value| (value - centre) / spread);
            maps.push((centre, spread));
        }
        maps
    }
}
