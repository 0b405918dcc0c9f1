//! An axis: where a value lies on it, and its ticks.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;

use crate::text::significant;

const MOST_TICKS: usize = 8;

enum Scale {
    Linear,
    Logarithmic,
    /// From the top down.
    Rows(Vec<String>),
}

pub(in crate::render) struct Axis {
    pub(super) title: String,
    scale: Scale,
    /// On a logarithmic axis, of the logarithms.
    ends: [f64; 2],
}

fn label(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-3..1e5 => significant(value, 6)
            .parse::<f64>()
            .unwrap_or(value)
            .to_string(),
        _ => format!("{:e}", value as f32),
    }
}

impl Axis {
    pub(in crate::render) fn new(title: &str, is_logarithmic: bool) -> Self {
        Self {
            title: title.into(),
            scale: if is_logarithmic {
                Scale::Logarithmic
            } else {
                Scale::Linear
            },
            ends: [0.0, 1.0],
        }
    }

    pub(in crate::render) fn of_rows(title: &str, names: Vec<String>) -> Self {
        Self {
            title: title.into(),
            ends: [names.len() as f64 - 0.5, -0.5],
            scale: Scale::Rows(names),
        }
    }

    pub(super) fn rows(&self) -> &[String] {
        if let Scale::Rows(names) = &self.scale {
            names
        } else {
            &[]
        }
    }

    pub(super) fn row(&self, value: f64) -> Option<&str> {
        self.rows().get(value as usize).map(String::as_str)
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.is_logarithmic() {
            value.log10()
        } else {
            value
        }
    }

    pub(super) fn can_show(&self, value: f64) -> bool {
        self.scaled(value).is_finite()
    }

    pub(super) fn cover(&mut self, values: impl Iterator<Item = f64>) {
        let [low, high] = values
            .map(|value| self.scaled(value))
            .fold([f64::MAX, f64::MIN], |[low, high], value| {
                [low.min(value), high.max(value)]
            });
        let margin = match self.scale {
            Scale::Rows(_) => return,
            Scale::Logarithmic => (0.04 * (high - low)).max(0.25 - (high - low) / 2.0),
            Scale::Linear if high > low => 0.04 * (high - low),
            Scale::Linear => 0.5 * high.abs().max(1.0),
        };
        self.ends = [low - margin, high + margin];
    }

    /// From 0 at the left or the bottom to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        (self.scaled(value) - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    /// The reverse.
    pub(super) fn value(&self, share: f64) -> f64 {
        let scaled = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        if self.is_logarithmic() {
            10f64.powf(scaled)
        } else {
            scaled
        }
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        matches!(self.scale, Scale::Logarithmic)
    }

    /// Each tick's share and label.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let [low, high] = self.ends;
        let round_values =
            |low: f64, high: f64| RangedCoordf64::from(low..high).key_points(MOST_TICKS);
        let values: Vec<f64> = match &self.scale {
            Scale::Rows(names) => {
                return names
                    .iter()
                    .enumerate()
                    .map(|(row, name)| (self.share(row as f64), name.clone()))
                    .collect();
            }
            // plotters would give so short an axis hardly a tick.
            Scale::Logarithmic if high - low < 2.7 => (low.floor() as i32..=high.ceil() as i32)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
                .collect(),
            Scale::Logarithmic => round_values(low, high)
                .into_iter()
                .filter(|power| power.fract() == 0.0)
                .map(|power| 10f64.powf(power))
                .collect(),
            Scale::Linear => round_values(low, high),
        };
        values
            .into_iter()
            .map(|value| (self.share(value), label(value)))
            .filter(|&(place, _)| (0.0..=1.0).contains(&place))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_lie_on_the_axis() {
        let labels = |is_logarithmic, values: [f64; 2]| {
            let mut axis = Axis::new("", is_logarithmic);
            axis.cover(values.into_iter());
            axis.ticks()
                .into_iter()
                .map(|(_, label)| label)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(false, [0.0, 1.0]), "0 0.2 0.4 0.6 0.8 1");
        assert_eq!(labels(true, [0.4, 6.0]), "0.5 1 2 5");
        assert_eq!(labels(true, [1e-9, 100.0]), "1e-8 1e-6 1e-4 0.01 1 100");
        assert_eq!(labels(true, [3.0, 3.0]), "2 5");
    }
}
