//! A ratio with its 95% interval, from paired runs.

use super::numbers::significant;
use super::races::grouped;

/// The 97.5% point of Student's distribution.
fn student(freedom: usize) -> f64 {
    const FIRST: [f64; 6] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447];
    let inverse = 1.0 / freedom as f64;
    FIRST.get(freedom - 1).copied().unwrap_or(1.95996 + inverse * (2.3723 + inverse * (2.8225 + inverse * 2.9)))
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The logarithm of one race's ratio, and where the race belongs.
#[derive(Clone, Debug)]
pub(super) struct Sample<'a> {
    pub(super) logarithm: f64,
    pub(super) family: &'a str,
    pub(super) near_copies: &'a str,
    pub(super) seed: u64,
}

/// The mean of each group of samples, at the first of the `levels` that has several. Groups weigh the same.
fn group_means(samples: Vec<&Sample>, levels: &[fn(&Sample) -> String]) -> Vec<f64> {
    let Some((level, lower)) = levels.split_first() else {
        return vec![mean(&samples.iter().map(|sample| sample.logarithm).collect::<Vec<_>>())];
    };
    let mut groups: Vec<Vec<f64>> =
        grouped(samples, |sample| level(sample)).into_iter().map(|group| group_means(group, lower)).collect();
    if groups.len() == 1 { groups.remove(0) } else { groups.iter().map(|means| mean(means)).collect() }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// A geometric mean over the seeds, then over a family's sets of near copies, then over the families.
    pub(super) ratio: f64,
    /// None from a single independent sample.
    pub(super) interval: Option<[f64; 2]>,
}

impl Estimate {
    /// The independent samples are the families. Within a lone family they are its sets of near copies, and within a
    /// lone set its seeds.
    pub(super) fn new<'a>(samples: impl IntoIterator<Item = &'a Sample<'a>>) -> Option<Self> {
        let samples = Some(samples.into_iter().collect::<Vec<_>>()).filter(|samples| !samples.is_empty())?;
        let means =
            group_means(samples, &[|own| own.family.into(), |own| own.near_copies.into(), |own| own.seed.to_string()]);
        let (centre, count) = (mean(&means), means.len());
        let interval = (count > 1).then(|| {
            let variance = means.iter().map(|mean| (mean - centre).powi(2)).sum::<f64>() / (count - 1) as f64;
            [-1.0, 1.0].map(|side| (centre + side * student(count - 1) * (variance / count as f64).sqrt()).exp())
        });
        Some(Self { ratio: centre.exp(), interval })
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
        write!(formatter, "{} ({})", significant(self.ratio, 3), interval.unwrap_or("one sample, no interval".into()))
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
        // The families' means are 1, 2 and 3, whose standard error is 1/√3. More near copies add no evidence.
        let sample = |(family, near_copies, logarithm)| Sample { logarithm, family, near_copies, seed: 0 };
        let mut samples = [("a", "x", 0.0), ("a", "y", 2.0), ("b", "x", 2.0)].map(sample).to_vec();
        samples.extend(vec![sample(("c", "x", 3.0)); 50]);
        let [low, high] = Estimate::new(&samples).unwrap().interval.unwrap().map(f64::ln);
        assert!((low + 0.484).abs() < 1e-3 && (high - 4.484).abs() < 1e-3);
        assert!(Estimate::new(&samples[3..]).unwrap().interval.is_none());
    }
}
