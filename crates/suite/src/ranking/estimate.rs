//! A ratio with its 95% interval, from the logarithms of paired runs' ratios.

use statrs::distribution::{ContinuousCDF, StudentsT};

const NORMAL: f64 = 1.959_964;
/// Two solvers are level if their ratio is within this factor of 1.
const LEVEL: f64 = 1.1;
/// With one run on each instance no scatter can be seen, and a ratio is taken to be within a factor of two 95% of the time.
const LN_ASSUMED_FACTOR: f64 = std::f64::consts::LN_2;
/// Fewer families than this say nothing of other problems.
pub const LEAST_FAMILIES: usize = 6;

/// The 97.5% point of Student's distribution.
fn student(freedom: usize) -> f64 {
    StudentsT::new(0.0, 1.0, freedom as f64)
        .map_or(f64::INFINITY, |student| student.inverse_cdf(0.975))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn squares(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| (value - centre).powi(2)).sum()
}

/// How far the logarithm of one pair's ratio strays from its instance's mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scatter {
    deviation: f64,
    /// None if the deviation is assumed.
    freedom: Option<usize>,
}

impl Scatter {
    const ASSUMED: Self = Self {
        deviation: LN_ASSUMED_FACTOR / NORMAL,
        freedom: None,
    };

    /// Pooled over the instances. Where a few of them hold most of it, as failures do, it has fewer degrees of freedom
    /// (Satterthwaite 1946).
    pub(super) fn pooled(instances: &[&[f64]]) -> Self {
        let parts: Vec<(f64, f64)> = instances
            .iter()
            .filter(|own| own.len() > 1)
            .map(|own| (squares(own), (own.len() - 1) as f64))
            .collect();
        let (total, count) = parts
            .iter()
            .fold((0.0, 0.0), |(total, count), (own_total, own_count)| {
                (total + own_total, count + own_count)
            });
        if parts.is_empty() {
            return Self::ASSUMED;
        }
        let spread: f64 = parts
            .iter()
            .map(|(squares, freedom)| squares * squares / freedom)
            .sum();
        let freedom = if spread > 0.0 {
            (total * total / spread).round()
        } else {
            count
        };
        Self {
            deviation: (total / count).sqrt(),
            freedom: Some((freedom as usize).max(1)),
        }
    }

    /// For a verdict that rests on one pair of runs. One slow spell of the machine can decide that, however steady the
    /// other instances were.
    pub(super) fn of_single_pair(self) -> Self {
        if self.deviation > Self::ASSUMED.deviation {
            self
        } else {
            Self::ASSUMED
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Faster,
    Slower,
    Level,
    /// With the number of seeds that would decide it, if more seeds could.
    Undecided(Option<usize>),
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub ratio: f64,
    pub interval: [f64; 2],
    /// Whether the interval rests on an assumed scatter.
    pub is_assumed: bool,
    /// The interval's half-width in logarithms, had each instance one seed and were the scatter known.
    width_at_one_seed: Option<f64>,
    seeds: usize,
}

impl Estimate {
    fn new(centre: f64, width: f64) -> Self {
        let interval = [centre - width, centre + width].map(f64::exp);
        Self {
            ratio: centre.exp(),
            interval,
            is_assumed: false,
            width_at_one_seed: None,
            seeds: 0,
        }
    }

    /// On these instances, each of which counts once. They are given, so only the seeds and the clock are uncertain.
    pub(super) fn on_instances(
        instances: &[&[f64]],
        Scatter { deviation, freedom }: Scatter,
    ) -> Option<Self> {
        let count = instances.len() as f64;
        let seeds = instances.iter().map(|own| own.len()).max()?;
        let error = deviation
            * instances
                .iter()
                .map(|own| (own.len() as f64).recip())
                .sum::<f64>()
                .sqrt()
            / count;
        let centre = instances.iter().map(|own| mean(own)).sum::<f64>() / count;
        let is_assumed = freedom.is_none();
        let width_at_one_seed = Some(NORMAL * deviation / count.sqrt());
        Some(Self {
            is_assumed,
            width_at_one_seed,
            seeds,
            ..Self::new(centre, freedom.map_or(NORMAL, student) * error)
        })
    }

    /// On other problems, of which the families with these mean logarithms are a sample.
    pub(super) fn on_other_problems(families: &[f64]) -> Option<Self> {
        let count = Some(families.len()).filter(|&count| count >= LEAST_FAMILIES)?;
        Some(Self::new(
            mean(families),
            student(count - 1) * (squares(families) / ((count - 1) * count) as f64).sqrt(),
        ))
    }

    /// With the interval's ends moved out by these logarithms. More seeds would not take them back.
    pub(super) fn widened(self, [down, up]: [f64; 2]) -> Self {
        let interval = [self.interval[0] / down.exp(), self.interval[1] * up.exp()];
        Self {
            interval,
            width_at_one_seed: self.width_at_one_seed.filter(|_| down + up == 0.0),
            ..self
        }
    }

    pub fn verdict(&self) -> Verdict {
        match self.interval {
            [_, high] if high < 1.0 => Verdict::Faster,
            [low, _] if low > 1.0 => Verdict::Slower,
            [low, high] if low >= LEVEL.recip() && high <= LEVEL => Verdict::Level,
            _ => {
                // If the ratio stayed where it is, an interval this narrow would leave out 1, or lie within the level band.
                let enough = self
                    .ratio
                    .ln()
                    .abs()
                    .max(LEVEL.ln() - self.ratio.ln().abs());
                Verdict::Undecided(
                    self.width_at_one_seed.map(|width| {
                        ((width / enough).powi(2).ceil() as usize).max(self.seeds + 1)
                    }),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian, seeded};

    /// The share of simulated benchmarks with each verdict: faster, slower, level. Each solver's log time scatters by
    /// `scatter(instance)`.
    fn shares(
        ratio: f64,
        (instances, seeds): (usize, usize),
        scatter: fn(usize) -> f64,
    ) -> [f64; 3] {
        const TRIALS: usize = 4000;
        let mut rng = seeded(1);
        let mut shares = [0.0; 3];
        for _ in 0..TRIALS {
            let mut pair = |instance| {
                ratio.ln() + scatter(instance) * (gaussian(&mut rng) - gaussian(&mut rng))
            };
            let runs: Vec<Vec<f64>> = (0..instances)
                .map(|instance| (0..seeds).map(|_| pair(instance)).collect())
                .collect();
            let runs: Vec<&[f64]> = runs.iter().map(Vec::as_slice).collect();
            let verdict = Estimate::on_instances(&runs, Scatter::pooled(&runs))
                .unwrap()
                .verdict();
            for (share, kind) in
                shares
                    .iter_mut()
                    .zip([Verdict::Faster, Verdict::Slower, Verdict::Level])
            {
                *share += f64::from(verdict == kind) / TRIALS as f64;
            }
        }
        shares
    }

    #[test]
    fn equal_solvers_are_called_unequal_one_time_in_twenty_at_most() {
        let uneven: fn(usize) -> f64 = |instance| if instance == 0 { 1.0 } else { 0.05 };
        for (design, scatter) in [(10, 5), (1, 2), (3, 2), (30, 3), (17, 1)]
            .map(|design| (design, (|_| 0.2) as _))
            .into_iter()
            .chain([((10, 5), uneven)])
        {
            let [faster, slower, _] = shares(1.0, design, scatter);
            // The simulation's own error is 0.0034.
            assert!(
                faster + slower <= 0.05 + 3.0 * 0.0034,
                "{design:?}: {}",
                faster + slower
            );
        }
        assert!(shares(1.0, (40, 5), |_| 0.2)[2] > 0.9);
    }

    #[test]
    fn a_ratio_of_a_quarter_is_found_nine_times_in_ten() {
        assert!(
            shares(1.25, (10, 5), |_| 0.2)[1] >= 0.9 && shares(0.8, (10, 5), |_| 0.2)[0] >= 0.9
        );
    }

    #[test]
    fn intervals_are_students_and_other_problems_need_six_families() {
        for (freedom, point) in [(7, 2.3646), (9, 2.2622), (16, 2.1199), (100, 1.9840)] {
            assert!((student(freedom) - point).abs() < 1e-3);
        }
        let [low, high] = Estimate::on_other_problems(&[1.0, 2.0, 3.0, 1.0, 2.0, 3.0])
            .unwrap()
            .interval
            .map(f64::ln);
        assert!((low - 1.061).abs() < 1e-3 && (high - 2.939).abs() < 1e-3);
        assert!(Estimate::on_other_problems(&[1.0; 5]).is_none());
    }

    #[test]
    fn one_run_has_an_assumed_scatter_and_names_the_seeds_that_would_decide() {
        let single = |ratio: f64| {
            let runs: [&[f64]; 1] = [&[ratio.ln()]];
            Estimate::on_instances(&runs, Scatter::pooled(&runs)).unwrap()
        };
        assert!(single(1873.0).is_assumed && single(1873.0).verdict() == Verdict::Slower);
        assert_eq!(single(1.5).verdict(), Verdict::Undecided(Some(3)));
    }
}
