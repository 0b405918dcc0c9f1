//! A ratio with its 95% interval, from paired runs.

use super::numbers::significant;

/// The 97.5% point of Student's distribution.
fn student(freedom: usize) -> f64 {
    const FIRST: [f64; 6] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447];
    let inverse = 1.0 / freedom as f64;
    FIRST.get(freedom - 1).copied().unwrap_or(1.95996 + inverse * (2.3723 + inverse * (2.8225 + inverse * 2.9)))
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// The geometric mean over the problems, of each one's geometric mean over its seeds.
    pub(super) ratio: f64,
    /// None from a single pair of runs.
    pub(super) interval: Option<[f64; 2]>,
    pub(super) problems: usize,
}

impl Estimate {
    /// From the logarithms of the pairs' ratios, by problem. Seeds of one problem are not independent evidence about
    /// others, so the samples are the problems; only for a lone problem are they its seeds.
    pub(super) fn new(logarithms: &[Vec<f64>]) -> Option<Self> {
        let problems: Vec<&Vec<f64>> = logarithms.iter().filter(|seeds| !seeds.is_empty()).collect();
        let samples = match problems[..] {
            [] => return None,
            [seeds] => seeds.clone(),
            _ => problems.iter().map(|seeds| mean(seeds)).collect(),
        };
        let (centre, count) = (mean(&samples), samples.len());
        let interval = (count > 1).then(|| {
            let variance = samples.iter().map(|sample| (sample - centre).powi(2)).sum::<f64>() / (count - 1) as f64;
            [-1.0, 1.0].map(|side| (centre + side * student(count - 1) * (variance / count as f64).sqrt()).exp())
        });
        Some(Self { ratio: centre.exp(), interval, problems: problems.len() })
    }

    pub(super) fn is_above_one(&self) -> bool {
        self.interval.is_some_and(|[low, _]| low > 1.0)
    }

    pub(super) fn is_below_one(&self) -> bool {
        self.interval.is_some_and(|[_, high]| high < 1.0)
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let interval = self.interval.map(|ends| ends.map(|end| significant(end, 3)).join(" to "));
        write!(formatter, "{} ({})", significant(self.ratio, 3), interval.unwrap_or("one pair, no interval".into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_students() {
        for (freedom, point) in [(7, 2.3646), (9, 2.2622), (16, 2.1199), (100, 1.9840)] {
            assert!((student(freedom) - point).abs() < 1e-3);
        }
        // The problems' means are 1, 2 and 3, whose standard error is 1/√3.
        let estimate = Estimate::new(&[vec![0.0, 2.0], vec![], vec![2.0], vec![3.0; 5]]).unwrap();
        let [low, high] = estimate.interval.unwrap().map(f64::ln);
        assert!(estimate.problems == 3 && (low + 0.484).abs() < 1e-3 && (high - 4.484).abs() < 1e-3);
        assert!(Estimate::new(&[vec![1.0]]).unwrap().interval.is_none());
    }
}
